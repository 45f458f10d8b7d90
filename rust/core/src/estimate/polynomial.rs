//! The best uniform polynomial approximation of |z − kink| on [−1, 1], by Remez exchange.

const GRID: usize = 400;

/// Approximates on a Chebyshev grid to which the kink is added.
pub(super) struct Approximator {
    degree: usize,
    grid: Vec<f64>,
}

impl Approximator {
    pub fn new(degree: usize) -> Self {
        let node = |i| -libm::cos(std::f64::consts::PI * i as f64 / GRID as f64);
        Self { degree, grid: (0..=GRID).map(node).collect() }
    }

    /// The coefficients of 1, z, z², …, for a kink strictly inside the interval.
    pub fn fit(&self, kink: f64) -> Vec<f64> {
        let size = self.degree + 2;
        let mut grid = self.grid.clone();
        grid.retain(|z| (z - kink).abs() > 1e-9 || z.abs() == 1.0);
        grid.insert(grid.partition_point(|&z| z < kink), kink);

        // The error peaks at the kink and at both ends, so the first reference holds all three.
        let mut reference: Vec<f64> = (0..size).map(|i| self.grid[i * GRID / (size - 1)]).collect();
        let nearest =
            |a: &&mut f64, b: &&mut f64| (**a - kink).abs().total_cmp(&(**b - kink).abs());
        if let Some(point) = reference[1..size - 1].iter_mut().min_by(nearest) {
            *point = kink;
        }

        let mut best = (f64::INFINITY, Vec::new());
        for _ in 0..30 {
            let (coefficients, level) = equioscillating(&reference, kink);
            let errors = grid.iter().map(|&z| (z, (z - kink).abs() - evaluate(&coefficients, z)));
            let mut peaks = alternating_peaks(errors, level.abs() * (1.0 - 1e-4));
            let worst = peaks.iter().map(|peak| peak.1.abs()).fold(0.0, f64::max);
            if worst < best.0 || best.1.is_empty() {
                best = (worst, coefficients);
            }
            if peaks.len() < size || worst <= level.abs() * (1.0 + 1e-3) {
                break;
            }
            while peaks.len() > size {
                let last = peaks.len() - 1;
                peaks.remove(if peaks[0].1.abs() < peaks[last].1.abs() { 0 } else { last });
            }
            reference = peaks.into_iter().map(|peak| peak.0).collect();
        }
        best.1
    }
}

/// The polynomial whose error alternates between ±level on `reference`, and that level.
fn equioscillating(reference: &[f64], kink: f64) -> (Vec<f64>, f64) {
    let last = reference.len() - 1;
    let values = divided_differences(reference, |i| (reference[i] - kink).abs());
    let signs = divided_differences(reference, |i| if i % 2 == 0 { 1.0 } else { -1.0 });
    // This level cancels the highest Newton coefficient, which leaves the degree asked for.
    let level = values[last] / signs[last];
    let mut coefficients = vec![0.0; last];
    for i in (0..last).rev() {
        for power in (1..last).rev() {
            coefficients[power] = coefficients[power - 1] - reference[i] * coefficients[power];
        }
        coefficients[0] = values[i] - level * signs[i] - reference[i] * coefficients[0];
    }
    (coefficients, level)
}

fn divided_differences(points: &[f64], value: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut table: Vec<f64> = (0..points.len()).map(value).collect();
    for order in 1..points.len() {
        for i in (order..points.len()).rev() {
            table[i] = (table[i] - table[i - 1]) / (points[i] - points[i - order]);
        }
    }
    table
}

/// The largest error in each run of one sign, ignoring errors below `floor`.
fn alternating_peaks(errors: impl Iterator<Item = (f64, f64)>, floor: f64) -> Vec<(f64, f64)> {
    let mut peaks: Vec<(f64, f64)> = Vec::new();
    for (z, error) in errors.filter(|(_, error)| error.abs() >= floor) {
        match peaks.last_mut().filter(|peak| (peak.1 > 0.0) == (error > 0.0)) {
            Some(peak) if error.abs() > peak.1.abs() => *peak = (z, error),
            Some(_) => {}
            None => peaks.push((z, error)),
        }
    }
    peaks
}

fn evaluate(coefficients: &[f64], z: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * z + coefficient)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn worst_error(degree: usize, kink: f64) -> f64 {
        let coefficients = Approximator::new(degree).fit(kink);
        let points = (0..=20_000).map(|i| f64::from(i) / 10_000.0 - 1.0);
        points.map(|z| ((z - kink).abs() - evaluate(&coefficients, z)).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn the_best_quadratic_is_z_squared_plus_an_eighth() {
        let coefficients = Approximator::new(2).fit(0.0);
        for (found, known) in coefficients.iter().zip([0.125, 0.0, 1.0]) {
            assert!((found - known).abs() < 1e-3, "{coefficients:?}");
        }
    }

    #[test]
    fn the_error_follows_bernsteins_constant() {
        for degree in 8..=20 {
            let scaled = worst_error(degree, 0.0) * (degree / 2 * 2) as f64;
            assert!((scaled - 0.2802).abs() < 0.005, "degree {degree}: {scaled}");
        }
    }

    #[test]
    fn no_kink_is_much_harder_than_the_middle_one() {
        for degree in 2..=20 {
            for kink in (0..100).map(|i| -0.999_999 + f64::from(i) / 100.0) {
                let scaled = worst_error(degree, kink) * degree as f64;
                assert!(scaled < 0.38, "degree {degree}, kink {kink}: {scaled}");
            }
        }
    }
}
