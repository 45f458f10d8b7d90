//! Test-and-Match of Choo, Gouleakis, Ling and Bhattacharyya (ICML 2024), as in their experiment.

mod patch;
mod remap;

use std::sync::Arc;

use serde::Deserialize;

use super::parts::tested::Tester;
use super::parts::verdict::{Outcome, TestReport};
use super::{Arrival, Policy, Setting, Spec};
use crate::estimate::{Estimator, Sampler};
use crate::graph::{Change, NONE, Supply};
use crate::optimum::Partners;
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::{MAX_TOTAL, room_for};
use patch::PatchedPlan;

#[derive(Clone, Deserialize)]
pub struct Parameters {
    pub beta: f64,
    /// Types forecast at most this often share one cell of the test.
    pub bucket: u64,
    pub remap: bool,
    pub patch: bool,
    #[serde(default)]
    pub baseline: Box<Spec>,
}

#[derive(Clone)]
pub(super) struct TestAndMatch {
    plan: Arc<PatchedPlan>,
    /// Of the forecast.
    n_offline: u32,
    remap: bool,
    cells: Arc<Cells>,
    partners: Partners,
    /// The planned partners that each type has not been given.
    left: Vec<u64>,
    sampler: Sampler,
    verdict: TestReport,
}

/// The cells of the test. The last holds all types outside the forecast.
struct Cells {
    of_type: Vec<u32>,
    q: Vec<f64>,
}

impl Cells {
    fn new(counts: &[u64], bucket: u64, n: f64) -> Self {
        let (mut q, mut shared) = (Vec::new(), None);
        let cell_of = |&count: &u64| {
            if count == 0 {
                return NONE;
            }
            let cell = if count <= bucket { *shared.get_or_insert(q.len()) } else { q.len() };
            q.resize(q.len().max(cell + 1), 0.0);
            q[cell] += count as f64 / n;
            cell as u32
        };
        let of_type = counts.iter().map(cell_of).collect();
        q.push(0.0);
        Self { of_type, q }
    }

    fn of(&self, forecast_type: Option<u32>) -> usize {
        let cell = forecast_type.map_or(NONE, |t| self.of_type[t as usize]);
        (cell as usize).min(self.q.len() - 1)
    }
}

impl Tester for TestAndMatch {
    type Parameters = Parameters;
    const DRAWS_AFRESH: bool = false;

    fn start(p: &Parameters, setting: &Setting, _: &Supply) -> Result<Self> {
        let forecast = setting.forecast_for("TestAndMatch")?;
        let (n, plan) = (forecast.total(), PatchedPlan::of(forecast, p.patch)?);
        room_for(32 * plan.counts.len() as u64)?;
        let cells = Cells::new(&plan.counts, p.bucket, n as f64);
        let planned_share = plan.plan.size() as f64 / n.max(1) as f64;
        let epsilon = planned_share - p.beta;
        let threshold = 2.0 * (planned_share - p.beta) - epsilon;
        let mut verdict = TestReport::pending(planned_share, threshold);
        if planned_share <= p.beta {
            verdict.outcome = Outcome::SmallForecast;
        } else {
            let k = (cells.q.len() - 1) as f64 / (epsilon * epsilon);
            verdict.sample_size = (k as u64).min(2 * MAX_TOTAL);
            if verdict.sample_size > n {
                verdict.outcome = Outcome::SampleLimit;
            }
        }
        let partners = Partners::new(plan.plan.clone())?;
        Ok(Self {
            n_offline: forecast.given().capacity().len() as u32,
            remap: p.remap,
            sampler: Sampler::new([verdict.sample_size, 0], n, cells.q.len(), setting.seed)?,
            cells: Arc::new(cells),
            left: partners.left(),
            partners,
            plan,
            verdict,
        })
    }

    #[inline(always)]
    fn verdict(&self) -> &TestReport {
        &self.verdict
    }
}

impl TestAndMatch {
    /// The type that the arrival counts as, in matching and in the test.
    fn type_of(&self, arrival: Arrival) -> Result<Option<u32>> {
        let PatchedPlan { types, left_out, subsets, .. } = &*self.plan;
        // Vertices that were added later are no part of the plan.
        let neighbors =
            &arrival.neighbors[..arrival.neighbors.partition_point(|&u| u < self.n_offline)];
        let folded = left_out.as_ref().map(|left_out| left_out.fold(neighbors));
        let own = folded.as_ref().map_or(Ok(arrival.forecast_type), |set| types.find(set))?;
        if !self.remap || own.is_some_and(|t| self.left[t as usize] > 0) {
            return Ok(own);
        }
        let mut all = neighbors.to_vec();
        // A subset may list the left-out vertices one by one, or folded.
        all.extend(
            folded
                .as_ref()
                .and_then(|set| set.last())
                .filter(|&last| Some(last) > neighbors.last()),
        );
        Ok(subsets.largest_within(&all, types, &self.left).or(own))
    }

    fn observe(&mut self, forecast_type: Option<u32>) -> Result<()> {
        self.sampler.add(self.cells.of(forecast_type));
        self.verdict.arrivals_used += 1;
        if self.verdict.arrivals_used >= self.verdict.sample_size {
            let cells = self.cells.q.iter().copied().zip(self.sampler.counts());
            let estimate = Estimator::Plugin.estimate(cells, 0.0)?;
            self.verdict.decide(estimate, estimate < self.verdict.threshold);
        }
        Ok(())
    }
}

impl Policy for TestAndMatch {
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let counts_as = self.type_of(arrival)?;
        if self.verdict.is_pending() {
            self.observe(counts_as)?;
        }
        let Some(t) = counts_as else { return Ok(None) };
        let partner = self.partners.take(t, |u| free.has(u));
        self.left[t as usize] = self.left[t as usize].saturating_sub(partner.is_some().into());
        Ok(partner)
    }

    fn resupply(&mut self, _: Change, _: &Supply) {}

    fn save(&self, record: &mut Record) {
        self.sampler.save(record);
        self.partners.save(record);
        record.put("remap.left", self.left.clone());
        self.verdict.save(record);
    }

    fn restore(&mut self, record: &Record, _: &Supply) -> Result<()> {
        self.sampler.restore(record)?;
        self.partners.restore(record)?;
        let left =
            record.optional("remap.left", |record, name| record.counts(name, self.left.len()))?;
        self.left = left.unwrap_or_else(|| self.partners.left());
        self.verdict.restore(record)
    }
}
