//! How often each type has come.

use crate::graph::{NONE, Types};
use crate::policy::Arrival;
use crate::policy::parts::picker::{TypeCache, WIDE};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::{grow, room_for};

/// The past is cut in two: the *window* of recent arrivals, and all before it.
#[derive(Clone)]
pub(super) struct History {
    /// Of the forecast's types.
    pub known: Tally,
    /// Of `novel_types`.
    pub novel: Tally,
    /// The types outside the forecast that have come.
    pub novel_types: Types,
    /// The number of arrivals before the window.
    pub window_start: u64,
    novel_ids: TypeCache<u32>,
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
    fn add_assign(&mut self, other: Self) {
        self.before += other.before;
        self.recent += other.recent;
    }
}

impl Tally {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Past> {
        self.seen.iter().enumerate().map(|(t, &seen)| {
            let before = self.before.get(t).copied().map_or(0.0, f64::from);
            // Signed integers convert to floats faster.
            Past { before, recent: seen as i64 as f64 - before }
        })
    }

    fn open_window(&mut self) {
        self.before.clear();
        self.before.extend(self.seen.iter().map(|&seen| seen as i64 as f32));
    }

    fn save_before(&self, name: &str, record: &mut Record) {
        record.put(name, self.before.iter().map(|&before| before as u64).collect::<Vec<_>>());
    }

    fn restore_before(&mut self, name: &str, record: &Record) -> Result<()> {
        self.before = record.counts(name, None)?.into_iter().map(|before| before as f32).collect();
        Ok(())
    }
}

impl History {
    pub fn new(n_forecast_types: usize) -> Result<Self> {
        room_for(8 * n_forecast_types as u64)?;
        Ok(Self {
            known: Tally { seen: vec![0; n_forecast_types], before: Vec::new() },
            novel: Tally::default(),
            novel_types: Types::default(),
            window_start: 0,
            novel_ids: TypeCache::default(),
        })
    }

    pub fn clear(&mut self) {
        self.known.seen.fill(0);
        self.known.before.clear();
        (self.novel, self.novel_types, self.window_start, self.novel_ids) = Default::default();
    }

    pub fn n_types(&self) -> usize {
        self.known.seen.len() + self.novel.seen.len()
    }

    pub fn n_types_seen(&self) -> usize {
        self.known.seen.iter().filter(|&&seen| seen > 0).count() + self.novel.seen.len()
    }

    /// The window's share of the first `position` arrivals.
    pub fn window_share(&self, position: u64) -> f64 {
        position.saturating_sub(self.window_start) as f64 / position.max(1) as f64
    }

    /// An error leaves the counts as they were.
    #[inline]
    pub fn observe(&mut self, arrival: Arrival) -> Result<()> {
        if let Some(seen) = arrival.forecast_type.and_then(|t| self.known.seen.get_mut(t as usize))
        {
            *seen += 1;
            return Ok(());
        }
        let mut uncached = NONE;
        let id = match arrival.cache_key.filter(|_| arrival.neighbors.len() >= WIDE) {
            Some(key) => self.novel_ids.entry(key, NONE),
            None => &mut uncached,
        };
        if *id == NONE {
            grow(&mut self.novel.seen, 1)?;
            *id = self.novel_types.intern(arrival.neighbors)?;
            self.novel.seen.resize(self.novel_types.len(), 0);
        }
        self.novel.seen[*id as usize] += 1;
        Ok(())
    }

    pub fn open_window(&mut self, position: u64) {
        self.window_start = position;
        self.known.open_window();
        self.novel.open_window();
    }

    pub fn save(&self, record: &mut Record) {
        record.put("seen", self.known.seen.clone());
        self.known.save_before("seen.before", record);
        record.put_lists("novel", &self.novel_types);
        record.put("novel.seen", self.novel.seen.clone());
        self.novel.save_before("novel.before", record);
        record.put("window.start", self.window_start);
    }

    /// Version 1 had no window, so all of its past counts as recent.
    pub fn restore(&mut self, record: &Record, n_offline: usize) -> Result<()> {
        self.known.seen = record.counts("seen", self.known.seen.len())?;
        self.novel_types = record.types("novel", n_offline)?;
        self.novel.seen = record.counts("novel.seen", self.novel_types.len())?;
        if record.has("window.start") {
            self.window_start = record.count("window.start")?;
            self.known.restore_before("seen.before", record)?;
            self.novel.restore_before("novel.before", record)?;
        }
        Ok(())
    }
}
