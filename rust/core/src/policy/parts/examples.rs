//! Requests that stand for the demand to come, and a forecast's rows as such.

use std::sync::Arc;

use crate::forecast::{Forecast, Timeline};
use crate::graph::Row;
use crate::support::error::Result;

/// A request on the policy's clock. A time that it lacks is infinite.
#[derive(Clone, Copy)]
pub(crate) struct Example<'a> {
    pub row: Row<'a>,
    /// Parallel to the neighbours, or empty if each is 1.
    pub sizes: &'a [f64],
    pub at: f64,
    pub start: f64,
    pub end: f64,
    pub cancelled: f64,
}

impl<'a> Example<'a> {
    /// One that takes one unit, from `at` on and for good.
    #[inline(always)]
    pub fn for_good(row: Row<'a>, at: f64) -> Self {
        Self { row, sizes: &[], at, start: at, end: f64::INFINITY, cancelled: f64::INFINITY }
    }

    #[inline(always)]
    pub fn size(&self, i: usize) -> f64 {
        self.sizes.get(i).copied().unwrap_or(1.0)
    }

    pub fn heaviest(&self) -> f64 {
        self.row.weights.iter().copied().reduce(f64::max).unwrap_or(1.0)
    }
}

/// Examples in order of arrival.
pub(crate) trait Source: Sync {
    fn len(&self) -> usize;
    fn get(&self, i: usize) -> Example<'_>;
}

/// At most `most` of `rows`, evenly spaced. `phase`, from 0 to 1, says where in each step.
pub(crate) fn spaced(
    rows: std::ops::Range<usize>,
    most: usize,
    phase: f64,
) -> impl ExactSizeIterator<Item = usize> + Clone {
    let (len, n) = (rows.len(), rows.len().min(most));
    // The place within each step moves on, or a log that repeats itself might be met in step.
    let place = move |i: usize| (phase + i as f64 * 0.618_033_988_75).fract();
    let offset = move |i: usize| ((i as f64 + place(i)) * (len as f64 / n as f64)) as usize;
    (0..n).map(move |i| rows.start + if n == len { i } else { offset(i).min(len - 1) })
}

/// A forecast's rows. Those of one that has only counts are in order of their types.
#[derive(Clone)]
pub(crate) struct Expected {
    forecast: Arc<Forecast>,
    pub timeline: Option<Timeline>,
    /// The rows up to the end of each type, if it has only counts.
    ends: Arc<[u64]>,
}

impl Expected {
    pub fn new(forecast: &Arc<Forecast>, timeline: Option<Timeline>) -> Result<Self> {
        let counts = if forecast.log().is_empty() { forecast.counts()? } else { &[] };
        let add = |sum: &mut u64, count: &u64| Some(*sum + count).inspect(|&end| *sum = end);
        Ok(Self {
            forecast: forecast.clone(),
            timeline,
            ends: counts.iter().scan(0, add).collect(),
        })
    }

    /// Whether a row has that one of [`crate::time::Times::COLUMNS`].
    pub fn has(&self, column: usize) -> bool {
        self.forecast.given().times().is_some_and(|times| !times.spans()[column].is_empty())
    }
}

impl Source for Expected {
    fn len(&self) -> usize {
        self.ends.last().map_or(self.forecast.log().len(), |&total| total as usize)
    }

    #[inline]
    fn get(&self, i: usize) -> Example<'_> {
        let counted = || self.ends.partition_point(|&end| end <= i as u64) as u32;
        let t = self.forecast.log().get(i).copied().unwrap_or_else(counted);
        let log = self.timeline.as_ref();
        let [at, start, end, cancelled] =
            log.map_or([0.0, 0.0, f64::INFINITY, f64::INFINITY], |log| log.times_of(i));
        let (row, sizes) = (self.forecast.types().row(t), self.forecast.given().units(i));
        Example { row, sizes, at, start, end, cancelled }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_meets_every_place_of_a_log_that_repeats_itself() {
        let mut counts = [0; 4];
        spaced(0..4000, 1000, 0.0).for_each(|row| counts[row % 4] += 1);
        assert!(counts.iter().all(|count| (240..260).contains(count)), "{counts:?}");
    }
}
