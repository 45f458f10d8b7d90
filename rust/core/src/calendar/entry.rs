//! A claim as the calendar lists it.

use crate::time::{Tick, Time};

/// The caller's name for a claim.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Id {
    Number(i64),
    Other(Box<[u8]>),
}

#[derive(Clone)]
pub struct Entry {
    pub vertex: u32,
    pub units: u64,
    pub weight: f64,
    pub id: Option<Id>,
    /// As the caller gave it, or else the time at which the claim was made, if that had one.
    pub start: Option<Time>,
    /// As the caller told it.
    pub end: Option<Time>,
    /// When it holds its units, which is never before it was made.
    pub(crate) held: (Tick, Tick),
    pub(crate) term: Term,
    /// Whether it began at once, with no end in sight.
    pub(crate) is_open_ended: bool,
    /// How it ends by itself. A replayed log knows that ahead, and no policy may.
    pub(crate) ending: Ending,
    /// Of its request, if it has an id. A retry must have the same.
    pub(crate) digest: u64,
}

/// How long a claim lasts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Term {
    /// Until its end, or else until it is finished.
    Told,
    /// Until an end that nobody knows ahead. It may run over into a time of less capacity.
    Unknown,
    /// For good, which is until the period in which it begins is over.
    Period,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    /// At its end, or by `finish` or `release`.
    Over,
    Cancelled,
}

/// Claims are in the order in which they end by themselves, and then by vertex and by age.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub due: Tick,
    pub vertex: u32,
    pub serial: u64,
}

impl Key {
    /// After every key that is due by `time`, and before all others.
    pub fn after(time: Tick) -> Self {
        Self { due: time, vertex: u32::MAX, serial: u64::MAX }
    }
}

impl Entry {
    /// Units that were taken for good, by matches that nobody can name.
    pub(crate) fn unlisted(vertex: u32, units: u64) -> Self {
        Self {
            vertex,
            units,
            weight: 0.0,
            id: None,
            start: None,
            end: None,
            held: (Tick::EARLIEST, Tick::NEVER),
            term: Term::Period,
            is_open_ended: true,
            ending: Ending::Over,
            digest: 0,
        }
    }

    pub(crate) fn has_begun_by(&self, time: Tick) -> bool {
        self.is_open_ended || self.held.0 <= time
    }

    /// Whether it ends at `due` in a way that the load does not show ahead.
    pub(crate) fn ends_unannounced_at(&self, due: Tick) -> bool {
        due < self.held.1 || self.ending == Ending::Cancelled
    }
}
