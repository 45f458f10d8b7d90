//! Adaptive: uses what is right in a wrong forecast. It has no proven worst-case ratio above 1/2.
//!
//! It follows the plan until the first unpredicted arrival. From then on it re-estimates the
//! [`demand`] to come at checkpoints, turns that into [`prices`], and takes the free neighbour
//! that is least likely to be needed. A [`guard`] compares it with Ranking throughout.

mod background;
mod demand;
mod guard;
mod pool;
mod prices;
mod profile;

use serde::{Deserialize, Serialize};

use super::ranking::Ranking;
use super::{Arrival, Policy, Report, Setting};
use crate::graph::Supply;
use crate::optimum::Partners;
use crate::record::Record;
use crate::support::error::{Result, ensure, invalid};
use crate::support::random::{Draws, Purpose};
use demand::Demand;
use guard::Guard;
use prices::Prices;

// These were set by measurement on many instance families. The results are flat around them.
/// The stream is cut into this many periods, or more where types repeat.
const PARTS: f64 = 8.0;
const MAX_PARTS: f64 = 128.0;
/// At this share of unpredicted arrivals, a planned partner may cost twice the cheapest neighbour.
const LOYALTY: f64 = 0.04;
const MAX_SPREAD: f64 = 2.0;
/// Arrivals expected per free unit, at most.
const MAX_DEMAND: f64 = 1.25;

#[derive(Clone, Deserialize)]
pub struct Parameters {
    pub guard: bool,
}

/// What Adaptive did. Times count the arrivals that came before the event.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Adaptation {
    pub left_plan_at: Option<u64>,
    /// The share of the forecast's demand that it believes in.
    pub trust: f64,
    pub guard_fired_at: Option<u64>,
    /// When the guard fired again, and it turned to Ranking.
    pub fell_back_at: Option<u64>,
}

#[derive(Clone)]
pub(super) struct Adaptive {
    setting: Setting,
    /// Absent if there is no forecast.
    partners: Option<Partners>,
    demand: Demand,
    prices: Prices,
    guard: Option<Guard>,
    /// Drawn anew at each checkpoint, since the prices then account for what is taken.
    ranking: Ranking,
    story: Adaptation,
    period: Period,
}

/// The time from one checkpoint to the next.
#[derive(Clone, Default)]
struct Period {
    start: u64,
    end: u64,
    /// The factor by which a planned partner may be dearer than the cheapest neighbour.
    loyalty: f32,
    /// How much a unit's rank adds to its price. A type that comes many times in a period would
    /// otherwise drain its cheapest neighbours before their prices can rise.
    spread: f32,
}

impl Adaptive {
    pub fn new(p: &Parameters, setting: &Setting) -> Result<Self> {
        let needs = || invalid!("Adaptive needs a forecast or a horizon; pass one of them");
        let horizon = setting.horizon.ok_or_else(needs)?;
        let forecast = setting.forecast.as_ref().filter(|forecast| forecast.total() > 0);
        let ranking = Ranking::new(setting.seed, &setting.capacity)?;
        Ok(Self {
            setting: setting.clone(),
            partners: forecast
                .map(|forecast| Partners::new(forecast.plan()?.clone()))
                .transpose()?,
            demand: Demand::new(forecast, horizon)?,
            prices: Prices::default(),
            guard: p.guard.then(|| Guard::new(ranking.clone(), &setting.capacity)),
            ranking,
            story: Adaptation { trust: f64::from(forecast.is_some()), ..Adaptation::default() },
            period: Period::default(),
        })
    }

    fn uses_forecast(&self) -> bool {
        self.partners.is_some() && self.story.guard_fired_at.is_none()
    }

    fn ranking_from(&self, position: u64, free: &Supply) -> Result<Ranking> {
        Ranking::new(Draws::new(self.setting.seed, Purpose::Period).at(position), free)
    }

    #[inline(never)]
    fn reprice(&mut self, position: u64, free: &Supply) -> Result<()> {
        let ranking = self.ranking_from(position, free)?;
        let mut outlook = self.demand.outlook(position, self.period.start, self.uses_forecast())?;
        outlook.limit_to((MAX_DEMAND * free.total() as f64) as u64);
        self.prices.update(&outlook, free)?;
        // Where types repeat, sweeps are cheap beside the arrivals, and prices age faster.
        let repeats = self.demand.repeats(position).max(1.0);
        let parts = (PARTS * repeats.sqrt()).min(MAX_PARTS);
        self.period = Period {
            start: position,
            end: position + interval(position, outlook.remaining, parts),
            loyalty: (1.0 + LOYALTY / outlook.error / repeats) as f32,
            spread: (MAX_SPREAD * (1.0 - 1.0 / repeats.sqrt())) as f32,
        };
        (self.ranking, self.story.trust) = (ranking, outlook.trust);
        self.demand.pass_checkpoint();
        Ok(())
    }

    #[inline(always)]
    fn planned_partner(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        self.partners.as_mut()?.take(arrival.forecast_type?, |u| free.has(u))
    }

    #[inline(always)]
    fn cheapest(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        let Self { ranking, prices, period, .. } = self;
        let best = ranking
            .cheapest(arrival, free, |u, rank| prices.of(u) * (1.0 + period.spread * rank))?;
        let limit = self.prices.of(best) * self.period.loyalty;
        let planned = self.uses_forecast().then(|| self.planned_partner(arrival, free)).flatten();
        let planned = planned.filter(|&u| self.prices.of(u) < limit);
        Some(self.ranking.take(planned.unwrap_or(best), free))
    }

    /// Drops the forecast, or the prices if the forecast is gone already.
    #[cold]
    fn retreat(&mut self, now: u64) {
        if !self.uses_forecast() {
            self.story.fell_back_at = Some(now);
            self.ranking.forget_tiers();
        }
        self.story.guard_fired_at.get_or_insert(now);
        (self.period.end, self.story.trust) = (now, 0.0);
    }
}

/// Arrivals until the next checkpoint: one of `parts` equal parts of the stream, but fewer while
/// little is known, and again near the end.
fn interval(position: u64, remaining: u64, parts: f64) -> u64 {
    let (done, remaining) = (position as f64, remaining as f64);
    let total = done + remaining;
    ((total.min(8.0 * done).min(3.0 * remaining).max(total / 16.0) / parts) as u64).max(1)
}

impl Policy for Adaptive {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if self.story.fell_back_at.is_some() {
            return self.ranking.choose(arrival, free);
        }
        let on_plan = self.story.left_plan_at.is_none() && self.demand.predicts(arrival)?;
        if !on_plan && arrival.position >= self.period.end {
            self.reprice(arrival.position, free)?;
            self.story.left_plan_at.get_or_insert(arrival.position);
        }
        self.demand.observe(arrival)?;
        let choice = if !on_plan {
            self.cheapest(arrival, free)
        } else if let Some(planned) = self.planned_partner(arrival, free) {
            Some(planned)
        } else {
            // Filling gains one match and costs at most one, so an exact forecast stays optimal.
            self.ranking.choose(arrival, free)?
        };
        if let Some(guard) = &mut self.guard
            && guard.is_losing(arrival, choice.is_some())?
            && !on_plan
        {
            guard.restart(free, choice);
            self.retreat(arrival.position + 1);
        }
        Ok(choice)
    }

    fn longest_step(&self, position: u64) -> u64 {
        let may_reprice = position >= self.period.end && self.story.fell_back_at.is_none();
        if may_reprice { self.demand.n_edges() + self.setting.capacity.len() as u64 } else { 0 }
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.demand.prefetch(forecast_type);
        if let Some(partners) = &self.partners {
            partners.prefetch(forecast_type);
        }
    }

    #[inline(always)]
    fn prefetch_neighbors(&self, neighbors: &[u32]) {
        self.prices.prefetch(neighbors);
    }

    fn report(&self) -> Report {
        Report { test: None, adaptation: Some(self.story.clone()) }
    }

    fn save(&self, record: &mut Record) {
        self.partners.iter().for_each(|partners| partners.save(record));
        self.guard.iter().for_each(|guard| guard.save(record));
        self.demand.save(record);
        self.prices.save(record);
        self.ranking.save(record);
        record.put_some("left_plan_at", self.story.left_plan_at);
        record.put_some("guard_fired_at", self.story.guard_fired_at);
        record.put_some("fell_back_at", self.story.fell_back_at);
        record.put("trust", self.story.trust);
        record.put("period.start", self.period.start);
        record.put("period.end", self.period.end);
        record.put("period.loyalty", f64::from(self.period.loyalty));
        record.put("period.spread", f64::from(self.period.spread));
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.partners.iter_mut().try_for_each(|partners| partners.restore(record))?;
        self.guard.iter_mut().try_for_each(|guard| guard.restore(record))?;
        self.demand.restore(record, free.len())?;
        self.story = Adaptation {
            left_plan_at: record.optional("left_plan_at", Record::count)?,
            trust: record.real("trust")?,
            guard_fired_at: record.optional("guard_fired_at", Record::count)?,
            fell_back_at: record.optional("fell_back_at", Record::count)?,
        };
        self.period = Period {
            start: record.count("period.start")?,
            end: record.integer("period.end")?,
            loyalty: record.real("period.loyalty")? as f32,
            spread: record.real("period.spread")?.clamp(0.0, 1e3) as f32,
        };
        let has_prices = self.prices.restore(record, free.len())?;
        ensure!(has_prices || self.period.end == 0, "the prices are missing");
        if self.story.left_plan_at.is_some() {
            self.ranking = self.ranking_from(self.period.start, free)?;
        }
        self.ranking.restore(record, free)
    }
}
