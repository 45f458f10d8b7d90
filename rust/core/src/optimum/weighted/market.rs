//! A matching with duals that nearly prove it optimal, and the rounds that bring them nearer.
//!
//! An edge's *gain* is its weight less the duals of both ends. The market is within a slack if
//! - no edge that could carry more gains more than the slack,
//! - no edge that carries something has a negative gain, and
//! - a vertex with free units has a dual of 0.

use super::Problem;
use super::arcs::{Arc, Arcs, Transposed, offline_degrees};
use super::auction::{Auction, Precision};
use super::floor::Floor;
use super::flow::Flow;
use super::grid::{Grid, Steps, TOP_BITS};
use super::lots::{Lot, Lots};
use super::shortlist::Shortlist;
use super::side::Side;
use crate::optimum::Matching;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::grow;

/// The first and the greatest step of the opening auction, as powers of two.
const FIRST_STEP: i32 = TOP_BITS - 26;
const COARSEST_STEP: i32 = TOP_BITS - 5;
/// In steps of a round: the slack of the round before, if its step was four times as long.
const OVERSHOOT: u32 = 24;

pub(super) struct Market<'a, S> {
    pub problem: Problem<'a>,
    pub grid: Grid,
    pub online: Side<S>,
    pub offline: Side<S>,
    pub flow: Flow,
    /// Those of the side that sold last.
    pub lots: Lots<S>,
    /// Built when it is first needed.
    transposed: Option<Transposed>,
}

impl<'a, S: Steps> Market<'a, S> {
    pub fn new(problem: Problem<'a>, grid: Grid) -> Result<Self> {
        let degrees = problem.types.iter().map(<[u32]>::len);
        let online = Side::new(problem.counts.iter().copied().zip(degrees))?;
        let offline = if problem.capacity.is_single() {
            Side::new(problem.capacity.iter().map(|units| (units, usize::MAX)))?
        } else {
            let degrees = offline_degrees(problem)?.into_iter().map(|degree| degree as usize);
            Side::new(problem.capacity.iter().zip(degrees))?
        };
        let (flow, lots) =
            (Flow::new(problem)?, Lots::new(online.most_lots.max(offline.most_lots))?);
        Ok(Self { problem, grid, online, offline, flow, lots, transposed: None })
    }

    pub fn exact(self) -> Result<Market<'a, i128>> {
        let Self { problem, grid, online, offline, flow, lots, transposed } = self;
        drop(lots);
        let (online, offline) = (online.exact()?, offline.exact()?);
        let lots = Lots::new(online.most_lots.max(offline.most_lots))?;
        Ok(Market { problem, grid, online, offline, flow, lots, transposed })
    }

    pub fn n_vertices(&self) -> usize {
        self.online.dual.len() + self.offline.dual.len()
    }

    /// Takes on a matching, in an empty market.
    pub fn adopt(&mut self, matching: &Matching) -> Result<()> {
        let (types, mut pace) = (self.problem.types, Pace::default());
        for t in 0..types.len() as u32 {
            for (u, amount) in matching.of_type(t) {
                let edge = types.span(t).start + types.get(t).partition_point(|&other| other < u);
                self.flow.set(edge as u32, amount);
                self.online.stock[t as usize].free -= amount;
                self.offline.stock[u as usize].free -= amount;
                pace.step(1)?;
            }
        }
        Ok(())
    }

    /// The first round, from prices of 0. A fine step often serves, and leaves little to refine;
    /// it grows whenever the bidders stall. Returns the last one, as a power of two.
    pub fn open(&mut self) -> Result<i32> {
        self.online
            .dual
            .iter_mut()
            .for_each(|dual| *dual = dual.at_least(S::power_of_two(TOP_BITS)));
        let patience = self.n_vertices() / 8 + 64;
        let mut auction = Auction::new(self.online_floor()?)?;
        let mut bits = FIRST_STEP;
        while let before @ 1.. = auction.n_waiting() {
            let step = S::power_of_two(bits);
            auction.run(Precision { step, slack: step.times(4) }, patience.max(2 * before))?;
            if auction.n_waiting() > before - before.div_ceil(16) {
                bits = (bits + 3).min(COARSEST_STEP);
            }
        }
        Ok(bits)
    }

    /// Brings the market within a slack of six steps, and returns the number of bids. The types
    /// bid first. Then offline vertices that are left with a price and free units bid for types,
    /// which unsettles no type.
    pub fn refine(&mut self, step: S) -> Result<usize> {
        self.lower_prices(step.times(OVERSHOOT));
        self.release(step.times(2))?;
        let mut n_bids = 0;
        if self.online.unsettled().next().is_some() {
            let precision = Precision { step, slack: step.times(4) };
            n_bids += Auction::new(self.online_floor()?)?.run(precision, usize::MAX)?;
        }
        if self.offline.unsettled().next().is_some() {
            let precision = Precision { step, slack: step.times(6) };
            n_bids += Auction::new(self.offline_floor()?)?.run(precision, usize::MAX)?;
            // Prices have fallen, and the types' duals are about to.
            for side in [&mut self.online, &mut self.offline] {
                side.shortlists.values_mut().for_each(Shortlist::forget);
            }
        }
        Ok(n_bids)
    }

    /// The types as bidders.
    pub fn online_floor(&mut self) -> Result<Floor<'_, S, Problem<'a>>> {
        let Self { problem, grid, online, offline, flow, lots, .. } = self;
        offline.stock.iter_mut().for_each(|stock| stock.n_lots = 0);
        flow.for_each_pair(*problem, |t, arc| {
            let bid = S::of(arc.weight, *grid) - online.dual[t as usize];
            lots.push(&mut offline.stock[arc.to as usize], bid, Lot { bidder: t, edge: arc.edge });
        })?;
        let (arcs, weights, grid) = (&*problem, problem.weights, *grid);
        Ok(Floor { arcs, weights, grid, bidders: online, sellers: offline, flow, lots })
    }

    /// The offline vertices as bidders.
    pub fn offline_floor(&mut self) -> Result<Floor<'_, S, Transposed>> {
        let Self { problem, grid, online, offline, flow, lots, transposed } = self;
        online.stock.iter_mut().for_each(|stock| stock.n_lots = 0);
        flow.for_each_pair(*problem, |t, arc| {
            let lot = Lot { bidder: arc.to, edge: arc.edge };
            lots.push(&mut online.stock[t as usize], offline.profit(arc, *grid), lot);
        })?;
        let arcs = match transposed {
            Some(transposed) => transposed,
            None => transposed.insert(Transposed::new(*problem)?),
        };
        let (weights, grid) = (problem.weights, *grid);
        Ok(Floor { arcs, weights, grid, bidders: offline, sellers: online, flow, lots })
    }

    /// Takes back what the last round has overshot. Else the types would leave many offline vertices
    /// with too high a price, whose bids would then have to bring down all prices step by step.
    fn lower_prices(&mut self, cut: S) {
        for (stock, price) in self.offline.stock.iter().zip(&mut self.offline.dual) {
            if stock.units > 0 {
                *price = (*price - cut).at_least(S::ZERO);
            }
        }
        self.online.shortlists.values_mut().for_each(Shortlist::forget);
    }

    /// Sets each type's dual from the prices, and frees what it holds if it could gain more than
    /// `slack` elsewhere.
    fn release(&mut self, slack: S) -> Result<()> {
        let Self { problem, grid, online, offline, flow, .. } = self;
        let (mut pace, mut held) = (Pace::default(), Vec::new());
        for ((stock, dual), t) in online.stock.iter_mut().zip(&mut online.dual).zip(0..) {
            if stock.units == 0 {
                continue;
            }
            // Edges that can carry no more are priced out while the others are read.
            for arc in flow.used(problem.types.span(t)).map(|edge| problem.arc(edge)) {
                grow(&mut held, 1)?;
                held.push((arc, offline.dual[arc.to as usize]));
                if flow.get(arc.edge) == stock.units || offline.is_full(arc, flow) {
                    offline.dual[arc.to as usize] = S::PROHIBITIVE;
                }
            }
            let profits = problem.of(t).map(|arc: Arc| offline.profit(arc, *grid));
            let best = profits.fold(S::ZERO, |best, profit| profit.at_least(best));
            *dual = if best > slack { best } else { S::ZERO };
            for (arc, price) in held.drain(..) {
                offline.dual[arc.to as usize] = price;
                let profit = offline.profit(arc, *grid);
                if profit >= (best - slack).at_least(S::ZERO) {
                    *dual = dual.at_most(profit);
                    continue;
                }
                if let Some(list) = online.shortlists.get_mut(&t)
                    && offline.is_full(arc, flow)
                {
                    list.put_back(arc, profit)?;
                }
                stock.free += flow.get(arc.edge);
                offline.stock[arc.to as usize].free += flow.get(arc.edge);
                flow.set(arc.edge, 0);
            }
            pace.step(problem.of(t).len())?;
        }
        Ok(())
    }
}
