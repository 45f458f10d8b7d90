//! The heaviest edge; among those, the resource that the fewest requests of the forecast can use.

use super::{Arrival, Policy, Setting};
use crate::graph::{Change, Supply};
use crate::record::Record;
use crate::support::error::Result;

#[derive(Clone)]
pub(super) struct LeastFlexible {
    degrees: Vec<f64>,
}

impl LeastFlexible {
    pub fn new(setting: &Setting) -> Result<Self> {
        Ok(Self { degrees: setting.forecast_for("LeastFlexible")?.degrees()? })
    }
}

impl Policy for LeastFlexible {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let key = |(u, weight): (u32, f64)| (weight, -self.degrees.get(u as usize).unwrap_or(&0.0));
        let edges = arrival.row().edges().filter(|&(u, _)| free.has(u));
        Ok(edges
            .reduce(|best, next| if key(next) > key(best) { next } else { best })
            .map(|(u, _)| u))
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        self.choose(arrival, free).map(Some)
    }

    fn resupply(&mut self, _: Change, _: &Supply) {}

    fn save(&self, _: &mut Record) {}

    fn restore(&mut self, _: &Record, _: &Supply) -> Result<()> {
        Ok(())
    }
}
