//! Finds equal sequences by hash. A library's table would do, but none lets a loop prefetch a slot.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::quality::FixedState;

use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::{AHEAD, prefetch};

/// It differs between machines and between releases, so it must reach no result.
#[inline(always)]
pub(crate) fn hash<T: Hash>(items: &[T]) -> u32 {
    let mut hasher = FixedState::default().build_hasher();
    T::hash_slice(items, &mut hasher);
    (hasher.finish() >> 32) as u32
}

/// Maps a hash to `0..len`.
#[inline(always)]
fn scaled(hash: u32, len: usize) -> usize {
    ((u64::from(hash) * len as u64) >> 32) as usize
}

/// Linear probing.
#[derive(Clone)]
pub(crate) struct Index {
    /// The hash in the high half and the id plus one in the low half, or 0 if vacant.
    slots: Vec<u64>,
    len: usize,
}

impl Index {
    pub fn with_room(len: usize) -> Result<Self> {
        let slots = 2 * len + 8;
        room_for(8 * slots as u64)?;
        Ok(Self { slots: vec![0; slots], len: 0 })
    }

    /// Of distinct items, numbered from 0.
    pub fn of(hashes: &[u32]) -> Result<Self> {
        let (mut index, mut pace) = (Self::with_room(hashes.len())?, Pace::default());
        for (id, &hash) in hashes.iter().enumerate() {
            hashes.get(id + 2 * AHEAD).inspect(|&&later| index.prefetch(later));
            index.find_or_add(hash, id as u32, |_| false);
            pace.step(4)?;
        }
        Ok(index)
    }

    /// Makes room for `extra` more items.
    #[inline]
    pub fn reserve(&mut self, extra: usize) -> Result<()> {
        if 3 * (self.len + extra) > 2 * self.slots.len() {
            let mut larger = Self::with_room(2 * self.len + extra)?;
            for &entry in self.slots.iter().filter(|&&entry| entry != 0) {
                larger.find_or_add((entry >> 32) as u32, entry as u32 - 1, |_| false);
            }
            *self = larger;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u32) {
        prefetch(&self.slots, scaled(hash, self.slots.len()));
    }

    #[inline(always)]
    pub fn find(&self, hash: u32, is_it: impl Fn(u32) -> bool) -> Option<u32> {
        self.probe(hash, is_it).ok()
    }

    /// The id of the item, which gets `new_id` if it is not there. There must be room.
    #[inline(always)]
    pub fn find_or_add(&mut self, hash: u32, new_id: u32, is_it: impl Fn(u32) -> bool) -> u32 {
        self.probe(hash, is_it).unwrap_or_else(|slot| {
            self.slots[slot] = u64::from(hash) << 32 | u64::from(new_id + 1);
            self.len += 1;
            new_id
        })
    }

    /// The item's id, or else its vacant slot.
    #[inline(always)]
    fn probe(&self, hash: u32, is_it: impl Fn(u32) -> bool) -> std::result::Result<u32, usize> {
        let mut slot = scaled(hash, self.slots.len());
        loop {
            let entry = self.slots[slot];
            if entry == 0 {
                return Err(slot);
            }
            if (entry >> 32) as u32 == hash && is_it(entry as u32 - 1) {
                return Ok(entry as u32 - 1);
            }
            slot = if slot + 1 == self.slots.len() { 0 } else { slot + 1 };
        }
    }
}

/// The positions, in order, of all hashes that occur twice, and of a few in a hundred others.
/// Its filters stay in the cache where an [`Index`] of all would not.
pub(crate) fn possible_repeats(hashes: &[u32]) -> Result<Vec<u32>> {
    room_for(6 * hashes.len() as u64)?;
    let mut seen = Filter::with_room(hashes.len());
    let later = seen.select(hashes, |word, bits| std::mem::replace(word, *word | bits))?;
    let mut seen_twice = Filter::with_room(hashes.len().min(8 * later.len()));
    for position in later {
        let (word, bits) = seen_twice.place(hashes[position as usize]);
        seen_twice.0[word] |= bits;
    }
    seen_twice.select(hashes, |word, _| *word)
}

/// A Bloom filter with two bits for each hash, both in one word.
struct Filter(Vec<u64>);

impl Filter {
    fn with_room(len: usize) -> Self {
        Self(vec![0; len / 8 + 1])
    }

    #[inline(always)]
    fn place(&self, hash: u32) -> (usize, u64) {
        (scaled(hash, self.0.len()), 1 << (hash % 64) | 1 << (hash / 64 % 64))
    }

    /// The positions of the hashes whose bits are set in what `read` returns for their word.
    #[inline(always)]
    fn select(&mut self, hashes: &[u32], read: impl Fn(&mut u64, u64) -> u64) -> Result<Vec<u32>> {
        crate::support::interrupt::check()?;
        let (mut positions, mut len) = (vec![0; hashes.len()], 0);
        for (i, &hash) in hashes.iter().enumerate() {
            hashes.get(i + 4 * AHEAD).inspect(|&&later| prefetch(&self.0, self.place(later).0));
            let (word, bits) = self.place(hash);
            positions[len] = i as u32;
            len += usize::from(read(&mut self.0[word], bits) & bits == bits);
        }
        positions.truncate(len);
        Ok(positions)
    }
}
