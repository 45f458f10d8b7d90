//! The units of one vertex that claims hold, as a step function of time.
//!
//! The steps are a treap, in which each node knows the sum of its subtree and the greatest sum of
//! a prefix. So a change and a peak take O(log steps), and the past is folded into one number.

use std::cmp::Ordering;

use crate::graph::index::hash;
use crate::time::Tick;

#[derive(Clone, Default)]
pub(super) struct Load {
    /// The sum of the steps that have been forgotten.
    base: i64,
    steps: Tree,
    /// No step is earlier.
    first: Tick,
}

type Tree = Option<Box<Step>>;

#[derive(Clone)]
struct Step {
    time: Tick,
    rise: i64,
    priority: u32,
    sums: PrefixSums,
    earlier: Tree,
    later: Tree,
}

/// What some steps in a row add up to, and the most that they reach on the way.
#[derive(Clone, Copy, Default)]
struct PrefixSums {
    sum: i64,
    peak: i64,
}

impl PrefixSums {
    fn of(tree: &Tree) -> Self {
        tree.as_ref().map_or(Self::default(), |step| step.sums)
    }

    fn by(rise: i64) -> Self {
        Self { sum: rise, peak: rise.max(0) }
    }

    fn then(self, next: Self) -> Self {
        Self { sum: self.sum + next.sum, peak: self.peak.max(self.sum + next.peak) }
    }
}

impl Load {
    /// So many units over a span. `settled` is the earliest time that will be asked about.
    #[inline]
    pub fn hold(&mut self, (start, end): (Tick, Tick), units: i64, settled: Tick) {
        if start < end && settled < end {
            self.add(start, units, settled);
            self.add(end, -units, settled);
        }
    }

    /// The time of its last step, or [`Tick::EARLIEST`] if it has none.
    pub fn last_change(&self) -> Tick {
        let latest = std::iter::successors(self.steps.as_ref(), |step| step.later.as_ref());
        latest.last().map_or(Tick::EARLIEST, |step| step.time)
    }

    /// From `time` on.
    fn add(&mut self, time: Tick, rise: i64, now: Tick) {
        if time <= now {
            self.base += rise;
        } else if time < Tick::NEVER {
            self.first = if self.steps.is_some() { self.first.min(time) } else { time };
            self.steps = added(self.steps.take(), time, rise, hash(&time.to_bits()));
        }
    }

    #[inline]
    pub fn forget_until(&mut self, now: Tick) {
        if self.first <= now {
            let (past, future) = split(self.steps.take(), now);
            let earliest = std::iter::successors(future.as_ref(), |step| step.earlier.as_ref());
            self.first = earliest.last().map_or(Tick::NEVER, |step| step.time);
            (self.base, self.steps) = (self.base + PrefixSums::of(&past).sum, future);
        }
    }

    /// The most units in use at `start`, or after it and before `end`.
    #[inline]
    pub fn peak(&self, start: Tick, end: Tick) -> u64 {
        // Without bookings, the load only falls.
        if start < self.first && PrefixSums::of(&self.steps).peak == 0 {
            return self.base as u64;
        }
        let before = sum_until(&self.steps, start);
        (self.base + before + between(&self.steps, Some(start), Some(end)).peak) as u64
    }
}

fn summed(mut step: Box<Step>) -> Tree {
    step.sums = PrefixSums::of(&step.earlier)
        .then(PrefixSums::by(step.rise))
        .then(PrefixSums::of(&step.later));
    Some(step)
}

/// A time has one priority, so the search meets its step before any of a lower priority.
fn added(tree: Tree, time: Tick, rise: i64, priority: u32) -> Tree {
    match tree {
        Some(step) if step.time == time && step.rise == -rise => joined(step.earlier, step.later),
        Some(mut step) if step.priority >= priority => {
            match time.cmp(&step.time) {
                Ordering::Less => step.earlier = added(step.earlier.take(), time, rise, priority),
                Ordering::Equal => step.rise += rise,
                Ordering::Greater => step.later = added(step.later.take(), time, rise, priority),
            }
            summed(step)
        }
        tree => {
            let (earlier, later) = split(tree, time);
            summed(Box::new(Step {
                time,
                rise,
                priority,
                sums: PrefixSums::default(),
                earlier,
                later,
            }))
        }
    }
}

/// The steps up to `time`, and those after it.
fn split(tree: Tree, time: Tick) -> (Tree, Tree) {
    let Some(mut step) = tree else { return (None, None) };
    let rest;
    if step.time <= time {
        (step.later, rest) = split(step.later.take(), time);
        (summed(step), rest)
    } else {
        (rest, step.earlier) = split(step.earlier.take(), time);
        (rest, summed(step))
    }
}

fn joined(earlier: Tree, later: Tree) -> Tree {
    match (earlier, later) {
        (Some(mut top), Some(other)) if top.priority >= other.priority => {
            top.later = joined(top.later.take(), Some(other));
            summed(top)
        }
        (Some(other), Some(mut top)) => {
            top.earlier = joined(Some(other), top.earlier.take());
            summed(top)
        }
        (tree, None) | (None, tree) => tree,
    }
}

fn sum_until(tree: &Tree, time: Tick) -> i64 {
    match tree {
        None => 0,
        Some(step) if step.time > time => sum_until(&step.earlier, time),
        Some(step) => PrefixSums::of(&step.earlier).sum + step.rise + sum_until(&step.later, time),
    }
}

/// The steps strictly between two times. A limit that the whole tree is within is left out.
fn between(tree: &Tree, after: Option<Tick>, before: Option<Tick>) -> PrefixSums {
    match tree {
        Some(step) if after.is_some_and(|time| step.time <= time) => {
            between(&step.later, after, before)
        }
        Some(step) if before.is_some_and(|time| step.time >= time) => {
            between(&step.earlier, after, before)
        }
        Some(step) if after.or(before).is_some() => between(&step.earlier, after, None)
            .then(PrefixSums::by(step.rise))
            .then(between(&step.later, None, before)),
        _ => PrefixSums::of(tree),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::seeded::seeded;
    use crate::time::Time;

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn every_peak_agrees_with_an_array(
            claims in prop::collection::vec((0..2usize, 0..12usize, 1..9usize, 1..4i64, any::<bool>()), 0..40),
        ) {
            let tick = |t: usize| Time::real(t as f64).unwrap().tick();
            let (mut load, mut array, mut now) = (Load::default(), [0; 90], 0);
            let mut doomed = Vec::new();
            for (wait, ahead, length, units, is_cancelled) in claims {
                now += wait;
                let claim = (now + ahead, now + ahead + length, units);
                let changes = [Some(claim), doomed.pop().map(|(s, e, n): (_, _, i64)| (s, e, -n))];
                doomed.extend(is_cancelled.then_some(claim));
                for (start, end, units) in changes.into_iter().flatten() {
                    load.hold((tick(start), tick(end)), units, tick(now));
                    array[start..end].iter_mut().for_each(|held| *held += units);
                }
                if length % 2 == 0 {
                    load.forget_until(tick(now));
                }
                for (start, end) in (now..now + 12).flat_map(|s| (s + 1..s + 12).map(move |e| (s, e))) {
                    let most = *array[start..end].iter().max().unwrap();
                    prop_assert_eq!(load.peak(tick(start), tick(end)), most as u64);
                }
            }
        }
    }
}
