//! Mimic: the plan, and nothing else.

use super::{Arrival, Policy};
use crate::forecast::Forecast;
use crate::graph::{Change, Supply};
use crate::optimum::Partners;
use crate::record::Record;
use crate::support::error::Result;

/// Algorithm 2 of Burathep et al.: an unused planned partner of the arrival's type, or nothing.
#[derive(Clone)]
pub(super) struct Mimic(Partners);

impl Mimic {
    pub fn new(forecast: &Forecast) -> Result<Self> {
        Partners::new(forecast.plan()?.clone()).map(Self)
    }
}

impl Policy for Mimic {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let Some(t) = arrival.forecast_type else { return Ok(None) };
        Ok(self.0.take(t, |u| free.has(u)))
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        Ok(Some(arrival.forecast_type.and_then(|t| self.0.first_free(t, |u| free.has(u)))))
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.0.prefetch(forecast_type);
    }

    fn resupply(&mut self, _: Change, _: &Supply) {}

    fn save(&self, record: &mut Record) {
        self.0.save(record);
    }

    fn restore(&mut self, record: &Record, _: &Supply) -> Result<()> {
        self.0.restore(record)
    }
}
