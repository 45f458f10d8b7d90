//! The edges as either side sees them.

use super::Problem;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::prefetch;

#[derive(Clone, Copy, Default)]
pub(super) struct Arc {
    pub weight: f64,
    /// The vertex at the other end.
    pub to: u32,
    /// The position among the problem's weights.
    pub edge: u32,
}

pub(super) trait Arcs {
    fn of(&self, vertex: u32) -> impl ExactSizeIterator<Item = Arc> + Clone;
    fn nth(&self, vertex: u32, n: usize) -> Arc;
    /// The first of two hints for arcs that are needed soon.
    fn prefetch_span(&self, vertex: u32);
    fn prefetch_arcs(&self, vertex: u32);
}

impl Problem<'_> {
    #[inline(always)]
    pub(super) fn arc(&self, edge: u32) -> Arc {
        Arc { weight: self.weights[edge as usize], to: self.types.items()[edge as usize], edge }
    }
}

/// The arcs of the types.
impl Arcs for Problem<'_> {
    #[inline(always)]
    fn of(&self, t: u32) -> impl ExactSizeIterator<Item = Arc> + Clone {
        let span = self.types.span(t);
        let arcs = self.types.get(t).iter().zip(&self.weights[span.clone()]).zip(span);
        arcs.map(|((&to, &weight), edge)| Arc { weight, to, edge: edge as u32 })
    }

    #[inline(always)]
    fn nth(&self, t: u32, n: usize) -> Arc {
        self.arc((self.types.span(t).start + n) as u32)
    }

    #[inline(always)]
    fn prefetch_span(&self, t: u32) {
        self.types.prefetch_span(t);
    }

    #[inline(always)]
    fn prefetch_arcs(&self, t: u32) {
        self.types.prefetch_items(t);
        prefetch(self.weights, self.types.span(t).start);
        prefetch(self.weights, self.types.span(t).end.wrapping_sub(1));
    }
}

/// The arcs of the offline vertices.
pub(super) struct Transposed {
    offsets: Vec<u32>,
    arcs: Vec<Arc>,
}

impl Transposed {
    pub fn new(problem: Problem) -> Result<Self> {
        room_for(16 * problem.weights.len() as u64)?;
        let mut arcs = vec![Arc::default(); problem.weights.len()];
        let mut offsets = offline_degrees(problem)?;
        offsets.push(0);
        let mut end = 0;
        for offset in &mut offsets {
            end += *offset;
            *offset = end;
        }
        // Each list fills from its end, which leaves its offset at its start.
        let mut pace = Pace::default();
        for t in 0..problem.types.len() as u32 {
            for arc in problem.of(t) {
                offsets[arc.to as usize] -= 1;
                arcs[offsets[arc.to as usize] as usize] = Arc { to: t, ..arc };
            }
            pace.step(problem.of(t).len())?;
        }
        Ok(Self { offsets, arcs })
    }

    #[inline(always)]
    fn get(&self, u: u32) -> &[Arc] {
        &self.arcs[self.offsets[u as usize] as usize..self.offsets[u as usize + 1] as usize]
    }
}

impl Arcs for Transposed {
    #[inline(always)]
    fn of(&self, u: u32) -> impl ExactSizeIterator<Item = Arc> + Clone {
        self.get(u).iter().copied()
    }

    #[inline(always)]
    fn nth(&self, u: u32, n: usize) -> Arc {
        self.get(u)[n]
    }

    #[inline(always)]
    fn prefetch_span(&self, u: u32) {
        prefetch(&self.offsets, u as usize);
    }

    #[inline(always)]
    fn prefetch_arcs(&self, u: u32) {
        prefetch(self.get(u), 0);
        prefetch(self.get(u), self.get(u).len().wrapping_sub(1));
    }
}

pub(super) fn offline_degrees(problem: Problem) -> Result<Vec<u32>> {
    room_for(4 * problem.capacity.len() as u64)?;
    let (mut degrees, mut pace) = (Vec::with_capacity(problem.capacity.len() + 1), Pace::default());
    degrees.resize(problem.capacity.len(), 0);
    for block in problem.types.items().chunks(1 << 16) {
        block.iter().for_each(|&u| degrees[u as usize] += 1);
        pace.step(block.len())?;
    }
    Ok(degrees)
}
