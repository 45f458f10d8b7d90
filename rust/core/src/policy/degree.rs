//! Policies that take the free neighbour of least degree.

use std::sync::Arc;

use super::ranking::Ranking;
use super::{Arrival, Policy, Setting};
use crate::error::ensure;
use crate::limits::room_for;
use crate::prefetch::prefetch_each;
use crate::{Record, Result, Supply};

/// Counts degrees among the arrivals so far, this one included. Ties go to the first vertex, as
/// in the published experiments: on real graphs, random ties move the ratio by up to 0.02.
#[derive(Clone)]
pub(super) struct MinDegree {
    degrees: Vec<u32>,
}

impl MinDegree {
    pub fn new(free: &Supply) -> Result<Self> {
        room_for(4 * free.len() as u64)?;
        Ok(Self { degrees: vec![0; free.len()] })
    }
}

impl Policy for MinDegree {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let mut best = u64::MAX;
        for &u in arrival.neighbors {
            let degree = &mut self.degrees[u as usize];
            *degree += u32::from(*degree < u32::MAX - 1);
            let key = u64::from(*degree) << 32 | u64::from(u);
            best = best.min(if free.has(u) { key } else { u64::MAX });
        }
        Ok((best != u64::MAX).then_some(best as u32))
    }

    #[inline(always)]
    fn prefetch_neighbors(&self, neighbors: &[u32]) {
        prefetch_each(&self.degrees, neighbors);
    }

    fn save(&self, record: &mut Record) {
        record.put("degrees", self.degrees.clone());
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.degrees = record.ids("degrees", u32::MAX as usize)?;
        ensure!(self.degrees.len() == free.len(), "each offline vertex needs a degree");
        Ok(())
    }
}

/// MinPredictedDegree (Aamand, Chen and Indyk): uses the degrees in the forecast, with ties in
/// Ranking order.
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
