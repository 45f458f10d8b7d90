//! How long a claim will last that gives no end.
//!
//! Its length is the mean one, times a power of its weight for each unit, as a fare tells of a
//! ride's length, times a factor for its set of neighbours. The forecast gives a first idea of each,
//! and today's returns correct the first two.

use serde::{Deserialize, Serialize};

use crate::policy::adaptive::tuning::{FEW, OUTLIER_RATIO, SURVEY};
use crate::policy::parts::examples::{Example, Source, spaced};
use crate::support::quick;
use crate::support::random::mixed;

/// Sets of neighbours are hashed into so many groups.
const GROUPS: usize = 256;

/// Sums for the regression of y, the logarithm of a length, on x, that of a weight.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Fit {
    n: f64,
    x: f64,
    y: f64,
    xx: f64,
    xy: f64,
}

impl Fit {
    pub fn add(&mut self, weight: f64, length: f64) {
        if weight > 0.0 && length > 0.0 {
            let (x, y) = (libm::log(weight), libm::log(length));
            *self = self.plus(Self { n: 1.0, x, y, xx: x * x, xy: x * y }, 1.0);
        }
    }

    fn plus(self, other: Self, factor: f64) -> Self {
        Self {
            n: self.n + factor * other.n,
            x: self.x + factor * other.x,
            y: self.y + factor * other.y,
            xx: self.xx + factor * other.xx,
            xy: self.xy + factor * other.xy,
        }
    }

    /// The mean and the variance of x, and its covariance with y.
    fn moments(self) -> [f64; 3] {
        let n = self.n.max(1e-9);
        [
            self.x / n,
            (self.xx / n - (self.x / n).powi(2)).max(0.0),
            (self.xy - self.x * self.y / n) / n,
        ]
    }
}

/// A claim of the weight w lasts `mean`·exp(`elasticity`·ln w − `offset`), before its group's factor.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Law {
    pub mean: f64,
    elasticity: f64,
    offset: f64,
}

impl Law {
    /// For weights that are e^`shift` times too low.
    pub fn shifted(self, shift: f64) -> Self {
        Self { offset: self.offset - self.elasticity * shift, ..self }
    }
}

/// What the forecast says.
#[derive(Default)]
pub(crate) struct Lengths {
    /// 0 if the forecast has no ends.
    mean: f64,
    fit: Fit,
    by_group: Vec<f64>,
}

fn unit_weight(example: &Example) -> f64 {
    let weights = example.row.weights.iter().enumerate();
    weights.map(|(i, weight)| weight / example.size(i)).reduce(f64::max).unwrap_or(1.0)
}

fn group_of(example: &Example) -> usize {
    example.row.neighbors.iter().map(|&u| u.into()).fold(0, mixed) as usize % GROUPS
}

/// A multiple of nearly the largest of `values`. Whatever lies beyond it counts for only so much.
/// Each of `n_logs` logs may have an outlier, and so may today.
pub(super) fn outlier_limit(values: impl Iterator<Item = f64>, n_logs: usize) -> f64 {
    let mut values = Vec::from_iter(values);
    let n_suspects = (n_logs + 1).min(values.len() / 8).max(1) + values.len() / 100;
    let Some(rank) = values.len().checked_sub(n_suspects + 1) else { return f64::INFINITY };
    OUTLIER_RATIO * *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

impl Lengths {
    pub fn of(forecast: &impl Source, n_logs: usize) -> Self {
        let rows = spaced(0..forecast.len(), 32 * SURVEY, 0.5).map(|i| forecast.get(i));
        let rows: Vec<_> = rows.filter(|own| own.end.is_finite()).collect();
        let limit = outlier_limit(rows.iter().map(|own| own.end - own.start), n_logs);
        let length = |own: &Example| (own.end - own.start).min(limit);
        let mean = rows.iter().map(length).sum::<f64>() / rows.len().max(1) as f64;
        let mut lengths = Self { mean, ..Self::default() };
        rows.iter().for_each(|own| lengths.fit.add(unit_weight(own), length(own)));
        let Some(law) = Stays::default().law(&lengths, 0.0, 0.0) else { return lengths };
        let mut sums = vec![[FEW * mean; 2]; GROUPS];
        for own in &rows {
            let [real, expected] = &mut sums[group_of(own)];
            (*real, *expected) = (*real + length(own), *expected + lengths.expected(own, law));
        }
        Self { by_group: sums.iter().map(|[real, expected]| real / expected).collect(), ..lengths }
    }

    #[inline]
    pub fn expected(&self, example: &Example, law: Law) -> f64 {
        let by_weight = law.elasticity * quick::ln(unit_weight(example)) - law.offset;
        law.mean
            * quick::exp(by_weight.clamp(-3.0, 3.0))
            * self.by_group.get(group_of(example)).unwrap_or(&1.0)
    }
}

/// What today says. All sums fade alike.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Stays {
    /// The units that were out, times for how long.
    pub away: f64,
    pub returned: f64,
    pub fit: Fit,
}

impl Stays {
    /// The mean is by Little's law, with `out` units still away. There is none unless units are
    /// known to come back. Today's weights are e^`shift` times the forecast's.
    pub fn law(self, lengths: &Lengths, out: f64, shift: f64) -> Option<Law> {
        let prior = if lengths.mean > 0.0 { FEW + out } else { 0.0 };
        // Those that are still out have done a part of their stay.
        let stays = prior + self.returned + 0.4 * out.min(self.returned);
        let mean =
            Some((prior * lengths.mean + self.away) / stays).filter(|mean| mean.is_normal())?;
        let (own, forecast) = (self.fit.moments(), lengths.fit.moments());
        let (n_own, n_forecast) = (self.fit.n, lengths.fit.n.min(4.0 * FEW));
        let blend = |own: f64, forecast: f64| {
            (n_own * own + n_forecast * forecast) / (n_own + n_forecast).max(1e-9)
        };
        let (level, variance) = (blend(own[0], forecast[0] + shift), blend(own[1], forecast[1]));
        let credibility = (n_own + lengths.fit.n) / (n_own + lengths.fit.n + FEW / 4.0);
        let elasticity =
            (credibility * blend(own[2], forecast[2]) / (variance + 1e-3)).clamp(-2.0, 2.0);
        // The mean of a lognormal lies above its median.
        let offset = elasticity * level + elasticity * elasticity * variance.min(1.0) / 2.0;
        Some(Law { mean, elasticity, offset })
    }

    pub fn fade(&mut self, out: f64) {
        let factor = (4.0 * (2.0 * FEW + out) / self.returned).min(1.0);
        let fit = Fit::default().plus(self.fit, factor);
        *self = Self { away: factor * self.away, returned: factor * self.returned, fit };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_length_is_learnt_from_returns_and_there_is_none_without_any() {
        let (none, stays) = (Lengths::default(), Stays { away: 7000.0, ..Stays::default() });
        assert!(stays.law(&none, 10.0, 0.0).is_none());
        let law = Stays { returned: 1000.0, ..stays }.law(&none, 10.0, 0.0).unwrap();
        assert!((law.mean - 7.0).abs() < 0.1);
    }

    #[test]
    fn a_fare_by_the_minute_has_the_elasticity_one() {
        let mut stays = Stays { away: 1.0, returned: 1.0, ..Stays::default() };
        (1..5000)
            .map(|i| f64::from(i % 50))
            .for_each(|minutes| stays.fit.add(3.0 * minutes, minutes));
        assert!((stays.law(&Lengths::default(), 0.0, 0.0).unwrap().elasticity - 1.0).abs() < 0.01);
    }
}
