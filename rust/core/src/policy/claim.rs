//! What a policy is told of an arrival once spans or sizes are in play.

use crate::graph::{Books, Supply};
use crate::ledger::{Entry, Ledger};
use crate::time::Time;

/// With one, the `free` units that a policy is shown are those of the arrival's neighbours alone:
/// what each has free for the whole span, or 0 if that is too little for the arrival.
pub struct Claim<'a> {
    /// On the policy's clock, and never before it.
    pub start: f64,
    /// Infinite if none was given. Where the forecast has ends, it is then unknown.
    pub end: f64,
    /// The start and the end in the caller's terms, for a policy that is the caller's own code.
    pub given: (Option<&'a Time>, Option<&'a Time>),
    /// Parallel to the neighbours, or empty if each is 1.
    pub(crate) units: &'a [f64],
    pub(crate) books: &'a Books,
    pub(crate) ledger: &'a Ledger,
}

impl Claim<'_> {
    /// What it takes of its `i`-th neighbour.
    #[inline(always)]
    pub fn units(&self, i: usize) -> f64 {
        self.units.get(i).copied().unwrap_or(1.0)
    }

    #[inline(always)]
    pub fn capacity(&self) -> &Supply {
        &self.books.capacity
    }

    /// Every claim that has an id or a time of its own, or was made under a forecast with ends.
    pub fn open(&self) -> impl Iterator<Item = &Entry> {
        self.ledger.open()
    }

    /// The units of `u` that all other claims hold.
    #[inline]
    pub fn unlisted(&self, u: u32) -> u64 {
        self.ledger.unlisted(u, self.books)
    }
}
