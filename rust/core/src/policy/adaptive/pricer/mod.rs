//! The step from the demand to come to prices, which alone has two forms: [`beliefs`] where every
//! match counts 1, and a smoothed [`dual`] where matches have weights.

mod beliefs;
mod dual;

use std::sync::Arc;

use super::demand::{Evidence, Outlook};
use super::effort::Effort;
use super::tuning::{Budget, Without};
use crate::forecast::Forecast;
use crate::graph::{Row, Supply};
use crate::optimum::Matching;
use crate::policy::Arrival;
use crate::record::Record;
use crate::support::error::Result;
pub(super) use beliefs::Beliefs;
pub(super) use dual::Dual;

/// The units that there are, and those of them that are free.
#[derive(Clone, Copy)]
pub(super) struct Stock<'a> {
    pub capacity: &'a Supply,
    pub free: &'a Supply,
}

pub(super) trait Pricer: Clone + Send + 'static {
    /// What a checkpoint starts from. It is cheap to get.
    type Basis: Send + Sync;
    /// Where a checkpoint works, and leaves its result.
    type Buffers: Default + Send;

    /// Whether it may refuse an arrival that has a free neighbour.
    const REFUSES: bool;
    const BUDGET: Budget;

    fn new(forecast: Option<&Arc<Forecast>>, seed: u64, without: Without) -> Result<Self>;

    /// An optimum of a forecast whose types repeat.
    fn plan(forecast: &Forecast) -> Result<Arc<Matching>> {
        forecast.plan().cloned()
    }

    fn basis(&self) -> Self::Basis;

    /// The most steps that [`Pricer::renew`] takes.
    fn steps(basis: &Self::Basis, evidence: &Evidence) -> usize;

    fn renew(
        basis: &Self::Basis,
        outlook: Outlook<'_>,
        stock: Stock<'_>,
        position: u64,
        buffers: &mut Self::Buffers,
        effort: &mut Effort,
    ) -> impl Future<Output = Result<()>> + Send;

    /// Takes the new prices, which may lack the latest of `n_offline` vertices, from `buffers`.
    fn adopt(&mut self, buffers: &mut Self::Buffers, n_offline: usize);

    /// A new vertex is the cheapest until the next checkpoint.
    fn resupply(&mut self, _u: u32, _free: &Supply) {}

    /// What it costs to give `row` a free unit of `u`. Only the order of costs matters.
    fn cost(&self, u: u32, row: Row, free: &Supply) -> f64;

    /// The weight that `row` must have to get a unit of `u`.
    fn price(&self, u: u32, row: Row, stock: Stock) -> f64;

    /// The cheapest free neighbour that pays, and that it `may` have at its weight.
    fn cheapest(&mut self, _: Arrival, _: Stock, may: impl Fn(u32, f64) -> bool) -> Option<u32>;

    /// Off the plan, whether a `planned` partner at its cost is still better than the `cheapest`.
    fn is_loyal(&self, _planned: (u32, f64), _cheapest: u32, _free: &Supply) -> bool {
        false
    }

    /// What a free unit of `u` is expected to earn.
    fn worth(&self, _u: u32) -> f64 {
        0.0
    }

    fn prefetch(&self, neighbors: &[u32]);

    fn save(&self, scratch: &mut Record, n_offline: usize);

    fn restore(&mut self, scratch: &Record, n_offline: usize) -> Result<()>;
}
