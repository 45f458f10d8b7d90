//! Runs Ranking on the same arrivals, and tells when it is clearly ahead.

use crate::graph::{Change, Row, Supply};
use crate::policy::adaptive::tuning::CLEAR_LEAD;
use crate::policy::ranking::Ranking;
use crate::policy::{Arrival, Policy};
use crate::record::Record;
use crate::support::error::Result;

#[derive(Clone, Copy)]
pub(crate) struct Picks {
    pub ours: Option<u32>,
    pub theirs: Option<u32>,
}

#[derive(Clone)]
pub(crate) struct Race {
    ranking: Ranking,
    /// What Ranking would have left.
    free: Supply,
    /// What Ranking has earned more than we have, and the sum of its squares over the arrivals.
    lead: f64,
    squares: f64,
}

impl Race {
    pub fn new(seed: u64, free: &Supply) -> Result<Self> {
        Ok(Self {
            ranking: Ranking::quick(seed, free)?,
            free: free.clone(),
            lead: 0.0,
            squares: 0.0,
        })
    }

    #[inline(always)]
    pub fn rankings_pick(&mut self, arrival: Arrival) -> Option<u32> {
        self.ranking.pick(arrival, &self.free)
    }

    /// Lets Ranking take its pick for the arrival that we have just decided.
    #[inline(always)]
    pub fn score(&mut self, row: Row, Picks { ours, theirs }: Picks) {
        if let Some(u) = theirs {
            self.ranking.take(u, &self.free);
            self.free.take(u, 1);
        }
        let gap = if row.weights.is_empty() {
            f64::from(i8::from(theirs.is_some()) - i8::from(ours.is_some()))
        } else {
            let earned = |choice: Option<u32>| choice.map_or(0.0, |u| row.weight(u));
            earned(theirs) - earned(ours)
        };
        self.lead += gap;
        self.squares += gap * gap;
    }

    /// The `worth` of the units that we have `free` and Ranking has not.
    pub fn kept_back(&self, free: &Supply, worth: impl Fn(u32) -> f64) -> f64 {
        let units = free.iter().zip(self.free.iter()).map(|(ours, its)| ours.saturating_sub(its));
        units.zip(0..).map(|(units, u)| units as f64 * worth(u)).sum()
    }

    /// Whether Ranking is clearly ahead, even with what we have `kept_back`.
    #[inline(always)]
    pub fn is_losing(&self, kept_back: f64) -> bool {
        self.lead > kept_back && self.lead - kept_back > CLEAR_LEAD * self.squares.sqrt()
    }

    /// Lets Ranking decide for us, for good.
    #[inline]
    pub fn take_over(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        self.ranking.choose(arrival, free)
    }

    /// Ranking gets the same free units, or gets back as many as it has in use.
    #[inline]
    pub fn resupply(&mut self, change: Change, free: &Supply, has_taken_over: bool) {
        self.free.shape_like(free);
        let before = self.free.units(change.vertex);
        let after = if change.is_release {
            change.capacity.min(before + change.after - change.before)
        } else {
            change.after
        };
        self.free.set(change.vertex, after);
        if has_taken_over {
            self.ranking.resupply(change, free);
        } else {
            self.ranking.resupply(Change { before, after, ..change }, &self.free);
        }
    }

    /// Starts level again from our own state, so that old choices are not counted twice.
    pub fn restart(&mut self, free: &Supply, just_taken: Option<u32>) {
        self.free.clone_from(free);
        if let Some(u) = just_taken {
            self.free.take(u, 1);
        }
        self.ranking.forget_taken();
        (self.lead, self.squares) = (0.0, 0.0);
    }

    pub fn save(&self, record: &mut Record) {
        self.ranking.save_as("guard.ranks", record);
        record.put_supply("guard.free", &self.free);
        record.put("guard.lead", self.lead);
        record.put("guard.squares", self.squares);
    }

    /// Before version 4, a race counted losses and wins, and there was none with weights.
    pub fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        if !record.has("guard.free") {
            self.restart(free, None);
            return Ok(());
        }
        self.free = record.supply("guard.free", &self.free)?;
        (self.lead, self.squares) = if record.has("guard.lead") {
            (record.real("guard.lead")?, record.real("guard.squares")?)
        } else {
            let (losses, wins) = (record.count("guard.losses")?, record.count("guard.wins")?);
            (losses as f64 - wins as f64, (losses + wins) as f64)
        };
        self.ranking.restore_from("guard.ranks", record)
    }
}
