//! Runs Ranking on the same arrivals, and tells when it is clearly ahead.

use crate::graph::{Change, Supply};
use crate::policy::ranking::Ranking;
use crate::policy::{Arrival, Policy};
use crate::record::Record;
use crate::support::error::Result;

/// The lead, in standard deviations of a fair coin, that counts as clear. It is checked at every
/// arrival, so two would often be reached by chance.
const CLEAR_LEAD: f64 = 3.0;

#[derive(Clone)]
pub(crate) struct Race {
    ranking: Ranking,
    /// What Ranking would have left.
    free: Supply,
    /// Arrivals that only Ranking matched, and that only we matched.
    losses: u64,
    wins: u64,
}

impl Race {
    pub fn new(seed: u64, free: &Supply) -> Result<Self> {
        Ok(Self { ranking: Ranking::quick(seed, free)?, free: free.clone(), losses: 0, wins: 0 })
    }

    #[inline(always)]
    pub fn rankings_pick(&mut self, arrival: Arrival) -> Option<u32> {
        self.ranking.pick(arrival, &self.free)
    }

    /// Lets Ranking take its pick for the arrival that we have just `matched` or not.
    #[inline(always)]
    pub fn is_losing(&mut self, theirs: Option<u32>, matched: bool) -> bool {
        if let Some(u) = theirs {
            self.ranking.take(u, &self.free);
            self.free.take(u, 1);
        }
        self.losses += u64::from(theirs.is_some() && !matched);
        self.wins += u64::from(theirs.is_none() && matched);
        let lead = || (self.losses - self.wins) as f64;
        self.losses > self.wins && lead() > CLEAR_LEAD * ((self.losses + self.wins) as f64).sqrt()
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
        (self.losses, self.wins) = (0, 0);
    }

    pub fn save(&self, record: &mut Record) {
        self.ranking.save_as("guard.ranks", record);
        record.put_supply("guard.free", &self.free);
        record.put("guard.losses", self.losses);
        record.put("guard.wins", self.wins);
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        self.free = record.supply("guard.free", &self.free)?;
        (self.losses, self.wins) = (record.count("guard.losses")?, record.count("guard.wins")?);
        self.ranking.restore_from("guard.ranks", record)
    }
}
