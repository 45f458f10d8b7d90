//! What a checkpoint leaves: a price for each resource and slot, and how that moves until the next.

use super::grid::{Grid, Reach};
use super::lengths::Line;
use crate::policy::Hold;
use crate::record::Record;
use crate::support::error::Result;
use crate::support::quick;

/// Amounts are for one unit in one slot.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub price: f64,
    /// What its bidders would lose without it, and what it can earn from them.
    pub excess: f64,
    pub sale: f64,
    /// The units that are still expected to be taken, and those of them before the next checkpoint.
    pub demand: f64,
    pub soon: f64,
    /// The free units less that demand, and the change in that which multiplies the odds by e.
    pub slack: f64,
    pub width: f64,
}

impl Cell {
    /// With `free` units, once this `share` of the demand for soon should have come. The price is
    /// what a unit is worth if it is needed, times the chance of that.
    #[inline(always)]
    fn price_at(&self, free: f64, share: f64) -> f64 {
        if self.price <= 0.0 {
            return 0.0;
        }
        let demand = (self.demand - share * self.soon).max(0.0);

        let spare = (free - demand - self.slack) / self.width;
        let against = self.excess * quick::exp(spare.clamp(-40.0, 40.0));
        (self.price + self.excess) * self.price / (self.price + against)
    }
}

#[derive(Default)]
pub(super) struct Table {
    pub grid: Grid,
    /// Resource by resource. Those that came later have none.
    pub cells: Vec<Cell>,
    /// The clock and the position at its checkpoint, and how far each will move until the next.
    pub now: (f64, f64),
    pub position: (f64, f64),
    /// As in [`super::evidence::Moment`].
    pub length: f64,
    pub line: Line,
    pub standing: f64,
}

impl Table {
    #[inline(always)]
    fn cells_of(&self, u: u32) -> Option<std::ops::Range<usize>> {
        let first = u as usize * self.grid.len();
        (first < self.cells.len()).then_some(first..first + self.grid.len())
    }

    /// The share of the units with no end that are still out in slot `s`, seen from `now`.
    #[inline(always)]
    pub fn still_out(&self, s: usize, now: f64) -> f64 {
        if self.length == f64::MAX {
            return 1.0;
        }
        let [first, last] = self.grid.slots[s];
        (1.0 - (first / 2.0 + last / 2.0 - now) / self.length).clamp(0.0, 1.0)
    }

    /// The slots of a claim. With no end, it has a part of a mean length still to go.
    #[inline]
    pub fn reach(&self, hold: Hold) -> Reach {
        let guess = || (hold.start + self.length).max(self.now.0 + self.length / 2.0);
        let is_known = hold.end.is_finite() || self.length == f64::MAX;
        self.grid.reach(hold.start, if is_known { hold.end } else { guess() })
    }

    /// Enters a claim in `held`, which is parallel to the cells. Negative units call it off.
    #[inline]
    pub fn enter(&self, hold: Hold, held: &mut [f64]) {
        let first = hold.vertex as usize * self.grid.len();
        if let Some(held) = held.get_mut(first..first + self.grid.len()) {
            self.reach(hold)
                .slots()
                .for_each(|(s, share)| held[s] += share * hold.units * self.standing);
        }
    }

    /// What one unit of `u` costs over `reach`, and the least that it may be had for: no cell is
    /// held for more than it will be sold for. It has `units` in a slot, and `out` of them have no end.
    #[inline]
    pub fn cost(
        &self,
        u: u32,
        reach: Reach,
        (units, out): (impl Fn([f64; 2]) -> f64, f64),
        held: &[f64],
        (now, position): (f64, f64),
    ) -> (f64, f64) {
        let Some(own) = self.cells_of(u) else { return (0.0, 0.0) };
        let (cells, held) = (&self.cells[own.clone()], &held[own]);
        let (mut cost, mut reserve) = (0.0, 0.0);
        for (s, share) in reach.slots() {
            let passed = if self.now.1 > 0.0 {
                (now - self.now.0) / self.now.1.min(self.grid.slots[s][1] - self.now.0).max(1e-300)
            } else {
                (position - self.position.0) / self.position.1
            };
            let away = out * self.standing * self.still_out(s, now);
            let free = units(self.grid.slots[s]) - held[s] - away;
            let price = cells[s].price_at(free, passed.min(2.0));
            (cost, reserve) = (cost + share * price, reserve + share * price.min(cells[s].sale));
        }
        (cost, reserve)
    }

    /// The price of `u` for a slot of another grid, as a start for the next checkpoint.
    pub fn price_for(&self, u: u32, reach: Reach) -> f64 {
        let cells = self.cells_of(u).map_or(&[][..], |own| &self.cells[own]);
        reach.slots().filter_map(|(s, share)| Some(share * cells.get(s)?.price)).sum()
    }

    pub fn save(&self, scratch: &mut Record) {
        let fields = |c: &Cell| [c.price, c.excess, c.sale, c.demand, c.soon, c.slack, c.width];
        self.grid.save(scratch);
        scratch.put("resources", (self.cells.len() / self.grid.len().max(1)) as u64);
        scratch.put("cells", self.cells.iter().flat_map(fields).collect::<Vec<_>>());
        let Self { now, position, length, line, standing, .. } = *self;
        scratch.put(
            "table",
            vec![
                now.0,
                now.1,
                position.0,
                position.1,
                length,
                standing,
                line.mean_weight,
                line.elasticity,
            ],
        );
    }

    pub fn stored(scratch: &Record) -> Result<Self> {
        let cell = |&[price, excess, sale, demand, soon, slack, width]: &[f64; 7]| Cell {
            price,
            excess,
            sale,
            demand,
            soon,
            slack,
            width,
        };
        let grid = Grid::stored(scratch)?;
        let len = (scratch.count("resources")? as usize).saturating_mul(7 * grid.len());
        let cells = scratch.signed_reals("cells", len)?.as_chunks().0.iter().map(cell).collect();
        let x = scratch.signed_reals("table", 8)?;
        Ok(Self {
            grid,
            cells,
            now: (x[0], x[1]),
            position: (x[2], x[3]),
            length: x[4],
            line: Line { mean_weight: x[6], elasticity: x[7] },
            standing: x[5],
        })
    }
}
