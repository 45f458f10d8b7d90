//! The amount that each edge carries.

use std::ops::Range;

use super::Problem;
use super::arcs::Arc;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::prefetch;

pub(super) struct Flow {
    /// One bit per edge that carries anything.
    any: Vec<u64>,
    /// Empty if no edge can carry more than 1.
    amounts: Vec<u64>,
}

impl Flow {
    pub fn new(problem: Problem) -> Result<Self> {
        let is_single = problem.capacity.is_single() || problem.counts.iter().all(|&n| n <= 1);
        let n_edges = problem.weights.len();
        let (n_words, n_amounts) = (n_edges / 64 + 1, if is_single { 0 } else { n_edges });
        room_for(8 * (n_words + n_amounts) as u64)?;
        Ok(Self { any: vec![0; n_words], amounts: vec![0; n_amounts] })
    }

    #[inline(always)]
    pub fn get(&self, edge: u32) -> u64 {
        let edge = edge as usize;
        if self.any[edge / 64] >> (edge % 64) & 1 == 0 {
            return 0;
        }
        self.amounts.get(edge).copied().unwrap_or(1)
    }

    #[inline(always)]
    pub fn set(&mut self, edge: u32, amount: u64) {
        let (word, bit) = (&mut self.any[edge as usize / 64], edge % 64);
        *word = *word & !(1 << bit) | u64::from(amount > 0) << bit;
        if let Some(stored) = self.amounts.get_mut(edge as usize) {
            *stored = amount;
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, edge: u32) {
        prefetch(&self.any, edge as usize / 64);
        if !self.amounts.is_empty() {
            prefetch(&self.amounts, edge as usize);
        }
    }

    /// Those of `edges` that carry anything.
    #[inline(always)]
    pub fn used(&self, mut edges: Range<usize>) -> impl Iterator<Item = u32> {
        std::iter::from_fn(move || {
            while edges.start < edges.end {
                let bits = self.any[edges.start / 64] >> (edges.start % 64);
                if bits != 0 {
                    edges.start += bits.trailing_zeros() as usize;
                    return edges.next().map(|edge| edge as u32);
                }
                edges.start = (edges.start / 64 + 1) * 64;
            }
            None
        })
    }

    /// Visits each edge that carries something, with its type, in order.
    #[inline(always)]
    pub fn for_each_pair(&self, problem: Problem, mut visit: impl FnMut(u32, Arc)) -> Result<()> {
        let (mut t, mut pace) = (0, Pace::default());
        for edge in self.used(0..problem.weights.len()) {
            while problem.types.offsets()[t + 1] <= edge {
                t += 1;
            }
            visit(t as u32, problem.arc(edge));
            pace.step(1)?;
        }
        Ok(())
    }

    /// Whether no edge can carry more than 1.
    pub fn is_single(&self) -> bool {
        self.amounts.is_empty()
    }

    pub fn n_used(&self) -> u64 {
        self.any.iter().map(|word| u64::from(word.count_ones())).sum()
    }
}
