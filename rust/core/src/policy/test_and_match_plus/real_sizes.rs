//! Test-and-Match+ for real sizes: the paper's gate and single commitment, with the lists of
//! Plan-First in place of Mimic, and a test that needs about √n arrivals.
//!
//! The paper's threshold weighs the plan against the baseline's worst case. Ours also weighs it
//! against what the baseline makes of this forecast. Each unpredicted arrival may cost the plan
//! one match, so it is kept only while those are no more than its *gain*: the matches by which it
//! beats the baseline if the forecast is exact.

use std::sync::Arc;

use serde::Deserialize;

use super::bound_test::BoundTest;
use super::paper;
use super::simulation::Simulation;
use crate::forecast::Forecast;
use crate::graph::{Change, Supply};
use crate::policy::certify_and_match::BETA;
use crate::policy::parts::baseline::{Baseline, Start};
use crate::policy::parts::tested::Tester;
use crate::policy::parts::verdict::{Outcome, TestReport};
use crate::policy::plan_first::PlanFirst;
use crate::policy::{Arrival, Policy, Setting, Spec};
use crate::record::Record;
use crate::support::error::Result;

/// At 1 the threshold would be 0, which no test can tell from a small error.
const LARGEST_BETA: f64 = 0.999;
/// The default ε over τ.
const EPSILON_SHARE: f64 = 0.25;
/// The unpredicted arrivals that are allowed beyond the gain, as a share of the plan's matches.
const MARGIN: f64 = 0.01;
/// A gain of no more than this share is not worth any error, so the forecast must be exact.
const NEGLIGIBLE_GAIN: f64 = 0.01;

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
    #[serde(default)]
    pub baseline: Box<Spec>,
}

#[derive(Clone)]
pub(crate) struct TestAndMatchPlus {
    test: BoundTest,
    forecast: Arc<Forecast>,
    /// See [`Simulation::replanned`].
    replanned: Option<Arc<Forecast>>,
    follower: PlanFirst,
    seed: u64,
    verdict: TestReport,
}

impl Tester for TestAndMatchPlus {
    type Parameters = Parameters;
    const DRAWS_AFRESH: bool = true;
    const START_BASELINE: Start = Baseline::start_quick;

    fn start(p: &Parameters, setting: &Setting, free: &Supply) -> Result<Self> {
        let forecast = setting.forecast_for("TestAndMatchPlus")?;
        let planned_share = forecast.planned_share()?;
        let simulation = Simulation::of(&p.baseline, forecast)?;
        let beta = match p.beta {
            Beta::Auto => simulation.ratio.clamp(BETA, LARGEST_BETA),
            Beta::Given(beta) => beta,
        };
        let gain = 1.0 - simulation.ratio;
        let break_even = 2.0 * planned_share * (gain + MARGIN);
        // With the usual ε, the test's threshold τ − ε is then at most the break-even error.
        let tau = paper::threshold(planned_share, beta).min(break_even / (1.0 - EPSILON_SHARE));
        let epsilon = p.epsilon.unwrap_or(EPSILON_SHARE * tau).min(tau / 2.0);
        let mut verdict = TestReport::pending(planned_share, tau - epsilon);
        if planned_share < p.alpha {
            verdict.outcome = Outcome::SmallForecast;
        }
        let replanned = simulation.replanned.clone();
        Ok(Self {
            test: BoundTest::new(forecast, tau, epsilon, p.delta, gain <= NEGLIGIBLE_GAIN)?,
            follower: PlanFirst::new(replanned.as_ref().unwrap_or(forecast), free, setting.seed)?,
            forecast: forecast.clone(),
            replanned,
            seed: setting.seed,
            verdict,
        })
    }

    #[inline(always)]
    fn verdict(&self) -> &TestReport {
        &self.verdict
    }
}

impl TestAndMatchPlus {
    #[inline(never)]
    fn test_and_choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let finding = self.test.observe(arrival.forecast_type)?;
        self.verdict.arrivals_used += 1;
        self.verdict.sample_size += 1;
        if let Some(finding) = finding {
            self.verdict.threshold = finding.threshold;
            self.verdict.decide(finding.estimate, finding.estimate <= finding.threshold);
        }
        // The baseline may yet take over, and must not find some resources drained.
        self.follower.choose_evenly(arrival, free)
    }
}

impl Policy for TestAndMatchPlus {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if self.verdict.is_pending() {
            return self.test_and_choose(arrival, free);
        }
        self.follower.choose(arrival, free)
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.follower.prefetch(forecast_type);
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        self.follower.resupply(change, free);
    }

    fn save(&self, record: &mut Record) {
        self.test.save(record);
        if let Some(replanned) = &self.replanned {
            record.put_part("replanned", |part| replanned.save_planning(part));
        }
        self.follower.save(record);
        self.verdict.save(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.test.restore(record)?;
        // It goes on with the plan that it had, whichever this version would choose.
        let read = |record: &Record, _: &str| {
            let given = self.forecast.given().clone();
            Forecast::with_stored_planning(given, &record.part("replanned")).map(Arc::new)
        };
        self.replanned = record.optional("replanned/plan.amounts", read)?;
        let planned = self.replanned.as_ref().unwrap_or(&self.forecast);
        self.follower = PlanFirst::new(planned, free, self.seed)?;
        self.follower.restore(record, free)?;
        self.verdict.restore(record)
    }
}
