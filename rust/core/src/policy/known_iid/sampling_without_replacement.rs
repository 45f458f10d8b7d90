//! Stochastic SWOR of Huang, Lee, Lu and Shu: a free unit, drawn in proportion to its mass.

use std::sync::Arc;

use super::sampled_optima::{Parameters, SampledOptima, partner_at};
use crate::forecast::Forecast;
use crate::graph::{Change, Supply};
use crate::policy::{Arrival, Policy, Setting};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::random::{Draws, Purpose};

#[derive(Clone)]
pub struct SamplingWithoutReplacement {
    forecast: Arc<Forecast>,
    optima: Arc<SampledOptima>,
    draws: Draws,
}

impl SamplingWithoutReplacement {
    pub fn new(p: &Parameters, setting: &Setting) -> Result<Self> {
        let forecast = setting.forecast_for("SamplingWithoutReplacement")?.clone();
        let optima = SampledOptima::shared(&p.within(setting), &forecast)?;
        Ok(Self { forecast, optima, draws: Draws::new(setting.seed, Purpose::Choice) })
    }
}

impl Policy for SamplingWithoutReplacement {
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let Some(t) = arrival.forecast_type else { return Ok(None) };
        let capacity = self.forecast.given().capacity();
        let free_share = |u| free.units(u) as f64 / capacity.units(u) as f64;
        let left = self.optima.of_type(t).filter(|&(u, _)| free.has(u));
        let masses = left.map(|(u, mass)| (u, mass * free_share(u)));
        let whole: f64 = masses.clone().map(|(_, mass)| mass).sum();
        Ok(partner_at(masses, self.draws.uniform(arrival.position) * whole))
    }

    fn resupply(&mut self, _: Change, _: &Supply) {}

    fn save(&self, record: &mut Record) {
        self.optima.save(record);
    }

    fn restore(&mut self, record: &Record, _: &Supply) -> Result<()> {
        self.optima = SampledOptima::read(record, &self.forecast)?;
        Ok(())
    }
}
