//! What a policy is started with.

use std::sync::Arc;

use super::{Arrival, Reading};
use crate::forecast::{Forecast, Timeline};
use crate::graph::{Row, Supply};
use crate::support::error::{Result, ensure, invalid};
use crate::support::random::{Draws, Purpose};
use crate::time::Time;

/// What a policy knows before its first arrival.
#[derive(Clone)]
pub struct Setting {
    pub capacity: Arc<Supply>,
    /// On the units that were free at `start`, so it may lack vertices that came later.
    pub forecast: Option<Arc<Forecast>>,
    /// The expected number of arrivals from `start` on, n.
    pub horizon: Option<u64>,
    /// Whether the caller told `horizon`. Otherwise it is only the forecast's total.
    pub knows_count: bool,
    /// The time that the policy's clock reads as 0: the first that the matcher met. It never moves.
    pub origin: Option<Time>,
    /// When arrivals stop coming, on that clock.
    pub until: Option<f64>,
    /// The clock when the policy was started or last told [`super::News`], if a call had set it by then.
    pub now: Option<f64>,
    pub seed: u64,
    /// Whether the arrivals have weights. The forecast then has them too.
    pub is_weighted: bool,
    /// Whether there has been a span, a cancellation, a size or a dated capacity. It stays so.
    pub has_claims: bool,
    /// The position at which the forecast was given.
    pub start: u64,
    /// Whether [`super::Policy::restore`] comes next, so that what it reads need not be prepared.
    pub is_restored: bool,
}

impl Setting {
    /// For a stream without weights that has not begun. `horizon` is the caller's own, if any.
    pub fn new(
        capacity: Arc<Supply>,
        forecast: Option<Arc<Forecast>>,
        horizon: Option<u64>,
        seed: u64,
    ) -> Self {
        let has_claims = forecast.as_ref().is_some_and(|forecast| forecast.given().has_claims());
        Self {
            has_claims: has_claims || capacity.is_dated(),
            capacity,
            horizon: horizon.or(forecast.as_ref().map(|forecast| forecast.given().n_online())),
            knows_count: horizon.is_some(),
            origin: forecast.as_ref().and_then(|forecast| forecast.earliest().copied()),
            forecast,
            until: None,
            now: None,
            seed,
            is_weighted: false,
            start: 0,
            is_restored: false,
        }
    }

    /// With the time at which arrivals stop coming, if the caller knows it.
    pub fn ending(mut self, until: Option<&Time>) -> Result<Self> {
        if let Some(until) = until {
            self.until = Some(until.since(&self.origin_for(until, "until")?));
        }
        Ok(self)
    }

    /// For a policy that starts again in the middle of a run. What is free by then depends on its
    /// former draws, so a proof needs new ones.
    pub(crate) fn with_fresh_seed(&self) -> Self {
        let fresh = Draws::new(self.seed, Purpose::Restart).at(self.start);
        Self { seed: if self.start == 0 { self.seed } else { fresh }, ..self.clone() }
    }

    /// The forecast's rows on the policy's clock, if it has times.
    pub fn timeline(&self) -> Option<Timeline> {
        Timeline::new(self.forecast.as_ref()?, self.origin?)
    }

    /// Whether the forecast's claims end, so that one with no end is out for an unknown time.
    #[inline]
    pub fn has_ends(&self) -> bool {
        let times = self.forecast.as_ref().and_then(|forecast| forecast.given().times());
        times.is_some_and(|times| times.has_ends())
    }

    /// Whether the forecast says that nobody knows an end before it comes.
    #[inline]
    pub fn hides_ends(&self) -> bool {
        let times = self.forecast.as_ref().and_then(|forecast| forecast.given().times());
        times.is_some_and(|times| !times.ends_are_known())
    }

    #[inline(always)]
    pub(crate) fn arrival<'a>(
        &self,
        row: Row<'a>,
        reads_types: bool,
        position: u64,
        now: &'a Option<Reading>,
        capacity: &'a Arc<Supply>,
    ) -> Result<Arrival<'a>> {
        let forecast = self.forecast.as_ref().filter(|_| reads_types && !self.has_claims);
        let forecast_type = if let Some(own) = forecast { own.types().find(row)? } else { None };
        let (at, time) = now.as_ref().map(|now| (now.at, &now.time)).unzip();
        let Row { neighbors, weights } = row;
        let (cache_key, claim) = (None, None);
        Ok(Arrival {
            neighbors,
            weights,
            forecast_type,
            position,
            at,
            time,
            cache_key,
            capacity,
            claim,
        })
    }

    /// The clock's origin, which `time` becomes if there is none. A time of another sort is refused.
    #[inline]
    pub(crate) fn origin_for(&mut self, time: &Time, name: &str) -> Result<Time> {
        let origin = *self.origin.get_or_insert(*time);
        time.check_sort(name, &origin, "the first time given (by the forecast, until= or at=)")?;
        Ok(origin)
    }

    /// Refuses `what` unless it has weights just as the arrivals do.
    pub(crate) fn check_weights(&self, has_weights: bool, what: &str) -> Result<()> {
        let (its, ours) = if has_weights { ("weights", "none") } else { ("no weights", "them") };
        ensure!(
            has_weights == self.is_weighted,
            "{what} has {its}, but the arrivals to match have {ours}; give weights to both or to \
             neither, with weights= or weight_column="
        );
        Ok(())
    }

    pub(super) fn forecast_for(&self, policy: &str) -> Result<&Arc<Forecast>> {
        let missing = || invalid!("{policy} needs a forecast; pass one, or use Ranking()");
        self.forecast.as_ref().ok_or_else(missing)
    }
}
