//! A sequential test of whether L1 is below τ. `docs/finite-test.md` derives it.
//!
//! Half of L1 is the share of unpredicted arrivals: those of a type outside the forecast, plus
//! the excess d₊ = (c* − ĉ)₊ of each type in it. A prefix cannot estimate d₊ for a rare type, but
//! it can estimate, without bias, the parabola (d + a)(d + a − 1)/(2(2a − 1)) that lies above d₊
//! at every integer. Quantities here are shares of the horizon, so halves of an L1 distance.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::misfit::{self, Seen};
use super::paper;
use crate::forecast::Forecast;
use crate::policy::certify_and_match::BETA;
use crate::policy::parts::tally::Tally;
use crate::record::Record;
use crate::support::error::Result;

/// The test looks after 16, 20, 24, 28, 32, 40, … arrivals: four times per doubling.
const FIRST_LOOK: u64 = 16;
/// From the horizon over this on, a late verdict costs more, and it looks twice as often.
const LATE: u64 = 32;
/// The values of a/ĉ tried, in units of τ. Each parabola is tight where |d| is about a.
const SLOPES: [f64; 3] = [0.25, 0.5, 1.0];
/// Standard deviations needed to reject a forecast that may still be exact.
const Z_UNCONTRADICTED: f64 = 5.0;
/// Waiting is *dear* once the estimated unpredicted arrivals so far, beyond those that the threshold
/// allows, come to this share of the plan's matches. `Z_DEAR` deviations then suffice to reject.
const DEAR_SHARE: f64 = 0.01;
const Z_DEAR: f64 = 1.0;
/// Arrivals, in units of 1/τ², that an estimate below the threshold gets to become safe.
const PATIENCE: f64 = 256.0;

/// An L1 estimate, and the threshold that it was held against.
pub(super) struct Finding {
    pub estimate: f64,
    pub threshold: f64,
}

#[derive(Clone)]
pub(super) struct BoundTest {
    forecast: Arc<Forecast>,
    tau: f64,
    epsilon: f64,
    /// The τ of the usual β. A smaller τ takes long to test, so the halves of this one that are above
    /// it are tested too, for a rejection alone.
    coarsest: f64,
    /// Whether only an exact forecast is worth following.
    must_be_exact: bool,
    z_early: f64,
    z_last: f64,
    z_reject: f64,
    /// The chance that belongs to `z_reject`.
    rejection_risk: f64,
    /// The chance that an exact forecast is ever held to be contradicted.
    misfit_risk: f64,
    /// n̂.
    planned: f64,
    /// From here on, a verdict is forced as soon as the estimate is sharp enough.
    deadline: u64,
    tally: Tally,
}

/// One upper bound on the unpredicted share, as estimated from the prefix.
struct Bound {
    estimate: f64,
    /// Standard deviation if the forecast is exact.
    noise_if_exact: f64,
    /// Standard deviation if L1 = τ, with the error where it is hardest to see.
    noise_if_bad: f64,
    /// Standard deviation by the jackknife.
    noise_observed: f64,
}

impl BoundTest {
    pub fn new(
        forecast: &Arc<Forecast>,
        tau: f64,
        epsilon: f64,
        delta: f64,
        must_be_exact: bool,
    ) -> Result<Self> {
        // Computed now so that a look cannot be interrupted.
        forecast.count_classes()?;
        Ok(Self {
            forecast: forecast.clone(),
            tau,
            epsilon,
            coarsest: paper::threshold(forecast.planned_share()?, BETA),
            must_be_exact,
            z_early: upper_quantile(delta / 10.0),
            z_last: upper_quantile(delta / 2.0),
            z_reject: upper_quantile(delta / 4.0),
            rejection_risk: delta / 4.0,
            misfit_risk: delta / 10.0,
            planned: forecast.plan()?.size() as f64,
            deadline: (10.0 * (forecast.total() as f64).sqrt()).max(64.0 / (tau * tau)) as u64,
            tally: Tally::default(),
        })
    }

    /// Counts an arrival, and returns a finding once there is a verdict.
    pub fn observe(&mut self, forecast_type: Option<u32>) -> Result<Option<Finding>> {
        let counts = self.forecast.counts()?;
        self.tally.add(forecast_type.filter(|&t| counts[t as usize] > 0));
        let k = self.tally.arrivals;
        let log_looks = if k >= self.forecast.total() / LATE { 3 } else { 2 };
        let scheduled = k >= FIRST_LOOK && k.ilog2() - k.trailing_zeros() <= log_looks;
        if scheduled || k == self.deadline || k >= self.forecast.total() {
            self.look()
        } else {
            Ok(None)
        }
    }

    fn look(&self) -> Result<Option<Finding>> {
        let (bad, threshold) = (self.tau / 2.0, (self.tau - self.epsilon) / 2.0);
        let finding = |estimate: f64, threshold: f64| {
            let estimate = (2.0 * estimate).clamp(0.0, 2.0);
            Ok(Some(Finding { estimate, threshold: 2.0 * threshold }))
        };
        let mut prefix = Prefix::of(self)?;
        if self.tally.arrivals >= self.forecast.total() {
            return finding(prefix.bound(None).estimate, threshold);
        }
        let bounds = prefix.bounds();
        let sharp =
            bounds[0].noise_if_exact <= self.tau / 16.0 && bounds[0].noise_if_bad <= self.tau / 8.0;
        let is_last = self.tally.arrivals >= self.deadline && sharp;

        // Accept if some bound is below the threshold, and safely below τ.
        let z = if is_last { self.z_last } else { self.z_early };
        let allowed = |bound: &Bound| threshold.min(bad - z * bound.noise_if_bad);
        let margin = |bound: &&Bound| allowed(bound) - bound.estimate.max(0.0);
        let best =
            bounds.iter().max_by(|a, b| margin(a).total_cmp(&margin(b))).expect("four bounds");
        if margin(&best) >= 0.0 {
            return finding(best.estimate, allowed(best));
        }

        if self.is_too_high(&prefix, &bounds, self.epsilon) {
            return finding(lowest(&bounds), threshold);
        }
        if prefix.is_contradicted {
            let good = bad - self.epsilon;
            let error = misfit::clear_error(&prefix.pools, prefix.n, good, self.rejection_risk);
            if error > threshold {
                return finding(error, threshold);
            }
            if self.must_be_exact {
                return finding(lowest(&bounds).max(1.0 / prefix.k), 0.0);
            }
        }
        let is_promising =
            lowest(&bounds) <= threshold && prefix.k * self.tau * self.tau < PATIENCE;
        if is_last && prefix.is_contradicted && !is_promising {
            return finding(best.estimate, allowed(best));
        }
        prefix.tau = self.coarsest;
        while prefix.tau > self.tau {
            let (bounds, epsilon) = (prefix.bounds(), prefix.tau / 4.0);
            if self.is_too_high(&prefix, &bounds, epsilon) {
                return finding(lowest(&bounds), (prefix.tau - epsilon) / 2.0);
            }
            prefix.tau /= 2.0;
        }
        Ok(None)
    }

    /// Whether every bound is above the threshold, and safely above τ − 2ε.
    fn is_too_high(&self, prefix: &Prefix, bounds: &[Bound], epsilon: f64) -> bool {
        let (threshold, good) = ((prefix.tau - epsilon) / 2.0, prefix.tau / 2.0 - epsilon);
        let is_dear = prefix.k * (lowest(bounds) - threshold) > DEAR_SHARE * self.planned;
        let z = match (prefix.is_contradicted, is_dear) {
            (false, _) => Z_UNCONTRADICTED,
            (true, false) => self.z_reject,
            (true, true) => Z_DEAR.min(self.z_reject),
        };
        let least_noise = (good * (1.0 - good) / prefix.k).sqrt();
        bounds.iter().all(|bound| {
            let noise = bound.noise_observed.max(bound.noise_if_exact).max(least_noise);
            bound.estimate > threshold.max(good + z * noise)
        })
    }

    pub fn save(&self, record: &mut Record) {
        self.tally.save(record);
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        self.tally = Tally::read(record, self.forecast.types().len())?;
        Ok(())
    }
}

fn lowest(bounds: &[Bound]) -> f64 {
    bounds.iter().map(|bound| bound.estimate).fold(1.0, f64::min)
}

/// The first k of n arrivals, summarised.
struct Prefix<'a> {
    n: f64,
    k: f64,
    tau: f64,
    /// Each forecast count ĉ, with the number of types that have it.
    classes: &'a [(u64, u64)],
    /// For each (ĉ, arrivals) with arrivals above 0, the number of such types.
    seen: BTreeMap<(u64, u64), f64>,
    /// Arrivals of types outside the forecast.
    outside: f64,
    /// The types of each class together, and then those outside the forecast.
    pools: Vec<Seen>,
    /// Whether the arrivals rule out an exact forecast, for certain or nearly so.
    is_contradicted: bool,
}

impl<'a> Prefix<'a> {
    fn of(test: &'a BoundTest) -> Result<Self> {
        let counts = test.forecast.counts()?;
        let mut seen = BTreeMap::new();
        for (&t, &arrivals) in &test.tally.seen {
            *seen.entry((counts[t as usize], arrivals)).or_default() += 1.0;
        }
        let n = test.forecast.total() as f64;
        let outside = (test.tally.arrivals - test.tally.seen.values().sum::<u64>()) as f64;
        let alike = |(&(count, x), &how_many): (&(u64, u64), &f64)| Seen {
            count: count as f64,
            arrivals: x as f64,
            how_many,
        };
        let pool = |&(count, n_types): &(u64, u64)| {
            let own = seen.range((count, 0)..=(count, u64::MAX)).map(alike);
            let arrivals = own.map(|own| own.how_many * own.arrivals).sum();
            Seen { count: (count * n_types) as f64, arrivals, how_many: 1.0 }
        };
        let classes = test.forecast.count_classes()?;
        let mut pools: Vec<Seen> = classes.iter().map(pool).collect();
        pools.push(Seen { count: 0.0, arrivals: outside, how_many: 1.0 });
        let types: Vec<Seen> = seen.iter().map(alike).collect();
        Ok(Self {
            n,
            k: test.tally.arrivals as f64,
            tau: test.tau,
            classes,
            is_contradicted: misfit::is_not_exact(&types, &pools, n, test.misfit_risk),
            pools,
            seen,
            outside,
        })
    }

    /// The parabola's a for a type, or `None` if the plug-in term serves it: that term's bias,
    /// 0.4/√μ of the count with μ arrivals expected, is then below τ/8.
    fn offset(&self, count: f64, slope: Option<f64>) -> Option<f64> {
        let is_frequent = (count * self.k / self.n).sqrt() >= 3.2 / self.tau;
        slope.filter(|_| !is_frequent).map(|slope| (slope * self.tau * count).floor() + 1.0)
    }

    /// An estimate, not too low on average, of d₊ for a type that has come `x` times.
    fn excess(&self, count: f64, x: f64, slope: Option<f64>) -> f64 {
        let share = self.k / self.n;
        let plug_in = (x / share - count).max(0.0);
        let Some(a) = self.offset(count, slope) else { return plug_in };
        if (x - share * count).abs() > 4.0 * (share * (count + a)).sqrt() + share * a + 2.0 {
            // Clearly far from its forecast, where the parabola is needlessly high.
            return plug_in;
        }
        let pairs = x * (x - 1.0) / share * (self.n - 1.0) / (self.k - 1.0);
        let b = count - a;
        (pairs - 2.0 * b * x / share + b * (b + 1.0)) / (4.0 * a - 2.0)
    }

    /// The parabolas, and then the plug-in estimate.
    fn bounds(&self) -> [Bound; 4] {
        [0, 1, 2, 3].map(|i| self.bound(SLOPES.get(i).copied()))
    }

    fn bound(&self, slope: Option<f64>) -> Bound {
        let share = self.k / self.n;
        let mut sum = self.outside / share;
        // A pair of arrivals of one type adds 1/((2a − 1)·share²), and pairs are nearly Poisson.
        let (mut pair_variance, mut heaviest_pair) = (0.0, 0.0f64);
        for &(count, types) in self.classes {
            let (count, types) = (count as f64, types as f64);
            sum += types * self.excess(count, 0.0, slope);
            if let Some(a) = self.offset(count, slope) {
                let weight = 1.0 / (2.0 * a - 1.0);
                pair_variance += types * count * (count - 1.0) / 2.0 * weight * weight;
                heaviest_pair = heaviest_pair.max(weight);
            }
        }
        // The jackknife: how much the sum falls without each arrival.
        let (mut falls, mut squared_falls) = (self.outside / share, self.outside / (share * share));
        for (&(count, x), &types) in &self.seen {
            let (count, x) = (count as f64, x as f64);
            let excess = self.excess(count, x, slope);
            sum += types * (excess - self.excess(count, 0.0, slope));
            let fall = excess - self.excess(count, x - 1.0, slope);
            falls += types * x * fall;
            squared_falls += types * x * fall * fall;
        }
        let deviation = |variance: f64| (variance.max(0.0) * (1.0 - share)).sqrt();
        let pairs_if_bad = pair_variance + self.tau / 2.0 * self.n * heaviest_pair;
        Bound {
            estimate: sum / self.n,
            noise_if_exact: deviation(pair_variance) / self.k,
            noise_if_bad: deviation(pairs_if_bad + self.k / 4.0) / self.k,
            noise_observed: deviation(squared_falls - falls * falls / self.k) / self.n,
        }
    }
}

/// The z that a standard normal variate exceeds with probability `tail`.
fn upper_quantile(tail: f64) -> f64 {
    let (mut low, mut high) = (0.0, 40.0);
    for _ in 0..50 {
        let middle = (low + high) / 2.0;
        if libm::erfc(middle / std::f64::consts::SQRT_2) / 2.0 > tail {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choose(n: u64, k: u64) -> f64 {
        (0..k).map(|i| n.saturating_sub(i) as f64 / (i + 1) as f64).product()
    }

    #[test]
    fn the_expected_term_bounds_the_excess() {
        let (n, k) = (400, 60);
        let (classes, seen) = (&[], BTreeMap::new());
        let prefix = Prefix {
            n: n as f64,
            k: k as f64,
            tau: 0.358,
            classes,
            seen,
            outside: 0.0,
            pools: Vec::new(),
            is_contradicted: false,
        };
        for (predicted, actual) in (1..40).flat_map(|c| (0..120).map(move |a| (c, a))) {
            for slope in SLOPES.map(Some).into_iter().chain([None]) {
                let chance = |x| choose(actual, x) * choose(n - actual, k - x) / choose(n, k);
                let term = |x| chance(x) * prefix.excess(predicted as f64, x as f64, slope);
                let mean: f64 = (0..=k).map(term).sum();
                // Switching to the plug-in term in the far tails costs under 1% of the count.
                let excess = actual.saturating_sub(predicted) as f64;
                assert!(mean >= excess - 0.01 * predicted as f64, "{predicted} {actual}: {mean}");
            }
        }
    }

    #[test]
    fn quantiles_match_the_tables() {
        assert!((upper_quantile(0.025) - 1.959_964).abs() < 1e-6);
    }
}
