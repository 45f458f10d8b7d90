//! How many further arrivals to expect of each of some types.

use std::ops::Range;

use crate::graph::Rows;
use crate::policy::adaptive::effort::{Effort, blocks};
use crate::policy::adaptive::tuning::BLOCK;
use crate::support::error::Result;
use crate::support::sift::sift;

/// Some of the edges of some types.
#[derive(Default)]
pub(crate) struct Sample {
    pub types: Rows,
    /// How many edges each one stands for.
    pub multiples: Vec<f32>,
}

#[derive(Clone, Copy)]
pub(crate) struct Rates<'a> {
    pub types: &'a Rows,
    /// How many edges each of `types` stands for. Empty if it is one.
    pub multiples: &'a [f32],
    /// What the weights of `types` are to be multiplied by.
    pub scale: f64,
    rule: Rule<'a>,
    factor: f32,
}

/// Rates follow from what is stored anyway, and take no memory of their own.
#[derive(Clone, Copy)]
enum Rule<'a> {
    Each(&'a [f32]),
    ByGroup { group_of: &'a [u32], rates: &'a [f32] },
    ByCount { counts: &'a [u64], most: u64, less: f32 },
}

impl<'a> Rates<'a> {
    fn new(types: &'a Rows, rule: Rule<'a>) -> Self {
        Self { types, multiples: &[], scale: 1.0, rule, factor: 1.0 }
    }

    pub(super) fn each(types: &'a Rows, rates: &'a [f32]) -> Self {
        Self::new(types, Rule::Each(rates))
    }

    pub(super) fn by_group(types: &'a Rows, group_of: &'a [u32], rates: &'a [f32]) -> Self {
        Self::new(types, Rule::ByGroup { group_of, rates })
    }

    /// Each type's count, but at `most` so much, and then `less` so much.
    pub(super) fn by_count(types: &'a Rows, counts: &'a [u64], most: u64, less: f32) -> Self {
        Self::new(types, Rule::ByCount { counts, most, less })
    }

    pub(super) fn times(self, factor: f32) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    /// The same rates on a `sample` of the edges, unless few edges are left to come.
    pub async fn sampled(self, sample: &'a Sample, effort: &mut Effort) -> Result<Self> {
        let mut n_edges = 0;
        let count = |block| self.each_positive(block, |t, _| n_edges += self.types.span(t).len());
        effort.over(self.types.len(), count).await?;
        // A sample would have too few of them, and all are quick to read.
        if 4 * n_edges <= self.types.items().len() {
            return Ok(self);
        }
        Ok(Self { types: &sample.types, multiples: &sample.multiples, ..self })
    }

    /// Hands `visit` the types in `block` whose rate is positive, with their rates.
    #[inline(always)]
    pub fn each_positive(&self, block: Range<usize>, mut visit: impl FnMut(u32, f32)) {
        let (first, factor) = (block.start, self.factor);
        let mut visit = |i: usize, rate: f32| visit((first + i) as u32, rate * factor);
        match self.rule {
            _ if factor <= 0.0 => {}
            Rule::Each(rates) => {
                sift(&rates[block], |rate| rate > 0.0, |i| visit(i, rates[first + i]))
            }
            Rule::ByGroup { group_of, rates } => {
                let (groups, rate) = (&group_of[block], |group: u32| rates[group as usize]);
                sift(groups, |group| rate(group) > 0.0, |i| visit(i, rate(groups[i])));
            }
            Rule::ByCount { counts, most, less } => {
                // Signed integers convert to floats faster.
                let (counts, rate) = (&counts[block], |n: u64| n.min(most) as i64 as f32 - less);
                sift(counts, |count| rate(count) > 0.0, |i| visit(i, rate(counts[i])));
            }
        }
    }
}

/// Hands `visit` the types of positive rate, a block at a time. It returns the edges that it read.
pub(crate) async fn visit_types<'a>(
    demand: &[Rates<'a>],
    mut visit: impl FnMut(&Rates<'a>, &[(u32, f32)]) -> usize,
    effort: &mut Effort,
) -> Result<()> {
    let longest = demand.iter().map(|rates| rates.types.len()).max().unwrap_or(0);
    let mut types = Vec::with_capacity(longest.min(BLOCK));
    for rates in demand {
        for block in blocks(rates.types.len()) {
            types.clear();
            rates.each_positive(block.clone(), |t, rate| types.push((t, rate)));
            let edges = visit(rates, &types);
            effort.spend(block.len() + edges).await?;
        }
    }
    Ok(())
}
