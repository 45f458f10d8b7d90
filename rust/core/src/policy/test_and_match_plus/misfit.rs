//! Evidence against a forecast, which can come long before its L1 error can be estimated.
//!
//! It is sought in the types, and in *pools*: all types that have one forecast count. A pool is
//! frequent where its types are rare, and an error in its count is an error in theirs.
//!
//! If the forecast is exact and the order random, the arrivals are draws without replacement from
//! its counts. The alternative is that each real count has a variance of v times its forecast, for
//! some *dispersion* v. It draws from an urn that starts with the forecast's shares: for v above 1
//! Pólya's, of mass n/(v − 1), and otherwise one of n/(1 − v) balls that are not put back.
//!
//! The ratio of the two likelihoods is a nonnegative supermartingale that starts at 1, and so is
//! its mean over several v, and over types and pools. By Ville's inequality it ever reaches 1/δ
//! with chance at most δ.

use std::iter::successors;
use std::ops::RangeInclusive;

/// The dispersions double from this one up to n. None is 1, where the urn would be infinite.
const LEAST_DISPERSION: f64 = 0.1;
/// After k arrivals, a dispersion adds v·k/n of the variance of chance. To save time, one outside
/// this range counts as a ratio of 0, which only lowers the mean.
const TELLING: RangeInclusive<f64> = 1.0 / 32.0..=32.0;

/// Types, or pools, that are alike.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    /// The forecast count of each, which is 0 for the pool of all types outside the forecast.
    pub count: f64,
    /// How often each has come.
    pub arrivals: f64,
    pub how_many: f64,
}

/// Whether the first arrivals of `n` rule out an exact forecast. They are given by type and by pool.
/// `risk` is δ, the chance that this is ever said of an exact one.
pub(super) fn is_not_exact(types: &[Seen], pools: &[Seen], n: f64, risk: f64) -> bool {
    types.iter().chain(pools).any(|own| own.arrivals > own.count)
        || (likelihood_ratio(types, n) + likelihood_ratio(pools, n)) / 2.0 >= 1.0 / risk
}

/// The largest error in the share of a pool, among those that are clearly above `allowed`; or 0.
/// If none is above it, Chernoff's bound makes the result 0 but for a chance of `risk`.
pub(super) fn clear_error(pools: &[Seen], n: f64, allowed: f64, risk: f64) -> f64 {
    let k: f64 = pools.iter().map(|pool| pool.arrivals).sum();
    let needed = libm::log(2.0 * pools.len() as f64 / risk);
    let error = |pool: &Seen| {
        let (seen, expected) = (pool.arrivals / k, pool.count / n);
        let nearest_allowed = seen.clamp(expected - allowed, expected + allowed);
        (k * divergence(seen, nearest_allowed) >= needed).then(|| (seen - expected).abs())
    };
    pools.iter().filter_map(error).fold(0.0, f64::max)
}

/// The Kullback–Leibler divergence of two coins.
fn divergence(p: f64, q: f64) -> f64 {
    let term = |p: f64, q: f64| if p > 0.0 { p * libm::log(p / q) } else { 0.0 };
    term(p, q) + term(1.0 - p, 1.0 - q)
}

/// None has come more often than its count.
fn likelihood_ratio(seen: &[Seen], n: f64) -> f64 {
    let sum = |term: &dyn Fn(&Seen) -> f64| -> f64 {
        seen.iter().filter(|own| own.arrivals > 0.0).map(|own| own.how_many * term(own)).sum()
    };
    let k = sum(&|own| own.arrivals);
    let ln_likelihood = |mass: f64, ln_product: fn(f64, f64) -> f64| {
        sum(&|own| ln_product(own.count * (mass / n), own.arrivals)) - ln_product(mass, k)
    };
    let if_exact = ln_likelihood(n, ln_falling);
    let if_dispersed =
        |v: f64| ln_likelihood(n / (v - 1.0).abs(), if v > 1.0 { ln_rising } else { ln_falling });
    let dispersions = successors(Some(LEAST_DISPERSION), |v| Some(2.0 * v).filter(|&v| v <= n));
    let telling = dispersions.clone().filter(|v| TELLING.contains(&(v * k / n)));
    let ratios = telling.map(|v| libm::exp(if_dispersed(v) - if_exact));
    ratios.sum::<f64>() / dispersions.count() as f64
}

/// ln(x(x + 1)⋯(x + k − 1)).
fn ln_rising(x: f64, k: f64) -> f64 {
    if x < 1e6 {
        return libm::lgamma(x + k) - libm::lgamma(x);
    }
    // The two terms above would cancel. This is their difference by Stirling's formula.
    (x - 0.5) * libm::log1p(k / x) + k * (libm::log(x + k) - 1.0)
}

/// ln(x(x − 1)⋯(x − k + 1)).
fn ln_falling(x: f64, k: f64) -> f64 {
    ln_rising(x - k + 1.0, k)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choose(n: u64, k: u64) -> f64 {
        (0..k).map(|i| (n - i) as f64 / (i + 1) as f64).product()
    }

    #[test]
    fn each_ratio_has_mean_one_on_an_exact_forecast() {
        // Of the ten dispersions up to 100, all but the least are telling.
        let (first, second, k) = (30, 70, 25);
        let term = |x: u64| {
            let seen = [(first, x), (second, k - x)].map(|(count, x)| Seen {
                count: count as f64,
                arrivals: x as f64,
                how_many: 1.0,
            });
            let chance = choose(first, x) * choose(second, k - x) / choose(first + second, k);
            chance * likelihood_ratio(&seen, (first + second) as f64)
        };
        assert!(((0..=k).map(term).sum::<f64>() - 0.9).abs() < 1e-9);
    }

    #[test]
    fn an_allowed_error_is_seldom_taken_for_a_clear_one() {
        // A pool that is forecast to have 30 of 100 arrivals has 35, or has 65.
        let chance_if = |real: u64| -> f64 {
            let is_clear = |&x: &u64| {
                let pools = [(30.0, x), (70.0, 30 - x)].map(|(count, x)| Seen {
                    count,
                    arrivals: x as f64,
                    how_many: 1.0,
                });
                clear_error(&pools, 100.0, 0.05, 0.1) > 0.0
            };
            let chance = |x| choose(real, x) * choose(100 - real, 30 - x) / choose(100, 30);
            (0..=30).filter(is_clear).map(chance).sum()
        };
        assert!(chance_if(35) < 0.1 && chance_if(65) > 0.5);
    }

    #[test]
    fn rising_products_keep_their_digits_at_any_size() {
        for x in [0.01, 3.0, 9e5, 2e6, 1e15] {
            let sum: f64 = (0..50).map(|i| libm::log(x + f64::from(i))).sum();
            assert!((ln_rising(x, 50.0) - sum).abs() < 1e-6, "{x}");
        }
    }
}
