//! How many further arrivals to expect of each of some types.

use std::ops::Range;

use crate::graph::Lists;
use crate::policy::adaptive::effort::{BLOCK, Effort};
use crate::support::error::Result;

/// With one edge in so many left, a sample has too few of them, and all are quick to read.
const FEW_LEFT: usize = 4;

/// Some of the edges of some types.
#[derive(Default)]
pub(crate) struct Sample {
    pub types: Lists,
    /// How many edges each one stands for.
    pub multiples: Vec<f32>,
}

#[derive(Clone, Copy)]
pub(crate) struct Rates<'a> {
    pub types: &'a Lists,
    /// How many edges each of `types` stands for. Empty if it is one.
    pub multiples: &'a [f32],
    rule: Rule<'a>,
    factor: f32,
}

/// Rates follow from what is stored anyway, and take no memory of their own.
#[derive(Clone, Copy)]
enum Rule<'a> {
    ByGroup { group_of: &'a [u32], rates: &'a [f32] },
    ByCount { counts: &'a [u64], most: u64, less: f32 },
}

impl<'a> Rates<'a> {
    pub(super) fn by_group(types: &'a Lists, group_of: &'a [u32], rates: &'a [f32]) -> Self {
        Self { types, multiples: &[], rule: Rule::ByGroup { group_of, rates }, factor: 1.0 }
    }

    /// Each type's count, but at `most` so much, and then `less` so much.
    pub fn by_count(types: &'a Lists, counts: &'a [u64], most: u64, less: f32) -> Self {
        Self { types, multiples: &[], rule: Rule::ByCount { counts, most, less }, factor: 1.0 }
    }

    pub(super) fn times(self, factor: f32) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    /// The same rates on a `sample` of the edges, unless few edges are left to come.
    pub(super) async fn sampled(self, sample: &'a Sample, effort: &mut Effort) -> Result<Self> {
        let (mut room, mut n_edges) = (vec![(0, 0.0); BLOCK], 0);
        let count = |block| {
            let coming = self.positive(block, &mut room).iter();
            n_edges += coming.map(|&(t, _)| self.types.span(t).len()).sum::<usize>();
        };
        effort.over(self.types.len(), count).await?;
        if n_edges <= self.types.items().len() / FEW_LEFT {
            return Ok(self);
        }
        Ok(Self { types: &sample.types, multiples: &sample.multiples, ..self })
    }

    /// Those of the types in `block` whose rate is positive, with their rates. `room` must have a
    /// place for each type.
    pub fn positive<'b>(
        &self,
        block: Range<usize>,
        room: &'b mut [(u32, f32)],
    ) -> &'b [(u32, f32)] {
        let (first, factor) = (block.start as u32, self.factor);
        match self.rule {
            Rule::ByGroup { group_of, rates } => {
                let rate = |&group: &u32| rates[group as usize] * factor;
                positive(group_of[block].iter().map(rate), first, room)
            }
            Rule::ByCount { counts, most, less } => {
                // Signed integers convert to floats faster.
                let rate = |&count: &u64| (count.min(most) as i64 as f32 - less) * factor;
                positive(counts[block].iter().map(rate), first, room)
            }
        }
    }
}

#[inline(always)]
fn positive(
    rates: impl Iterator<Item = f32>,
    first: u32,
    room: &mut [(u32, f32)],
) -> &[(u32, f32)] {
    let mut len = 0;
    // Always writes, and counts only a positive rate: a branch here is unpredictable.
    for (i, rate) in rates.enumerate() {
        room[len] = (first + i as u32, rate);
        len += usize::from(rate > 0.0);
    }
    &room[..len]
}
