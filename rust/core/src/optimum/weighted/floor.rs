//! The market with one side as its bidders, and cache hints for it.
//!
//! A bid, like a visit of the proof, is a chain of reads that each wait for the one before. So the
//! chains of a whole batch are walked first, one link at a time.

use super::arcs::{Arc, Arcs};
use super::flow::Flow;
use super::grid::{Grid, Steps};
use super::lots::Lots;
use super::side::Side;
use crate::support::prefetch::prefetch;

pub(super) const BATCH: usize = 32;
/// This many vertices stay in the cache without hints.
pub(super) const CACHED: usize = 1 << 13;
/// A longer list is cheap to wait for.
pub(super) const SHORT: usize = 16;

pub(super) struct Floor<'a, S, A> {
    pub arcs: &'a A,
    pub weights: &'a [f64],
    pub grid: Grid,
    pub bidders: &'a mut Side<S>,
    pub sellers: &'a mut Side<S>,
    pub flow: &'a mut Flow,
    pub lots: &'a mut Lots<S>,
}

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
