//! How often each of the forecast's kinds has come, and when.

use serde::{Deserialize, Serialize};

use super::profile::Prior;
use crate::graph::NONE;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{
    CLEAR_CHANGE, LATEST_STRETCH, STEPS_PER_KIND, TOLERATED_DRIFT,
};
use crate::support::error::Result;

/// The arrivals so far. Where units come back, old ones fade.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Counts {
    pub arrivals: f64,
    /// Those of no kind of the forecast.
    pub unforeseen: f64,
    /// By kind. It is empty until the first checkpoint.
    pub seen: Vec<f64>,
    /// The pairs of arrivals that came in one unbroken run of a kind.
    run_pairs: f64,
    /// Absent where kinds are too rare to show their timing.
    pub(super) timing: Option<Timing>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Timing {
    /// The forecast's rows that are past, and how many of them are of each kind.
    n_passed: usize,
    pub passed: Vec<f64>,
    /// Those of them that passed while it counted arrivals. They fade alike.
    pub logged: Vec<f64>,
    /// The arrivals of each kind before the latest stretch.
    earlier: Vec<f64>,
    /// From 0 to 1: how far the mix of that stretch differed from that of the arrivals before it.
    pub drift: f64,
}

impl Counts {
    pub fn of_kinds(seen: Vec<f64>) -> Self {
        Self { arrivals: seen.iter().sum(), seen, ..Self::default() }
    }

    /// The mean length of the run that an arrival is in.
    pub(super) fn run_length(&self) -> f64 {
        1.0 + 2.0 * self.run_pairs / (self.arrivals - self.unforeseen).max(1.0)
    }

    pub fn fits(&self, prior: Option<&Prior>) -> bool {
        let (n_kinds, n_rows) =
            prior.map_or((0, 0), |own| (own.profile.shares.len(), own.forecast.log().len()));
        let fits = |own: &Timing| {
            own.n_passed <= n_rows
                && [&own.passed, &own.logged, &own.earlier, &self.seen]
                    .iter()
                    .all(|own| own.len() == n_kinds)
        };
        [0, n_kinds].contains(&self.seen.len()) && self.timing.as_ref().is_none_or(fits)
    }

    /// With the arrivals of these `kinds`, while the forecast's rows up to `n_passed` went by. The
    /// older arrivals count for at most `memory`.
    pub async fn updated(
        &self,
        (kinds, memory): (&[u32], f64),
        prior: Option<&Prior>,
        n_passed: Option<usize>,
        effort: &mut Effort,
    ) -> Result<Self> {
        let fade = (memory / self.arrivals).min(1.0);
        let faded = |old: &[f64], kind: usize| old.get(kind).map_or(0.0, |count| fade * count);
        let (n_kinds, mut seen) = (prior.map_or(0, |own| own.profile.shares.len()), Vec::new());
        effort
            .refill(&mut seen, n_kinds, |block| block.map(|kind| faded(&self.seen, kind)))
            .await?;
        let (mut unforeseen, mut run_pairs, mut run, mut last) = (0u64, 0u64, 0u64, NONE);
        let count = |&kind: &u32| match seen.get_mut(kind as usize) {
            Some(count) => {
                *count += 1.0;
                (run, last) = (u64::from(kind == last) * (run + 1), kind);
                run_pairs += run;
            }
            None => unforeseen += 1,
        };
        effort.each(kinds, count).await?;
        let arrivals = fade * self.arrivals + kinds.len() as f64;
        let unforeseen = fade * self.unforeseen + unforeseen as f64;
        let run_pairs = fade * self.run_pairs + run_pairs as f64;
        let Some((prior, n_passed)) = prior.zip(n_passed) else {
            return Ok(Self { arrivals, unforeseen, seen, run_pairs, timing: None });
        };

        let none = Timing::default();
        let old = self.timing.as_ref().unwrap_or(&none);
        let scaled = |old: &[f64], factor: f64| {
            let mut new = Vec::from_iter(old.iter().map(|count| factor * count));
            new.resize(n_kinds, 0.0);
            new
        };
        let mut timing = Timing {
            passed: scaled(&old.passed, 1.0),
            logged: scaled(&old.logged, fade),
            earlier: scaled(&old.earlier, fade),
            ..*old
        };
        let (first, is_watched) = (timing.n_passed, f64::from(arrivals > 0.0));
        let pass = |i: usize| {
            let kind = prior.kind(first + i);
            timing.passed[kind] += 1.0;
            timing.logged[kind] += is_watched;
        };
        effort.each_index(n_passed.saturating_sub(first), pass).await?;
        timing.n_passed = first.max(n_passed);
        timing.measure_drift(&seen);
        effort.spend(STEPS_PER_KIND * n_kinds).await?;
        Ok(Self { arrivals, unforeseen, seen, run_pairs, timing: Some(timing) })
    }
}

impl Timing {
    /// In a steady stream, each arrival of a kind falls into the latest stretch with one chance.
    /// Drift shows as pairs of arrivals that fall on the same side too often.
    fn measure_drift(&mut self, seen: &[f64]) {
        let (all, earlier) = (seen.iter().sum::<f64>(), self.earlier.iter().sum::<f64>());
        let chance = 1.0 - earlier / all.max(1.0);
        if chance < LATEST_STRETCH {
            return;
        }
        let (spread, mut excess, mut variance) = (chance * (1.0 - chance), 0.0, 0.0);
        for (&count, earlier) in seen.iter().zip(&self.earlier).filter(|(count, _)| **count >= 2.0)
        {
            let surplus = count - earlier - count * chance;
            // The square of the surplus, without the terms that pair an arrival with itself.
            let pairs = surplus * surplus - (1.0 - 2.0 * chance) * surplus - count * spread;
            excess += pairs / (count * chance);
            variance += 2.0 * (spread / chance).powi(2);
        }
        let clear =
            (excess - CLEAR_CHANGE * f64::sqrt(variance)).max(0.0) / (all - earlier).max(1.0);
        self.drift = clear / (clear + TOLERATED_DRIFT);
        self.earlier.copy_from_slice(seen);
    }
}
