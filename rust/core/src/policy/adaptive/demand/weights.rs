//! Holds today's weights against the forecast's [`Levels`].

use std::ops::Range;

use super::clock::Regression;
use super::history::History;
use super::levels::{BANDS, Levels, band_of};
use super::mix::Shares;
use super::moment::Moment;
use super::profile::Prior;
use super::variation::shrunk;
use crate::policy::adaptive::tuning::{
    CLEAR_SHIFT, DOWNWARD_HASTE, FEW, LEAST_WEIGHT_VARIANCE, SURVEY, USUAL_WEIGHT_VARIANCE,
};
use crate::policy::parts::examples::{Example, Source, spaced};
use crate::support::quick;

/// The count, the mean and the variance of some numbers.
fn moments(values: &[f64]) -> (f64, f64, f64) {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n.max(1.0);
    (n, mean, values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (n - 1.0).max(1.0))
}

/// The latest examples, back to where the level of their weights was clearly another.
pub(super) fn since_last_change(history: &History, prior: Option<&Prior>) -> Range<usize> {
    let level = |own: Example| {
        let known = prior.and_then(|prior| {
            Some((prior.profile.levels.as_ref()?, prior.kind_of_arrival(own.row, None)?))
        });
        known.map_or_else(
            || quick::ln(own.heaviest()),
            |([levels, _], kind)| levels.residual(&own, kind as usize),
        )
    };
    let is_comparable = |own: &Example| {
        prior.is_none_or(|prior| {
            prior.profile.goes_by_type() || prior.kind_of_arrival(own.row, None).is_some()
        })
    };
    let levels = |rows: Range<usize>| {
        let rows = spaced(rows, SURVEY / 4, 0.5);
        moments(&Vec::from_iter(
            rows.map(|i| history.get(i)).filter(|own| is_comparable(own)).map(level),
        ))
    };
    let (len, mut kept) = (history.len(), 2 * FEW as usize);
    while kept + FEW as usize / 2 <= len {
        let (later, earlier) =
            (levels(len - kept..len), levels(len.saturating_sub(2 * kept)..len - kept));
        let error = |(n, _, variance): (f64, f64, f64)| (variance + LEAST_WEIGHT_VARIANCE) / n;
        let variance = error(later) + error(earlier);
        if (later.1 - earlier.1).powi(2) > CLEAR_SHIFT * CLEAR_SHIFT * variance {
            return len - kept..len;
        }
        kept *= 2;
    }
    0..len
}

/// As [`Weights::misfit`], for what requests take: their sizes, times their lengths if they tell those.
pub(super) fn misfit_of_use(
    (prior, moment): (&Prior, &Moment),
    (history, own): (&History, Range<usize>),
    past: Range<usize>,
) -> f64 {
    let level = |own: Example| {
        let length =
            Some(own.end - own.start).filter(|length| moment.tells_ends && length.is_normal());
        quick::ln(own.size(0) * length.unwrap_or(1.0))
    };
    let levels = |source: &dyn Source, rows| {
        moments(&Vec::from_iter(spaced(rows, SURVEY / 2, 0.5).map(|i| level(source.get(i)))))
    };
    let rows = if moment.reads_log && !past.is_empty() { past } else { 0..prior.len() };
    let ((n, mean, variance), (n_rows, mean_of_rows, variance_of_rows)) =
        (levels(history, own), levels(prior, rows));
    let spread = variance.max(variance_of_rows) + LEAST_WEIGHT_VARIANCE;
    let error = moment.prospect.burstiness * spread * (1.0 / n.max(1e-3) + 1.0 / n_rows);
    shrunk(mean - mean_of_rows, error, USUAL_WEIGHT_VARIANCE).powi(2) / 4.0
}

/// Shares by band.
#[derive(Clone, Default)]
struct Histograms {
    today: [f64; BANDS],
    /// Of the forecast: all of it, its rows for the same time, and those of the window.
    whole: [f64; BANDS],
    past: [f64; BANDS],
    ahead: [f64; BANDS],
    n_today: f64,
    n_past: f64,
    n_ahead: f64,
}

#[derive(Clone)]
pub(super) struct Weights<'a> {
    levels: Option<&'a Levels>,
    /// The logarithm of the real weights over the forecast's.
    pub shift: f64,
    pub scale: f64,
    bands: Histograms,
}

impl Default for Weights<'_> {
    fn default() -> Self {
        Self { levels: None, shift: 0.0, scale: 1.0, bands: Histograms::default() }
    }
}

impl<'a> Weights<'a> {
    /// Of the `own` examples, beside the forecast's `past` rows and those `ahead`.
    pub fn compare(
        (prior, moment): (&'a Prior, &Moment),
        (history, own): (&History, Range<usize>),
        [past, ahead]: [Range<usize>; 2],
        burstiness: f64,
    ) -> Self {
        let Some(levels) =
            prior.profile.levels.as_ref().map(|both| &both[usize::from(moment.tells_ends)])
        else {
            return Self::default();
        };
        let own = spaced(own, SURVEY, 0.5).map(|i| history.get(i));
        let own = own.filter_map(|own| {
            Some(levels.residual(&own, prior.kind_of_arrival(own.row, None)? as usize))
        });
        let of_rows = |rows| {
            Vec::from_iter(
                spaced(rows, SURVEY, 0.5).map(|i| levels.residual(&prior.get(i), prior.kind(i))),
            )
        };
        let (own, past, ahead) = (Vec::from_iter(own), of_rows(past), of_rows(ahead));

        let ((n, mean, variance), (n_past, mean_past, _)) = (moments(&own), moments(&past));
        // The order of a log without times may mean nothing, so the lesser gap counts.
        let is_nearer = (mean - mean_past).abs() < mean.abs();
        let by_clock = n_past > 0.0 && (moment.reads_log || is_nearer);
        let (gap, rows) =
            if by_clock { (mean - mean_past, n_past) } else { (mean, prior.len() as f64) };
        let spread = (n * variance + 4.0 * levels.variance) / (n + 4.0) + LEAST_WEIGHT_VARIANCE;
        let error = burstiness * spread * (1.0 / n.max(1e-3) + 1.0 / rows);
        let error = if gap < 0.0 { error / DOWNWARD_HASTE } else { error };
        let shift = shrunk(if n > 0.0 { gap } else { 0.0 }, error, USUAL_WEIGHT_VARIANCE);

        let shares = |residuals: &[f64], shift: f64| {
            let mut shares = [0.0; BANDS];
            residuals
                .iter()
                .for_each(|x| shares[band_of(x - shift)] += 1.0 / residuals.len() as f64);
            shares
        };
        let bands = Histograms {
            today: shares(&own, shift),
            whole: levels.bands,
            past: shares(&past, 0.0),
            ahead: shares(&ahead, 0.0),
            n_today: n / burstiness,
            n_past,
            n_ahead: ahead.len() as f64,
        };
        Self { levels: Some(levels), shift, scale: libm::exp(shift), bands }
    }

    /// Adds what the bands tell of the forecast's clock.
    pub fn add_to(&self, clock: &mut Regression) {
        let Histograms { today, whole, past, ahead, n_today, n_past, n_ahead } = &self.bands;
        for band in (0..BANDS).filter(|&band| whole[band] > 0.0) {
            if *n_past > 0.0 {
                clock.add_past(n_today * today[band], n_today * whole[band], n_today * past[band]);
            }
            clock.add_ahead(n_ahead * whole[band], n_ahead * ahead[band]);
        }
    }

    /// How far today's bands differ from the forecast's beyond chance, as one over the number of
    /// independent rows that would differ as much. `clock` is the weight of the forecast's clock.
    pub fn misfit(&self, clock: f64) -> f64 {
        let Histograms { today, whole, past, n_today, n_past, .. } = &self.bands;
        let clock = if *n_past > 0.0 { clock } else { 0.0 };
        let (mut distance, mut n_bands) = (0.0, 0.0f64);
        for band in 0..BANDS {
            let expected = whole[band] + clock * (past[band] - whole[band]);
            let mean = (today[band] + expected) / 2.0;
            if mean * n_today > 0.5 {
                distance += (today[band] - expected).powi(2) / mean;
                n_bands += 1.0;
            }
        }
        let chance = 1.0 / n_today.max(1.0) + clock * clock / n_past.max(1.0);
        ((distance - (n_bands + (2.0 * n_bands).sqrt()) * chance) / n_bands.max(1.0)).max(0.0)
    }

    /// The timing of requests of this weight. Its logarithm is `shift` above the forecast's.
    #[inline]
    pub fn timing(&self, example: &Example, kind: usize, shift: f64, clock: f64) -> Shares {
        let Histograms { whole, past, ahead, n_past, n_ahead, .. } = &self.bands;
        let Some(levels) = self.levels.filter(|_| clock > 0.0 && n_past.min(*n_ahead) > 0.0) else {
            return Shares::EVEN;
        };
        let band = band_of(levels.residual(example, kind) - shift);
        let share = |part: &[f64; BANDS]| {
            1.0 + clock * (part[band] - whole[band]) / (whole[band] + 1.0 / n_past)
        };
        Shares { past: share(past), ahead: share(ahead) }
    }
}
