//! The race where claims end: Greedy runs on the same arrivals, in books of its own.
//!
//! Once it is clearly ahead, prices have failed the test, and Greedy decides. They are tried again
//! after as many arrivals as have come so far, so failed trials take an ever smaller share.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use crate::policy::adaptive::tuning::{CLEAR_LEAD, RACE_MEMORY};
use crate::policy::{Arrival, Claim};
use crate::record::Record;
use crate::support::error::{Result, ensure};

/// Ordered by its end.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Return {
    end: i64,
    vertex: u32,
    units: u64,
}

/// An integer that is ordered as `time` is.
fn key(time: f64) -> i64 {
    let bits = time.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// What one side has out. A claim that gives no end counts until the end that is expected of it.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Out {
    returns: BinaryHeap<Reverse<Return>>,
    by_vertex: Vec<u64>,
    total: u64,
}

impl Out {
    #[inline]
    fn advance(&mut self, now: f64) {
        while let Some(&Reverse(Return { end, vertex, units })) = self.returns.peek()
            && end <= key(now)
        {
            self.returns.pop();
            let own = &mut self.by_vertex[vertex as usize];
            (*own, self.total) = (own.saturating_sub(units), self.total.saturating_sub(units));
        }
    }

    #[inline]
    fn of(&self, u: u32) -> u64 {
        self.by_vertex.get(u as usize).copied().unwrap_or(0)
    }

    #[inline]
    fn take(&mut self, vertex: u32, units: u64, end: f64) {
        self.by_vertex.resize(self.by_vertex.len().max(vertex as usize + 1), 0);
        let own = &mut self.by_vertex[vertex as usize];
        (*own, self.total) = (own.saturating_add(units), self.total.saturating_add(units));
        self.returns.push(Reverse(Return { end: key(end), vertex, units }));
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Shadow {
    theirs: Out,
    /// What Greedy has earned more than we have, and the sum of its squares over the arrivals.
    lead: f64,
    squares: f64,
    /// Our value and our units. All four sums fade.
    value: f64,
    units: f64,
    /// The position up to which Greedy decides.
    decides_until: u64,
}

/// The first of the heaviest edges that have `room`.
#[inline]
pub(crate) fn greedy(arrival: Arrival, has_room: impl Fn(usize, u32) -> bool) -> Option<usize> {
    let edges = arrival.row().edges().enumerate().filter(|&(i, (u, _))| has_room(i, u));
    edges.reduce(|best, next| if next.1.1 > best.1.1 { next } else { best }).map(|(i, _)| i)
}

impl Shadow {
    #[inline]
    pub fn decides(&self, position: u64) -> bool {
        position < self.decides_until
    }

    /// Scores an arrival that lasts from `now` to `end`, for which we took the edge `ours`.
    #[inline]
    pub fn score(
        &mut self,
        arrival: Arrival,
        claim: &Claim,
        [now, end]: [f64; 2],
        ours: Option<usize>,
    ) {
        self.theirs.advance(now);
        let is_open = |u: u32| claim.books.mean_capacity(u, [now, end]) >= claim.capacity(u) as f64;
        let has_room = |i, u| {
            self.theirs.of(u) as f64 + claim.units(i) <= claim.capacity(u) as f64 && is_open(u)
        };
        let theirs = if self.decides(arrival.position) { ours } else { greedy(arrival, has_room) };
        if let Some(i) = theirs {
            self.theirs.take(arrival.neighbors[i], claim.units(i) as u64, end);
        }
        let weight = |edge: Option<usize>| {
            edge.map_or(0.0, |i| arrival.weights.get(i).copied().unwrap_or(1.0))
        };
        let (gap, fade) = (weight(theirs) - weight(ours), 1.0 - 1.0 / RACE_MEMORY);
        self.lead = fade * self.lead + gap;
        self.squares = fade * fade * self.squares + gap * gap;
        self.value = fade * self.value + weight(ours);
        self.units = fade * self.units + ours.map_or(0.0, |i| claim.units(i));
    }

    /// Lets Greedy take over if it is clearly ahead, and returns whether it has. We have so many
    /// units `out`. Each that we keep back counts for its `price`, or for what the others sold for.
    pub fn takes_over(&mut self, position: u64, out: f64, price: f64) -> bool {
        let kept_back =
            (self.theirs.total as f64 - out).max(0.0) * price.max(self.value / self.units.max(1.0));
        let is_ahead = self.lead - kept_back > CLEAR_LEAD * self.squares.sqrt();
        if is_ahead {
            (self.lead, self.squares, self.decides_until) = (0.0, 0.0, position.saturating_mul(2));
        }
        is_ahead
    }

    pub fn save(&self, record: &mut Record) {
        record.put_encoded("shadow", self);
    }

    pub fn stored(record: &Record) -> Result<Self> {
        let shadow: Self = record.optional("shadow", Record::encoded)?.unwrap_or_default();
        let Out { returns, by_vertex, .. } = &shadow.theirs;
        let fits = returns.iter().all(|own| (own.0.vertex as usize) < by_vertex.len());
        ensure!(fits, "the race has a claim on no resource");
        Ok(shadow)
    }
}
