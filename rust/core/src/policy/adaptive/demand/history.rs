//! The latest arrivals, as examples of those to come. They are kept in *pages*, one for each period,
//! which checkpoints share.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::graph::Rows;
use crate::policy::adaptive::tuning::{MEMORY_ARRIVALS, MEMORY_PER_RESOURCE};
use crate::policy::parts::examples::{Example, Source};
use crate::record::Record;
use crate::support::error::{Result, ensure};

/// What is remembered is measured in edges, and each arrival counts as so many more.
const BULK_PER_ARRIVAL: usize = 64;

/// The bulk that is remembered.
#[inline(always)]
pub(super) fn most_bulk(n_offline: usize) -> usize {
    BULK_PER_ARRIVAL * MEMORY_ARRIVALS.max(MEMORY_PER_RESOURCE * n_offline)
}

#[derive(Clone)]
pub(super) struct Page {
    rows: Rows,
    /// Parallel to the neighbours of `rows`, or empty while each size is 1.
    sizes: Vec<f64>,
    /// When each arrived, starts and ends.
    times: Vec<[f64; 3]>,
}

impl Page {
    pub fn new(is_weighted: bool) -> Self {
        Self { rows: Rows::empty(is_weighted), sizes: Vec::new(), times: Vec::new() }
    }

    #[inline(always)]
    pub fn push(&mut self, example: &Example) -> Result<()> {
        self.rows.push(example.row)?;
        if !(self.sizes.is_empty() && example.sizes.is_empty()) {
            self.sizes.resize(self.rows.items().len() - example.sizes.len(), 1.0);
            self.sizes.extend(example.sizes);
        }
        self.times.push([example.at, example.start, example.end]);
        Ok(())
    }

    #[inline(always)]
    pub fn bulk(&self) -> usize {
        self.rows.items().len() + BULK_PER_ARRIVAL * self.times.len()
    }

    pub fn n_edges(&self) -> usize {
        self.rows.items().len()
    }

    pub fn save(&self, record: &mut Record) {
        record.put_rows("rows", &self.rows);
        record.put_some("sizes", Some(self.sizes.clone()).filter(|sizes| !sizes.is_empty()));
        record.put_encoded("times", &self.times);
    }

    pub fn stored(record: &Record, n_offline: usize, is_weighted: bool) -> Result<Self> {
        let rows = record.rows("rows", n_offline)?;
        let times: Vec<[f64; 3]> = record.encoded("times")?;
        let sizes =
            record.optional("sizes", |record, name| record.reals(name, rows.items().len()))?;
        let fits = rows.is_weighted() == is_weighted && times.len() == rows.len();
        ensure!(fits, "the latest arrivals do not fit the matcher");
        Ok(Self { sizes: sizes.unwrap_or_default(), rows, times })
    }
}

impl Source for Page {
    fn len(&self) -> usize {
        self.times.len()
    }

    #[inline]
    fn get(&self, i: usize) -> Example<'_> {
        let row = self.rows.row(i as u32);
        let sizes = self.sizes.get(self.rows.span(i as u32)).unwrap_or_default();
        let [at, start, end] = self.times[i];
        Example { row, sizes, at, start, end, cancelled: f64::INFINITY }
    }
}

/// The latest arrivals before the present period. A checkpoint shares their pages.
#[derive(Clone, Default)]
pub(crate) struct History {
    /// Each with the number of arrivals that were ever remembered before it.
    pages: VecDeque<(usize, Arc<Page>)>,
    bulk: usize,
}

impl History {
    /// Adds a page, and forgets those that the latest `wanted` arrivals do not need.
    pub fn add(&mut self, page: Page, wanted: usize, n_offline: usize) {
        if page.len() > 0 {
            self.bulk += page.bulk();
            let before = self.pages.back().map_or(0, |(before, last)| before + last.len());
            self.pages.push_back((before, Arc::new(page)));
        }
        while let Some((_, oldest)) = self.pages.front()
            && (self.len() - oldest.len() >= wanted
                || self.bulk - oldest.bulk() >= most_bulk(n_offline))
        {
            self.bulk -= oldest.bulk();
            self.pages.pop_front();
        }
    }

    pub fn n_edges(&self) -> usize {
        self.bulk - BULK_PER_ARRIVAL * self.len()
    }

    /// The arrivals since a time, and that time. It is later if the history does not reach back so far.
    pub fn since(&self, time: f64) -> (f64, f64) {
        let Some((_, oldest)) = self.pages.front() else { return (0.0, f64::INFINITY) };
        let later = |page: &Page| page.len() - page.times.partition_point(|&[at, ..]| at <= time);
        let counts = self.pages.iter().rev().map(|(_, page)| later(page));
        (counts.take_while(|&count| count > 0).sum::<usize>() as f64, time.max(oldest.times[0][0]))
    }

    pub fn save(&self, record: &mut Record, is_weighted: bool) {
        let mut whole = Page::new(is_weighted);
        // It is no larger than what is in memory already.
        let _ = (0..self.len()).try_for_each(|i| whole.push(&self.get(i)));
        whole.save(record);
        record
            .put("pages", self.pages.iter().map(|(_, page)| page.len() as u64).collect::<Vec<_>>());
    }

    pub fn stored(record: &Record, n_offline: usize, is_weighted: bool) -> Result<Self> {
        let (whole, lengths) =
            (Page::stored(record, n_offline, is_weighted)?, record.counts("pages", None)?);
        let (mut history, mut rows) = (Self::default(), 0..whole.len());
        for length in lengths {
            let mut page = Page::new(is_weighted);
            rows.by_ref().take(length as usize).try_for_each(|i| page.push(&whole.get(i)))?;
            history.add(page, usize::MAX, n_offline);
        }
        Ok(history)
    }
}

impl Source for History {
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
    use crate::graph::Row;

    #[test]
    fn only_the_pages_of_the_latest_arrivals_are_kept() {
        let mut history = History::default();
        for first in (0..100).step_by(10) {
            let mut page = Page::new(false);
            for at in (first..first + 10).map(f64::from) {
                let row = Row::from(&[0]);
                page.push(&Example { row, sizes: &[], at, start: at, end: at, cancelled: at })
                    .unwrap();
            }
            history.add(page, 25, 1);
        }
        assert_eq!((history.len(), history.get(0).at, history.get(29).at), (30, 70.0, 99.0));
    }
}
