//! One resource's capacity through time.
//!
//! A resource has its *usual* units, except where a *step* says otherwise. So a new usual number
//! leaves a closure in place that was entered for later.

use std::borrow::Cow;
use std::sync::Arc;

use super::Supply;
use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_TOTAL, at_most};
use crate::time::{Shift, Tick, Time};

/// It holds until the next step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    /// `None` is before every time.
    pub from: Option<Time>,
    /// `None` is the usual number.
    pub units: Option<u64>,
}

impl Step {
    #[inline]
    fn tick(&self) -> Tick {
        Tick::or_earliest(self.from.as_ref())
    }
}

/// So many units from `start` up to `end`. A time that is absent is open.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub units: u64,
    pub start: Option<Time>,
    pub end: Option<Time>,
}

impl Stretch {
    #[inline]
    pub(crate) fn ticks(&self) -> (Tick, Tick) {
        (Tick::or_earliest(self.start.as_ref()), Tick::or_never(self.end.as_ref()))
    }

    pub(crate) fn times(&self) -> impl Iterator<Item = (&'static str, &Time)> {
        let both = [("start", &self.start), ("end", &self.end)];
        both.into_iter().filter_map(|(name, time)| Some((name, time.as_ref()?)))
    }

    pub(crate) fn check(&self) -> Result<()> {
        if let Some((start, end)) = self.start.zip(self.end) {
            end.check_sort("end", &start, "start")?;
            ensure!(start.tick() <= end.tick(), "end is before start; swap or correct them");
        }
        at_most(self.units, MAX_TOTAL, "units of capacity")
    }
}

/// Invariant: the steps are in order of time, and each differs from what holds before it.
#[derive(Clone)]
pub struct Roster<'a> {
    pub usual: u64,
    pub steps: Cow<'a, [Step]>,
}

impl Roster<'_> {
    /// The number of steps up to and including `time`.
    #[inline]
    fn rank(&self, time: Tick) -> usize {
        self.steps.partition_point(|step| step.tick() <= time)
    }

    /// What the last of the first `rank` steps says.
    #[inline]
    fn after(&self, rank: usize) -> Option<u64> {
        self.steps[..rank].last().and_then(|step| step.units)
    }

    #[inline]
    pub fn at(&self, time: Tick) -> u64 {
        self.after(self.rank(time)).unwrap_or(self.usual)
    }

    /// All stretches of one capacity, from the one that holds at `time` on.
    #[inline]
    pub fn stretches_from(&self, time: Tick) -> impl Iterator<Item = Stretch> {
        (self.rank(time)..=self.steps.len()).map(|rank| Stretch {
            units: self.after(rank).unwrap_or(self.usual),
            start: self.steps[..rank].last().and_then(|step| step.from),
            end: self.steps.get(rank).and_then(|step| step.from),
        })
    }

    /// The stretch that holds at `start`, and those that begin before `end`.
    #[inline]
    pub fn stretches_in(&self, (start, end): (Tick, Tick)) -> impl Iterator<Item = Stretch> {
        let end = end.max(start.just_after());
        self.stretches_from(start).take_while(move |stretch| stretch.ticks().0 < end)
    }

    /// The stretches that do not have the usual units.
    pub fn exceptions(&self) -> impl Iterator<Item = Stretch> {
        self.steps.iter().enumerate().filter_map(|(i, step)| {
            let end = self.steps.get(i + 1).and_then(|next| next.from);
            Some(Stretch { units: step.units?, start: step.from, end })
        })
    }

    /// With the units of each of these stretches in turn, whatever the usual number is or becomes.
    pub fn with(mut self, stretches: impl IntoIterator<Item = Stretch>) -> Roster<'static> {
        for stretch in stretches.into_iter().filter(|own| own.ticks().0 < own.ticks().1) {
            let (start, end) = stretch.ticks();
            let first = self.steps.partition_point(|step| step.tick() < start);
            let last = self.rank(end);
            let begins = Step { from: stretch.start, units: Some(stretch.units) };
            let ends = stretch.end.map(|end| Step { from: Some(end), units: self.after(last) });
            self.steps.to_mut().splice(first..last, [begins].into_iter().chain(ends));
        }
        self.tidied()
    }

    /// With another usual number from `since` on. A step that has begun by then and has no end
    /// gives way to it.
    pub fn with_usual(self, usual: u64, since: Option<Time>) -> Roster<'static> {
        let rank = self.rank(Tick::or_earliest(since.as_ref()));
        if usual == self.usual && self.steps.is_empty() {
            return self.tidied();
        }
        let first = Step { from: None, units: None };
        let past = [&first].into_iter().chain(&self.steps[..rank]);
        let past = past.map(|step| Step { units: step.units.or(Some(self.usual)), ..*step });
        let units = self.after(rank).filter(|_| rank < self.steps.len());
        let steps = past.chain([Step { from: since, units }]).chain(self.steps[rank..].to_vec());
        Roster { usual, steps: steps.collect() }.tidied()
    }

    /// With `units` at `time`. Within a stretch that was entered with an end, it is until that end.
    pub fn with_present(self, units: u64, time: Option<Time>) -> Roster<'static> {
        let rank = self.rank(Tick::or_earliest(time.as_ref()));
        match self.after(rank).and(self.steps.get(rank)) {
            Some(&Step { from: end, .. }) => self.with([Stretch { units, start: time, end }]),
            None => self.with_usual(units, time),
        }
    }

    /// As it is from `time` on, with that time's step reaching back for ever.
    pub fn without_past(self, time: Tick) -> Roster<'static> {
        let rank = self.rank(time);
        let (first, later) = (Step { from: None, units: self.after(rank) }, &self.steps[rank..]);
        Roster { usual: self.usual, steps: [&[first], later].concat().into() }.tidied()
    }

    /// Of several steps at one time the last counts, and one that changes nothing is dropped.
    fn tidied(self) -> Roster<'static> {
        let mut steps = Vec::<Step>::with_capacity(self.steps.len());
        for together in self.steps.chunk_by(|a, b| a.tick() == b.tick()) {
            let step = together[together.len() - 1];
            if step.units != steps.last().and_then(|before| before.units) {
                steps.push(step);
            }
        }
        Roster { usual: self.usual, steps: steps.into() }
    }
}

impl Supply {
    /// Whether any resource's capacity changes with time.
    #[inline]
    pub fn is_dated(&self) -> bool {
        !self.steps.is_empty()
    }

    #[inline]
    pub fn roster(&self, u: u32) -> Roster<'_> {
        let steps = self.steps.get(&u).map_or(&[][..], |steps| steps);
        Roster { usual: self.units(u), steps: steps.into() }
    }

    #[inline(always)]
    pub fn units_at(&self, u: u32, time: Tick) -> u64 {
        if self.is_dated() { self.roster(u).at(time) } else { self.units(u) }
    }

    /// The resources whose capacity changes with time, in order.
    pub fn dated(&self) -> impl Iterator<Item = u32> {
        self.steps.keys().copied()
    }

    /// The time of every step.
    pub(crate) fn times(&self) -> impl Iterator<Item = &Time> {
        self.steps.values().flat_map(|steps| steps.iter().filter_map(|step| step.from.as_ref()))
    }

    pub(crate) fn set_roster(&mut self, u: u32, Roster { usual, steps }: Roster) {
        self.set(u, usual);
        if steps.is_empty() {
            self.steps.remove(&u);
        } else {
            self.steps.insert(u, steps.into());
        }
    }

    /// With these capacities for some time. Of two for one time, the later counts. One for all time
    /// becomes the usual number.
    pub fn with(&self, changes: &[(u32, Stretch)]) -> Result<Self> {
        let (mut changed, mut known) = (self.clone(), self.times().next().copied());
        for (u, stretch) in changes {
            ensure!((*u as usize) < self.len(), "a resource is out of range");
            stretch.check()?;
            for (name, time) in stretch.times() {
                time.check_sort(name, known.get_or_insert(*time), "an earlier capacity's time")?;
            }
        }
        for own in changes.chunk_by(|a, b| a.0 == b.0) {
            let roster = changed.roster(own[0].0).with(own.iter().map(|&(_, stretch)| stretch));
            let roster = match roster.steps[..] {
                [Step { from: None, units: Some(usual) }] => {
                    Roster { usual, steps: Cow::default() }
                }
                _ => roster,
            };
            changed.set_roster(own[0].0, roster);
            at_most(changed.total(), MAX_TOTAL, "units of capacity")?;
        }
        Ok(changed)
    }

    /// Replaces the steps of `u`, if these are sound.
    pub(crate) fn set_steps(&mut self, u: u32, steps: Vec<Step>) -> Result<()> {
        let is_sound = |step: &Step| step.units.is_none_or(|units| units <= MAX_TOTAL);
        let are_sound = steps.is_sorted_by_key(Step::tick) && steps.iter().all(is_sound);
        ensure!(are_sound && (u as usize) < self.len(), "the steps of a capacity are invalid");
        self.set_roster(u, Roster { usual: self.units(u), steps: steps.into() }.tidied());
        Ok(())
    }

    pub fn shifted(&self, by: Shift) -> Result<Self> {
        let mut shifted = self.clone();
        for (&u, steps) in &self.steps {
            let moved = |step: &Step| {
                Ok(Step { from: step.from.map(|time| time.shifted(by)).transpose()?, ..*step })
            };
            shifted.set_steps(u, steps.iter().map(moved).collect::<Result<_>>()?)?;
        }
        Ok(shifted)
    }

    /// The same from `time` on, as a linear program takes it: the most units that each resource
    /// ever has, and the stretches in which so many of them are closed.
    pub(crate) fn as_closures(self: &Arc<Self>, time: Tick) -> (Arc<Self>, Vec<(u32, Stretch)>) {
        let (mut most, mut closures) = (self.clone(), Vec::new());
        for u in self.dated() {
            let roster = self.roster(u);
            let usual = roster.stretches_from(time).map(|own| own.units).max().unwrap_or(0);
            let lower = roster.stretches_from(time).filter(|own| own.units < usual);
            closures.extend(lower.map(|own| (u, Stretch { units: usual - own.units, ..own })));
            Arc::make_mut(&mut most).set_roster(u, Roster { usual, steps: Cow::default() });
        }
        (most, closures)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::seeded::seeded;

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn a_roster_agrees_with_an_array(
            changes in prop::collection::vec((0..4u64, 0..12usize, prop::option::of(0..6usize)), 0..12),
            since in 0..20usize,
        ) {
            let time = |t: usize| Time::real(t as f64).unwrap();
            let (mut roster, mut array) = (Roster { usual: 7, steps: Cow::default() }, [7; 20]);
            for (units, start, length) in changes {
                let end = length.map(|length| start + length);
                roster = roster.with([Stretch { units, start: Some(time(start)), end: end.map(time) }]);
                array[start..end.unwrap_or(20)].fill(units);
            }
            let renewed = roster.clone().with_usual(9, Some(time(since)));
            let recent = roster.clone().without_past(time(since).tick());
            for (t, &units) in array.iter().enumerate() {
                let tick = time(t).tick();
                prop_assert_eq!(roster.at(tick), units);
                prop_assert_eq!(recent.at(tick), array[t.max(since)]);
                prop_assert!(renewed.at(tick) == units || t >= since && renewed.at(tick) == 9);
                prop_assert!(t < since || renewed.at(tick) != 7);
            }
        }
    }
}
