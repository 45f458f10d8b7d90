//! The smoothed dual over *cells*, each of which is one resource in one slot.
//!
//! An example is served with a chance that grows with its best gain, the weight less the cost, and
//! then spreads over its edges in proportion to exp(gain/T). That is a nested logit, in which more
//! edges of the same gain do not make it likelier to be served. Its edges that are nearly the best
//! are its *nest*, and its *excess* is what it would lose without them.
//!
//! With running sums of the prices a cost is one subtraction, and with their differences a bid is
//! one addition, however long the claim.
//!
//! In a *sweep* every example bids, and then every cell takes a step: see [`super::balance`].

use std::hint::select_unpredictable;
use std::ops::Range;

use hashbrown::HashMap;

use super::balance::{Balance, Bids};
use super::grid::{Grid, Reach};
use super::table::Cell;
use crate::policy::adaptive::demand::Bid;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{
    BLOCK, CACHED, FOR_GOOD, HOPELESS, IN_TIME, MERGED_BIDDERS, MOST_OVERSHOOT, NEST_REACH,
    STEPS_PER_BID, STEPS_PER_CELL, Softness,
};
use crate::support::error::Result;
use crate::support::limits::grow;
use crate::support::prefetch::prefetch;
use crate::support::quick;

#[derive(Clone, Copy)]
struct Edge {
    /// The place of its resource's first cell.
    first: u32,
    /// See [`Market::chance_to_fit`].
    fit: f32,
    weight: f64,
    size: f64,
}

struct Bidder {
    reach: Reach,
    mass: f64,
    /// The part of its mass that comes before the next checkpoint.
    soon: f64,
    edges: Range<usize>,
}

/// What a sweep reads of a cell.
#[derive(Clone, Copy, Default)]
pub(super) struct Level {
    pub price: f64,
    pub temperature: f64,
    /// The prices of the resource's earlier cells, added up.
    sum: f64,
}

impl Level {
    pub fn new(price: f64, temperature: f64) -> Self {
        Self { price, temperature, sum: 0.0 }
    }
}

/// How the prices of one slot have moved. Where resources stand in for each other, a price that
/// rises alone only drives demand to the others, so each takes too short a step.
#[derive(Clone, Copy, Default)]
struct SlotMove {
    /// Sums over its cells: of their slopes, of those times their steps, and of their common falls.
    slope: f64,
    pull: f64,
    common_fall: f64,
    /// How far the prices are from rest, and what the bidders pay.
    moved: f64,
    earnings: f64,
}

impl SlotMove {
    #[inline]
    fn add(&mut self, bids: &Bids, step: f64) {
        let shortfall = bids.fall / bids.common_fall.max(f64::MIN_POSITIVE);
        self.slope += bids.slope();
        self.pull += bids.slope() * step;
        self.common_fall += bids.common_fall;
        self.moved += step.abs() * bids.demand * shortfall.clamp(1.0, 4.0);
        self.earnings += bids.earnings;
    }

    /// Half of what Newton's method would add to the mean step.
    fn further(&self) -> f64 {
        let overshoot = ((self.slope / self.common_fall - 1.0) / 2.0).clamp(0.0, MOST_OVERSHOOT);
        if self.common_fall > 0.0 { overshoot * self.pull / self.slope } else { 0.0 }
    }
}

/// Each resource has a *row* of cells. With several slots it has two spare ones, at which claims to
/// the end can stop.
pub(super) struct Market {
    n_slots: usize,
    row: usize,
    bidders: Vec<Bidder>,
    edges: Vec<Edge>,
    /// Bidders for good, by where their edges are stored, so that equal ones are merged.
    known: HashMap<[usize; 3], u32>,
    pub free: Vec<f64>,
    pub levels: Vec<Level>,
    /// The relative variance of the volume.
    doubt: f64,
    /// The share of the bids that is spread over all resources, since its examples are too few to
    /// say where it will fall.
    pub scattered: f64,
    /// The median size of a request.
    pub usual_size: f64,
}

impl Market {
    /// The cells of each resource, spare ones included.
    pub fn row_length(grid: &Grid) -> usize {
        if grid.is_single_slot() { 1 } else { grid.len() + 2 }
    }

    pub fn new(grid: &Grid, free: Vec<f64>, levels: Vec<Level>, doubt: f64) -> Self {
        let (bidders, edges, known) = Default::default();
        let (n_slots, row) = (grid.len(), Self::row_length(grid));
        let doubt = doubt.min(Self::softness(grid.is_single_slot()).most_doubt);
        Self {
            n_slots,
            row,
            bidders,
            edges,
            known,
            free,
            levels,
            doubt,
            scattered: 0.0,
            usual_size: 1.0,
        }
    }

    pub fn softness(is_single_slot: bool) -> &'static Softness {
        if is_single_slot { &FOR_GOOD } else { &IN_TIME }
    }

    #[inline(always)]
    fn is_single_slot(&self) -> bool {
        self.n_slots == 1
    }

    /// The steps of one sweep.
    pub fn sweep_steps(&self) -> usize {
        STEPS_PER_BID * (self.edges.len() + self.bidders.len()) + STEPS_PER_CELL * self.free.len()
    }

    pub fn add(&mut self, Bid { example, mass, scale }: Bid, reach: Reach) -> Result<()> {
        let row = example.row;
        if self.is_single_slot() && self.known.len() < MERGED_BIDDERS {
            let places =
                [row.neighbors.as_ptr().addr(), example.sizes.as_ptr().addr(), row.neighbors.len()];
            let at = *self.known.entry(places).or_insert(self.bidders.len() as u32) as usize;
            if let Some(known) = self.bidders.get_mut(at).filter(|known| known.reach == reach) {
                known.mass += mass;
                return Ok(());
            }
        }
        grow(&mut self.edges, row.neighbors.len())?;
        let before = self.edges.len();
        for (i, (u, weight)) in row.edges().enumerate() {
            let (first, size) = (u as usize * self.row, example.size(i));
            if self.free.get(first).is_some_and(|&free| size <= free || !self.is_single_slot()) {
                let fit = self.chance_to_fit(size, first, reach) as f32;
                self.edges.push(Edge { first: first as u32, weight: scale * weight, size, fit });
            }
        }
        // Until the period is known, `soon` holds its time.
        self.bidders.push(Bidder {
            reach,
            mass,
            soon: example.at,
            edges: before..self.edges.len(),
        });
        Ok(())
    }

    /// Where claims come and go, one that needs nearly all of a resource's room is mostly kept out by
    /// smaller ones, whatever is decided now. So it counts for less in the price.
    #[inline]
    fn chance_to_fit(&self, size: f64, first: usize, reach: Reach) -> f64 {
        if self.is_single_slot() || size <= self.usual_size {
            return 1.0;
        }
        let room = reach.slots().map(|(s, _)| self.free[first + s]).fold(f64::MAX, f64::min);
        (1.0 - (size - self.usual_size) / room.max(1e-9)).max(0.0)
    }

    /// `share_soon` says of a time what share of the arrivals then comes before the next checkpoint.
    pub fn set_period(&mut self, share_soon: impl Fn(f64) -> f64) {
        self.bidders
            .iter_mut()
            .for_each(|bidder| bidder.soon = bidder.mass * share_soon(bidder.soon));
    }

    /// Moves the prices until they rest, or for at most so many `sweeps`. Returns the cells.
    pub async fn settle(mut self, sweeps: usize, effort: &mut Effort) -> Result<Vec<Cell>> {
        let (len, n_resources) = (self.free.len(), self.free.len() / self.row);
        let (mut bids, mut moves, mut cells) =
            (Vec::<Bids>::new(), Vec::<f64>::new(), Vec::<Cell>::new());
        effort.zero(&mut bids, len).await?;
        effort.zero(&mut moves, len).await?;
        effort.zero(&mut cells, n_resources * self.n_slots).await?;
        let widest = self.bidders.iter().map(|own| own.edges.len()).max().unwrap_or(0);
        let mut gains = vec![0.0; widest];
        (0..n_resources).for_each(|u| self.sum_prices(u));
        for sweep in 1..=sweeps {
            for bidders in self.bidders.chunks(BLOCK / STEPS_PER_BID) {
                if self.is_single_slot() && len > CACHED {
                    self.prefetch(bidders, &bids);
                }
                bidders.iter().for_each(|own| self.bid(own, &mut bids, &mut gains));
                let steps = bidders.iter().map(|own| STEPS_PER_BID * (own.edges.len() + 1));
                effort.spend(steps.sum()).await?;
            }
            if self.scattered > 0.01 && self.is_single_slot() {
                self.scatter(&mut bids);
                effort.spend(STEPS_PER_BID * len).await?;
            }
            let mut slots = vec![SlotMove::default(); self.n_slots];
            for (u, cells) in cells.chunks_mut(self.n_slots).enumerate() {
                let row = u * self.row..(u + 1) * self.row;
                self.step(row.start, &mut bids[row.clone()], &mut moves[row], cells, &mut slots);
                effort.spend(STEPS_PER_CELL * self.row).await?;
            }
            let further = Vec::from_iter(slots.iter().map(SlotMove::further));
            for (u, cells) in cells.chunks_mut(self.n_slots).enumerate() {
                self.move_together(u, &moves[u * self.row..], &further, cells);
            }
            let [moved, earnings] = slots
                .iter()
                .fold([0.0; 2], |sums, own| [sums[0] + own.moved, sums[1] + own.earnings]);
            if sweep > 1 && moved <= Self::softness(self.is_single_slot()).rest * earnings {
                break;
            }
        }
        Ok(cells)
    }

    /// Moves the `cells` of the resource whose row starts at `first`, and clears its `bids`.
    #[inline]
    fn step(
        &self,
        first: usize,
        bids: &mut [Bids],
        moves: &mut [f64],
        cells: &mut [Cell],
        slots: &mut [SlotMove],
    ) {
        for s in 1..bids.len() {
            let earlier = bids[s - 1];
            bids[s].add(&earlier, 1.0);
        }
        // What the sums have lost to rounding is no demand.
        let least = 1e-9 * bids.iter().map(|own| own.demand).fold(1e-3, f64::max);
        let (levels, free) = (&self.levels[first..], &self.free[first..][..self.row]);
        let softness = Self::softness(self.is_single_slot());
        for (s, cell) in cells.iter_mut().enumerate() {
            let (Level { price, temperature, .. }, bids, free) = (levels[s], &bids[s], free[s]);
            if bids.demand < least || bids.excess <= 0.0 {
                (*cell, moves[s]) = (Cell::unwanted(price, temperature, free), 0.0);
                continue;
            }
            *cell = Balance { bids, price, temperature, free, doubt: self.doubt, softness }
                .stepped(&mut moves[s]);
            slots[s].add(bids, moves[s]);
        }
        bids.fill(Bids::default());
    }

    /// Takes each cell of `u` that moved with the others of its slot so much `further`, and makes
    /// the new prices those of the next sweep.
    #[inline]
    fn move_together(&mut self, u: usize, moves: &[f64], further: &[f64], cells: &mut [Cell]) {
        for (s, cell) in cells.iter_mut().enumerate() {
            if further[s] * moves[s] > 0.0 {
                let longest = MOST_OVERSHOOT * moves[s].abs();
                let step = further[s]
                    .max(-longest.min(0.3 * cell.price))
                    .min(longest.min(0.3 * cell.sale));
                (cell.price, cell.ceiling) = (cell.price + step, cell.ceiling + step);
            }
            self.levels[u * self.row + s] = Level::new(cell.price, cell.temperature);
        }
        self.sum_prices(u);
    }

    /// Each free unit gets an equal part of the scattered bids, and more if it is cheap.
    fn scatter(&self, bids: &mut [Bids]) {
        let (mut all, mut paid) = (Bids::default(), 0.0);
        for (own, level) in bids.iter().zip(&self.levels) {
            all.add(own, 1.0);
            paid += own.demand * level.price;
        }
        let per_unit = self.scattered / self.free.iter().sum::<f64>().max(1.0);
        for ((own, level), free) in bids.iter_mut().zip(&self.levels).zip(&self.free) {
            let bargain = (paid - level.price * all.demand) / all.excess.max(f64::MIN_POSITIVE);
            own.add(&{ *own }, -self.scattered);
            own.add(&all, per_unit * free * quick::exp(bargain.clamp(-HOPELESS, 1.1)));
        }
    }

    #[inline]
    fn sum_prices(&mut self, u: usize) {
        let mut sum = 0.0;
        for level in &mut self.levels[u * self.row..][..self.row] {
            level.sum = sum;
            sum += level.price;
        }
    }

    /// The cells that some `bidders` will read and write, where each resource has one.
    fn prefetch(&self, bidders: &[Bidder], bids: &[Bids]) {
        for edge in bidders.iter().flat_map(|own| &self.edges[own.edges.clone()]) {
            prefetch(&self.levels, edge.first as usize);
            prefetch(bids, edge.first as usize);
        }
    }

    /// `gains` is scratch space.
    #[inline]
    fn bid(&self, bidder: &Bidder, bids: &mut [Bids], gains: &mut [f64]) {
        let Bidder { reach, mass, soon, .. } = *bidder;
        let (edges, length) = (&self.edges[bidder.edges.clone()], reach.to - reach.from);
        if edges.is_empty() || length <= 1e-6 {
            return;
        }
        // A place is a slot, and the part of it that is past.
        let [from, to] =
            [reach.from, reach.to].map(|place| (place as usize, place - (place as usize) as f64));
        let sum = |edge: &Edge, (s, part): (usize, f64)| {
            let level = &self.levels[edge.first as usize + s];
            level.sum + part * level.price
        };
        let cost = |edge: &Edge| match self.is_single_slot() {
            true => self.levels[edge.first as usize].price,
            false => sum(edge, to) - sum(edge, from),
        };
        let (mut top, mut best) = (0, f64::NEG_INFINITY);
        let gains = &mut gains[..edges.len()];
        for (i, (edge, kept)) in edges.iter().zip(&mut *gains).enumerate() {
            let gain = edge.weight - edge.size * cost(edge);
            top = select_unpredictable(gain > best, i, top);
            best = if gain > best { gain } else { best };
            *kept = gain;
        }
        let temperature =
            edges[top].weight * self.levels[edges[top].first as usize + from.0].temperature;
        let coldness = 1.0 / temperature;
        if best * coldness < -HOPELESS {
            return;
        }
        let odds = |lag: f64| {
            let lag = lag * coldness;
            quick::exp(if lag > -HOPELESS { lag } else { -HOPELESS })
        };
        // Refusal gains 0. The surplus is about T·ln(1 + exp(best/T)).
        let upset = odds(-best.abs());
        let served = (if best > 0.0 { 1.0 } else { upset }) / (1.0 + upset);
        let surplus = best.max(0.0) + temperature * upset * (1.0 - 0.3 * upset);
        // Without its nest it would fall back on the best edge that is clearly behind, or on refusal.
        let (mut excess, mut all_odds) = (surplus, 0.0);
        for gain in gains.iter_mut() {
            let own = odds(*gain - best);
            let loss = best - *gain + surplus * NEST_REACH * own;
            excess = if loss < excess { loss } else { excess };
            (all_odds, *gain) = (all_odds + own, own);
        }
        let (per_odds, per_slot) = (1.0 / all_odds, 1.0 / length);
        let common_fall = (1.0 - served) * coldness + 0.5 / (best.max(0.0) + 2.0 * temperature);
        for (edge, odds) in edges.iter().zip(&*gains) {
            let part = odds * per_odds;
            let share = served * part;
            if share < 1e-4 {
                continue;
            }
            let (mass, soon) = (mass * f64::from(edge.fit), soon * f64::from(edge.fit));
            let units = share * edge.size;
            let yielding = mass * units * edge.size * length;
            let own = Bids {
                demand: mass * units,
                squares: mass * units * edge.size,
                excess: mass * part * excess * per_slot,
                earnings: mass * share * edge.weight * per_slot,
                fall: yielding * (1.0 - share) * coldness,
                soon: soon * units,
                part: mass * units * part,
                common_fall: yielding * common_fall,
            };
            let first = edge.first as usize;
            if self.is_single_slot() {
                bids[first].add(&own, 1.0);
                continue;
            }
            for ((s, part), sign) in [(from, 1.0), (to, -1.0)] {
                bids[first + s].add(&own, sign * (1.0 - part));
                bids[first + s + 1].add(&own, sign * part);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Row;
    use crate::policy::adaptive::effort::run_to_end;
    use crate::policy::parts::examples::Example;

    /// The least offer that gets one unit, before a Poisson number of offers with the mean `n`, each
    /// uniform on (0, 1).
    fn price_of_one_unit(n: f64) -> Result<f64> {
        let offers = Vec::from_iter((0..200).map(|i| (f64::from(i) + 0.5) / 200.0));
        let (grid, neighbors) = (Grid::new(&[[0.0, f64::INFINITY]], 1), [0; 200]);
        let mut market = Market::new(&grid, vec![1.0], vec![Level::new(0.0, 0.1)], 0.0);
        for (neighbors, weights) in neighbors.chunks(1).zip(offers.chunks(1)) {
            let example = Example::for_good(Row { neighbors, weights }, 0.0);
            let bid = Bid { example, mass: n / 200.0, scale: 1.0 };
            market.add(bid, grid.reach(0.0, f64::INFINITY))?;
        }
        let cell = run_to_end(market.settle(200, &mut Effort::unbroken()))?[0];
        Ok(cell.price.min(cell.sale))
    }

    /// At the price p, the unit's worth V has dV/dn = (1 − p)·((1 + p)/2 − V). The best price is V
    /// itself, which is then n/(n + 2). Ours is near it, and loses little by the difference.
    #[test]
    fn a_single_unit_earns_nearly_what_dynamic_programming_does() -> Result<()> {
        const STEP: f64 = 0.25;
        let mut worth = 0.0;
        for n in (1..=120).map(|i| f64::from(i) * STEP) {
            let price = price_of_one_unit(n - STEP / 2.0)?;
            let sold = 1.0 - libm::exp(-(1.0 - price) * STEP);
            worth += sold * ((1.0 + price) / 2.0 - worth);
            let best = n / (n + 2.0);
            assert!(worth > 0.975 * best && worth <= best, "{n}: {worth}");
            assert!(n < 3.0 || (price / best - 1.0).abs() < 0.15, "{n}: {price}");
        }
        Ok(())
    }
}
