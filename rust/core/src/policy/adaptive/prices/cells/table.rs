//! What a checkpoint leaves: a price for each resource and slot, and how that moves until the next.

use serde::{Deserialize, Serialize};

use super::grid::{Grid, Reach};
use super::packing::Sizes;
use crate::policy::Hold;
use crate::policy::adaptive::demand::Law;
use crate::policy::adaptive::tuning::RETURN_SPAN;
use crate::support::quick;

/// Amounts are for one unit in one slot.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Cell {
    pub price: f64,
    /// The most that the price can reach, and the most that a unit which is kept back can earn.
    pub ceiling: f64,
    pub sale: f64,
    /// What a free unit is expected to earn.
    pub worth: f64,
    /// Of two cells that pay, the one whose future is less certain goes last.
    pub premium: f64,
    /// The units that are expected to be taken before the next checkpoint.
    pub soon: f64,
    /// The free units, and the change in them that divides the odds of the price by e.
    pub free: f64,
    pub width: f64,
    /// How far its bidders spread over edges that are nearly as good, as a share of their weights.
    pub temperature: f64,
}

impl Cell {
    /// One that nobody bids for at this `price`, which then falls.
    pub fn unwanted(price: f64, temperature: f64, free: f64) -> Self {
        let price = 0.6 * price;
        Self { price, ceiling: 1.2 * price, free, width: 1.0, temperature, ..Self::default() }
    }

    /// With `free` units, once this `share` of the demand for soon should have come. The price is
    /// what a unit is worth if it is needed, times the chance of that.
    #[inline(always)]
    fn price_at(&self, free: f64, share: f64) -> f64 {
        if self.price <= 0.0 {
            return 0.0;
        }
        let spare = (free - self.free + share * self.soon) / self.width;
        let against = (self.ceiling - self.price) * quick::exp(spare.clamp(-40.0, 40.0));
        self.ceiling * self.price / (self.price + against)
    }
}

/// A reading of the clock or of the position, and how far it will move until the next checkpoint.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Stretch {
    pub from: f64,
    pub length: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Table {
    pub(super) grid: Grid,
    /// Resource by resource. Those that came later have none.
    pub(super) cells: Vec<Cell>,
    pub(super) time: Stretch,
    pub(super) position: Stretch,
    /// Whether it holds for any time as it does for its own. So it is where no claim tells its end
    /// and no arrival its time.
    pub(super) is_stationary: bool,
    /// For claims that give no end, if those come back.
    pub law: Option<Law>,
    /// What an open claim counts for, since it may be cancelled.
    pub(super) survival: f64,
    /// The units that claims held at its checkpoint, and the mean weight for each unit of those to come.
    pub units_out: f64,
    pub usual_weight: f64,
    /// A claim that pays this much for each unit and each unit of time is never refused.
    pub(super) top_rate: f64,
    pub sizes: Sizes,
}

impl Table {
    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// What is taken off the times of a request that arrives `now`.
    #[inline(always)]
    pub(super) fn lag(&self, now: f64) -> f64 {
        if self.is_stationary { now - self.time.from } else { 0.0 }
    }

    #[inline(always)]
    pub(super) fn cells_of(&self, u: u32) -> &[Cell] {
        let first = u as usize * self.grid.len();
        self.cells.get(first..first + self.grid.len()).unwrap_or_default()
    }

    /// The share of the units with no end that are still out in slot `s`, seen from `now`.
    #[inline(always)]
    pub(super) fn still_out(&self, s: usize, now: f64) -> f64 {
        let Some(law) = self.law.filter(|_| !self.grid.is_single_slot()) else { return 1.0 };
        let [first, last] = self.grid.slots[s];
        let lengths = ((first / 2.0 + last / 2.0 - now) / law.mean).max(0.0);
        (1.0 - lengths / RETURN_SPAN).max(0.0).powi(2)
    }

    /// The slots of a claim. With no end, it has a part of a mean length still to go.
    #[inline]
    fn reach(&self, hold: Hold) -> Reach {
        let guess = |law: Law| (hold.start + law.mean).max(self.time.from + law.mean / 2.0);
        self.grid
            .reach(hold.start, self.law.filter(|_| hold.end.is_infinite()).map_or(hold.end, guess))
    }

    /// Enters a claim in `held`, which is parallel to the cells. Negative units call it off.
    #[inline]
    pub(super) fn enter(&self, hold: Hold, held: &mut [f64]) {
        let first = hold.vertex as usize * self.grid.len();
        if let Some(held) = held.get_mut(first..first + self.grid.len()) {
            for (s, share) in self.reach(hold).slots() {
                held[s] += share * hold.units * self.survival;
            }
        }
    }

    /// What one unit of `u` costs over `reach`, and the least that it may be had for: no cell is
    /// held for more than it will be sold for. `free` gives the units that are free in a slot.
    #[inline]
    pub(super) fn cost(
        &self,
        u: u32,
        reach: Reach,
        free: impl Fn(usize) -> f64,
        now: f64,
        position: f64,
    ) -> (f64, f64) {
        let (cells, mut cost, mut reserve) = (self.cells_of(u), 0.0, 0.0);
        for (s, share) in reach.slots() {
            let Some(cell) = cells.get(s) else { break };
            let passed = if self.time.length > 0.0 {
                let until_slot = self.grid.slots[s][1] - self.time.from;
                (now - self.time.from) / self.time.length.min(until_slot).max(1e-300)
            } else {
                (position - self.position.from) / self.position.length
            };
            let price = cell.price_at(free(s), passed.min(2.0));
            (cost, reserve) =
                (cost + share * (price + cell.premium), reserve + share * price.min(cell.sale));
        }
        (cost, reserve)
    }

    /// The price of `u` for a slot of another grid, as a start for the next checkpoint.
    pub(super) fn price_for(&self, u: u32, reach: Reach) -> f64 {
        reach.slots().filter_map(|(s, share)| Some(share * self.cells_of(u).get(s)?.price)).sum()
    }
}
