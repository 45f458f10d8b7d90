//! What a checkpoint knows of the demand to come.

use super::confidence::Confidence;
use super::drift::Drift;
use super::history::Tally;
use crate::graph::{Lists, Supply};

/// Arrivals expected per free unit, at most. Demand far above the supply would tell us to give up
/// on some types, which is a poor bet if the horizon is too long, and gains little if it is not.
const MAX_DEMAND: f64 = 1.25;

/// Some of `types`, each with the number of further arrivals expected.
pub(crate) struct Rates<'a> {
    pub types: &'a Lists,
    pub rates: Vec<(u32, f32)>,
}

impl<'a> Rates<'a> {
    /// Those of `types` whose rate is positive.
    pub fn of(types: &'a Lists, rates: impl Iterator<Item = f64>) -> Self {
        let (mut kept, mut len) = (vec![(0, 0.0); types.len()], 0);
        // Always writes, and counts only a positive rate: a branch here is unpredictable.
        for (rate, t) in rates.zip(0..) {
            kept[len] = (t, rate as f32);
            len += usize::from(rate > 0.0);
        }
        kept.truncate(len);
        Self { types, rates: kept }
    }
}

/// How far the stream is from the paper's setting, in which each type and each vertex counts once.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scale {
    /// Forecast or seen.
    pub n_types: usize,
    /// Arrivals per type; at least 1.
    pub repeats: f64,
    /// 0 for rare types on small capacities, and near 1 where either is counted in bulk. Only
    /// there is a load to balance, or a mix of types whose change can be seen.
    pub bulk: f64,
}

#[derive(Default)]
pub(crate) struct Outlook<'a> {
    /// Demand from known types.
    pub known: Vec<Rates<'a>>,
    /// Past types as examples of the new types still to come, with their weights.
    pub examples: Vec<Rates<'a>>,
    /// Empty if there is no forecast.
    pub vertex_classes: &'a [u8],
    pub remaining: u64,
    pub scale: Scale,
    pub confidence: Confidence,
    /// Up to now, the open window included.
    pub drift: Drift,
}

impl<'a> Outlook<'a> {
    /// For `remaining` arrivals that are known for certain.
    pub fn exactly(rates: Rates<'a>, remaining: u64, free: &Supply) -> Self {
        Self { known: vec![rates], remaining, ..Self::default() }.limited_by(free)
    }

    /// Expects types that no forecast speaks for to go on as they have for `position` arrivals.
    pub(super) fn extrapolate(&mut self, unforeseen: &[(&'a Lists, &Tally)], position: u64) {
        // Good and Turing: the types seen twice tell how often those seen once will return.
        let counts = || unforeseen.iter().flat_map(|(_, tally)| &tally.seen);
        let seen_times = |times| counts().filter(|&&seen| seen == times).count() as f64;
        let discount = 1.0 - (2.0 * seen_times(2) / (seen_times(1) + 2.0)).min(1.0);
        let pace = self.remaining as f64 / position.max(1) as f64;
        for (types, tally) in unforeseen {
            let returns = |&seen: &u64| (seen as f64 - discount) * pace;
            let weight = |&seen: &u64| seen.min(1) as f64 * discount * pace;
            self.known.push(Rates::of(types, tally.seen.iter().map(returns)));
            self.examples.push(Rates::of(types, tally.seen.iter().map(weight)));
        }
    }

    pub(super) fn limited_by(mut self, free: &Supply) -> Self {
        let scale = (MAX_DEMAND * free.total() as f64 / self.remaining as f64) as f32;
        if scale < 1.0 {
            for demand in self.known.iter_mut().chain(&mut self.examples) {
                demand.rates.iter_mut().for_each(|(_, rate)| *rate *= scale);
            }
        }
        self
    }
}
