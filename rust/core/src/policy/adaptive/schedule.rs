//! When checkpoints are due. The time from one to the next is a *period*.

use serde::{Deserialize, Serialize};

use super::tuning::EDGES_PER_ARRIVAL;
use crate::policy::Arrival;

#[derive(Clone, Default, Serialize, Deserialize)]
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
