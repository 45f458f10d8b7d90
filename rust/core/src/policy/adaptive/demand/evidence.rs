//! All that a checkpoint knows of the demand, and the steps from there to its [`Outlook`].

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::counts::Counts;
use super::history::History;
use super::lengths::{Law, Lengths, outlier_limit};
use super::mix::{Mix, Question, Regression};
use super::outlook::Outlook;
use super::profile::{Prior, Uniform};
use super::volume::Prospect;
use super::weights::{Weights, misfit_of_use, since_last_change};
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{
    FEW, KIND_WORTH, LEAST_MEMORY, MEMORY_WINDOWS, Mechanism, ODD_SHARE, SMALL, STEPS_PER_EXAMPLE,
    SURVEY, Without,
};
use crate::policy::parts::examples::{Example, Source, spaced};
use crate::support::error::Result;

/// What tells how far the stream has come.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Clock {
    /// Arrivals have no times, so their number is the clock.
    #[default]
    Positions,
    /// They have none, but their claims have starts.
    Dates,
    Times,
}

/// Where the stream stands.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Moment {
    pub position: u64,
    pub clock: Clock,
    pub now: f64,
    pub prospect: Prospect,
    /// Whether the forecast is still in use, and whether its times are today's.
    pub believes: bool,
    pub reads_log: bool,
    /// If the caller has told them: when arrivals stop, and how many more will come.
    pub until: Option<f64>,
    pub most: Option<f64>,
    /// For claims that give no end, if those are known to come back.
    pub law: Option<Law>,
    /// Whether arrivals give their ends.
    pub tells_ends: bool,
    /// The share of today's claims that were not cancelled.
    pub survival: f64,
    pub mean_capacity: f64,
    /// Whether some capacity varies with time.
    pub is_dated: bool,
}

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

    /// The weight and the size that all requests have, if this is a market of plain counts. One
    /// that differs, or one in some hundreds, does not change that.
    fn uniform(&self, own: &[Example], arrivals: f64) -> Option<Uniform> {
        let usual = |own: &Example| Uniform { weight: own.heaviest(), size: own.size(0) };
        let by_arrivals = own.get(own.len() / 2).map_or(Uniform::ONES, usual);
        let uniform =
            self.prior.as_ref().map_or(Some(by_arrivals), |prior| prior.profile.uniform)?;
        let n_odd = own.iter().filter(|own| !uniform.fits(own)).count();
        let odd = n_odd as f64 * self.history.len() as f64 / own.len().max(1) as f64;
        let is_plain = n_odd == 0 || (odd <= 1.0 + ODD_SHARE * arrivals && self.prior.is_some());
        (is_plain || (n_odd == 1 && own.len() >= FEW as usize)).then_some(uniform)
    }

    /// The demand to come.
    pub async fn outlook(&self, effort: &mut Effort) -> Result<Outlook<'_>> {
        let Moment { position, prospect, law, mean_capacity, .. } = self.moment;
        let (history, prior, n_passed) = (&self.history, self.believed(), self.n_passed());
        let survey = spaced(0..history.len(), SURVEY, self.phase()).map(|i| history.get(i));
        let mut examples = Vec::from_iter(survey);
        let uniform = self.uniform(&examples, position as f64).filter(|_| !self.moment.is_dated);

        // How far ahead to look, and how many will come in that time.
        let n_own = examples.len();
        if let Some(prior) = prior.filter(|_| uniform.is_none() || law.is_some()) {
            let first = n_passed.min(prior.len().saturating_sub(SURVEY));
            let rows = first..if prior.has_ends() {
                prior.len().min(first + 4 * SURVEY)
            } else {
                prior.len()
            };
            examples.extend(spaced(rows, SURVEY, self.phase()).map(|i| prior.get(i)));
        }
        let known = examples.iter().map(|&own| self.as_known(own, law));
        let mut window = self.window(&Vec::from_iter(known));
        if uniform.is_some() && window.turnover.is_none() && window.total <= 0.0 {
            // Nobody is refused here, so a stream that should be over is taken to go on for a while.
            window.total = (position / 8 + 1) as f64;
        }
        effort.spend(STEPS_PER_EXAMPLE * examples.len()).await?;

        // What has come.
        let memory = window
            .turnover
            .map_or(f64::INFINITY, |_| (MEMORY_WINDOWS * window.total).max(LEAST_MEMORY));
        let repeats =
            |prior: &Prior| prior.forecast.total() as f64 / prior.profile.shares.len() as f64;
        let shows_timing =
            |prior: &&Prior| uniform.is_none() || repeats(prior).max(mean_capacity) > SMALL;
        let timed = self.prior.as_ref().filter(shows_timing).map(|_| n_passed);
        let counts =
            self.counts.updated((&self.latest, memory), self.prior.as_ref(), timed, effort).await?;
        let mut own = history.len().saturating_sub(memory as usize)..history.len();
        if uniform.is_none() && self.without.keeps(Mechanism::Forgetting) {
            own.start = own.start.max(since_last_change(history, prior).start);
        }

        // How that bears on the forecast.
        let (mut weights, mut mix) = (Weights::default(), Mix::default());
        if let Some(prior) = prior {
            let has_clock = !window.rows.is_empty() && self.without.keeps(Mechanism::Clock);
            let ahead = if has_clock { window.rows.clone() } else { 0..0 };
            let beside = (n_passed * own.len()).div_ceil((position as usize).max(1));
            let lack = (FEW as usize).min(prior.len() / 8).saturating_sub(beside) / 2;
            let past = n_passed.saturating_sub(beside + lack)..prior.len().min(n_passed + lack);
            let past = if has_clock { past } else { 0..0 };
            let burstiness = if window.turnover.is_some() { prospect.burstiness } else { 1.0 };
            weights = Weights::compare(
                (prior, &self.moment),
                (history, own.clone()),
                [past.clone(), ahead.clone()],
                burstiness,
            );
            if !self.without.keeps(Mechanism::Scale) {
                (weights.shift, weights.scale) = (0.0, 1.0);
            }
            effort
                .spend(
                    STEPS_PER_EXAMPLE
                        * 3
                        * SURVEY.min(prior.len())
                        * usize::from(uniform.is_none()),
                )
                .await?;
            let mut clock = Regression::default();
            weights.add_to(&mut clock);
            let sample = prior.len() as f64 / (prior.len() as f64 + counts.arrivals);
            let question = Question {
                rows: ahead,
                has_times: self.moment.reads_log,
                is_for_good: window.turnover.is_none(),
                total: window.total,
                excused: if uniform.is_some() { 0.0 } else { sample * prior.profile.singletons },
                may_be_exact: uniform.is_some() && window.turnover.is_none(),
                sampling_variance: KIND_WORTH / prior.worth() / burstiness,
                burstiness,
                clock,
                without: self.without,
            };
            mix = Mix::estimate(prior, &counts, question, effort).await?;
            mix.misfit += weights.misfit(mix.clock);
            if prior.forecast.given().has_spans_or_sizes() {
                mix.misfit += misfit_of_use((prior, &self.moment), (history, own.clone()), past);
            }
        }

        let scale = |i: usize| if i < n_own { 1.0 } else { weights.scale };
        let heaviest = examples.iter().enumerate().map(|(i, own)| scale(i) * own.heaviest());
        let weight_limit = if self.without.keeps(Mechanism::Outliers) {
            outlier_limit(heaviest)
        } else {
            f64::INFINITY
        };
        Ok(Outlook {
            evidence: self,
            window,
            mix,
            weights,
            own,
            uniform,
            weight_limit,
            memory,
            counts: Arc::new(counts),
        })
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
            let (n, standing) = rows
                .fold((prior_rows, prior_rows * prior_share), |(n, standing), own| {
                    (n + 1.0, standing + f64::from(own.cancelled.is_infinite()))
                });
            standing / n
        };
        let usual = share(&mut survey(0..prior.len()), 1.0, 1.0);
        let past = survey(0..self.rows_before(now).unwrap_or(0));
        share(&mut past.filter(|own| own.cancelled.min(own.end) > now - prospect.delay), FEW, usual)
    }
}
