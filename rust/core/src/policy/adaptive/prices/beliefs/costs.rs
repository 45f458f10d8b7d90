//! What a unit of each offline vertex costs an arrival, from one checkpoint to the next.
//!
//! A cost is price × (capacity / free units)^balance. The second factor by itself would be load
//! balancing, which is sound whatever comes; the price takes over as far as the demand behind it has
//! come true. With single units, a vertex's place in one random order stands in for that factor,
//! which is Ranking.
//!
//! Invariant: within a period, a cost only rises, unless the supply changes.

use std::ops::Range;

use crate::graph::Supply;
use crate::policy::Arrival;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{
    BALANCE, BALANCE_WITH_FORESIGHT, CACHED, JITTER, Mechanism, Without,
};
use crate::policy::parts::picker::Picker;
use crate::record::Record;
use crate::support::error::Result;
use crate::support::prefetch::prefetch_each;
use crate::support::random::{Draws, Purpose};

/// How one period turns prices into costs.
#[derive(Clone, Copy)]
pub(super) struct Tariff {
    balance: f32,
    /// Fixed for the run, and for the period.
    ranks: Draws,
    draws: Draws,
}

impl Tariff {
    /// `foresight`, from 0 to 1, is how far the mix has moved as the forecast said it would.
    pub fn new(bulk: f64, foresight: f64, seed: u64, position: u64, without: Without) -> Self {
        // Squared, since demand that is half right is a poor guide.
        let earned = foresight.powi(2) * without.factor(Mechanism::Foresight);
        let balance = BALANCE + earned * (BALANCE_WITH_FORESIGHT - BALANCE);
        Self {
            balance: (bulk * balance * without.factor(Mechanism::Balance)) as f32,
            ranks: Draws::new(seed, Purpose::Ranks),
            draws: Draws::new(Draws::new(seed, Purpose::Period).at(position), Purpose::Ranks),
        }
    }

    /// Fills `costs` with that of each vertex's last unit.
    pub async fn apply(
        self,
        prices: &[f32],
        capacity: &Supply,
        free: &Supply,
        costs: &mut Vec<f32>,
        effort: &mut Effort,
    ) -> Result<()> {
        let len = prices.len();
        let priced =
            |block: Range<usize>| (block.start as u32..block.end as u32).zip(&prices[block]);
        if !free.is_single() {
            let cost = move |(u, &price)| {
                let [capacity, free] = [capacity, free].map(|supply| supply.units(u).max(1) as f32);
                self.last_of_many(price, capacity, free, uniform(self.draws, u))
            };
            effort.refill(costs, len, |block| priced(block).map(cost)).await
        } else if self.balance == 0.0 {
            let cost = move |(u, &price): (u32, &f32)| price * self.jitter(u);
            effort.refill(costs, len, |block| priced(block).map(cost)).await
        } else {
            let cost = move |(u, &price)| self.single(price, u);
            effort.refill(costs, len, |block| priced(block).map(cost)).await
        }
    }

    #[inline(always)]
    fn jitter(self, u: u32) -> f32 {
        1.0 + JITTER * uniform(self.draws, u)
    }

    /// The cost of a single unit.
    #[inline(always)]
    fn single(self, price: f32, u: u32) -> f32 {
        let rank = -libm::logf(1.0 - uniform(self.ranks, u));
        self.jitter(u) * libm::expf(libm::logf(price) + self.balance * rank)
    }

    /// The cost of the last of `free` units. A root is taken, which changes no order, so that the
    /// cost of an earlier unit follows by one division.
    #[inline(always)]
    fn last_of_many(self, price: f32, capacity: f32, free: f32, draw: f32) -> f32 {
        let log_cost = libm::logf(price * (1.0 + JITTER * draw / free))
            + self.balance * libm::logf(capacity / free);
        // Any less would take the highest price beyond `f32`.
        let root = self.balance.max(0.5);
        (free * libm::expf(log_cost / root)).min(f32::MAX)
    }
}

#[derive(Clone)]
pub(crate) struct Costs {
    table: Table,
    picker: Picker,
}

#[derive(Clone)]
struct Table {
    /// Empty before the first checkpoint. Until then, ranks stand in.
    of_last_unit: Vec<f32>,
    ranks: Draws,
}

impl Table {
    #[inline(always)]
    fn cost(&self, u: u32, free: &Supply) -> f32 {
        let last =
            self.of_last_unit.get(u as usize).copied().unwrap_or_else(|| uniform(self.ranks, u));
        if free.is_single() { last } else { of_next(last, u, free) }
    }
}

/// The cost of the next unit of `u`, from that of its `last`.
#[inline(always)]
fn of_next(last: f32, u: u32, free: &Supply) -> f32 {
    // Signed integers convert to floats faster.
    last / free.units(u) as i64 as f32
}

impl Costs {
    pub(super) fn new(seed: u64) -> Self {
        let table = Table { of_last_unit: Vec::new(), ranks: Draws::new(seed, Purpose::Ranks) };
        Self { table, picker: Picker::default() }
    }

    /// The `new` costs may lack the latest of `n_offline` vertices.
    pub(super) fn adopt(&mut self, mut new: Vec<f32>, n_offline: usize) {
        new.resize(n_offline, 0.0);
        self.table.of_last_unit = new;
        self.picker.forget();
    }

    #[inline]
    pub(super) fn extend_to(&mut self, n_offline: usize) {
        if !self.table.of_last_unit.is_empty() {
            self.table.of_last_unit.resize(n_offline, 0.0);
        }
    }

    #[inline]
    pub(super) fn resupply(&mut self, u: u32, free: &Supply) {
        self.extend_to(free.len());
        self.picker.resupply(u, free);
    }

    /// Of the next unit of `u`, which must have one.
    #[inline(always)]
    pub fn of(&self, u: u32, free: &Supply) -> f32 {
        self.table.cost(u, free)
    }

    #[inline(always)]
    pub fn cheapest(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        // Positive floats are ordered as their bits are.
        let (key, last) = (|cost: f32| u64::from(cost.to_bits()), &self.table.of_last_unit[..]);
        // Each case has a loop of its own, which need not ask again for every neighbour.
        match (last.is_empty(), free.is_single()) {
            (true, _) => self.picker.lowest(arrival, free, |u| key(self.table.cost(u, free))),
            (_, true) => self.picker.lowest(arrival, free, |u| key(last[u as usize])),
            _ => self.picker.lowest(arrival, free, |u| key(of_next(last[u as usize], u, free))),
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, neighbors: &[u32]) {
        if self.table.of_last_unit.len() > CACHED {
            prefetch_each(&self.table.of_last_unit, neighbors);
        }
    }

    pub(super) fn save(&self, record: &mut Record) {
        record.put_floats("costs", &self.table.of_last_unit);
    }

    pub(super) fn restore(&mut self, record: &Record, n_offline: usize) -> Result<()> {
        self.table.of_last_unit = record.floats("costs", n_offline)?;
        Ok(())
    }
}

/// In [0, 1).
#[inline(always)]
fn uniform(draws: Draws, u: u32) -> f32 {
    (draws.at(u64::from(u)) >> 40) as i32 as f32 / (1 << 24) as f32
}
