//! Real weights seldom repeat, so arrivals are compared by their heaviest edge alone.

use crate::graph::Row;
use crate::graph::index::hash;

const BANDS_PER_OCTAVE: f64 = 3.0;
/// The weights at all vertices count as this many arrivals at each.
const BORROWED: f64 = 0.5;

#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub vertex: u32,
    /// The binary logarithm of the weight.
    pub octaves: f64,
}

/// The chance of a band among this many, before anything is known.
pub(super) const LIKELY_BANDS: f64 = 24.0;

impl Cell {
    /// None for a row with no edge. Equal edges share the types between them.
    pub fn of(row: Row) -> Option<Self> {
        let heaviest = row.weights.iter().copied().reduce(f64::max)?;
        let mut tied = row.edges().filter(|&(_, weight)| weight == heaviest);
        let n_tied = tied.clone().count();
        let pick = if n_tied > 1 { hash(row.neighbors) as usize % n_tied } else { 0 };
        Some(Self { vertex: tied.nth(pick)?.0, octaves: libm::log2(heaviest) })
    }

    pub fn lowered(self, octaves: f64) -> Self {
        Self { octaves: self.octaves - octaves, ..self }
    }

    /// Names the cell itself, all cells of its vertex, and all cells of its band of weights.
    pub fn keys(self) -> [u64; 3] {
        let band = ((self.octaves * BANDS_PER_OCTAVE).round() as i64 + (1 << 15)) as u64;
        let vertex = (u64::from(self.vertex) + 1) << 16;
        [vertex | band, vertex, band]
    }
}

/// The chance of a cell, from the counts of its first two keys among `total`. A vertex with few
/// arrivals borrows the `band_chance` of all vertices.
pub(super) fn chance(own: f64, at_vertex: f64, total: f64, band_chance: f64) -> f64 {
    if total <= 0.0 {
        return 0.0;
    }
    at_vertex / total * (own.min(at_vertex) + BORROWED * band_chance) / (at_vertex + BORROWED)
}
