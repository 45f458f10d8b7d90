//! A running sum whose error does not grow with the number of terms (Knuth's two-sum).

#[derive(Clone, Copy, Default)]
pub struct Sum {
    pub(crate) rounded: f64,
    /// What rounding has dropped so far.
    pub(crate) lost: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let sum = self.rounded + term;
        let kept = sum - self.rounded;
        self.lost += (self.rounded - (sum - kept)) + (term - kept);
        self.rounded = sum;
    }

    #[inline]
    pub fn total(self) -> f64 {
        self.rounded + self.lost
    }
}
