//! Time, cut into *slots*. A resource can only run short when a claim starts, so slots follow the
//! starts that are expected: a busy hour has many, and the hours between two nights have none.

use serde::{Deserialize, Serialize};

use crate::policy::adaptive::tuning::SLOTS_PER_CLAIM;

/// Slot `s` lasts from `slots[s][0]` to `slots[s][1]`, which may be one instant. The last one is.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Grid {
    pub slots: Vec<[f64; 2]>,
}

/// A *place* is a number of slots: those before a time, and the part of the one that it is in.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Reach {
    pub from: f64,
    pub to: f64,
}

impl Grid {
    /// For claims like those of `spans`, in at most `most` slots.
    pub fn new(spans: &[[f64; 2]], most: usize) -> Self {
        let mut starts: Vec<f64> = spans.iter().map(|span| span[0]).collect();
        if spans.iter().all(|span| span[1].is_infinite()) {
            return Self { slots: vec![[f64::MAX; 2]; spans.len().min(1)] };
        }
        starts.sort_unstable_by(f64::total_cmp);
        let rank = |time: f64| starts.partition_point(|&start| start < time) as f64;
        let some = spans.iter().step_by(spans.len().div_ceil(64));
        let met = some.clone().map(|span| rank(span[1]) - rank(span[0])).sum::<f64>()
            / some.count() as f64;
        let target = (met / SLOTS_PER_CLAIM).max(starts.len() as f64 / most as f64);

        let (mut slots, mut first, mut last) = (Vec::<[f64; 2]>::new(), 0, 0);
        for equal in starts.chunk_by(|a, b| a == b) {
            last += equal.len();
            if last < starts.len() && (last - first) as f64 >= target {
                let is_instant = equal.len() == last - first && equal.len() > 1;
                slots.push([starts[first], if is_instant { equal[0] } else { starts[last] }]);
                first = last;
            }
        }
        if starts[first] < starts[last - 1] {
            slots.push([starts[first], starts[last - 1]]);
        }
        slots.push([starts[last - 1]; 2]);
        Self { slots }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    /// Whether all claims are for good, and so share one slot.
    #[inline]
    pub fn is_single_slot(&self) -> bool {
        self.len() == 1
    }

    #[inline]
    pub fn place(&self, time: f64) -> f64 {
        let begun = self.slots.partition_point(|slot| slot[0] < time);
        match begun.checked_sub(1).map(|s| self.slots[s]) {
            Some([first, last]) if time < last => begun as f64 - (last - time) / (last - first),
            _ => begun as f64,
        }
    }

    #[inline]
    pub fn reach(&self, start: f64, end: f64) -> Reach {
        let from = self.place(start);
        Reach { from, to: self.place(end).max(from) }
    }
}

impl Reach {
    /// Each slot that it meets, with the share of it.
    #[inline(always)]
    pub fn slots(self) -> impl Iterator<Item = (usize, f64)> {
        let share = move |s: usize| self.to.min((s + 1) as f64) - self.from.max(s as f64);
        (self.from as usize..self.to.ceil() as usize).map(move |s| (s, share(s)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stay_meets_just_its_nights_though_it_ends_before_the_next_check_in() {
        let stays: Vec<_> =
            (0..200).map(|i| [15.0, 59.0].map(|t| t + f64::from(i % 10 * 24))).collect();
        let grid = Grid::new(&stays, 512);
        let nights: Vec<_> = grid.reach(39.0, 83.0).slots().collect();
        assert_eq!((grid.len(), nights), (10, vec![(1, 1.0), (2, 1.0)]));
    }

    #[test]
    fn claims_for_good_share_one_slot() {
        let grid = Grid::new(&[[0.0, f64::INFINITY], [5.0, f64::INFINITY]], 512);
        assert_eq!(grid.reach(9.0, f64::INFINITY).slots().collect::<Vec<_>>(), [(0, 1.0)]);
    }
}
