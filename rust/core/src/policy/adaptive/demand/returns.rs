//! Units that come back. A match then costs only the demand that comes while its unit is away.

use crate::record::Record;
use crate::support::error::Result;

#[derive(Clone, Copy, Default)]
pub(crate) struct Returns {
    released: f64,
    /// The units in use, summed over the arrivals.
    exposure: f64,
}

impl Returns {
    #[inline(always)]
    pub fn observe(&mut self, in_use: u64) {
        // Signed integers convert to floats faster.
        self.exposure += in_use as i64 as f64;
    }

    /// Returns whether the releases have just doubled, which is news of the stay.
    #[inline]
    pub fn release(&mut self, units: u64) -> bool {
        let before = self.released as u64;
        self.released += units as f64;
        before.checked_ilog2() != (self.released as u64).checked_ilog2()
    }

    /// For how many arrivals a unit stays away, by Little's law. It is infinite until one is back.
    pub fn stay(self) -> f64 {
        if self.released > 0.0 { (self.exposure / self.released).max(1e-3) } else { f64::INFINITY }
    }

    pub fn save(&self, record: &mut Record) {
        record.put("returns", vec![self.released, self.exposure]);
    }

    pub fn stored(record: &Record) -> Result<Self> {
        let sums = record.optional("returns", |record, name| record.reals(name, 2))?;
        Ok(sums.map_or(Self::default(), |sums| Self { released: sums[0], exposure: sums[1] }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stay_is_what_littles_law_says() {
        let mut returns = Returns::default();
        (0..100).for_each(|_| returns.observe(30));
        assert_eq!(returns.stay(), f64::INFINITY);
        assert_eq!([32, 18].map(|units| returns.release(units)), [true, false]);
        assert_eq!(returns.stay(), 60.0);
    }
}
