//! Brings a checkpoint forward when the supply changes, as far as the calls pay for its work.

use crate::graph::Change;
use crate::record::Record;
use crate::support::error::Result;

/// The edges that checkpoints may read for each arrival, or each released unit, on this account.
const WORK_PER_ARRIVAL: u64 = 64;
const WORK_PER_RELEASE: u64 = 4;
/// What a checkpoint costs before it reads an edge.
const FIXED_WORK: u64 = 1024;
/// Costs follow the free units by themselves, so prices hold until this share of them is new.
const TOLERATED_SHARE: u64 = 8;

#[derive(Clone, Default)]
pub(super) struct Turnover {
    /// Whether the supply has ever changed, and whether by a release.
    pub has_changed: bool,
    pub has_released: bool,
    /// Whether free units have been set since the last checkpoint.
    pub is_plan_stale: bool,
    /// Since the last checkpoint.
    released: u64,
    /// The first position at which a stale plan may be mended.
    earliest: u64,
}

impl Turnover {
    /// The position by which a checkpoint is now due. It would read `work` edges.
    #[inline]
    pub fn add(&mut self, change: Change, free_units: u64, work: u64) -> u64 {
        self.has_changed = true;
        if !change.is_release {
            self.is_plan_stale = true;
            return self.earliest;
        }
        self.has_released = true;
        self.released += change.after - change.before;
        let enough = (free_units / TOLERATED_SHARE).max((work + FIXED_WORK) / WORK_PER_RELEASE);
        if self.released >= enough { 0 } else { u64::MAX }
    }

    pub fn pass_checkpoint(&mut self, position: u64, work: u64) {
        if std::mem::take(&mut self.is_plan_stale) {
            self.earliest = position + work / WORK_PER_ARRIVAL;
        }
        self.released = 0;
    }

    /// For when positions count from 0 again.
    pub fn rewind(&mut self, position: u64) {
        self.earliest = self.earliest.saturating_sub(position);
    }

    pub fn save(&self, record: &mut Record) {
        if self.has_changed {
            record.put("turnover.has_released", u64::from(self.has_released));
            record.put("turnover.is_plan_stale", u64::from(self.is_plan_stale));
            record.put("turnover.released", self.released);
            record.put("turnover.earliest", self.earliest);
        }
    }

    pub fn stored(record: &Record) -> Result<Self> {
        if !record.has("turnover.released") {
            return Ok(Self::default());
        }
        Ok(Self {
            has_changed: true,
            has_released: record.integer("turnover.has_released")? != 0,
            is_plan_stale: record.integer("turnover.is_plan_stale")? != 0,
            released: record.count("turnover.released")?,
            earliest: record.count("turnover.earliest")?,
        })
    }
}
