//! Balance (Kalyanasundaram and Pruhs): the neighbour with the largest share of its units free.
//! With weights it is the rule of Mehta, Saberi, Vazirani and Vazirani.

use super::parts::picker::Picker;
use super::{Arrival, News, Policy};
use crate::graph::{Change, Supply};
use crate::record::Record;
use crate::support::error::Result;

#[derive(Clone, Default)]
pub(super) struct Balance {
    picker: Picker,
}

impl Policy for Balance {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let used_share = |u| {
            let capacity =
                arrival.claim.map_or_else(|| arrival.capacity.units(u), |own| own.capacity(u));
            (capacity - free.units(u)) as f64 / capacity as f64
        };
        if arrival.has_weights() {
            let score = |u, weight: f64| -weight * libm::expm1(used_share(u) - 1.0);
            return Ok(arrival.row().best(free, score).map(|(u, _)| u));
        }
        // Positive floats are ordered as their bits are.
        Ok(self.picker.lowest(arrival, free, |u| used_share(u).to_bits()))
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        self.choose(arrival, free).map(Some)
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        self.picker.resupply(change.vertex, free);
    }

    fn goes_on_with(&mut self, _: News, _: &Supply) -> Result<bool> {
        Ok(true)
    }

    fn save(&self, _: &mut Record) {}

    fn restore(&mut self, _: &Record, _: &Supply) -> Result<()> {
        Ok(())
    }
}
