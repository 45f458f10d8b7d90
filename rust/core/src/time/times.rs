//! The times of an instance's requests.

use std::sync::Arc;

use super::{Shift, Time};
use crate::support::error::Result;
use crate::support::limits::{MAX_VERTICES, at_most, room_for};

/// Columns with an entry for each request, in row order. All times are of one sort.
#[derive(PartialEq)]
pub struct Times {
    at: Vec<Time>,
    /// The rows by `at`. Equal times keep their row order.
    clock_order: Arc<Vec<u32>>,
}

impl Times {
    pub fn new(at: Vec<Time>) -> Result<Self> {
        at_most(at.len() as u64, MAX_VERTICES, "times")?;
        if let Some(row) = at.iter().position(|time| !time.has_sort_of(&at[0])) {
            at[row].check_sort(&format!("at[{row}]"), &at[0], "at[0]")?;
        }
        room_for(8 * at.len() as u64)?;
        let mut rows: Vec<u32> = (0..at.len() as u32).collect();
        rows.sort_by(|&a, &b| at[a as usize].compare(&at[b as usize]));
        Ok(Self { at, clock_order: Arc::new(rows) })
    }

    /// When each request arrives.
    pub fn at(&self) -> &[Time] {
        &self.at
    }

    pub fn clock_order(&self) -> &Arc<Vec<u32>> {
        &self.clock_order
    }

    pub fn earliest(&self) -> Option<&Time> {
        self.clock_order.first().map(|&row| &self.at[row as usize])
    }

    pub fn shifted(&self, by: Shift) -> Result<Self> {
        room_for(self.bytes())?;
        Self::new(self.at.iter().map(|time| time.shifted(by)).collect::<Result<_>>()?)
    }

    /// The times of these rows.
    pub(crate) fn selected(&self, rows: &[u32]) -> Result<Self> {
        room_for((size_of::<Time>() * rows.len()) as u64)?;
        Self::new(rows.iter().map(|&row| self.at[row as usize]).collect())
    }

    pub(crate) fn bytes(&self) -> u64 {
        size_of_val(&*self.at) as u64
    }
}
