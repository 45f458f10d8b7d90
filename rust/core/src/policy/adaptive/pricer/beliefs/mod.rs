//! Prices where every match counts 1: [`prices`] by belief propagation, and from them the [`costs`]
//! that arrivals compare. It never refuses a free neighbour.

mod background;
mod costs;
mod prices;
mod rehearsal;
mod sample;
mod sweep;

use std::sync::Arc;

use super::{Pricer, Stock};
use crate::forecast::Forecast;
use crate::graph::{Row, Supply};
use crate::optimum::Matching;
use crate::policy::Arrival;
use crate::policy::adaptive::demand::profile::Profile;
use crate::policy::adaptive::demand::{Evidence, Extent, Outlook, Sample};
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{BELIEFS_BUDGET, LOYALTY, STEPS_PER_VERTEX, SWEEPS};
use crate::policy::adaptive::tuning::{Budget, Mechanism, Without};
use crate::record::Record;
use crate::support::error::Result;
use costs::{Costs, Tariff};
use prices::{Prices, Propagation};

#[derive(Clone)]
pub(crate) struct Beliefs {
    basis: Basis,
    costs: Costs,
    loyalty: Loyalty,
}

#[derive(Clone)]
pub(crate) struct Basis {
    prices: Prices,
    /// For its classes of vertices, which serve even once the forecast is dropped.
    profile: Option<Arc<Profile>>,
    /// Stands in for the edges of a dense forecast.
    sample: Option<Arc<Sample>>,
    seed: u64,
    without: Without,
}

#[derive(Clone, Copy)]
struct Loyalty {
    /// The factor by which a planned partner may be dearer than the cheapest neighbour.
    factor: f32,
    /// Whether the forecast may yet be right in all but its timing.
    counts_hold: bool,
}

impl Default for Loyalty {
    /// Until the first costs are ready, the plan is all that is known.
    fn default() -> Self {
        Self { factor: f32::MAX, counts_hold: false }
    }
}

#[derive(Default)]
pub(crate) struct Buffers {
    propagation: Propagation,
    costs: Vec<f32>,
    loyalty: Loyalty,
}

/// Where types repeat, a sweep is cheap beside the arrivals, so a checkpoint makes several.
fn sweeps(extent: Extent) -> usize {
    let per_type = extent.stream / extent.n_types.max(1) as f64;
    (SWEEPS.0 * per_type.sqrt()).clamp(1.0, SWEEPS.1) as usize
}

impl Pricer for Beliefs {
    type Basis = Basis;
    type Buffers = Buffers;

    const REFUSES: bool = false;
    const BUDGET: Budget = BELIEFS_BUDGET;

    fn new(forecast: Option<&Arc<Forecast>>, seed: u64, without: Without) -> Result<Self> {
        let profile = forecast.map(|forecast| Profile::of(forecast)).transpose()?;
        let sample = forecast.map_or(Ok(None), |forecast| sample::sample(forecast))?;
        let basis = Basis { prices: Prices::default(), profile, sample, seed, without };
        Ok(Self { basis, costs: Costs::new(seed), loyalty: Loyalty::default() })
    }

    fn plan(forecast: &Forecast) -> Result<Arc<Matching>> {
        rehearsal::plan(forecast)
    }

    fn basis(&self) -> Basis {
        self.basis.clone()
    }

    fn steps(basis: &Basis, evidence: &Evidence) -> usize {
        let extent = evidence.extent();
        basis.prices.sweeps(sweeps(extent), extent) * extent.sweep()
            + 2 * evidence.size_of_examples()
            + STEPS_PER_VERTEX * extent.n_offline
    }

    async fn renew(
        basis: &Basis,
        mut outlook: Outlook<'_>,
        Stock { capacity, free }: Stock<'_>,
        position: u64,
        buffers: &mut Buffers,
        effort: &mut Effort,
    ) -> Result<()> {
        let Buffers { propagation, costs, loyalty } = buffers;
        let Outlook { confidence, extent, .. } = outlook;
        let may_hold = extent.bulk > 0.0 && basis.without.keeps(Mechanism::CountsHold);
        *loyalty = Loyalty {
            factor: (1.0 + LOYALTY / confidence.error / extent.repeats) as f32,
            counts_hold: may_hold && confidence.counts_hold(),
        };
        let tariff = Tariff::new(&outlook, basis.seed, position, basis.without);
        if let Some(sample) = basis.sample.as_ref().filter(|_| outlook.has_forecast) {
            outlook.known[0] = outlook.known[0].sampled(sample, effort).await?;
        }
        let classes = basis.profile.as_ref().map_or(&[][..], |profile| &profile.vertex_classes);
        propagation.without = basis.without;
        propagation.update(&basis.prices, &outlook, classes, free, sweeps(extent), effort).await?;
        tariff.apply(propagation.prices(), capacity, free, costs, effort).await
    }

    fn adopt(&mut self, buffers: &mut Buffers, n_offline: usize) {
        self.basis.prices.adopt(&mut buffers.propagation);
        self.costs.adopt(&mut buffers.costs, n_offline);
        self.loyalty = buffers.loyalty;
    }

    #[inline]
    fn resupply(&mut self, u: u32, free: &Supply) {
        self.costs.resupply(u, free);
    }

    #[inline(always)]
    fn cost(&self, u: u32, _: Row, free: &Supply) -> f64 {
        self.costs.of(u, free).into()
    }

    /// The chance that the unit will be needed, which is the matches that it is worth.
    fn price(&self, u: u32, _: Row, _: Stock) -> f64 {
        (1.0 - 1.0 / f64::from(self.basis.prices.of(u))).max(0.0)
    }

    #[inline(always)]
    fn cheapest(
        &mut self,
        arrival: Arrival,
        stock: Stock,
        _: impl Fn(u32, f64) -> bool,
    ) -> Option<u32> {
        self.costs.cheapest(arrival, stock.free)
    }

    /// The plan knows of long chains that prices miss, so its partner wins unless it is clearly
    /// dearer. While the counts hold, it does not yield to load balancing alone.
    #[inline(always)]
    fn is_loyal(&self, (planned, cost): (u32, f64), cheapest: u32, free: &Supply) -> bool {
        let (Loyalty { factor, counts_hold }, prices) = (self.loyalty, &self.basis.prices);
        let is_cheap = (cost as f32) < self.costs.of(cheapest, free) * factor;
        is_cheap | (counts_hold && prices.of(planned) < prices.of(cheapest))
    }

    #[inline(always)]
    fn prefetch(&self, neighbors: &[u32]) {
        self.costs.prefetch(neighbors);
    }

    fn save(&self, scratch: &mut Record, n_offline: usize) {
        self.basis.prices.save(scratch, n_offline);
        self.costs.save(scratch);
        scratch.put("loyalty", f64::from(self.loyalty.factor));
        scratch.put("counts_hold", u64::from(self.loyalty.counts_hold));
    }

    fn restore(&mut self, scratch: &Record, n_offline: usize) -> Result<()> {
        let counts_hold = scratch.integer("counts_hold")? != 0;
        self.loyalty = Loyalty { factor: scratch.real("loyalty")? as f32, counts_hold };
        self.basis.prices.restore(scratch, n_offline)?;
        self.costs.restore(scratch, n_offline)
    }
}
