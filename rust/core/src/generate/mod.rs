//! Seeded instance families, and ways to corrupt a forecast.

mod corrupt;
mod families;

use std::sync::Arc;

use rand::RngExt;

use crate::graph::{Lists, Row, Rows, Supply, make_set};
use crate::instance::{Instance, Online};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::random::Generator;
pub use corrupt::Corruption;
pub use families::Family;

/// An instance built from sets that several online vertices may share.
struct Builder {
    sets: Rows,
    set_of: Vec<u32>,
    pace: Pace,
}

impl Builder {
    /// Refuses at once what cannot fit, given the sizes expected.
    fn new(n_online: u64, n_sets: u64, n_edges: u64) -> Result<Self> {
        crate::support::limits::at_most(
            n_online,
            crate::support::limits::MAX_VERTICES,
            "online vertices",
        )?;
        let sets = Lists::with_room(n_sets, n_edges)?.into();
        crate::support::limits::room_for(4 * n_online)?;
        Ok(Self { sets, set_of: Vec::with_capacity(n_online as usize), pace: Pace::default() })
    }

    /// Stores a set, and returns its number.
    fn define<'a>(&mut self, set: impl Into<Row<'a>>) -> Result<u32> {
        let set = set.into();
        self.sets.push(set)?;
        self.pace.step(set.neighbors.len())?;
        Ok(self.sets.len() as u32 - 1)
    }

    /// Adds `copies` online vertices with the neighbours in `set`.
    fn add(&mut self, set: &[u32], copies: u64) -> Result<()> {
        let number = self.define(set)?;
        self.set_of.extend(std::iter::repeat_n(number, copies as usize));
        Ok(())
    }

    fn finish(self, capacity: impl Into<Arc<Supply>>) -> Result<Instance> {
        Instance::from_shared_rows(self.sets, Online::Listed(self.set_of), capacity.into())
    }
}

/// Makes `set` a sorted, uniform subset of `0..n` with `size` members, at most `n`.
fn random_subset(set: &mut Vec<u32>, n: u32, size: usize, rng: &mut Generator) {
    set.clear();
    if size > n as usize / 4 {
        // Selection sampling, since repeats would be common.
        for u in 0..n {
            if (rng.random_range(0..n - u) as usize) < size - set.len() {
                set.push(u);
            }
        }
    } else {
        draw_distinct(set, size, || rng.random_range(0..n));
    }
}

/// Draws into `set` until it has `size` distinct members.
fn draw_distinct(set: &mut Vec<u32>, size: usize, mut draw: impl FnMut() -> u32) {
    while set.len() < size {
        set.resize_with(size, &mut draw);
        let len = make_set(set);
        set.truncate(len);
    }
}
