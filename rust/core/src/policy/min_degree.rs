//! MinDegree: the free neighbour that the fewest arrivals so far could use.

use super::{Arrival, News, Policy};
use crate::graph::{Change, Supply};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::support::prefetch::prefetch_each;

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

    fn resupply(&mut self, _: Change, free: &Supply) {
        self.degrees.resize(free.len(), 0);
    }

    fn goes_on_with(&mut self, _: News, _: &Supply) -> Result<bool> {
        Ok(true)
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
