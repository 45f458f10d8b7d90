//! All that a checkpoint knows of the demand.

use std::sync::Arc;

use super::counts::Counts;
use super::history::History;
use super::lengths::{Law, Lengths};
use super::moment::Moment;
use super::profile::Prior;
use crate::policy::adaptive::tuning::{
    CACHED, FEW, STEPS_PER_EXAMPLE, STEPS_PER_UNCACHED_EXAMPLE, SURVEY, Without,
};
use crate::policy::parts::examples::{Example, Source, spaced};

pub(crate) struct Evidence {
    pub moment: Moment,
    pub(super) prior: Option<Prior>,
    pub(super) history: History,
    /// As of the last checkpoint, and the kind of each arrival since.
    pub(super) counts: Arc<Counts>,
    pub(super) latest: Vec<u32>,
    pub without: Without,
}

impl Evidence {
    pub fn believed(&self) -> Option<&Prior> {
        self.prior.as_ref().filter(|_| self.moment.believes)
    }

    /// The logs that the forecast pools, or else 1.
    pub fn n_logs(&self) -> usize {
        self.prior.as_ref().map_or(1, |prior| prior.forecast.given().n_logs() as usize)
    }

    /// What it takes to read an example. Those of a long forecast miss the cache.
    pub fn steps_per_example(&self) -> usize {
        let is_long = self.believed().is_some_and(|prior| prior.len() > CACHED);
        if is_long { STEPS_PER_UNCACHED_EXAMPLE } else { STEPS_PER_EXAMPLE }
    }

    /// The edges that a checkpoint may read.
    pub fn n_edges(&self) -> usize {
        self.prior.as_ref().map_or(0, |prior| prior.forecast.types().items().len())
            + self.history.n_edges()
    }

    /// With the end that a policy would expect, if it would not be told.
    #[inline]
    pub(super) fn as_known<'a>(&self, example: Example<'a>, law: Option<Law>) -> Example<'a> {
        let is_told = example.end.is_finite() && self.moment.tells_ends;
        let Some(law) = law.filter(|_| !is_told) else { return example };
        let length = match &self.prior {
            Some(prior) => prior.profile.lengths.expected(&example, law),
            None => Lengths::default().expected(&example, law),
        };
        Example { end: example.start + length, ..example }
    }

    /// Each checkpoint draws other samples.
    pub(super) fn phase(&self) -> f64 {
        (self.moment.position as f64 * std::f64::consts::SQRT_2).fract()
    }

    /// The forecast's rows that are past.
    pub fn n_passed(&self) -> usize {
        let n_rows = self.prior.as_ref().map_or(0, |prior| prior.forecast.log().len());
        ((self.moment.prospect.progress * n_rows as f64).round() as usize).min(n_rows)
    }

    /// The forecast's rows before a time of today, if it has times for today.
    pub fn rows_before(&self, time: f64) -> Option<usize> {
        let log = self.prior.as_ref()?.timeline.as_ref().filter(|_| self.moment.reads_log)?;
        Some(log.rows_before(time - self.moment.prospect.delay))
    }

    /// The chance that an open claim will not be cancelled: that of the forecast's claims which
    /// were open at this time, or else today's.
    pub fn survival(&self) -> f64 {
        let Moment { now, survival, prospect, .. } = self.moment;
        let Some(prior) = self.prior.as_ref().filter(|prior| prior.has_cancellations()) else {
            return survival;
        };
        let survey = |rows| spaced(rows, SURVEY, self.phase()).map(|i| prior.get(i));
        let share = |rows: &mut dyn Iterator<Item = Example>, prior_rows: f64, prior_share: f64| {
            let (n, kept) = rows.fold((prior_rows, prior_rows * prior_share), |(n, kept), own| {
                (n + 1.0, kept + f64::from(own.cancelled.is_infinite()))
            });
            kept / n
        };
        let usual = share(&mut survey(0..prior.len()), 1.0, 1.0);
        let past = survey(0..self.rows_before(now).unwrap_or(0));
        share(&mut past.filter(|own| own.cancelled.min(own.end) > now - prospect.delay), FEW, usual)
    }
}
