//! How far the latest arrivals are like the forecast's rows for the same time.

use crate::policy::adaptive::tuning::{DOWNWARDS, DRIFT_NOISE, Patience};
use crate::policy::parts::examples::Example;

const BINS: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Verdict {
    /// The forecast's share in the demand to come.
    pub trust: f64,
    /// The real weights over the forecast's.
    pub scale: f64,
}

impl Verdict {
    pub const INNOCENT: Self = Self { trust: 1.0, scale: 1.0 };

    /// Lengths are compared only if the arrivals `tell_ends`.
    pub fn of(
        seen: &[Example],
        expected: &[Example],
        tell_ends: bool,
        patience: &Patience,
    ) -> Self {
        if seen.len().min(expected.len()) < 2 {
            return Self::INNOCENT;
        }
        let ([ours, theirs], noises) =
            ([seen, expected].map(mean_octave), [seen, expected].map(noise));
        // Only a gross gap counts. Weights that are forecast too high do more harm: they refuse.
        let (gap, error) = (ours.0 - theirs.0, (ours.1 * noises[0] + theirs.1 * noises[1]).sqrt());
        let doubt =
            (DRIFT_NOISE * error + patience.weights) * if gap < 0.0 { DOWNWARDS } else { 1.0 };
        let shift = if gap.abs() > doubt { gap * (1.0 - (doubt / gap).powi(6)) } else { 0.0 };
        let (ours, theirs) = (histograms(seen, 0.0), histograms(expected, shift));
        let (sizes, noise) =
            ([seen.len(), expected.len()].map(|n| n as f64), noises[0] + noises[1]);
        // A request that is shared among many bins adds less noise to each.
        let sharing =
            seen.iter().map(|own| 1.0 / own.row.neighbors.len().max(1) as f64).sum::<f64>()
                / sizes[0];
        let compared = ours.iter().zip(&theirs).take(3 + usize::from(tell_ends));
        let error = compared
            .zip([sharing, 1.0, 1.0, 1.0])
            .map(|((a, b), factor)| distance(a, b, sizes, factor * noise))
            .fold(0.0, f64::max);
        Self { trust: 1.0 / (1.0 + (error / patience.mix).powi(2)), scale: libm::exp2(shift) }
    }
}

/// One over the number of independent examples. A party that books many rooms counts as one.
fn noise(examples: &[Example]) -> f64 {
    let is_party =
        |a: &Example, b: &Example| a.start > a.at && (a.start, a.end) == (b.start, b.end);
    let parties = examples.chunk_by(is_party).map(|party| party.len().pow(2));
    parties.sum::<usize>() as f64 / examples.len().pow(2) as f64
}

/// Within 0.09 of the binary logarithm.
#[inline(always)]
fn octave(x: f64) -> f64 {
    x.to_bits() as i64 as f64 / (1u64 << 52) as f64
}

/// The mean octave of the weights, and their variance.
fn mean_octave(examples: &[Example]) -> (f64, f64) {
    let (n, octaves) = (examples.len() as f64, examples.iter().map(|own| octave(own.heaviest())));
    let mean = octaves.clone().sum::<f64>() / n;
    (mean, octaves.map(|octave| (octave - mean).powi(2)).sum::<f64>() / (n - 1.0))
}

/// Of the neighbours, the weights, the sizes and the lengths.
fn histograms(examples: &[Example], shift: f64) -> [[f64; BINS]; 4] {
    let mut all = [[0.0; BINS]; 4];
    for example in examples {
        let neighbors = example.row.neighbors;
        neighbors.iter().for_each(|&u| all[0][u as usize % BINS] += 1.0 / neighbors.len() as f64);
        let amounts = [example.heaviest(), example.size(0), example.end - example.start];
        for ((bins, amount), shift) in all[1..].iter_mut().zip(amounts).zip([shift, 0.0, 0.0]) {
            // Shared between two bins, so that a small change makes a small difference.
            let place = (octave(amount) + shift).max(0.0);
            bins[place as usize % BINS] += 1.0 - place.fract();
            bins[(place as usize + 1) % BINS] += place.fract();
        }
    }
    all
}

/// Le Cam's distance, from 0 to 1, less what chance explains in samples of these `sizes`.
fn distance(a: &[f64; BINS], b: &[f64; BINS], sizes: [f64; 2], noise: f64) -> f64 {
    let shares =
        a.iter().zip(b).map(|(a, b)| (a / sizes[0], b / sizes[1])).filter(|(p, q)| p + q > 0.0);
    let (sum, bins) =
        shares.fold((0.0, 0.0), |(sum, n), (p, q)| (sum + (p - q).powi(2) / (p + q), n + 1.0f64));
    sum / 2.0 - (bins + (8.0 * bins).sqrt()) * noise / 4.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Row;
    use crate::policy::adaptive::tuning::FOR_NOW;

    fn rides<'a>(neighbors: &'a [u32], weights: &'a [f64]) -> Vec<Example<'a>> {
        let row = |weight| Row { neighbors, weights: std::slice::from_ref(weight) };
        let ride = |row| Example { row, sizes: &[], at: 0.0, start: 0.0, end: 9.0, cancelled: 9.0 };
        weights.iter().cycle().take(300).map(row).map(ride).collect()
    }

    #[test]
    fn other_fares_are_rescaled_and_other_resources_are_distrusted() {
        let forecast = rides(&[0], &[8.0, 12.0, 20.0]);
        let halved = Verdict::of(&rides(&[0], &[4.0, 6.0, 10.0]), &forecast, true, &FOR_NOW);
        assert!(halved.trust > 0.9 && (halved.scale - 0.5).abs() < 0.03);
        assert!(
            Verdict::of(&rides(&[1], &[8.0, 12.0, 20.0]), &forecast, true, &FOR_NOW).trust < 0.01
        );
    }
}
