//! The types outside the forecast that have come, and how often.
//!
//! They are kept in small pages and found through many small tables, so that no arrival waits for
//! all of them to be moved or hashed again.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::history::Tally;
use crate::graph::{Row, Rows};
use crate::policy::adaptive::tuning::{PAGE, TABLES};
use crate::support::error::{Error, Result};
use crate::support::limits::{MAX_EDGES, MAX_VERTICES, at_most, grow};

/// Types are numbered in order of first appearance, so hash order reaches no result.
#[derive(Clone, Default)]
pub(super) struct Novel {
    /// All but the last have [`PAGE`] types.
    pub pages: Vec<Page>,
    /// Of hashes with their types. There are none until a type comes.
    tables: Vec<HashTable<(u32, u32)>>,
    len: usize,
    n_edges: usize,
    pub is_weighted: bool,
}

#[derive(Clone)]
pub(super) struct Page {
    pub types: Rows,
    pub tally: Tally,
}

impl Novel {
    pub fn new(is_weighted: bool) -> Self {
        Self { is_weighted, ..Self::default() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn n_edges(&self) -> usize {
        self.n_edges
    }

    /// The id of a sorted row, which is added if it is new. An error adds nothing.
    pub fn intern(&mut self, row: Row) -> Result<u32> {
        self.tables.resize_with(TABLES, HashTable::new);
        let (set, state) = (row.neighbors, FixedState::default());
        let mix = |sum: u64, weight: &f64| state.hash_one((sum, weight.to_bits()));
        let whole = row.weights.iter().fold(state.hash_one(set), mix);
        let (table, hash) = (&mut self.tables[(whole >> 32) as usize % TABLES], whole as u32);
        let row_of = |id: u32| self.pages[id as usize / PAGE].types.row(id % PAGE as u32);
        let is_it = |&(other, id): &(u32, u32)| other == hash && row_of(id) == row;
        if let Some(&(_, id)) = table.find(widened(hash), is_it) {
            return Ok(id);
        }
        at_most(self.len as u64 + 1, MAX_VERTICES, "rows")?;
        at_most((self.n_edges + set.len()) as u64, MAX_EDGES, "stored edges")?;
        let bytes = 2 * table.allocation_size() as u64;
        table.try_reserve(1, |entry| widened(entry.0)).map_err(|_| Error::OutOfMemory { bytes })?;
        let new_page = || Page { types: Rows::empty(self.is_weighted), tally: Tally::default() };
        self.pages.resize_with(self.len / PAGE + 1, new_page);
        let (page, id) = (&mut self.pages[self.len / PAGE], self.len as u32);
        grow(&mut page.tally.seen, 1)?;
        page.types.push(row)?;
        page.tally.seen.push(0);
        table.insert_unique(widened(hash), (hash, id), |entry| widened(entry.0));
        (self.len, self.n_edges) = (self.len + 1, self.n_edges + set.len());
        Ok(id)
    }

    #[inline]
    pub fn seen_mut(&mut self, id: u32) -> &mut u64 {
        &mut self.pages[id as usize / PAGE].tally.seen[id as usize % PAGE]
    }
}

/// A table reads both ends of 64 bits.
#[inline]
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
