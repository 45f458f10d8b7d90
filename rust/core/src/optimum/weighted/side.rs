//! The vertices of one side: their units and their duals.

use hashbrown::HashMap;

use super::arcs::Arc;
use super::flow::Flow;
use super::grid::{Grid, Steps};
use super::shortlist::Shortlist;
use crate::support::error::Result;
use crate::support::limits::room_for;

#[derive(Clone, Copy)]
pub(super) struct Stock {
    pub units: u64,
    pub free: u64,
    /// Where the vertex keeps its lots while it sells.
    pub first_lot: u32,
    pub n_lots: u32,
}

pub(super) struct Side<S> {
    pub stock: Vec<Stock>,
    pub dual: Vec<S>,
    pub shortlists: HashMap<u32, Shortlist<S>>,
    /// The room that all vertices' lots need: at most one for each edge, or two for each vertex.
    pub most_lots: usize,
}

impl<S: Steps> Side<S> {
    /// From each vertex's units, and a bound on its degree.
    pub fn new(vertices: impl ExactSizeIterator<Item = (u64, usize)>) -> Result<Self> {
        room_for((vertices.len() * size_of::<(Stock, S)>()) as u64)?;
        let mut most_lots = 0;
        let (stock, dual) = vertices
            .map(|(units, degree)| {
                let stock = Stock { units, free: units, first_lot: most_lots as u32, n_lots: 0 };
                // A lot comes before the one that it displaces goes.
                most_lots += (units + 1).min(degree as u64) as usize;
                (stock, if units > 0 { S::ZERO } else { S::PROHIBITIVE })
            })
            .unzip();
        Ok(Self { stock, dual, shortlists: HashMap::new(), most_lots })
    }

    pub fn exact(self) -> Result<Side<i128>> {
        room_for(16 * self.dual.len() as u64)?;
        let dual = self.dual.iter().map(|dual| dual.whole()).collect();
        Ok(Side { stock: self.stock, dual, shortlists: HashMap::new(), most_lots: self.most_lots })
    }

    /// The vertices that have free units although their dual is positive.
    pub fn unsettled(&self) -> impl Iterator<Item = u32> {
        let vertices = self.stock.iter().zip(&self.dual).zip(0..);
        vertices.filter(|&((stock, &dual), _)| (stock.free > 0) & (dual > S::ZERO)).map(|(_, v)| v)
    }

    /// What an arc into this side is worth after its price.
    #[inline(always)]
    pub fn profit(&self, arc: Arc, grid: Grid) -> S {
        S::of(arc.weight, grid) - self.dual[arc.to as usize]
    }

    /// Whether an arc into this side carries all the units of its end.
    #[inline(always)]
    pub fn is_full(&self, arc: Arc, flow: &Flow) -> bool {
        let held = flow.get(arc.edge);
        held > 0 && held == self.stock[arc.to as usize].units
    }
}
