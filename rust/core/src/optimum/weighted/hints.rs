//! Cache hints. A bid, like a visit of the proof, is a chain of reads that each wait for the one
//! before. So the chains of a whole batch are walked first, one link at a time.

use super::arcs::{Arc, Arcs};
use super::grid::Steps;
use super::market::{Floor, Market};
use crate::support::prefetch::prefetch;

pub(super) const BATCH: usize = 32;
/// This many vertices stay in the cache without hints.
pub(super) const CACHED: usize = 1 << 13;
/// A longer list is cheap to wait for.
const SHORT: usize = 16;

impl<S: Steps, A: Arcs> Floor<'_, S, A> {
    /// Loads a batch of bidders with their arcs. `at_seller` loads the caller's facts of the ends.
    #[inline(always)]
    pub fn prefetch_bidders(
        &self,
        batch: impl Iterator<Item = u32> + Clone,
        at_seller: impl Fn(usize),
    ) {
        let Self { arcs, bidders, sellers, .. } = self;
        for bidder in batch.clone() {
            arcs.prefetch_span(bidder);
            prefetch(&bidders.dual, bidder as usize);
            prefetch(&bidders.stock, bidder as usize);
        }
        batch.clone().for_each(|bidder| arcs.prefetch_arcs(bidder));
        if sellers.dual.len() > CACHED {
            for bidder in batch {
                arcs.of(bidder).take(SHORT).for_each(|arc| at_seller(arc.to as usize));
            }
        }
    }

    /// Loads the first holder of each seller that `bidder` has an arc to.
    #[inline(always)]
    pub fn prefetch_rivals(
        &self,
        bidder: u32,
        at_seller: impl Fn(usize),
        at_rival: impl Fn(usize),
    ) {
        let Self { arcs, sellers, lots, .. } = self;
        if sellers.dual.len() <= CACHED || arcs.of(bidder).len() > SHORT {
            return;
        }
        for arc in arcs.of(bidder) {
            prefetch(&sellers.stock, arc.to as usize);
            at_seller(arc.to as usize);
        }
        let stocks = arcs.of(bidder).map(|arc| &sellers.stock[arc.to as usize]);
        stocks.clone().for_each(|stock| lots.prefetch(stock));
        for lowest in stocks.filter_map(|stock| lots.of(stock).first()) {
            arcs.prefetch_span(lowest.item.bidder);
            at_rival(lowest.item.bidder as usize);
        }
    }

    /// Loads what the bids of a batch of bidders will probably read.
    pub fn prefetch_bids(&self, batch: impl Iterator<Item = u32> + Clone) {
        let Self { arcs, grid, bidders, sellers, flow, lots, .. } = self;
        self.prefetch_bidders(batch.clone(), |seller| prefetch(&sellers.dual, seller));
        if sellers.dual.len() <= CACHED {
            return;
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
    /// Loads the first holder of each of a batch of offline vertices, with its arcs. `at_node` loads
    /// the caller's facts of that holder and of its neighbours, which are numbered after the types.
    pub fn prefetch_holders(
        &self,
        batch: impl Iterator<Item = u32> + Clone,
        at_node: impl Fn(usize),
    ) {
        let Self { problem, offline, lots, .. } = self;
        batch.clone().for_each(|u| prefetch(&offline.stock, u as usize));
        let stocks = batch.map(|u| &offline.stock[u as usize]);
        stocks.clone().for_each(|stock| lots.prefetch(stock));
        let holders = stocks.filter_map(|stock| Some(lots.of(stock).first()?.item.bidder));
        for t in holders.clone() {
            problem.prefetch_span(t);
            at_node(t as usize);
        }
        holders.clone().for_each(|t| problem.prefetch_arcs(t));
        for t in holders {
            problem
                .of(t)
                .take(SHORT)
                .for_each(|arc| at_node(problem.types.len() + arc.to as usize));
        }
    }
}
