//! Gathers items that are alike, so that a figure is worked out once for all of them.
//!
//! A million rare types come in a few dozen sorts: with this count, seen that often.

use crate::graph::NONE;
use crate::policy::adaptive::tuning::MAX_SORTS;
use crate::support::error::Result;
use crate::support::limits::grow;

/// The key of an item that is to stay alone, and of a vacant slot.
pub(super) const ALONE: u64 = u64::MAX;

#[derive(Default)]
pub(super) struct Groups {
    pub of_item: Vec<u32>,
    pub all: Vec<Group>,
    /// Keys with their groups, by linear probing. Once half are in use, new keys stay alone.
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
        self.slots.resize((2 * len).next_power_of_two().min(MAX_SORTS), (ALONE, NONE));
        self.n_keys = 0;
        grow(&mut self.of_item, len)?;
        grow(&mut self.all, len)
    }

    /// Adds the next items. Those with equal `keys` must be alike.
    pub fn extend(&mut self, keys: &[u64]) {
        let first = self.of_item.len();
        self.of_item.extend(keys.iter().map(|&key| self.slots[place(&self.slots, key)].1));
        // Counting is a loop of its own, so that no search waits for the count before it.
        for (item, &key) in (first..).zip(keys) {
            match self.all.get_mut(self.of_item[item] as usize) {
                Some(group) => group.members += 1,
                None => self.of_item[item] = self.add_unknown(item as u32, key),
            }
        }
    }

    /// The group of an item whose key was new at the start of its block.
    #[inline]
    fn add_unknown(&mut self, item: u32, key: u64) -> u32 {
        let (at, new) = (place(&self.slots, key), self.all.len() as u32);
        let known = self.slots[at].1;
        if let Some(group) = self.all.get_mut(known as usize) {
            group.members += 1;
            return known;
        }
        if key != ALONE && 2 * (self.n_keys + 1) < self.slots.len() {
            (self.slots[at], self.n_keys) = ((key, new), self.n_keys + 1);
        }
        self.all.push(Group { first: item, members: 1 });
        new
    }
}

/// The slot that has `key`, or else a vacant one.
#[inline(always)]
fn place(slots: &[(u64, u32)], key: u64) -> usize {
    let mask = slots.len() - 1;
    let mut at = (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 52) as usize & mask;
    while slots[at].0 != key && slots[at].0 != ALONE {
        at = (at + 1) & mask;
    }
    at
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::seeded::seeded;

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn a_group_has_items_of_one_key_and_counts_them(
            keys in prop::collection::vec(prop_oneof![0..9u64, any::<u64>(), Just(ALONE)], 0..99),
            block in 1..40usize,
        ) {
            let mut groups = Groups::default();
            groups.reset(keys.len()).unwrap();
            keys.chunks(block).for_each(|keys| groups.extend(keys));
            for (group, id) in groups.all.iter().zip(0..) {
                let members = Vec::from_iter((0..keys.len()).filter(|&i| groups.of_item[i] == id));
                let key = keys[group.first as usize];
                prop_assert_eq!(members.len(), group.members as usize);
                prop_assert!(members.iter().all(|&i| keys[i] == key));
                prop_assert!(key != ALONE || group.members == 1);
            }
            prop_assert_eq!(groups.all.iter().map(|g| g.members as usize).sum::<usize>(), keys.len());
        }
    }
}
