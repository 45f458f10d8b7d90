//! Distinct types, each stored once as a sorted list of offline vertices, and found by hash.

use std::ops::Deref;
use std::sync::OnceLock;

use crate::graph::index::{Index, hash, possible_repeats};
use crate::graph::{Lists, NONE};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::AHEAD;

/// Types are numbered in order of first appearance, so hash order reaches no result.
#[derive(Clone, Default)]
pub struct Types {
    lists: Lists,
    /// Built on first use, since only a forecast's types are searched.
    index: OnceLock<Index>,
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
        if !rows.are_sets() {
            rows.retain(|row| Some(make_set(row)))?;
        }
        let hashes = hashes(&rows)?;
        let suspects = possible_repeats(&hashes)?;
        let (mut index, mut pace) = (Index::with_room(0)?, Pace::default());
        room_for(4 * rows.len() as u64)?;
        // At first each row's first equal row, which may be itself.
        let mut type_of: Vec<u32> = (0..rows.len() as u32).collect();
        let mut has_repeats = false;
        index.reserve(suspects.len().min(rows.len() / 4))?;
        for (i, &row) in suspects.iter().enumerate() {
            suspects.get(i + 2 * AHEAD).inspect(|&&later| index.prefetch(hashes[later as usize]));
            index.reserve(1)?;
            let first = index
                .find_or_add(hashes[row as usize], row, |other| rows.get(other) == rows.get(row));
            type_of[row as usize] = first;
            has_repeats |= first != row;
            pace.step(16)?;
        }
        if has_repeats {
            let (mut row, mut n_types) = (0, 0);
            rows.retain(|set| {
                let first = type_of[row] as usize;
                let is_new = first == row;
                type_of[row] = if is_new { n_types } else { type_of[first] };
                (row, n_types) = (row + 1, n_types + u32::from(is_new));
                is_new.then_some(set.len())
            })?;
        }
        rows.trim();
        Ok((Self { lists: rows, index: OnceLock::new() }, type_of))
    }

    /// The id of a sorted set.
    #[inline]
    pub fn find(&self, set: &[u32]) -> Result<Option<u32>> {
        Ok(self.index()?.find(hash(set), |id| self.get(id) == set))
    }

    /// The id of a sorted set, which is added if it is new.
    pub fn intern(&mut self, set: &[u32]) -> Result<u32> {
        let hash = hash(set);
        if let Some(id) = self.index()?.find(hash, |id| self.get(id) == set) {
            return Ok(id);
        }
        let index = self.index.get_mut().expect("the search has built it");
        index.reserve(1)?;
        self.lists.push(set)?;
        Ok(index.find_or_add(hash, self.lists.len() as u32 - 1, |_| false))
    }

    /// For each of `other`, its id here or [`NONE`].
    pub fn find_all(&self, other: &Types) -> Result<Vec<u32>> {
        room_for(4 * other.len() as u64)?;
        if std::ptr::eq(self, other) {
            return Ok((0..self.len() as u32).collect());
        }
        let (index, mut found, mut pace) = (self.index()?, hashes(other)?, Pace::default());
        for (i, set) in other.iter().enumerate() {
            found.get(i + 2 * AHEAD).inspect(|&&later| index.prefetch(later));
            found[i] = index.find(found[i], |id| self.get(id) == set).unwrap_or(NONE);
            pace.step(set.len())?;
        }
        Ok(found)
    }

    #[inline]
    pub(crate) fn index(&self) -> Result<&Index> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let index = Index::of(&hashes(self)?)?;
        Ok(self.index.get_or_init(|| index))
    }
}

fn hashes(lists: &Lists) -> Result<Vec<u32>> {
    room_for(4 * lists.len() as u64)?;
    let (mut hashes, mut pace) = (vec![0; lists.len()], Pace::default());
    for (entry, set) in hashes.iter_mut().zip(lists.iter()) {
        *entry = hash(set);
        pace.step(set.len())?;
    }
    Ok(hashes)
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
