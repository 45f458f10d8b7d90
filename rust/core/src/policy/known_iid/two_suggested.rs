//! Two Suggested Matchings of Feldman, Mehta, Mirrokni and Muthukrishnan: a row's first arrival
//! tries its blue edge, and its second the red one.

use std::sync::Arc;

use super::suggestions::Suggestions;
use crate::forecast::Forecast;
use crate::graph::{Change, NONE, Supply};
use crate::policy::{Arrival, Policy, Setting};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::support::random::{Draws, Purpose};
use crate::support::turns::Lazy;

#[derive(Clone)]
pub struct TwoSuggested {
    forecast: Arc<Forecast>,
    suggestions: Arc<Suggestions>,
    /// How many rows of each group have tried blue, and how many red. The rows of a group are
    /// alike, so these are taken to be its first.
    tried: Vec<[u64; 2]>,
    draws: Draws,
}

impl TwoSuggested {
    pub fn new(setting: &Setting) -> Result<Self> {
        let forecast = setting.forecast_for("TwoSuggested")?.clone();
        let shared = forecast.cached::<Lazy<Arc<Suggestions>>>();
        let suggestions = shared.get_or_compute(|| Suggestions::new(&forecast).map(Arc::new))?;
        room_for(16 * suggestions.groups().len() as u64)?;
        Ok(Self {
            forecast,
            suggestions: suggestions.clone(),
            tried: vec![[0; 2]; suggestions.groups().len()],
            draws: Draws::new(setting.seed, Purpose::Choice),
        })
    }

    /// Takes the arrival for a random one of the `count` rows of its type.
    fn suggest(&mut self, t: u32, count: u64, position: u64) -> Option<u32> {
        let row = self.draws.below(count, position);
        let i = self.suggestions.find(t, row)?;
        let group = &self.suggestions.groups()[i];
        let colour = self.tried[i].iter().position(|&tried| row - group.first_row >= tried)?;
        self.tried[i][colour] += 1;
        Some(group.vertices[colour]).filter(|&u| u != NONE)
    }
}

impl Policy for TwoSuggested {
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let Some(t) = arrival.forecast_type else { return Ok(None) };
        let count = self.forecast.counts()?[t as usize];
        Ok(self.suggest(t, count, arrival.position).filter(|&u| free.has(u)))
    }

    fn resupply(&mut self, _: Change, _: &Supply) {}

    fn save(&self, record: &mut Record) {
        self.suggestions.save(record);
        record.put("suggested.tried", self.tried.concat());
    }

    fn restore(&mut self, record: &Record, _: &Supply) -> Result<()> {
        self.suggestions = Arc::new(Suggestions::read(record, &self.forecast)?);
        let groups = self.suggestions.groups();
        let tried = record.counts("suggested.tried", 2 * groups.len())?;
        self.tried = tried.chunks(2).map(|pair| [pair[0], pair[1]]).collect();
        let mut tries = self.tried.iter().zip(groups);
        ensure!(
            tries.all(|(&[blue, red], group)| red <= blue && blue <= group.rows),
            "more suggestions were tried than there are"
        );
        Ok(())
    }
}
