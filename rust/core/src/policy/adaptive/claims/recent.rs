//! The latest arrivals, as examples of those to come.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::graph::Rows;
use crate::policy::adaptive::tuning::MEMORY_EDGES;
use crate::policy::parts::examples::{Example, Source};
use crate::record::Record;
use crate::support::error::{Result, ensure};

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
        record
            .put("times", self.times.iter().flatten().map(|t| t.min(f64::MAX)).collect::<Vec<_>>());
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
        record
            .put("pages", self.pages.iter().map(|(_, page)| page.len() as u64).collect::<Vec<_>>());
    }

    pub fn stored(record: &Record, n_offline: usize, is_weighted: bool) -> Result<Self> {
        let (whole, lengths) =
            (Page::stored(record, n_offline, is_weighted)?, record.counts("pages", None)?);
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
    use crate::graph::Row;

    #[test]
    fn only_the_pages_of_the_latest_arrivals_are_kept() {
        let mut recent = Recent::default();
        for first in (0..100).step_by(10) {
            let mut page = Page::new(false);
            for at in (first..first + 10).map(f64::from) {
                let row = Row::from(&[0]);
                page.push(Example { row, sizes: &[], at, start: at, end: at, cancelled: at })
                    .unwrap();
            }
            recent.add(page, 25);
        }
        assert_eq!((recent.len(), recent.get(0).at, recent.get(29).at), (30, 70.0, 99.0));
    }
}
