//! Greedy: the first free neighbour, or the heaviest free edge.

use super::parts::picker::{Picker, WIDE};
use super::{Arrival, News, Policy};
use crate::graph::{Change, Supply};
use crate::record::Record;
use crate::support::error::Result;

#[derive(Clone, Default)]
pub(super) struct Greedy(Picker);

impl Policy for Greedy {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if arrival.has_weights() {
            return Ok(arrival.row().best(free, |_, weight| weight).map(|(u, _)| u));
        }
        let first = arrival.neighbors.iter().take(WIDE).copied().find(|&u| free.has(u));
        if first.is_some() || arrival.neighbors.len() <= WIDE {
            return Ok(first);
        }
        Ok(self.0.lowest(arrival, free, u64::from))
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        self.choose(arrival, free).map(Some)
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        self.0.resupply(change.vertex, free);
    }

    fn goes_on_with(&mut self, _: News, _: &Supply) -> Result<bool> {
        Ok(true)
    }

    fn save(&self, _: &mut Record) {}

    fn restore(&mut self, _: &Record, _: &Supply) -> Result<()> {
        Ok(())
    }
}
