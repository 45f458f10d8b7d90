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

use serde::{Deserialize, Serialize};

use super::mimic::Partners;
use super::ranking::Ranking;
use super::{Arrival, Policy, Report, Setting};
use crate::error::invalid;
use crate::{Record, Result, Supply};
use demand::Demand;
use guard::Guard;
use prices::Prices;

pub fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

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
    /// Absent if there is no forecast.
    partners: Option<Partners>,
    demand: Demand,
    prices: Prices,
    guard: Option<Guard>,
    ranking: Ranking,
    story: Adaptation,
    /// The position at which prices are next computed.
    checkpoint: u64,
    /// The factor by which a planned partner's price is favoured.
    loyalty: f32,
}

impl Adaptive {
    pub fn new(p: &Parameters, setting: &Setting) -> Result<Self> {
        let needs = || invalid!("Adaptive needs a forecast or a horizon; pass one of them");
        let horizon = setting.horizon.ok_or_else(needs)?;
        let forecast = setting.forecast.as_ref().filter(|forecast| forecast.total() > 0);
        let ranking = Ranking::new(setting.seed, &setting.capacity)?;
        Ok(Self {
            partners: forecast
                .map(|forecast| Partners::new(forecast.plan()?.clone()))
                .transpose()?,
            demand: Demand::new(forecast, horizon)?,
            prices: Prices::new(setting.capacity.len())?,
            guard: p.guard.then(|| Guard::new(ranking.clone(), &setting.capacity)),
            ranking,
            story: Adaptation { trust: f64::from(forecast.is_some()), ..Adaptation::default() },
            checkpoint: 0,
            loyalty: 1.0,
        })
    }

    fn uses_forecast(&self) -> bool {
        self.partners.is_some() && self.story.guard_fired_at.is_none()
    }

    #[inline(never)]
    fn reprice(&mut self, position: u64, free: &Supply) -> Result<()> {
        let outlook = self.demand.outlook(position, self.uses_forecast())?;
        self.prices.update(&outlook, free)?;
        self.story.trust = outlook.trust;
        self.loyalty = (1.0 + tune("LOY", 0.05) / outlook.error.max(1e-9)) as f32;
        self.checkpoint = position + interval(position, outlook.remaining as u64);
        self.ranking.forget_tiers();
        Ok(())
    }

    #[inline(always)]
    fn cheapest(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        let prices = &self.prices;
        let best = self.ranking.best_by(arrival, free, |u| prices.of(u).to_bits())?;
        if self.story.guard_fired_at.is_none()
            && let (Some(partners), Some(t)) = (&mut self.partners, arrival.forecast_type)
            && let Some(planned) = partners.take(t, |u| free.has(u))
            && prices.of(planned) < prices.of(best) * self.loyalty
        {
            return Some(planned);
        }
        Some(self.ranking.take(best, free))
    }
}

/// Arrivals until the next checkpoint: short while little is known, and again near the end.
fn interval(position: u64, remaining: u64) -> u64 {
    let total = position + remaining;
    let parts = tune("PARTS", 8.0) as u64;
    (position * 4 / parts)
        .min(total / parts)
        .min(remaining * 3 / parts)
        .max(total / 16 / parts)
        .max(1)
}

impl Policy for Adaptive {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if self.story.fell_back_at.is_some() {
            return self.ranking.choose(arrival, free);
        }
        let on_plan = self.story.left_plan_at.is_none() && self.demand.predicts(arrival)?;
        if !on_plan && arrival.position >= self.checkpoint {
            self.reprice(arrival.position, free)?;
        }
        self.demand.observe(arrival)?;
        let choice = if on_plan {
            let planned = self.partners.as_mut().zip(arrival.forecast_type);
            let planned = planned.and_then(|(partners, t)| partners.take(t, |u| free.has(u)));
            // Filling gains one match and costs at most one, so an exact forecast stays optimal.
            planned.map_or_else(
                || self.ranking.choose(Arrival { cache_key: None, ..arrival }, free),
                |u| Ok(Some(u)),
            )?
        } else {
            self.story.left_plan_at.get_or_insert(arrival.position);
            self.cheapest(arrival, free)
        };
        if let Some(guard) = &mut self.guard
            && guard.is_losing(arrival, choice.is_some())?
            && !on_plan
        {
            let now = arrival.position + 1;
            guard.restart(free, choice);
            if self.uses_forecast() {
                self.story.guard_fired_at = Some(now);
            } else {
                self.story.guard_fired_at.get_or_insert(now);
                self.story.fell_back_at = Some(now);
                self.ranking.forget_tiers();
            }
            (self.checkpoint, self.story.trust) = (now, 0.0);
        }
        Ok(choice)
    }

    fn has_long_step(&self, position: u64) -> bool {
        position >= self.checkpoint && self.story.fell_back_at.is_none()
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.demand.prefetch(forecast_type);
        if let Some(partners) = &self.partners {
            partners.prefetch(forecast_type);
        }
    }

    fn report(&self) -> Report {
        Report { test: None, adaptation: Some(self.story.clone()) }
    }

    fn save(&self, record: &mut Record) {
        let _ = record;
    }

    fn restore(&mut self, _record: &Record, _free: &Supply) -> Result<()> {
        Ok(())
    }
}
