//! How many more arrivals of each type to expect, given the forecast and the [`history`].
//!
//! There are three accounts of the rest of the stream. It goes on at an even pace, or it follows
//! the forecast's clock ([`timetable`]); either way the counts are corrected by the arrivals
//! ([`revision`]). Or the counts are right, and whatever is late will still come. The
//! [`confidence`] that each has earned sets its weight.

mod cells;
mod confidence;
mod drift;
mod history;
mod outlook;
pub(super) mod pool;
pub(super) mod profile;
mod revision;
mod timetable;

use std::sync::Arc;

use crate::forecast::Forecast;
use crate::graph::{Lists, Supply};
use crate::policy::Arrival;
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::support::prefetch::prefetch;
use cells::Cells;
use drift::Drift;
use history::{History, Tally};
use outlook::Scale;
pub(super) use outlook::{Outlook, Rates};
use profile::{Profile, ProfileCache};
use revision::Revision;
use timetable::{Clock, Timetable};

/// Up to this many arrivals per type and units per vertex, nothing counts as bulk.
const SMALL: f64 = 3.0;
/// A new window opens at a checkpoint once the old one is this share of the past.
const WINDOW: f64 = 0.1;
/// This many types outside the forecast, or this many for each vertex, are examples enough.
const CROWD: usize = 1 << 14;
const CROWD_PER_VERTEX: usize = 4;

#[derive(Clone)]
pub(super) struct Demand {
    forecast: Option<(Arc<Forecast>, Arc<ProfileCache>)>,
    clock: Clock,
    horizon: u64,
    n_offline: usize,
    mean_capacity: f64,
    history: History,
    /// In the windows before the open one.
    drift: Drift,
}

impl Demand {
    pub fn new(forecast: Option<&Arc<Forecast>>, capacity: &Supply, horizon: u64) -> Result<Self> {
        Ok(Self {
            forecast: forecast.map(|forecast| (forecast.clone(), forecast.cached())),
            clock: Clock::default(),
            horizon,
            n_offline: capacity.len(),
            mean_capacity: mean_units(capacity),
            history: History::new(forecast.map_or(0, |forecast| forecast.types().len()))?,
            drift: Drift::default(),
        })
    }

    /// Whether the arrival's type has come less often than forecast.
    #[inline]
    pub fn predicts(&self, arrival: Arrival) -> Result<bool> {
        let Some(((forecast, _), t)) = self.forecast.as_ref().zip(arrival.forecast_type) else {
            return Ok(false);
        };
        Ok(self.history.known.seen[t as usize] < forecast.counts()?[t as usize])
    }

    /// Counts the arrival. Returns how often each forecast type has come, this arrival included.
    #[inline]
    pub fn observe(&mut self, arrival: Arrival) -> Result<&[u64]> {
        self.history.observe(arrival)?;
        Ok(&self.history.known.seen)
    }

    /// How often each forecast type has come.
    pub fn seen(&self) -> &[u64] {
        &self.history.known.seen
    }

    #[inline]
    pub fn resupply(&mut self, capacity: &Supply) {
        (self.n_offline, self.mean_capacity) = (capacity.len(), mean_units(capacity));
    }

    /// Returns whether it differs from the old one.
    pub fn set_horizon(&mut self, horizon: u64) -> bool {
        std::mem::replace(&mut self.horizon, horizon) != horizon
    }

    #[inline]
    pub fn is_crowded(&self) -> bool {
        self.history.novel.seen.len() > CROWD.max(CROWD_PER_VERTEX * self.n_offline)
    }

    /// Starts again after `position` arrivals, and counts positions from there.
    pub fn forget(&mut self, position: u64) {
        self.history.clear();
        (self.horizon, self.drift) = (self.horizon.saturating_sub(position), Drift::default());
    }

    /// The demand still to come after `position` arrivals. A forecast that is not `believed` only
    /// lends its classes of vertices.
    pub fn outlook(&mut self, position: u64, believed: bool, free: &Supply) -> Result<Outlook<'_>> {
        room_for(24 * self.history.n_types() as u64)?;
        let (remaining, scale) = (self.remaining(position), self.scale(position));
        self.clock.stop();
        if let Some((forecast, _)) = self.forecast.as_ref().filter(|_| believed && scale.bulk > 0.0)
        {
            self.clock.wind(forecast, self.history.window_start, position)?;
        }
        let mut outlook = Outlook { remaining, scale, drift: self.drift, ..Outlook::default() };
        outlook.vertex_classes = self.profile()?.map_or(&[], |profile| &profile.vertex_classes);
        let revision = if believed { self.revision(position, remaining)? } else { None };
        let unforeseen = self.unforeseen(believed);
        if scale.bulk > 0.0 {
            self.judge_timing(revision.as_ref(), &unforeseen, position, &mut outlook)?;
        }
        if let Some(revision) = revision {
            outlook.known.push(revision.revise(position as f64, &mut outlook.confidence)?);
        }
        outlook.extrapolate(&unforeseen, position);
        Ok(outlook.limited_by(free))
    }

    fn profile(&self) -> Result<Option<&Profile>> {
        self.forecast.as_ref().map(|(forecast, cache)| cache.of(forecast)).transpose()
    }

    /// The forecast beside the arrivals of its types.
    fn revision(&self, position: u64, remaining: u64) -> Result<Option<Revision<'_>>> {
        let Self { history, clock, .. } = self;
        Ok(self.forecast.as_ref().zip(self.profile()?).map(|((forecast, _), profile)| Revision {
            forecast,
            profiles: &profile.types,
            tally: &history.known,
            timetable: Timetable::new(forecast, clock, history.window_start, position, remaining),
        }))
    }

    /// The types that no believed forecast speaks for, with their arrivals.
    fn unforeseen(&self, believed: bool) -> Vec<(&Lists, &Tally)> {
        let mut unforeseen: Vec<(&Lists, _)> =
            vec![(&*self.history.novel_types, &self.history.novel)];
        if let Some((forecast, _)) = self.forecast.as_ref().filter(|_| !believed) {
            unforeseen.push((forecast.types(), &self.history.known));
        }
        unforeseen
    }

    /// Tells `outlook` how well the arrivals have kept to the clock, and how far they have drifted.
    fn judge_timing(
        &self,
        revision: Option<&Revision>,
        unforeseen: &[(&Lists, &Tally)],
        position: u64,
        outlook: &mut Outlook,
    ) -> Result<()> {
        let mut cells = Cells::new(self.n_offline, self.history.n_types())?;
        unforeseen.iter().for_each(|(types, tally)| cells.add_unforeseen(types, tally));
        revision.into_iter().for_each(|revision| cells.add_forecast(revision));
        let (punctuality, drift) = cells.timing(self.history.window_share(position));
        outlook.drift = drift.after(self.drift);
        outlook.confidence.punctuality = punctuality;
        outlook.confidence.steadiness = outlook.drift.steadiness();
        Ok(())
    }

    /// Past the horizon, expects the stream to go on for a while.
    fn remaining(&self, position: u64) -> u64 {
        match self.horizon.checked_sub(position) {
            Some(remaining @ 1..) => remaining,
            _ => position - self.horizon + self.horizon / 8 + 1,
        }
    }

    /// Types repeat as often as the forecast says or as the arrivals show, whichever is more: types
    /// that never come must not slow the checkpoints.
    fn scale(&self, position: u64) -> Scale {
        let n_types = self.history.n_types();
        let forecast = if self.forecast.is_some() { self.horizon } else { 0 };
        let by_forecast = forecast as f64 / n_types.max(1) as f64;
        let by_arrivals = position as f64 / self.history.n_types_seen().max(1) as f64;
        let repeats = by_forecast.max(by_arrivals).max(1.0);
        Scale { n_types, repeats, bulk: (1.0 - SMALL / repeats.max(self.mean_capacity)).max(0.0) }
    }

    /// `drift` is that of the checkpoint's outlook.
    pub fn pass_checkpoint(&mut self, position: u64, drift: Drift) {
        if self.history.window_share(position) >= WINDOW {
            self.history.open_window(position);
            self.drift = drift;
        }
    }

    /// The vertices and edges that a checkpoint may read.
    pub fn size(&self) -> u64 {
        let forecast =
            self.forecast.as_ref().map_or(0, |(forecast, _)| forecast.types().items().len());
        (self.n_offline + forecast + self.history.novel_types.items().len()) as u64
    }

    #[inline(always)]
    pub fn prefetch(&self, forecast_type: u32) {
        prefetch(&self.history.known.seen, forecast_type as usize);
    }

    pub fn save(&self, record: &mut Record) {
        self.history.save(record);
        self.drift.save(record);
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        self.drift = Drift::stored(record)?;
        self.history.restore(record, self.n_offline)
    }
}

#[inline]
fn mean_units(capacity: &Supply) -> f64 {
    capacity.total() as f64 / capacity.len().max(1) as f64
}
