//! The solver for weights that depend on the vertex of one side alone, where the auction is slow
//! because nearly every choice is a tie.
//!
//! The units of that side that can be matched together form a matroid. So they are added from the
//! heaviest down, each along a shortest augmenting path, and none is ever given up.

use super::Problem;
use super::arcs::{Arc, Arcs};
use super::grid::{Grid, Steps};
use super::lots::Lot;
use super::market::{Floor, Market};
use crate::optimum;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;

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
}

struct Greedy<'a, A> {
    floor: Floor<'a, f64, A>,
    /// For each bidder, how many of its arcs are known to lead to no free unit.
    passed: Vec<u32>,
    /// Marks stay after a search that fails, since no later path can lead through its vertices.
    bidder_seen: Vec<bool>,
    seller_seen: Vec<bool>,
    visits: Vec<Visit>,
    seen_sellers: Vec<u32>,
    work: usize,
}

/// A market with an optimal matching, unless the weights are of another kind or the searches
/// take too long.
pub(super) fn solve(problem: Problem, grid: Grid) -> Result<Option<Market<f64>>> {
    let Some(worths) = Worths::of(problem)? else { return Ok(None) };
    let mut market = Market::new(problem, grid)?;
    let most_work = PATIENCE * (problem.weights.len() + market.n_vertices());
    let is_optimal = match worths {
        Worths::Equal => {
            market.adopt(&optimum::solve(problem.types, problem.counts, problem.capacity)?)?;
            true
        }
        Worths::Online(worths) => Greedy::new(market.online_floor()?)?.run(&worths, most_work)?,
        Worths::Offline(worths) => Greedy::new(market.offline_floor()?)?.run(&worths, most_work)?,
    };
    Ok(is_optimal.then_some(market))
}

/// The one weight of each vertex's edges, or 0 if it has none.
enum Worths {
    Equal,
    Online(Vec<f64>),
    Offline(Vec<f64>),
}

impl Worths {
    fn of(problem: Problem) -> Result<Option<Self>> {
        if problem.weights.is_sorted_by(|a, b| a == b) {
            return Ok(Some(Self::Equal));
        }
        let online = Self::by(problem, problem.types.len(), |t, _| t)?.map(Self::Online);
        if online.is_some() {
            return Ok(online);
        }
        Ok(Self::by(problem, problem.capacity.len(), |_, u| u)?.map(Self::Offline))
    }

    fn by(problem: Problem, len: usize, end: impl Fn(u32, u32) -> u32) -> Result<Option<Vec<f64>>> {
        room_for(8 * len as u64)?;
        let (mut worths, mut pace) = (vec![0.0; len], Pace::default());
        for t in 0..problem.types.len() as u32 {
            for arc in problem.of(t) {
                let known = std::mem::replace(&mut worths[end(t, arc.to) as usize], arc.weight);
                if known != arc.weight && known != 0.0 {
                    return Ok(None);
                }
            }
            pace.step(problem.of(t).len())?;
        }
        Ok(Some(worths))
    }
}

impl<'a, A: Arcs> Greedy<'a, A> {
    fn new(floor: Floor<'a, f64, A>) -> Result<Self> {
        let (n_bidders, n_sellers) = (floor.bidders.dual.len(), floor.sellers.dual.len());
        room_for(41 * n_bidders as u64 + 5 * n_sellers as u64)?;
        Ok(Self {
            floor,
            passed: vec![0; n_bidders],
            bidder_seen: vec![false; n_bidders],
            seller_seen: vec![false; n_sellers],
            visits: Vec::with_capacity(n_bidders),
            seen_sellers: Vec::with_capacity(n_sellers),
            work: 0,
        })
    }

    fn run(mut self, worths: &[f64], most_work: usize) -> Result<bool> {
        // Positive floats are ordered as their bits. Of equals, the one with less choice is first.
        let rank =
            |(worth, v): (&f64, u32)| (!worth.to_bits(), self.floor.arcs.of(v).len() as u32, v);
        let mut order: Vec<_> = worths.iter().zip(0..).map(rank).collect();
        order.sort_unstable();
        let mut pace = Pace::default();
        for (_, _, bidder) in order {
            let b = bidder as usize;
            while self.floor.bidders.stock[b].free > 0 && !self.bidder_seen[b] {
                let before = self.work;
                if let Some(arc) = self.search(bidder) {
                    self.augment(arc);
                }
                pace.step(self.work - before)?;
                if self.work > most_work {
                    return Ok(false);
                }
            }
            // With these duals no edge gains or loses, which is all that the proof asks of them.
            self.floor.bidders.dual[b] = f64::of(worths[b], self.floor.grid);
        }
        Ok(true)
    }

    /// Searches by breadth. Returns the arc from the last visit to a free unit.
    fn search(&mut self, start: u32) -> Option<Arc> {
        self.visits.clear();
        self.seen_sellers.clear();
        if let Some(found) = self.visit(Visit { bidder: start, ..Visit::default() }) {
            return Some(found);
        }
        let (arcs, mut from) = (self.floor.arcs, 0);
        while let Some(visit) = self.visits.get(from as usize) {
            for Arc { to: seller, edge, .. } in arcs.of(visit.bidder) {
                self.work += 1;
                if std::mem::replace(&mut self.seller_seen[seller as usize], true) {
                    continue;
                }
                self.seen_sellers.push(seller);
                let stock = self.floor.sellers.stock[seller as usize];
                for place in 0..stock.n_lots {
                    let bidder = self.floor.lots.of(&stock)[place as usize].item.bidder;
                    if let Some(found) = self.visit(Visit { bidder, from, seller, edge, place }) {
                        return Some(found);
                    }
                }
            }
            from += 1;
        }
        None
    }

    /// Records a new visit, and returns an arc from there to a free unit.
    #[inline(always)]
    fn visit(&mut self, visit: Visit) -> Option<Arc> {
        self.work += 1;
        if std::mem::replace(&mut self.bidder_seen[visit.bidder as usize], true) {
            return None;
        }
        self.visits.push(visit);
        let (arcs, passed) = (self.floor.arcs, &mut self.passed[visit.bidder as usize]);
        while (*passed as usize) < arcs.of(visit.bidder).len() {
            let arc = arcs.nth(visit.bidder, *passed as usize);
            if self.floor.sellers.stock[arc.to as usize].free > 0 {
                return Some(arc);
            }
            *passed += 1;
        }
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
        visits.iter().for_each(|visit| self.bidder_seen[visit.bidder as usize] = false);
        self.seen_sellers.iter().for_each(|&seller| self.seller_seen[seller as usize] = false);
    }
}
