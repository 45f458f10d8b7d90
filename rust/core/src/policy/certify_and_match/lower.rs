//! S⁻: a lower bound on S, the arrivals for which the plan holds a unit of their own type.
//!
//! The product of all types' [`Score`]s has a mean of at most exp(−λ(n̂ − S)), and Markov's
//! inequality turns that into the bound. Tuning λ and the scores affects only how sharp it is.

use hashbrown::HashMap;

use super::binomial::{Law, Moments};
use super::score::{Curve, Score};
use crate::forecast::Forecast;
use crate::graph::NONE;
use crate::policy::parts::tally::Tally;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;

/// The chance allowed that the bound is too high, δ₁.
pub(super) const MISS: f64 = 0.08;
/// A type that is expected in the prefix more often than this gains next to nothing from a curve.
const RARE: f64 = 32.0;

pub(super) struct LowerBound {
    planned_size: f64,
    lambda: f64,
    /// For each type, or [`NONE`] if the plan holds nothing for it.
    class_of: Vec<u32>,
    /// For each class.
    scores: Vec<Score>,
    /// ln δ₁ + Σ ln φ(0).
    if_none_come: f64,
    /// Of the bound, on the forecast itself.
    pub if_exact: Moments,
}

/// The types with the same planned units and the same forecast count.
struct Class {
    planned: u64,
    n_types: f64,
    /// Of one type's arrivals in the prefix, if the forecast is exact.
    law: Law,
    curves: Vec<Curve>,
}

impl Class {
    fn new(planned: u64, count: u64, q: f64) -> Self {
        let mut sizes = [1, 2, 4].map(|j| count.max(planned + 1 + planned * j / 4)).to_vec();
        sizes.dedup();
        sizes.retain(|_| count as f64 * q <= RARE);
        let curves = sizes.into_iter().map(|b| Curve::new(b, q)).collect();
        Self { planned, n_types: 0.0, law: Law::rough(count, q), curves }
    }

    /// With its mean logarithm.
    fn best_score(&self, lambda: f64, q: f64) -> (Score, f64) {
        let rated = |score: Score| (score, self.law.mean(|x| score.ln(x)));
        let curved = self.curves.iter().filter_map(|&g| Score::curved(self.planned, lambda, g));
        let plain = rated(Score::plain(self.planned, lambda, q));
        curved.map(rated).fold(plain, |best, other| if other.1 > best.1 { other } else { best })
    }
}

fn classes(forecast: &Forecast, q: f64) -> Result<(Vec<Class>, Vec<u32>)> {
    let (plan, counts) = (forecast.plan()?, forecast.counts()?);
    room_for(4 * counts.len() as u64)?;
    let (mut classes, mut class_of) = (Vec::new(), vec![NONE; counts.len()]);
    let (mut ids, mut pace) = (HashMap::new(), Pace::default());
    for (t, &count) in counts.iter().enumerate() {
        let planned: u64 = plan.of_type(t as u32).map(|(_, units)| units).sum();
        if planned > 0 {
            let id = *ids.entry((planned, count)).or_insert_with(|| {
                classes.push(Class::new(planned, count, q));
                classes.len() - 1
            });
            classes[id].n_types += 1.0;
            class_of[t] = id as u32;
        }
        pace.step(16)?;
    }
    Ok((classes, class_of))
}

/// Of the form 2^(−i/4), with the highest mean bound on the forecast itself. Whole octaves are
/// tried first, and then the steps around the best.
fn best_lambda(classes: &[Class], planned_size: f64, q: f64) -> Result<f64> {
    let (lambda_at, mut pace) = (|i: u32| libm::exp2(-f64::from(i) / 4.0), Pace::default());
    let mut best_of = |steps: &mut dyn Iterator<Item = u32>| -> Result<u32> {
        let mut best = (0, f64::MIN);
        for i in steps.take_while(|&i| lambda_at(i) * planned_size.max(2.0) > 1.0) {
            let mut sum = libm::log(MISS);
            for class in classes {
                sum += class.n_types * class.best_score(lambda_at(i), q).1;
                pace.step(1 << 10)?;
            }
            if sum / lambda_at(i) > best.1 {
                best = (i, sum / lambda_at(i));
            }
        }
        Ok(best.0)
    };
    let octave = best_of(&mut (0..).step_by(4))?;
    best_of(&mut (octave.saturating_sub(3)..=octave + 3)).map(lambda_at)
}

impl LowerBound {
    pub fn tuned(forecast: &Forecast, q: f64) -> Result<Self> {
        let ((classes, class_of), size) = (classes(forecast, q)?, forecast.plan()?.size() as f64);
        let lambda = best_lambda(&classes, size, q)?;
        let scores: Vec<_> = classes.iter().map(|class| class.best_score(lambda, q).0).collect();
        let mut if_none_come = libm::log(MISS);
        let mut if_exact = Moments { mean: size + if_none_come / lambda, variance: 0.0 };
        for (class, score) in classes.iter().zip(&scores) {
            let own = class.law.moments(|x| score.ln(x) / lambda);
            if_none_come += class.n_types * score.ln(0.0);
            if_exact.mean += class.n_types * own.mean;
            if_exact.variance += class.n_types * own.variance;
        }
        Ok(Self { planned_size: size, lambda, class_of, scores, if_none_come, if_exact })
    }

    pub fn n_types(&self) -> usize {
        self.class_of.len()
    }

    /// S is a whole number from 0 to n̂, so rounding up and clamping add no miss.
    pub fn given(&self, prefix: &Tally) -> u64 {
        let seen = prefix.seen.iter().map(|(&t, &x)| (self.class_of[t as usize], x));
        let mut seen: Vec<(u32, u64)> = seen.collect();
        seen.sort_unstable();
        let gain = |alike: &[(u32, u64)]| {
            let (score, x) = (self.scores.get(alike[0].0 as usize)?, alike[0].1);
            Some(alike.len() as f64 * (score.ln(x as f64) - score.ln(0.0)))
        };
        let sum = self.if_none_come + seen.chunk_by(|a, b| a == b).filter_map(gain).sum::<f64>();
        (self.planned_size + sum / self.lambda).ceil().clamp(0.0, self.planned_size) as u64
    }
}
