//! Adaptive: uses what is right in a wrong forecast. It has no proven worst-case ratio above 1/2.
//!
//! Each arrival takes four steps, which [`Adaptive::choose`] names: hold it against the forecast,
//! renew the [`pricing`] from the [`demand`] to come if a checkpoint is due, pick a neighbour by
//! the [`plan`] or by its cost, and let the [`guard`] see the outcome.

mod checkpoint;
mod demand;
mod effort;
mod guard;
mod period;
mod plan;
mod pricing;
mod rehearsal;
mod sample;
mod turnover;
mod weighted;

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use super::{Arrival, News, Policy, Report, Setting};
use crate::graph::{Change, Supply};
use crate::record::Record;
use crate::support::error::{Result, invalid};
use crate::support::limits::room_for;
use checkpoint::{Checkpoint, Renewal, Workspace};
use demand::Demand;
use effort::Uncloned;
use guard::Guard;
use period::Period;
use plan::Plan;
use pricing::Pricing;
use turnover::Turnover;
pub(super) use weighted::WeightedAdaptive;

#[derive(Clone, Deserialize)]
pub struct Parameters {
    pub guard: bool,
}

/// What Adaptive did. Times count the arrivals that came before the event.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Adaptation {
    /// At the first unpredicted arrival, or at the alarm.
    pub left_plan_at: Option<u64>,
    /// The share of the forecast's demand that it believes in.
    pub trust: f64,
    /// When Ranking was clearly ahead, and the forecast was dropped.
    pub guard_fired_at: Option<u64>,
    /// When Ranking was clearly ahead with no forecast in use, and took over.
    pub fell_back_at: Option<u64>,
}

#[derive(Clone)]
pub(super) struct Adaptive {
    /// Absent if there is no forecast.
    plan: Option<Plan>,
    demand: Demand,
    pricing: Pricing,
    period: Period,
    /// One that has begun and not yet taken effect.
    checkpoint: Option<Checkpoint>,
    workspace: Uncloned<Workspace>,
    guard: Option<Guard>,
    turnover: Turnover,
    story: Adaptation,
    /// The arrivals before those that it remembers. Its parts count positions from there.
    origin: u64,
}

impl Adaptive {
    pub fn new(p: &Parameters, setting: &Setting, free: &Supply) -> Result<Self> {
        let needs = || invalid!("Adaptive needs a forecast or a horizon; pass one of them");
        let horizon = setting.horizon.ok_or_else(needs)?;
        let forecast = setting.forecast.as_ref().filter(|forecast| forecast.total() > 0);
        let sample = forecast.map_or(Ok(None), |forecast| sample::sample(forecast))?;
        Ok(Self {
            plan: forecast.map(Plan::new).transpose()?,
            demand: Demand::new(forecast, sample, &setting.capacity, horizon)?,
            pricing: Pricing::new(setting.capacity.clone(), setting.seed),
            period: Period::default(),
            checkpoint: None,
            workspace: Uncloned::default(),
            guard: p.guard.then(|| Guard::new(setting, free)).transpose()?,
            turnover: Turnover::default(),
            story: Adaptation::default(),
            origin: setting.start,
        })
    }

    fn uses_forecast(&self) -> bool {
        self.plan.is_some() && self.story.guard_fired_at.is_none()
    }

    /// Step 1. Invariant: on the plan, no type has come more often than forecast, and the alarm
    /// has not sounded. A plan that is left is left for good.
    #[inline(always)]
    fn is_on_plan(&self, arrival: Arrival) -> Result<bool> {
        Ok(self.story.left_plan_at.is_none()
            && self.demand.predicts(arrival)?
            && !self.guard.as_ref().is_some_and(|guard| guard.alarm.sounds(arrival.position)))
    }

    /// Step 2. Invariant: off the plan, the costs are those of the present period, or its
    /// checkpoint is under way. After an error, it can be taken again with the same result.
    #[inline(never)]
    fn renew_costs(&mut self, position: u64, free: &Supply) -> Result<()> {
        if self.checkpoint.is_none() {
            self.begin_checkpoint(position, free)?;
        }
        if let Some(checkpoint) = &mut self.checkpoint
            && let Some(renewal) = checkpoint.advance(position)?
        {
            self.end_checkpoint(*renewal)?;
        }
        Ok(())
    }

    fn begin_checkpoint(&mut self, position: u64, free: &Supply) -> Result<()> {
        let believed = self.uses_forecast();
        if let Some(plan) = self.plan.as_mut().filter(|_| believed && self.turnover.is_plan_stale) {
            plan.mend(self.demand.seen(), free)?;
        }
        room_for(free.bytes())?;
        self.turnover.pass_checkpoint(position, self.demand.size());
        let evidence = self.demand.lend(position, believed, self.pricing.capacity());
        let (basis, workspace) = (self.pricing.basis(), std::mem::take(&mut self.workspace.0));
        self.checkpoint = Some(Checkpoint::new(evidence, basis, free.clone(), workspace));
        // Whatever brings the next one forward from here on still counts when this one ends.
        self.period.end = u64::MAX;
        Ok(())
    }

    fn end_checkpoint(&mut self, renewal: Renewal) -> Result<()> {
        let Renewal { position, period, trust, window, workspace } = renewal;
        (self.checkpoint, self.workspace.0) = (None, workspace);
        self.pricing.adopt(&mut self.workspace.0.pricing);
        self.period = Period { end: period.end.min(self.period.end), ..period };
        self.story.trust = if self.uses_forecast() { trust } else { 0.0 };
        let forgets = self.must_forget();
        if forgets {
            self.origin += position;
            self.period.end = self.period.end.saturating_sub(position);
            self.demand.rewind(position);
            self.turnover.rewind(position);
        }
        self.demand.take_back(window, forgets, &mut self.workspace.0.demand)
    }

    /// A stream whose units come back may never end, nor run out of new types.
    #[inline]
    fn must_forget(&self) -> bool {
        self.checkpoint.is_none() && self.turnover.has_released && self.demand.is_crowded()
    }

    #[inline(always)]
    fn since_origin<'a>(&self, arrival: Arrival<'a>) -> Arrival<'a> {
        Arrival { position: arrival.position.saturating_sub(self.origin), ..arrival }
    }

    /// Step 3, on the plan. Invariant: if the forecast is exact, the matches made and the free
    /// units still held add up to the optimum. An arrival with no partner left takes any free
    /// neighbour, which gains one match and costs at most one hold.
    #[inline(always)]
    fn follow_plan(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        let planned = self.planned_partner(arrival, free).map(|(u, _)| u);
        planned.or_else(|| self.pricing.costs.cheapest(arrival, free))
    }

    /// Step 3, off the plan. Invariant: a free neighbour is never refused.
    #[inline(always)]
    fn follow_prices(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        let cheapest = self.pricing.costs.cheapest(arrival, free)?;
        let planned = if self.uses_forecast() { self.planned_partner(arrival, free) } else { None };
        let Some((planned, cost)) = planned else { return Some(cheapest) };
        // The plan knows of long chains that prices miss, so its partner wins unless it is clearly
        // dearer. While the counts hold, it does not yield to load balancing alone.
        let Pricing { costs, prices, .. } = &self.pricing;
        let is_cheap = cost < costs.of(cheapest, free) * self.period.loyalty;
        let is_spare = self.period.counts_hold && prices.of(planned) < prices.of(cheapest);
        Some(select_unpredictable(is_cheap | is_spare, planned, cheapest))
    }

    #[inline(always)]
    fn planned_partner(&mut self, arrival: Arrival, free: &Supply) -> Option<(u32, f32)> {
        self.plan.as_mut()?.take(arrival.forecast_type?, free, &self.pricing.costs)
    }

    /// Step 4. Invariant: off the plan, Ranking has no clear lead since the last retreat.
    #[inline(always)]
    fn race_ranking(
        &mut self,
        position: u64,
        ours: Option<u32>,
        theirs: Option<u32>,
        free: &Supply,
    ) {
        if let Some(Guard { race, .. }) = &mut self.guard
            && race.is_losing(theirs, ours.is_some())
            && self.story.left_plan_at.is_some()
        {
            race.restart(free, ours);
            self.retreat(position + 1);
        }
    }

    /// Drops the forecast, or the prices if the forecast is gone already.
    #[cold]
    fn retreat(&mut self, now: u64) {
        if !self.uses_forecast() {
            self.story.fell_back_at = Some(self.origin + now);
        }
        self.story.guard_fired_at.get_or_insert(self.origin + now);
        (self.period.end, self.story.trust) = (now, 0.0);
    }
}

impl Policy for Adaptive {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if let (Some(guard), Some(_)) = (&mut self.guard, self.story.fell_back_at) {
            return guard.race.take_over(arrival, free);
        }
        let position = self.since_origin(arrival).position;
        let on_plan = self.is_on_plan(self.since_origin(arrival))?;
        let needs_prices = !on_plan
            || self.turnover.has_changed
            || self.plan.as_ref().is_some_and(Plan::leaves_choice);
        if (needs_prices && position >= self.period.end) || self.checkpoint.is_some() {
            self.renew_costs(position, free)?;
        }
        let arrival = self.since_origin(arrival);
        self.demand.observe(arrival, on_plan)?;
        // Both sides look before either writes, so that the processor can overlap them.
        let theirs = match &mut self.guard {
            Some(guard) => guard.race.rankings_pick(arrival),
            None => None,
        };
        let choice = if on_plan {
            let seen = self.demand.seen();
            self.guard.iter_mut().try_for_each(|guard| guard.alarm.observe(arrival, seen))?;
            self.follow_plan(arrival, free)
        } else {
            self.story.left_plan_at.get_or_insert(self.origin + arrival.position);
            self.follow_prices(arrival, free)
        };
        self.race_ranking(arrival.position, choice, theirs, free);
        Ok(choice)
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        let has_taken_over = self.story.fell_back_at.is_some();
        self.guard.iter_mut().for_each(|guard| guard.race.resupply(change, free, has_taken_over));
        self.pricing.resupply(change, free);
        self.demand.resupply(self.pricing.capacity());
        if change.before != change.after {
            let due = self.turnover.add(change, free.total(), self.demand.size());
            self.period.end = if self.must_forget() { 0 } else { self.period.end.min(due) };
        }
    }

    /// What it has learnt outlives a new horizon, but not a new forecast.
    fn goes_on_with(&mut self, news: News, _: &Supply) -> Result<bool> {
        let end = news.setting.start + news.setting.horizon.unwrap_or(0);
        if !news.has_forecast && self.demand.set_horizon(end.saturating_sub(self.origin)) {
            self.story.left_plan_at.get_or_insert(news.position);
            self.period.end = 0;
        }
        Ok(!news.has_forecast)
    }

    fn reads_horizon(&self) -> bool {
        true
    }

    fn cost(&self, u: u32, free: &Supply) -> Option<f32> {
        self.story.fell_back_at.is_none().then(|| self.pricing.costs.of(u, free))
    }

    fn longest_step(&self, position: u64) -> u64 {
        let position = position.saturating_sub(self.origin);
        match &self.checkpoint {
            _ if self.story.fell_back_at.is_some() => 0,
            _ if position >= self.period.end => self.demand.size(),
            Some(checkpoint) => checkpoint.steps_until(position),
            None => 0,
        }
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.demand.prefetch(forecast_type);
        self.plan.iter().for_each(|plan| plan.prefetch(forecast_type));
    }

    #[inline(always)]
    fn prefetch_neighbors(&self, neighbors: &[u32]) {
        self.pricing.costs.prefetch(neighbors);
    }

    fn report(&self) -> Report {
        let on_plan = self.plan.is_some() && self.story.left_plan_at.is_none();
        let trust = if on_plan { 1.0 } else { self.story.trust };
        Report { adaptation: Some(Adaptation { trust, ..self.story }), ..Report::default() }
    }

    fn save(&self, record: &mut Record) {
        self.plan.iter().for_each(|plan| plan.save(record));
        self.guard.iter().for_each(|guard| guard.save(record));
        self.demand.save(record);
        self.pricing.save(record);
        self.period.save(record);
        self.checkpoint.iter().for_each(|checkpoint| checkpoint.save(record));
        self.turnover.save(record);
        record.put("origin", self.origin);
        record.put_some("left_plan_at", self.story.left_plan_at);
        record.put_some("guard_fired_at", self.story.guard_fired_at);
        record.put_some("fell_back_at", self.story.fell_back_at);
        record.put("trust", self.story.trust);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        let origin = record.count_or_zero("origin")?;
        self.demand.rewind(origin.saturating_sub(self.origin));
        (self.origin, self.turnover) = (origin, Turnover::stored(record)?);
        self.plan.iter_mut().try_for_each(|plan| plan.restore(record, free))?;
        self.guard.iter_mut().try_for_each(|guard| guard.restore(record))?;
        self.demand.restore(record)?;
        // Version 1 stored no costs, so its next arrival meets a checkpoint.
        let has_costs = self.pricing.restore(record)?;
        let has_period = has_costs || Checkpoint::is_in(record);
        self.period = if has_period { Period::stored(record)? } else { Period::default() };
        self.story = Adaptation {
            left_plan_at: record.optional("left_plan_at", Record::count)?,
            trust: record.real("trust")?,
            guard_fired_at: record.optional("guard_fired_at", Record::count)?,
            fell_back_at: record.optional("fell_back_at", Record::count)?,
        };
        let on_plan = self.story.left_plan_at.is_none();
        self.checkpoint = Checkpoint::stored(record, &mut self.demand, &self.pricing, on_plan)?;
        Ok(())
    }
}
