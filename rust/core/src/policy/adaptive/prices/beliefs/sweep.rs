//! One pass over the edges of the demand, in which most of a checkpoint's time goes.

use super::rates::{Rates, visit_types};
use crate::graph::Supply;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{CACHED, LAMBDA};
use crate::support::error::Result;
use crate::support::prefetch::{AHEAD, prefetch_each};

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

/// Adds each type's term of the sum to the load of its neighbours.
pub(super) async fn add_load(
    demand: &[Rates<'_>],
    beliefs: &mut [Belief],
    free: &Supply,
    effort: &mut Effort,
) -> Result<()> {
    let mut scratch = Vec::new();
    let add = |rates: &Rates, types: &[(u32, f32)]| {
        if free.is_single() {
            add_block(rates, types, |_| 1.0, beliefs, &mut scratch)
        } else {
            // Signed integers convert to floats faster.
            add_block(rates, types, |u| free.units(u) as i64 as f32, beliefs, &mut scratch)
        }
    };
    visit_types(demand, add, effort).await
}

#[inline(never)]
fn add_block(
    rates: &Rates,
    types: &[(u32, f32)],
    units: impl Fn(u32) -> f32 + Copy,
    beliefs: &mut [Belief],
    scratch: &mut Vec<f32>,
) -> usize {
    let (lists, mut n_edges, is_cached) = (rates.types, 0, beliefs.len() <= CACHED);
    for (i, &(t, rate)) in types.iter().enumerate() {
        if !is_cached && let Some(&(later, _)) = types.get(i + 2 * AHEAD) {
            prefetch_each(beliefs, lists.get(later));
            types.get(i + 4 * AHEAD).inspect(|&&(last, _)| lists.prefetch_items(last));
        }
        let term = Term { set: lists.get(t), rate, units };
        // A loop of known length is unrolled, and its end is never mispredicted.
        match term.set.len() {
            _ if !rates.multiples.is_empty() => {
                term.add(Some(&rates.multiples[lists.span(t)]), beliefs, scratch);
            }
            1 => term.add_short::<1>(beliefs),
            2 => term.add_short::<2>(beliefs),
            3 => term.add_short::<3>(beliefs),
            4 => term.add_short::<4>(beliefs),
            5 => term.add_short::<5>(beliefs),
            6 => term.add_short::<6>(beliefs),
            _ => term.add(None, beliefs, scratch),
        }
        n_edges += term.set.len();
    }
    n_edges
}

/// One type's part of the sum.
#[derive(Clone, Copy)]
struct Term<'a, F> {
    set: &'a [u32],
    rate: f32,
    units: F,
}

impl<F: Fn(u32) -> f32 + Copy> Term<'_, F> {
    /// Each edge stands for its multiple, if there are `multiples`. The arithmetic has loops of its
    /// own, in which one instruction serves several edges.
    #[inline(always)]
    fn add(self, multiples: Option<&[f32]>, beliefs: &mut [Belief], scratch: &mut Vec<f32>) {
        scratch.clear();
        scratch.extend(self.set.iter().map(|&u| beliefs[u as usize].spare));
        let (len, values) = (self.set.len(), &mut scratch[..self.set.len()]);
        let offer = |i: usize| (self.units)(self.set[i]) * values[i];
        let room = match multiples.map(|multiples| &multiples[..len]) {
            Some(multiples) => sum(len, |i| multiples[i] * offer(i)),
            None => sum(len, offer),
        };
        for value in values.iter_mut() {
            *value = self.load(room, *value);
        }
        for (load, multiple) in values.iter_mut().zip(multiples.unwrap_or_default()) {
            *load *= multiple;
        }
        for (&u, &load) in self.set.iter().zip(&*values) {
            beliefs[u as usize].load += load;
        }
    }

    /// The same for a set of `N`.
    #[inline(always)]
    fn add_short<const N: usize>(self, beliefs: &mut [Belief]) {
        let (set, mut spares, mut room) = (&self.set[..N], [0.0; N], 0.0);
        for i in 0..N {
            spares[i] = beliefs[set[i] as usize].spare;
            room += (self.units)(set[i]) * spares[i];
        }
        for i in 0..N {
            beliefs[set[i] as usize].load += self.load(room, spares[i]);
        }
    }

    /// On a vertex with this `spare`, where `room` is Sₜ.
    #[inline(always)]
    fn load(self, room: f32, spare: f32) -> f32 {
        self.rate / (room - spare + 1.0 / LAMBDA)
    }
}

/// A long sum is several sums side by side.
#[inline(always)]
fn sum(len: usize, term: impl Fn(usize) -> f32) -> f32 {
    let (mut sums, mut start) = ([0.0; 8], 0);
    while start + sums.len() <= len {
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += term(start + lane);
        }
        start += sums.len();
    }
    sums.into_iter().chain((start..len).map(term)).sum()
}
