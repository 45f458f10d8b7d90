//! MinPredictedDegree (Aamand, Chen and Indyk): the free neighbour of least degree in the
//! forecast, with ties in Ranking order.

use super::ranking::Ranking;
use super::{Arrival, Policy, Setting};
use crate::graph::{Change, Supply};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::room_for;

#[derive(Clone)]
pub(super) struct MinPredictedDegree {
    degrees: Vec<f32>,
    ranking: Ranking,
}

impl MinPredictedDegree {
    pub fn new(setting: &Setting, free: &Supply) -> Result<Self> {
        let degrees = setting.forecast_for("MinPredictedDegree")?.degrees()?;
        room_for(4 * degrees.len() as u64)?;
        let mut degrees: Vec<f32> = degrees.into_iter().map(|degree| degree as f32).collect();
        degrees.resize(free.len(), 0.0);
        Ok(Self { degrees, ranking: Ranking::new(setting.seed, free)? })
    }
}

impl Policy for MinPredictedDegree {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let best = self.ranking.best_by(arrival, free, |u| self.degrees[u as usize].to_bits());
        Ok(best.map(|u| self.ranking.take(u, free)))
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        self.degrees.resize(free.len(), 0.0);
        self.ranking.resupply(change, free);
    }

    fn save(&self, record: &mut Record) {
        self.ranking.save(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.ranking.restore(record, free)
    }
}
