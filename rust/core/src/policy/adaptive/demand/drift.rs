//! How far the mix of types has moved in ways that were not foreseen.
//!
//! In a steady stream, each arrival of a bin falls into the window with a known chance, whatever
//! the bin's rate. Drift shows as pairs of arrivals that fall on the same side too often.

use super::history::Past;
use crate::policy::adaptive::tuning::{DRIFT_NOISE, TOLERATED_DRIFT};

/// Evidence from one window.
#[derive(Clone, Copy, Default)]
pub(crate) struct Drift {
    excess: f64,
    /// Of `excess`, in a steady stream.
    variance: f64,
    arrivals: f64,
}

impl Drift {
    /// Adds a bin whose arrivals were each to fall into the window with this `chance`. `blur` is
    /// the relative variance of the bin's forecast, and `window` the window's share of the past.
    #[inline(always)]
    pub(super) fn add(&mut self, seen: Past, chance: f64, blur: f64, window: f64) {
        self.arrivals += seen.recent;
        let count = seen.total();
        if count < 2.0 {
            return;
        }
        let (surplus, spread) = (seen.recent - count * chance, chance * (1.0 - chance));
        // The square of the surplus, without the terms that pair an arrival with itself.
        let pairs = surplus * surplus - (1.0 - 2.0 * chance) * surplus - count * spread;
        let by_blur = count * (count - 1.0) * spread * blur;
        let weight = 1.0 / (count * window);
        let deviation = weight * (count * spread + by_blur);
        self.excess += weight * (pairs - by_blur);
        self.variance += 2.0 * deviation * deviation;
    }

    pub(super) fn steadiness(self) -> f64 {
        let clear = (self.excess - DRIFT_NOISE * self.variance.sqrt()).max(0.0);
        TOLERATED_DRIFT / (TOLERATED_DRIFT + clear / self.arrivals.max(1.0))
    }
}
