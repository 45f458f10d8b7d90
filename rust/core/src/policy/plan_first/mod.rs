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
use crate::graph::{Change, NONE, Supply};
use crate::optimum::Matching;
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::support::prefetch::prefetch;
use crate::support::random::{Draws, Purpose};
use crate::support::turns::Lazy;
use lots::{Lots, place};

/// Added to the place of a unit that is not spare.
const HELD: u64 = 1 << 62;

/// [`PlanFirst::choose_evenly`] draws on this many of a type's lots at a time.
const LOTS_AT_A_TIME: usize = 16;

/// With single units, each type's first partner, so that most arrivals cost one cache miss and a
/// run needs no copy of the plan.
#[derive(Default)]
struct Firsts(Lazy<Arc<[u32]>>);

/// Set beside a first partner if it is not the only one. [`NONE`] has it too.
const LOOK_FURTHER: u32 = 1 << 31;

fn firsts(forecast: &Forecast) -> Result<Arc<[u32]>> {
    let partners = forecast.plan()?.partners();
    let first =
        |own: &[u32]| own.first().map_or(NONE, |u| u | (LOOK_FURTHER * u32::from(own.len() > 1)));
    room_for(4 * partners.len() as u64)?;
    let cached = forecast.cached::<Firsts>();
    cached.0.get_or_compute(|| Ok(partners.iter().map(first).collect())).cloned()
}

#[derive(Clone)]
pub(super) struct PlanFirst {
    plan: Arc<Matching>,
    /// Empty with capacities.
    firsts: Arc<[u32]>,
    /// Absent with single units, where a lot is a vertex and the free units say all.
    lots: Option<Lots>,
    /// How many of its own lots each type has found empty.
    passed: Vec<u32>,
    /// With single units it may keep some that are not free.
    spare: Supply,
    spare_at_first: Arc<Supply>,
    /// Not those of Ranking, which must know nothing of the past if it takes over.
    draws: Draws,
    picker: Picker,
}

impl PlanFirst {
    pub fn new(forecast: &Forecast, free: &Supply, seed: u64) -> Result<Self> {
        let (capacity, spare_at_first) = (forecast.given().capacity(), forecast.unplanned()?);
        let is_single = capacity.is_single() || capacity.iter().all(|units| units <= 1);
        room_for(4 * forecast.types().len() as u64 + free.bytes())?;
        let mut spare = Supply::clone(spare_at_first);
        spare.extend_to(free.len());
        Ok(Self {
            plan: forecast.plan()?.clone(),
            firsts: if is_single { firsts(forecast)? } else { Arc::default() },
            lots: if is_single { None } else { Some(Lots::new(forecast, seed)?) },
            passed: vec![0; forecast.types().len()],
            spare,
            spare_at_first: spare_at_first.clone(),
            draws: Draws::new(seed, Purpose::Lists),
            picker: Picker::default(),
        })
    }

    /// As [`Policy::choose`], but a type draws down its own lots in proportion, not one by one.
    pub fn choose_evenly(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if let Some((t, lots)) = arrival.forecast_type.zip(self.lots.as_mut()) {
            let (partners, passed) = (self.plan.partners(), self.passed[t as usize] as usize);
            let own = partners.span(t).skip(passed).take(LOTS_AT_A_TIME);
            let open = own.filter(|&lot| free.has(partners.items()[lot]));
            if let Some((_, lot)) = open.filter_map(|lot| lots.next_of(lot as u32)).min() {
                lots.take(lot as usize);
                return Ok(Some(partners.items()[lot as usize]));
            }
        }
        self.choose(arrival, free)
    }

    #[inline(always)]
    fn take_own(&mut self, t: u32, free: &Supply) -> Option<u32> {
        if let Some(&first) = self.firsts.get(t as usize) {
            let u = first & !LOOK_FURTHER;
            if first != NONE && free.has(u) {
                return Some(u);
            } else if first == NONE || first == u {
                return None;
            }
        }
        let (partners, passed) = (self.plan.partners(), &mut self.passed[t as usize]);
        for lot in partners.span(t).skip(*passed as usize) {
            let u = partners.items()[lot];
            if free.has(u) && self.lots.as_mut().is_none_or(|lots| lots.take(lot)) {
                return Some(u);
            }
            *passed += 1;
        }
        None
    }

    #[inline(always)]
    fn take_other(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        let Self { spare, spare_at_first, lots, draws, picker, .. } = self;
        let u = match lots {
            None => picker.lowest(arrival, free, |u| {
                (HELD * u64::from(!spare.has(u))) | draws.at(u.into()) >> 2
            }),
            Some(lots) => picker.lowest(arrival, free, |u| match spare.units(u) {
                0 if !free.has(u) => 2 * HELD,
                0 => HELD + lots.first(u).map_or(HELD, |(place, _)| place),
                left => {
                    let is_old = (u as usize) < spare_at_first.len();
                    let size = if is_old { spare_at_first.units(u) } else { 0 };
                    place(left, size, draws.uniform(u.into()))
                }
            }),
        }?;
        if lots.is_none() && free.is_single() {
            return Some(u);
        }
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
        if let Some(t) = arrival.forecast_type
            && let Some(u) = self.take_own(t, free)
        {
            return Ok(Some(u));
        }
        Ok(self.take_other(arrival, free))
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        if self.lots.is_none() {
            prefetch(&self.firsts, forecast_type as usize);
        } else {
            self.plan.partners().prefetch_span(forecast_type);
            prefetch(&self.passed, forecast_type as usize);
        }
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        // New units are spare, and those are the first to go.
        self.spare.extend_to(free.len());
        let units = (self.spare.units(change.vertex) + change.after).saturating_sub(change.before);
        self.spare.set(change.vertex, units.min(change.after));
        self.picker.resupply(change.vertex, free);
    }

    fn save(&self, record: &mut Record) {
        record.put("lists.passed", self.passed.clone());
        record.put_supply("fill.unplanned", &self.spare);
        self.lots.iter().for_each(|lots| lots.save(record));
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        // Before version 4 it is missing, and the empty lots are passed again.
        if record.has("lists.passed") {
            self.passed = record.ids("lists.passed", usize::MAX)?;
            ensure!(
                self.passed.len() == self.plan.partners().len(),
                "the lists do not fit the plan"
            );
        }
        self.spare = Supply::new(record.counts("fill.unplanned", free.len())?)?;
        self.lots.iter_mut().try_for_each(|lots| lots.restore(record))
    }
}
