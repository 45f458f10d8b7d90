//! Pools counts to learn how far they stray from what was expected of them.

/// Observed counts beside their expectations.
#[derive(Clone, Copy, Default)]
pub(super) struct Pool {
    excess: f64,
    squares: f64,
}

impl Pool {
    #[inline]
    pub fn add(&mut self, observed: f64, expected: f64) {
        self.excess += (observed - expected) * (observed - expected) - observed;
        self.squares += expected * expected;
    }

    /// The variance of the true rates, relative to the expected ones: 0 for Poisson counts, and
    /// negative for counts that are fixed in advance. Scant evidence is shrunk towards `prior`.
    pub fn dispersion(&self, prior: f64) -> f64 {
        (self.excess + 2.0 * prior) / (self.squares + 2.0)
    }

    /// The part of the dispersion that lies above its own noise.
    pub fn clear_dispersion(&self) -> f64 {
        (self.excess - super::tune("SIG", 1.0) * (2.0 * self.squares).sqrt()).max(0.0)
            / self.squares.max(1e-9)
    }
}

/// The best linear estimate of the factor by which a true rate exceeds the expected one.
#[inline]
pub(super) fn correction(observed: f64, expected: f64, dispersion: f64) -> f64 {
    (1.0 + dispersion * observed).max(0.0) / (1.0 + dispersion * expected).max(1e-9)
}

/// The number of binary digits of `value`, up to `limit - 1`.
#[inline]
pub(super) fn magnitude(value: u64, limit: usize) -> usize {
    (value.checked_ilog2().map_or(0, |log| log + 1) as usize).min(limit - 1)
}
