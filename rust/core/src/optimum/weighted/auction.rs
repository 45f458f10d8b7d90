//! One side bids for the units of the other until each bidder is served or has nothing to gain.
//!
//! This is push-relabel: bidders' duals only fall and sellers' only rise. Each moves by at least a
//! step or not at all, so the edges open to a push form no cycle, and the time does not depend on
//! the amounts.

use std::collections::VecDeque;

use super::grid::{Grid, Steps};
use super::market::Side;
use crate::graph::Lists;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;

/// The edges as the bidders see them.
#[derive(Clone, Copy)]
pub(super) struct Arcs<'a> {
    pub lists: &'a Lists,
    pub weights: &'a [f64],
    /// The edge of each arc, unless their numbers are the same.
    pub edges: Option<&'a [u32]>,
    pub grid: Grid,
}

impl Arcs<'_> {
    #[inline(always)]
    fn edge(&self, arc: usize) -> usize {
        self.edges.map_or(arc, |edges| edges[arc] as usize)
    }
}

/// What one bidder holds of one seller.
#[derive(Clone, Copy)]
struct Lot<S> {
    /// The most that the bidder would pay, when it was last asked. That only rises.
    bid: S,
    bidder: u32,
    edge: u32,
}

impl<S: Steps> PartialEq for Lot<S> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}
impl<S: Steps> Eq for Lot<S> {}
impl<S: Steps> PartialOrd for Lot<S> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}
impl<S: Steps> Ord for Lot<S> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        other.bid.partial_cmp(&self.bid).unwrap_or(std::cmp::Ordering::Equal)
    }
}

pub(super) struct Auction<'a, S> {
    arcs: Arcs<'a>,
    bidders: &'a mut Side<S>,
    sellers: &'a mut Side<S>,
    flow: &'a mut [u64],
    weights: &'a [f64],
    lots: Vec<std::collections::BinaryHeap<Lot<S>>>,
    waiting: VecDeque<u32>,
}

impl<'a, S: Steps> Auction<'a, S> {
    /// `held` has a bidder, a seller and their edge for each edge with flow.
    pub fn new(
        arcs: Arcs<'a>,
        (bidders, sellers): (&'a mut Side<S>, &'a mut Side<S>),
        flow: &'a mut [u64],
        weights: &'a [f64],
        held: impl Iterator<Item = (u32, u32, u32)>,
    ) -> Result<Self> {
        room_for(160 * (bidders.free.len() + sellers.free.len()) as u64)?;
        let mut lots = vec![std::collections::BinaryHeap::new(); sellers.free.len()];
        for (bidder, seller, edge) in held {
            let bid = S::of(weights[edge as usize], arcs.grid) - bidders.dual[bidder as usize];
            lots[seller as usize].push(Lot { bid, bidder, edge });
        }
        let waiting = bidders.unsettled().collect();
        Ok(Self { arcs, bidders, sellers, flow, weights, lots, waiting })
    }

    /// No edge may gain more than `slack` at the start, and none gains a `step` more at the end.
    pub fn run(mut self, slack: S, step: S) -> Result<Vec<(u32, u32, u32)>> {
        let mut pace = Pace::default();
        while let Some(bidder) = self.waiting.pop_front() {
            while self.bidders.free[bidder as usize] > 0 && self.bid(bidder, slack, step) {
                pace.step(self.arcs.lists.span(bidder).len())?;
            }
        }
        let lots = self.lots.iter().zip(0..);
        Ok(lots
            .flat_map(|(lots, v)| lots.iter().map(move |lot| (lot.bidder, v, lot.edge)))
            .collect())
    }

    /// Returns whether there was anything to bid for.
    fn bid(&mut self, bidder: u32, slack: S, step: S) -> bool {
        let (arcs, b) = (self.arcs, bidder as usize);
        let (mut best, mut second, mut choice) = (S::ZERO, S::ZERO, None);
        for arc in arcs.lists.span(bidder) {
            let seller = arcs.lists.items()[arc] as usize;
            let profit = S::of(arcs.weights[arc], arcs.grid) - self.sellers.dual[seller];
            if profit > second && self.flow[arcs.edge(arc)] < self.sellers.units[seller] {
                second = profit.at_most(best);
                if profit > best {
                    (best, choice) = (profit, Some(arc));
                }
            }
        }
        let dual = self.bidders.dual[b];
        let Some(arc) = choice.filter(|_| dual > S::ZERO) else {
            self.bidders.dual[b] = S::ZERO;
            return false;
        };
        let (seller, edge) = (arcs.lists.items()[arc] as usize, arcs.edge(arc));
        let (held, units) = (self.flow[edge], self.sellers.units[seller]);
        let amount = self.bidders.free[b].min(units - held);
        let mut lowered = best - slack - step;
        if held + amount == units.min(self.bidders.units[b]) {
            lowered = lowered.at_most(second);
        }
        if lowered <= S::ZERO || lowered <= dual - step {
            self.bidders.dual[b] = lowered.at_least(S::ZERO);
        }
        self.bidders.free[b] -= amount;
        self.flow[edge] += amount;
        if held == 0 {
            let bid = S::of(arcs.weights[arc], arcs.grid) - self.bidders.dual[b];
            self.lots[seller].push(Lot { bid, bidder, edge: edge as u32 });
        }
        self.sell(seller, amount, step);
        true
    }

    /// Finds `amount` units: free ones, then those with the lowest bids.
    fn sell(&mut self, seller: usize, amount: u64, step: S) {
        let free = &mut self.sellers.free[seller];
        let mut short = amount.saturating_sub(*free);
        *free -= amount - short;
        if *free > 0 {
            return;
        }
        while let Some(mut lot) = self.lots[seller].peek_mut() {
            let (b, edge) = (lot.bidder as usize, lot.edge as usize);
            let bid = S::of(self.weights[edge], self.arcs.grid) - self.bidders.dual[b];
            if bid > lot.bid {
                lot.bid = bid;
                continue;
            }
            if bid >= self.sellers.dual[seller] + step {
                self.sellers.dual[seller] = bid;
            }
            if short == 0 {
                return;
            }
            let taken = short.min(self.flow[edge]);
            if self.bidders.free[b] == 0 {
                self.waiting.push_back(lot.bidder);
            }
            self.bidders.free[b] += taken;
            self.flow[edge] -= taken;
            short -= taken;
            if self.flow[edge] == 0 {
                std::collections::binary_heap::PeekMut::pop(lot);
            }
        }
    }
}
