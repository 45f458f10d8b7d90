//! Many short lists of 32-bit ids in two flat arrays: the rows of a sparse matrix.

use std::ops::Range;

use crate::support::error::{Result, ensure};
use crate::support::interrupt::Pace;
use crate::support::limits::{MAX_EDGES, MAX_VERTICES, at_most, grow, room_for};
use crate::support::prefetch::{AHEAD, prefetch};

/// While so many lists are filled, the end of each stays in the cache.
const FEW_LISTS: usize = 1 << 13;
const ITEMS_IN_CACHE_LINE: usize = 16;

/// List `i` is `items[offsets[i]..offsets[i + 1]]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lists {
    offsets: Vec<u32>,
    items: Vec<u32>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { offsets: vec![0], items: Vec::new() }
    }
}

impl Lists {
    pub fn new(offsets: Vec<u32>, items: Vec<u32>) -> Result<Self> {
        ensure!(
            offsets.first() == Some(&0)
                && offsets.is_sorted()
                && offsets[offsets.len() - 1] as usize == items.len(),
            "row offsets must rise from 0 to the number of entries, {}",
            items.len()
        );
        check_size(offsets.len() as u64 - 1, items.len() as u64)?;
        Ok(Self { offsets, items })
    }

    /// No lists yet, with room for `len` lists of `n_items` items in all.
    pub fn with_room(len: u64, n_items: u64) -> Result<Self> {
        check_size(len, n_items)?;
        room_for(4 * (len + n_items))?;
        let mut offsets = Vec::with_capacity(len as usize + 1);
        offsets.push(0);
        Ok(Self { offsets, items: Vec::with_capacity(n_items as usize) })
    }

    /// `len` lists, with each of `values` in the list that its key names, in their given order.
    pub fn grouped(len: usize, keys: &[u32], values: Vec<u32>) -> Result<Self> {
        ensure!(keys.len() == values.len(), "{} rows for {} columns", keys.len(), values.len());
        ensure!(all_below(keys, len), "a row index is out of range for {len} rows");
        scatter(offsets_of(len, keys)?, keys, (0..keys.len()).map(|i| i..i + 1).zip(values))
    }

    /// The offsets of [`Lists::grouped`] if `keys` are in range and sorted, so that no value moves.
    pub fn offsets_if_sorted(
        len: usize,
        keys: &[impl Copy + Into<i64>],
    ) -> Result<Option<Vec<u32>>> {
        check_size(len as u64, keys.len() as u64)?;
        room_for(4 * len as u64)?;
        let (mut offsets, mut pace) = (vec![0; len + 1], Pace::default());
        let (ends, mut last, mut end) = (&mut offsets[1..], 0, 0);
        for block in keys.chunks(1 << 16) {
            for key in block.iter().map(|&key| key.into() as u64) {
                if key < last || key >= len as u64 {
                    return Ok(None);
                }
                (last, end) = (key, end + 1);
                ends[key as usize] = end;
            }
            pace.step(block.len())?;
        }
        // An empty list ends where the one before it does.
        let mut end = 0;
        for offset in &mut offsets {
            end = end.max(*offset);
            *offset = end;
        }
        Ok(Some(offsets))
    }

    /// For each of `len` ids, the lists that hold it.
    pub fn transposed(&self, len: usize) -> Result<Self> {
        let runs = self.offsets.windows(2).map(|ends| ends[0] as usize..ends[1] as usize);
        scatter(offsets_of(len, &self.items)?, &self.items, runs.zip(0..))
    }

    pub fn push(&mut self, list: &[u32]) -> Result<()> {
        check_size(self.len() as u64 + 1, (self.items.len() + list.len()) as u64)?;
        grow(&mut self.items, list.len())?;
        grow(&mut self.offsets, 1)?;
        self.items.extend_from_slice(list);
        self.offsets.push(self.items.len() as u32);
        Ok(())
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn span(&self, i: u32) -> Range<usize> {
        self.offsets[i as usize] as usize..self.offsets[i as usize + 1] as usize
    }

    #[inline]
    pub fn get(&self, i: u32) -> &[u32] {
        &self.items[self.span(i)]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> + Clone {
        self.offsets.windows(2).map(|ends| &self.items[ends[0] as usize..ends[1] as usize])
    }

    pub fn offsets(&self) -> &[u32] {
        &self.offsets
    }

    pub fn items(&self) -> &[u32] {
        &self.items
    }

    /// The first of two hints for a list that is needed soon.
    #[inline(always)]
    pub(crate) fn prefetch_span(&self, i: u32) {
        prefetch(&self.offsets, i as usize);
    }

    /// The second hint, which reads what the first one loaded.
    #[inline(always)]
    pub(crate) fn prefetch_items(&self, i: u32) {
        let span = self.span(i);
        prefetch(&self.items, span.start);
        prefetch(&self.items, span.end.wrapping_sub(1));
    }

    /// A hint for a long list that is about to be scanned. The processor foresees the rest.
    #[inline(always)]
    pub(crate) fn prefetch_front(&self, i: u32) {
        const LINES: usize = 16;
        let lines = self.span(i).step_by(ITEMS_IN_CACHE_LINE).take(LINES);
        lines.for_each(|at| prefetch(&self.items, at));
    }

    /// Whether every list rises strictly: all falls in the items are then between lists.
    pub(crate) fn are_sets(&self) -> bool {
        let items = &self.items;
        let falls: u32 =
            items.iter().zip(items.iter().skip(1)).map(|(a, b)| u32::from(a >= b)).sum();
        let starts = self.offsets.windows(2).filter(|ends| 0 < ends[0] && ends[0] < ends[1]);
        falls
            == starts
                .map(|ends| u32::from(items[ends[0] as usize - 1] >= items[ends[0] as usize]))
                .sum::<u32>()
    }

    /// Edits the lists in place and in order. `edit` returns how much of a list's front to keep,
    /// or `None` to drop the whole list.
    pub(crate) fn retain(
        &mut self,
        mut edit: impl FnMut(&mut [u32]) -> Option<usize>,
    ) -> Result<()> {
        let mut pace = Pace::default();
        let (mut len, mut written, mut start) = (0, 0, 0);
        for i in 0..self.len() {
            let end = self.offsets[i + 1] as usize;
            if let Some(keep) = edit(&mut self.items[start..end]) {
                if written != start {
                    self.items.copy_within(start..start + keep, written);
                }
                (len, written) = (len + 1, written + keep);
                self.offsets[len] = written as u32;
            }
            pace.step(end - start)?;
            start = end;
        }
        self.offsets.truncate(len + 1);
        self.items.truncate(written);
        Ok(())
    }

    /// Gives memory back, if enough is unused to be worth a copy.
    pub(crate) fn trim(&mut self) {
        for vector in [&mut self.offsets, &mut self.items] {
            if vector.len() < vector.capacity() / 4 * 3 {
                vector.shrink_to_fit();
            }
        }
    }
}

pub(crate) fn all_below(ids: &[u32], bound: usize) -> bool {
    // With no early exit, so that it is vectorised.
    let Ok(bound) = u32::try_from(bound) else { return true };
    ids.iter().fold(true, |all, &id| all & (id < bound))
}

fn check_size(len: u64, n_items: u64) -> Result<()> {
    at_most(len, MAX_VERTICES, "rows")?;
    at_most(n_items, MAX_EDGES, "stored edges")
}

fn offsets_of(len: usize, keys: &[u32]) -> Result<Vec<u32>> {
    check_size(len as u64, keys.len() as u64)?;
    room_for(4 * len as u64)?;
    let mut offsets = vec![0u32; len + 1];
    let mut pace = Pace::default();
    for block in keys.chunks(1 << 16) {
        for (i, &key) in block.iter().enumerate() {
            if let Some(&later) = block.get(i + 4 * AHEAD) {
                prefetch(&offsets, later as usize + 1);
            }
            offsets[key as usize + 1] += 1;
        }
        pace.step(block.len())?;
    }
    let mut sum = 0;
    for offset in &mut offsets {
        sum += *offset;
        *offset = sum;
    }
    Ok(offsets)
}

/// The second half of a counting sort. Each of the `runs` is a range of `keys` with one value.
fn scatter(
    mut offsets: Vec<u32>,
    keys: &[u32],
    runs: impl Iterator<Item = (Range<usize>, u32)>,
) -> Result<Lists> {
    room_for(4 * keys.len() as u64)?;
    let mut items = vec![0; keys.len()];
    let (are_lists_few, mut pace) = (offsets.len() <= FEW_LISTS, Pace::default());
    for (run, value) in runs {
        pace.step(run.len())?;
        for i in run {
            let key = keys[i] as usize;
            if are_lists_few {
                prefetch(&items, offsets[key] as usize + ITEMS_IN_CACHE_LINE);
            } else if let Some(&later) = keys.get(i + 4 * AHEAD) {
                prefetch(&offsets, later as usize);
                prefetch(&items, offsets[keys[i + 2 * AHEAD] as usize] as usize);
            }
            items[offsets[key] as usize] = value;
            offsets[key] += 1;
        }
    }
    // Each offset has moved to the end of its list, which is the start of the next.
    offsets.rotate_right(1);
    offsets[0] = 0;
    Ok(Lists { offsets, items })
}
