//! Scores of how often a type comes in the prefix.
//!
//! Let the plan hold m units for a type that really comes c times, and X be Binomial(c, q).
//! Invariant: a score φ is positive, and the mean of φ(X) is at most exp(−λ·max(m − c, 0)).

/// A curved score is used only if it stays this far above 0.
const LEAST_SCORE: f64 = 0.25;

#[derive(Clone, Copy)]
pub(super) enum Score {
    /// φ(x) = min(1, ρˣ·exp(−λm)), for frequent types.
    Plain { ln_rho: f64, lambda_m: f64 },
    /// φ(x) = 1 − A·g(x), which counts collisions, for rare types.
    Curved { curve: Curve, amplitude: f64 },
}

impl Score {
    pub fn plain(planned: u64, lambda: f64, q: f64) -> Self {
        let ln_rho = libm::log1p(libm::expm1(lambda) / q);
        Self::Plain { ln_rho, lambda_m: lambda * planned as f64 }
    }

    /// `None` if it would come too near to 0. It takes time in proportion to `planned`.
    pub fn curved(planned: u64, lambda: f64, curve: Curve) -> Option<Self> {
        let (step, mut amplitude) = (-libm::expm1(-lambda), 0.0f64);
        // 1 − exp(−λ(m − c)) and rᶜ, as c falls.
        let (mut needed, mut power) = (0.0, libm::pow(curve.r, planned as f64));
        for c in (0..planned).rev().map(|c| c as f64) {
            (needed, power) = (needed + (1.0 - needed) * step, power / curve.r);
            amplitude = amplitude.max(needed / (power * (curve.b - c) * (curve.b - c - 1.0)));
        }
        (amplitude * curve.peak <= 1.0 - LEAST_SCORE).then_some(Self::Curved { curve, amplitude })
    }

    /// ln φ(x).
    pub fn ln(&self, x: f64) -> f64 {
        match *self {
            Self::Plain { ln_rho, lambda_m } => (x * ln_rho - lambda_m).min(0.0),
            Self::Curved { curve, amplitude } => libm::log1p(-amplitude * curve.at(x)),
        }
    }
}

/// The function g, whose mean rᶜ·(b − c)(b − c − 1) is not negative at any whole c.
#[derive(Clone, Copy)]
pub(super) struct Curve {
    b: f64,
    z: f64,
    r: f64,
    r_over_q: f64,
    /// Its greatest value.
    peak: f64,
}

impl Curve {
    /// `b` must be above the planned units.
    pub fn new(b: u64, q: f64) -> Self {
        let b = b as f64;
        let z = (1.0 - 1.0 / (2.0 * b * q)).max(0.0);
        let r = 1.0 - q + q * z;
        let mut curve = Self { b, z, r, r_over_q: r / q, peak: 0.0 };
        // It falls to 0 or below, rises, and then falls for good.
        let (mut x, mut has_dipped) = (0.0, false);
        while !has_dipped || curve.at(x) <= 0.0 || curve.at(x + 1.0) > curve.at(x) {
            x += 1.0;
            has_dipped |= curve.at(x) <= 0.0;
        }
        curve.peak = curve.at(0.0).max(curve.at(x));
        curve
    }

    fn at(&self, x: f64) -> f64 {
        let Self { b, z, r_over_q, .. } = *self;
        let (once, never) = (2.0 * (b - 1.0) * r_over_q, b * (b - 1.0));
        if x < 2.0 {
            return if x == 0.0 { never } else { never * z - once };
        }
        let pairs = x * (x - 1.0) * r_over_q * r_over_q;
        libm::pow(z, x - 2.0) * (pairs - once * x * z + never * z * z)
    }
}

#[cfg(test)]
mod tests {
    use super::super::binomial::by_pascal;
    use super::*;

    const SHARES: [f64; 3] = [0.125, 0.05, 0.004];

    #[test]
    fn each_score_is_positive_and_its_exact_mean_is_within_its_limit() {
        let mut n_curved = 0;
        for q in SHARES {
            let laws: Vec<_> = (0..250).chain([700, 3000]).map(|c| (c, by_pascal(c, q))).collect();
            let sizes = [1, 2, 3, 5, 10, 37, 100].into_iter();
            for (m, lambda) in sizes.flat_map(|m| [1.0, 0.1, 3e-3, 1e-5].map(|own| (m, own))) {
                let curves = [m + 1, m + 1 + m / 4, 2 * m + 1, 9 * m].map(|b| Curve::new(b, q));
                let curved = curves.into_iter().filter_map(|g| Score::curved(m, lambda, g));
                for score in curved.inspect(|_| n_curved += 1).chain([Score::plain(m, lambda, q)]) {
                    let values: Vec<f64> = (0..=3000).map(|x| score.ln(x.into()).exp()).collect();
                    assert!(values.iter().all(|&value| value > 0.0));
                    let mut tightest = f64::MIN;
                    for (c, law) in &laws {
                        let mean: f64 = law.iter().zip(&values).map(|(p, value)| p * value).sum();
                        let excess = mean - (-lambda * m.saturating_sub(*c) as f64).exp();
                        assert!(excess < 1e-12, "q {q}, m {m}, λ {lambda}, c {c}: {excess}");
                        tightest = tightest.max(if *c < m { excess } else { f64::MIN });
                    }
                    assert!(tightest > -1e-12, "it is needlessly low");
                }
            }
        }
        assert!(n_curved > 100);
    }

    #[test]
    fn the_peak_is_the_greatest_value() {
        for (b, q) in (2..700).flat_map(|b| SHARES.map(|q| (b, q))) {
            let curve = Curve::new(b, q);
            assert_eq!(curve.peak, (0..1000).map(|x| curve.at(x.into())).fold(0.0, f64::max));
        }
    }
}
