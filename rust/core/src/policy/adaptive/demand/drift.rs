//! How far the mix of types has moved in ways that were not foreseen.
//!
//! In a steady stream, each arrival of a bin falls into the window with a known chance, whatever
//! the bin's rate. Drift shows as pairs of arrivals that fall on the same side too often.

use super::history::Past;
use crate::record::Record;
use crate::support::error::Result;

/// The standard deviations that are put down to chance.
const NOISE: f64 = 3.0;
/// The relative variance of the rates at which a stream counts as half steady.
const TOLERANCE: f64 = 0.05;
/// The weight that evidence keeps with each later window.
const MEMORY: f64 = 0.8;

/// Evidence from one window, or from several.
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

    pub(super) fn after(self, earlier: Self) -> Self {
        Self {
            excess: self.excess + MEMORY * earlier.excess,
            variance: self.variance + MEMORY * MEMORY * earlier.variance,
            arrivals: self.arrivals + MEMORY * earlier.arrivals,
        }
    }

    pub(super) fn steadiness(self) -> f64 {
        let clear = (self.excess - NOISE * self.variance.sqrt()).max(0.0);
        TOLERANCE / (TOLERANCE + clear / self.arrivals.max(1.0))
    }

    pub(super) fn save(&self, record: &mut Record) {
        record.put("drift.excess", self.excess);
        record.put("drift.variance", self.variance);
        record.put("drift.arrivals", self.arrivals);
    }

    pub(super) fn stored(record: &Record) -> Result<Self> {
        let read = |name| record.real(name);
        let (excess, variance) = (read("drift.excess")?, read("drift.variance")?);
        Ok(Self { excess, variance, arrivals: read("drift.arrivals")? })
    }
}
