//! When checkpoints are due. The time from one to the next is a *period*.

use super::demand::Outlook;
use super::tuning::{BRISK, Budget, EASY, EDGES_PER_ARRIVAL, MAX_PARTS, SPARING};
use crate::policy::Arrival;
use crate::record::Record;
use crate::support::error::Result;

/// The arrivals in the period of a checkpoint that takes `steps`, after `done` arrivals.
pub(super) fn length(done: f64, outlook: &Outlook, budget: Budget, steps: f64) -> u64 {
    let extent = outlook.extent;
    let rhythm = match outlook.is_calm() {
        true if extent.is_large() => SPARING,
        true if extent.bulk == 0.0 && budget.periods == 0.0 => EASY,
        _ => BRISK,
    };
    let affordable = (rhythm.work * extent.stream + budget.types) / extent.n_types.max(1) as f64;
    let parts = (rhythm.parts.max(budget.periods) * extent.repeats.sqrt()).min(affordable);
    let early = (rhythm.warm_up * done).max(rhythm.ends[0] * extent.stream);
    let late = (3.0 * (extent.stream - done)).max(rhythm.ends[1] * extent.stream);
    let length = extent.stream.min(early).min(late) / parts.clamp(rhythm.parts, MAX_PARTS);
    // Where units come back, prices are for one stay.
    let fresh = (outlook.stay / 2.0).max(steps / budget.steps_per_arrival);
    (length.min(fresh) as u64).max(1)
}

#[derive(Clone, Default)]
pub(super) struct Schedule {
    /// The position at which the period ends.
    end: u64,
    /// If the day is quieter than expected, it ends at this time, from that position on.
    end_time: f64,
    soonest: u64,
    /// The first position at which a change of the supply may end it.
    earliest_change: u64,
    /// Whether the supply has ever changed.
    pub has_changed: bool,
    /// Whether one such change is waiting for a checkpoint.
    is_waiting: bool,
}

impl Schedule {
    #[inline(always)]
    pub fn is_due(&self, arrival: Arrival) -> bool {
        arrival.position >= self.soonest
            && (arrival.position >= self.end || arrival.at.is_some_and(|at| at >= self.end_time))
    }

    /// The first position at which a checkpoint may be due.
    #[inline]
    pub fn soonest(&self) -> u64 {
        self.soonest
    }

    pub fn end_by(&mut self, position: u64) {
        (self.end, self.soonest) = (self.end.min(position), self.soonest.min(position));
    }

    /// So that getting ready twice for the arrival at `position`, as a quote does, changes nothing.
    pub fn rest_at(&mut self, position: u64) {
        self.soonest = self.soonest.max(position + 1);
    }

    /// Brings the next checkpoint forward, as far as the arrivals have paid for the last such one.
    pub fn heed_change(&mut self) {
        self.is_waiting = true;
        self.end_by(self.earliest_change);
    }

    /// Whatever brings the next checkpoint forward from here on still counts when this one ends.
    pub fn begin(&mut self, position: u64, n_edges: usize) {
        if std::mem::take(&mut self.is_waiting) {
            self.earliest_change = position + n_edges as u64 / EDGES_PER_ARRIVAL;
        }
        (self.end, self.soonest, self.end_time) = (u64::MAX, u64::MAX, f64::MAX);
    }

    /// For the period that began at `position`.
    pub fn set(&mut self, position: u64, length: u64, end_time: Option<f64>) {
        self.end_by(position + length);
        if let Some(end_time) = end_time {
            (self.end_time, self.soonest) =
                (end_time, self.soonest.min(position + length.div_ceil(4)));
        }
    }

    pub fn save(&self, scratch: &mut Record) {
        scratch.put("period.end", self.end);
        scratch.put("period.end_time", self.end_time);
        scratch.put("period.soonest", self.soonest);
        scratch.put("period.earliest_change", self.earliest_change);
        scratch.put("period.has_changed", u64::from(self.has_changed));
        scratch.put("period.is_waiting", u64::from(self.is_waiting));
    }

    pub fn stored(scratch: &Record) -> Result<Self> {
        Ok(Self {
            end: scratch.integer("period.end")?,
            end_time: scratch.real("period.end_time")?,
            soonest: scratch.integer("period.soonest")?,
            earliest_change: scratch.count("period.earliest_change")?,
            has_changed: scratch.integer("period.has_changed")? != 0,
            is_waiting: scratch.integer("period.is_waiting")? != 0,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_of_supply_waits_until_the_last_one_is_paid_for() {
        let mut schedule = Schedule::default();
        schedule.heed_change();
        schedule.begin(100, 50 * EDGES_PER_ARRIVAL as usize);
        schedule.set(100, 900, Some(7.0));
        assert_eq!((schedule.soonest(), schedule.end), (325, 1000));
        schedule.heed_change();
        assert_eq!((schedule.soonest(), schedule.end), (150, 150));
    }
}
