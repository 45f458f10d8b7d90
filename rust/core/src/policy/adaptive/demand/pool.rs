//! Pools counts to learn how far they stray from what was expected of them.

use crate::policy::adaptive::tuning::{BOLDNESS, MAGNITUDES};

/// Observed counts beside their expectations.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pool {
    excess: f64,
    squares: f64,
}

impl Pool {
    /// `len` counts, each expected to be the mean of all.
    pub fn of_equals(len: f64, sum: f64, sum_of_squares: f64) -> Self {
        let squares = sum * sum / len.max(1.0);
        Self { excess: sum_of_squares - squares - sum, squares }
    }

    /// Adds a count, so many `times`.
    #[inline]
    pub fn add(&mut self, observed: f64, expected: f64, times: f64) {
        self.excess += times * ((observed - expected) * (observed - expected) - observed);
        self.squares += times * expected * expected;
    }

    /// Adds the counts of one type in two periods, each beside its expectation. Only what the
    /// periods have in common counts as dispersion, so a burst does not.
    #[inline]
    pub fn add_periods(&mut self, first: (f64, f64), second: (f64, f64), times: f64) {
        self.excess += times * (first.0 - first.1) * (second.0 - second.1);
        self.squares += times * first.1 * second.1;
    }

    /// The variance of the true rates, relative to the expected ones: 0 for Poisson counts, and
    /// negative for counts that are fixed in advance. Scant evidence is shrunk towards `prior`.
    pub fn dispersion(&self, prior: f64) -> f64 {
        (self.excess + 2.0 * prior) / (self.squares + 2.0)
    }

    /// The part of the dispersion that lies above its own noise.
    fn clear_dispersion(&self) -> f64 {
        (self.excess - (2.0 * self.squares).sqrt()).max(0.0) / self.squares.max(1e-9)
    }

    /// A dispersion that the true one is unlikely to exceed.
    pub fn dispersion_bound(&self) -> f64 {
        (self.excess + 2.0 * (self.squares + 1.0).sqrt()) / self.squares.max(1e-9)
    }
}

/// For each pair of an observed and an expected count, the best linear estimate of the factor by
/// which the true rate exceeds the expected one, as far as the pairs clearly differ.
pub(crate) fn corrections<const N: usize>(counts: [(f64, f64); N], weight: f64) -> [f64; N] {
    let mut pool = Pool::default();
    counts.iter().for_each(|&(observed, expected)| pool.add(observed, expected, 1.0));
    let dispersion = weight * BOLDNESS * pool.clear_dispersion();
    counts.map(|(observed, expected)| (1.0 + dispersion * observed) / (1.0 + dispersion * expected))
}

/// The number of binary digits of `value`, below [`MAGNITUDES`].
#[inline]
pub(crate) fn magnitude(value: u64) -> usize {
    ((u64::BITS - value.leading_zeros()) as usize).min(MAGNITUDES - 1)
}
