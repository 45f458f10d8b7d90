//! The fast path for plain counts: [`prices`] by belief propagation, and from them the [`costs`]
//! that arrivals compare. It never refuses one of the usual requests a free neighbour.

mod background;
mod classes;
mod costs;
mod prices;
mod rates;
pub(super) mod rehearsal;
mod sample;
mod sweep;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Period, Stock};
use crate::forecast::Forecast;
use crate::graph::{Row, Supply, Types};
use crate::policy::adaptive::demand::Outlook;
use crate::policy::adaptive::demand::profile::Uniform;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{
    ARRIVALS_PER_TYPE, BRISK, CALM, EASY, FREE_TYPES, LOYALTY, MANY_TYPES, MOST_BELIEF_SWEEPS,
    MOST_PARTS, Mechanism, SMALL, SPARING, STEPS_PER_EXAMPLE, SWEEPS_PER_ROOT, UNFORESEEN_EXAMPLES,
};
use crate::policy::{Arrival, Claim};
use crate::record::Record;
use crate::support::error::Result;
use costs::{Costs, Tariff};
use prices::Prices;
use rates::{Load, Rates};
use sample::Sample;

#[derive(Clone)]
pub(crate) struct Beliefs {
    pub basis: Basis,
    costs: Costs,
    loyalty: Loyalty,
    /// What the usual request is worth and takes.
    uniform: Uniform,
}

/// What a checkpoint starts from.
#[derive(Clone)]
pub(crate) struct Basis {
    prices: Prices,
    /// They serve even once the forecast is dropped.
    vertex_classes: Arc<[u8]>,
    /// Stands in for the edges of a dense forecast.
    sample: Option<Arc<Sample>>,
    seed: u64,
}

/// How far a planned partner is preferred once the plan is left.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Loyalty {
    /// The factor by which it may be dearer than the cheapest neighbour.
    factor: f32,
    /// Whether the forecast may yet be right in all but its timing.
    counts_hold: bool,
}

#[derive(Clone)]
pub(crate) struct Renewed {
    prices: Prices,
    costs: Vec<f32>,
    loyalty: Loyalty,
    /// What the usual request is worth and takes.
    uniform: Uniform,
}

/// How far the stream is from the paper's setting, in which each type and each vertex counts once.
struct Extent {
    /// Forecast or seen.
    n_types: usize,
    /// The arrivals so far and to come.
    stream: f64,
    /// Arrivals for each type; at least 1.
    repeats: f64,
    /// 0 for rare types on small capacities, and near 1 where either is counted in bulk. Only
    /// there is a load to balance.
    bulk: f64,
}

/// The distinct types among today's unforeseen examples, and how often each has come.
async fn unforeseen_types(
    outlook: &Outlook<'_>,
    n_offline: usize,
    effort: &mut Effort,
) -> Result<(Types, Vec<f32>)> {
    let (mut types, mut counts) = (Types::default(), Vec::new());
    for example in outlook.examples(UNFORESEEN_EXAMPLES.max(4 * n_offline)) {
        let t = types.intern(example.row.neighbors)? as usize;
        counts.resize(types.len(), 0.0);
        counts[t] += 1.0;
        effort.spend(STEPS_PER_EXAMPLE + example.row.neighbors.len()).await?;
    }
    Ok((types, counts))
}

impl Basis {
    pub async fn renewed(
        &self,
        outlook: &Outlook<'_>,
        uniform: Uniform,
        stock: &Stock,
        effort: &mut Effort,
    ) -> Result<(Renewed, Period)> {
        let (evidence, mix, window) = (outlook.evidence, &outlook.mix, &outlook.window);
        let size = uniform.size;
        let (position, without) = (evidence.moment.position, evidence.without);
        let (mut capacity, mut free) = (&*stock.capacity.most, &stock.free);
        let lots;
        if size > 1.0 {
            lots = [capacity.in_lots_of(size as u64)?, free.in_lots_of(size as u64)?];
            (capacity, free) = (&lots[0], &lots[1]);
        }

        // Where units come back, a match costs only the demand that comes while its unit is away.
        let total = window.turnover.map_or(window.total, |turnover| turnover.min(window.total));
        let (novel, counts) = unforeseen_types(outlook, free.len(), effort).await?;
        let n_examples: f32 = counts.iter().sum();
        let each = total * (1.0 - mix.coverage) / f64::from(n_examples.max(1.0));
        let forecast =
            evidence.believed().map(|prior| Rates::new(prior.forecast.types(), &mix.shares, total));
        let forecast =
            forecast.map(|own| self.sample.as_ref().map_or(own, |sample| sample.stand_in(own)));
        // The first of a type was a surprise, so it stands for new types; the others stand for that type.
        let (firsts, repeats) =
            (vec![1.0; counts.len()], Vec::from_iter(counts.iter().map(|count| count - 1.0)));
        let n_types = mix.shares.len() + novel.len();
        let load = Load {
            known: forecast.into_iter().chain([Rates::new(&novel, &repeats, each)]).collect(),
            examples: Vec::from_iter((n_examples > 0.0).then(|| Rates::new(&novel, &firsts, each))),
            is_large: n_types >= MANY_TYPES,
        };

        let stream = position as f64 + window.total;
        let by_forecast = f64::from(forecast.is_some()) * stream / n_types.max(1) as f64;
        let seen = outlook.counts.arrivals * mix.coverage + f64::from(n_examples);
        let repeats =
            by_forecast.max(seen / (mix.n_kinds_seen + novel.len()).max(1) as f64).max(1.0);
        let bulk = (1.0 - SMALL / repeats.max(evidence.moment.mean_capacity / size)).max(0.0);
        let extent = Extent { n_types, stream, repeats, bulk };

        // Where types repeat, a sweep is cheap beside the arrivals, so a checkpoint makes several.
        let sweeps = (SWEEPS_PER_ROOT * (stream / n_types.max(1) as f64).sqrt())
            .clamp(1.0, MOST_BELIEF_SWEEPS);
        let vertices = (&*self.vertex_classes, free);
        let prices = self.prices.updated(&load, vertices, sweeps as usize, without, effort).await?;
        let mut costs = Vec::new();
        let tariff = Tariff::new(bulk, mix.clock + mix.backlog, self.seed, position, without);
        tariff.apply(prices.all(), capacity, free, &mut costs, effort).await?;

        let may_hold = bulk > 0.0 && without.keeps(Mechanism::CountsHold);
        let loyalty = Loyalty {
            factor: (1.0 + LOYALTY / mix.error / repeats) as f32,
            counts_hold: may_hold && mix.containment > 0.9 && mix.clock < 0.5,
        };
        Ok((Renewed { prices, costs, loyalty, uniform }, extent.period(outlook, free.len())))
    }
}

impl Extent {
    fn period(&self, outlook: &Outlook, n_offline: usize) -> Period {
        let (mix, done) = (&outlook.mix, outlook.evidence.moment.position as f64);
        let is_calm =
            mix.trust.max(1.0 - 1.0 / self.repeats) * (1.0 - mix.drift) * (1.0 - mix.clock) > CALM;
        let rhythm = match is_calm {
            true if self.n_types >= MANY_TYPES => SPARING,
            true if self.bulk == 0.0 => EASY,
            _ => BRISK,
        };
        let affordable =
            (rhythm.types_per_arrival * self.stream + FREE_TYPES) / self.n_types.max(1) as f64;
        let parts =
            (rhythm.parts * self.repeats.sqrt()).min(affordable).clamp(rhythm.parts, MOST_PARTS);
        let early = (rhythm.warm_up * done).max(rhythm.shortest_first * self.stream);
        let late = (3.0 * (self.stream - done)).max(rhythm.shortest_last * self.stream);
        let arrivals = self.stream.min(early).min(late) / parts;
        // Where units come back, prices are for one stay.
        let paid_for = (self.n_types + n_offline) as f64 * ARRIVALS_PER_TYPE;
        let arrivals =
            outlook.window.turnover.map_or(arrivals, |turnover| (turnover / 2.0).max(paid_for));
        Period {
            arrivals: (arrivals as u64).max(1),
            share: Some(arrivals / self.stream),
            end_time: None,
        }
    }
}

impl Beliefs {
    /// The `forecast` is one of plain counts, on lots of its size.
    pub fn new(forecast: Option<&Arc<Forecast>>, uniform: Uniform, seed: u64) -> Result<Self> {
        let vertex_classes =
            forecast.map(|own| classes::vertex_classes(own)).transpose()?.unwrap_or_default();
        let sample = forecast.map_or(Ok(None), |forecast| sample::sample(forecast))?;
        let basis = Basis { prices: Prices::default(), vertex_classes, sample, seed };
        // Until the first costs are ready, the plan is all that is known.
        let loyalty = Loyalty { factor: f32::MAX, counts_hold: false };
        Ok(Self { basis, costs: Costs::new(seed), loyalty, uniform })
    }

    pub fn adopt(
        &mut self,
        Renewed { prices, costs, loyalty, uniform }: Renewed,
        n_offline: usize,
    ) {
        self.costs.adopt(costs, n_offline);
        (self.basis.prices, self.loyalty, self.uniform) = (prices, loyalty, uniform);
    }

    /// A new vertex is the cheapest until the next checkpoint.
    #[inline]
    pub fn resupply(&mut self, u: u32, free: &Supply) {
        self.costs.resupply(u, free);
    }

    pub fn extend_to(&mut self, n_offline: usize) {
        self.costs.extend_to(n_offline);
    }

    #[inline(always)]
    pub fn cost(&self, u: u32, free: &Supply) -> f64 {
        self.costs.of(u, free).into()
    }

    /// Of the `i`-th edge of `row`: the usual weight for as many units, times the chance that they
    /// will be needed.
    pub fn price(&self, row: Row, claim: Option<&Claim>, i: usize, free: &Supply) -> f64 {
        let Uniform { weight, size } = self.uniform;
        let units = claim.map_or(1.0, |claim| claim.units(i));
        let needed = 1.0 - 1.0 / f64::from(self.basis.prices.of(row.neighbors[i]));
        // It displaces another only if all the free units are needed.
        let lots = (free.units(row.neighbors[i]) as f64 / size).max(1.0);
        weight * units / size * libm::pow(needed.max(0.0), lots)
    }

    #[inline(always)]
    pub fn cheapest(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        let Uniform { weight, size } = self.uniform;
        let has_usual_size =
            |claim: &Claim| (0..arrival.neighbors.len()).all(|i| claim.units(i) == size);
        if arrival.weights.iter().all(|&own| own == weight)
            && arrival.claim.is_none_or(has_usual_size)
        {
            return self.costs.cheapest(arrival, free);
        }
        self.best_gain(arrival.row(), arrival.claim, free)
    }

    /// For the odd arrival with another weight or size, which must pay its price.
    #[cold]
    fn best_gain(&self, row: Row, claim: Option<&Claim>, free: &Supply) -> Option<u32> {
        let edges = row.edges().enumerate().filter(|&(_, (u, _))| free.has(u));
        let gains = edges.map(|(i, (u, weight))| (u, weight - self.price(row, claim, i, free)));
        gains.filter(|&(_, gain)| gain >= 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(u, _)| u)
    }

    /// The plan knows of long chains that prices miss, so its partner wins unless it is clearly
    /// dearer. While the counts hold, it does not yield to load balancing alone.
    #[inline(always)]
    pub fn is_loyal(&self, (planned, cost): (u32, f64), cheapest: u32, free: &Supply) -> bool {
        let (Loyalty { factor, counts_hold, .. }, prices) = (self.loyalty, &self.basis.prices);
        let is_cheap = (cost as f32) < self.costs.of(cheapest, free) * factor;
        is_cheap | (counts_hold && prices.of(planned) < prices.of(cheapest))
    }

    #[inline(always)]
    pub fn prefetch(&self, neighbors: &[u32]) {
        self.costs.prefetch(neighbors);
    }

    pub fn save(&self, scratch: &mut Record) {
        self.basis.prices.save(scratch);
        self.costs.save(scratch);
        scratch.put_encoded("loyalty", &(self.loyalty, self.uniform));
    }

    pub fn restore(&mut self, scratch: &Record, n_offline: usize) -> Result<()> {
        (self.loyalty, self.uniform) = scratch.encoded("loyalty")?;
        self.basis.prices.restore(scratch)?;
        self.costs.restore(scratch, n_offline)
    }
}
