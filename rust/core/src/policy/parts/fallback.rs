//! The baseline that takes over when a test has failed. It may be any policy.
//!
//! To the baseline the remaining input is a problem of its own: the units that are free, the
//! arrivals still to come, and the forecast scaled to those.

use std::sync::Arc;

use super::baseline::{Baseline, Start};
use crate::forecast::Forecast;
use crate::graph::{Change, Row, Supply};
use crate::instance::Instance;
use crate::policy::{Arrival, News, Notice, Policy, Report, Setting, Spec, news};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;

#[derive(Clone)]
pub(super) struct Fallback {
    spec: Spec,
    start: Start,
    /// That of the test, or after the takeover that of the remaining input.
    setting: Setting,
    /// Absent until the takeover, unless it [`starts_with_the_run`].
    policy: Option<Baseline>,
    has_taken_over: bool,
}

/// `Hedged` needs all units free at its start, and the caller's own code must hear of every change.
fn starts_with_the_run(spec: &Spec) -> bool {
    matches!(spec, Spec::Hedged(_)) || spec.is_external()
}

/// A baseline that starts with the run keeps the run's seed. Any other takes this one.
fn with_seed(spec: &Spec, setting: &Setting, seed: u64) -> Setting {
    Setting { seed: if starts_with_the_run(spec) { setting.seed } else { seed }, ..setting.clone() }
}

impl Fallback {
    /// `seed` is the tester's.
    pub fn new(
        spec: &Spec,
        start: Start,
        setting: &Setting,
        seed: u64,
        free: &Supply,
    ) -> Result<Self> {
        let policy = starts_with_the_run(spec).then(|| start(spec, setting, free)).transpose()?;
        let setting = with_seed(spec, setting, seed);
        Ok(Self { spec: spec.clone(), start, setting, policy, has_taken_over: false })
    }

    /// Waits for the verdict of the test of a new forecast.
    pub fn stand_by(&mut self, news: News, seed: u64, free: &Supply) -> Result<()> {
        match &mut self.policy {
            Some(Baseline::Other(waiting)) if starts_with_the_run(&self.spec) => {
                news::deliver(news, &self.spec, waiting, free)?;
            }
            policy => *policy = None,
        }
        (self.setting, self.has_taken_over) = (with_seed(&self.spec, news.setting, seed), false);
        Ok(())
    }

    #[inline(always)]
    pub fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if !self.has_taken_over {
            self.take_over(arrival, free)?;
        }
        match self.policy.as_mut().expect("it has taken over") {
            Baseline::Ranking(ranking) => ranking.choose(arrival, free),
            Baseline::Other(other) => other.choose(arrival, free),
        }
    }

    #[cold]
    fn take_over(&mut self, arrival: Arrival, free: &Supply) -> Result<()> {
        let Arrival { position, at: now, capacity, .. } = arrival;
        let mut setting = if self.spec.is_simple_rule() {
            self.setting.clone()
        } else {
            room_for(free.bytes())?;
            let on_free = self.forecast_on(free.clone())?;
            let forecast = Forecast::new(on_free, self.remaining_after(position))?;
            self.remaining_input(forecast, position, now)
        };
        setting.capacity = capacity.clone();
        if let Some(Baseline::Other(waiting)) = &self.policy {
            // On a copy, so that an error changes nothing.
            let mut policy = waiting.clone();
            tell_what_is_taken(&mut *policy, capacity, free);
            let news = News { setting: &setting, position, has_forecast: true };
            news::deliver(news, &self.spec, &mut policy, free)?;
            self.policy = Some(Baseline::Other(policy));
        } else {
            self.policy = Some((self.start)(&self.spec, &setting, free)?);
        }
        (self.setting, self.has_taken_over) = (setting, true);
        Ok(())
    }

    fn forecast_on(&self, free: Supply) -> Result<Arc<Instance>> {
        self.setting.forecast_for("a test")?.given().moved(None, Arc::new(free)).map(Arc::new)
    }

    fn remaining_after(&self, position: u64) -> u64 {
        self.setting.horizon.unwrap_or(0).saturating_sub(position - self.setting.start)
    }

    fn remaining_input(&self, forecast: Forecast, position: u64, now: Option<f64>) -> Setting {
        let rest = Setting {
            forecast: Some(Arc::new(forecast)),
            horizon: Some(self.remaining_after(position)),
            start: position,
            now,
            is_restored: false,
            ..self.setting.clone()
        };
        with_seed(&self.spec, &rest, rest.with_fresh_seed().seed)
    }

    fn in_charge(&self) -> Option<&Baseline> {
        self.policy.as_ref().filter(|_| self.has_taken_over)
    }

    pub fn longest_step(&self, position: u64) -> u64 {
        let plans = !self.has_taken_over && !self.spec.is_simple_rule();
        let planning = self.setting.forecast.as_ref().filter(|_| plans);
        let choosing = self.policy.as_ref().map_or(0, |policy| policy.longest_step(position));
        choosing + planning.map_or(0, |forecast| forecast.types().items().len() as u64)
    }

    pub fn overrule(&mut self, row: Row, choice: Option<u32>, taken: Option<u32>, free: &Supply) {
        if let Some(policy) = self.policy.as_mut().filter(|_| self.has_taken_over) {
            policy.overrule(row, choice, taken, free);
        }
    }

    pub fn announce(&mut self, notice: Notice) -> Result<()> {
        self.policy.iter_mut().try_for_each(|policy| policy.announce(notice))
    }

    #[inline]
    pub fn resupply(&mut self, change: Change, free: &Supply) {
        self.policy.iter_mut().for_each(|policy| policy.resupply(change, free));
    }

    pub fn report(&self) -> Report {
        self.in_charge().map(|policy| policy.report()).unwrap_or_default()
    }

    pub fn save(&self, record: &mut Record) {
        record.put("baseline.started", u64::from(self.has_taken_over));
        let Some(policy) = &self.policy else { return };
        if self.spec.is_simple_rule() {
            return policy.save(record);
        }
        // It may use the same names as the tester.
        record.put_part("fallback", |part| policy.save(part));
        if let Some(forecast) = self.setting.forecast.as_ref().filter(|_| self.has_taken_over) {
            record.put_part("takeover", |part| {
                part.put("position", self.setting.start);
                part.put_some("at", self.setting.now);
                part.put_capacity(forecast.given().capacity());
                forecast.save_planning(part);
            });
        }
    }

    pub fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.has_taken_over = record.integer("baseline.started")? != 0;
        if self.has_taken_over && self.spec.is_simple_rule() {
            let policy = (self.start)(&self.spec, &self.setting, free)?;
            return self.policy.insert(policy).restore(record, free);
        }
        if self.has_taken_over {
            let takeover = record.part("takeover");
            let (position, then_free) = (takeover.count("position")?, takeover.capacity()?);
            let fits = position >= self.setting.start && then_free.len() <= free.len();
            ensure!(fits, "the baseline took over in another run");
            let on_free = self.forecast_on(Arc::unwrap_or_clone(then_free))?;
            let forecast = Forecast::with_stored_planning(on_free, &takeover)?;
            let now = takeover.optional("at", Record::real)?;
            self.setting = self.remaining_input(forecast, position, now);
            let setting = Setting { is_restored: true, ..self.setting.clone() };
            self.policy = Some((self.start)(&self.spec, &setting, &setting.capacity)?);
        }
        self.policy.iter_mut().try_for_each(|policy| policy.restore(&record.part("fallback"), free))
    }
}

/// To a policy that has been waiting, the plan's matches are units that have left the supply.
fn tell_what_is_taken(policy: &mut dyn Policy, capacity: &Supply, free: &Supply) {
    for ((before, after), vertex) in capacity.iter().zip(free.iter()).zip(0..) {
        if after < before {
            let change = Change { vertex, before, after, capacity: after, is_release: false };
            policy.resupply(change, free);
        }
    }
}
