//! The factor by which the forecast's weights are off: the likeliest shift of their histogram.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cells::octaves;
use crate::forecast::Forecast;
use crate::graph::Row;
use crate::policy::adaptive::tuning::{
    BINS_PER_OCTAVE, BLUR, HEAD_START, LOG_PARTS, REACH, SURPRISE,
};

/// Of the heaviest edges of some rows.
#[derive(Clone, Default)]
pub(super) struct Histogram(BTreeMap<i32, f64>);

impl Histogram {
    pub fn add(&mut self, row: Row, count: f64) {
        if let Some(octaves) = octaves(row) {
            *self.0.entry((octaves * BINS_PER_OCTAVE).round() as i32).or_default() += count;
        }
    }
}

/// The forecast's histograms: one for each part of its log, or just one if it has no log.
pub(super) struct Spectrum(Vec<Histogram>);

impl Spectrum {
    pub fn new(forecast: &Forecast, rows_of_type: &[f64]) -> Self {
        let (types, log) = (forecast.types(), forecast.log());
        let mut parts = vec![Histogram::default(); if log.is_empty() { 1 } else { LOG_PARTS }];
        for (i, &t) in log.iter().enumerate() {
            parts[i * LOG_PARTS / log.len()].add(types.row(t), 1.0);
        }
        if log.is_empty() {
            types.rows().zip(rows_of_type).for_each(|(row, &rows)| parts[0].add(row, rows));
        }
        Self(parts)
    }

    /// The binary logarithm of the factor, given the rows `seen` during this `span` of the forecast.
    /// `n_exact` of them were the forecast's own to the last digit, which speaks for the factor 1.
    pub fn shift(&self, seen: &Histogram, n_exact: f64, span: Range<f64>) -> f64 {
        let len = self.0.len();
        let part = |progress: f64| ((progress * len as f64) as usize).min(len - 1);
        let by_clock = part(span.start.min(span.end))..part(span.end) + 1;
        let [whole, timely] = [0..len, by_clock].map(|parts| scores(&self.0[parts], seen));
        let mut scores: Vec<f64> = whole.iter().zip(timely).map(|(a, b)| a.max(b)).collect();
        // Scores of many rows say more than a forecast of few can know.
        let (n, rows): (f64, f64) =
            (seen.0.values().sum(), self.0.iter().flat_map(|part| part.0.values()).sum());
        scores[REACH as usize] += HEAD_START * (1.0 + n / rows.max(1.0)) + 2.0 * n_exact;
        let best = (0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
        let mut bins = best as f64 - f64::from(REACH);
        if bins != 0.0 && (1..scores.len() - 1).contains(&best) {
            // The top of the parabola through three scores.
            let [left, right] = [best - 1, best + 1].map(|i| scores[best] - scores[i]);
            bins += 0.5 * (left - right) / (left + right + 1e-9);
        }
        bins / BINS_PER_OCTAVE
    }
}

/// The log-likelihood of `seen` for each shift of the `expected` histograms.
fn scores(expected: &[Histogram], seen: &Histogram) -> Vec<f64> {
    let counts = || expected.iter().flat_map(|part| &part.0);
    let (total, mut chances) = (counts().map(|(_, count)| count).sum::<f64>(), BTreeMap::new());
    for (bin, count) in counts() {
        for (share, near) in BLUR.iter().zip(bin - 2..) {
            *chances.entry(near).or_insert(0.0) += share * count / total;
        }
    }
    let mut scores = vec![0.0; 2 * REACH as usize + 1];
    for (bin, chance) in chances {
        let gain = libm::log1p(chance / SURPRISE);
        for (seen_bin, count) in seen.0.range(bin - REACH..=bin + REACH) {
            scores[(seen_bin - bin + REACH) as usize] += count * gain;
        }
    }
    scores
}
