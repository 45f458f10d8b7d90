//! Cache hints. A bid, like a visit of the proof, is a chain of reads that each wait for the one
//! before. So the chains of a whole batch are walked first, one link at a time.

use super::arcs::{Arc, Arcs};
use super::grid::Steps;
use super::lots::Lot;
use super::market::{Floor, Market};
use crate::support::prefetch::prefetch;

pub(super) const BATCH: usize = 32;
/// This many vertices stay in the cache without hints.
pub(super) const CACHED: usize = 1 << 13;
/// A longer list is cheap to wait for.
const SHORT: usize = 16;

impl<S: Steps, A: Arcs> Floor<'_, S, A> {
    /// Loads what the bids of a batch of bidders will probably read.
    pub fn prefetch_bids(&self, batch: impl Iterator<Item = u32> + Clone) {
        let Self { arcs, grid, bidders, sellers, flow, lots, .. } = self;
        for bidder in batch.clone() {
            arcs.prefetch_span(bidder);
            prefetch(&bidders.dual, bidder as usize);
            prefetch(&bidders.stock, bidder as usize);
        }
        batch.clone().for_each(|bidder| arcs.prefetch_arcs(bidder));
        if sellers.dual.len() <= CACHED {
            return;
        }
        for bidder in batch.clone() {
            arcs.of(bidder).take(SHORT).for_each(|arc| prefetch(&sellers.dual, arc.to as usize));
        }

        let mut wanted = [0; BATCH];
        let mut n_wanted = 0;
        for bidder in batch {
            let (mut best, mut chosen) = (S::ZERO, Arc::default());
            for arc in arcs.of(bidder).take(SHORT) {
                let profit = sellers.profit(arc, *grid);
                chosen.to = std::hint::select_unpredictable(profit > best, arc.to, chosen.to);
                chosen.edge = arc.edge;
                best = profit.at_least(best);
            }
            prefetch(&sellers.stock, chosen.to as usize);
            flow.prefetch(chosen.edge);
            wanted[n_wanted] = chosen.to as usize;
            n_wanted += 1;
        }
        let stocks = wanted[..n_wanted].iter().map(|&seller| &sellers.stock[seller]);
        stocks.clone().for_each(|stock| lots.prefetch(stock));
        for lowest in stocks.filter_map(|stock| lots.of(stock).first()) {
            prefetch(&bidders.stock, lowest.item.bidder as usize);
            flow.prefetch(lowest.item.edge);
        }
    }
}

impl<S: Steps> Market<'_, S> {
    /// Loads the first holder of each of a batch of offline vertices, with its arcs. `at_type` and
    /// `at_offline` load the caller's own facts of that holder and of its neighbours.
    pub fn prefetch_holders(
        &self,
        batch: impl Iterator<Item = u32> + Clone,
        at_type: impl Fn(usize),
        at_offline: impl Fn(usize),
    ) {
        let Self { problem, online, offline, flow, lots, .. } = self;
        batch.clone().for_each(|u| prefetch(&offline.stock, u as usize));
        let stocks = batch.map(|u| &offline.stock[u as usize]);
        stocks.clone().for_each(|stock| lots.prefetch(stock));
        let held = stocks.filter_map(|stock| Some(lots.of(stock).first()?.item));
        for Lot { bidder, edge } in held.clone() {
            problem.prefetch_span(bidder);
            prefetch(&online.stock, bidder as usize);
            flow.prefetch(edge);
            at_type(bidder as usize);
        }
        held.clone().for_each(|lot| problem.prefetch_arcs(lot.bidder));
        for lot in held {
            problem.of(lot.bidder).take(SHORT).for_each(|arc| at_offline(arc.to as usize));
        }
    }
}
