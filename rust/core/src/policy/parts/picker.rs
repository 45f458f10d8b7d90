//! Finds an arrival's free neighbour of lowest key, without rescanning a wide type that recurs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::num::NonZeroU64;

use hashbrown::HashMap;

use crate::graph::{NONE, Supply};
use crate::policy::{Arrival, CacheKey};
use crate::support::limits::room_for;
use crate::support::sift::sift;

/// A scan of fewer neighbours is faster than a queue.
pub(crate) const WIDE: usize = 32;
/// Building a queue costs about as much as this many scans.
const SCANS_BEFORE_QUEUE: u32 = 4;
const PAYING_USES: u64 = 2 * SCANS_BEFORE_QUEUE as u64;
/// One operation on a queue costs about as much as scanning this many neighbours.
const QUEUE_STEP_COST: i64 = 32;

/// Something remembered for each type of the current batch.
#[derive(Clone)]
pub(crate) struct TypeCache<T> {
    batch: u64,
    entries: HashMap<NonZeroU64, T>,
}

impl<T> Default for TypeCache<T> {
    fn default() -> Self {
        Self { batch: 0, entries: HashMap::new() }
    }
}

impl<T> TypeCache<T> {
    pub fn entry(&mut self, key: CacheKey, new: T) -> &mut T {
        if self.batch != key.batch {
            self.batch = key.batch;
            self.entries.clear();
        }
        self.entries.entry(key.batch_type).or_insert(new)
    }
}

/// A cache only: it never changes which neighbour is picked.
#[derive(Clone, Default)]
pub(crate) struct Picker {
    searches: TypeCache<Search>,
    /// The last key seen of each vertex, which is a floor, or `u64::MAX` once it is taken. A scan
    /// passes over most neighbours by this alone. Empty until a wide type comes.
    floors: Vec<u64>,
}

#[derive(Clone)]
enum Search {
    Scanned(u32),
    /// `credit` is the work saved so far. Where keys change too fast, it runs out.
    Queued {
        queue: BinaryHeap<Entry>,
        credit: i64,
        uses: u64,
    },
    AlwaysScan,
}

/// A key and its vertex as one number, which compares without a branch.
type Entry = Reverse<u128>;

#[inline(always)]
fn entry(key: u64, u: u32) -> Entry {
    Reverse(u128::from(key) << 64 | u128::from(u))
}

fn queue_of(neighbors: &[u32], free: &Supply, key: impl Fn(u32) -> u64) -> BinaryHeap<Entry> {
    let mut entries = Vec::with_capacity(neighbors.len());
    sift(neighbors, |u| free.has(u), |i| entries.push(entry(key(neighbors[i]), neighbors[i])));
    entries.into()
}

impl Picker {
    /// Ties go to the lowest vertex. Keys are below `u64::MAX`, and may only rise, but for
    /// calls to [`Picker::forget`] and [`Picker::resupply`].
    #[inline(always)]
    pub fn lowest(
        &mut self,
        arrival: Arrival,
        free: &Supply,
        key: impl Fn(u32) -> u64,
    ) -> Option<u32> {
        // Each claim is shown other free units, so nothing can be remembered.
        if arrival.neighbors.len() >= WIDE && arrival.claim.is_none() {
            return self.lowest_of_many(arrival.neighbors, arrival.cache_key, free, key);
        }
        let (mut best, mut best_key) = (NONE, u64::MAX);
        for &u in arrival.neighbors {
            // Whether a neighbour is free, or better, is unpredictable: use no branch.
            let key = key(u) | u64::from(free.has(u)).wrapping_sub(1);
            best = std::hint::select_unpredictable(key < best_key, u, best);
            best_key = best_key.min(key);
        }
        (best != NONE).then_some(best)
    }

    pub fn forget(&mut self) {
        // A type whose queue has paid gets another as soon as it comes.
        self.searches.entries.retain(|_, search| {
            let has_paid = matches!(search, Search::Queued { uses, .. } if *uses > PAYING_USES);
            *search = Search::Scanned(SCANS_BEFORE_QUEUE);
            has_paid
        });
        self.floors = Vec::new();
    }

    /// The key of `u` may have fallen. Queues need no care, as they end with their batch.
    #[inline]
    pub fn resupply(&mut self, u: u32, free: &Supply) {
        if !self.floors.is_empty() {
            self.floors.resize(free.len(), 0);
            self.floors[u as usize] = 0;
        }
    }

    /// It takes no whole [`Arrival`], which every caller would then have to keep in memory.
    #[inline(never)]
    fn lowest_of_many(
        &mut self,
        neighbors: &[u32],
        cache_key: Option<CacheKey>,
        free: &Supply,
        key: impl Fn(u32) -> u64,
    ) -> Option<u32> {
        if self.floors.is_empty() && room_for(8 * free.len() as u64).is_ok() {
            self.floors = vec![0; free.len()];
        }
        let mut scan = || {
            if self.floors.is_empty() {
                return neighbors.iter().copied().filter(|&u| free.has(u)).min_by_key(|&u| key(u));
            }
            let (floors, mut best, mut best_key) = (&mut self.floors[..], None, u64::MAX);
            for &u in neighbors {
                let floor = &mut floors[u as usize];
                if *floor < best_key {
                    *floor = if free.has(u) { key(u) } else { u64::MAX };
                    if *floor < best_key {
                        (best, best_key) = (Some(u), *floor);
                    }
                }
            }
            best
        };
        let Some(cache_key) = cache_key else { return scan() };
        let degree = neighbors.len() as i64;
        let search = self.searches.entry(cache_key, Search::Scanned(0));
        if let Search::Scanned(times) = search {
            *times += 1;
            if *times > SCANS_BEFORE_QUEUE && room_for(32 * degree as u64).is_ok() {
                let queue = queue_of(neighbors, free, &key);
                *search = Search::Queued { queue, credit: QUEUE_STEP_COST * degree, uses: 0 };
            }
        }
        let Search::Queued { queue, credit, uses } = search else { return scan() };
        (*credit, *uses) = (*credit + degree, *uses + 1);
        while *credit > 0 {
            let mut top = queue.peek_mut()?;
            let u = top.0 as u32;
            if !free.has(u) {
                PeekMut::pop(top);
            } else if entry(key(u), u) == *top {
                return Some(u);
            } else {
                *top = entry(key(u), u);
            }
            *credit -= QUEUE_STEP_COST;
        }
        *search = Search::AlwaysScan;
        scan()
    }
}
