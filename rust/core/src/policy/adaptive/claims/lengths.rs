//! How long a claim will last that gives no end.
//!
//! Its length is the mean one, times a line in its weight for each unit, as a fare tells of a ride's
//! length, plus what its kind adds. The forecast gives a first idea of each, and today's returns
//! correct it.

use crate::policy::adaptive::tuning::{FREQUENT, KINDS, SURVEY};
use crate::policy::parts::examples::{Example, Expected, Source, spaced};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::random::mixed;

#[derive(Clone, Copy, Default)]
pub(super) struct Line {
    /// 0 if none is known.
    pub mean_weight: f64,
    /// The relative change in length for one in weight.
    pub elasticity: f64,
}

impl Line {
    #[inline]
    fn at(self, weight: f64) -> f64 {
        if self.mean_weight > 0.0 {
            1.0 + self.elasticity * (weight / self.mean_weight - 1.0)
        } else {
            1.0
        }
    }
}

/// Sums over claims that have ended: of 1, w, l, w² and w·l, for the weight w and the length l.
#[derive(Clone, Copy, Default)]
pub(super) struct Fit([f64; 5]);

impl Fit {
    pub fn add(&mut self, w: f64, l: f64) {
        self.0.iter_mut().zip([1.0, w, l, w * w, w * l]).for_each(|(sum, term)| *sum += term);
    }

    /// By least squares, and drawn towards `prior` as by so many claims.
    pub fn line(self, prior: Line, claims: f64) -> Line {
        let [n, w, l, ww, wl] = self.0;
        let spread = n * ww / (w * w) - 1.0;
        let own = if spread > 1e-6 && l > 0.0 { (n * wl / (w * l) - 1.0) / spread } else { 0.0 };
        let known = if prior.mean_weight > 0.0 { claims } else { 0.0 };
        Line {
            mean_weight: (w + known * prior.mean_weight) / (n + known).max(1e-9),
            elasticity: (n * own + claims * prior.elasticity) / (n + claims),
        }
    }
}

/// What the forecast says. Kinds are told apart by their neighbours.
#[derive(Default)]
pub(super) struct Habits {
    /// 0 if the forecast has no ends.
    mean: f64,
    pub line: Line,
    by_kind: Vec<f64>,
}

fn unit_weight(example: &Example) -> f64 {
    let weights = example.row.weights.iter().enumerate();
    weights.map(|(i, weight)| weight / example.size(i)).reduce(f64::max).unwrap_or(1.0)
}

fn kind_of(example: &Example) -> usize {
    example.row.neighbors.iter().map(|&u| u.into()).fold(0, mixed) as usize % KINDS
}

impl Habits {
    pub fn of(expected: &Expected) -> Self {
        let rows = spaced(0..expected.len(), 32 * SURVEY, 0.5).map(|i| expected.get(i));
        let rows: Vec<_> = rows.filter(|own| own.end.is_finite()).collect();
        let mut fit = Fit::default();
        rows.iter().for_each(|own| fit.add(unit_weight(own), own.end - own.start));
        let (mean, line) = (fit.0[2] / fit.0[0].max(1.0), fit.line(Line::default(), FREQUENT));
        let mut sums = vec![(0.0, FREQUENT); KINDS];
        for own in rows.iter().filter(|_| mean > 0.0) {
            let (sum, n) = &mut sums[kind_of(own)];
            (*sum, *n) =
                (*sum + (own.end - own.start) / mean - line.at(unit_weight(own)), *n + 1.0);
        }
        Self { mean, line, by_kind: sums.iter().map(|(sum, n)| sum / n).collect() }
    }

    /// Its length over the mean one.
    #[inline]
    pub fn factor(&self, example: &Example, line: Line) -> f64 {
        let by_weight =
            if example.row.weights.is_empty() { 1.0 } else { line.at(unit_weight(example)) };
        (by_weight + self.by_kind.get(kind_of(example)).unwrap_or(&0.0)).clamp(0.1, 10.0)
    }
}

/// What today says. All sums fade alike.
#[derive(Clone, Copy, Default)]
pub(super) struct Stays {
    /// The units that were out, times for how long.
    pub away: f64,
    pub returned: f64,
    pub fit: Fit,
}

impl Stays {
    /// The mean length by Little's law, with `out` units still away. It is infinite if none is known
    /// to come back.
    pub fn length(self, habits: &Habits, out: f64) -> f64 {
        let prior = if habits.mean > 0.0 { FREQUENT + out } else { 0.0 };
        // Those that are still out have done a part of their stay.
        let stays = prior + self.returned + 0.4 * out.min(self.returned);
        let length = (prior * habits.mean + self.away) / stays;
        if length > 0.0 { length } else { f64::INFINITY }
    }

    pub fn fade(&mut self, out: f64) {
        let factor = (4.0 * (2.0 * FREQUENT + out) / self.returned).min(1.0);
        let sums = [&mut self.away, &mut self.returned].into_iter().chain(&mut self.fit.0);
        sums.for_each(|sum| *sum *= factor);
    }

    pub fn save(self, record: &mut Record) {
        record.put("stays", [&[self.away, self.returned][..], &self.fit.0].concat());
    }

    pub fn stored(record: &Record) -> Result<Self> {
        let x = record.reals("stays", 7)?;
        Ok(Self { away: x[0], returned: x[1], fit: Fit(std::array::from_fn(|i| x[2 + i])) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_length_is_learnt_from_returns_and_is_infinite_without_any() {
        let (none, stays) = (Habits::default(), Stays { away: 7000.0, ..Stays::default() });
        assert_eq!(stays.length(&none, 10.0), f64::INFINITY);
        assert!((Stays { returned: 1000.0, ..stays }.length(&none, 10.0) - 7.0).abs() < 0.1);
    }

    #[test]
    fn a_fare_by_the_minute_has_the_elasticity_one() {
        let mut fit = Fit::default();
        (1..5000).map(|i| f64::from(i % 50)).for_each(|minutes| fit.add(3.0 * minutes, minutes));
        assert!((fit.line(Line::default(), 1.0).elasticity - 1.0).abs() < 1e-3);
    }
}
