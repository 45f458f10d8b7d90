//! Policies that take the free neighbour of least degree, with ties in Ranking order.

use std::sync::Arc;

use super::ranking::Ranking;
use super::{Arrival, Policy, Setting};
use crate::error::ensure;
use crate::limits::room_for;
use crate::{Record, Result, Supply};

/// Counts degrees among the arrivals so far, this one included.
#[derive(Clone)]
pub(super) struct MinDegree {
    degrees: Vec<u32>,
    ranking: Ranking,
}

impl MinDegree {
    pub fn new(seed: u64, free: &Supply) -> Result<Self> {
        room_for(4 * free.len() as u64)?;
        Ok(Self { degrees: vec![0; free.len()], ranking: Ranking::new(seed, free)? })
    }
}

impl Policy for MinDegree {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        for &u in arrival.neighbors {
            let degree = &mut self.degrees[u as usize];
            *degree += u32::from(*degree < u32::MAX - 1);
        }
        // Every key has just changed, so a queue would not help.
        let arrival = Arrival { cache_key: None, ..arrival };
        let best = self.ranking.best_by(arrival, free, |u| self.degrees[u as usize]);
        Ok(best.map(|u| self.ranking.take(u, free)))
    }

    fn save(&self, record: &mut Record) {
        record.put("degrees", self.degrees.clone());
        self.ranking.save(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.degrees = record.ids("degrees", u32::MAX as usize)?;
        ensure!(self.degrees.len() == free.len(), "each offline vertex needs a degree");
        self.ranking.restore(record, free)
    }
}

/// MinPredictedDegree (Aamand, Chen and Indyk): uses the degrees in the forecast.
#[derive(Clone)]
pub(super) struct MinPredicted {
    degrees: Arc<[f32]>,
    ranking: Ranking,
}

impl MinPredicted {
    pub fn new(setting: &Setting, free: &Supply) -> Result<Self> {
        let degrees = setting.forecast_for("MinPredictedDegree")?.degrees()?;
        room_for(4 * degrees.len() as u64)?;
        let degrees = degrees.into_iter().map(|degree| degree as f32).collect();
        Ok(Self { degrees, ranking: Ranking::new(setting.seed, free)? })
    }
}

impl Policy for MinPredicted {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let best = self.ranking.best_by(arrival, free, |u| self.degrees[u as usize].to_bits());
        Ok(best.map(|u| self.ranking.take(u, free)))
    }

    fn save(&self, record: &mut Record) {
        self.ranking.save(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.ranking.restore(record, free)
    }
}
