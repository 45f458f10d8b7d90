//! What a checkpoint knows at its start, and the steps from there to its [`Outlook`].

use std::sync::Arc;

use super::groups::Groups;
use super::history::{History, Mark, Past, Source, Turn};
use super::outlook::{Extent, Outlook};
use super::profile::Profile;
use super::rates::Rates;
use super::revision::Revision;
use super::sorting::{self, Sorting};
use super::timetable::{Clock, Timetable};
use super::timing::Bins;
use super::volume::Prospect;
use crate::forecast::Forecast;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{FREQUENT, MEMORY, Mechanism, SMALL, WINDOW, Without};
use crate::policy::adaptive::tuning::{STEPS_PER_TYPE, STEPS_TO_SORT};
use crate::record::Record;
use crate::support::error::Result;

/// Where the stream stands.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub position: u64,
    pub prospect: Prospect,
    /// For how many arrivals a unit stays away.
    pub stay: f64,
    /// Whether the forecast is still in use.
    pub believed: bool,
}

pub(crate) struct Evidence {
    pub(super) forecast: Option<(Arc<Forecast>, Arc<Profile>)>,
    pub(super) history: Arc<History>,
    pub moment: Moment,
    pub(super) n_offline: usize,
    pub(super) mean_capacity: f64,
    pub(super) is_weighted: bool,
    pub(super) without: Without,
}

#[derive(Default)]
pub(crate) struct Buffers {
    clock: Clock,
    bins: Bins,
    sorting: Sorting,
    groups: Groups,
    /// Of each of `groups`, and with weights of each row.
    rates: Vec<f32>,
    row_rates: Vec<Vec<f32>>,
    /// For the forecast's types in the next window.
    pub(super) before: Vec<f32>,
}

impl Evidence {
    /// The demand still to come.
    pub(crate) async fn outlook<'a>(
        &'a self,
        buffers: &'a mut Buffers,
        effort: &mut Effort,
    ) -> Result<Outlook<'a>> {
        let Buffers { clock, bins, sorting, groups, rates, row_rates, .. } = buffers;
        let (history, Moment { position, prospect, .. }) = (&*self.history, self.moment);
        let (arrivals, extent) = (history.arrivals(position), self.extent());
        let mut outlook = Outlook::new(self.moment, self.remaining(), extent);
        let believed = self.forecast.as_ref().filter(|_| self.moment.believed);

        // Which arrivals did the forecast foresee?
        let (sources, mut tally) = (self.sources(), &history.known);
        let mut unforeseen = sources[usize::from(believed.is_some())..].to_vec();
        let (cells, mut shift) = (believed.and_then(|(_, profile)| profile.cells.as_ref()), 0.0);
        if let Some(cells) = cells {
            if self.without.keeps(Mechanism::Scale) {
                let span = history.start.progress..prospect.progress;
                shift = sorting::shift(cells, &sources, span, effort).await?;
            }
            sorting.sort(cells, &sources, shift, effort).await?;
            unforeseen = sorting.unforeseen(&sources);
            (tally, outlook.scale) = (&sorting.by_cell, libm::exp2(shift));
        }

        // Have they kept to its clock, and has their mix moved?
        let judges_timing = extent.bulk > 0.0 || self.is_weighted;
        clock.stop();
        let has_clock = judges_timing && self.without.keeps(Mechanism::Clock);
        if let Some((forecast, profile)) = believed.filter(|_| has_clock) {
            let marks = [history.start.progress, history.window.progress, prospect.progress];
            clock.wind(forecast, profile, marks, effort).await?;
        }
        let revision = believed.map(|(forecast, profile)| Revision {
            forecast,
            profile,
            tally,
            timetable: Timetable::new(forecast, clock, arrivals, outlook.remaining),
            arrivals: arrivals.total(),
            volume: (arrivals.total() + prospect.remaining + 1.0) / forecast.total() as f64,
            excused: 0.0,
            without: self.without,
        });
        if judges_timing {
            // With weights, bins go by band and not by vertex.
            let n_shared = if self.is_weighted { 0 } else { extent.n_offline.min(extent.n_types) };
            bins.fill((n_shared, extent.n_types), &unforeseen, revision.as_ref(), shift, effort)
                .await?;
            let window = arrivals.recent / arrivals.total().max(1.0);
            let punctuality = bins.punctuality(effort).await?;
            outlook.confidence.steadiness = bins.steadiness(punctuality, window, effort).await?;
            outlook.confidence.punctuality = punctuality;
        }

        // The forecast, as the arrivals correct it, and then more of what it lacks.
        let mut unforeseen_weight = 1.0;
        if let Some((revision, (forecast, _))) = revision.zip(believed) {
            unforeseen_weight =
                revision.revise(&mut outlook.confidence, groups, rates, effort).await?;
            if let Some(cells) = cells {
                let rate = |cell: usize| rates[groups.of_item[cell] as usize];
                let own = self.without.factor(Mechanism::Pooling) as f32;
                outlook.known = sorting
                    .share_out(cells, &sources, (rate, own), outlook.scale, row_rates, effort)
                    .await?;
            } else {
                outlook.known.push(Rates::by_group(forecast.types(), &groups.of_item, rates));
            }
        }
        let pace = unforeseen_weight * outlook.remaining / arrivals.total().max(1.0);
        outlook.extrapolate(&unforeseen, pace as f32);
        Ok(outlook.while_away())
    }

    /// The forecast's types first, if there is one.
    fn sources(&self) -> Vec<Source<'_>> {
        let History { known, novel, .. } = &*self.history;
        let forecast = self.forecast.iter().map(|(f, _)| Source { types: f.types(), tally: known });
        let pages =
            novel.pages.iter().map(|page| Source { types: &page.types, tally: &page.tally });
        forecast.chain(pages).collect()
    }

    /// What the history does next, given the outlook's `doubt`.
    pub(crate) async fn turn(
        &self,
        doubt: f64,
        buffers: &mut Buffers,
        effort: &mut Effort,
    ) -> Result<Turn> {
        let (history, Moment { position, prospect, stay, .. }) = (&*self.history, self.moment);
        let Past { before, recent } = history.arrivals(position);
        // Where units come back, only the next few stays matter, and the last few tell of them.
        let span = (MEMORY.0 * stay).max(MEMORY.1) / self.without.factor(Mechanism::Forgetting);
        let is_full = |arrivals, novel| arrivals >= span || history.is_full(novel, self.n_offline);
        let is_past_full = is_full(before, history.n_novel_before);
        let is_window_full = is_full(recent, history.novel.len() - history.n_novel_before);
        let is_ripe = is_window_full || recent >= WINDOW * (before + recent).max(1.0);
        let may_turn = self.is_weighted && self.without.keeps(Mechanism::Doubt);
        let has_turned = may_turn && is_ripe && recent >= FREQUENT && doubt > 0.5;
        let now = Mark { position, progress: prospect.progress };
        if (is_past_full && is_window_full) || has_turned {
            history.recent(now, effort).await
        } else if is_ripe && !is_past_full {
            history.next_window(now, std::mem::take(&mut buffers.before), effort).await
        } else {
            Ok(Turn::Stay)
        }
    }

    /// A stream that should be over is taken to go on for a while.
    pub fn remaining(&self) -> f64 {
        let Moment { position, prospect, .. } = self.moment;
        if prospect.remaining > 0.0 { prospect.remaining } else { (position / 8 + 1) as f64 }
    }

    /// Types repeat as often as the forecast says or as the arrivals show, whichever is more: types
    /// that never come must not slow the checkpoints.
    pub fn extent(&self) -> Extent {
        let (n_types, position) = (self.history.n_types(), self.moment.position);
        let stream = position as f64 + self.remaining();
        let by_forecast =
            if self.forecast.is_some() { stream / n_types.max(1) as f64 } else { 0.0 };
        let by_arrivals =
            self.history.arrivals(position).total() / self.history.n_types_seen().max(1) as f64;
        let repeats = by_forecast.max(by_arrivals).max(1.0);
        let bulk = (1.0 - SMALL / repeats.max(self.mean_capacity)).max(0.0);
        let n_edges = self.sources().iter().map(|source| source.types.items().len()).sum();
        Extent { n_types, n_edges, n_offline: self.n_offline, stream, repeats, bulk }
    }

    /// The types and edges of the outlook's examples, at most.
    pub fn size_of_examples(&self) -> usize {
        let unforeseen = self.sources().into_iter().skip(usize::from(self.moment.believed));
        unforeseen.map(|source| source.types.len() + source.types.items().len()).sum()
    }

    /// The most steps that the outlook and the turn take.
    pub fn steps(&self) -> usize {
        let Extent { n_types, bulk, .. } = self.extent();
        let log = self.forecast.as_ref().map_or(0, |(forecast, _)| forecast.log().len());
        let sorting = STEPS_TO_SORT * n_types;
        let timing = usize::from(bulk > 0.0 || self.is_weighted) * (sorting + log);
        STEPS_PER_TYPE * n_types + usize::from(self.is_weighted) * sorting + timing
    }
}

impl Moment {
    pub fn save(&self, record: &mut Record) {
        let Prospect { remaining, spread, progress } = self.prospect;
        record.put("position", self.position);
        record.put("prospect", vec![remaining, spread, progress]);
        record.put_some("stay", Some(self.stay).filter(|stay| stay.is_finite()));
        record.put("believed", u64::from(self.believed));
    }

    pub fn stored(record: &Record) -> Result<Self> {
        let [remaining, spread, progress] = record.reals("prospect", 3)?.as_chunks().0[0];
        Ok(Self {
            position: record.count("position")?,
            prospect: Prospect { remaining, spread, progress },
            stay: record.optional("stay", Record::real)?.unwrap_or(f64::INFINITY),
            believed: record.integer("believed")? != 0,
        })
    }
}
