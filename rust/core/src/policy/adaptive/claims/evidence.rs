//! What a checkpoint knows of the demand, and what it reads from that.

use std::ops::Range;
use std::sync::Arc;

use super::lengths::{Habits, Line};
use super::recent::Recent;
use super::trust::Verdict;
use crate::policy::adaptive::demand::Prospect;
use crate::policy::adaptive::tuning::{
    BURSTY, FREQUENT, GROSS_PACE, Patience, SURVEY, UNFORESEEN, WINDOW_AHEAD,
};
use crate::policy::parts::examples::{Example, Expected, Source, examples_in, spaced};

/// What a checkpoint knows, beside the examples and the books.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub position: u64,
    /// The policy's clock; or the position, if the arrivals have no times.
    pub now: f64,
    pub prospect: Prospect,
    /// Whether the forecast's times are on that clock.
    pub reads_log: bool,
    /// Whether claims have starts though the arrivals have no times. Examples then keep theirs.
    pub is_anchored: bool,
    /// When arrivals stop, and the most that will come. Either may be the largest number.
    pub until: f64,
    pub most: f64,
    /// The mean length of a claim that gives no end, or the largest number.
    pub length: f64,
    pub line: Line,
    pub tells_ends: bool,
    /// The share of today's claims that were not cancelled.
    pub standing: f64,
}

pub(super) struct Evidence {
    pub moment: Moment,
    pub expected: Option<Expected>,
    pub habits: Arc<Habits>,
    pub recent: Recent,
}

impl Evidence {
    /// When a claim ends for all that a policy knows.
    #[inline]
    pub fn end_of(&self, example: &Example, line: Line) -> f64 {
        match self.moment.length {
            _ if example.end.is_finite() && self.moment.tells_ends => example.end,
            f64::MAX => example.end,
            length => example.start + length * self.habits.factor(example, line),
        }
    }

    /// The forecast's rows from one time up to another, if it has times for today.
    pub fn rows_within(&self, from: f64, to: f64) -> Option<Range<usize>> {
        let log = self.expected.as_ref()?.timeline.as_ref().filter(|_| self.moment.reads_log)?;
        Some(log.rows_before(from)..log.rows_before(to))
    }

    pub fn survey<'a>(&self, source: &'a dyn Source, rows: Range<usize>) -> Vec<Example<'a>> {
        examples_in(source, spaced(rows, SURVEY, self.phase())).collect()
    }

    /// Each checkpoint draws other samples.
    pub fn phase(&self) -> f64 {
        (self.moment.position as f64 * std::f64::consts::SQRT_2).fract()
    }

    /// How long the usual claim lasts, and how far beyond its arrival nearly every one reaches.
    pub fn extent(&self, examples: &[Example]) -> (f64, f64) {
        let ends = examples
            .iter()
            .map(|own| (self.end_of(own, Line::default()), own))
            .filter(|(end, _)| end.is_finite());
        let (lengths, mut reaches): (Vec<_>, Vec<_>) =
            ends.map(|(end, own)| (end - own.start, end - own.at)).unzip();
        let is_for_good =
            reaches.len() * 10 <= examples.len() * 9 && self.moment.prospect.remaining > 0.0;
        if reaches.is_empty() || is_for_good || self.moment.is_anchored {
            return (f64::INFINITY, f64::INFINITY);
        }
        let far = (reaches.len() as f64 * WINDOW_AHEAD.0) as usize;
        let reach = *reaches.select_nth_unstable_by(far, f64::total_cmp).1;
        (lengths.iter().sum::<f64>() / lengths.len() as f64, reach)
    }

    /// The share of the forecast's claims that were open at this time, and then stood.
    pub fn standing(&self) -> f64 {
        let Moment { now, standing, .. } = self.moment;
        let Some(expected) = self.expected.as_ref().filter(|expected| expected.has(2)) else {
            return standing;
        };
        let past = self.rows_within(f64::MIN, now).unwrap_or_default();
        let is_open = |own: &&Example| own.cancelled.min(own.end) > now;
        let stands = |own: &&Example| own.cancelled.is_infinite();
        let (all, past) = (self.survey(expected, 0..expected.len()), self.survey(expected, past));
        let usual = all.iter().filter(stands).count() as f64 / all.len().max(1) as f64;
        let open = past.iter().filter(is_open);
        (open.clone().filter(stands).count() as f64 + FREQUENT * usual)
            / (open.count() as f64 + FREQUENT)
    }

    /// Today's volume over the forecast's, by the latest `most` arrivals. `None` if the forecast
    /// expected next to none of them, so that its times are wrong.
    pub fn pace(&self, most: usize, usual: f64, prior: f64) -> Option<f64> {
        let seen = self.recent.len().min(most);
        let since =
            if seen > 0 { self.recent.get(self.recent.len() - seen).at } else { self.moment.now };
        let (seen, due) = (seen as f64, self.rows_within(since, self.moment.now)?.len() as f64);
        // Only a gross gap is sure to last.
        let noise = FREQUENT.max(0.3 * prior);
        let gap = libm::log((seen + noise) / (due + noise));
        let prior = FREQUENT + prior / (1.0 + (gap / GROSS_PACE).powi(6));
        (seen < noise + UNFORESEEN * due).then_some((seen + prior * usual) / (due + prior))
    }

    /// How much the forecast's rate varies from one stretch of rows to the next: about 1 if its
    /// requests come independently, and more if they come in bursts.
    pub fn burstiness(&self) -> f64 {
        let Some(log) = self.expected.as_ref().and_then(|own| own.timeline.as_ref()) else {
            return BURSTY;
        };
        let stretch = FREQUENT as usize;
        let pairs = spaced(0..log.types().len().saturating_sub(2 * stretch), 2 * stretch, 0.0);
        let n_pairs = pairs.len() as f64;
        let skew = |first| {
            let [a, b, c] = [0, 1, 2].map(|k| log.time(first + k * stretch));
            if c > a { ((a + c - 2.0 * b) / (c - a)).powi(2) } else { 1.0 }
        };
        // In a Poisson stream, the first stretch's share of the pair's time has a beta law.
        ((2.0 * FREQUENT + 1.0) * pairs.map(skew).sum::<f64>() + BURSTY) / (n_pairs + 1.0)
    }

    /// Holds the arrivals that were `seen` against the forecast's rows for the same time. Returns
    /// the verdict, and examples of what comes next, mixed as it says.
    pub fn judge<'a>(
        &'a self,
        mut seen: Vec<Example<'a>>,
        later: Option<&Range<usize>>,
        patience: &Patience,
    ) -> (Verdict, Vec<Example<'a>>) {
        let Some(expected) = &self.expected else {
            return (Verdict { trust: 0.0, scale: 1.0 }, seen);
        };
        let (n_rows, now) = (expected.len(), self.moment.now);
        let beside = later.and(self.rows_within(seen.first().map_or(now, |first| first.at), now));
        // A few rows say too little, so those around them are taken too.
        let around = |rows: Range<usize>| {
            let lack = seen.len().saturating_sub(rows.len()) / 2;
            rows.start.saturating_sub(lack)..n_rows.min(rows.end + lack)
        };
        let theirs = self.survey(expected, beside.map_or(0..n_rows, around));

        let verdict = Verdict::of(&seen, &theirs, self.moment.tells_ends, patience);
        let next = later.map_or(0..n_rows, |rows| rows.start..n_rows.min(rows.start + 4 * SURVEY));
        seen.truncate(((1.0 - verdict.trust) * seen.len() as f64) as usize);
        seen.extend(
            self.survey(expected, next)
                .iter()
                .step_by(1 + (0.5 / verdict.trust.max(1e-9)) as usize),
        );
        (verdict, seen)
    }
}
