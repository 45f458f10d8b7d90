//! How much one day differs from another, as far as a forecast shows that. A pool of logs shows it
//! directly. One log shows only how its own stretches differ.

use crate::forecast::Timeline;
use crate::instance::Instance;
use crate::policy::adaptive::tuning::{
    FEW, ODD_DAY_CHANCE, ODD_DAY_VARIANCE, STRETCHES, SURVEY, USUAL_VOLUME_VARIANCE,
};
use crate::policy::parts::examples::spaced;

#[derive(Clone, Copy)]
pub(crate) struct Variation {
    /// The relative variance of an ordinary day's volume around the forecast's.
    pub volume: f64,
    /// The variance of a count of arrivals, over that of independent ones.
    pub burstiness: f64,
}

impl Default for Variation {
    fn default() -> Self {
        Self { volume: USUAL_VOLUME_VARIANCE, burstiness: 1.0 }
    }
}

impl Variation {
    pub fn of(timeline: Option<&Timeline>, forecast: &Instance) -> Self {
        let Some(log) = timeline else { return Self::default() };
        let Some(pool) = forecast.pool() else {
            return Self { burstiness: burstiness_of_one_log(log), ..Self::default() };
        };
        let (n_logs, n_rows) = (pool.n_logs as usize, pool.log_of.len());
        let n_stretches = (n_rows / n_logs / FEW as usize).clamp(1, STRETCHES);
        let mut counts = vec![vec![0.0; n_stretches]; n_logs];
        for (row, &log) in pool.log_of.iter().enumerate() {
            counts[log as usize][row * n_stretches / n_rows] += 1.0;
        }
        let (mean, freedom) = (n_rows as f64 / n_logs as f64, n_logs as f64 - 1.0);
        let (mut between_days, mut within_days) = (0.0, 0.0);
        for stretches in &counts {
            let total: f64 = stretches.iter().sum();
            let even = (total / n_stretches as f64).max(1.0);
            between_days += (total / mean - 1.0).powi(2);
            within_days += stretches.iter().map(|count| (count - even).powi(2) / even).sum::<f64>();
        }
        let burstiness =
            ((within_days + 1.0) / (freedom * (n_stretches - 1) as f64 + 1.0)).max(1.0);
        // The usual figure counts as one more log.
        let beyond_chance = (between_days - freedom * burstiness / mean).max(0.0);
        Self { volume: (beyond_chance + USUAL_VOLUME_VARIANCE) / (freedom + 1.0), burstiness }
    }
}

/// From pairs of neighbouring stretches with equally many rows. If requests come independently, the
/// first one's share of the pair's time has a beta law, whose spread is known. The median is taken,
/// since the few pairs at the edge of a rush are no sign of bursts.
fn burstiness_of_one_log(log: &Timeline) -> f64 {
    const MEDIAN_OF_A_SQUARED_NORMAL: f64 = 0.455;
    let stretch = FEW as usize / 2;
    let skew = |first| {
        let [a, b, c] = [0, 1, 2].map(|k| log.time(first + k * stretch));
        if c > a { ((a + c - 2.0 * b) / (c - a)).powi(2) } else { 1.0 }
    };
    let firsts = spaced(0..log.types().len().saturating_sub(2 * stretch), SURVEY, 0.0);
    let mut skews = Vec::from_iter(firsts.map(skew));
    skews.sort_unstable_by(f64::total_cmp);
    let median = skews.get(skews.len() / 2).map_or(0.0, |median| (FEW + 1.0) * median);
    // Less two standard errors. In a short log, most pairs may lie at the edge of a rush.
    let n_pairs = log.types().len() as f64 / FEW;
    let margin = 1.0 + 3.0 / n_pairs.sqrt() + FEW / n_pairs;
    (median / MEDIAN_OF_A_SQUARED_NORMAL / margin).max(1.0)
}

/// The posterior mean of a gap that is measured with this `variance`. Mostly
/// the true gap has the variance `usual`, but now and then it is large.
pub(super) fn shrunk(gap: f64, variance: f64, usual: f64) -> f64 {
    let guess = |chance: f64, spread: f64| {
        let whole = spread + variance + 1e-9;
        (libm::log(chance) - (gap * gap / whole + libm::log(whole)) / 2.0, spread / whole)
    };
    let (small, large) =
        (guess(1.0 - ODD_DAY_CHANCE, usual), guess(ODD_DAY_CHANCE, ODD_DAY_VARIANCE));
    let is_large = 1.0 / (1.0 + libm::exp(small.0 - large.0));
    gap * (small.1 + is_large * (large.1 - small.1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_within_its_noise_is_shrunk_and_a_clear_one_is_kept() {
        assert!(shrunk(0.1, 0.01, 1e-4).abs() < 0.02);
        assert!((shrunk(0.7, 0.01, 1e-4) - 0.7).abs() < 0.03);
    }
}
