//! Distinct types, each stored once as a sorted row, and found by hash.

use std::ops::Deref;
use std::sync::OnceLock;

use crate::graph::index::{Index, hash, possible_repeats};
use crate::graph::{NONE, Row, Rows};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::AHEAD;

/// Types are numbered in order of first appearance, so hash order reaches no result.
#[derive(Clone, Default)]
pub struct Types {
    rows: Rows,
    /// Built on first use, since only a forecast's types are searched.
    index: OnceLock<Index>,
}

impl Deref for Types {
    type Target = Rows;

    fn deref(&self) -> &Rows {
        &self.rows
    }
}

impl Types {
    /// The distinct sets among `rows`, and the type of each row. Reuses the memory of `rows`.
    pub fn distinct(mut rows: Rows) -> Result<(Self, Vec<u32>)> {
        rows.make_sets()?;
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
                .find_or_add(hashes[row as usize], row, |other| rows.row(other) == rows.row(row));
            type_of[row as usize] = first;
            has_repeats |= first != row;
            pace.step(16)?;
        }
        if has_repeats {
            let (mut row, mut n_types) = (0, 0);
            rows.retain(|set, _| {
                let first = type_of[row] as usize;
                let is_new = first == row;
                type_of[row] = if is_new { n_types } else { type_of[first] };
                (row, n_types) = (row + 1, n_types + u32::from(is_new));
                is_new.then_some(set.len())
            })?;
        }
        rows.trim();
        Ok((Self::of_distinct(rows), type_of))
    }

    /// `rows` are sets, and no two are equal.
    pub(crate) fn of_distinct(rows: Rows) -> Self {
        Self { rows, index: OnceLock::new() }
    }

    /// The id of a sorted set.
    #[inline]
    pub fn find<'a>(&self, set: impl Into<Row<'a>>) -> Result<Option<u32>> {
        let set = set.into();
        Ok(self.index()?.find(hash_of(set), |id| self.row(id) == set))
    }

    /// The id of a sorted set, which is added if it is new.
    pub fn intern<'a>(&mut self, set: impl Into<Row<'a>>) -> Result<u32> {
        let set = set.into();
        let hash = hash_of(set);
        if let Some(id) = self.index()?.find(hash, |id| self.row(id) == set) {
            return Ok(id);
        }
        let index = self.index.get_mut().expect("the search has built it");
        index.reserve(1)?;
        self.rows.push(set)?;
        Ok(index.find_or_add(hash, self.rows.len() as u32 - 1, |_| false))
    }

    /// For each of `other`, its id here or [`NONE`].
    pub fn find_all(&self, other: &Types) -> Result<Vec<u32>> {
        room_for(4 * other.len() as u64)?;
        if std::ptr::eq(self, other) {
            return Ok((0..self.len() as u32).collect());
        }
        let (index, mut found, mut pace) = (self.index()?, hashes(other)?, Pace::default());
        for (i, set) in other.rows().enumerate() {
            found.get(i + 2 * AHEAD).inspect(|&&later| index.prefetch(later));
            found[i] = index.find(found[i], |id| self.row(id) == set).unwrap_or(NONE);
            pace.step(set.neighbors.len())?;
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

#[inline(always)]
fn hash_of(row: Row) -> u32 {
    let mix = |sum: u32, weight: &f64| hash(&[u64::from(sum), weight.to_bits()]);
    row.weights.iter().fold(hash(row.neighbors), mix)
}

fn hashes(rows: &Rows) -> Result<Vec<u32>> {
    room_for(4 * rows.len() as u64)?;
    let (mut hashes, mut pace) = (vec![0; rows.len()], Pace::default());
    for (entry, row) in hashes.iter_mut().zip(rows.rows()) {
        *entry = hash_of(row);
        pace.step(row.neighbors.len())?;
    }
    Ok(hashes)
}
