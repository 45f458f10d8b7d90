//! Plan-First: each arrival takes the first free unit on a list that is fixed before the run.
//!
//! The plan splits each offline vertex into *lots*: one for each type that it serves there, and one
//! of *spare* units. A type's list has its own lots, then its neighbours' spare units, then their
//! other lots. The proofs in `docs/proofs.md` need the order of the units never to depend on the
//! arrivals, so a unit's place is a function of the seed, its lot and its number in that lot.

mod lots;

use std::sync::Arc;

use super::parts::picker::Picker;
use super::{Arrival, Policy};
use crate::forecast::Forecast;
use crate::graph::{Change, Supply};
use crate::optimum::Partners;
use crate::record::Record;
use crate::support::error::Result;
use crate::support::random::{Draws, Purpose};
use lots::{Lots, place};

/// Added to the place of a unit that is not spare.
const HELD: u64 = 1 << 62;

#[derive(Clone)]
pub(super) struct PlanFirst {
    partners: Partners,
    spare: Supply,
    /// The spare units of each vertex at the start.
    spare_at_first: Arc<Supply>,
    /// Absent with single units, where a lot is a vertex and the free units say all.
    lots: Option<Lots>,
    /// Not those of Ranking, which must know nothing of the past if it takes over.
    draws: Draws,
    picker: Picker,
}

impl PlanFirst {
    pub fn new(forecast: &Forecast, free: &Supply, seed: u64) -> Result<Self> {
        let (draws, spare_at_first) = (Draws::new(seed, Purpose::Lists), forecast.unplanned()?);
        let mut spare = Supply::clone(spare_at_first);
        spare.extend_to(free.len());
        let capacity = forecast.given().capacity();
        let has_capacities = !capacity.is_single() && capacity.iter().any(|units| units > 1);
        Ok(Self {
            partners: Partners::new(forecast.plan()?.clone())?,
            lots: has_capacities.then(|| Lots::new(forecast, seed)).transpose()?,
            spare,
            spare_at_first: spare_at_first.clone(),
            draws,
            picker: Picker::default(),
        })
    }

    #[inline(always)]
    fn take_own(&mut self, t: u32, free: &Supply) -> Option<u32> {
        loop {
            let u = self.partners.take(t, |u| free.has(u))?;
            if self.lots.as_mut().is_none_or(|lots| lots.take(self.partners.position(t))) {
                return Some(u);
            }
            self.partners.pass(t);
        }
    }

    #[inline(always)]
    fn take_other(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        let Self { spare, spare_at_first, lots, draws, picker, .. } = self;
        let u = match lots {
            None => picker.lowest(arrival, free, |u| {
                (HELD * u64::from(!spare.has(u))) | draws.at(u.into()) >> 2
            }),
            Some(lots) => picker.lowest(arrival, free, |u| match spare.units(u) {
                0 => HELD + lots.first(u).map_or(HELD, |(place, _)| place),
                left => {
                    let is_old = (u as usize) < spare_at_first.len();
                    let size = if is_old { spare_at_first.units(u) } else { 0 };
                    place(left, size, draws.uniform(u.into()))
                }
            }),
        }?;
        if spare.has(u) {
            spare.take(u, 1);
        } else if let Some(lots) = lots
            && let Some((_, lot)) = lots.first(u)
        {
            lots.take(lot as usize);
        }
        Some(u)
    }
}

impl Policy for PlanFirst {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let own = arrival.forecast_type.and_then(|t| self.take_own(t, free));
        Ok(own.or_else(|| self.take_other(arrival, free)))
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.partners.prefetch(forecast_type);
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        // New units are spare, and those are the first to go.
        self.spare.extend_to(free.len());
        let units = (self.spare.units(change.vertex) + change.after).saturating_sub(change.before);
        self.spare.set(change.vertex, units.min(change.after));
        self.picker.resupply(change.vertex, free);
    }

    fn save(&self, record: &mut Record) {
        self.partners.save(record);
        record.put_supply("fill.unplanned", &self.spare);
        self.lots.iter().for_each(|lots| lots.save(record));
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.partners.restore(record)?;
        self.spare = Supply::new(record.counts("fill.unplanned", free.len())?)?;
        let Some(lots) = &mut self.lots else { return Ok(()) };
        lots.restore(record, &self.partners.left())
    }
}
