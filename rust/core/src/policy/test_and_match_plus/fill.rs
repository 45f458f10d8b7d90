//! Mimic with fill: how the variant for real sizes follows the plan.

use crate::forecast::Forecast;
use crate::graph::{Change, Supply};
use crate::policy::mimic::Mimic;
use crate::policy::ranking::Ranking;
use crate::policy::{Arrival, Policy};
use crate::record::Record;
use crate::support::error::Result;

/// Mimic, except that an arrival with no partner left takes a free neighbour in Ranking order,
/// unplanned units first. That gains one match and costs at most one, so Mimic's bound stands.
#[derive(Clone)]
pub(super) struct MimicWithFill {
    mimic: Mimic,
    unplanned: Supply,
    ranking: Ranking,
}

impl MimicWithFill {
    pub fn new(forecast: &Forecast, free: &Supply, seed: u64) -> Result<Self> {
        let (mimic, ranking) = (Mimic::new(forecast)?, Ranking::new(seed, free)?);
        let mut unplanned = forecast.unplanned()?.clone();
        unplanned.extend_to(free.len());
        Ok(Self { mimic, unplanned, ranking })
    }
}

impl Policy for MimicWithFill {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if let Some(partner) = self.mimic.choose(arrival, free)? {
            return Ok(Some(partner));
        }
        let Some(u) = self.ranking.best_by(arrival, free, |u| u32::from(!self.unplanned.has(u)))
        else {
            return Ok(None);
        };
        if self.unplanned.has(u) {
            self.unplanned.take(u, 1);
        }
        Ok(Some(self.ranking.take(u, free)))
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.mimic.prefetch(forecast_type);
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        // New units are unplanned, and those are the first to go.
        self.unplanned.extend_to(free.len());
        let units =
            (self.unplanned.units(change.vertex) + change.after).saturating_sub(change.before);
        self.unplanned.set(change.vertex, units.min(change.after));
        self.ranking.resupply(change, free);
    }

    fn save(&self, record: &mut Record) {
        self.mimic.save(record);
        record.put_supply("fill.unplanned", &self.unplanned);
        self.ranking.save_as("fill.ranks", record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.mimic.restore(record, free)?;
        self.unplanned = Supply::new(record.counts("fill.unplanned", free.len())?)?;
        self.ranking.restore_from("fill.ranks", record)
    }
}
