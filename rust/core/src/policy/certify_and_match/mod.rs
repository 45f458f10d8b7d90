//! Certify-and-Match: Plan-First with one verdict, whose guarantee holds at every size.
//!
//! The lists serve a random *prefix* of the arrivals. From it come a [`lower`] bound on the matches
//! that they will make, and an [`upper`] bound on the optimum. If the first is at least β times the
//! second, the lists go on. Otherwise Ranking does. `docs/proofs.md` has the proof and the symbols.

mod binomial;
mod lower;
mod score;
mod upper;

use std::f64::consts::{E, SQRT_2};
use std::sync::Arc;

use rand_distr::{Binomial, Distribution};

use super::parts::tally::Tally;
use super::parts::tested::Tester;
use super::parts::verdict::{Bounds, Outcome, TestReport};
use super::plan_first::PlanFirst;
use super::{Arrival, Policy, Setting};
use crate::forecast::Forecast;
use crate::graph::{Change, Supply};
use crate::record::Record;
use crate::support::error::{Result, ensure, invalid};
use crate::support::random::{Draws, Purpose};
use crate::support::turns::Lazy;
use lower::LowerBound;
use upper::UpperBound;

/// Ranking's ratio in random order (Mahdian and Yan).
pub(super) const BETA: f64 = 0.696;
/// The ratio of any fixed lists in random order.
const GAMMA: f64 = 1.0 - 1.0 / E;

/// All that is chosen before the first arrival. The proof needs it to depend on the forecast alone.
struct Design {
    /// The chance of each arrival to be in the prefix, q.
    share: f64,
    lower: LowerBound,
    upper: UpperBound,
}

#[derive(Default)]
struct Cached(Lazy<Arc<Design>>);

impl Design {
    fn of(forecast: &Forecast) -> Result<Arc<Self>> {
        let design = || {
            let share = (forecast.plan()?.size() as f64).sqrt().sqrt().recip().min(0.125);
            let lower = LowerBound::tuned(forecast, share)?;
            Ok(Arc::new(Self { share, lower, upper: UpperBound::new(forecast, share)? }))
        };
        forecast.cached::<Cached>().0.get_or_compute(design).cloned()
    }

    fn guarantee(&self) -> f64 {
        BETA - (2.0 * BETA - 1.0) * self.share - (lower::MISS + upper::MISS) * (BETA - GAMMA)
    }
}

/// About the chance that `forecast` is rejected although it is exact, by a normal approximation.
pub fn rejection_risk(forecast: &Forecast) -> Result<f64> {
    if forecast.plan()?.size() == 0 {
        return Ok(0.0);
    }
    let design = Design::of(forecast)?;
    let (lower, upper) = (design.lower.if_exact, design.upper.if_exact);
    let deviation = (lower.variance + BETA * BETA * upper.variance).sqrt().max(f64::MIN_POSITIVE);
    Ok(libm::erfc((lower.mean - BETA * upper.mean) / deviation / SQRT_2) / 2.0)
}

#[derive(Clone)]
pub(super) struct CertifyAndMatch {
    design: Arc<Design>,
    lists: PlanFirst,
    prefix: Tally,
    /// The prefix's arrivals that have a neighbour outside the cover, Y.
    uncovered: u64,
    verdict: TestReport,
}

impl Tester for CertifyAndMatch {
    type Parameters = ();
    const DRAWS_AFRESH: bool = true;

    fn start(_: &(), setting: &Setting, free: &Supply) -> Result<Self> {
        let forecast = setting.forecast_for("CertifyAndMatch")?;
        let design = Design::of(forecast)?;
        let mut verdict = TestReport::pending(forecast.planned_share()?, BETA);
        verdict.bounds = Some(Bounds { guarantee: design.guarantee(), ..Bounds::default() });
        if forecast.plan()?.size() == 0 {
            verdict.outcome = Outcome::SmallForecast;
        } else {
            // A binomial length puts each arrival in the prefix independently of the others.
            let length = Binomial::new(forecast.total(), design.share);
            let mut rng = Draws::new(setting.seed, Purpose::SampleSize).generator(0);
            verdict.sample_size = length.map_err(|error| invalid!("{error}"))?.sample(&mut rng);
        }
        let lists = PlanFirst::new(forecast, free, setting.seed)?;
        let mut policy = Self { design, lists, prefix: Tally::default(), uncovered: 0, verdict };
        policy.decide_if_due();
        Ok(policy)
    }

    #[inline(always)]
    fn verdict(&self) -> &TestReport {
        &self.verdict
    }
}

impl CertifyAndMatch {
    #[inline(never)]
    fn observe(&mut self, arrival: Arrival) {
        self.prefix.add(arrival.forecast_type);
        self.uncovered += u64::from(!self.design.upper.covers(arrival.neighbors));
        self.verdict.arrivals_used += 1;
        self.decide_if_due();
    }

    fn decide_if_due(&mut self) {
        if !self.verdict.is_pending() || self.prefix.arrivals < self.verdict.sample_size {
            return;
        }
        let (lower, upper) =
            (self.design.lower.given(&self.prefix), self.design.upper.given(self.uncovered));
        let is_certified = lower as f64 >= BETA * upper as f64;
        let test = &mut self.verdict;
        test.outcome = if is_certified { Outcome::Accepted } else { Outcome::Rejected };
        if let Some(bounds) = &mut test.bounds {
            (bounds.lower_bound, bounds.upper_bound) = (Some(lower), Some(upper));
        }
    }
}

impl Policy for CertifyAndMatch {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if self.verdict.is_pending() {
            self.observe(arrival);
        }
        self.lists.choose(arrival, free)
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.lists.prefetch(forecast_type);
    }

    fn longest_step(&self, position: u64) -> u64 {
        let is_due = self.verdict.is_pending() && position + 1 >= self.verdict.sample_size;
        if is_due { self.prefix.seen.len() as u64 } else { 0 }
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        self.lists.resupply(change, free);
    }

    fn save(&self, record: &mut Record) {
        self.prefix.save(record);
        record.put("prefix.uncovered", self.uncovered);
        self.lists.save(record);
        self.verdict.save(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.prefix = Tally::read(record, self.design.lower.n_types())?;
        self.uncovered = record.count("prefix.uncovered")?;
        ensure!(self.uncovered <= self.prefix.arrivals, "the prefix counts are too large");
        self.lists.restore(record, free)?;
        self.verdict.restore(record)
    }
}
