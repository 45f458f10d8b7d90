//! From the demand to come to [`prices`], and from prices to the [`costs`] that arrivals compare.

mod background;
mod costs;
mod prices;

use std::sync::Arc;

use super::demand::Outlook;
use crate::graph::{Change, Supply};
use crate::record::Record;
use crate::support::error::Result;
use costs::{Blend, Costs};
pub(super) use prices::Prices;

/// Where types repeat, a sweep is cheap beside the arrivals, so a checkpoint makes several.
const SWEEPS_PER_ROOT_REPEAT: f64 = 0.3;
const MAX_SWEEPS: f64 = 4.0;

#[derive(Clone)]
pub(super) struct Pricing {
    capacity: Arc<Supply>,
    pub prices: Prices,
    pub costs: Costs,
}

impl Pricing {
    pub fn new(capacity: Arc<Supply>, seed: u64) -> Self {
        Self { capacity, prices: Prices::default(), costs: Costs::new(seed) }
    }

    /// An error changes nothing.
    pub fn renew(&mut self, outlook: &Outlook, free: &Supply, position: u64) -> Result<()> {
        let per_type = (position + outlook.remaining) as f64 / outlook.scale.n_types.max(1) as f64;
        let sweeps = (SWEEPS_PER_ROOT_REPEAT * per_type.sqrt()).clamp(1.0, MAX_SWEEPS);
        self.prices.update(outlook, free, sweeps as usize)?;
        self.costs.set(self.prices.all(), Blend::of(outlook), &self.capacity, free, position);
        Ok(())
    }

    #[inline]
    pub fn capacity(&self) -> &Supply {
        &self.capacity
    }

    /// A new vertex is the cheapest until the next checkpoint.
    #[inline]
    pub fn resupply(&mut self, change: Change, free: &Supply) {
        change.apply_to(&mut self.capacity, free);
        self.prices.extend_to(free.len());
        self.costs.resupply(change.vertex, free);
    }

    pub fn save(&self, record: &mut Record) {
        self.prices.save(record);
        self.costs.save(record);
    }

    /// Returns whether both were stored.
    pub fn restore(&mut self, record: &Record) -> Result<bool> {
        let has_prices = self.prices.restore(record, self.capacity.len())?;
        Ok(self.costs.restore(record, self.capacity.len())? && has_prices)
    }
}
