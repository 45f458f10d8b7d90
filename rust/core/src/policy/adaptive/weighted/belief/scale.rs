//! The factor by which the forecast's weights are off: the likeliest shift of their histogram.

use crate::record::Record;
use crate::support::error::Result;

const BINS_PER_OCTAVE: f64 = 8.0;
/// The factor is sought within about a thousand, either way.
const REACH: usize = 84;
const SHIFTS: usize = 2 * REACH + 1;
/// A log has a histogram for each of this many parts, beside that of the whole.
const PARTS: usize = 8;
/// The chance of a bin that the forecast leaves empty.
const SURPRISE: f64 = 1e-3;
/// The factor is final after this many arrivals.
const ENOUGH: u64 = 4096;
/// The score of the factor 1 at first: most forecasts are on the right scale.
const HEAD_START: f64 = 6.0;

/// The logarithm of each bin's chance over [`SURPRISE`].
pub(super) struct Spectrum {
    first_bin: i64,
    whole: Vec<f64>,
    /// Empty unless the forecast is a log.
    parts: Vec<Vec<f64>>,
}

fn bin_of(octaves: f64) -> i64 {
    (octaves * BINS_PER_OCTAVE).round() as i64
}

impl Spectrum {
    /// `octaves` and `shares` go by type.
    pub fn new(octaves: &[Option<f64>], shares: &[f64], log: &[u32]) -> Self {
        let bins = || octaves.iter().flatten().map(|&octaves| bin_of(octaves));
        let first_bin = bins().min().unwrap_or(0) - 2;
        let len = (bins().max().unwrap_or(0) + 3 - first_bin) as usize;
        let histogram = |types: &mut dyn Iterator<Item = (usize, f64)>| {
            let mut chances = vec![0.0; len];
            for (octaves, share) in types.filter_map(|(t, share)| Some((octaves[t]?, share))) {
                let bin = (bin_of(octaves) - first_bin) as usize;
                for (chance, part) in
                    chances[bin - 2..].iter_mut().zip([0.05, 0.25, 0.4, 0.25, 0.05])
                {
                    *chance += share * part;
                }
            }
            chances.into_iter().map(|chance| libm::log1p(chance / SURPRISE)).collect()
        };
        let whole = histogram(&mut shares.iter().copied().enumerate());
        let parts = log.chunks(log.len().div_ceil(PARTS).max(1)).map(|part| {
            histogram(&mut part.iter().map(|&t| (t as usize, 1.0 / part.len() as f64)))
        });
        Self { first_bin, whole, parts: parts.collect() }
    }
}

#[derive(Clone)]
pub(super) struct Scale {
    /// The log-likelihood of each shift: in any order, and then in the order of the log.
    scores: Vec<f64>,
    /// The binary logarithm of the factor.
    pub octaves: f64,
}

impl Default for Scale {
    fn default() -> Self {
        let mut scores = vec![0.0; 2 * SHIFTS];
        (scores[REACH], scores[SHIFTS + REACH]) = (HEAD_START, HEAD_START);
        Self { scores, octaves: 0.0 }
    }
}

impl Scale {
    /// `progress` is the share of the horizon that is past. An arrival that `is_known`, to the last
    /// digit, speaks for the factor 1.
    pub fn observe(
        &mut self,
        spectrum: &Spectrum,
        octaves: f64,
        position: u64,
        progress: f64,
        is_known: bool,
    ) {
        if position >= ENOUGH {
            return;
        }
        let part = spectrum.parts.get((progress * spectrum.parts.len() as f64) as usize);
        let histograms = [&spectrum.whole, part.unwrap_or(&spectrum.whole)];
        let unshifted = bin_of(octaves) - spectrum.first_bin + REACH as i64;
        for (scores, histogram) in self.scores.chunks_mut(SHIFTS).zip(histograms) {
            for (score, shift) in scores.iter_mut().zip(0..) {
                *score += histogram.get((unshifted - shift) as usize).unwrap_or(&0.0);
            }
            scores[REACH] += if is_known { 2.0 } else { 0.0 };
        }
        self.octaves = self.likeliest();
    }

    fn likeliest(&self) -> f64 {
        let by_score = |a: &usize, b: &usize| self.scores[*a].total_cmp(&self.scores[*b]);
        let best = (0..2 * SHIFTS).max_by(by_score).unwrap_or(REACH);
        let shift = best % SHIFTS;
        let mut bins = shift as f64 - REACH as f64;
        if shift != REACH && (1..SHIFTS - 1).contains(&shift) {
            // The top of the parabola through three scores.
            let [left, right] = [best - 1, best + 1].map(|i| self.scores[best] - self.scores[i]);
            bins += 0.5 * (left - right) / (left + right + 1e-9);
        }
        bins / BINS_PER_OCTAVE
    }

    pub fn save(&self, record: &mut Record) {
        record.put("scale.scores", self.scores.clone());
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        self.scores = record.reals("scale.scores", 2 * SHIFTS)?;
        self.octaves = self.likeliest();
        Ok(())
    }
}
