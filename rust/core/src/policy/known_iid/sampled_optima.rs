//! The mean use of each edge, x, in the optima of instances that are drawn from the forecast.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use rand_distr::{Binomial, Distribution};
use serde::Deserialize;

use super::network::{Flow, Network, Preference};
use crate::forecast::Forecast;
use crate::graph::Lists;
use crate::policy::Setting;
use crate::record::Record;
use crate::support::error::{Result, ensure, invalid};
use crate::support::limits::room_for;
use crate::support::parallel;
use crate::support::random::{Draws, Purpose, shuffle};
use crate::support::turns::Lazy;

/// With fewer edges than this in all samples together, threads cost more than they save.
const WORTH_THREADS: u64 = 1 << 17;

#[derive(Clone, Deserialize)]
pub struct Parameters {
    pub samples: u64,
}

impl Parameters {
    /// A policy that is restored draws no samples, since what came of them is stored.
    pub(super) fn within(&self, setting: &Setting) -> Self {
        Self { samples: if setting.is_restored { 0 } else { self.samples } }
    }
}

pub(super) struct SampledOptima {
    /// For each type, the neighbours that some optimum gave it.
    partners: Lists,
    /// Parallel to the items of `partners`.
    masses: Vec<f64>,
    /// The expected number of arrivals of each type, λ.
    rates: Vec<f64>,
}

/// One value for each number of samples, for [`Forecast::cached`].
pub(super) struct BySamples<T>(Mutex<BTreeMap<u64, Arc<Lazy<Arc<T>>>>>);

impl<T> Default for BySamples<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> BySamples<T> {
    pub fn get(&self, p: &Parameters, compute: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let slot = slots.entry(p.samples).or_default().clone();
        drop(slots);
        slot.get_or_compute(|| compute().map(Arc::new)).cloned()
    }
}

impl SampledOptima {
    /// They depend on no run's seed, so that all runs on the forecast share them.
    pub fn shared(p: &Parameters, forecast: &Forecast) -> Result<Arc<Self>> {
        let work = p.samples.saturating_mul(forecast.types().items().len() as u64);
        let threads = || if work < WORTH_THREADS { 1 } else { parallel::cores() };
        forecast.cached::<BySamples<Self>>().get(p, || Self::new(forecast, p.samples, threads()))
    }

    fn new(forecast: &Forecast, samples: u64, threads: usize) -> Result<Self> {
        let (types, rates) = (forecast.types(), rates(forecast)?);
        let network = Network::new(types, forecast.given().capacity(), Preference::Shuffled)?;
        let uses = total_uses(&network, forecast.total(), &rates, samples, threads)?;
        room_for(24 * uses.len() as u64)?;
        let (mut partners, mut masses, mut row) = (Lists::default(), Vec::new(), Vec::new());
        for t in 0..types.len() as u32 {
            row.clear();
            for (edge, u) in network.edges(t).filter(|&(edge, _)| uses[edge] > 0) {
                row.push(u);
                masses.push(uses[edge] as f64 / samples as f64);
            }
            partners.push(&row)?;
        }
        Ok(Self { partners, masses, rates })
    }

    /// The partners of type `t`, each with its mass.
    #[inline]
    pub fn of_type(&self, t: u32) -> impl Iterator<Item = (u32, f64)> + Clone {
        let masses = &self.masses[self.partners.span(t)];
        self.partners.get(t).iter().copied().zip(masses.iter().copied())
    }

    pub fn partners(&self) -> &Lists {
        &self.partners
    }

    pub fn rates(&self) -> &[f64] {
        &self.rates
    }

    /// A later version might draw other samples, or choose other optima.
    pub fn save(&self, record: &mut Record) {
        record.put_lists("optima", &self.partners);
        record.put("optima.masses", self.masses.clone());
        record.put("optima.rates", self.rates.clone());
    }

    pub fn read(record: &Record, forecast: &Forecast) -> Result<Arc<Self>> {
        let (types, capacity) = (forecast.types(), forecast.given().capacity());
        let partners = record.lists("optima", capacity.len())?;
        let fits = |(partners, set): (&[u32], &[u32])| {
            partners.iter().all(|u| set.binary_search(u).is_ok() && capacity.has(*u))
        };
        ensure!(
            partners.len() == types.len() && partners.iter().zip(types.iter()).all(fits),
            "the sampled optima do not fit the forecast"
        );
        let masses = record.reals("optima.masses", partners.items().len())?;
        Ok(Arc::new(Self { partners, masses, rates: record.reals("optima.rates", types.len())? }))
    }
}

/// The partner at `point`, with the masses laid end to end from 0.
#[inline]
pub(super) fn partner_at(masses: impl Iterator<Item = (u32, f64)>, point: f64) -> Option<u32> {
    let mut end = 0.0;
    for (u, mass) in masses {
        end += mass;
        if point < end {
            return Some(u);
        }
    }
    None
}

/// The forecast's counts, scaled to the horizon and not rounded.
fn rates(forecast: &Forecast) -> Result<Vec<f64>> {
    let weights = forecast.given().real_counts()?;
    room_for(16 * weights.len() as u64)?;
    let (total, n) = (weights.iter().sum::<f64>(), forecast.total() as f64);
    Ok(weights.iter().map(|&weight| if weight > 0.0 { weight / total * n } else { 0.0 }).collect())
}

/// The use of each edge, summed over the samples. Whole numbers add up alike in any order, so it
/// does not matter which thread takes which sample.
fn total_uses(
    network: &Network,
    n: u64,
    rates: &[f64],
    samples: u64,
    threads: usize,
) -> Result<Vec<u128>> {
    let (n_edges, chances) = (network.n_edges(), chances_in_turn(rates));
    let next = AtomicU64::new(0);
    let take_samples = |(): &()| {
        let (mut flow, mut demand) = (Flow::new(network)?, Vec::new());
        room_for(16 * (n_edges + rates.len()) as u64)?;
        let mut uses = vec![0u128; n_edges];
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for sample in numbers.take_while(|&sample| sample < samples) {
            draw_demand(&mut demand, n, &chances, sample)?;
            flow.maximize(&demand)?;
            flow.used_edges().for_each(|edge| uses[edge] += u128::from(flow.amounts()[edge]));
        }
        Ok(uses)
    };
    let shares = parallel::map(&vec![(); threads], threads, take_samples, |_| Ok(()))?;
    let add = |mut sum: Vec<u128>, share: Vec<u128>| {
        sum.iter_mut().zip(share).for_each(|(sum, uses)| *sum += uses);
        sum
    };
    Ok(shares.into_iter().reduce(add).unwrap_or_default())
}

/// For each type, the chance that an arrival is of it, given that it is of no earlier one.
fn chances_in_turn(rates: &[f64]) -> Vec<f64> {
    let (mut chances, mut rest) = (rates.to_vec(), 0.0);
    for chance in chances.iter_mut().rev().filter(|rate| **rate > 0.0) {
        rest += *chance;
        *chance /= rest;
    }
    chances
}

/// Makes `demand` the types of `n` independent arrivals, with their counts, in random order.
fn draw_demand(demand: &mut Vec<(u32, u64)>, n: u64, chances: &[f64], sample: u64) -> Result<()> {
    let rng = &mut Draws::new(0, Purpose::SampledOptimum).generator(sample);
    demand.clear();
    let mut left = n;
    for (t, &chance) in (0..).zip(chances) {
        let counts = Binomial::new(left, chance).map_err(|_| invalid!("a chance is {chance}"))?;
        let count = counts.sample(rng).min(left);
        left -= count;
        if count > 0 {
            demand.push((t, count));
        }
    }
    shuffle(demand, rng)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Supply;
    use crate::instance::{Instance, Online};

    fn forecast(rows: &[&[u32]], counts: &[f64], capacity: &[u64], horizon: u64) -> Forecast {
        let mut lists = Lists::default();
        rows.iter().for_each(|row| lists.push(row).unwrap());
        let capacity = Arc::new(Supply::new(capacity.to_vec()).unwrap());
        let given =
            Instance::from_shared_rows(lists, Online::Fractional(counts.to_vec()), capacity);
        Forecast::new(Arc::new(given.unwrap()), horizon).unwrap()
    }

    #[test]
    fn the_number_of_threads_changes_nothing() {
        let forecast = forecast(&[&[0, 1], &[1, 2], &[0]], &[1.5, 2.0, 0.5], &[1, 2, 1], 4);
        let masses = |threads| SampledOptima::new(&forecast, 5000, threads).unwrap().masses;
        assert_eq!(masses(1), masses(3));
    }

    /// Tolerance: 4 standard deviations.
    #[test]
    fn a_private_vertex_is_used_whenever_its_type_comes() {
        let forecast = forecast(&[&[0], &[1], &[2]], &[0.1, 0.3, 0.6], &[1, 1, 1], 3);
        let optima = SampledOptima::new(&forecast, 10_000, 1).unwrap();
        for (mass, share) in optima.masses.iter().zip([0.1f64, 0.3, 0.6]) {
            assert!((mass - (1.0 - (1.0 - share).powi(3))).abs() < 0.02);
        }
    }

    #[test]
    fn runs_on_one_forecast_share_them() {
        let forecast = forecast(&[&[0]], &[1.0], &[1], 1);
        let shared = |samples| SampledOptima::shared(&Parameters { samples }, &forecast).unwrap();
        assert!(Arc::ptr_eq(&shared(5), &shared(5)) && !Arc::ptr_eq(&shared(5), &shared(6)));
    }
}
