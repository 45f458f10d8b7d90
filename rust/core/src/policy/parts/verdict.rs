//! What every test-and-match policy shares: one verdict, and the baseline after a bad one.

use serde::Serialize;

use super::baseline::Baseline;
use crate::graph::{Change, Supply};
use crate::policy::{Arrival, Policy, Report, Setting, Spec};
use crate::record::Record;
use crate::support::error::{Result, ensure, invalid};

/// The numbers are part of the stored form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Undecided = 0,
    Accepted = 1,
    Rejected = 2,
    /// The plan matches too small a share of the horizon to be tested.
    SmallForecast = 3,
    /// The test would need too many samples.
    SampleLimit = 4,
}

#[derive(Clone, Debug, Serialize)]
pub struct TestReport {
    pub outcome: Outcome,
    pub arrivals_used: u64,
    pub sample_size: u64,
    pub l1_estimate: Option<f64>,
    pub threshold: f64,
    /// n̂/n.
    pub planned_share: f64,
    #[serde(flatten)]
    pub bounds: Option<Bounds>,
}

/// What a test reports if it certifies the plan in place of estimating L1.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Bounds {
    /// On the matches that the plan makes sure of. `None` until the verdict.
    pub lower_bound: Option<u64>,
    /// On the optimum.
    pub upper_bound: Option<u64>,
    /// The proven ratio in expectation.
    pub guarantee: f64,
}

#[derive(Clone)]
pub(crate) struct Verdict {
    pub test: TestReport,
    baseline_spec: Spec,
    setting: Setting,
    /// Started at its first arrival, on what is free by then.
    baseline: Option<Baseline>,
}

impl Verdict {
    pub fn pending(
        planned_share: f64,
        threshold: f64,
        baseline: &Spec,
        setting: &Setting,
    ) -> Result<Self> {
        ensure!(!baseline.reads_types(), "a baseline cannot itself follow a plan");
        let test = TestReport {
            outcome: Outcome::Undecided,
            arrivals_used: 0,
            sample_size: 0,
            l1_estimate: None,
            threshold,
            planned_share,
            bounds: None,
        };
        Ok(Self { test, baseline_spec: baseline.clone(), setting: setting.clone(), baseline: None })
    }

    #[inline(always)]
    pub fn is_pending(&self) -> bool {
        self.test.outcome == Outcome::Undecided
    }

    #[inline(always)]
    pub fn follows_plan(&self) -> bool {
        matches!(self.test.outcome, Outcome::Undecided | Outcome::Accepted)
    }

    pub fn decide(&mut self, l1_estimate: f64, accept: bool) {
        self.test.l1_estimate = Some(l1_estimate);
        self.test.outcome = if accept { Outcome::Accepted } else { Outcome::Rejected };
    }

    #[inline(always)]
    pub fn run_baseline(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let baseline = match &mut self.baseline {
            Some(baseline) => baseline,
            none => {
                let setting =
                    Setting { capacity: arrival.capacity.clone(), ..self.setting.clone() };
                none.insert(Baseline::start(&self.baseline_spec, &setting, free)?)
            }
        };
        match baseline {
            Baseline::Ranking(ranking) => ranking.choose(arrival, free),
            Baseline::Other(other) => other.choose(arrival, free),
        }
    }

    #[inline]
    pub fn resupply(&mut self, change: Change, free: &Supply) {
        self.baseline.iter_mut().for_each(|baseline| baseline.resupply(change, free));
    }

    pub fn report(&self) -> Report {
        Report { test: Some(self.test.clone()), ..Report::default() }
    }

    pub fn save(&self, record: &mut Record) {
        record.put("test.outcome", self.test.outcome as u64);
        record.put("test.arrivals_used", self.test.arrivals_used);
        record.put("test.sample_size", self.test.sample_size);
        record.put_some("test.l1_estimate", self.test.l1_estimate);
        record.put("test.threshold", self.test.threshold);
        if let Some(bounds) = self.test.bounds {
            record.put_some("test.lower_bound", bounds.lower_bound);
            record.put_some("test.upper_bound", bounds.upper_bound);
        }
        record.put("baseline.started", u64::from(self.baseline.is_some()));
        if let Some(baseline) = &self.baseline {
            baseline.save(record);
        }
    }

    pub fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        use Outcome::*;
        let number = record.integer("test.outcome")?;
        self.test.outcome = [Undecided, Accepted, Rejected, SmallForecast, SampleLimit]
            .into_iter()
            .find(|&outcome| outcome as u64 == number)
            .ok_or_else(|| invalid!("{number} is not the number of an outcome"))?;
        self.test.arrivals_used = record.count("test.arrivals_used")?;
        self.test.sample_size = record.count("test.sample_size")?;
        self.test.l1_estimate = record.optional("test.l1_estimate", Record::real)?;
        self.test.threshold = record.real("test.threshold")?;
        if let Some(bounds) = &mut self.test.bounds {
            bounds.lower_bound = record.optional("test.lower_bound", Record::count)?;
            bounds.upper_bound = record.optional("test.upper_bound", Record::count)?;
        }
        if record.integer("baseline.started")? != 0 {
            let baseline = Baseline::start(&self.baseline_spec, &self.setting, free)?;
            self.baseline.insert(baseline).restore(record, free)?;
        }
        Ok(())
    }
}
