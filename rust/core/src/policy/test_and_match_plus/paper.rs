//! Test-and-Match+ as published: Algorithm 1 of Burathep, Erlebach and Moses (arXiv 2511.23388).

use std::sync::Arc;

use rand_distr::{Distribution, Poisson};
use serde::Deserialize;

use crate::estimate::{self, Estimator, Sampler};
use crate::forecast::Forecast;
use crate::graph::{Change, Supply};
use crate::policy::mimic::Mimic;
use crate::policy::parts::tested::Tester;
use crate::policy::parts::verdict::{Outcome, SampleDraws, TestReport};
use crate::policy::{Arrival, Policy, Setting, Spec};
use crate::record::Record;
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::unwatched;
use crate::support::limits::{MAX_TOTAL, grow, room_for};
use crate::support::random::{Draws, Purpose};

/// An estimator of the caller's own. It gets the cell of each draw, and q.
pub type EstimatorFunction = Arc<dyn Fn(Vec<u32>, Vec<f64>) -> Result<f64> + Send + Sync>;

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
    /// Replaces `estimator`, unless the sample is empty.
    #[serde(skip)]
    pub estimator_function: Option<EstimatorFunction>,
    #[serde(default)]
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

/// s₁ and s₂, each Poisson with mean s/2.
pub fn draw_sample_sizes(s: f64, seed: u64) -> Result<[u64; 2]> {
    ensure!(
        s <= MAX_TOTAL as f64,
        "a sample of {s:e} is above the limit of {MAX_TOTAL}; raise epsilon or set sample_size"
    );
    let poisson = Poisson::new(s / 2.0).map_err(|_| invalid!("the sample size is {s}"))?;
    let mut rng = Draws::new(seed, Purpose::SampleSize).generator(0);
    Ok([(); 2].map(|()| poisson.sample(&mut rng) as u64))
}

/// The sample of s₁ + s₂ draws with replacement from `n` arrivals, as their positions.
pub fn sample_positions(sizes: [u64; 2], n: u64, seed: u64) -> Result<Vec<u32>> {
    estimate::sample_positions(sizes, n, seed)
}

#[derive(Clone)]
pub(crate) struct TestAndMatchPlus {
    forecast: Arc<Forecast>,
    estimator: Estimator,
    estimator_function: Option<EstimatorFunction>,
    /// s/2.
    half_size: f64,
    /// One cell per forecast type, and a last one for all other types.
    sampler: Sampler,
    /// The cell of each arrival so far, the paper's A. Only an estimator function needs it.
    cells: Vec<u32>,
    mimic: Mimic,
    verdict: TestReport,
}

impl Tester for TestAndMatchPlus {
    type Parameters = Parameters;
    const DRAWS_AFRESH: bool = false;

    /// The lines before the sampling loop.
    fn start(p: &Parameters, setting: &Setting, _: &Supply) -> Result<Self> {
        let forecast = setting.forecast_for("TestAndMatchPlus")?.clone();
        let (n, planned_share) = (forecast.total(), forecast.planned_share()?);
        let epsilon = p.epsilon.unwrap_or(threshold(p.alpha, p.beta) / 2.0);
        let tau = threshold(planned_share, p.beta);
        let mut verdict = TestReport::pending(planned_share, tau - epsilon);

        let s = p.sample_size.unwrap_or(sample_size(n.max(1), epsilon, p.delta, p.constant));
        let mut sizes = [0, 0];
        if planned_share < p.alpha {
            verdict.outcome = Outcome::SmallForecast;
        } else {
            sizes = draw_sample_sizes(s, setting.seed)?;
            verdict.sample_size = sizes[0] + sizes[1];
            if verdict.sample_size as f64 > s * (1.0 + libm::log(n as f64 + 1.0).sqrt()) {
                verdict.outcome = Outcome::SampleLimit;
            }
        }
        verdict.draws = Some(SampleDraws { sample_sizes: sizes, horizon: n, seed: setting.seed });

        let mut policy = Self {
            estimator: p.estimator,
            estimator_function: p.estimator_function.clone(),
            half_size: s / 2.0,
            sampler: Sampler::new(sizes, n, forecast.types().len() + 1, setting.seed)?,
            cells: Vec::new(),
            mimic: Mimic::new(&forecast)?,
            forecast,
            verdict,
        };
        if policy.verdict.is_pending() && policy.sampler.is_full() {
            policy.decide(policy.estimate_from_counts()?);
        }
        Ok(policy)
    }

    #[inline(always)]
    fn verdict(&self) -> &TestReport {
        &self.verdict
    }
}

impl TestAndMatchPlus {
    /// The sampling loop, turned inside out because arrivals are pushed rather than pulled.
    fn sample(&mut self, forecast_type: Option<u32>) -> Result<()> {
        let (counts, other_types) = (self.forecast.counts()?, self.forecast.types().len() as u32);
        let cell = forecast_type.filter(|&t| counts[t as usize] > 0).unwrap_or(other_types);
        let mut own_estimate = None;
        if let Some(function) = &self.estimator_function {
            grow(&mut self.cells, 1)?;
            // It may fail, so it is called before anything changes.
            if self.sampler.lacks_one_arrival() {
                own_estimate = Some(function(self.listed_sample(cell)?, self.q()?.collect())?);
            }
            self.cells.push(cell);
        }
        self.sampler.add(cell as usize);
        self.verdict.arrivals_used += 1;
        if self.sampler.is_full() {
            self.decide(own_estimate.map_or_else(|| self.estimate_from_counts(), Ok)?);
        }
        Ok(())
    }

    /// The share of each cell in the forecast.
    fn q(&self) -> Result<impl Iterator<Item = f64> + Clone> {
        let n = self.forecast.total() as f64;
        Ok(self.forecast.counts()?.iter().map(move |&count| count as f64 / n).chain([0.0]))
    }

    /// The cell of each draw, given that of the arrival that completes the sample.
    fn listed_sample(&self, last_cell: u32) -> Result<Vec<u32>> {
        let draws = self.verdict.draws.expect("they are drawn at the start");
        let mut sample = sample_positions(draws.sample_sizes, draws.horizon, draws.seed)?;
        room_for(8 * self.forecast.types().len() as u64)?;
        for draw in &mut sample {
            *draw = self.cells.get(*draw as usize).copied().unwrap_or(last_cell);
        }
        Ok(sample)
    }

    fn estimate_from_counts(&self) -> Result<f64> {
        let cells = self.q()?.zip(self.sampler.counts());
        // The arrival is already in the sample, so this step must not stop half way.
        unwatched(|| self.estimator.estimate(cells, self.half_size))
    }

    /// The lines after the sampling loop.
    fn decide(&mut self, estimate: f64) {
        self.verdict.decide(estimate, estimate <= self.verdict.threshold);
    }
}

impl Policy for TestAndMatchPlus {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if self.verdict.is_pending() {
            self.sample(arrival.forecast_type)?;
        }
        self.mimic.choose(arrival, free)
    }

    #[inline]
    fn prefetch(&self, forecast_type: u32) {
        self.mimic.prefetch(forecast_type);
    }

    fn longest_step(&self, _: u64) -> u64 {
        match (self.verdict.is_pending(), &self.estimator_function) {
            (false, _) => 0,
            (true, None) => self.forecast.types().len() as u64,
            // The caller's own code may take any time at all.
            (true, Some(_)) => u64::from(u32::MAX),
        }
    }

    fn resupply(&mut self, _: Change, _: &Supply) {}

    fn save(&self, record: &mut Record) {
        self.sampler.save(record);
        record
            .put_some("sample.cells", self.estimator_function.as_ref().map(|_| self.cells.clone()));
        self.mimic.save(record);
        self.verdict.save(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.sampler.restore(record)?;
        if self.estimator_function.is_some() {
            self.cells = record.ids("sample.cells", self.forecast.types().len() + 1)?;
        }
        self.mimic.restore(record, free)?;
        self.verdict.restore(record)
    }
}
