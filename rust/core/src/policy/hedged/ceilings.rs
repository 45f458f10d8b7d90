//! The most that an edge to each vertex may weigh, which is what a unit of debt may cost.

use std::any::Any;
use std::sync::Arc;

use crate::graph::Row;
use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_WEIGHT, MIN_WEIGHT};

/// The caller's `max_weight`, which goes by labels that only the caller knows.
pub trait MaxWeight: Send + Sync {
    /// That of each vertex from `first` on: at the start, or once an `update` is made.
    /// See [`crate::policy::Notice::Update`].
    fn of_vertices(&self, first: usize, update: Option<&dyn Any>) -> Result<Vec<f64>>;

    /// For a message.
    fn name(&self, u: u32) -> Result<String>;
}

#[derive(Clone)]
pub(super) struct Ceilings {
    source: Arc<dyn MaxWeight>,
    of_vertex: Vec<f64>,
    /// An edge that is no heavier needs no look-up.
    least: f64,
}

impl Ceilings {
    pub fn new(source: Arc<dyn MaxWeight>, n_offline: usize) -> Result<Self> {
        let mut ceilings = Self { source, of_vertex: Vec::new(), least: MAX_WEIGHT };
        ceilings.extend(0, None)?;
        ensure!(ceilings.of_vertex.len() == n_offline, "each vertex needs one max_weight");
        Ok(ceilings)
    }

    /// Learns of the vertices from `first` on, in place of any that a refused update brought.
    pub fn extend(&mut self, first: usize, update: Option<&dyn Any>) -> Result<()> {
        let added = self.source.of_vertices(first, update)?;
        let is_weight = |weight| (MIN_WEIGHT..=MAX_WEIGHT).contains(weight);
        ensure!(added.iter().all(is_weight), "a max_weight is out of the range of weights");
        self.least = added.iter().copied().fold(self.least, f64::min);
        self.of_vertex.splice(first.., added);
        Ok(())
    }

    #[inline(always)]
    pub fn of(&self, u: u32) -> f64 {
        self.of_vertex[u as usize]
    }

    #[inline]
    pub fn admit(&self, row: Row) -> Result<()> {
        for (u, weight) in row.edges().filter(|&(_, weight)| weight > self.least) {
            ensure!(
                weight <= self.of(u),
                "an edge to {} weighs {weight:?}, which is above its max_weight of {:?} and would \
                 void the floor of Hedged; raise max_weight",
                self.source.name(u)?,
                self.of(u)
            );
        }
        Ok(())
    }
}
