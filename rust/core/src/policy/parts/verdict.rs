//! The one verdict of a test-and-match policy.

use serde::Serialize;

use crate::record::Record;
use crate::support::error::{Result, invalid};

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
    #[serde(flatten)]
    pub draws: Option<SampleDraws>,
}

/// What fixes the sample of Algorithm 1, which may be far too large to report.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct SampleDraws {
    /// s₁ and s₂.
    pub sample_sizes: [u64; 2],
    pub horizon: u64,
    pub seed: u64,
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

impl TestReport {
    pub(crate) fn pending(planned_share: f64, threshold: f64) -> Self {
        Self {
            outcome: Outcome::Undecided,
            arrivals_used: 0,
            sample_size: 0,
            l1_estimate: None,
            threshold,
            planned_share,
            bounds: None,
            draws: None,
        }
    }

    #[inline(always)]
    pub(crate) fn is_pending(&self) -> bool {
        self.outcome == Outcome::Undecided
    }

    #[inline(always)]
    pub(crate) fn follows_plan(&self) -> bool {
        matches!(self.outcome, Outcome::Undecided | Outcome::Accepted)
    }

    pub(crate) fn decide(&mut self, l1_estimate: f64, accept: bool) {
        self.l1_estimate = Some(l1_estimate);
        self.outcome = if accept { Outcome::Accepted } else { Outcome::Rejected };
    }

    pub(crate) fn save(&self, record: &mut Record) {
        record.put("test.outcome", self.outcome as u64);
        record.put("test.arrivals_used", self.arrivals_used);
        record.put("test.sample_size", self.sample_size);
        record.put_some("test.l1_estimate", self.l1_estimate);
        record.put("test.threshold", self.threshold);
        if let Some(bounds) = self.bounds {
            record.put_some("test.lower_bound", bounds.lower_bound);
            record.put_some("test.upper_bound", bounds.upper_bound);
        }
    }

    pub(crate) fn restore(&mut self, record: &Record) -> Result<()> {
        use Outcome::*;
        let number = record.integer("test.outcome")?;
        self.outcome = [Undecided, Accepted, Rejected, SmallForecast, SampleLimit]
            .into_iter()
            .find(|&outcome| outcome as u64 == number)
            .ok_or_else(|| invalid!("{number} is not the number of an outcome"))?;
        self.arrivals_used = record.count("test.arrivals_used")?;
        self.sample_size = record.count("test.sample_size")?;
        self.l1_estimate = record.optional("test.l1_estimate", Record::real)?;
        self.threshold = record.real("test.threshold")?;
        if let Some(bounds) = &mut self.bounds {
            bounds.lower_bound = record.optional("test.lower_bound", Record::count)?;
            bounds.upper_bound = record.optional("test.upper_bound", Record::count)?;
        }
        Ok(())
    }
}
