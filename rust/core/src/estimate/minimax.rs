//! The minimax L1 estimator of Jiao, Han and Weissman (arXiv 1705.00807).
//!
//! A cell's two counts are independent Poisson variates of mean λ = m·p, to be compared with
//! μ = m·q. One count says whether λ is clearly above μ, clearly below, or near it. Near μ the
//! kink of |λ − μ| is what biases the plug-in estimate, so there the other count estimates the
//! best polynomial approximation instead, without bias. We then swap the two counts and average,
//! which keeps the mean and lowers the variance.
//!
//! The polynomial trades bias for variance, which only many cells average out, and it explodes
//! outside its window. So we add two limits that bind on few cells: one on its degree, and one on
//! how far a single cell can move the sum.

use hashbrown::HashMap;

use super::Halves;
use super::polynomial::Approximator;
use crate::support::error::Result;
use crate::support::interrupt::Pace;

/// c₁: the width of the window on which the polynomial is fitted.
const FIT_WIDTH: f64 = 1.0;
/// c₂: the degree per unit of ln m.
const DEGREE: f64 = 0.8;
/// c₃: the width of the window within which λ counts as near μ.
const NEAR_WIDTH: f64 = 0.5;
/// Beyond this the coefficients cancel too much for `f64`.
const MAX_DEGREE: usize = 20;
/// The degree and the windows grow with ln m only up to this multiple of the log of the cells.
const LOG_SAMPLES_PER_LOG_CELL: f64 = 1.3;
/// How far one count's polynomial may stray from its plug-in value, in standard deviations of the
/// whole estimate.
const MAX_CORRECTION: f64 = 0.5;

pub(super) fn estimate(cells: impl Iterator<Item = (f64, Halves)> + Clone, m: f64) -> Result<f64> {
    let noise = Noise::of(cells.clone().map(|(q, _)| m * q));
    let log_m = libm::log(m).min(LOG_SAMPLES_PER_LOG_CELL * libm::log(noise.cells)).max(1.0);
    let limit = MAX_CORRECTION * noise.deviation;
    let approximator = Approximator::new(((DEGREE * log_m) as usize).clamp(2, MAX_DEGREE));
    let mut polynomials: HashMap<u64, Vec<f64>> = HashMap::new();
    let mut pace = Pace::default();
    let mut sum = 0.0;
    for (q, [first, second]) in cells {
        let mu = m * q;
        let near = Window::new(mu, NEAR_WIDTH * log_m);
        for (judge, count) in [(first as f64, second as f64), (second as f64, first as f64)] {
            sum += if mu < 1e-8 || judge > near.centre + near.radius {
                count - mu
            } else if judge < near.centre - near.radius {
                mu - count
            } else {
                let fit = Window::new(mu, FIT_WIDTH * log_m);
                // The centre is μ itself, or else the radius.
                let kink = rounded(mu / fit.centre) - 1.0;
                let polynomial =
                    polynomials.entry(kink.to_bits()).or_insert_with(|| approximator.fit(kink));
                let plain = (count - mu).abs();
                (fit.radius * fit.unbiased(polynomial, count)).clamp(plain - limit, plain + limit)
            };
        }
        pace.step(200)?;
    }
    Ok(sum / (2.0 * m))
}

/// The sampling noise of the whole estimate, where p is q.
struct Noise {
    /// Its standard deviation, in counts.
    deviation: f64,
    /// The number of equal cells that would share it as these do.
    cells: f64,
}

impl Noise {
    fn of(means: impl Iterator<Item = f64>) -> Self {
        // A count strays from its mean μ by about √μ, or by about μ if it is mostly 0.
        let (strays, variance) = means
            .fold((0.0, 0.0), |(strays, variance), mu| (strays + mu.min(mu.sqrt()), variance + mu));
        Self { deviation: f64::sqrt(variance), cells: strays * strays / variance }
    }
}

/// To 11 significant bits, so that cells of nearly equal q share a polynomial. That moves each μ,
/// and so the estimate, by at most 1 in 2,048.
fn rounded(value: f64) -> f64 {
    const DROPPED: u32 = 42;
    f64::from_bits((value.to_bits() + (1 << (DROPPED - 1))) >> DROPPED << DROPPED)
}

struct Window {
    centre: f64,
    radius: f64,
}

impl Window {
    fn new(mu: f64, width: f64) -> Self {
        let centre = mu.max(width);
        Self { centre, radius: (width * centre).sqrt() }
    }

    /// The unbiased estimate of a polynomial in z = (λ − centre)/radius from a Poisson `count`.
    ///
    /// The Charlier polynomials estimate the powers of λ − centre directly. Expanding into
    /// falling factorials would cancel catastrophically for a heavy cell.
    fn unbiased(&self, polynomial: &[f64], count: f64) -> f64 {
        let (mut previous, mut power, mut sum) = (0.0, 1.0, 0.0);
        for (j, coefficient) in polynomial.iter().enumerate() {
            let j = j as f64;
            sum += coefficient * power;
            let next = (count - self.centre - j) * power - j * self.centre * previous / self.radius;
            (previous, power) = (power, next / self.radius);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_is_estimated_without_bias() {
        let (window, lambda) = (Window::new(30.0, 5.0), 24.0);
        let (mut chance, mut mean) = (f64::exp(-lambda), 0.0);
        for count in (0..200).map(f64::from) {
            mean += chance * window.unbiased(&[1.0, -2.0, 0.5, 3.0], count);
            chance *= lambda / (count + 1.0);
        }
        let z = (lambda - window.centre) / window.radius;
        assert!((mean - (1.0 - 2.0 * z + 0.5 * z * z + 3.0 * z * z * z)).abs() < 1e-9);
    }
}
