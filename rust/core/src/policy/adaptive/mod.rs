//! Adaptive: uses what is right in a wrong forecast.
//!
//! Each arrival takes four steps, which [`Adaptive::choose`] names: hold it against the forecast,
//! renew the [`pricer`]'s prices from the [`demand`] to come if the [`schedule`] says so, pick a
//! neighbour by the [`plan`] or by its price, and let the [`guard`] see the outcome.

mod checkpoint;
mod claims;
mod demand;
mod effort;
mod guard;
mod plan;
mod pricer;
mod schedule;
mod spread;
mod stored;
mod tuning;

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use super::{Arrival, News, Policy, Report, Setting};
use crate::graph::{Change, Row, Supply};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use checkpoint::{Checkpoint, Renewal, Snapshot, Workspace};
use demand::Demand;
use effort::Uncloned;
use guard::Guard;
use plan::Plan;
use pricer::{Beliefs, Dual, Pricer, Stock};
use schedule::Schedule;
use tuning::{MENDED_EDGES, Mechanism, Without};

#[derive(Clone, Deserialize)]
pub struct Parameters {
    pub guard: bool,
    /// For `benches/ablation.py` alone.
    #[serde(default)]
    without: Without,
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

pub(super) fn start(p: &Parameters, setting: &Setting, free: &Supply) -> Result<Box<dyn Policy>> {
    if setting.has_claims {
        return Ok(Box::new(claims::OfClaims::new(setting, p.without)?.opened(setting, free)?));
    }
    ensure!(
        setting.horizon.is_some() || setting.until.is_some(),
        "Adaptive needs a forecast or a horizon, or until= with timed arrivals; pass one of them"
    );
    Ok(if setting.is_weighted {
        Box::new(Adaptive::<Dual>::new(p, setting, free)?)
    } else {
        Box::new(Adaptive::<Beliefs>::new(p, setting, free)?)
    })
}

/// Ours, and Ranking's.
type Picks = (Option<u32>, Option<u32>);

#[derive(Clone)]
struct Adaptive<P: Pricer> {
    /// Absent if there is no forecast.
    plan: Option<Plan>,
    demand: Demand,
    pricer: P,
    schedule: Schedule,
    /// One that has begun and not yet taken effect.
    checkpoint: Option<Checkpoint<P>>,
    workspace: Uncloned<Workspace<P>>,
    guard: Option<Guard>,
    n_offline: usize,
    story: Adaptation,
    /// The arrivals before it was started. Its parts count positions from there.
    start: u64,
    without: Without,
}

impl<P: Pricer> Adaptive<P> {
    fn new(p: &Parameters, setting: &Setting, free: &Supply) -> Result<Self> {
        let forecast = setting.forecast.as_ref().filter(|forecast| forecast.total() > 0);
        Ok(Self {
            plan: forecast.map(|forecast| Plan::new::<P>(forecast, p.without)).transpose()?,
            demand: Demand::new(forecast, setting, p.without)?,
            pricer: P::new(forecast, setting.seed, p.without)?,
            schedule: Schedule::default(),
            checkpoint: None,
            workspace: Uncloned::default(),
            guard: p.guard.then(|| Guard::new(setting, free)).transpose()?,
            n_offline: free.len(),
            story: Adaptation::default(),
            start: setting.start,
            without: p.without,
        })
    }

    fn uses_forecast(&self) -> bool {
        self.plan.is_some() && self.story.guard_fired_at.is_none()
    }

    /// Step 1. Invariant: on the plan, no type has come more often than forecast, and no alarm has
    /// sounded. A plan that is left is left for good.
    #[inline(always)]
    fn is_on_plan(&self, arrival: Arrival) -> Result<bool> {
        let Some(plan) = self.plan.as_ref().filter(|_| self.story.left_plan_at.is_none()) else {
            return Ok(false);
        };
        let (volume, keeps) = (&self.demand.volume, |mechanism| self.without.keeps(mechanism));
        let is_alarmed = |guard: &Guard| {
            (guard.alarm.sounds(arrival.position) && keeps(Mechanism::Alarm))
                || (volume.is_off_pace(arrival) && keeps(Mechanism::PaceAlarm))
        };
        Ok(plan.expects(arrival)? && !self.guard.as_ref().is_some_and(is_alarmed))
    }

    fn leave_plan(&mut self, position: u64) {
        self.story.left_plan_at = Some(self.start + position);
        self.plan.iter_mut().for_each(Plan::leave);
    }

    #[inline(always)]
    fn is_due(&self, arrival: Arrival, on_plan: bool, free: &Supply) -> bool {
        let needs_prices = !on_plan
            || self.schedule.has_changed
            || self.plan.as_ref().is_some_and(Plan::leaves_choice);
        needs_prices && (self.schedule.is_due(arrival) || self.demand.is_crowded(free.len()))
    }

    /// With its position counted from our start.
    #[inline(always)]
    fn own<'a>(&self, arrival: Arrival<'a>) -> Arrival<'a> {
        Arrival { position: arrival.position.saturating_sub(self.start), ..arrival }
    }

    /// Step 2. Invariant: off the plan, the prices are those of the present period, or its
    /// checkpoint is under way. After an error, it can be taken again with the same result.
    /// Returns whether they are new.
    #[inline(never)]
    fn renew_prices(&mut self, arrival: Arrival, free: &Supply) -> Result<bool> {
        let mut checkpoint = match self.checkpoint.take() {
            Some(checkpoint) => checkpoint,
            None => self.begin_checkpoint(arrival, free)?,
        };
        let renewal = checkpoint.advance(arrival.position);
        self.checkpoint = Some(checkpoint);
        let Some(renewal) = renewal? else { return Ok(false) };
        let Renewal { position, length, share, trust, turn, workspace } = *renewal;
        (self.checkpoint, self.workspace.0) = (None, workspace);
        self.pricer.adopt(&mut self.workspace.0.1, free.len());
        let end_time = arrival.at.and_then(|now| self.demand.volume.time_after(now, share));
        self.schedule.set(position, length, end_time);
        self.story.trust = if self.uses_forecast() { trust } else { 0.0 };
        self.demand.take_back(turn, &mut self.workspace.0.0).map(|()| true)
    }

    fn begin_checkpoint(&mut self, arrival: Arrival, free: &Supply) -> Result<Checkpoint<P>> {
        let believed = self.uses_forecast();
        // Mending cannot be spread. Off the plan its holds only break near ties, which is not worth
        // a long call.
        let is_wanted = self.story.left_plan_at.is_none() || self.demand.n_edges() < MENDED_EDGES;
        if let Some(plan) = self.plan.as_mut().filter(|_| believed && is_wanted) {
            plan.mend(self.demand.seen(), free)?;
        }
        room_for(free.bytes())?;
        self.schedule.begin(arrival.position, free.len() + self.demand.n_edges());
        let evidence = self.demand.lend(self.demand.moment(arrival, believed), arrival.capacity);
        let (basis, capacity) = (self.pricer.basis(), arrival.capacity.clone());
        let snapshot = Snapshot { evidence, basis, capacity, free: free.clone() };
        Ok(Checkpoint::new(snapshot, std::mem::take(&mut self.workspace.0)))
    }

    /// Step 3, on the plan. Invariant: if the forecast is exact, what has been earned and what the
    /// open holds will earn add up to the optimum. So a hold is passed up only if a later arrival of
    /// its type will take it, and an arrival without one displaces none that is worth more.
    #[inline(always)]
    fn follow_plan<const TAKES: bool>(
        &mut self,
        arrival: Arrival,
        t: u32,
        free: &Supply,
    ) -> Option<u32> {
        let (plan, pricer) = (self.plan.as_mut()?, &mut self.pricer);
        let (row, stock) = (arrival.row(), Stock { capacity: arrival.capacity, free });
        let choice = match plan.cheapest_hold::<TAKES>(t, row, free, |u| pricer.cost(u, row, free))
        {
            Some(hold)
                if !P::REFUSES
                    || row.weight(hold.partner) >= pricer.price(hold.partner, row, stock)
                    || !plan.has_surplus(t) =>
            {
                Some(if TAKES { plan.take(hold, row) } else { hold.partner })
            }
            _ => pricer.cheapest(arrival, stock, |u, weight| plan.can_spare(u, weight, free)),
        };
        if TAKES {
            plan.count(t);
        }
        choice
    }

    /// Step 3, off the plan.
    #[inline(always)]
    fn follow_prices<const TAKES: bool>(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        let stock = Stock { capacity: arrival.capacity, free };
        let cheapest = self.pricer.cheapest(arrival, stock, |_, _| true)?;
        let may_be_loyal = !P::REFUSES && self.without.keeps(Mechanism::Loyalty);
        if let Some(t) = arrival.forecast_type.filter(|_| may_be_loyal && self.uses_forecast())
            && let (Some(plan), row) = (&mut self.plan, arrival.row())
            && let Some(hold) = plan.cheapest_hold::<TAKES>(
                t,
                row,
                free,
                #[inline(always)]
                |u| self.pricer.cost(u, row, free),
            )
        {
            let is_loyal = self.pricer.is_loyal((hold.partner, hold.cost), cheapest, free);
            let planned = if TAKES { plan.take(hold, row) } else { hold.partner };
            return Some(select_unpredictable(is_loyal, planned, cheapest));
        }
        Some(cheapest)
    }

    /// Step 4. Invariant: off the plan, Ranking has no clear lead since the last retreat. Units that
    /// are kept back count at their worth, which only a checkpoint knows.
    #[inline(always)]
    fn race_ranking(
        &mut self,
        arrival: Arrival,
        (ours, theirs): Picks,
        is_renewed: bool,
        free: &Supply,
    ) {
        let Some(Guard { race, .. }) = &mut self.guard else { return };
        race.score(arrival.row(), ours, theirs, free);
        let worth = (P::REFUSES && is_renewed).then_some(|u| self.pricer.worth(u));
        let is_racing = || self.story.left_plan_at.is_some() && self.without.keeps(Mechanism::Race);
        if race.is_losing(free, worth) && is_racing() {
            race.restart(free, ours);
            self.retreat(arrival.position + 1);
        }
    }

    /// Drops the forecast, or the prices if the forecast is gone already.
    #[cold]
    fn retreat(&mut self, now: u64) {
        if !self.uses_forecast() {
            self.story.fell_back_at = Some(self.start + now);
        }
        self.story.guard_fired_at.get_or_insert(self.start + now);
        self.story.trust = 0.0;
        self.schedule.end_by(now);
    }
}

impl<P: Pricer> Policy for Adaptive<P> {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if let (Some(guard), Some(_)) = (&mut self.guard, self.story.fell_back_at) {
            return guard.race.take_over(arrival, free);
        }
        let arrival = self.own(arrival);
        let on_plan = self.is_on_plan(arrival)?;
        let is_due = self.is_due(arrival, on_plan, free);
        let is_renewed =
            (is_due || self.checkpoint.is_some()) && self.renew_prices(arrival, free)?;
        self.demand.observe(arrival, arrival.capacity.total().saturating_sub(free.total()))?;
        // Both sides look before either writes, so that the processor can overlap them.
        let theirs = self.guard.as_mut().and_then(|guard| guard.race.rankings_pick(arrival));
        let choice = if let Some(t) = arrival.forecast_type.filter(|_| on_plan) {
            let choice = self.follow_plan::<true>(arrival, t, free);
            if let Some((guard, plan)) = self.guard.as_mut().zip(self.plan.as_ref()) {
                guard.alarm.observe(arrival, plan.seen())?;
            }
            choice
        } else {
            if self.story.left_plan_at.is_none() {
                self.leave_plan(arrival.position);
            }
            self.follow_prices::<true>(arrival, free)
        };
        self.race_ranking(arrival, (choice, theirs), is_renewed, free);
        Ok(choice)
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        if let (Some(guard), Some(_)) = (&mut self.guard, self.story.fell_back_at) {
            return guard.race.peek(arrival, free);
        }
        let arrival = self.own(arrival);
        let on_plan = self.is_on_plan(arrival)?;
        let is_stale = match &mut self.checkpoint {
            Some(checkpoint) => checkpoint.is_over(arrival.position)?,
            None => self.is_due(arrival, on_plan, free),
        };
        Ok((!is_stale).then(|| match arrival.forecast_type.filter(|_| on_plan) {
            Some(t) => self.follow_plan::<false>(arrival, t, free),
            None => self.follow_prices::<false>(arrival, free),
        }))
    }

    fn get_ready(&mut self, arrival: Arrival, free: &Supply) -> Result<()> {
        let arrival = self.own(arrival);
        let is_due = self.is_due(arrival, self.is_on_plan(arrival)?, free);
        if self.story.fell_back_at.is_none() && (is_due || self.checkpoint.is_some()) {
            self.renew_prices(arrival, free)?;
        }
        Ok(())
    }

    fn price(&self, arrival: Arrival, i: usize, free: &Supply) -> Option<f64> {
        let (u, stock) = (arrival.neighbors[i], Stock { capacity: arrival.capacity, free });
        let plan = self
            .plan
            .as_ref()
            .filter(|_| P::REFUSES && self.is_on_plan(self.own(arrival)).unwrap_or(false));
        let price =
            plan.map_or(0.0, |plan| plan.price(u)).max(self.pricer.price(u, arrival.row(), stock));
        self.story.fell_back_at.is_none().then_some(price)
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        let has_taken_over = self.story.fell_back_at.is_some();
        self.guard.iter_mut().for_each(|guard| guard.race.resupply(change, free, has_taken_over));
        self.n_offline = free.len();
        self.pricer.resupply(change.vertex, free);
        if change.before == change.after {
            return;
        }
        self.schedule.has_changed = true;
        self.plan.iter_mut().for_each(|plan| plan.resupply(change));
        if !change.is_release || self.demand.returns.release(change.after - change.before) {
            self.schedule.heed_change();
        }
    }

    /// What it has learnt outlives a new horizon, but not a new forecast.
    fn goes_on_with(&mut self, news: News, _: &Supply) -> Result<bool> {
        let end = news.setting.horizon.map(|horizon| news.setting.start + horizon);
        let horizon = end.map(|end| end.saturating_sub(self.start));
        if !news.has_forecast {
            if self.demand.volume.set_horizon(horizon) && self.story.left_plan_at.is_none() {
                self.leave_plan(news.position.saturating_sub(self.start));
            }
            self.schedule.end_by(0);
        }
        Ok(!news.has_forecast)
    }

    fn reads_horizon(&self) -> bool {
        true
    }

    fn cost(&self, u: u32, free: &Supply) -> Option<f32> {
        self.story.fell_back_at.is_none().then(|| self.pricer.cost(u, Row::from(&[]), free) as f32)
    }

    fn longest_step(&self, position: u64) -> u64 {
        let position = position.saturating_sub(self.start);
        let soonest =
            if self.demand.is_crowded(self.n_offline) { position } else { self.schedule.soonest() };
        match (&self.checkpoint, position.checked_sub(soonest)) {
            _ if self.story.fell_back_at.is_some() => 0,
            (Some(checkpoint), _) => checkpoint.steps_until(position),
            // At worst, every later arrival meets a checkpoint.
            (None, Some(later)) => {
                let size = (self.n_offline + self.demand.n_edges()) as u64;
                size.saturating_mul(later.saturating_add(1))
            }
            (None, None) => 0,
        }
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.demand.prefetch(forecast_type);
        self.plan.iter().for_each(|plan| plan.prefetch(forecast_type));
    }

    #[inline(always)]
    fn prefetch_neighbors(&self, neighbors: &[u32]) {
        self.pricer.prefetch(neighbors);
    }

    fn report(&self) -> Report {
        let on_plan = self.plan.is_some() && self.story.left_plan_at.is_none();
        let trust = if on_plan { 1.0 } else { self.story.trust };
        Report { adaptation: Some(Adaptation { trust, ..self.story }), ..Report::default() }
    }

    fn save(&self, record: &mut Record) {
        self.save_to(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.restore_from(record, free)
    }
}
