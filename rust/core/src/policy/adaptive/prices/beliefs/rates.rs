//! How many further arrivals to expect of each of some types.

use crate::graph::Rows;
use crate::policy::adaptive::effort::{Effort, blocks};
use crate::policy::adaptive::tuning::BLOCK;
use crate::support::error::Result;
use crate::support::sift::sift;

#[derive(Clone, Copy)]
pub(super) struct Rates<'a> {
    pub types: &'a Rows,
    /// How many edges each of `types` stands for. Empty if it is one.
    pub multiples: &'a [f32],
    /// Type t is expected `factor` times `each[t]` times.
    pub each: &'a [f32],
    pub factor: f32,
}

impl<'a> Rates<'a> {
    pub fn new(types: &'a Rows, each: &'a [f32], factor: f64) -> Self {
        Self { types, multiples: &[], each, factor: factor as f32 }
    }
}

/// The demand, as belief propagation takes it.
#[derive(Default)]
pub(super) struct Load<'a> {
    /// From types that are known to come.
    pub known: Vec<Rates<'a>>,
    /// Past types, as examples of the new types still to come.
    pub examples: Vec<Rates<'a>>,
    /// Whether a sweep takes long enough to be sparing with them.
    pub is_large: bool,
}

impl<'a> Load<'a> {
    /// For arrivals that are known for certain: so many of each type.
    pub fn exactly(types: &'a Rows, counts: &'a [f32]) -> Self {
        Self { known: vec![Rates::new(types, counts, 1.0)], ..Self::default() }
    }
}

/// Hands `visit` the types of positive rate, a block at a time. It returns the edges that it read.
pub(super) async fn visit_types<'a>(
    demand: &[Rates<'a>],
    mut visit: impl FnMut(&Rates<'a>, &[(u32, f32)]) -> usize,
    effort: &mut Effort,
) -> Result<()> {
    let longest = demand.iter().map(|rates| rates.types.len()).max().unwrap_or(0);
    let mut types = Vec::with_capacity(longest.min(BLOCK));
    for rates in demand.iter().filter(|rates| rates.factor > 0.0) {
        for block in blocks(rates.types.len()) {
            let (first, each) = (block.start, &rates.each[block.clone()]);
            types.clear();
            sift(
                each,
                |rate| rate > 0.0,
                |i| types.push(((first + i) as u32, rates.factor * each[i])),
            );
            let edges = visit(rates, &types);
            effort.spend(block.len() + edges).await?;
        }
    }
    Ok(())
}
