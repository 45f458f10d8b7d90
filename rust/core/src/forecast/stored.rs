//! A forecast that a policy has planned for itself, as a record. Its rounded counts and its plan
//! are stored, since a later version might choose them otherwise.

use std::sync::Arc;

use super::Forecast;
use crate::instance::{Instance, Online};
use crate::optimum::Matching;
use crate::record::Record;
use crate::support::error::Result;

impl Forecast {
    /// Writes the plan only if it has been computed.
    pub(crate) fn save_planning(&self, record: &mut Record) {
        record.put_some("forecast.counts", self.counts().ok().map(<[u64]>::to_vec));
        if let Some(plan) = self.plan.get() {
            let amounts = (0..plan.partners().items().len()).map(|at| plan.amount(at));
            record.put_lists("plan", plan.partners());
            record.put("plan.amounts", amounts.collect::<Vec<_>>());
        }
    }

    /// `given`, which is in clock order, with what [`Forecast::save_planning`] wrote.
    pub(crate) fn with_stored_planning(given: Arc<Instance>, record: &Record) -> Result<Self> {
        let (types, capacity) = (given.types().clone(), given.capacity().clone());
        let counts = Online::Counted(record.counts("forecast.counts", types.len())?);
        let scaled = Instance::new(types.clone(), counts, capacity.clone())?;
        let forecast = Self::from_parts(given, Arc::new(scaled));
        if record.has("plan.amounts") {
            let partners = record.lists("plan", capacity.len())?;
            let (amounts, counts) = (record.counts("plan.amounts", None)?, forecast.counts()?);
            forecast
                .adopt_plan(Matching::checked(partners, amounts, &types, counts, &capacity)?)?;
        }
        Ok(forecast)
    }
}
