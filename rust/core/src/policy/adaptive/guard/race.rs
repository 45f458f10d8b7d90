//! Runs Ranking on the same arrivals, and tells when it is clearly ahead.

use crate::graph::{Change, Row, Supply};
use crate::policy::adaptive::tuning::CLEAR_LEAD;
use crate::policy::ranking::Ranking;
use crate::policy::{Arrival, Policy};
use crate::record::Record;
use crate::support::error::Result;

#[derive(Clone)]
pub(crate) struct Race {
    ranking: Ranking,
    /// What Ranking would have left.
    free: Supply,
    /// What Ranking has earned more than we have, and the sum of its squares over the arrivals.
    lead: f64,
    squares: f64,
    /// The weight that we could have had, and passed up.
    forgone: f64,
}

impl Race {
    pub fn new(seed: u64, free: &Supply) -> Result<Self> {
        let (ranking, free) = (Ranking::quick(seed, free)?, free.clone());
        Ok(Self { ranking, free, lead: 0.0, squares: 0.0, forgone: 0.0 })
    }

    #[inline(always)]
    pub fn rankings_pick(&mut self, arrival: Arrival) -> Option<u32> {
        self.ranking.pick(arrival, &self.free)
    }

    /// Lets Ranking take its pick for the arrival that we have just decided.
    #[inline(always)]
    pub fn score(&mut self, row: Row, ours: Option<u32>, theirs: Option<u32>, free: &Supply) {
        if let Some(u) = theirs {
            self.ranking.take(u, &self.free);
            self.free.take(u, 1);
        }
        let gap = if row.weights.is_empty() {
            f64::from(i8::from(theirs.is_some()) - i8::from(ours.is_some()))
        } else {
            let earned = |choice: Option<u32>| choice.map_or(0.0, |u| row.weight(u));
            self.forgone += row.best(free, |_, w| w).map_or(0.0, |best| best.1) - earned(ours);
            earned(theirs) - earned(ours)
        };
        self.lead += gap;
        self.squares += gap * gap;
    }

    /// Whether Ranking is clearly ahead, even if all that we passed up was well kept back. Given the
    /// `worth` of units, that counts only as far as ours that are `free` are worth more than its.
    #[inline(always)]
    pub fn is_losing(&self, free: &Supply, worth: Option<impl Fn(u32) -> f64>) -> bool {
        let is_clear = |lead: f64| lead > 0.0 && lead > CLEAR_LEAD * self.squares.sqrt();
        let kept_back = |worth: &dyn Fn(u32) -> f64| {
            let units = free.iter().zip(self.free.iter()).map(|(a, b)| a as f64 - b as f64);
            units.zip(0..).map(|(units, u)| units * worth(u)).sum::<f64>()
        };
        is_clear(self.lead)
            && (is_clear(self.lead - self.forgone)
                || worth.is_some_and(|worth| is_clear(self.lead - kept_back(&worth))))
    }

    /// Lets Ranking decide for us, for good.
    #[inline]
    pub fn take_over(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        self.ranking.choose(arrival, free)
    }

    pub fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        self.ranking.peek(arrival, free)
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
        (self.lead, self.squares, self.forgone) = (0.0, 0.0, 0.0);
    }

    pub fn save(&self, record: &mut Record) {
        self.ranking.save_as("guard.ranks", record);
        record.put_supply("guard.free", &self.free);
        record.put("guard.lead", self.lead);
        record.put("guard.squares", self.squares);
        record.put("guard.forgone", self.forgone);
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
        self.forgone = record.optional("guard.forgone", Record::real)?.unwrap_or(0.0);
        self.ranking.restore_from("guard.ranks", record)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lead_is_clear_from_ten_equal_losses_on_unless_units_are_kept_back() {
        let free = Supply::new(vec![99]).unwrap();
        let mut race = Race::new(0, &free).unwrap();
        for losses in 1..20 {
            race.score(Row { neighbors: &[0], weights: &[8.0] }, None, Some(0), &free);
            assert_eq!(race.is_losing(&free, Some(|_| 0.0)), losses >= 10);
            assert!(!race.is_losing(&free, Some(|_| 4.0)));
        }
    }
}
