//! The binomial law, as far as the two bounds need it.

#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    pub mean: f64,
    pub variance: f64,
}

/// Values with their chances.
pub(super) struct Law(Vec<(f64, f64)>);

impl Law {
    /// Of Binomial(`n`, `q`), less the values whose chance is lost in rounding.
    pub fn exact(n: u64, q: f64) -> Self {
        const NEGLIGIBLE: f64 = 1e-18;
        let (n, odds) = (n as f64, q / (1.0 - q));
        // Ratios from the mode outwards stay accurate where factorials would not.
        let mode = (((n + 1.0) * q).floor(), 1.0);
        let up = |&(x, w): &(f64, f64)| Some((x + 1.0, w * odds * (n - x) / (x + 1.0)));
        let down = |&(x, w): &(f64, f64)| Some((x - 1.0, w / odds * x / (n - x + 1.0)));
        let counts = |&(_, weight): &(f64, f64)| weight > NEGLIGIBLE;
        let above = std::iter::successors(Some(mode), up).take_while(counts);
        Self::of(above.chain(std::iter::successors(down(&mode), down).take_while(counts)).collect())
    }

    /// A few dozen values that stand for it, however large `n` is.
    pub fn rough(n: u64, q: f64) -> Self {
        let mean = n as f64 * q;
        if mean <= 32.0 {
            return Self::exact(n, q);
        }
        let (deviation, zs) = ((mean * (1.0 - q)).sqrt(), (-16..=16).map(|i| f64::from(i) / 4.0));
        Self::of(zs.map(|z| (mean + z * deviation, libm::exp(-z * z / 2.0))).collect())
    }

    fn of(mut weighted: Vec<(f64, f64)>) -> Self {
        let total: f64 = weighted.iter().map(|&(_, weight)| weight).sum();
        weighted.iter_mut().for_each(|(_, weight)| *weight /= total);
        Self(weighted)
    }

    pub fn mean(&self, of: impl Fn(f64) -> f64) -> f64 {
        self.0.iter().map(|&(x, chance)| chance * of(x)).sum()
    }

    pub fn moments(&self, of: impl Fn(f64) -> f64) -> Moments {
        let mean = self.mean(&of);
        Moments { mean, variance: self.mean(|x| (of(x) - mean).powi(2)) }
    }
}

/// Each chance of Binomial(`n`, `q`) by Pascal's rule, as an independent answer for tests.
#[cfg(test)]
pub(super) fn by_pascal(n: u64, q: f64) -> Vec<f64> {
    (0..n).fold(vec![1.0], |row, _| {
        let (stays, rises) = (row.iter().chain([&0.0]), [&0.0].into_iter().chain(&row));
        stays.zip(rises).map(|(stays, rises)| (1.0 - q) * stays + q * rises).collect()
    })
}
