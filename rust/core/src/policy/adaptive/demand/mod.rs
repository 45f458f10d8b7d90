//! The demand still to come, as examples with their expected numbers.
//!
//! The [`volume`] says how many will come. There are three accounts of what they will be. The
//! stream goes on at an even pace, or it follows the forecast's clock ([`timetable`]); either way
//! the counts are corrected by the arrivals ([`revision`]). Or the counts are right, and whatever
//! is late will still come. The [`confidence`] that each has earned sets its weight. Past arrivals
//! that the forecast lacks are examples of more to come. [`evidence`] takes these steps in turn.

mod cells;
mod confidence;
mod drift;
mod evidence;
mod groups;
mod history;
mod novel;
mod outlook;
pub(super) mod pool;
pub(super) mod profile;
mod rates;
mod returns;
mod revision;
mod scale;
mod sorting;
mod stored;
mod timetable;
mod timing;
mod volume;

use std::sync::Arc;

use super::tuning::{Mechanism, Without};
use crate::forecast::Forecast;
use crate::graph::{Rows, Supply};
use crate::policy::{Arrival, Setting};
use crate::support::error::Result;
use crate::support::prefetch::prefetch;
pub(super) use evidence::{Buffers, Evidence, Moment};
use history::History;
pub(super) use history::Turn;
pub(super) use outlook::{Extent, Outlook};
use profile::Profile;
pub(super) use rates::{Rates, Sample, visit_types};
use returns::Returns;
pub(super) use volume::{Prospect, Volume};

#[derive(Clone)]
pub(super) struct Demand {
    forecast: Option<(Arc<Forecast>, Arc<Profile>)>,
    pub volume: Volume,
    pub returns: Returns,
    /// Empty while a checkpoint has it on `loan`.
    history: History,
    loan: Option<Loan>,
    is_weighted: bool,
    without: Without,
}

/// The history stands still while a checkpoint reads it, and the arrivals meanwhile wait here.
#[derive(Clone)]
struct Loan {
    history: Arc<History>,
    known: Vec<u32>,
    novel: Rows,
}

impl Demand {
    pub fn new(
        forecast: Option<&Arc<Forecast>>,
        setting: &Setting,
        without: Without,
    ) -> Result<Self> {
        let profiled =
            |forecast: &Arc<Forecast>| Profile::of(forecast).map(|p| (forecast.clone(), p));
        let n_types = forecast.map_or(0, |forecast| forecast.types().len());
        Ok(Self {
            forecast: forecast.map(profiled).transpose()?,
            volume: Volume::new(setting, without),
            returns: Returns::default(),
            history: History::new(n_types, setting.is_weighted)?,
            loan: None,
            is_weighted: setting.is_weighted,
            without,
        })
    }

    #[inline]
    fn history(&self) -> &History {
        self.loan.as_ref().map_or(&self.history, |loan| &loan.history)
    }

    /// An error changes nothing.
    #[inline(always)]
    pub fn observe(&mut self, arrival: Arrival, in_use: u64) -> Result<()> {
        match &mut self.loan {
            None => self.history.observe(arrival)?,
            Some(loan) => loan.observe(arrival)?,
        }
        self.returns.observe(in_use);
        if let Some(at) = arrival.at {
            self.volume.observe(at);
        }
        Ok(())
    }

    /// How often each forecast type has come, as far as it remembers.
    #[inline]
    pub fn seen(&self) -> &[u64] {
        &self.history().known.seen
    }

    /// Whether a checkpoint must make room. A stream may never end, nor run out of new types.
    #[inline(always)]
    pub fn is_crowded(&self, n_offline: usize) -> bool {
        self.history.is_full(self.history.novel.len() - self.history.n_novel_before, n_offline)
    }

    /// What a checkpoint at this `arrival` starts from.
    pub fn moment(&self, arrival: Arrival, believed: bool) -> Moment {
        Moment {
            position: arrival.position,
            prospect: self.volume.prospect(arrival),
            stay: self.returns.stay() / self.without.factor(Mechanism::Returns),
            believed,
        }
    }

    /// Lends the history to a checkpoint.
    pub fn lend(&mut self, moment: Moment, capacity: &Supply) -> Evidence {
        let history = Arc::new(std::mem::take(&mut self.history));
        let novel = Rows::empty(self.is_weighted);
        self.loan = Some(Loan { history: history.clone(), known: Vec::new(), novel });
        Evidence {
            forecast: self.forecast.clone(),
            history,
            moment,
            n_offline: capacity.len(),
            mean_capacity: capacity.total() as f64 / capacity.len().max(1) as f64,
            is_weighted: self.is_weighted,
            without: self.without,
        }
    }

    /// Ends the loan, and counts the late arrivals after the checkpoint's own `turn`. A lack of
    /// memory loses only novel ones, which serve estimates alone.
    pub fn take_back(&mut self, turn: Turn, buffers: &mut Buffers) -> Result<()> {
        let Some(Loan { history, known, novel }) = self.loan.take() else { return Ok(()) };
        self.history = Arc::unwrap_or_clone(history);
        if !matches!(turn, Turn::Stay) {
            buffers.before = self.history.take(turn);
        }
        known.iter().for_each(|&t| self.history.count_known(t));
        novel.rows().try_for_each(|row| self.history.count_novel(row, None))
    }

    /// The edges that a checkpoint may read.
    pub fn n_edges(&self) -> usize {
        let forecast = self.forecast.iter().map(|(forecast, _)| forecast.types().items().len());
        forecast.sum::<usize>() + self.history().novel.n_edges()
    }

    #[inline(always)]
    pub fn prefetch(&self, forecast_type: u32) {
        prefetch(&self.history.known.seen, forecast_type as usize);
    }
}

impl Loan {
    fn observe(&mut self, arrival: Arrival) -> Result<()> {
        match arrival.forecast_type.filter(|&t| (t as usize) < self.history.known.seen.len()) {
            Some(t) => self.known.push(t),
            None => self.novel.push(arrival.row())?,
        }
        Ok(())
    }
}
