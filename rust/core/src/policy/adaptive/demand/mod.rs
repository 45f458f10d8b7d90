//! How many more arrivals of each type to expect, given the forecast and the [`history`].
//!
//! There are three accounts of the rest of the stream. It goes on at an even pace, or it follows
//! the forecast's clock ([`timetable`]); either way the counts are corrected by the arrivals
//! ([`revision`]). Or the counts are right, and whatever is late will still come. The
//! [`confidence`] that each has earned sets its weight. [`evidence`] takes these steps in turn.

mod cells;
mod confidence;
mod drift;
mod evidence;
mod groups;
mod history;
mod loan;
mod novel;
mod outlook;
pub(super) mod pool;
pub(super) mod profile;
mod rates;
mod revision;
mod timetable;

use std::sync::Arc;

use crate::forecast::Forecast;
use crate::graph::{Supply, all_below};
use crate::policy::Arrival;
use crate::record::Record;
use crate::support::error::Result;
use crate::support::prefetch::prefetch;
pub(super) use evidence::{Buffers, Evidence};
use history::History;
pub(super) use history::Window;
use loan::Loan;
pub(super) use outlook::{Outlook, Scale};
use profile::Profile;
pub(super) use rates::{Rates, Sample};

/// This many types outside the forecast, or this many for each vertex, are examples enough.
const CROWD: usize = 1 << 14;
const CROWD_PER_VERTEX: usize = 4;

#[derive(Clone)]
pub(super) struct Demand {
    forecast: Option<(Arc<Forecast>, Arc<Profile>)>,
    /// Stands in for the edges of a forecast that is believed.
    sample: Option<Arc<Sample>>,
    horizon: u64,
    n_offline: usize,
    /// Empty while a checkpoint has it on `loan`.
    history: History,
    loan: Option<Loan>,
}

impl Demand {
    pub fn new(
        forecast: Option<&Arc<Forecast>>,
        sample: Option<Arc<Sample>>,
        capacity: &Supply,
        horizon: u64,
    ) -> Result<Self> {
        let profiled =
            |forecast: &Arc<Forecast>| Profile::of(forecast).map(|p| (forecast.clone(), p));
        Ok(Self {
            forecast: forecast.map(profiled).transpose()?,
            sample,
            horizon,
            n_offline: capacity.len(),
            history: History::new(forecast.map_or(0, |forecast| forecast.types().len()))?,
            loan: None,
        })
    }

    #[inline]
    fn history(&self) -> &History {
        self.loan.as_ref().map_or(&self.history, |loan| &loan.history)
    }

    /// Whether the arrival's type has come less often than forecast.
    #[inline]
    pub fn predicts(&self, arrival: Arrival) -> Result<bool> {
        let Some(((forecast, _), t)) = self.forecast.as_ref().zip(arrival.forecast_type) else {
            return Ok(false);
        };
        Ok(self.seen()[t as usize] < forecast.counts()?[t as usize])
    }

    /// Counts the arrival.
    #[inline(always)]
    pub fn observe(&mut self, arrival: Arrival, on_plan: bool) -> Result<()> {
        match &mut self.loan {
            None => self.history.observe(arrival),
            Some(loan) => loan.observe(arrival, on_plan),
        }
    }

    /// How often each forecast type has come. Off the plan, it lags during a checkpoint.
    #[inline]
    pub fn seen(&self) -> &[u64] {
        self.loan.as_ref().map_or(&self.history.known.seen, Loan::seen)
    }

    #[inline]
    pub fn resupply(&mut self, capacity: &Supply) {
        self.n_offline = capacity.len();
    }

    /// Returns whether it differs from the old one.
    pub fn set_horizon(&mut self, horizon: u64) -> bool {
        std::mem::replace(&mut self.horizon, horizon) != horizon
    }

    #[inline]
    pub fn is_crowded(&self) -> bool {
        self.history().novel.len() > CROWD.max(CROWD_PER_VERTEX * self.n_offline)
    }

    /// Counts positions from `position` on.
    pub fn rewind(&mut self, position: u64) {
        self.horizon = self.horizon.saturating_sub(position);
    }

    /// Lends the history of `position` arrivals to a checkpoint.
    pub fn lend(&mut self, position: u64, believed: bool, capacity: &Supply) -> Evidence {
        let history = Arc::new(std::mem::take(&mut self.history));
        self.loan = Some(Loan::of(history.clone()));
        Evidence {
            forecast: self.forecast.clone(),
            sample: self.sample.clone(),
            history,
            n_offline: capacity.len(),
            mean_capacity: capacity.total() as f64 / capacity.len().max(1) as f64,
            position,
            horizon: self.horizon,
            believed,
        }
    }

    /// Ends the loan. If it `forgets`, only the arrivals since the checkpoint's start are left.
    pub fn take_back(
        &mut self,
        window: Option<Window>,
        forgets: bool,
        buffers: &mut Buffers,
    ) -> Result<()> {
        let Some(loan) = self.loan.take() else { return Ok(()) };
        loan.repay(&mut self.history, |history| {
            if forgets {
                history.clear();
            } else if let Some(window) = window {
                buffers.before = history.open(window);
            }
        })
    }

    /// The vertices and edges that a checkpoint may read.
    pub fn size(&self) -> u64 {
        let forecast =
            self.forecast.as_ref().map_or(0, |(forecast, _)| forecast.types().items().len());
        (self.n_offline + forecast + self.history().novel.n_edges()) as u64
    }

    /// Whether all that it knows is about the first `n_offline` vertices.
    pub fn lies_within(&self, n_offline: usize) -> bool {
        let pages = &self.history().novel.pages;
        self.forecast.iter().all(|(forecast, _)| forecast.given().capacity().len() <= n_offline)
            && pages.iter().all(|page| all_below(page.types.items(), n_offline))
    }

    #[inline(always)]
    pub fn prefetch(&self, forecast_type: u32) {
        prefetch(&self.history.known.seen, forecast_type as usize);
    }

    pub fn save(&self, record: &mut Record) {
        self.history().save(record);
        self.loan.iter().for_each(|loan| loan.save(record));
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        self.history.restore(record, self.n_offline)
    }

    /// Reads the arrivals that came during the loan, and returns their number.
    pub fn restore_late(&mut self, record: &Record, on_plan: bool) -> Result<u64> {
        self.loan.as_mut().map_or(Ok(0), |loan| loan.restore(record, self.n_offline, on_plan))
    }
}
