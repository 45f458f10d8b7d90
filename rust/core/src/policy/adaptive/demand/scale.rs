//! The factor by which the forecast's weights are off: the likeliest shift of their histogram.

use std::ops::Range;

use crate::graph::Row;
use crate::policy::adaptive::tuning::{
    BINS_PER_OCTAVE, BLUR, HEAD_START, LOG_PARTS, REACH, SURPRISE,
};
use crate::support::quick;

/// The height of a row with no edge, which is below that of any weight.
const NO_HEIGHT: f32 = -4096.0;

/// A row's *height*: the binary logarithm of its heaviest weight.
#[inline(always)]
pub(super) fn octaves(row: Row) -> f32 {
    let heaviest = row.weights.iter().fold(0.0, |most, &own| if own > most { own } else { most });
    if heaviest > 0.0 { (quick::ln(heaviest) * std::f64::consts::LOG2_E) as f32 } else { NO_HEIGHT }
}

/// The nearest whole number to a height in bins or bands. `f64::round` is a call on most targets.
#[inline(always)]
pub(super) fn nearest(x: f64) -> i32 {
    (x + 65_536.5) as i32 - 65_536
}

/// Counts for a range of bins, which grows as it must.
#[derive(Clone, Default)]
pub(super) struct Histogram {
    first: i32,
    counts: Vec<f64>,
}

impl Histogram {
    /// Counts rows of this `height`.
    #[inline(always)]
    pub fn add(&mut self, height: f32, count: f64) {
        if height > NO_HEIGHT {
            *self.bin(nearest(f64::from(height) * BINS_PER_OCTAVE)) += count;
        }
    }

    #[inline(always)]
    fn bin(&mut self, bin: i32) -> &mut f64 {
        if (bin - self.first) as usize >= self.counts.len() {
            self.widen(bin);
        }
        &mut self.counts[(bin - self.first) as usize]
    }

    #[cold]
    fn widen(&mut self, bin: i32) {
        let before = if self.counts.is_empty() { bin } else { self.first };
        self.first = before.min(bin);
        self.counts.splice(..0, (self.first..before).map(|_| 0.0));
        self.counts.resize(self.counts.len().max((bin - self.first + 1) as usize), 0.0);
    }

    /// The bins that are not empty, with their counts.
    fn iter(&self) -> impl Iterator<Item = (i32, f64)> {
        (self.first..).zip(self.counts.iter().copied()).filter(|&(_, count)| count > 0.0)
    }

    fn total(&self) -> f64 {
        self.counts.iter().sum()
    }
}

/// The forecast's histograms: one for each part of its log, or just one if it has no log.
pub(super) struct Spectrum(Vec<Histogram>);

impl Spectrum {
    /// From the height of each type, and its rows.
    pub fn new(log: &[u32], heights: &[f32], rows_of_type: &[f32]) -> Self {
        let mut parts = vec![Histogram::default(); if log.is_empty() { 1 } else { LOG_PARTS }];
        for (i, &t) in log.iter().enumerate() {
            parts[i * LOG_PARTS / log.len()].add(heights[t as usize], 1.0);
        }
        if log.is_empty() {
            heights.iter().zip(rows_of_type).for_each(|(&h, &rows)| parts[0].add(h, rows.into()));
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
        let (n, rows) = (seen.total(), self.0.iter().map(Histogram::total).sum::<f64>());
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
    let total = expected.iter().map(Histogram::total).sum::<f64>();
    let mut chances = Histogram::default();
    for (bin, count) in expected.iter().flat_map(Histogram::iter) {
        for (share, near) in BLUR.iter().zip(bin - 2..) {
            *chances.bin(near) += share * count / total;
        }
    }
    let mut scores = vec![0.0; 2 * REACH as usize + 1];
    for (bin, chance) in chances.iter() {
        let (gain, lead) = (libm::log1p(chance / SURPRISE), seen.first - (bin - REACH));
        let counts = seen.counts.iter().skip((-lead).max(0) as usize);
        for (score, count) in scores.iter_mut().skip(lead.max(0) as usize).zip(counts) {
            *score += count * gain;
        }
    }
    scores
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_factor_of_the_weights() {
        let scaled = |factor: f64| {
            let (mut histogram, weights) = (Histogram::default(), (1..400).rev().map(f64::from));
            let height = |w| octaves(Row { neighbors: &[0], weights: &[factor * w] });
            weights.for_each(|w| histogram.add(height(w), 1.0));
            histogram
        };
        for factor in [0.01, 1.0, 3.0, 100.0] {
            let shift = Spectrum(vec![scaled(1.0)]).shift(&scaled(factor), 0.0, 0.0..1.0);
            assert!((shift.exp2() / factor - 1.0).abs() < 0.05, "{factor}");
        }
    }
}
