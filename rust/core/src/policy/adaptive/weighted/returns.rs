//! Units that come back. A match then costs only the demand that comes while its unit is away.

use crate::record::Record;
use crate::support::error::Result;

#[derive(Clone, Default)]
pub(super) struct Returns {
    released: f64,
    /// The units in use, summed over the arrivals.
    exposure: f64,
}

/// The demand and the supply that a price has to balance.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub arrivals: f64,
    /// The chance that a unit in use comes back in time.
    pub comeback: f64,
}

impl Window {
    /// A unit in use counts for a little less than a free one, the more so where there are few.
    #[inline]
    pub fn supply(self, free: u64, capacity: impl FnOnce() -> u64) -> f64 {
        if self.comeback == 0.0 {
            return free as f64;
        }
        let capacity = capacity();
        let discount = 1.0 - 0.5 / (capacity.max(1) as f64).sqrt();
        free as f64 + capacity.saturating_sub(free) as f64 * self.comeback * discount
    }
}

impl Returns {
    pub fn observe(&mut self, in_use: u64) {
        self.exposure += in_use as f64;
    }

    pub fn release(&mut self, units: u64) {
        self.released += units as f64;
    }

    /// By Little's law, a unit stays away for the exposure over the releases.
    pub fn window(&self, left: u64) -> Window {
        if self.released == 0.0 {
            return Window { arrivals: left as f64, comeback: 0.0 };
        }
        let stay = (self.exposure / self.released).max(1e-3);
        let comeback = -libm::expm1(-(left as f64) / stay);
        Window { arrivals: stay * comeback, comeback }
    }

    pub fn save(&self, record: &mut Record) {
        record.put("returns", vec![self.released, self.exposure]);
    }

    pub fn stored(record: &Record) -> Result<Self> {
        let sums = record.reals("returns", 2)?;
        Ok(Self { released: sums[0], exposure: sums[1] })
    }
}
