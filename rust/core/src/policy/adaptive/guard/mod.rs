//! The guard's watches: an [`alarm`] that ends the plan, and a race with a simple rule. That is
//! Ranking in plain matching ([`race`]), and Greedy where claims end ([`shadow`]).

mod alarm;
mod race;
mod shadow;

use crate::graph::Supply;
use crate::policy::Setting;
use crate::record::Record;
use crate::support::error::Result;
use alarm::Alarm;
pub(super) use race::Race;
use shadow::Shadow;
pub(super) use shadow::greedy;

#[derive(Clone)]
pub(super) struct Guard {
    pub alarm: Alarm,
    /// It ends with the first span or size.
    pub race: Option<Race>,
    pub shadow: Shadow,
}

impl Guard {
    pub fn new(setting: &Setting, free: &Supply) -> Result<Self> {
        let race = (!setting.has_claims).then(|| Race::new(setting.seed, free)).transpose()?;
        Ok(Self { alarm: Alarm::new(setting.forecast.clone()), race, shadow: Shadow::default() })
    }

    pub fn save(&self, record: &mut Record) {
        self.alarm.save(record);
        self.shadow.save(record);
        self.race.iter().for_each(|race| race.save(record));
    }

    pub fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.alarm.restore(record)?;
        self.shadow = Shadow::stored(record)?;
        self.race.iter_mut().try_for_each(|race| race.restore(record, free))
    }
}
