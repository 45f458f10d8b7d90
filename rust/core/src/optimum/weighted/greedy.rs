//! Matches bidders from the heaviest down, each along an augmenting path, and gives none up.
//!
//! Free units only get farther away, so each search learns distances that guide the next (Koenig and
//! Likhachev's Adaptive A*).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::arcs::{Arc, Arcs};
use super::floor::{BATCH, Floor};
use super::grid::Steps;
use super::lots::Lot;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::prefetch;

/// The searches may take this many steps for each edge and vertex. Some graphs need a number that
/// grows with their size, and there the auction is better.
const PATIENCE: usize = 32;

/// A vertex that a search has reached, and the last two edges of the way there.
#[derive(Clone, Copy, Default)]
struct Visit {
    bidder: u32,
    /// The place of the visit before.
    from: u32,
    /// That visit's arc to a seller, and the place of this bidder's lot there.
    seller: u32,
    edge: u32,
    place: u32,
    /// The number of visits on the way.
    depth: u32,
}

/// Marks stay after a search that fails, since no later path can lead through its vertices.
#[derive(Clone, Copy, Default)]
struct Mark {
    is_seen: bool,
    /// The arc of a bidder, or the lot of a seller, at which the last search left off.
    resume: u32,
}

#[derive(Clone, Copy, Default)]
struct Bidder {
    mark: Mark,
    /// How many of its arcs are known to lead to no free unit.
    passed: u32,
    /// About how many more visits it takes to reach one.
    distance: u32,
}

struct Greedy<'a, A> {
    floor: Floor<'a, f64, A>,
    bidders: Vec<Bidder>,
    sellers: Vec<Mark>,
    visits: Vec<Visit>,
    /// The places of visits, by the length of the path that they promise, and the latest first.
    queue: BinaryHeap<(Reverse<u32>, u32)>,
    seen_sellers: Vec<u32>,
    work: usize,
    pace: Pace,
}

/// Adds these `bidders`, which hold nothing, to the matching on the `floor`. Returns whether the
/// searches ended in time.
pub(super) fn add<A: Arcs>(floor: Floor<f64, A>, bidders: &[u32], worths: &[f64]) -> Result<bool> {
    Greedy::new(floor)?.run(bidders, worths)
}

impl Mark {
    /// `0..len`, from where the last search left off.
    fn order(self, len: u32) -> impl Iterator<Item = u32> {
        let first = self.resume.min(len);
        (first..len).chain(0..first)
    }
}

impl<'a, A: Arcs> Greedy<'a, A> {
    fn new(floor: Floor<'a, f64, A>) -> Result<Self> {
        let (n_bidders, n_sellers) = (floor.bidders.dual.len(), floor.sellers.dual.len());
        room_for(64 * n_bidders as u64 + 12 * n_sellers as u64)?;
        Ok(Self {
            floor,
            bidders: vec![Bidder::default(); n_bidders],
            sellers: vec![Mark::default(); n_sellers],
            visits: Vec::new(),
            queue: BinaryHeap::new(),
            seen_sellers: Vec::new(),
            work: 0,
            pace: Pace::default(),
        })
    }

    fn run(mut self, bidders: &[u32], worths: &[f64]) -> Result<bool> {
        let most_work =
            PATIENCE * (self.floor.weights.len() + self.bidders.len() + self.sellers.len());
        // Positive floats are ordered as their bits. Of equals, the one with less choice is first.
        let rank = |v: u32| (!worths[v as usize].to_bits(), self.floor.arcs.of(v).len() as u32, v);
        let mut order: Vec<_> = bidders.iter().copied().map(rank).collect();
        order.sort_unstable();
        for batch in order.chunks(BATCH) {
            let batch = batch.iter().map(|&(_, _, bidder)| bidder);
            self.floor.prefetch_bidders(batch.clone(), |u| prefetch(&self.floor.sellers.stock, u));
            for bidder in batch {
                while self.floor.bidders.stock[bidder as usize].free > 0
                    && let Some(arc) = self.search(bidder)?
                {
                    self.augment(arc);
                    self.learn();
                    if self.work > most_work {
                        return Ok(false);
                    }
                }
            }
        }
        // With these duals no edge gains or loses, which is all that the proof asks of them.
        for (dual, &worth) in self.floor.bidders.dual.iter_mut().zip(worths) {
            *dual = dual.at_least(f64::of(worth, self.floor.grid));
        }
        Ok(true)
    }

    /// Returns the arc from the last visit to a free unit.
    fn search(&mut self, start: u32) -> Result<Option<Arc>> {
        self.visits.clear();
        self.queue.clear();
        self.seen_sellers.clear();
        let mut found = self.visit(Visit { bidder: start, ..Visit::default() });
        self.pace.step(0)?;
        while found.is_none()
            && let Some((_, from)) = self.queue.pop()
        {
            let before = self.work;
            found = self.go_on(from);
            self.pace.step(self.work - before)?;
        }
        Ok(found)
    }

    /// Visits those who hold what a visited bidder wants, until one has an arc to a free unit.
    fn go_on(&mut self, from: u32) -> Option<Arc> {
        let Visit { bidder, depth, .. } = self.visits[from as usize];
        let arcs = self.floor.arcs;
        self.floor.prefetch_rivals(
            bidder,
            |u| prefetch(&self.sellers, u),
            |b| prefetch(&self.bidders, b),
        );
        for n in self.bidders[bidder as usize].mark.order(arcs.of(bidder).len() as u32) {
            self.work += 1;
            let Arc { to: seller, edge, .. } = arcs.nth(bidder, n as usize);
            if std::mem::replace(&mut self.sellers[seller as usize].is_seen, true) {
                continue;
            }
            self.seen_sellers.push(seller);
            let stock = self.floor.sellers.stock[seller as usize];
            for place in self.sellers[seller as usize].order(stock.n_lots) {
                let rival = self.floor.lots.of(&stock)[place as usize].item.bidder;
                let visit = Visit { bidder: rival, from, seller, edge, place, depth: depth + 1 };
                if let Some(found) = self.visit(visit) {
                    self.bidders[bidder as usize].mark.resume = n;
                    self.sellers[seller as usize].resume = place;
                    return Some(found);
                }
            }
        }
        None
    }

    /// Records a visit if it is new, and returns an arc from there to a free unit.
    #[inline(always)]
    fn visit(&mut self, visit: Visit) -> Option<Arc> {
        self.work += 1;
        let (arcs, bidder) = (self.floor.arcs, &mut self.bidders[visit.bidder as usize]);
        if std::mem::replace(&mut bidder.mark.is_seen, true) {
            return None;
        }
        self.visits.push(visit);
        while bidder.distance == 0 {
            if bidder.passed as usize == arcs.of(visit.bidder).len() {
                bidder.distance = 1;
                break;
            }
            let arc = arcs.nth(visit.bidder, bidder.passed as usize);
            if self.floor.sellers.stock[arc.to as usize].free > 0 {
                return Some(arc);
            }
            bidder.passed += 1;
        }
        self.queue.push((Reverse(visit.depth + bidder.distance), self.visits.len() as u32 - 1));
        None
    }

    /// Sends as much as it can along the way to the last visit, and on through `last`.
    fn augment(&mut self, last: Arc) {
        let Floor { bidders, sellers, flow, lots, .. } = &mut self.floor;
        let visits = &self.visits;
        let end = visits.len() - 1;
        let places = std::iter::successors(Some(end), |&at| Some(visits[at].from as usize));
        let way = places.take_while(|&at| at > 0).map(|at| visits[at]);
        let given_up = |visit: Visit| {
            lots.of(&sellers.stock[visit.seller as usize])[visit.place as usize].item.edge
        };
        let start = &mut bidders.stock[visits[0].bidder as usize];
        let most = start.free.min(sellers.stock[last.to as usize].free);
        let amount = way.clone().map(|visit| flow.get(given_up(visit))).fold(most, u64::min);
        start.free -= amount;
        sellers.stock[last.to as usize].free -= amount;

        for Visit { seller, place, .. } in way.clone() {
            let stock = &mut sellers.stock[seller as usize];
            let edge = lots.of(stock)[place as usize].item.edge;
            flow.set(edge, flow.get(edge) - amount);
            if flow.get(edge) == 0 {
                lots.remove(stock, place as usize);
            }
        }
        let taken = way.map(|visit| (visit.from as usize, visit.seller, visit.edge));
        for (at, seller, edge) in taken.chain([(end, last.to, last.edge)]) {
            if flow.get(edge) == 0 {
                let lot = Lot { bidder: visits[at].bidder, edge };
                lots.push(&mut sellers.stock[seller as usize], 0.0, lot);
            }
            flow.set(edge, flow.get(edge) + amount);
        }
    }

    /// Clears the marks of a search that succeeded. No bidder had a shorter way than it found.
    fn learn(&mut self) {
        let length = self.visits.last().map_or(0, |visit| visit.depth);
        for visit in &self.visits {
            let bidder = &mut self.bidders[visit.bidder as usize];
            bidder.mark.is_seen = false;
            bidder.distance = bidder.distance.max(length.saturating_sub(visit.depth));
        }
        self.seen_sellers.iter().for_each(|&seller| self.sellers[seller as usize].is_seen = false);
    }
}
