//! The types outside the forecast that have come, and how often.
//!
//! They are kept in small pages and found through many small tables, so that no arrival waits for
//! all of them to be moved or hashed again.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::history::Tally;
use crate::graph::Lists;
use crate::support::error::{Error, Result};
use crate::support::limits::{MAX_EDGES, MAX_VERTICES, at_most, grow};

const PAGE: usize = 1 << 13;
const TABLES: usize = 256;

/// Types are numbered in order of first appearance, so hash order reaches no result.
#[derive(Clone, Default)]
pub(super) struct Novel {
    /// All but the last have [`PAGE`] types.
    pub pages: Vec<Page>,
    /// Of hashes with their types. There are none until a type comes.
    tables: Vec<HashTable<(u32, u32)>>,
    len: usize,
    n_edges: usize,
}

#[derive(Clone, Default)]
pub(super) struct Page {
    pub types: Lists,
    pub tally: Tally,
}

impl Novel {
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn n_edges(&self) -> usize {
        self.n_edges
    }

    /// The id of a sorted set, which is added if it is new. An error adds nothing.
    pub fn intern(&mut self, set: &[u32]) -> Result<u32> {
        self.tables.resize_with(TABLES, HashTable::new);
        let whole = FixedState::default().hash_one(set);
        let (table, hash) = (&mut self.tables[(whole >> 32) as usize % TABLES], whole as u32);
        let set_of = |id: u32| self.pages[id as usize / PAGE].types.get(id % PAGE as u32);
        let is_it = |&(other, id): &(u32, u32)| other == hash && set_of(id) == set;
        if let Some(&(_, id)) = table.find(widened(hash), is_it) {
            return Ok(id);
        }
        at_most(self.len as u64 + 1, MAX_VERTICES, "rows")?;
        at_most((self.n_edges + set.len()) as u64, MAX_EDGES, "stored edges")?;
        let bytes = 2 * table.allocation_size() as u64;
        table.try_reserve(1, |entry| widened(entry.0)).map_err(|_| Error::OutOfMemory { bytes })?;
        self.pages.resize_with(self.len / PAGE + 1, Page::default);
        let (page, id) = (&mut self.pages[self.len / PAGE], self.len as u32);
        grow(&mut page.tally.seen, 1)?;
        page.types.push(set)?;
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
