//! How far the order of the forecast's rows, its *clock*, says what comes next.

use std::ops::Range;

use super::counts::{Counts, Timing};
use super::mix::{Mix, Question};
use super::profile::Prior;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{CLOCK_PRIOR, MOST_CLOCK, SLOPE_CORRECTION, STEPS_PER_KIND};
use crate::support::error::Result;

/// How far the arrivals have left the forecast's whole mix in the direction in which its rows for
/// the same time leave it. The slope of that regression is the weight of the clock.
#[derive(Default)]
pub(super) struct Regression {
    agreement: f64,
    signal: f64,
    variance: f64,
    /// Pearson's statistic of the window against the whole, and its degrees of freedom.
    window: f64,
    freedom: f64,
}

impl Regression {
    /// For one bin: its arrivals, and those that were due by the whole mix and by the clock.
    #[inline]
    pub fn add_past(&mut self, seen: f64, even: f64, logged: f64) {
        let weight = (logged - even) / (even + 1.0);
        self.agreement += weight * (seen - even);
        self.signal += weight * (logged - even);
        self.variance += weight * weight * seen.max(even);
    }

    #[inline]
    pub fn add_ahead(&mut self, even: f64, logged: f64) {
        self.window += (logged - even).powi(2) / (even + 1.0);
        self.freedom += even / (even + 1.0);
    }

    /// What `other` knows of the past.
    fn add(&mut self, other: &Self) {
        self.agreement += other.agreement;
        self.signal += other.signal;
        self.variance += other.variance;
    }

    /// Until the arrivals tell, a clock with times counts as far as the window differs from the
    /// whole by more than `chance` explains. One without times has to earn all its weight.
    fn slope(&self, has_times: bool, chance: f64) -> f64 {
        let reliability = (1.0 - chance * self.freedom / self.window.max(1e-9)).max(0.0);
        let prior = if has_times { CLOCK_PRIOR } else { 1e-9 };
        let evidence = self.agreement - f64::from(!has_times) * self.variance.sqrt();
        let slope = (SLOPE_CORRECTION * evidence + prior * reliability * f64::from(has_times))
            / (self.signal + prior);
        slope.clamp(0.0, MOST_CLOCK)
    }
}

impl Mix {
    /// Finds the weight of the clock, and blends it into the shares that are due and ahead.
    pub(super) async fn follow_clock(
        &mut self,
        prior: &Prior,
        counts: &Counts,
        timing: &Timing,
        Question { rows, has_times, clock, burstiness, .. }: &mut Question,
        effort: &mut Effort,
    ) -> Result<()> {
        let (whole, n_rows) = (&prior.profile.shares, prior.forecast.log().len());
        let n = (counts.arrivals - counts.unforeseen) / *burstiness;
        let n_logged: f64 = timing.logged.iter().sum();
        let [per_logged, per_burst] = [n_logged, *burstiness].map(f64::recip);
        let past = |kind: usize| {
            if n_logged > 0.0 { timing.logged[kind] * per_logged } else { whole[kind].into() }
        };
        let mut by_kinds = Regression::default();
        for (kind, share) in whole.iter().map(|&share| f64::from(share)).enumerate() {
            by_kinds.add_past(counts.seen[kind] * per_burst, n * share, n * past(kind));
        }
        clock.add(&by_kinds);
        effort.spend(STEPS_PER_KIND * whole.len()).await?;
        // Weights that are wrong must not hide kinds that are on time.
        let earned = by_kinds.slope(false, 0.0);
        if !*has_times && earned.max(clock.slope(false, 0.0)) == 0.0 {
            return Ok(());
        }

        let ahead = kinds_of_rows(prior, timing, rows.clone(), effort).await?;
        let n_ahead: f64 = ahead.iter().sum();
        for (&share, &ahead) in whole.iter().zip(&ahead) {
            clock.add_ahead(n_ahead * f64::from(share), ahead);
        }
        let slope = clock.slope(*has_times, 1.0 - n_ahead / n_rows as f64).max(earned);
        let blend = |kind: usize, share: f64| {
            whole[kind] + (slope * (share - f64::from(whole[kind]))) as f32
        };
        self.due = (0..whole.len()).map(|kind| blend(kind, past(kind))).collect();
        self.uncorrected =
            (0..whole.len()).map(|kind| blend(kind, ahead[kind] / n_ahead.max(1.0))).collect();
        self.clock = slope;
        effort.spend(STEPS_PER_KIND * whole.len()).await
    }
}

/// How many of the forecast's `rows`, which begin now, are of each kind.
async fn kinds_of_rows(
    prior: &Prior,
    timing: &Timing,
    rows: Range<usize>,
    effort: &mut Effort,
) -> Result<Vec<f64>> {
    let (whole, n_rows) = (&prior.profile.shares, prior.forecast.log().len());
    if rows.end == n_rows {
        let left = |(&share, passed): (&f32, &f64)| {
            (f64::from(share) * n_rows as f64 - passed).round().max(0.0)
        };
        return Ok(whole.iter().zip(&timing.passed).map(left).collect());
    }
    let mut counts = vec![0.0; whole.len()];
    effort.each_index(rows.len(), |i| counts[prior.kind(rows.start + i)] += 1.0).await?;
    Ok(counts)
}
