//! Gathers items that are alike, so that a figure is worked out once for all of them.
//!
//! A million rare types come in a few dozen sorts: with this count, seen that often.

use std::ops::Range;

use crate::support::error::Result;
use crate::support::limits::grow;

/// At most half as many keys are remembered. The items with other keys stay alone.
const MAX_SLOTS: usize = 1 << 12;
/// The key of an item that is to stay alone, and of a vacant slot.
pub(super) const ALONE: u64 = u64::MAX;

#[derive(Default)]
pub(super) struct Groups {
    pub of_item: Vec<u32>,
    pub all: Vec<Group>,
    /// Keys with their groups, by linear probing.
    slots: Vec<(u64, u32)>,
    n_keys: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Group {
    pub first: u32,
    pub members: u32,
}

impl Groups {
    /// Empties it, and makes room for `len` items.
    pub fn reset(&mut self, len: usize) -> Result<()> {
        self.of_item.clear();
        self.all.clear();
        self.slots.clear();
        self.slots.resize((2 * len).next_power_of_two().min(MAX_SLOTS), (ALONE, 0));
        self.n_keys = 0;
        grow(&mut self.of_item, len)?;
        grow(&mut self.all, len)
    }

    /// Adds the next `items`. Those with equal `keys` must be alike.
    #[inline(always)]
    pub fn extend(&mut self, items: Range<usize>, keys: impl Iterator<Item = u64>) {
        let Self { of_item, all, slots, n_keys } = self;
        let (mask, slots) = (slots.len() - 1, &mut slots[..]);
        of_item.extend(keys.zip(items).map(|(key, item)| {
            let mut at = (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 52) as usize & mask;
            while slots[at].0 != key && slots[at].0 != ALONE {
                at = (at + 1) & mask;
            }
            if slots[at].0 != ALONE {
                all[slots[at].1 as usize].members += 1;
                return slots[at].1;
            }
            let group = all.len() as u32;
            if key != ALONE && 2 * *n_keys < mask {
                (slots[at], *n_keys) = ((key, group), *n_keys + 1);
            }
            all.push(Group { first: item as u32, members: 1 });
            group
        }));
    }
}
