//! One pass over the edges of the demand, in which most of a checkpoint's time goes.

use std::array::from_fn;
use std::ops::Range;

use crate::graph::{Lists, Supply};
use crate::policy::adaptive::demand::Rates;
use crate::policy::adaptive::effort::{BLOCK, Effort, blocks};
use crate::support::error::Result;
use crate::support::prefetch::{AHEAD, prefetch_each};

/// The weight of a match. The larger it is, the closer the beliefs are to maximum matchings.
const LAMBDA: f32 = 100.0;
/// So few vertices stay in the cache without a hint.
pub(super) const CACHED: usize = 1 << 15;
/// The edges of a wide type are taken this many at a time.
const LANES: usize = 4;

/// What a sweep reads and what it writes, side by side so that an edge costs one cache miss.
#[derive(Clone, Copy)]
pub(super) struct Belief {
    /// w, or 0 for a vertex with no free unit.
    spare: f32,
    pub load: f32,
}

impl Belief {
    #[inline(always)]
    pub fn new(u: u32, price: f32, free: &Supply) -> Self {
        Self { spare: f32::from(free.has(u)) / price, load: 0.0 }
    }
}

/// Hands `visit` the types of positive rate, a block at a time. It returns the edges that it read.
pub(super) async fn visit_types(
    demand: &[Rates<'_>],
    mut visit: impl FnMut(&Rates, &[(u32, f32)]) -> usize,
    effort: &mut Effort,
) -> Result<()> {
    let longest = demand.iter().map(|rates| rates.types.len()).max().unwrap_or(0);
    let mut room = vec![(0, 0.0); longest.min(BLOCK)];
    for rates in demand {
        for block in blocks(rates.types.len()) {
            let edges = visit(rates, rates.positive(block.clone(), &mut room));
            effort.spend(block.len() + edges).await?;
        }
    }
    Ok(())
}

/// Adds each type's term of the sum to the load of its neighbours.
pub(super) async fn add_load(
    demand: &[Rates<'_>],
    beliefs: &mut [Belief],
    free: &Supply,
    effort: &mut Effort,
) -> Result<()> {
    let add = |rates: &Rates, types: &[(u32, f32)]| {
        let lists = rates.types;
        let (sampled, units) = (|span| rates.multiples.get(span), |u| free.units(u) as i64 as f32);
        match (rates.multiples.is_empty(), free.is_single()) {
            (true, true) => add_block(lists, types, beliefs, |_| None, |_| 1.0),
            (true, false) => add_block(lists, types, beliefs, |_| None, units),
            (false, true) => add_block(lists, types, beliefs, sampled, |_| 1.0),
            (false, false) => add_block(lists, types, beliefs, sampled, units),
        }
    };
    visit_types(demand, add, effort).await
}

#[inline(never)]
fn add_block<'a>(
    lists: &Lists,
    types: &[(u32, f32)],
    beliefs: &mut [Belief],
    multiples: impl Fn(Range<usize>) -> Option<&'a [f32]>,
    units: impl Fn(u32) -> f32 + Copy,
) -> usize {
    let (mut n_edges, is_cached) = (0, beliefs.len() <= CACHED);
    for (i, &(t, rate)) in types.iter().enumerate() {
        if !is_cached && let Some(&(later, _)) = types.get(i + 2 * AHEAD) {
            prefetch_each(beliefs, lists.get(later));
            types.get(i + 4 * AHEAD).inspect(|&&(last, _)| lists.prefetch_items(last));
        }
        let set = lists.get(t);
        let term = Term { set, multiples: multiples(lists.span(t)), rate, units };
        // A loop of known length is unrolled, and its end is never mispredicted.
        match set.len() {
            1 => term.add_short::<1>(beliefs),
            2 => term.add_short::<2>(beliefs),
            3 => term.add_short::<3>(beliefs),
            4 => term.add_short::<4>(beliefs),
            5 => term.add_short::<5>(beliefs),
            6 => term.add_short::<6>(beliefs),
            _ => term.add_long(beliefs),
        }
        n_edges += set.len();
    }
    n_edges
}

/// One type's part of the sum.
#[derive(Clone, Copy)]
struct Term<'a, F> {
    set: &'a [u32],
    multiples: Option<&'a [f32]>,
    rate: f32,
    units: F,
}

impl<F: Fn(u32) -> f32 + Copy> Term<'_, F> {
    #[inline(always)]
    fn add_short<const N: usize>(self, beliefs: &mut [Belief]) {
        self.add_loads::<N>(0, self.room::<N>(0, beliefs).iter().sum(), beliefs);
    }

    #[inline(always)]
    fn add_long(self, beliefs: &mut [Belief]) {
        let (len, mut rooms) = (self.set.len(), [0.0; LANES]);
        let (groups, rest) = ((0..len / LANES).map(|i| i * LANES), len - len % LANES..len);
        for start in groups.clone() {
            let more = self.room::<LANES>(start, beliefs);
            rooms = from_fn(|i| rooms[i] + more[i]);
        }
        let mut room = rooms.iter().sum();
        rest.clone().for_each(|edge| room += self.room::<1>(edge, beliefs)[0]);
        groups.for_each(|start| self.add_loads::<LANES>(start, room, beliefs));
        rest.for_each(|edge| self.add_loads::<1>(edge, room, beliefs));
    }

    /// The vertices of `N` edges, and how many edges each stands for.
    #[inline(always)]
    fn edges<const N: usize>(self, start: usize) -> ([u32; N], [f32; N]) {
        let set = &self.set[start..start + N];
        let multiples = self.multiples.map_or(&[1.0; N][..], |all| &all[start..start + N]);
        (from_fn(|i| set[i]), from_fn(|i| multiples[i]))
    }

    /// What `N` edges add to Sₜ.
    #[inline(always)]
    fn room<const N: usize>(self, start: usize, beliefs: &[Belief]) -> [f32; N] {
        let (set, multiples) = self.edges::<N>(start);
        from_fn(|i| multiples[i] * (self.units)(set[i]) * beliefs[set[i] as usize].spare)
    }

    /// The divisions are side by side, so that one instruction makes several.
    #[inline(always)]
    fn add_loads<const N: usize>(self, start: usize, room: f32, beliefs: &mut [Belief]) {
        let (set, multiples) = self.edges::<N>(start);
        let spares: [f32; N] = from_fn(|i| beliefs[set[i] as usize].spare);
        let loads: [f32; N] =
            from_fn(|i| multiples[i] * self.rate / (room - spares[i] + 1.0 / LAMBDA));
        (0..N).for_each(|i| beliefs[set[i] as usize].load += loads[i]);
    }
}
