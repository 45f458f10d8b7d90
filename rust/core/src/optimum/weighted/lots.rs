//! Who holds the units of each seller.

use super::grid::Steps;
use super::heap::{self, Entry};
use super::side::Stock;
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::support::prefetch::prefetch;

/// What one bidder holds of one seller.
#[derive(Clone, Copy, Default)]
pub(super) struct Lot {
    pub bidder: u32,
    pub edge: u32,
}

/// For each seller, a heap of its lots by the most that their bidders would pay when last asked.
pub(super) struct Lots<S>(Vec<Entry<S, Lot>>);

impl<S: Steps> Lots<S> {
    pub fn new(most: usize) -> Result<Self> {
        room_for((most * size_of::<Entry<S, Lot>>()) as u64)?;
        Ok(Self(vec![Entry { key: S::ZERO, item: Lot::default() }; most]))
    }

    #[inline(always)]
    pub fn of(&self, seller: &Stock) -> &[Entry<S, Lot>] {
        &self.0[seller.first_lot as usize..][..seller.n_lots as usize]
    }

    #[inline(always)]
    pub fn of_mut(&mut self, seller: &Stock) -> &mut [Entry<S, Lot>] {
        &mut self.0[seller.first_lot as usize..][..seller.n_lots as usize]
    }

    #[inline(always)]
    pub fn prefetch(&self, seller: &Stock) {
        prefetch(&self.0, seller.first_lot as usize);
        prefetch(&self.0, (seller.first_lot + seller.n_lots) as usize);
    }

    #[inline(always)]
    pub fn push(&mut self, seller: &mut Stock, bid: S, lot: Lot) {
        let last = seller.n_lots as usize;
        seller.n_lots += 1;
        let lots = self.of_mut(seller);
        lots[last] = Entry { key: bid, item: lot };
        if last > 0 {
            heap::sift_up(lots, last);
        }
    }

    /// The lot must have the lowest bid, or share it.
    #[inline(always)]
    pub fn remove(&mut self, seller: &mut Stock, place: usize) {
        let lots = self.of_mut(seller);
        lots[place] = lots[lots.len() - 1];
        seller.n_lots -= 1;
        heap::sift_down(self.of_mut(seller), place);
    }
}
