//! The adaptive algorithm of Manshadi, Oveis Gharan and Saberi: two tries, half a turn apart.

use std::sync::Arc;

use super::sampled_optima::{Parameters, SampledOptima, partner_at};
use crate::forecast::Forecast;
use crate::graph::{Change, Supply};
use crate::policy::{Arrival, Policy, Setting};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::random::{Draws, Purpose};

#[derive(Clone)]
pub struct TwoChoices {
    forecast: Arc<Forecast>,
    optima: Arc<SampledOptima>,
    draws: Draws,
}

impl TwoChoices {
    pub fn new(p: &Parameters, setting: &Setting) -> Result<Self> {
        let forecast = setting.forecast_for("TwoChoices")?.clone();
        let optima = SampledOptima::shared(&p.within(setting), &forecast)?;
        Ok(Self { forecast, optima, draws: Draws::new(setting.seed, Purpose::Choice) })
    }
}

impl Policy for TwoChoices {
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let Some(t) = arrival.forecast_type else { return Ok(None) };
        let masses = self.optima.of_type(t);
        // The samples may by chance hold more arrivals of a type than are expected.
        let mass: f64 = masses.clone().map(|(_, mass)| mass).sum();
        let whole = mass.max(self.optima.rates()[t as usize]);
        let first = self.draws.uniform(arrival.position);
        let second = if first < 0.5 { first + 0.5 } else { first - 0.5 };
        let try_at = |point| partner_at(masses.clone(), point * whole).filter(|&u| free.has(u));
        Ok(try_at(first).or_else(|| try_at(second)))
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
