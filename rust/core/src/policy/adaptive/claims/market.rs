//! The smoothed dual over *cells*, each of which is one resource in one slot.
//!
//! An example spreads over its edges, and over refusal, in proportion to exp((weight − cost)/T).
//! Its *excess* on an edge is what it would lose without it. With running sums of the prices a cost
//! is one subtraction, and with their differences a bid is one addition, however long the claim.
//!
//! Demand is a matter of chance, so a cell's price does not jump from nothing when its demand
//! reaches its free units. It is the mean excess times exp(overload/spread): about what the last
//! unit would displace, times the odds that it is needed, as in a loss network (Kelly 1988).

use std::hint::select_unpredictable;

use hashbrown::HashMap;

use super::future::Bid;
use super::grid::{Grid, Reach};
use super::table::Cell;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{
    BLOCK, FOR_GOOD, HOPELESS, IN_TIME, MOMENTUM, STEPS_PER_BID, STEPS_PER_CELL, Softness,
};
use crate::support::error::Result;
use crate::support::limits::grow;
use crate::support::quick;

#[derive(Clone, Copy)]
struct Edge {
    /// Of its resource's first cell.
    first: u32,
    weight: f64,
    size: f64,
}

struct Bidder {
    reach: Reach,
    mass: f64,
    at: f64,
    temperature: f64,
    edges: std::ops::Range<usize>,
}

/// Sums over the bids for a cell: of their units, of the squares of those, of their excess for each
/// slot, and of how fast their units fall if all prices rise alike.
type Bids = [f64; 4];

/// Each resource has a *row* of cells, and two spare ones, at which claims to the end can stop.
pub(super) struct Market {
    row: usize,
    bidders: Vec<Bidder>,
    edges: Vec<Edge>,
    /// Bidders for good, by where their edges are stored, so that equal ones are merged.
    known: HashMap<[usize; 3], u32>,
    pub free: Vec<f64>,
    pub prices: Vec<f64>,
    softness: &'static Softness,
    /// The relative variance of the volume.
    doubt: f64,
    /// Of the bidders before a time, this share comes before the next checkpoint.
    pub soon: (f64, f64),
}

#[inline(always)]
fn add<const N: usize>(changes: &mut [[f64; N]], (at, part): (usize, f64), amounts: [f64; N]) {
    let [here, next] = &mut changes[at..at + 2] else { return };
    for i in 0..N {
        here[i] += (1.0 - part) * amounts[i];
        next[i] += part * amounts[i];
    }
}

fn sum_up<const N: usize>(row: &mut [[f64; N]]) {
    for s in 1..row.len() {
        row[s] = std::array::from_fn(|i| row[s][i] + row[s - 1][i]);
    }
}

impl Market {
    pub fn new(grid: &Grid, free: Vec<f64>, prices: Vec<f64>, doubt: f64) -> Self {
        let (bidders, edges, known) = Default::default();
        let softness = if grid.len() > 1 { &IN_TIME } else { &FOR_GOOD };
        let doubt = doubt.min(softness.doubt);
        Self {
            row: grid.len() + 2,
            bidders,
            edges,
            known,
            free,
            prices,
            softness,
            doubt,
            soon: (0.0, 0.0),
        }
    }

    pub fn bulk(&self) -> usize {
        self.edges.len() + self.bidders.len() + self.free.len() * STEPS_PER_CELL / STEPS_PER_BID
    }

    pub fn add(&mut self, Bid { example, mass, scale }: Bid, reach: Reach) -> Result<()> {
        if self.row == 3 {
            let places = [
                example.row.neighbors.as_ptr().addr(),
                example.sizes.as_ptr().addr(),
                example.row.neighbors.len(),
            ];
            let at = *self.known.entry(places).or_insert(self.bidders.len() as u32) as usize;
            if let Some(known) = self.bidders.get_mut(at).filter(|known| known.reach == reach) {
                known.mass += mass;
                return Ok(());
            }
        }
        grow(&mut self.edges, example.row.neighbors.len())?;
        let (before, mut heaviest) = (self.edges.len(), 0.0f64);
        for (i, (u, weight)) in example.row.edges().enumerate() {
            let (first, size) = (u as usize * self.row, example.size(i));
            if self.row > 3 || self.free.get(first).is_some_and(|&free| size <= free) {
                self.edges.push(Edge { first: first as u32, weight: scale * weight, size });
                heaviest = heaviest.max(scale * weight);
            }
        }
        let (temperature, edges) = (self.softness.temperature * heaviest, before..self.edges.len());
        self.bidders.push(Bidder { reach, mass, at: example.at, temperature, edges });
        Ok(())
    }

    /// Moves the prices for so many sweeps, and returns the cells that they leave.
    pub async fn settle(mut self, sweeps: usize, effort: &mut Effort) -> Result<Vec<Cell>> {
        let len = self.free.len();
        let (mut sums, mut bids, mut sales, mut moves) = (vec![], vec![], vec![], vec![]);
        effort.zero(&mut sums, len).await?;
        effort.zero(&mut moves, len).await?;
        let widest = self.bidders.iter().map(|own| own.edges.len()).max().unwrap_or(0);
        let (mut cells, mut gains) = (Vec::new(), vec![0.0; widest]);
        for sweep in 1..=sweeps {
            effort.zero(&mut bids, len).await?;
            effort.zero(&mut sales, if sweep == sweeps { len } else { 0 }).await?;
            let sum = |c: usize| {
                sums[c] =
                    if c.is_multiple_of(self.row) { 0.0 } else { sums[c - 1] + self.prices[c - 1] };
            };
            effort.each_index(len, sum).await?;
            for bidders in self.bidders.chunks(BLOCK / STEPS_PER_BID) {
                bidders
                    .iter()
                    .for_each(|own| self.bid(own, &sums, &mut bids, &mut sales, &mut gains));
                effort
                    .spend(bidders.iter().map(|own| STEPS_PER_BID * (own.edges.len() + 1)).sum())
                    .await?;
            }
            for first in (0..len).step_by(self.row) {
                let row = first..first + self.row;
                sum_up(&mut bids[row.clone()]);
                sales.get_mut(row.clone()).map(sum_up);
                // What the sums have lost to rounding is no demand.
                let least = 1e-9 * bids[row.clone()].iter().map(|own| own[0]).fold(1e-3, f64::max);
                let units = self.free[row.clone()].iter().copied().fold(1.0, f64::max);
                for c in first..row.end - 2 {
                    let cell = self.settled(c, bids[c], least, &mut moves[c]);
                    self.prices[c] = cell.price;
                    if let Some(&[soon, earnings]) = sales.get(c) {
                        let busy = self.busy_share(units, bids[c][1] / cell.demand);
                        cells.push(Cell {
                            soon: soon.max(0.0),
                            sale: busy * earnings.max(0.0) / cell.demand,
                            ..cell
                        });
                    }
                }
                effort.spend(STEPS_PER_CELL * self.row).await?;
            }
        }
        Ok(cells)
    }

    /// Of its time, for a unit that is kept back. It waits for its next claim, and the longer the
    /// fewer claims of this `size` its resource's `units` hold at once.
    fn busy_share(&self, units: f64, size: f64) -> f64 {
        if self.row > 3 { units / (units + size.max(1.0)) } else { 1.0 }
    }

    /// `sales` is empty but in the last sweep, and `gains` is scratch space.
    #[inline]
    fn bid(
        &self,
        bidder: &Bidder,
        sums: &[f64],
        bids: &mut [Bids],
        sales: &mut [[f64; 2]],
        gains: &mut [f64],
    ) {
        let Bidder { reach, mass, temperature, .. } = *bidder;
        let (edges, length) = (&self.edges[bidder.edges.clone()], reach.to - reach.from);
        if edges.is_empty() || length <= 0.0 {
            return;
        }
        let [from, to] =
            [reach.from, reach.to].map(|place| (place as usize, place - (place as usize) as f64));
        let at = |edge: &Edge, (s, part): (usize, f64)| (edge.first as usize + s, part);
        let sum = |(c, part): (usize, f64)| sums[c] + part * self.prices[c];
        // Refusal gains 0.
        let (mut top, mut best, mut second) = (usize::MAX, 0.0, 0.0);
        let gains = &mut gains[..edges.len()];
        for (i, (edge, kept)) in edges.iter().zip(&mut *gains).enumerate() {
            let gain = edge.weight - edge.size * (sum(at(edge, to)) - sum(at(edge, from)));
            let lesser = if gain < best { gain } else { best };
            second = if lesser > second { lesser } else { second };
            top = select_unpredictable(gain > best, i, top);
            best = if gain > best { gain } else { best };
            *kept = gain;
        }
        let coldness = 1.0 / temperature;
        let exp = |gain: f64| {
            let lag = (gain - best) * coldness;
            quick::exp(if lag > -HOPELESS { lag } else { -HOPELESS })
        };
        let mut all_odds = exp(0.0);
        for gain in &mut *gains {
            *gain = exp(*gain);
            all_odds += *gain;
        }
        let (odds, per_odds) = (&*gains, 1.0 / all_odds);
        let per_slot = 1.0 / length;
        for (i, (edge, odds)) in edges.iter().zip(odds.iter()).enumerate() {
            let share = odds * per_odds;
            if share < 1e-4 {
                continue;
            }
            // About −T·ln(1 − share).
            let mut excess = temperature * share * (1.0 + 0.7 * share);
            if i == top {
                excess = excess.max(best - second);
            }
            let units = share * edge.size;
            let fall = units * edge.size * (1.0 - share) * length * coldness;
            let amounts = [units, units * edge.size, excess * per_slot, fall].map(|x| mass * x);
            add(bids, at(edge, from), amounts);
            add(bids, at(edge, to), amounts.map(|x| -x));
            if !sales.is_empty() {
                let soon = if bidder.at < self.soon.0 { self.soon.1 * mass } else { 0.0 };
                let amounts = [soon * units, mass * share * edge.weight * per_slot];
                add(sales, at(edge, from), amounts);
                add(sales, at(edge, to), amounts.map(|x| -x));
            }
        }
    }

    /// The cell `c` at its next price, if its demand falls in a line as that rises.
    #[inline]
    fn settled(
        &self,
        c: usize,
        [demand, squares, excess, fall]: Bids,
        least: f64,
        moved: &mut f64,
    ) -> Cell {
        let (price, free) = (self.prices[c], self.free[c]);
        if demand < least || excess <= 0.0 {
            *moved = 0.0;
            return Cell {
                price: 0.6 * price,
                excess: 0.1 * price,
                demand: least,
                width: 1.0,
                ..Cell::default()
            };
        }
        let (excess, size) = (excess / demand, (squares / demand).max(1.0));
        let (Softness { spread, odds, .. }, doubt) = (self.softness, self.doubt * demand * demand);
        let spread = spread * (size * (demand + 0.3 * size) + doubt).sqrt();
        // Bids that are far from a tie still give way once the price has risen by their excess.
        let fall = fall.max(0.0) + 0.5 * demand / excess;
        let level = (demand - free + size / 2.0 + fall * price) / spread
            + quick::ln(odds * fall * excess / spread);
        let step = omega(level) * spread / fall - price;
        let step = step + if step * *moved > 0.0 { MOMENTUM * *moved } else { 0.0 };
        let most = excess.max(0.15 * price);
        *moved = step.max(-most.min(price)).min(most);
        // Between checkpoints, demand gives way to a higher price too.
        let width = spread + 0.25 * fall * price * excess / (price + excess);
        Cell {
            price: price + *moved,
            excess,
            demand,
            slack: free - demand,
            width,
            ..Cell::default()
        }
    }
}

/// Wright's function: the x with x + ln x = z. Winitzki's guess, and one of Newton's steps.
#[inline]
fn omega(z: f64) -> f64 {
    if z < -8.0 {
        return quick::exp(z.max(-700.0));
    }
    let soft = if z > 16.0 { z } else { quick::ln(1.0 + quick::exp(z)) };
    let guess = soft * (1.0 - quick::ln(1.0 + soft) / (2.0 + soft));
    guess * (1.0 + (z - guess - quick::ln(guess)) / (1.0 + guess))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn omega_solves_its_equation() {
        for z in [-30.0, -8.0, -1.0, 0.0, 2.5, 17.0, 1e9] {
            assert!((omega(z) + libm::log(omega(z)) - z).abs() < 1e-3, "{z}");
        }
    }
}
