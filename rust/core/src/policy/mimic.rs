//! Following the plan: Mimic, and Mimic with fill.

use std::sync::Arc;

use super::ranking::Ranking;
use super::{Arrival, Policy};
use crate::error::ensure;
use crate::limits::room_for;
use crate::prefetch::prefetch;
use crate::{Forecast, Matching, NONE, Record, Result, Supply};

/// The planned partners that each type has not used yet.
#[derive(Clone)]
pub(crate) struct Partners {
    plan: Arc<Matching>,
    cursors: Vec<Cursor>,
}

/// Holds the current partner itself, so that an arrival costs one cache miss.
#[derive(Clone, Copy)]
struct Cursor {
    partner: u32,
    /// The position of the type's next partner in the plan, or [`NONE`].
    next: u32,
    units: u64,
}

impl Cursor {
    #[inline(always)]
    fn at(plan: &Matching, position: usize, end: usize) -> Self {
        if position >= end {
            return Self { partner: NONE, next: NONE, units: 0 };
        }
        let next = if position + 1 < end { position as u32 + 1 } else { NONE };
        Self { partner: plan.partners().items()[position], next, units: plan.amount(position) }
    }
}

impl Partners {
    pub fn new(plan: Arc<Matching>) -> Result<Self> {
        room_for((size_of::<Cursor>() * plan.partners().len()) as u64)?;
        let spans = plan.partners().offsets().windows(2);
        let cursors = spans.map(|ends| Cursor::at(&plan, ends[0] as usize, ends[1] as usize));
        Ok(Self { cursors: cursors.collect(), plan })
    }

    /// The next partner of type `t`, passing over for good those that are not free.
    #[inline(always)]
    pub fn peek(&mut self, t: u32, is_free: impl Fn(u32) -> bool) -> Option<u32> {
        let cursor = &mut self.cursors[t as usize];
        while cursor.units == 0 || !is_free(cursor.partner) {
            if cursor.next == NONE {
                return None;
            }
            *cursor =
                Cursor::at(&self.plan, cursor.next as usize, self.plan.partners().span(t).end);
        }
        Some(cursor.partner)
    }

    /// Uses up the partner that [`Partners::peek`] gives.
    #[inline(always)]
    pub fn take(&mut self, t: u32, is_free: impl Fn(u32) -> bool) -> Option<u32> {
        let partner = self.peek(t, is_free)?;
        self.cursors[t as usize].units -= 1;
        Some(partner)
    }

    #[inline(always)]
    pub fn prefetch(&self, t: u32) {
        prefetch(&self.cursors, t as usize);
    }

    /// How many planned units each type has left.
    pub fn left(&self) -> Vec<u64> {
        let left = |(cursor, t): (&Cursor, u32)| {
            let later = cursor.next as usize..self.plan.partners().span(t).end;
            cursor.units + later.map(|position| self.plan.amount(position)).sum::<u64>()
        };
        self.cursors.iter().zip(0..).map(left).collect()
    }

    pub fn save(&self, record: &mut Record) {
        record.put("plan.left", self.left());
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        let (planned, left) = (self.left(), record.counts("plan.left", self.cursors.len())?);
        for (t, (planned, left)) in planned.into_iter().zip(left).enumerate() {
            ensure!(left <= planned, "type {t} has more partners left than were planned");
            let mut used = planned - left;
            while used > 0 && self.peek(t as u32, |_| true).is_some() {
                let step = used.min(self.cursors[t].units);
                self.cursors[t].units -= step;
                used -= step;
            }
        }
        Ok(())
    }
}

/// Algorithm 2 of Burathep et al.: an unused planned partner of the arrival's type, or nothing.
#[derive(Clone)]
pub(super) struct Mimic(Partners);

impl Mimic {
    pub fn new(forecast: &Forecast) -> Result<Self> {
        Partners::new(forecast.plan()?.clone()).map(Self)
    }
}

impl Policy for Mimic {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        Ok(arrival.forecast_type.and_then(|t| self.0.take(t, |u| free.has(u))))
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.0.prefetch(forecast_type);
    }

    fn save(&self, record: &mut Record) {
        self.0.save(record);
    }

    fn restore(&mut self, record: &Record, _: &Supply) -> Result<()> {
        self.0.restore(record)
    }
}

/// Mimic, except that an arrival with no partner left takes a free neighbour in Ranking order,
/// unplanned units first. That gains one match and costs at most one, so Mimic's bound stands.
#[derive(Clone)]
pub(super) struct MimicWithFill {
    mimic: Mimic,
    unplanned: Supply,
    ranking: Ranking,
}

impl MimicWithFill {
    pub fn new(forecast: &Forecast, capacity: &Supply, seed: u64) -> Result<Self> {
        let (mimic, ranking) = (Mimic::new(forecast)?, Ranking::new(seed, capacity)?);
        Ok(Self { mimic, unplanned: forecast.unplanned()?.clone(), ranking })
    }
}

impl Policy for MimicWithFill {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if let Some(partner) = self.mimic.choose(arrival, free)? {
            return Ok(Some(partner));
        }
        let Some(u) = self.ranking.best_by(arrival, free, |u| u32::from(!self.unplanned.has(u)))
        else {
            return Ok(None);
        };
        if self.unplanned.has(u) {
            self.unplanned.take(u, 1);
        }
        Ok(Some(self.ranking.take(u, free)))
    }

    #[inline(always)]
    fn prefetch(&self, forecast_type: u32) {
        self.mimic.prefetch(forecast_type);
    }

    fn save(&self, record: &mut Record) {
        self.mimic.save(record);
        record.put_supply("fill.unplanned", &self.unplanned);
        self.ranking.save_as("fill.ranks", record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.mimic.restore(record, free)?;
        self.unplanned = record.supply("fill.unplanned", &self.unplanned)?;
        self.ranking.restore_from("fill.ranks", record)
    }
}
