//! Adaptive: uses what is right in a wrong forecast.
//!
//! # The method
//!
//! It is bid-price control (Talluri and van Ryzin), with the demand estimated as it goes. Each
//! arrival takes four steps, which [`Adaptive::choose`] names:
//!
//! 1. Hold it against the forecast. While that may be exact, follow its optimum, the [`plan`].
//! 2. If the [`schedule`] says so, begin a [`checkpoint`]: estimate the [`demand`] to come, and find
//!    [`prices`] for each resource in each slot of time.
//! 3. Take the edge whose weight most exceeds its price, or refuse if none does.
//! 4. Let the [`guard`] see the outcome.
//!
//! Plain matching is weight 1, size 1 and one slot. Each checkpoint looks at the values, and not at
//! how they were stated, to see whether the fast path for that case applies.
//!
//! # Glossary
//!
//! | Word | Meaning |
//! |---|---|
//! | Type | The edges of a request, with their weights |
//! | Kind | Requests that can use the same resources, or at least are paid best by the same |
//! | Example, mass | A request of the forecast or of today, and how often its like is expected |
//! | Pace | Today's volume over the forecast's |
//! | Window | The time ahead whose arrivals bear on the present ones |
//! | Slot, cell | A stretch of time, and one resource in one slot |
//! | Bid price | What one unit of a cell is expected to earn later; just *price* here |
//! | Nest | The edges of a request that are nearly as good as its best |
//! | Excess | What a request would lose without its nest |
//! | Roll | A forecast that lists the very requests, and is not a sample of their like |
//! | Timetable | One that has them at their very times |
//! | Checkpoint, period | A renewal of the prices, and the time until the next |
//! | Step | A unit of work, about as long as reading an edge |

mod checkpoint;
mod choice;
mod demand;
mod effort;
mod guard;
mod plan;
mod prices;
mod renewal;
mod retreat;
mod schedule;
mod stored;
mod tuning;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Arrival, Event, Held, Hold, News, Policy, Report, Setting};
use crate::forecast::Forecast;
use crate::graph::{Change, Supply};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use checkpoint::Checkpoint;
use demand::Demand;
use demand::profile::Uniform;
use guard::Guard;
use plan::Plan;
use prices::{Beliefs, Cells};
use schedule::Schedule;
use tuning::{FIRST_SLICE, MENDED_EDGES, Mechanism, Without};

#[derive(Clone, Deserialize)]
pub struct Parameters {
    pub guard: bool,
    /// For `benches/ablation.py` alone.
    #[serde(default)]
    without: Without,
}

/// How it chooses off the plan.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    /// All requests are worth the same, so none is refused.
    #[default]
    Counts,
    Prices,
    /// Prices, and small requests go where they leave room for large ones.
    Packing,
}

/// What Adaptive did. Times count the arrivals that came before the event.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Adaptation {
    /// At the first unpredicted arrival, or at the alarm.
    pub left_plan_at: Option<u64>,
    /// The share of the expected demand that came from the forecast.
    pub trust: f64,
    /// When Ranking was clearly ahead, and the forecast was dropped.
    pub guard_fired_at: Option<u64>,
    /// When Ranking was clearly ahead with no forecast in use, and took over.
    pub fell_back_at: Option<u64>,
    pub method: Method,
    /// Today's volume and weights over the forecast's.
    pub pace: f64,
    pub scale: f64,
}

impl Default for Adaptation {
    fn default() -> Self {
        let (left_plan_at, guard_fired_at, fell_back_at, method) = Default::default();
        Self {
            left_plan_at,
            trust: 0.0,
            guard_fired_at,
            fell_back_at,
            method,
            pace: 1.0,
            scale: 1.0,
        }
    }
}

#[derive(Clone)]
pub(super) struct Adaptive {
    /// Absent without a forecast, or if its optimum is out of reach.
    plan: Option<Plan>,
    demand: Demand,
    /// The prices are in `cells`, or where that is absent in `beliefs`.
    cells: Option<Cells>,
    beliefs: Beliefs,
    schedule: Schedule,
    /// One that has begun and not yet taken effect, and the claims that its snapshot lacks.
    checkpoint: Option<Checkpoint>,
    late: Vec<Hold>,
    guard: Option<Guard>,
    story: Adaptation,
    n_offline: usize,
    /// The arrivals before it was started. Its parts count positions from there.
    start: u64,
    without: Without,
}

/// The units that claims hold which began at once, with no end in sight.
#[inline(always)]
fn units_out(arrival: Arrival, free: &Supply) -> u64 {
    match arrival.claim {
        Some(claim) => claim.books.all_open_ended(),
        None => arrival.capacity.total().saturating_sub(free.total()),
    }
}

impl Adaptive {
    pub fn new(p: &Parameters, setting: &Setting, free: &Supply) -> Result<Self> {
        ensure!(
            setting.horizon.is_some() || setting.until.is_some() || setting.has_claims,
            "Adaptive needs a forecast or a horizon, or until= with timed arrivals; pass one of them"
        );
        let forecast = setting.forecast.as_ref().filter(|forecast| forecast.total() > 0);
        let demand = Demand::new(setting, p.without)?;
        let is_plain = forecast.map_or(!setting.is_weighted, |_| demand.uniform().is_some());
        // A mean of several logs is never exact, but without weights its plan is a good guide.
        let is_guide = |forecast: &&Arc<Forecast>| is_plain || forecast.given().pool().is_none();
        let plan =
            forecast.filter(is_guide).map(|own| Plan::new(own, p.without)).transpose()?.flatten();
        let mut policy = Self {
            beliefs: Beliefs::new(
                plan.as_ref().filter(|_| is_plain).map(Plan::forecast),
                demand.uniform().unwrap_or(Uniform::ONES),
                setting.seed,
            )?,
            cells: (!is_plain).then(Cells::default),
            plan,
            demand,
            schedule: Schedule::default(),
            checkpoint: None,
            late: Vec::new(),
            guard: p.guard.then(|| Guard::new(setting, free)).transpose()?,
            story: Adaptation {
                method: if is_plain { Method::Counts } else { Method::Prices },
                ..Adaptation::default()
            },
            n_offline: free.len(),
            start: setting.start,
            without: p.without,
        };
        let is_cheap = forecast.is_some_and(|own| own.types().items().len() < MENDED_EDGES);
        if !is_plain && (policy.plan.is_none() || is_cheap) && !setting.is_restored {
            policy.open(setting, free)?;
        }
        Ok(policy)
    }

    fn uses_forecast(&self) -> bool {
        self.demand.has_forecast() && self.story.guard_fired_at.is_none()
    }

    /// With its position counted from our start, and with its type even if it is a claim.
    #[inline(always)]
    fn own<'a>(&self, arrival: Arrival<'a>) -> Result<Arrival<'a>> {
        let (position, mut forecast_type) =
            (arrival.position.saturating_sub(self.start), arrival.forecast_type);
        if arrival.claim.is_some() {
            let is_needed = |plan: &Plan| self.story.left_plan_at.is_none() || plan.roll.is_some();
            forecast_type =
                self.demand.type_of(arrival.row(), self.plan.as_ref().is_some_and(is_needed))?;
        }
        Ok(Arrival { position, forecast_type, ..arrival })
    }

    /// Step 1. Invariant: on the plan, no type has come more often than forecast, none is overdue,
    /// and no alarm has sounded. A plan that is left is left for good.
    #[inline(always)]
    fn is_on_plan(&self, arrival: Arrival) -> Result<bool> {
        let Some(plan) = self.plan.as_ref().filter(|_| self.story.left_plan_at.is_none()) else {
            return Ok(false);
        };
        let keeps = |mechanism| self.without.keeps(mechanism);
        let is_alarmed = |guard: &Guard| {
            (guard.alarm.sounds(arrival.position) && keeps(Mechanism::Alarm))
                || (!self.demand.volume.is_on_schedule(arrival) && keeps(Mechanism::Overdue))
        };
        Ok(plan.expects(arrival)? && !self.guard.as_ref().is_some_and(is_alarmed))
    }

    fn leave_plan(&mut self, position: u64) {
        self.story.left_plan_at.get_or_insert(self.start + position);
        self.plan.iter_mut().for_each(Plan::leave);
    }

    /// Counts a claim in the cells, or with the sign -1 calls it off. One that is open-ended is
    /// read from the books instead.
    fn enter(&mut self, hold: Hold, is_open_ended: bool, sign: f64) {
        if !is_open_ended {
            let hold = Hold { units: sign * hold.units, ..hold };
            self.cells.iter_mut().for_each(|cells| cells.enter(hold));
            self.late.extend(self.checkpoint.is_some().then_some(hold));
        }
    }
}

impl Policy for Adaptive {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if let Some(race) = self.taken_over(arrival) {
            return race.take_over(arrival, free);
        }
        let arrival = self.own(arrival)?;
        let on_plan = self.is_on_plan(arrival)?;
        let is_busy = self.checkpoint.is_some() || self.is_due(arrival, on_plan);
        let is_renewed = is_busy && self.renew_prices(arrival, free)?;
        let example = self.demand.example(arrival);
        if !arrival.claim.is_some_and(|claim| claim.is_stray) {
            let is_plain = self.demand.observe(arrival, &example, units_out(arrival, free))?;
            if !is_plain && self.cells.is_none() {
                self.schedule.heed_change();
            }
            if self.checkpoint.is_none() {
                self.demand.make_room(self.n_offline);
            }
        }
        // Both sides look before either writes, so that the processor can overlap them.
        let theirs =
            self.guard.as_mut().and_then(|guard| guard.race.as_mut()?.rankings_pick(arrival));
        if !on_plan && self.story.left_plan_at.is_none() {
            self.leave_plan(arrival.position);
        }
        let choice = self.pick::<true>(arrival, on_plan, free);
        if let Some((guard, plan)) = self.guard.as_mut().zip(self.plan.as_ref()).filter(|_| on_plan)
        {
            guard.alarm.observe(arrival, plan.seen())?;
        }
        if let Some(claim) = arrival.claim {
            let edge = choice.map(|vertex| arrival.neighbors.partition_point(|&u| u < vertex));
            if let Some((vertex, i)) = choice.zip(edge) {
                let hold =
                    Hold { vertex, units: claim.units(i), start: example.start, end: example.end };
                self.enter(hold, claim.is_open_ended, 1.0);
                self.demand.hear_of_claim();
            }
            self.race_greedy(arrival, &example, edge, is_renewed);
        }
        self.race_ranking(arrival, [choice, theirs], is_renewed, free);
        Ok(choice)
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        if let Some(race) = self.taken_over(arrival) {
            return race.peek(arrival, free);
        }
        let arrival = self.own(arrival)?;
        let on_plan = self.is_on_plan(arrival)?;
        let is_over =
            self.checkpoint.as_mut().map_or(Ok(false), |own| own.is_over(arrival.position))?;
        let is_stale = is_over || self.is_due(arrival, on_plan);
        Ok((!is_stale).then(|| self.pick::<false>(arrival, on_plan, free)))
    }

    fn get_ready(&mut self, arrival: Arrival, free: &Supply) -> Result<()> {
        let (is_taken_over, arrival) = (self.taken_over(arrival).is_some(), self.own(arrival)?);
        let is_busy = self.checkpoint.is_some() || self.is_due(arrival, self.is_on_plan(arrival)?);
        if is_busy && !is_taken_over {
            self.renew_prices(arrival, free)?;
        }
        Ok(())
    }

    fn prices(&self, arrival: Arrival, free: &Supply) -> Option<Vec<f64>> {
        let arrival = self.own(arrival).ok().filter(|_| !self.has_fallen_back())?;
        let Some(cells) = &self.cells else {
            return Some(
                (0..arrival.neighbors.len())
                    .map(|i| self.beliefs.price(arrival.row(), arrival.claim, i, free))
                    .collect(),
            );
        };
        let (ask, on_plan) = (self.ask(cells, arrival, free), self.is_on_plan(arrival).ok()?);
        let hold = self.plan.as_ref().and_then(|plan| plan.on_roll(arrival, free)?.1);
        let price = |(i, &u): (usize, &u32)| {
            let reserve = if self.follows_greedy(arrival) { 0.0 } else { cells.cost(ask, i).1 };
            match &self.plan {
                Some(plan) if on_plan => plan.price(u).max(reserve),
                Some(plan) => plan.blended(reserve, u, hold, free),
                None => reserve,
            }
        };
        Some(arrival.neighbors.iter().enumerate().map(price).collect())
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        let has_taken_over = self.story.fell_back_at.is_some();
        if let Some(race) = self.guard.as_mut().and_then(|guard| guard.race.as_mut()) {
            race.resupply(change, free, has_taken_over);
        }
        self.n_offline = free.len();
        self.beliefs.resupply(change.vertex, free);
        if change.before == change.after {
            return;
        }
        self.schedule.has_changed = true;
        self.plan.iter_mut().for_each(|plan| plan.resupply(change));
        if !change.is_release || self.demand.hear_of_release(change.after - change.before) {
            self.schedule.heed_change();
        }
    }

    fn hear(&mut self, event: Event) {
        self.guard.iter_mut().for_each(|guard| guard.race = None);
        if self.story.left_plan_at.is_none() {
            self.leave_plan(self.plan.as_ref().map_or(0, |plan| plan.seen().iter().sum()));
        }
        self.plan.iter_mut().for_each(Plan::drop_roll);
        let mut enter =
            |Held { hold, is_open_ended, .. }: Held, sign| self.enter(hold, is_open_ended, sign);
        match event {
            Event::Recorded(claim) => {
                enter(claim, 1.0);
                self.demand.hear_of_claim();
            }
            Event::Amended { old, new } => {
                enter(old, -1.0);
                enter(new, 1.0);
            }
            Event::Ended { claim, ending, at } => {
                if at < claim.hold.end {
                    enter(claim, -1.0);
                }
                self.demand.hear_of_end(claim, ending, at);
            }
            Event::Released { units, .. } => {
                if self.demand.hear_of_release(units) {
                    self.schedule.heed_change();
                }
            }
            Event::Capacity { n_offline } => {
                self.n_offline = n_offline;
                self.beliefs.extend_to(n_offline);
                self.schedule.heed_change();
            }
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
        let cost =
            self.cells.as_ref().map_or_else(|| self.beliefs.cost(u, free), |cells| cells.price(u));
        (!self.has_fallen_back()).then_some(cost as f32)
    }

    fn longest_step(&self, position: u64) -> u64 {
        let position = position.saturating_sub(self.start);
        let is_crowded = self.demand.is_crowded(self.n_offline);
        let soonest = if is_crowded { position } else { self.schedule.soonest() };
        match (&self.checkpoint, position.checked_sub(soonest)) {
            _ if self.has_fallen_back() => 0,
            (Some(checkpoint), _) => checkpoint.steps_until(position),
            // At worst, every later arrival meets a checkpoint.
            (None, Some(later)) => {
                let size = (self.n_offline + self.demand.n_edges()) as u64;
                (if self.cells.is_some() { size.max(FIRST_SLICE / 8) } else { size })
                    .saturating_mul(later.saturating_add(1))
            }
            (None, None) => 0,
        }
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.plan.iter().for_each(|plan| plan.prefetch(forecast_type));
    }

    #[inline(always)]
    fn prefetch_neighbors(&self, neighbors: &[u32]) {
        self.beliefs.prefetch(neighbors);
    }

    fn report(&self) -> Report {
        let trust = match (&self.plan, self.story.left_plan_at) {
            _ if !self.uses_forecast() => 0.0,
            (Some(_), None) => 1.0,
            _ => self.story.trust,
        };
        Report { adaptation: Some(Adaptation { trust, ..self.story }), ..Report::default() }
    }

    fn save(&self, record: &mut Record) {
        self.save_to(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.restore_from(record, free)
    }
}
