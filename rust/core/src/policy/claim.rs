//! What a policy is told once spans, sizes or dated capacities are in play: the arrival's claim, a
//! view of the books, and each event that it did not cause.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::calendar::{Calendar, Ending, Entry};
use crate::graph::{Stretch, Supply};
use crate::support::error::Result;
use crate::time::{Tick, Time};

/// With one, the `free` units that a policy is shown are those of the arrival's neighbours alone:
/// what each has free for the whole span, or 0 if that is too little for the arrival.
pub struct Claim<'a> {
    /// On the policy's clock, and never before it.
    pub start: f64,
    /// Infinite if none was given. Where the forecast has ends, it is then unknown.
    pub end: f64,
    /// The start and the end in the caller's terms, for a policy that is the caller's own code.
    pub given: (Option<&'a Time>, Option<&'a Time>),
    /// Whether it begins at once, with no end in sight.
    pub is_open_ended: bool,
    /// Whether it comes so far ahead of the clock that its time may be wrong. It teaches nothing.
    pub is_stray: bool,
    pub books: View<'a>,
    /// Parallel to the neighbours, or empty if each is 1.
    pub(crate) units: &'a [f64],
    pub(crate) begins: Tick,
}

impl Claim<'_> {
    /// What it takes of its `i`-th neighbour.
    #[inline(always)]
    pub fn units(&self, i: usize) -> f64 {
        self.units.get(i).copied().unwrap_or(1.0)
    }

    /// The capacity of `u` when the claim begins.
    #[inline(always)]
    pub fn capacity(&self, u: u32) -> u64 {
        self.books.calendar.capacity().units_at(u, self.begins)
    }
}

/// Some units of a resource for some time on the policy's clock. An end that is unknown is infinite.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Hold {
    pub vertex: u32,
    pub units: f64,
    pub start: f64,
    pub end: f64,
}

/// A listed claim, as a policy sees it.
#[derive(Clone, Copy)]
pub struct Held {
    pub hold: Hold,
    pub weight: f64,
    /// Whether it began at once, with no end in sight.
    pub is_open_ended: bool,
}

impl Held {
    #[inline]
    pub(crate) fn of(entry: &Entry, origin: Option<&Time>) -> Self {
        let start = entry.held.0.max(Tick::or_earliest(entry.start.as_ref()));
        let start =
            origin.filter(|_| start > Tick::EARLIEST).map_or(0.0, |origin| origin.until(start));
        let end = origin.map_or(f64::INFINITY, |origin| origin.until(entry.held.1));
        let hold = Hold { vertex: entry.vertex, units: entry.units as f64, start, end };
        Self { hold, weight: entry.weight, is_open_ended: entry.is_open_ended }
    }
}

/// A change of the books that was not the policy's own choice.
#[derive(Clone, Copy)]
pub enum Event {
    /// A claim was decided elsewhere.
    Recorded(Held),
    Amended {
        old: Held,
        new: Held,
    },
    /// Open-ended units came back. If that ends a listed claim, [`Event::Ended`] follows.
    Released {
        vertex: u32,
        units: u64,
    },
    Ended {
        claim: Held,
        ending: Ending,
        at: f64,
    },
    /// A capacity changed for some time, and there are now so many resources.
    Capacity {
        n_offline: usize,
    },
}

/// The books from the policy's clock on, read-only.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(crate) calendar: &'a Calendar,
    pub(crate) origin: Option<&'a Time>,
    pub(crate) now: Tick,
}

/// Capacity through time, as a pricer takes it.
#[derive(Clone)]
pub struct Envelope {
    /// The most units that each resource will have.
    pub most: Arc<Supply>,
    /// When so many of those are closed.
    pub closures: Vec<Hold>,
}

impl Envelope {
    pub(crate) fn of(capacity: &Arc<Supply>, origin: Option<&Time>, now: Tick) -> Self {
        let (most, closures) = capacity.as_closures(now);
        let hold = |(vertex, closure): (u32, Stretch)| {
            let (start, end) = on_clock(&closure, origin);
            Hold { vertex, units: closure.units as f64, start, end }
        };
        Self { most, closures: closures.into_iter().map(hold).collect() }
    }
}

fn on_clock(stretch: &Stretch, origin: Option<&Time>) -> (f64, f64) {
    let read = |time: Option<Time>| time.zip(origin).map(|(time, origin)| time.since(origin));
    (read(stretch.start).unwrap_or(f64::MIN), read(stretch.end).unwrap_or(f64::INFINITY))
}

impl<'a> View<'a> {
    pub fn envelope(self) -> Envelope {
        Envelope::of(self.calendar.capacity(), self.origin, self.now)
    }

    #[inline]
    pub fn capacity_now(self, u: u32) -> u64 {
        self.calendar.capacity().units_at(u, self.now)
    }

    /// The mean capacity of `u` between two times, or that at the first if they are equal.
    #[inline(always)]
    pub fn mean_capacity(self, u: u32, between: [f64; 2]) -> f64 {
        let capacity = self.calendar.capacity();
        if capacity.is_dated() { self.mean_of_steps(u, between) } else { capacity.units(u) as f64 }
    }

    fn mean_of_steps(self, u: u32, [first, last]: [f64; 2]) -> f64 {
        let roster = self.calendar.capacity().roster(u);
        let read =
            |time: Option<Time>| time.zip(self.origin).map(|(time, origin)| time.since(origin));
        let begun = roster.steps.partition_point(|step| read(step.from).is_none_or(|t| t <= first));
        let since =
            Tick::or_earliest(roster.steps[..begun].last().and_then(|step| step.from.as_ref()));
        let mut sum = 0.0;
        for stretch in roster.stretches_from(since) {
            let (start, end) = on_clock(&stretch, self.origin);
            if start <= first && last <= end {
                return stretch.units as f64;
            }
            sum += stretch.units as f64 * (end.min(last) - start.max(first));
            if last <= end {
                break;
            }
        }
        sum / (last - first)
    }

    /// Every open claim that has an id or a time of its own, or was made under a forecast with ends.
    pub fn open(self) -> impl Iterator<Item = Held> + 'a {
        self.calendar.open_at(self.now).map(move |(_, entry)| Held::of(entry, self.origin))
    }

    /// The units of `u` that all other claims hold.
    #[inline]
    pub fn unlisted(self, u: u32) -> u64 {
        self.calendar.unlisted(u)
    }

    /// The units of `u` that claims hold which began at once, with no end in sight.
    #[inline]
    pub fn open_ended(self, u: u32) -> u64 {
        self.calendar.units.open_ended(u)
    }

    /// The same over all resources.
    #[inline]
    pub fn all_open_ended(self) -> u64 {
        self.calendar.units.all_open_ended()
    }

    /// What such claims leave of `capacity`.
    pub fn unspent(self, capacity: &Supply) -> Result<Supply> {
        self.calendar.units.unspent(capacity)
    }
}
