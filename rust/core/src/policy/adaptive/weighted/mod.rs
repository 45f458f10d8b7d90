//! Adaptive with weights, where it can be right to refuse an arrival. It has no proven ratio.
//!
//! It follows the forecast's optimum by its [`holds`] while that forecast may be exact. Otherwise it
//! takes the edge whose weight most exceeds its vertex's price. The [`belief`] says what is to come,
//! and [`sweeps`] turn that into [`prices`].

mod background;
mod belief;
mod holds;
mod prices;
mod returns;
mod sweeps;

use std::sync::Arc;

use super::guard::Alarm;
use super::{Adaptation, Parameters};
use crate::forecast::Forecast;
use crate::graph::{Change, Supply};
use crate::policy::{Arrival, News, Policy, Report, Setting};
use crate::record::Record;
use crate::support::error::{Result, invalid};
use crate::support::limits::room_for;
use crate::support::turns::Lazy;
use background::Background;
use belief::Belief;
use holds::Holds;
use returns::Returns;
use sweeps::{Scene, Sweeps};

#[derive(Clone)]
pub struct WeightedAdaptive {
    /// Absent once it is left, which is for good.
    plan: Option<Plan>,
    belief: Belief,
    background: Background,
    returns: Returns,
    sweeps: Sweeps,
    capacity: Arc<Supply>,
    /// The arrivals before it was started.
    start: u64,
    left_plan_at: Option<u64>,
}

#[derive(Clone)]
struct Plan {
    forecast: Arc<Forecast>,
    holds: Holds,
    alarm: Option<Alarm>,
}

impl WeightedAdaptive {
    pub fn new(p: &Parameters, setting: &Setting, free: &Supply) -> Result<Self> {
        let needs = || invalid!("Adaptive needs a forecast or a horizon; pass one of them");
        let forecast = setting.forecast.as_ref().filter(|forecast| forecast.total() > 0);
        let plan = |forecast: &Arc<Forecast>| {
            let (holds, forecast) = (Holds::new(forecast.plan()?.clone())?, forecast.clone());
            let alarm = p.guard.then(|| Alarm::new(Some(forecast.clone())));
            Ok(Plan { forecast, holds, alarm })
        };
        let mut policy = Self {
            plan: forecast.map(plan).transpose()?,
            belief: Belief::new(forecast, setting.horizon.ok_or_else(needs)?)?,
            background: Background::new(free.len())?,
            returns: Returns::default(),
            sweeps: Sweeps::new(free.len())?,
            capacity: setting.capacity.clone(),
            start: setting.start,
            left_plan_at: None,
        };
        if let Some(forecast) = forecast.filter(|_| !setting.is_restored) {
            policy.open(forecast, free)?;
        }
        Ok(policy)
    }

    /// The first prices depend on the forecast alone, so all its runs share them.
    fn open(&mut self, forecast: &Forecast, free: &Supply) -> Result<()> {
        room_for(64 * free.len() as u64)?;
        let first = || {
            let (mut sweeps, free) = (self.sweeps.clone(), forecast.given().capacity());
            sweeps.open(&scene(&self.belief, &self.background, &self.returns, free, free))?;
            Ok(sweeps)
        };
        self.sweeps = forecast.cached::<Lazy<Sweeps>>().get_or_compute(first)?.clone();
        Ok(())
    }

    /// The arrivals of its type that the plan still expects, this one included, if it holds.
    fn waiting(&self, arrival: Arrival) -> Result<u64> {
        let Some((plan, t)) = self.plan.as_ref().zip(arrival.forecast_type) else { return Ok(0) };
        let sounds = plan.alarm.as_ref().is_some_and(|alarm| alarm.sounds(arrival.position));
        let (count, seen) = (plan.forecast.counts()?[t as usize], self.belief.seen()[t as usize]);
        Ok(if sounds { 0 } else { count.saturating_sub(seen) })
    }

    fn leave_plan(&mut self, position: u64) {
        self.plan = None;
        self.left_plan_at.get_or_insert(self.start + position);
    }
}

fn scene<'a>(
    belief: &'a Belief,
    background: &'a Background,
    returns: &Returns,
    free: &'a Supply,
    capacity: &'a Supply,
) -> Scene<'a> {
    let window = returns.window(belief.horizon.saturating_sub(belief.position));
    Scene { belief, background, window, free, capacity }
}

impl Policy for WeightedAdaptive {
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let arrival = Arrival { position: self.belief.position, ..arrival };
        let waiting = self.waiting(arrival)?;
        self.belief.observe(arrival, &self.capacity)?;
        self.background.observe(arrival.row(), arrival.position, free);
        self.returns.observe(self.capacity.total().saturating_sub(free.total()));
        if waiting == 0 {
            self.leave_plan(arrival.position);
        }

        let scene = scene(&self.belief, &self.background, &self.returns, free, &self.capacity);
        let (window, is_between_sweeps) = (scene.window, self.sweeps.advance(&scene));
        if is_between_sweeps {
            self.belief.make_room(free.len());
        }

        // Nothing is kept back for after the horizon.
        let scale = if window.arrivals > 0.0 { self.belief.scale() } else { 0.0 };
        let gain = |u, weight: f64| {
            let supply = window.supply(free.units(u), || self.capacity.units(u));
            weight - scale * self.sweeps.prices.of(u, supply)
        };
        if let Some((plan, t)) = self.plan.as_mut().zip(arrival.forecast_type) {
            plan.alarm
                .iter_mut()
                .try_for_each(|alarm| alarm.observe(arrival, self.belief.seen()))?;
            return Ok(plan.holds.take(t, waiting, free, |u| gain(u, arrival.row().weight(u))));
        }
        // Not `Row::best`, since a price can be below 0.
        let offers = arrival.row().edges().filter(|&(u, _)| free.has(u));
        let gains = offers.map(|(u, weight)| (u, gain(u, weight))).filter(|&(_, gain)| gain > 0.0);
        Ok(gains.reduce(|best, other| if other.1 > best.1 { other } else { best }).map(|(u, _)| u))
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        change.apply_to(&mut self.capacity, free);
        self.background.extend_to(free.len());
        self.sweeps.prices.extend_to(free.len());
        if change.is_release {
            self.returns.release(change.after - change.before);
        }
        if change.before != change.after {
            self.leave_plan(self.belief.position);
        }
    }

    /// What it has learnt outlives a new horizon, but not a new forecast.
    fn goes_on_with(&mut self, news: News, _: &Supply) -> Result<bool> {
        let end = news.setting.start + news.setting.horizon.unwrap_or(0);
        let horizon = end.saturating_sub(self.start);
        if !news.has_forecast && horizon != self.belief.horizon {
            self.belief.horizon = horizon;
            self.leave_plan(self.belief.position);
        }
        Ok(!news.has_forecast)
    }

    fn reads_horizon(&self) -> bool {
        true
    }

    fn longest_step(&self, _: u64) -> u64 {
        self.sweeps.fee as u64
    }

    #[inline(always)]
    fn prefetch_neighbors(&self, neighbors: &[u32]) {
        self.sweeps.prices.prefetch(neighbors);
    }

    fn report(&self) -> Report {
        let trust = if self.plan.is_some() { 1.0 } else { self.belief.mix().trust() };
        let adaptation =
            Adaptation { left_plan_at: self.left_plan_at, trust, ..Default::default() };
        Report { adaptation: Some(adaptation), ..Report::default() }
    }

    fn save(&self, record: &mut Record) {
        if let Some(plan) = &self.plan {
            plan.holds.save(record);
            plan.alarm.iter().for_each(|alarm| alarm.save(record));
        }
        self.belief.save(record);
        self.background.save(record);
        self.returns.save(record);
        self.sweeps.save(record);
        record.put_some("left_plan_at", self.left_plan_at);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.left_plan_at = record.optional("left_plan_at", Record::count)?;
        self.plan.take_if(|_| self.left_plan_at.is_some());
        if let Some(plan) = &mut self.plan {
            plan.holds.restore(record)?;
            plan.alarm.iter_mut().try_for_each(|alarm| alarm.restore(record))?;
        }
        self.belief.restore(record, free.len())?;
        self.background.restore(record, self.belief.position)?;
        self.returns = Returns::stored(record)?;
        self.sweeps.restore(record, free.len())
    }
}
