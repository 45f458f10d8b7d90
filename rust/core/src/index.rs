//! Finds equal sequences by hash. A library's table would do, but none lets a loop prefetch a slot.

use std::hash::{BuildHasher, Hash};

use foldhash::quality::FixedState;

use crate::Result;
use crate::interrupt::Pace;
use crate::limits::room_for;
use crate::prefetch::{AHEAD, prefetch};

#[inline(always)]
pub(crate) fn hash<T: Hash>(items: &[T]) -> u32 {
    (FixedState::default().hash_one(items) >> 32) as u32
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

/// The positions, in order, of all hashes that occur twice, and of about an eighth of the others.
/// Its bit sets stay in the cache where an [`Index`] of all would not.
pub(crate) fn possible_repeats(hashes: &[u32]) -> Result<Vec<u32>> {
    room_for(6 * hashes.len() as u64)?;
    // Buckets that were hit once, and twice.
    let mut words = vec![[0u64; 2]; hashes.len() / 8 + 1];
    let place = |hash: u32| (scaled(hash, hashes.len() / 8 + 1), 1u64 << (hash % 64));
    let later = |i: usize| hashes.get(i + 4 * AHEAD).map_or(0, |&hash| place(hash).0);
    for (i, (word, bit)) in hashes.iter().copied().map(place).enumerate() {
        prefetch(&words, later(i));
        let [once, twice] = words[word];
        words[word] = [once | bit, twice | once & bit];
    }
    crate::interrupt::check()?;
    let (mut positions, mut len) = (vec![0; hashes.len()], 0);
    for (i, (word, bit)) in hashes.iter().copied().map(place).enumerate() {
        prefetch(&words, later(i));
        positions[len] = i as u32;
        len += usize::from(words[word][1] & bit != 0);
    }
    positions.truncate(len);
    Ok(positions)
}
