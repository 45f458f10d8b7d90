//! The units that the forecast's optimum still holds for each type.

use std::sync::Arc;

use crate::graph::Supply;
use crate::optimum::Matching;
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::room_for;

#[derive(Clone)]
pub(super) struct Holds {
    plan: Arc<Matching>,
    /// Parallel to the plan's partners.
    units: Vec<u64>,
}

impl Holds {
    pub fn new(plan: Arc<Matching>) -> Result<Self> {
        let len = plan.partners().items().len();
        room_for(8 * len as u64)?;
        Ok(Self { units: (0..len).map(|at| plan.amount(at)).collect(), plan })
    }

    /// The held partner of greatest `gain`. Of the `waiting` arrivals of type `t`, this one
    /// included, some may have no hold. Then it is refused unless it gains something.
    pub fn take(
        &mut self,
        t: u32,
        waiting: u64,
        free: &Supply,
        gain: impl Fn(u32) -> f64,
    ) -> Option<u32> {
        let (span, partners) = (self.plan.partners().span(t), self.plan.partners().items());
        let held: u64 = self.units[span.clone()].iter().sum();
        let open = span.filter(|&at| self.units[at] > 0 && free.has(partners[at]));
        let (gain, at) =
            open.map(|at| (gain(partners[at]), at)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        (gain > 0.0 || waiting <= held).then(|| {
            self.units[at] -= 1;
            partners[at]
        })
    }

    pub fn save(&self, record: &mut Record) {
        record.put("holds", self.units.clone());
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        self.units = record.counts("holds", self.units.len())?;
        Ok(())
    }
}
