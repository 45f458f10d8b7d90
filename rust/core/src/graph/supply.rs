//! Units of capacity on the offline side: all of them, or those still free.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::roster::Step;
use crate::support::error::Result;
use crate::support::limits::{MAX_VERTICES, at_most, room_for, total};
use crate::support::sift::set_bits;

#[derive(Clone, Debug, Default)]
pub struct Supply {
    len: usize,
    total: u64,
    /// One bit per vertex that has a unit. A million vertices fit in the second-level cache.
    any: Vec<u64>,
    /// Units per vertex. Empty if no vertex has ever had more than one.
    units: Vec<u64>,
    /// Of the vertices whose capacity changes with time. All else here is their usual number.
    pub(super) steps: BTreeMap<u32, Arc<[Step]>>,
}

impl Supply {
    /// `len` vertices with one unit each.
    pub fn ones(len: u64) -> Result<Self> {
        at_most(len, MAX_VERTICES, "offline vertices")?;
        room_for(len / 8)?;
        let any = vec![u64::MAX; (len as usize).div_ceil(64)];
        Ok(Self { len: len as usize, total: len, any, ..Self::default() })
    }

    pub fn new(units: Vec<u64>) -> Result<Self> {
        let mut supply = Self::ones(units.len() as u64)?;
        supply.total = total(&units, "units of capacity")?;
        for (u, _) in units.iter().enumerate().filter(|&(_, &units)| units == 0) {
            supply.any[u / 64] &= !(1 << (u % 64));
        }
        if units.iter().any(|&units| units > 1) {
            supply.units = units;
        }
        Ok(supply)
    }

    /// The number of vertices, with or without units.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    /// Whether no vertex has ever had more than one unit.
    #[inline(always)]
    pub fn is_single(&self) -> bool {
        self.units.is_empty()
    }

    pub fn is_all_ones(&self) -> bool {
        self.is_single() && self.total == self.len as u64
    }

    pub(crate) fn bytes(&self) -> u64 {
        8 * (self.any.len() + self.units.len()) as u64
    }

    #[inline(always)]
    pub fn has(&self, u: u32) -> bool {
        self.any[u as usize / 64] >> (u % 64) & 1 == 1
    }

    #[inline(always)]
    pub fn units(&self, u: u32) -> u64 {
        if self.is_single() { u64::from(self.has(u)) } else { self.units[u as usize] }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = u64> + Clone {
        (0..self.len as u32).map(|u| self.units(u))
    }

    /// The vertices that have a unit here and none in `other`, in order.
    pub(crate) fn lacking_in(&self, other: &Self) -> impl Iterator<Item = u32> {
        let words = self.any.iter().zip(&other.any).map(|(ours, theirs)| ours & !theirs);
        words
            .zip((0..).step_by(64))
            .flat_map(|(word, first)| set_bits(word).map(move |bit| first + bit))
            .filter(|&u| (u as usize) < self.len)
    }

    /// How many whole lots of `size` units each vertex has.
    pub(crate) fn in_lots_of(&self, size: u64) -> Result<Self> {
        room_for(8 * self.len as u64)?;
        Self::new(self.iter().map(|units| units / size).collect())
    }

    pub fn to_vec(&self) -> Result<Vec<u64>> {
        room_for(8 * self.len as u64)?;
        Ok(self.iter().collect())
    }

    /// Removes `amount` units, at least one, that `u` has.
    #[inline(always)]
    pub(crate) fn take(&mut self, u: u32, amount: u64) {
        debug_assert!((1..=self.units(u)).contains(&amount));
        self.total -= amount;
        if let Some(units) = self.units.get_mut(u as usize) {
            *units -= amount;
            if *units > 0 {
                return;
            }
        }
        self.any[u as usize / 64] &= !(1 << (u % 64));
    }

    #[inline]
    pub(crate) fn set(&mut self, u: u32, units: u64) {
        if units > 1 {
            self.count_units();
        }
        self.total = self.total - self.units(u) + units;
        if let Some(own) = self.units.get_mut(u as usize) {
            *own = units;
        }
        let word = &mut self.any[u as usize / 64];
        *word = *word & !(1 << (u % 64)) | u64::from(units > 0) << (u % 64);
    }

    /// As [`Supply::set`] on one that is not single, for a view whose total nobody reads.
    #[inline(always)]
    pub(crate) fn show(&mut self, u: u32, units: u64) {
        self.units[u as usize] = units;
        let word = &mut self.any[u as usize / 64];
        *word = *word & !(1 << (u % 64)) | u64::from(units > 0) << (u % 64);
    }

    /// It is no longer single.
    #[inline]
    pub(crate) fn count_units(&mut self) {
        if self.is_single() {
            self.units = self.iter().collect();
        }
    }

    /// Adds vertices with no units, until there are `len`.
    #[inline]
    pub(crate) fn extend_to(&mut self, len: usize) {
        if len <= self.len {
            return;
        }
        if let Some(last) = self.any.get_mut(self.len / 64) {
            *last &= (1 << (self.len % 64)) - 1;
        }
        self.any.resize(len.div_ceil(64), 0);
        if !self.is_single() {
            self.units.resize(len, 0);
        }
        self.len = len;
    }

    /// Takes on the new vertices of `other`, with no units, and is not single if that is not.
    #[inline]
    pub(crate) fn shape_like(&mut self, other: &Self) {
        self.extend_to(other.len);
        if !other.is_single() {
            self.count_units();
        }
    }
}

impl PartialEq for Supply {
    fn eq(&self, other: &Self) -> bool {
        let all_ones = self.is_all_ones() && other.is_all_ones();
        self.len == other.len
            && self.steps == other.steps
            && (all_ones || self.iter().eq(other.iter()))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::seeded::seeded;

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn what_another_lacks_agrees_with_a_filter(
            units in prop::collection::vec((0..3u64, 0..3u64), 0..200),
            spare in 0..70usize,
        ) {
            let (ours, theirs): (Vec<_>, Vec<_>) = units.into_iter().unzip();
            let expected = (0..ours.len()).filter(|&u| ours[u] > 0 && theirs[u] == 0);
            let expected = Vec::from_iter(expected.map(|u| u as u32));
            let (ours, mut theirs) = (Supply::new(ours).unwrap(), Supply::new(theirs).unwrap());
            theirs.extend_to(ours.len() + spare);
            prop_assert_eq!(Vec::from_iter(ours.lacking_in(&theirs)), expected);
        }
    }
}
