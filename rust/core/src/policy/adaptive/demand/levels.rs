//! What the forecast's weights are like.
//!
//! Weights are compared by their logarithms, so that no single one can move much. A request's *level*
//! is that logarithm, for each unit and each unit of time if that is how the forecast pays. Its
//! *residual* is its level less the mean of its kind, and residuals are counted in *bands*.

use crate::policy::adaptive::tuning::{BAND_WIDTH, LARGEST_RESIDUAL};
use crate::policy::parts::examples::Example;
use crate::support::quick;

pub(super) const BANDS: usize = 16;

#[inline]
pub(super) fn band_of(residual: f64) -> usize {
    ((residual / BAND_WIDTH + (BANDS as f64 + 1.0) / 2.0) as usize).min(BANDS - 1)
}

/// What a weight is divided by, before it is compared.
#[derive(Clone, Copy, Default)]
struct Basis {
    by_size: bool,
    by_length: bool,
}

impl Basis {
    #[inline]
    fn level(self, example: &Example) -> f64 {
        let size = if self.by_size { example.size(0) } else { 1.0 };
        let length =
            Some(example.end - example.start).filter(|length| self.by_length && length.is_normal());
        quick::ln(example.heaviest() / size / length.unwrap_or(1.0))
    }
}

/// The forecast's weights.
#[derive(Clone, Default)]
pub(crate) struct Levels {
    basis: Basis,
    by_kind: Vec<f64>,
    /// Of the residuals: their variance, and their share in each band.
    pub(super) variance: f64,
    pub(super) bands: [f64; BANDS],
}

impl Levels {
    /// Of examples with their kinds and masses: on the basis that leaves the least variance, without
    /// their lengths and with them.
    pub(super) fn of<'a>(
        rows: impl Iterator<Item = (Example<'a>, usize, f64)> + Clone,
        n_kinds: usize,
        has_sizes: bool,
        has_ends: bool,
    ) -> [Self; 2] {
        let best = |by_length: bool| {
            let bases =
                (0..=u8::from(has_sizes)).map(|by_size| Basis { by_size: by_size > 0, by_length });
            let all = bases.map(|basis| Self::on(basis, rows.clone(), n_kinds));
            all.min_by(|a, b| a.variance.total_cmp(&b.variance)).unwrap_or_default()
        };
        let timeless = best(false);
        let timed = has_ends.then(|| best(true)).filter(|own| own.variance < timeless.variance);
        [timeless.clone(), timed.unwrap_or(timeless)]
    }

    fn on<'a>(
        basis: Basis,
        rows: impl Iterator<Item = (Example<'a>, usize, f64)> + Clone,
        n_kinds: usize,
    ) -> Self {
        let mut sums = vec![[0.0, f64::MIN_POSITIVE]; n_kinds];
        for (example, kind, mass) in rows.clone() {
            sums[kind] = [sums[kind][0] + mass * basis.level(&example), sums[kind][1] + mass];
        }
        let total: f64 = sums.iter().map(|[_, mass]| mass).sum();
        let by_kind = sums.iter().map(|[sum, mass]| sum / mass).collect();
        let mut levels = Self { basis, by_kind, ..Self::default() };
        for (example, kind, mass) in rows {
            let residual = levels.residual(&example, kind);
            levels.variance += mass / total * residual.powi(2).min(4.0);
            levels.bands[band_of(residual)] += mass / total;
        }
        levels
    }

    #[inline]
    pub(super) fn residual(&self, example: &Example, kind: usize) -> f64 {
        (self.basis.level(example) - self.by_kind[kind]).clamp(-LARGEST_RESIDUAL, LARGEST_RESIDUAL)
    }
}
