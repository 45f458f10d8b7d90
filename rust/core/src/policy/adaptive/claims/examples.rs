//! Requests that stand for the demand to come: those of the forecast, and the latest arrivals.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::forecast::{Forecast, Timeline};
use crate::graph::{Row, Rows};
use crate::policy::adaptive::tuning::MEMORY_EDGES;
use crate::record::Record;
use crate::support::error::{Result, ensure};

/// A request on the policy's clock. A time that it lacks is infinite.
#[derive(Clone, Copy)]
pub(super) struct Example<'a> {
    pub row: Row<'a>,
    /// Parallel to the neighbours, or empty if each is 1.
    pub sizes: &'a [f64],
    pub at: f64,
    pub start: f64,
    pub end: f64,
    pub cancelled: f64,
}

impl Example<'_> {
    #[inline(always)]
    pub fn size(&self, i: usize) -> f64 {
        self.sizes.get(i).copied().unwrap_or(1.0)
    }

    pub fn heaviest(&self) -> f64 {
        self.row.weights.iter().copied().reduce(f64::max).unwrap_or(1.0)
    }
}

/// Examples in order of arrival.
pub(super) trait Source: Sync {
    fn len(&self) -> usize;
    fn get(&self, i: usize) -> Example<'_>;
}

/// At most `most` of `rows`, evenly spaced. `phase`, from 0 to 1, says where in each step.
pub(super) fn spaced(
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
pub(super) struct Expected {
    forecast: Arc<Forecast>,
    pub timeline: Option<Timeline>,
    /// The rows up to the end of each type, if it has only counts.
    ends: Arc<[u64]>,
}

impl Expected {
    pub fn new(forecast: &Arc<Forecast>, timeline: Option<Timeline>) -> Result<Self> {
        let counts = if forecast.log().is_empty() { forecast.counts()? } else { &[] };
        let add = |sum: &mut u64, count: &u64| Some(*sum + count).inspect(|&end| *sum = end);
        Ok(Self { forecast: forecast.clone(), timeline, ends: counts.iter().scan(0, add).collect() })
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

/// The arrivals of one period.
#[derive(Clone)]
pub(super) struct Page {
    rows: Rows,
    sizes: Vec<f64>,
    times: Vec<[f64; 3]>,
}

impl Page {
    pub fn new(is_weighted: bool) -> Self {
        Self { rows: Rows::empty(is_weighted), sizes: Vec::new(), times: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, example: Example) -> Result<()> {
        self.rows.push(example.row)?;
        self.sizes.extend((0..example.row.neighbors.len()).map(|i| example.size(i)));
        self.times.push([example.at, example.start, example.end]);
        Ok(())
    }

    pub fn bulk(&self) -> usize {
        self.sizes.len() + self.times.len()
    }

    pub fn save(&self, record: &mut Record) {
        record.put_rows("rows", &self.rows);
        record.put("sizes", self.sizes.clone());
        record.put("times", self.times.iter().flatten().map(|t| t.min(f64::MAX)).collect::<Vec<_>>());
    }

    pub fn stored(record: &Record, n_offline: usize, is_weighted: bool) -> Result<Self> {
        let rows = record.rows("rows", n_offline)?;
        ensure!(rows.is_weighted() == is_weighted, "the latest arrivals do not fit the matcher");
        let unbounded = |t: f64| if t == f64::MAX { f64::INFINITY } else { t };
        let times = record.signed_reals("times", 3 * rows.len())?;
        let times = times.as_chunks().0.iter().map(|times| times.map(unbounded)).collect();
        Ok(Self { sizes: record.reals("sizes", rows.items().len())?, rows, times })
    }
}

impl Source for Page {
    fn len(&self) -> usize {
        self.times.len()
    }

    #[inline]
    fn get(&self, i: usize) -> Example<'_> {
        let (row, sizes) = (self.rows.row(i as u32), &self.sizes[self.rows.span(i as u32)]);
        let [at, start, end] = self.times[i];
        Example { row, sizes, at, start, end, cancelled: f64::INFINITY }
    }
}

/// The latest arrivals before the present period. A checkpoint shares their pages.
#[derive(Clone, Default)]
pub(super) struct Recent {
    /// Each with the number of arrivals that were ever remembered before it.
    pages: VecDeque<(usize, Arc<Page>)>,
    bulk: usize,
}

impl Recent {
    /// Adds a page, and forgets those that the latest `wanted` arrivals do not need.
    pub fn add(&mut self, page: Page, wanted: usize) {
        if page.len() > 0 {
            self.bulk += page.bulk();
            let before = self.pages.back().map_or(0, |(before, last)| before + last.len());
            self.pages.push_back((before, Arc::new(page)));
        }
        while let Some((_, oldest)) = self.pages.front()
            && (self.len() - oldest.len() >= wanted || self.bulk - oldest.bulk() >= MEMORY_EDGES)
        {
            self.bulk -= oldest.bulk();
            self.pages.pop_front();
        }
    }

    pub fn save(&self, record: &mut Record, is_weighted: bool) {
        let mut whole = Page::new(is_weighted);
        // It is no larger than what is in memory already.
        let _ = (0..self.len()).try_for_each(|i| whole.push(self.get(i)));
        whole.save(record);
        record.put("pages", self.pages.iter().map(|(_, page)| page.len() as u64).collect::<Vec<_>>());
    }

    pub fn stored(record: &Record, n_offline: usize, is_weighted: bool) -> Result<Self> {
        let (whole, lengths) = (Page::stored(record, n_offline, is_weighted)?, record.counts("pages", None)?);
        let (mut recent, mut rows) = (Self::default(), 0..whole.len());
        for length in lengths {
            let mut page = Page::new(is_weighted);
            rows.by_ref().take(length as usize).try_for_each(|i| page.push(whole.get(i)))?;
            recent.add(page, usize::MAX);
        }
        Ok(recent)
    }
}

impl Source for Recent {
    fn len(&self) -> usize {
        let ends = self.pages.front().zip(self.pages.back());
        ends.map_or(0, |((first, _), (last, page))| last + page.len() - first)
    }

    #[inline]
    fn get(&self, i: usize) -> Example<'_> {
        let i = i + self.pages[0].0;
        let (before, page) = &self.pages[self.pages.partition_point(|page| page.0 <= i) - 1];
        page.get(i - before)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_pages_of_the_latest_arrivals_are_kept() {
        let mut recent = Recent::default();
        for first in (0..100).step_by(10) {
            let mut page = Page::new(false);
            for at in (first..first + 10).map(f64::from) {
                let row = Row::from(&[0]);
                page.push(Example { row, sizes: &[], at, start: at, end: at, cancelled: at }).unwrap();
            }
            recent.add(page, 25);
        }
        assert_eq!((recent.len(), recent.get(0).at, recent.get(29).at), (30, 70.0, 99.0));
    }

    #[test]
    fn a_sample_meets_every_place_of_a_log_that_repeats_itself() {
        let mut counts = [0; 4];
        spaced(0..4000, 1000, 0.0).for_each(|row| counts[row % 4] += 1);
        assert!(counts.iter().all(|count| (240..260).contains(count)), "{counts:?}");
    }
}
