//! What a checkpoint knows at its start, and the steps from there to its [`Outlook`].

use std::sync::Arc;

use super::cells::Cells;
use super::drift::Drift;
use super::groups::Groups;
use super::history::{History, Tally, Window};
use super::outlook::{Outlook, Scale};
use super::profile::Profile;
use super::rates::{Rates, Sample};
use super::revision::Revision;
use super::timetable::{Clock, Timetable};
use crate::forecast::Forecast;
use crate::graph::{Lists, Supply};
use crate::instance::Online;
use crate::policy::adaptive::effort::Effort;
use crate::support::error::Result;

/// Up to this many arrivals per type and units per vertex, nothing counts as bulk.
const SMALL: f64 = 3.0;
/// A new window opens at a checkpoint once the old one is this share of the past.
const WINDOW: f64 = 0.1;
/// The most steps for each type: without the timing, and for it.
const STEPS_PER_TYPE: usize = 7;
const TIMING_STEPS_PER_TYPE: usize = 12;

pub(crate) struct Evidence {
    pub(super) forecast: Option<(Arc<Forecast>, Arc<Profile>)>,
    pub(super) sample: Option<Arc<Sample>>,
    pub(super) history: Arc<History>,
    pub(super) n_offline: usize,
    pub(super) mean_capacity: f64,
    /// The arrivals in `history`.
    pub position: u64,
    pub horizon: u64,
    /// A forecast that is not believed only lends its classes of vertices.
    pub believed: bool,
}

#[derive(Default)]
pub(crate) struct Buffers {
    clock: Clock,
    cells: Cells,
    groups: Groups,
    /// Of each of `groups`.
    rates: Vec<f32>,
    /// For the forecast's types in the next window.
    pub(super) before: Vec<f32>,
}

impl Evidence {
    /// The demand still to come.
    pub(in crate::policy::adaptive) async fn outlook<'a>(
        &'a self,
        free: &Supply,
        buffers: &'a mut Buffers,
        effort: &mut Effort,
    ) -> Result<Outlook<'a>> {
        let Buffers { clock, cells, groups, rates, .. } = buffers;
        let (history, position) = (&*self.history, self.position);
        let (remaining, scale) = (self.remaining(), self.scale());
        let mut outlook = Outlook { remaining, scale, drift: history.drift, ..Outlook::default() };
        outlook.vertex_classes = self.forecast.as_ref().map_or(&[], |(_, p)| &p.vertex_classes);
        let believed = self.forecast.as_ref().filter(|_| self.believed);
        clock.stop();
        if let Some((forecast, _)) = believed.filter(|_| scale.bulk > 0.0) {
            clock.wind(forecast, history.window_start, position, effort).await?;
        }
        let revision = believed.map(|(forecast, profile)| Revision {
            forecast,
            profile,
            tally: &history.known,
            timetable: Timetable::new(forecast, clock, history.window_start, position, remaining),
        });
        if scale.bulk > 0.0 {
            self.judge_timing(revision.as_ref(), cells, &mut outlook, effort).await?;
        }
        if let Some((revision, (forecast, _))) = revision.zip(believed) {
            revision
                .revise(position as f64, &mut outlook.confidence, groups, rates, effort)
                .await?;
            let rates = Rates::by_group(forecast.types(), &groups.of_item, rates);
            outlook.known.push(match &self.sample {
                Some(sample) => rates.sampled(sample, effort).await?,
                None => rates,
            });
        }
        outlook.extrapolate(&self.unforeseen(), position, effort).await?;
        Ok(outlook.limited_by(free))
    }

    /// The types that no believed forecast speaks for, with their arrivals.
    fn unforeseen(&self) -> Vec<(&Lists, &Tally)> {
        let pages = self.history.novel.pages.iter();
        let mut unforeseen: Vec<_> = pages.map(|page| (&page.types, &page.tally)).collect();
        if let Some((forecast, _)) = self.forecast.as_ref().filter(|_| !self.believed) {
            unforeseen.push((forecast.types(), &self.history.known));
        }
        unforeseen
    }

    /// Tells `outlook` how well the arrivals have kept to the clock, and how far they have drifted.
    async fn judge_timing(
        &self,
        revision: Option<&Revision<'_>>,
        cells: &mut Cells,
        outlook: &mut Outlook<'_>,
        effort: &mut Effort,
    ) -> Result<()> {
        cells.reset(self.n_offline, self.history.n_types(), effort).await?;
        for (types, tally) in self.unforeseen() {
            effort.over(types.len(), |block| cells.add_unforeseen(types, tally, block)).await?;
        }
        if let Some(revision) = revision {
            effort.over(revision.tally.seen.len(), |b| cells.add_forecast(revision, b)).await?;
        }
        let window = self.history.window_share(self.position);
        let (punctuality, drift) = cells.timing(window, effort).await?;
        outlook.drift = drift.after(self.history.drift);
        outlook.confidence.punctuality = punctuality;
        outlook.confidence.steadiness = outlook.drift.steadiness();
        Ok(())
    }

    /// The window that opens here, if any does. `drift` is that of the outlook.
    pub(in crate::policy::adaptive) async fn next_window(
        &self,
        drift: Drift,
        buffers: &mut Buffers,
        effort: &mut Effort,
    ) -> Result<Option<Window>> {
        if self.history.window_share(self.position) < WINDOW {
            return Ok(None);
        }
        let spare = std::mem::take(&mut buffers.before);
        self.history.window_from(self.position, drift, spare, effort).await.map(Some)
    }

    /// Past the horizon, expects the stream to go on for a while.
    pub fn remaining(&self) -> u64 {
        match self.horizon.checked_sub(self.position) {
            Some(remaining @ 1..) => remaining,
            _ => self.position - self.horizon + self.horizon / 8 + 1,
        }
    }

    /// Types repeat as often as the forecast says or as the arrivals show, whichever is more: types
    /// that never come must not slow the checkpoints.
    pub fn scale(&self) -> Scale {
        let n_types = self.history.n_types();
        let forecast = if self.forecast.is_some() { self.horizon } else { 0 };
        let by_forecast = forecast as f64 / n_types.max(1) as f64;
        let by_arrivals = self.position as f64 / self.history.n_types_seen().max(1) as f64;
        let repeats = by_forecast.max(by_arrivals).max(1.0);
        let bulk = (1.0 - SMALL / repeats.max(self.mean_capacity)).max(0.0);
        Scale { n_types, n_edges: self.n_edges(), repeats, bulk }
    }

    fn n_edges(&self) -> usize {
        let forecast = self.forecast.as_ref().map(|(forecast, _)| forecast.types().items().len());
        forecast.unwrap_or(0) + self.history.novel.n_edges()
    }

    /// The types and edges of the outlook's examples, at most.
    pub fn size_of_examples(&self) -> u64 {
        self.unforeseen().iter().map(|(types, _)| (types.len() + types.items().len()) as u64).sum()
    }

    /// The most steps that the outlook and the window take.
    pub fn steps(&self) -> u64 {
        let Scale { n_types, bulk, .. } = self.scale();
        let log = match self.forecast.as_ref().map(|(forecast, _)| forecast.given().online()) {
            Some(Online::Listed(log)) => log.len(),
            _ => 0,
        };
        let timing = if bulk > 0.0 { TIMING_STEPS_PER_TYPE * n_types + log } else { 0 };
        (STEPS_PER_TYPE * n_types + timing) as u64
    }
}
