//! A price for each resource in each slot of time, and the choice that an arrival makes by them.
//!
//! A checkpoint cuts time into a [`grid`], solves the [`dual`] of the demand to come, and leaves a
//! [`table`]. A claim costs its size times the prices of the slots that it covers.

mod balance;
mod budget;
mod dual;
mod grid;
mod packing;
mod renewal;
mod table;

use std::sync::Arc;

use crate::graph::Supply;
use crate::policy::adaptive::tuning::{FULL_BONUS, IDLE_BONUS, UNSOLD_SHARE, WASTE};
use crate::policy::parts::examples::Example;
use crate::policy::{Arrival, Hold};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use grid::Reach;
pub(crate) use renewal::renewed as renewed_cells;
pub(crate) use table::Table;

#[derive(Clone, Default)]
pub(crate) struct Cells {
    pub table: Arc<Table>,
    /// The units that claims with times hold in each cell.
    pub held: Vec<f64>,
}

/// An arrival, ready to be priced.
#[derive(Clone, Copy)]
pub(crate) struct Ask<'a> {
    arrival: Arrival<'a>,
    now: f64,
    length: f64,
    reach: Reach,
    /// What each neighbour has free for the arrival.
    room: &'a Supply,
}

impl Cells {
    /// `example` has the end that is expected of it.
    #[inline]
    pub fn ask<'a>(&self, arrival: Arrival<'a>, example: &Example, room: &'a Supply) -> Ask<'a> {
        let lag = self.table.lag(example.at);
        Ask {
            arrival,
            now: example.at - lag,
            length: example.end - example.start,
            reach: self.table.grid.reach(example.start - lag, example.end - lag),
            room,
        }
    }

    /// Negative units call a claim off.
    #[inline]
    pub fn enter(&mut self, hold: Hold) {
        self.table.enter(hold, &mut self.held);
    }

    /// What the `i`-th edge costs, and the least weight that gets it.
    #[inline(always)]
    pub fn cost(&self, Ask { arrival, now, length, reach, room }: Ask, i: usize) -> (f64, f64) {
        let (table, u) = (&*self.table, arrival.neighbors[i]);
        let size = arrival.claim.map_or(1.0, |claim| claim.units(i));
        let out = match arrival.claim {
            Some(claim) => claim.books.open_ended(u),
            None => arrival.capacity.units(u) - room.units(u),
        };
        // The price is that of its middle unit.
        let free = |s: usize| {
            let capacity = match arrival.claim {
                Some(claim) => claim.books.mean_capacity(u, table.grid.slots[s]),
                None => arrival.capacity.units(u) as f64,
            };
            let away = out as f64 * table.survival * table.still_out(s, now);
            capacity - self.held[u as usize * table.grid.len() + s] - away - (size - 1.0) / 2.0
        };
        let (cost, reserve) = table.cost(u, reach, free, now, arrival.position as f64);
        // A request that pays just what the others do must not be refused for a rounding error.
        let capped = (0.999 * reserve).min(table.top_rate * length);
        (size * cost, size * capped)
    }

    /// The edge that pays its price and gains the most. `repriced` may change the price of an edge,
    /// given its resource, its weight and that price. With no demand in sight, it chooses by
    /// Balance's rule.
    #[inline]
    pub fn best(&self, ask: Ask, repriced: impl Fn(u32, f64, f64) -> f64) -> Option<u32> {
        let (Ask { arrival, room, .. }, mut best) = (ask, (f64::MIN, None));
        let sizes = &self.table.sizes;
        for (i, (u, weight)) in arrival.row().edges().enumerate().filter(|(_, (u, _))| room.has(*u))
        {
            if weight * (1.0 + WASTE) < best.0 {
                continue;
            }
            let capacity =
                arrival.claim.map_or_else(|| arrival.capacity.units(u), |claim| claim.capacity(u));
            let (room, (cost, reserve)) = (room.units(u) as f64, self.cost(ask, i));
            let idle = room / capacity as f64;
            let price = repriced(u, weight, reserve);
            let gain = weight - price - UNSOLD_SHARE * (cost - reserve);
            let gain = if sizes.are_mixed() {
                let size = arrival.claim.map_or(1.0, |claim| claim.units(i));
                gain - weight * (WASTE * sizes.waste(room, size) + FULL_BONUS * idle)
            } else if self.table.cells.is_empty() {
                -gain * libm::expm1(-idle)
            } else {
                gain + weight * IDLE_BONUS * idle
            };
            if weight >= price && gain > best.0 {
                best = (gain, Some(u));
            }
        }
        best.1
    }

    /// What a unit of `u` is expected to earn, where all claims are for good.
    pub fn worth(&self, u: u32) -> f64 {
        self.table.cells_of(u).iter().map(|cell| cell.worth).sum()
    }

    /// Of a unit of `u` in the first slot, at the last checkpoint.
    pub fn price(&self, u: u32) -> f64 {
        self.table.cells_of(u).first().map_or(0.0, |cell| cell.price)
    }

    pub fn save(&self, scratch: &mut Record) {
        scratch.put_encoded("cells", &(&*self.table, &self.held));
    }

    pub fn stored(scratch: &Record) -> Result<Self> {
        let (table, held): (Table, Vec<f64>) = scratch.encoded("cells")?;
        ensure!(table.cells.len() <= held.len(), "the prices do not fit the claims");
        Ok(Self { table: Arc::new(table), held })
    }
}
