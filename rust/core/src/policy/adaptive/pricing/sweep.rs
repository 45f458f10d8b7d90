//! One pass over the edges of the demand, in which most of a checkpoint's time goes.

use crate::graph::Supply;
use crate::policy::adaptive::demand::Rates;
use crate::policy::adaptive::effort::{BLOCK, Effort, blocks};
use crate::support::error::Result;
use crate::support::prefetch::{AHEAD, prefetch_each};

/// The weight of a match. The larger it is, the closer the beliefs are to maximum matchings.
const LAMBDA: f32 = 100.0;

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
        let (multiple, units) =
            (|edge: usize| rates.multiples[edge], |u| free.units(u) as i64 as f32);
        match (rates.multiples.is_empty(), free.is_single()) {
            (true, true) => add_block(rates, types, beliefs, |_| 1.0, |_| 1.0),
            (true, false) => add_block(rates, types, beliefs, |_| 1.0, units),
            (false, true) => add_block(rates, types, beliefs, multiple, |_| 1.0),
            (false, false) => add_block(rates, types, beliefs, multiple, units),
        }
    };
    visit_types(demand, add, effort).await
}

#[inline(never)]
fn add_block(
    rates: &Rates,
    types: &[(u32, f32)],
    beliefs: &mut [Belief],
    multiple: impl Fn(usize) -> f32,
    units: impl Fn(u32) -> f32,
) -> usize {
    let (lists, mut n_edges) = (rates.types, 0);
    for (i, &(t, rate)) in types.iter().enumerate() {
        if let Some(&(later, _)) = types.get(i + 2 * AHEAD) {
            prefetch_each(beliefs, lists.get(later));
        }
        let edges = || lists.get(t).iter().zip(lists.span(t));
        let mut room = 0.0;
        for (&u, edge) in edges() {
            room += multiple(edge) * units(u) * beliefs[u as usize].spare;
        }
        for (&u, edge) in edges() {
            let belief = &mut beliefs[u as usize];
            belief.load += multiple(edge) * rate / (room - belief.spare + 1.0 / LAMBDA);
        }
        n_edges += edges().len();
    }
    n_edges
}
