//! From the demand to come to [`prices`], and from prices to the [`costs`] that arrivals compare.

mod background;
mod costs;
mod prices;
mod sweep;

use std::sync::Arc;

use super::demand::{Evidence, Outlook, Scale};
use super::effort::Effort;
use crate::graph::{Change, Supply};
use crate::record::Record;
use crate::support::error::Result;
pub(super) use costs::Costs;
use costs::Tariff;
pub(super) use prices::{Beliefs, Prices};

/// Where types repeat, a sweep is cheap beside the arrivals, so a checkpoint makes several.
const SWEEPS_PER_ROOT_REPEAT: f64 = 0.3;
const MAX_SWEEPS: f64 = 4.0;
/// The steps for each vertex, beside one in each sweep.
const STEPS_PER_VERTEX: u64 = 6;

#[derive(Clone)]
pub(super) struct Pricing {
    capacity: Arc<Supply>,
    seed: u64,
    pub prices: Prices,
    pub costs: Costs,
}

/// What a checkpoint starts from.
pub(super) struct Basis {
    pub capacity: Arc<Supply>,
    prices: Prices,
    seed: u64,
}

#[derive(Default)]
pub(super) struct Buffers {
    beliefs: Beliefs,
    costs: Vec<f32>,
}

impl Basis {
    /// Leaves the new prices and costs in `buffers`.
    pub async fn renew(
        &self,
        outlook: &Outlook<'_>,
        free: &Supply,
        position: u64,
        buffers: &mut Buffers,
        effort: &mut Effort,
    ) -> Result<()> {
        let Buffers { beliefs, costs } = buffers;
        let sweeps = sweeps(outlook.scale, position + outlook.remaining);
        beliefs.update(&self.prices, outlook, free, sweeps, effort).await?;
        let tariff = Tariff::new(outlook, self.seed, position);
        tariff.apply(beliefs.prices(), &self.capacity, free, costs, effort).await
    }

    /// The most steps that [`Basis::renew`] takes.
    pub fn steps(&self, evidence: &Evidence) -> u64 {
        let (scale, n_offline) = (evidence.scale(), self.capacity.len() as u64);
        let sweeps =
            self.prices.sweeps(sweeps(scale, evidence.position + evidence.remaining()), scale);
        let sweep = (scale.n_types + scale.n_edges) as u64 + n_offline;
        sweeps as u64 * sweep + 2 * evidence.size_of_examples() + STEPS_PER_VERTEX * n_offline
    }
}

/// For a stream of `total` arrivals.
fn sweeps(scale: Scale, total: u64) -> usize {
    let per_type = total as f64 / scale.n_types.max(1) as f64;
    (SWEEPS_PER_ROOT_REPEAT * per_type.sqrt()).clamp(1.0, MAX_SWEEPS) as usize
}

impl Pricing {
    pub fn new(capacity: Arc<Supply>, seed: u64) -> Self {
        Self { capacity, seed, prices: Prices::default(), costs: Costs::new(seed) }
    }

    pub fn basis(&self) -> Basis {
        Basis { capacity: self.capacity.clone(), prices: self.prices.clone(), seed: self.seed }
    }

    /// Takes the new prices and costs from `buffers`, and leaves the old ones there.
    pub fn adopt(&mut self, buffers: &mut Buffers) {
        self.prices.adopt(&mut buffers.beliefs);
        self.costs.adopt(&mut buffers.costs, self.capacity.len());
    }

    #[inline]
    pub fn capacity(&self) -> &Supply {
        &self.capacity
    }

    /// A new vertex is the cheapest until the next checkpoint.
    #[inline]
    pub fn resupply(&mut self, change: Change, free: &Supply) {
        change.apply_to(&mut self.capacity, free);
        self.costs.resupply(change.vertex, free);
    }

    pub fn save(&self, record: &mut Record) {
        self.prices.save(record, self.capacity.len());
        self.costs.save(record);
    }

    /// Returns whether both were stored.
    pub fn restore(&mut self, record: &Record) -> Result<bool> {
        let has_prices = self.prices.restore(record, self.capacity.len())?;
        Ok(self.costs.restore(record, self.capacity.len())? && has_prices)
    }
}
