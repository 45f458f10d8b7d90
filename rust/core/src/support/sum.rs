//! A running sum whose error does not grow with the number of terms (Neumaier).

#[derive(Clone, Copy, Default)]
pub struct Sum {
    pub(crate) rounded: f64,
    /// What rounding has dropped so far.
    pub(crate) lost: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let is_larger = term.abs() > self.rounded.abs();
        let (large, small) = if is_larger { (term, self.rounded) } else { (self.rounded, term) };
        self.rounded = large + small;
        self.lost += (large - self.rounded) + small;
    }

    pub fn total(self) -> f64 {
        self.rounded + self.lost
    }
}
