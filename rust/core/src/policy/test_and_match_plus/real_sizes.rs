//! Test-and-Match+ for real sizes: the paper's gate, threshold and single commitment, with the
//! lists of Plan-First in place of Mimic, and a test that needs about √n arrivals.

use serde::Deserialize;

use super::bound_test::BoundTest;
use super::paper;
use super::simulated_ratio::simulated_ratio;
use crate::graph::{Change, Supply};
use crate::policy::certify_and_match::BETA;
use crate::policy::parts::verdict::{Outcome, Verdict};
use crate::policy::plan_first::PlanFirst;
use crate::policy::{Arrival, Policy, Report, Setting, Spec};
use crate::record::Record;
use crate::support::error::Result;

/// At 1 the threshold would be 0, which no test can tell from a small error.
const LARGEST_BETA: f64 = 0.999;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Beta {
    /// The baseline's simulated ratio on the forecast, if that is above Ranking's proven one.
    Auto,
    #[serde(untagged)]
    Given(f64),
}

#[derive(Clone, Deserialize)]
pub struct Parameters {
    pub alpha: f64,
    pub beta: Beta,
    /// By default τ/4, and never more than τ/2.
    pub epsilon: Option<f64>,
    pub delta: f64,
    pub baseline: Box<Spec>,
}

#[derive(Clone)]
pub(crate) struct TestAndMatchPlus {
    test: BoundTest,
    follower: PlanFirst,
    verdict: Verdict,
}

impl TestAndMatchPlus {
    pub fn new(p: &Parameters, setting: &Setting, free: &Supply) -> Result<Self> {
        let setting = &setting.with_fresh_seed();
        let forecast = setting.forecast_for("TestAndMatchPlus")?;
        let planned_share = forecast.planned_share()?;
        let beta = match p.beta {
            Beta::Auto => simulated_ratio(&p.baseline, forecast)?.clamp(BETA, LARGEST_BETA),
            Beta::Given(beta) => beta,
        };
        let tau = paper::threshold(planned_share, beta);
        let epsilon = p.epsilon.unwrap_or(tau / 4.0).min(tau / 2.0);
        let mut verdict = Verdict::pending(planned_share, tau - epsilon, &p.baseline, setting)?;
        if planned_share < p.alpha {
            verdict.test.outcome = Outcome::SmallForecast;
        }
        Ok(Self {
            test: BoundTest::new(forecast, tau, epsilon, p.delta)?,
            follower: PlanFirst::new(forecast, free, setting.seed)?,
            verdict,
        })
    }

    #[inline(never)]
    fn observe(&mut self, arrival: Arrival) -> Result<()> {
        let finding = self.test.observe(arrival.forecast_type)?;
        self.verdict.test.arrivals_used += 1;
        self.verdict.test.sample_size += 1;
        if let Some(finding) = finding {
            self.verdict.test.threshold = finding.threshold;
            self.verdict.decide(finding.estimate, finding.estimate <= finding.threshold);
        }
        Ok(())
    }
}

impl Policy for TestAndMatchPlus {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if !self.verdict.follows_plan() {
            return self.verdict.run_baseline(arrival, free);
        }
        if self.verdict.is_pending() {
            self.observe(arrival)?;
        }
        self.follower.choose(arrival, free)
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        if self.verdict.follows_plan() {
            self.follower.prefetch(forecast_type);
        }
    }

    fn report(&self) -> Report {
        self.verdict.report()
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        self.follower.resupply(change, free);
        self.verdict.resupply(change, free);
    }

    fn save(&self, record: &mut Record) {
        self.test.save(record);
        self.follower.save(record);
        self.verdict.save(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.test.restore(record)?;
        self.follower.restore(record, free)?;
        self.verdict.restore(record, free)
    }
}
