//! Test-and-Match+ as published: Algorithm 1 of Burathep, Erlebach and Moses (arXiv 2511.23388).

use std::sync::Arc;

use rand_distr::{Distribution, Poisson};
use serde::Deserialize;

use crate::estimate::{Estimator, Sampler};
use crate::forecast::Forecast;
use crate::graph::{Change, Supply};
use crate::policy::mimic::Mimic;
use crate::policy::parts::verdict::{Outcome, Verdict};
use crate::policy::{Arrival, Policy, Report, Setting, Spec};
use crate::record::Record;
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::unwatched;
use crate::support::limits::MAX_TOTAL;
use crate::support::random::{Draws, Purpose};

#[derive(Clone, Deserialize)]
pub struct Parameters {
    pub alpha: f64,
    pub beta: f64,
    /// By default the largest that the theorem allows.
    pub epsilon: Option<f64>,
    pub delta: f64,
    /// The constant that the paper's Θ hides.
    pub constant: f64,
    /// Replaces the formula for s.
    pub sample_size: Option<f64>,
    pub estimator: Estimator,
    pub baseline: Box<Spec>,
}

/// τ, for a plan that matches the share n̂/n of the horizon.
pub fn threshold(planned_share: f64, beta: f64) -> f64 {
    2.0 * planned_share * (1.0 - beta) / (1.0 + beta)
}

/// s, the expected size of the sample.
pub fn sample_size(n: u64, epsilon: f64, delta: f64, constant: f64) -> f64 {
    let cells = n as f64 + 1.0;
    constant * cells * libm::log(1.0 / delta) / (epsilon * epsilon * libm::log(cells))
}

#[derive(Clone)]
pub(crate) struct TestAndMatchPlus {
    forecast: Arc<Forecast>,
    estimator: Estimator,
    /// s/2.
    half_size: f64,
    /// One cell per forecast type, and a last one for all other types.
    sampler: Sampler,
    mimic: Mimic,
    verdict: Verdict,
}

impl TestAndMatchPlus {
    /// The lines before the sampling loop.
    pub fn new(p: &Parameters, setting: &Setting) -> Result<Self> {
        let forecast = setting.forecast_for("TestAndMatchPlus")?.clone();
        let (n, planned_share) = (forecast.total(), forecast.planned_share()?);
        let epsilon = p.epsilon.unwrap_or(threshold(p.alpha, p.beta) / 2.0);
        let tau = threshold(planned_share, p.beta);
        let mut verdict = Verdict::pending(planned_share, tau - epsilon, &p.baseline, setting)?;

        let s = p.sample_size.unwrap_or(sample_size(n.max(1), epsilon, p.delta, p.constant));
        let mut sizes = [0, 0];
        if planned_share < p.alpha {
            verdict.test.outcome = Outcome::SmallForecast;
        } else {
            sizes = poisson_halves(s, setting.seed)?;
            verdict.test.sample_size = sizes[0] + sizes[1];
            if verdict.test.sample_size as f64 > s * (1.0 + libm::log(n as f64 + 1.0).sqrt()) {
                verdict.test.outcome = Outcome::SampleLimit;
            }
        }

        let mut policy = Self {
            estimator: p.estimator,
            half_size: s / 2.0,
            sampler: Sampler::new(sizes, n, forecast.types().len() + 1, setting.seed)?,
            mimic: Mimic::new(&forecast)?,
            forecast,
            verdict,
        };
        policy.test_if_sample_is_full()?;
        Ok(policy)
    }

    /// The lines after the sampling loop.
    fn test_if_sample_is_full(&mut self) -> Result<()> {
        if self.verdict.is_pending() && self.sampler.is_full() {
            let n = self.forecast.total() as f64;
            let q = self.forecast.counts()?.iter().map(|&count| count as f64 / n).chain([0.0]);
            let cells = q.zip(self.sampler.counts());
            // The arrival is already in the sample, so this step must not stop half way.
            let estimate = unwatched(|| self.estimator.estimate(cells, self.half_size))?;
            self.verdict.decide(estimate, estimate <= self.verdict.test.threshold);
        }
        Ok(())
    }
}

fn poisson_halves(s: f64, seed: u64) -> Result<[u64; 2]> {
    ensure!(
        s <= MAX_TOTAL as f64,
        "a sample of {s:e} is above the limit of {MAX_TOTAL}; raise epsilon or set sample_size"
    );
    let poisson = Poisson::new(s / 2.0).map_err(|_| invalid!("the sample size is {s}"))?;
    let mut rng = Draws::new(seed, Purpose::SampleSize).generator(0);
    Ok([(); 2].map(|()| poisson.sample(&mut rng) as u64))
}

impl Policy for TestAndMatchPlus {
    /// The sampling loop, turned inside out because arrivals are pushed rather than pulled.
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if !self.verdict.follows_plan() {
            return self.verdict.run_baseline(arrival, free);
        }
        if self.verdict.is_pending() {
            let other_types = self.forecast.types().len();
            let counts = self.forecast.counts()?;
            let cell = arrival.forecast_type.map(|t| t as usize).filter(|&t| counts[t] > 0);
            self.sampler.add(cell.unwrap_or(other_types));
            self.verdict.test.arrivals_used += 1;
            self.test_if_sample_is_full()?;
        }
        self.mimic.choose(arrival, free)
    }

    #[inline]
    fn prefetch(&self, forecast_type: u32) {
        self.mimic.prefetch(forecast_type);
    }

    fn longest_step(&self, _: u64) -> u64 {
        if self.verdict.is_pending() { self.forecast.types().len() as u64 } else { 0 }
    }

    fn report(&self) -> Report {
        self.verdict.report()
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        self.verdict.resupply(change, free);
    }

    fn save(&self, record: &mut Record) {
        self.sampler.save(record);
        self.mimic.save(record);
        self.verdict.save(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.sampler.restore(record)?;
        self.mimic.restore(record, free)?;
        self.verdict.restore(record, free)
    }
}
