//! How often each type has come.

use std::ops::Range;

use super::novel::Novel;
use crate::graph::{NONE, Row, Rows};
use crate::policy::adaptive::effort::{Effort, blocks};
use crate::policy::adaptive::tuning::CROWD;
use crate::policy::parts::picker::{TypeCache, WIDE};
use crate::policy::{Arrival, CacheKey};
use crate::support::error::Result;
use crate::support::limits::room_for;

/// What it remembers is cut in two: the *window* of recent arrivals, and all before it.
#[derive(Clone, Default)]
pub(crate) struct History {
    /// Of the forecast's types.
    pub(super) known: Tally,
    /// How many of those have come.
    pub(super) n_known_seen: usize,
    pub(super) novel: Novel,
    /// How many of those had come before the window.
    pub(super) n_novel_before: usize,
    /// Where its memory starts, and where the window does.
    pub(super) start: Mark,
    pub(super) window: Mark,
    novel_ids: TypeCache<u32>,
}

/// A point of the stream.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    pub position: u64,
    /// The share of the forecast that was past.
    pub progress: f64,
}

/// What a checkpoint leaves for the history to do.
pub(crate) enum Turn {
    Stay,
    /// With the counts so far: of the forecast's types, and of each page of the others.
    OpenWindow {
        at: Mark,
        known: Vec<f32>,
        novel: Vec<Vec<f32>>,
    },
    /// It becomes this one, which has only the last window's arrivals.
    Forget(Box<History>),
}

/// Some types with their arrivals.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub types: &'a Rows,
    pub tally: &'a Tally,
}

#[derive(Clone, Default)]
pub(super) struct Tally {
    /// So far.
    pub seen: Vec<u64>,
    /// Before the window. It lacks the types that first came later. Only estimates depend on it,
    /// so it can be rounded to save memory.
    pub before: Vec<f32>,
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

    #[inline(always)]
    pub fn times(self, factor: f64) -> Self {
        Self { before: factor * self.before, recent: factor * self.recent }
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

    /// Makes it `len` types that have not come.
    pub async fn reset(&mut self, len: usize, effort: &mut Effort) -> Result<()> {
        effort.zero(&mut self.seen, len).await?;
        effort.zero(&mut self.before, len).await
    }

    pub fn add(&mut self, t: usize, past: Past) {
        self.seen[t] += past.total() as u64;
        self.before[t] += past.before as f32;
    }

    async fn rounded(&self, mut buffer: Vec<f32>, effort: &mut Effort) -> Result<Vec<f32>> {
        let rounded = |block: Range<usize>| self.seen[block].iter().map(|&seen| seen as i64 as f32);
        effort.refill(&mut buffer, self.seen.len(), rounded).await?;
        Ok(buffer)
    }
}

impl History {
    pub(super) fn new(n_forecast_types: usize, is_weighted: bool) -> Result<Self> {
        room_for(8 * n_forecast_types as u64)?;
        let known = Tally { seen: vec![0; n_forecast_types], before: Vec::new() };
        Ok(Self { known, novel: Novel::new(is_weighted), ..Self::default() })
    }

    pub(super) fn n_types(&self) -> usize {
        self.known.seen.len() + self.novel.len()
    }

    pub(super) fn n_types_seen(&self) -> usize {
        self.n_known_seen + self.novel.len()
    }

    /// Whether a window has no room for more than `n_novel` types outside the forecast.
    #[inline(always)]
    pub(super) fn is_full(&self, n_novel: usize, n_offline: usize) -> bool {
        n_novel >= CROWD && n_novel >= self.known.seen.len().max(2 * n_offline)
    }

    /// How many it remembers, of the first `position`.
    pub(super) fn arrivals(&self, position: u64) -> Past {
        let between = |start: u64, end: u64| end.saturating_sub(start) as f64;
        let (start, window) = (self.start.position, self.window.position);
        Past { before: between(start, window), recent: between(window, position) }
    }

    /// An error leaves the counts as they were.
    #[inline(always)]
    pub(super) fn observe(&mut self, arrival: Arrival) -> Result<()> {
        match arrival.forecast_type.filter(|&t| (t as usize) < self.known.seen.len()) {
            Some(t) => self.count_known(t),
            None => self.count_novel(arrival.row(), arrival.cache_key)?,
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn count_known(&mut self, t: u32) {
        let seen = &mut self.known.seen[t as usize];
        self.n_known_seen += usize::from(*seen == 0);
        *seen += 1;
    }

    pub(super) fn count_novel(&mut self, row: Row, cache_key: Option<CacheKey>) -> Result<()> {
        let mut uncached = NONE;
        let id = match cache_key.filter(|_| row.neighbors.len() >= WIDE) {
            Some(key) => self.novel_ids.entry(key, NONE),
            None => &mut uncached,
        };
        if *id == NONE {
            *id = self.novel.intern(row)?;
        }
        *self.novel.seen_mut(*id) += 1;
        Ok(())
    }

    /// For a window that starts `at` the end of all arrivals so far. It reuses the `spare` buffer.
    pub(super) async fn next_window(
        &self,
        at: Mark,
        spare: Vec<f32>,
        effort: &mut Effort,
    ) -> Result<Turn> {
        let (known, mut novel) = (self.known.rounded(spare, effort).await?, Vec::new());
        for page in &self.novel.pages {
            novel.push(page.tally.rounded(Vec::new(), effort).await?);
        }
        Ok(Turn::OpenWindow { at, known, novel })
    }

    /// The window alone, with a new one that starts `at` its end.
    pub(super) async fn recent(&self, at: Mark, effort: &mut Effort) -> Result<Turn> {
        let mut kept = Self { start: self.window, ..Self::new(0, self.novel.is_weighted)? };
        let recent = |t: usize| self.known.past(t).recent as u64;
        effort.refill(&mut kept.known.seen, self.known.seen.len(), |b| b.map(recent)).await?;
        effort.each(&kept.known.seen, |&seen| kept.n_known_seen += usize::from(seen > 0)).await?;
        for page in &self.novel.pages {
            for block in blocks(page.types.len()) {
                for t in block.clone().filter(|&t| page.tally.past(t).recent >= 1.0) {
                    let id = kept.novel.intern(page.types.row(t as u32))?;
                    *kept.novel.seen_mut(id) = page.tally.past(t).recent as u64;
                }
                effort.spend(16 * block.len()).await?;
            }
        }
        let turn = kept.next_window(at, Vec::new(), effort).await?;
        kept.take(turn);
        Ok(Turn::Forget(Box::new(kept)))
    }

    /// Returns a spare buffer.
    pub(super) fn take(&mut self, turn: Turn) -> Vec<f32> {
        match turn {
            Turn::Stay => Vec::new(),
            Turn::Forget(kept) => std::mem::replace(self, *kept).known.before,
            Turn::OpenWindow { at, known, novel } => {
                (self.window, self.n_novel_before) = (at, self.novel.len());
                for (page, before) in self.novel.pages.iter_mut().zip(novel) {
                    page.tally.before = before;
                }
                std::mem::replace(&mut self.known.before, known)
            }
        }
    }
}
