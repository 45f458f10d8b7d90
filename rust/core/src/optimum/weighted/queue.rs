//! A priority queue for keys that mostly rise. The least few are in a binary heap. The others wait
//! unsorted in the piles of a radix heap, which are read in order and so spare the cache.

use super::grid::Steps;
use super::heap::{self, Entry};
use crate::support::error::Result;
use crate::support::limits::grow;

/// A pile of this size is not split further.
const SMALL: usize = 32;

pub(super) struct Queue<S> {
    /// The entries whose keys are at most `bound`.
    near: Vec<Entry<S, u32>>,
    bound: S,
    /// The others, by the highest bit in which they differ from `bound`.
    piles: [Vec<Entry<S, u32>>; 128],
}

impl<S: Steps> Queue<S> {
    pub fn new() -> Self {
        Self { near: Vec::new(), bound: S::ZERO, piles: std::array::from_fn(|_| Vec::new()) }
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry<S, u32>) -> Result<()> {
        if entry.key > self.bound {
            let pile = &mut self.piles[(entry.key.bits() ^ self.bound.bits()).ilog2() as usize];
            grow(pile, 1)?;
            pile.push(entry);
        } else {
            let last = self.near.len();
            grow(&mut self.near, 1)?;
            self.near.push(entry);
            heap::sift_up(&mut self.near, last);
        }
        Ok(())
    }

    /// Removes the item of the least key, if it is `wanted`.
    pub fn pop_if(&mut self, wanted: impl Fn(u32) -> bool) -> Result<Option<u32>> {
        if self.near.is_empty() {
            self.split_first_pile()?;
        }
        let first = self.near.first().map(|entry| entry.item).filter(|&item| wanted(item));
        if first.is_some() {
            self.near.swap_remove(0);
            heap::sift_down(&mut self.near, 0);
        }
        Ok(first)
    }

    /// Any of its keys will do as the bound, since all differ from later piles in the same bit.
    fn split_first_pile(&mut self) -> Result<()> {
        let Some(pile) = self.piles.iter_mut().find(|pile| !pile.is_empty()) else { return Ok(()) };
        let pile = std::mem::take(pile);
        let keys = pile.iter().map(|entry| entry.key);
        self.bound = if pile.len() <= SMALL {
            keys.fold(S::ZERO, S::at_least)
        } else {
            keys.fold(pile[0].key, S::at_most)
        };
        pile.into_iter().try_for_each(|entry| self.push(entry))
    }
}
