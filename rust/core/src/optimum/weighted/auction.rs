//! One side bids for the units of the other until each bidder is served or has nothing to gain.
//!
//! This is push-relabel: bidders' duals only fall, and sellers' only rise. Each moves by at least a
//! step or not at all, so the edges that are open to a push form no cycle, and the number of bids
//! has a bound that does not depend on the amounts.

use std::collections::VecDeque;

use super::arcs::{Arc, Arcs};
use super::floor::{BATCH, CACHED, Floor};
use super::grid::Steps;
use super::heap;
use super::lots::Lot;
use super::shortlist::{Choice, Shortlist};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{grow, room_for};

/// From this degree on, a bidder keeps a shortlist.
const LONG: usize = 128;

/// How exactly an auction works.
#[derive(Clone, Copy)]
pub(super) struct Precision<S> {
    /// The least move of a dual.
    pub step: S,
    /// The most that an edge may gain. At the start, none may be within two steps of that.
    pub slack: S,
}

pub(super) struct Auction<'a, S, A> {
    floor: Floor<'a, S, A>,
    waiting: VecDeque<u32>,
    /// Scratch space for filling a shortlist.
    profits: Vec<S>,
    pace: Pace,
}

impl<'a, S: Steps, A: Arcs> Auction<'a, S, A> {
    pub fn new(floor: Floor<'a, S, A>) -> Result<Self> {
        room_for(4 * floor.bidders.dual.len() as u64)?;
        let mut waiting = VecDeque::with_capacity(floor.bidders.dual.len());
        waiting.extend(floor.bidders.unsettled());
        // A price below the lowest bid would only draw bids that fail.
        for (stock, price) in floor.sellers.stock.iter().zip(&mut floor.sellers.dual) {
            if let Some(lowest) = floor.lots.of(stock).first().filter(|_| stock.free == 0) {
                *price = price.at_least(lowest.key);
            }
        }
        Ok(Self { floor, waiting, profits: Vec::new(), pace: Pace::default() })
    }

    pub fn n_waiting(&self) -> usize {
        self.waiting.len()
    }

    /// Takes bids until none comes, or `most` have. Returns their number.
    pub fn run(&mut self, precision: Precision<S>, most: usize) -> Result<usize> {
        for n_bids in 0..most {
            let Some(&bidder) = self.waiting.front() else { return Ok(n_bids) };
            if n_bids % BATCH == 0 && self.floor.bidders.dual.len() > CACHED {
                self.floor.prefetch_bids(self.waiting.iter().copied().take(BATCH));
            }
            let degree = self.floor.arcs.of(bidder).len();
            let choice = if self.floor.bidders.dual[bidder as usize] == S::ZERO {
                None
            } else if degree < LONG {
                self.choose_from_few(bidder)
            } else {
                self.choose_from_many(bidder, precision)?
            };
            if let Some(choice) = choice {
                self.bid(bidder, choice, precision)?;
            } else {
                self.floor.bidders.dual[bidder as usize] = S::ZERO;
                self.waiting.pop_front();
            }
            self.pace.step(degree.min(LONG))?;
        }
        Ok(most)
    }

    /// In a short list no branch on the profits could be predicted, so there is none.
    #[inline(always)]
    fn choose_from_few(&self, bidder: u32) -> Option<Choice<S>> {
        let floor = &self.floor;
        let stock = floor.bidders.stock[bidder as usize];
        let (mut best, mut second, mut chosen) = (S::ZERO, S::ZERO, 0);
        for (n, arc) in floor.arcs.of(bidder).enumerate() {
            if stock.free == stock.units || !floor.sellers.is_full(arc, floor.flow) {
                let profit = floor.sellers.profit(arc, floor.grid);
                chosen = std::hint::select_unpredictable(profit > best, n, chosen);
                second = best.at_most(profit).at_least(second);
                best = profit.at_least(best);
            }
        }
        (best > S::ZERO).then(|| Choice { arc: floor.arcs.nth(bidder, chosen), best, second })
    }

    #[inline(never)]
    fn choose_from_many(
        &mut self,
        bidder: u32,
        precision: Precision<S>,
    ) -> Result<Option<Choice<S>>> {
        let Floor { arcs, grid, bidders, sellers, flow, .. } = &mut self.floor;
        let (free, dual) = (bidders.stock[bidder as usize].free, bidders.dual[bidder as usize]);
        let (grid, sellers, degree) = (*grid, &**sellers, arcs.of(bidder).len());
        let profit = |arc: Arc| sellers.profit(arc, grid);
        let list = bidders.shortlists.entry(bidder).or_insert_with(|| Shortlist::new(degree));
        if !list.pays() {
            self.pace.step(degree)?;
            return Ok(Choice::among(arcs.of(bidder), profit, |arc| sellers.is_full(arc, flow)));
        }
        // An arc that gains this much will do, even if another gains more.
        if !list.suffices(dual + precision.slack - precision.step, profit) {
            self.pace.step(degree)?;
            self.profits.clear();
            grow(&mut self.profits, degree)?;
            self.profits.extend(arcs.of(bidder).map(profit));
            if free < bidders.stock[bidder as usize].units {
                for (profit, arc) in self.profits.iter_mut().zip(arcs.of(bidder)) {
                    // Only an arc that pays the dual can carry anything.
                    if *profit >= dual - precision.step && sellers.is_full(arc, flow) {
                        *profit = S::ZERO;
                    }
                }
            }
            list.fill(&mut self.profits, |n| arcs.nth(bidder, n))?;
        }
        let choice = list.take(profit);
        if let Some(Choice { arc, .. }) = choice
            && flow.get(arc.edge) + free < sellers.stock[arc.to as usize].units
        {
            list.put_back(arc, profit(arc))?;
        }
        Ok(choice)
    }

    /// Takes as much of the chosen arc as the bidder needs and the seller has in all.
    #[inline(always)]
    fn bid(&mut self, bidder: u32, choice: Choice<S>, precision: Precision<S>) -> Result<()> {
        let Floor { grid, bidders, sellers, lots, flow, .. } = &mut self.floor;
        let Choice { arc, best, second } = choice;
        let stock = &mut bidders.stock[bidder as usize];
        let seller = &mut sellers.stock[arc.to as usize];
        let held = flow.get(arc.edge);
        let amount = stock.free.min(seller.units - held);

        let mut lowered = best - precision.slack;
        if held + amount == seller.units.min(stock.units) {
            lowered = lowered.at_most(second);
        }
        let dual = &mut bidders.dual[bidder as usize];
        if lowered <= (*dual - precision.step).at_least(S::ZERO) {
            *dual = lowered.at_least(S::ZERO);
        }

        stock.free -= amount;
        if stock.free == 0 {
            self.waiting.pop_front();
        }
        flow.set(arc.edge, held + amount);
        if held == 0 {
            lots.push(seller, S::of(arc.weight, *grid) - *dual, Lot { bidder, edge: arc.edge });
        }
        if amount < seller.free {
            seller.free -= amount;
            return Ok(());
        }
        let short = amount - std::mem::take(&mut seller.free);
        self.take_back(arc.to, short, precision.step)
    }

    /// Takes `short` units back from the lowest bids, and raises the price to the lowest left.
    #[inline(always)]
    fn take_back(&mut self, seller: u32, mut short: u64, step: S) -> Result<()> {
        let Floor { weights, grid, bidders, sellers, lots, flow, .. } = &mut self.floor;
        let stock = &mut sellers.stock[seller as usize];
        let price = &mut sellers.dual[seller as usize];
        while let Some(lowest) = heap::least(lots.of_mut(stock), |lot| {
            let Lot { bidder, edge } = lot.item;
            match bidders.stock[bidder as usize].units {
                // It has had nothing to bid with since.
                1 => lot.key,
                _ => S::of(weights[edge as usize], *grid) - bidders.dual[bidder as usize],
            }
        }) {
            if lowest.key >= *price + step {
                *price = lowest.key;
            }
            if short == 0 {
                break;
            }
            let Lot { bidder, edge } = lowest.item;
            let (held, free) = (flow.get(edge), &mut bidders.stock[bidder as usize].free);
            let taken = short.min(held);
            if *free == 0 {
                self.waiting.push_back(bidder);
            }
            *free += taken;
            short -= taken;
            flow.set(edge, held - taken);
            if taken == held {
                lots.remove(stock, 0);
            }
            if held == stock.units
                && let Some(list) = bidders.shortlists.get_mut(&bidder)
            {
                let weight = weights[edge as usize];
                list.put_back(Arc { weight, to: seller, edge }, S::of(weight, *grid) - *price)?;
            }
        }
        Ok(())
    }
}
