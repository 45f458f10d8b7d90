//! How often each type has come.

use std::ops::Range;

use super::drift::Drift;
use super::novel::Novel;
use crate::graph::NONE;
use crate::policy::adaptive::effort::Effort;
use crate::policy::parts::picker::{TypeCache, WIDE};
use crate::policy::{Arrival, CacheKey};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;

/// The past is cut in two: the *window* of recent arrivals, and all before it.
#[derive(Clone, Default)]
pub(super) struct History {
    /// Of the forecast's types.
    pub known: Tally,
    /// How many of those have come.
    n_known_seen: usize,
    pub novel: Novel,
    /// The number of arrivals before the window.
    pub window_start: u64,
    /// In the windows before the open one.
    pub drift: Drift,
    novel_ids: TypeCache<u32>,
}

/// A window that is ready to open.
pub(crate) struct Window {
    start: u64,
    drift: Drift,
    /// The counts before it: of the forecast's types, and of each page of the others.
    known: Vec<f32>,
    novel: Vec<Vec<f32>>,
}

#[derive(Clone, Default)]
pub(super) struct Tally {
    /// So far.
    pub seen: Vec<u64>,
    /// Before the window. It lacks the types that first came later. Only estimates depend on it,
    /// so it can be rounded to save memory.
    before: Vec<f32>,
}

/// One type's arrivals, counted or expected.
#[derive(Clone, Copy, Default)]
pub(super) struct Past {
    pub before: f64,
    pub recent: f64,
}

impl Past {
    #[inline(always)]
    pub fn total(self) -> f64 {
        self.before + self.recent
    }

    /// The blend in which `other` has this `weight`.
    #[inline(always)]
    pub fn towards(self, other: Self, weight: f64) -> Self {
        let before = self.before + weight * (other.before - self.before);
        Self { before, recent: self.recent + weight * (other.recent - self.recent) }
    }
}

impl std::ops::AddAssign for Past {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.before += other.before;
        self.recent += other.recent;
    }
}

impl Tally {
    #[inline(always)]
    pub fn past(&self, t: usize) -> Past {
        let before = self.before.get(t).copied().map_or(0.0, f64::from);
        // Signed integers convert to floats faster.
        Past { before, recent: self.seen[t] as i64 as f64 - before }
    }

    /// Of those in `block` that had come by then.
    #[inline(always)]
    pub fn before(&self, block: Range<usize>) -> &[f32] {
        let len = self.before.len();
        &self.before[block.start.min(len)..block.end.min(len)]
    }

    async fn rounded(&self, mut buffer: Vec<f32>, effort: &mut Effort) -> Result<Vec<f32>> {
        let rounded = |block: Range<usize>| self.seen[block].iter().map(|&seen| seen as i64 as f32);
        effort.refill(&mut buffer, self.seen.len(), rounded).await?;
        Ok(buffer)
    }

    fn whole_before(&self) -> impl Iterator<Item = u64> {
        self.before.iter().map(|&before| before as u64)
    }
}

impl History {
    pub fn new(n_forecast_types: usize) -> Result<Self> {
        room_for(8 * n_forecast_types as u64)?;
        let known = Tally { seen: vec![0; n_forecast_types], before: Vec::new() };
        Ok(Self { known, ..Self::default() })
    }

    pub fn clear(&mut self) {
        let mut seen = std::mem::take(&mut self.known.seen);
        seen.fill(0);
        *self = Self { known: Tally { seen, before: Vec::new() }, ..Self::default() };
    }

    pub fn n_types(&self) -> usize {
        self.known.seen.len() + self.novel.len()
    }

    pub fn n_types_seen(&self) -> usize {
        self.n_known_seen + self.novel.len()
    }

    /// The window's share of the first `position` arrivals.
    pub fn window_share(&self, position: u64) -> f64 {
        position.saturating_sub(self.window_start) as f64 / position.max(1) as f64
    }

    /// An error leaves the counts as they were.
    #[inline(always)]
    pub fn observe(&mut self, arrival: Arrival) -> Result<()> {
        match arrival.forecast_type.filter(|&t| (t as usize) < self.known.seen.len()) {
            Some(t) => self.count_known(t),
            None => self.count_novel(arrival.neighbors, arrival.cache_key)?,
        }
        Ok(())
    }

    #[inline(always)]
    pub fn count_known(&mut self, t: u32) {
        let seen = &mut self.known.seen[t as usize];
        self.n_known_seen += usize::from(*seen == 0);
        *seen += 1;
    }

    pub fn count_novel(&mut self, set: &[u32], cache_key: Option<CacheKey>) -> Result<()> {
        let mut uncached = NONE;
        let id = match cache_key.filter(|_| set.len() >= WIDE) {
            Some(key) => self.novel_ids.entry(key, NONE),
            None => &mut uncached,
        };
        if *id == NONE {
            *id = self.novel.intern(set)?;
        }
        *self.novel.seen_mut(*id) += 1;
        Ok(())
    }

    /// The window that starts after all `position` arrivals so far. It reuses the `spare` buffer.
    pub async fn window_from(
        &self,
        position: u64,
        drift: Drift,
        spare: Vec<f32>,
        effort: &mut Effort,
    ) -> Result<Window> {
        let (known, mut novel) = (self.known.rounded(spare, effort).await?, Vec::new());
        for page in &self.novel.pages {
            novel.push(page.tally.rounded(Vec::new(), effort).await?);
        }
        Ok(Window { start: position, drift, known, novel })
    }

    /// Returns a spare buffer.
    pub fn open(&mut self, window: Window) -> Vec<f32> {
        (self.window_start, self.drift) = (window.start, window.drift);
        for (page, before) in self.novel.pages.iter_mut().zip(window.novel) {
            page.tally.before = before;
        }
        std::mem::replace(&mut self.known.before, window.known)
    }

    pub fn save(&self, record: &mut Record) {
        record.put("seen", self.known.seen.clone());
        record.put("seen.before", self.known.whole_before().collect::<Vec<_>>());
        let (mut offsets, mut items, mut seen, mut before) = (vec![0], vec![], vec![], vec![]);
        for page in &self.novel.pages {
            offsets.extend(page.types.offsets()[1..].iter().map(|end| items.len() as u32 + end));
            items.extend_from_slice(page.types.items());
            seen.extend_from_slice(&page.tally.seen);
            before.extend(page.tally.whole_before());
        }
        record.put_list_parts("novel", offsets, items);
        record.put("novel.seen", seen);
        record.put("novel.before", before);
        record.put("window.start", self.window_start);
        self.drift.save(record);
    }

    /// Version 1 had no window, so all of its past counts as recent.
    pub fn restore(&mut self, record: &Record, n_offline: usize) -> Result<()> {
        self.known.seen = record.counts("seen", self.known.seen.len())?;
        self.n_known_seen = self.known.seen.iter().filter(|&&seen| seen > 0).count();
        self.drift = Drift::stored(record)?;
        let types = record.lists("novel", n_offline)?;
        for ((set, seen), id) in
            types.iter().zip(record.counts("novel.seen", types.len())?).zip(0..)
        {
            ensure!(self.novel.intern(set)? == id, "\"novel\" repeats a type");
            *self.novel.seen_mut(id) = seen;
        }
        if record.has("window.start") {
            self.window_start = record.count("window.start")?;
            let rounded = |counts: Vec<u64>| counts.into_iter().map(|count| count as f32);
            let read = |name| record.counts(name, None).map(rounded);
            self.known.before = read("seen.before")?.collect();
            let mut before = read("novel.before")?;
            for page in &mut self.novel.pages {
                page.tally.before = before.by_ref().take(page.types.len()).collect();
            }
        }
        Ok(())
    }
}
