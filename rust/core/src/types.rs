//! Distinct types, each stored once as a sorted list of offline vertices, and found by hash.

use std::hash::BuildHasher;
use std::ops::Deref;

use foldhash::quality::FixedState;

use crate::interrupt::Pace;
use crate::limits::room_for;
use crate::prefetch::{AHEAD, prefetch};
use crate::{Lists, NONE, Result};

/// Types are numbered in order of first appearance, so hash order reaches no result.
#[derive(Clone)]
pub struct Types {
    lists: Lists,
    index: Index,
}

impl Default for Types {
    fn default() -> Self {
        Self { lists: Lists::default(), index: Index { slots: vec![0; 8] } }
    }
}

impl Deref for Types {
    type Target = Lists;

    fn deref(&self) -> &Lists {
        &self.lists
    }
}

impl Types {
    /// The distinct sets among `rows`, and the type of each row. Reuses the memory of `rows`.
    pub fn distinct(mut rows: Lists) -> Result<(Self, Vec<u32>)> {
        room_for(4 * rows.len() as u64)?;
        // Holds each row's hash until the row has its type.
        let mut type_of = Vec::with_capacity(rows.len());
        rows.retain(|_, row| {
            let len = make_set(row);
            type_of.push(hash(&row[..len]));
            Some(len)
        })?;

        let mut index = Index::with_room(rows.len())?;
        let (mut row_number, mut n_types) = (0, 0);
        rows.retain(|kept, row| {
            if let Some(&later) = type_of.get(row_number + 2 * AHEAD) {
                index.prefetch(later);
            }
            let entry = &mut type_of[row_number];
            row_number += 1;
            match index.probe(*entry, |id| kept.get(id) == row) {
                Probe::Found(id) => {
                    *entry = id;
                    None
                }
                Probe::Vacant(slot) => {
                    index.fill(slot, *entry, n_types);
                    *entry = n_types;
                    n_types += 1;
                    Some(row.len())
                }
            }
        })?;

        rows.trim();
        if rows.len() < type_of.len() / 4 {
            index = index.resized(rows.len())?;
        }
        Ok((Self { lists: rows, index }, type_of))
    }

    /// The id of a sorted set.
    #[inline]
    pub fn find(&self, set: &[u32]) -> Option<u32> {
        self.find_hashed(set, hash(set))
    }

    /// The id of a sorted set, which is added if it is new.
    pub fn intern(&mut self, set: &[u32]) -> Result<u32> {
        if 3 * (self.len() + 1) > 2 * self.index.slots.len() {
            self.index = self.index.resized(2 * self.len())?;
        }
        let hash = hash(set);
        match self.index.probe(hash, |id| self.lists.get(id) == set) {
            Probe::Found(id) => Ok(id),
            Probe::Vacant(slot) => {
                let id = self.len() as u32;
                self.lists.push(set)?;
                self.index.fill(slot, hash, id);
                Ok(id)
            }
        }
    }

    /// For each of `other`, its id here or [`NONE`].
    pub fn find_all(&self, other: &Types) -> Result<Vec<u32>> {
        room_for(4 * other.len() as u64)?;
        if std::ptr::eq(self, other) {
            return Ok((0..self.len() as u32).collect());
        }
        let mut pace = Pace::default();
        let mut found = Vec::with_capacity(other.len());
        for set in other.iter() {
            found.push(hash(set));
            pace.step(set.len())?;
        }
        for (i, set) in other.iter().enumerate() {
            if let Some(&later) = found.get(i + 2 * AHEAD) {
                self.index.prefetch(later);
            }
            found[i] = self.find_hashed(set, found[i]).unwrap_or(NONE);
            pace.step(set.len())?;
        }
        Ok(found)
    }

    #[inline]
    fn find_hashed(&self, set: &[u32], hash: u32) -> Option<u32> {
        match self.index.probe(hash, |id| self.lists.get(id) == set) {
            Probe::Found(id) => Some(id),
            Probe::Vacant(_) => None,
        }
    }
}

/// Sorts `row`, moves its distinct items to the front and returns their number.
#[inline]
pub fn make_set(row: &mut [u32]) -> usize {
    if row.is_sorted_by(|a, b| a < b) {
        return row.len();
    }
    if row.len() <= 8 {
        // Without branches on the values, which the processor would mispredict half the time.
        for end in 1..row.len() {
            for i in (0..end).rev() {
                (row[i], row[i + 1]) = (row[i].min(row[i + 1]), row[i].max(row[i + 1]));
            }
        }
    } else {
        row.sort_unstable();
    }
    let mut len = 1;
    for i in 1..row.len() {
        row[len] = row[i];
        len += usize::from(row[len] != row[len - 1]);
    }
    len
}

#[inline]
fn hash(set: &[u32]) -> u32 {
    (FixedState::default().hash_one(set) >> 32) as u32
}

/// Linear probing. A library's table would do, but none lets a loop prefetch a slot.
#[derive(Clone)]
struct Index {
    /// The hash in the high half and the id plus one in the low half, or 0 if vacant.
    slots: Vec<u64>,
}

enum Probe {
    Found(u32),
    Vacant(usize),
}

impl Index {
    fn with_room(len: usize) -> Result<Self> {
        let slots = 2 * len + 8;
        room_for(8 * slots as u64)?;
        Ok(Self { slots: vec![0; slots] })
    }

    fn resized(&self, len: usize) -> Result<Self> {
        let mut resized = Self::with_room(len)?;
        for &entry in self.slots.iter().filter(|&&entry| entry != 0) {
            if let Probe::Vacant(slot) = resized.probe((entry >> 32) as u32, |_| false) {
                resized.slots[slot] = entry;
            }
        }
        Ok(resized)
    }

    #[inline(always)]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn prefetch(&self, hash: u32) {
        prefetch(&self.slots, self.home(hash));
    }

    #[inline(always)]
    fn probe(&self, hash: u32, is_it: impl Fn(u32) -> bool) -> Probe {
        let mut slot = self.home(hash);
        loop {
            let entry = self.slots[slot];
            if entry == 0 {
                return Probe::Vacant(slot);
            }
            if (entry >> 32) as u32 == hash && is_it(entry as u32 - 1) {
                return Probe::Found(entry as u32 - 1);
            }
            slot = if slot + 1 == self.slots.len() { 0 } else { slot + 1 };
        }
    }

    #[inline(always)]
    fn fill(&mut self, slot: usize, hash: u32, id: u32) {
        self.slots[slot] = u64::from(hash) << 32 | u64::from(id + 1);
    }
}
