//! From the [`Evidence`] to the [`Outlook`]: how far to look, what has come, and how that bears on
//! the forecast.

use std::ops::Range;
use std::sync::Arc;

use super::clock::Regression;
use super::counts::Counts;
use super::evidence::Evidence;
use super::lengths::outlier_limit;
use super::mix::{Mix, Question};
use super::moment::Moment;
use super::outlook::Outlook;
use super::profile::{Prior, Uniform};
use super::weights::{Weights, misfit_of_use, since_last_change};
use super::window::Window;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{
    FEW, KIND_WORTH, LEAST_MEMORY, MEMORY_WINDOWS, Mechanism, ODD_SHARE, SMALL, SURVEY,
};
use crate::policy::parts::examples::{Example, Source, spaced};
use crate::support::error::Result;

/// What the forecast is held against.
struct Today<'a> {
    window: &'a Window,
    counts: &'a Counts,
    /// The examples of the history that are recent enough to count.
    own: Range<usize>,
    is_plain: bool,
}

impl Evidence {
    /// The demand to come.
    pub async fn outlook(&self, effort: &mut Effort) -> Result<Outlook<'_>> {
        let Moment { position, law, .. } = self.moment;
        let (history, prior) = (&self.history, self.believed());
        let survey = spaced(0..history.len(), SURVEY, self.phase()).map(|i| history.get(i));
        let mut examples = Vec::from_iter(survey);
        let uniform = self.uniform(&examples, position as f64).filter(|_| !self.moment.is_dated);
        let is_plain = uniform.is_some();

        // How far ahead to look, and how many will come in that time.
        let n_own = examples.len();
        if let Some(prior) = prior.filter(|_| !is_plain || law.is_some()) {
            examples.extend(self.survey_ahead(prior));
        }
        let known = examples.iter().map(|&own| self.as_known(own, law));
        let mut window = self.window(&Vec::from_iter(known));
        if is_plain && window.turnover.is_none() && window.total <= 0.0 {
            // Nobody is refused here, so a stream that should be over is taken to go on for a while.
            window.total = (position / 8 + 1) as f64;
        }
        effort.spend(self.steps_per_example() * examples.len()).await?;

        // What has come.
        let memory = window
            .turnover
            .map_or(f64::INFINITY, |_| (MEMORY_WINDOWS * window.total).max(LEAST_MEMORY));
        let counts = self.updated_counts(memory, is_plain, effort).await?;
        let mut own = history.len().saturating_sub(memory as usize)..history.len();
        if !is_plain && self.without.keeps(Mechanism::Forgetting) {
            own.start = own.start.max(since_last_change(history, prior).start);
        }

        // How that bears on the forecast.
        let today = Today { window: &window, counts: &counts, own: own.clone(), is_plain };
        let (weights, mix) = match prior {
            Some(prior) => self.corrections(prior, today, effort).await?,
            None => Default::default(),
        };

        let scale = |i: usize| if i < n_own { 1.0 } else { weights.scale };
        let heaviest = examples.iter().enumerate().map(|(i, own)| scale(i) * own.heaviest());
        let weight_limit = if self.without.keeps(Mechanism::Outliers) {
            outlier_limit(heaviest, self.n_logs())
        } else {
            f64::INFINITY
        };
        let counts = Arc::new(counts);
        Ok(Outlook {
            evidence: self,
            window,
            mix,
            weights,
            own,
            uniform,
            weight_limit,
            memory,
            counts,
        })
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

    /// A sample of the forecast's rows that are still to come. Where claims end, only the next
    /// ones bear on the present.
    fn survey_ahead<'a>(&self, prior: &'a Prior) -> impl Iterator<Item = Example<'a>> + use<'a> {
        let first = self.n_passed().min(prior.len().saturating_sub(SURVEY));
        let end = if prior.has_ends() { prior.len().min(first + 4 * SURVEY) } else { prior.len() };
        spaced(first..end, SURVEY, self.phase()).map(|i| prior.get(i))
    }

    /// With the latest arrivals. Their timing is not followed among single units and rare types,
    /// where it shows nothing.
    async fn updated_counts(
        &self,
        memory: f64,
        is_plain: bool,
        effort: &mut Effort,
    ) -> Result<Counts> {
        let repeats =
            |prior: &Prior| prior.forecast.total() as f64 / prior.profile.shares.len() as f64;
        let shows_timing =
            |prior: &&Prior| !is_plain || repeats(prior).max(self.moment.mean_capacity) > SMALL;
        let timed = self.prior.as_ref().filter(shows_timing).map(|_| self.n_passed());
        self.counts.updated((&self.latest, memory), self.prior.as_ref(), timed, effort).await
    }

    /// The forecast's rows for the time in which the last `n_own` arrivals came. If those are few,
    /// their neighbours on both sides are added.
    fn rows_beside(&self, prior: &Prior, n_own: usize) -> Range<usize> {
        let n_passed = self.n_passed();
        let beside = (n_passed * n_own).div_ceil((self.moment.position as usize).max(1));
        let lack = (FEW as usize).min(prior.len() / 8).saturating_sub(beside) / 2;
        n_passed.saturating_sub(beside + lack)..prior.len().min(n_passed + lack)
    }

    /// How today's weights and its mix of kinds differ from the forecast's.
    async fn corrections<'a>(
        &self,
        prior: &'a Prior,
        Today { window, counts, own, is_plain }: Today<'_>,
        effort: &mut Effort,
    ) -> Result<(Weights<'a>, Mix)> {
        let (moment, history) = (&self.moment, &self.history);
        let is_for_good = window.turnover.is_none();
        let has_clock = !window.rows.is_empty() && self.without.keeps(Mechanism::Clock);
        let (past, ahead) = if has_clock {
            (self.rows_beside(prior, own.len()), window.rows.clone())
        } else {
            (0..0, 0..0)
        };
        let burstiness = if is_for_good { 1.0 } else { moment.prospect.burstiness };
        let rows = [past.clone(), ahead.clone()];
        let mut weights =
            Weights::compare((prior, moment), (history, own.clone()), rows, burstiness);
        if !self.without.keeps(Mechanism::Scale) {
            (weights.shift, weights.scale) = (0.0, 1.0);
        }
        let n_read = if is_plain { 0 } else { 3 * SURVEY.min(prior.len()) };
        effort.spend(self.steps_per_example() * n_read).await?;

        let mut clock = Regression::default();
        weights.add_to(&mut clock);
        let sample = prior.len() as f64 / (prior.len() as f64 + counts.arrivals);
        let question = Question {
            rows: ahead,
            has_times: moment.reads_log,
            is_for_good,
            total: window.total,
            excused: if is_plain { 0.0 } else { sample * prior.profile.singletons },
            may_be_exact: is_plain && is_for_good,
            sampling_variance: KIND_WORTH / prior.worth() / burstiness,
            burstiness,
            clock,
            without: self.without,
        };
        let mut mix = Mix::estimate(prior, counts, question, effort).await?;
        mix.misfit += weights.misfit(mix.clock);
        if prior.forecast.given().has_spans_or_sizes() {
            mix.misfit += misfit_of_use((prior, moment), (history, own), past);
        }
        Ok((weights, mix))
    }
}
