//! How long a claim will last that gives no end.

use crate::policy::adaptive::tuning::{FREQUENT, KINDS, SURVEY};
use crate::policy::parts::examples::{Example, Expected, Source, spaced};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::random::mixed;

/// What the forecast says: a line in the weight, as a fare tells of a ride's length, and what each
/// kind adds to it. Kinds are told apart by their neighbours.
#[derive(Default)]
pub(super) struct Habits {
    /// 0 if the forecast has no ends.
    mean: f64,
    mean_weight: f64,
    slope: f64,
    by_kind: Vec<f64>,
}

fn kind_of(example: &Example) -> usize {
    example.row.neighbors.iter().map(|&u| u.into()).fold(0, mixed) as usize % KINDS
}

impl Habits {
    pub fn of(expected: &Expected) -> Self {
        let rows = spaced(0..expected.len(), 32 * SURVEY, 0.5).map(|i| expected.get(i));
        let facts = |own: Example| (kind_of(&own), own.heaviest(), own.end - own.start);
        let rows: Vec<_> = rows.filter(|own| own.end.is_finite()).map(facts).collect();
        let mean_of = |of: &dyn Fn(f64, f64) -> f64| {
            rows.iter().map(|&(_, w, length)| of(w, length)).sum::<f64>() / rows.len().max(1) as f64
        };
        let (mean_weight, mean) = (mean_of(&|w, _| w), mean_of(&|_, length| length));
        let spread = mean_of(&|w, _| (w - mean_weight).powi(2)) + 1e-9 * mean_weight * mean_weight;
        let slope = mean_of(&|w, length| (w - mean_weight) * (length - mean)) / spread.max(1e-300);
        let slope = slope * rows.len() as f64 / (rows.len() as f64 + FREQUENT);
        let mut sums = vec![(0.0, FREQUENT); KINDS];
        for &(kind, weight, length) in &rows {
            sums[kind].0 += length - mean - slope * (weight - mean_weight);
            sums[kind].1 += 1.0;
        }
        Self { mean, mean_weight, slope, by_kind: sums.iter().map(|(sum, n)| sum / n).collect() }
    }

    /// Its length over the mean one.
    #[inline]
    pub fn factor(&self, example: &Example) -> f64 {
        if self.mean <= 0.0 {
            return 1.0;
        }
        let weight =
            if example.row.weights.is_empty() { self.mean_weight } else { example.heaviest() };
        let more = self.slope * (weight - self.mean_weight) + self.by_kind[kind_of(example)];
        (1.0 + more / self.mean).clamp(0.1, 10.0)
    }
}

/// What today says, by Little's law. Both sums fade alike.
#[derive(Clone, Copy, Default)]
pub(super) struct Stays {
    /// The units that were out, times for how long.
    pub away: f64,
    pub returned: f64,
}

impl Stays {
    /// The mean length, with `out` units still away. It is infinite if none is known to come back.
    pub fn length(self, habits: &Habits, out: f64) -> f64 {
        let prior = if habits.mean > 0.0 { FREQUENT + out } else { 0.0 };
        // Those that are still out have done a part of their stay.
        let stays = prior + self.returned + 0.4 * out.min(self.returned);
        let length = (prior * habits.mean + self.away) / stays;
        if length > 0.0 { length } else { f64::INFINITY }
    }

    pub fn fade(&mut self, out: f64) {
        let factor = (4.0 * (2.0 * FREQUENT + out) / self.returned).min(1.0);
        (self.away, self.returned) = (factor * self.away, factor * self.returned);
    }

    pub fn save(self, record: &mut Record) {
        record.put("stays", vec![self.away, self.returned]);
    }

    pub fn stored(record: &Record) -> Result<Self> {
        record.reals("stays", 2).map(|sums| Self { away: sums[0], returned: sums[1] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_length_is_learnt_from_returns_and_is_infinite_without_any() {
        let none = Habits::default();
        assert_eq!(Stays { away: 500.0, returned: 0.0 }.length(&none, 10.0), f64::INFINITY);
        let length = Stays { away: 7000.0, returned: 1000.0 }.length(&none, 10.0);
        assert!((length - 7.0).abs() < 0.1);
    }
}
