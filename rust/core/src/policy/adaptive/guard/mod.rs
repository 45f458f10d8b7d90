//! The guard's two watches: an [`alarm`] that ends the plan, and a [`race`] with Ranking.

mod alarm;
mod race;

use crate::graph::Supply;
use crate::policy::Setting;
use crate::record::Record;
use crate::support::error::Result;
use alarm::Alarm;
pub(super) use race::Picks;
use race::Race;

#[derive(Clone)]
pub(super) struct Guard {
    pub alarm: Alarm,
    pub race: Race,
}

impl Guard {
    pub fn new(setting: &Setting, free: &Supply) -> Result<Self> {
        Ok(Self {
            alarm: Alarm::new(setting.forecast.clone()),
            race: Race::new(setting.seed, free)?,
        })
    }

    pub fn save(&self, record: &mut Record) {
        self.alarm.save(record);
        self.race.save(record);
    }

    pub fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.alarm.restore(record)?;
        self.race.restore(record, free)
    }
}
