//! What every test-and-match policy shares: it follows a plan until its test fails, and then a
//! baseline serves the remaining input.

use super::baseline::{Baseline, Start};
use super::fallback::Fallback;
use super::verdict::TestReport;
use crate::graph::{Change, Row, Supply};
use crate::policy::{Arrival, News, Notice, Policy, Report, Setting, Spec};
use crate::record::Record;
use crate::support::error::Result;

/// Follows a plan and tests its forecast. It is asked only while [`TestReport::follows_plan`].
pub(in crate::policy) trait Tester: Policy + Clone {
    type Parameters: Clone + Send;

    /// Whether a start in the middle of a run takes [`Setting::with_fresh_seed`].
    const DRAWS_AFRESH: bool;
    const START_BASELINE: Start = Baseline::start;

    fn start(parameters: &Self::Parameters, setting: &Setting, free: &Supply) -> Result<Self>;

    fn verdict(&self) -> &TestReport;
}

#[derive(Clone)]
pub(in crate::policy) struct Tested<T: Tester> {
    parameters: T::Parameters,
    tester: T,
    fallback: Fallback,
}

impl<T: Tester> Tested<T> {
    pub fn new(
        parameters: &T::Parameters,
        baseline: &Spec,
        setting: &Setting,
        free: &Supply,
    ) -> Result<Self> {
        let own = Self::seeded(setting);
        Ok(Self {
            parameters: parameters.clone(),
            tester: T::start(parameters, &own, free)?,
            fallback: Fallback::new(baseline, T::START_BASELINE, setting, own.seed, free)?,
        })
    }

    fn seeded(setting: &Setting) -> Setting {
        if T::DRAWS_AFRESH { setting.with_fresh_seed() } else { setting.clone() }
    }
}

impl<T: Tester> Policy for Tested<T> {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if self.tester.verdict().follows_plan() {
            self.tester.choose(arrival, free)
        } else {
            self.fallback.choose(arrival, free)
        }
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        if self.tester.verdict().follows_plan() {
            self.tester.prefetch(forecast_type);
        }
    }

    fn longest_step(&self, position: u64) -> u64 {
        self.tester.longest_step(position) + self.fallback.longest_step(position)
    }

    fn overrule(&mut self, row: Row, choice: Option<u32>, taken: Option<u32>, free: &Supply) {
        self.fallback.overrule(row, choice, taken, free);
    }

    fn announce(&mut self, notice: Notice) -> Result<()> {
        self.fallback.announce(notice)
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        self.tester.resupply(change, free);
        self.fallback.resupply(change, free);
    }

    /// A new forecast gets a new test. The whole is not started again, as a baseline may not be.
    fn goes_on_with(&mut self, news: News, free: &Supply) -> Result<bool> {
        if news.has_forecast {
            let own = Self::seeded(news.setting);
            let tester = T::start(&self.parameters, &own, free)?;
            self.fallback.stand_by(news, own.seed, free)?;
            self.tester = tester;
        }
        Ok(true)
    }

    fn report(&self) -> Report {
        Report { test: Some(self.tester.verdict().clone()), ..self.fallback.report() }
    }

    fn save(&self, record: &mut Record) {
        self.tester.save(record);
        self.fallback.save(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.tester.restore(record, free)?;
        self.fallback.restore(record, free)
    }
}
