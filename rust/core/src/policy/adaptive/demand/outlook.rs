//! What a checkpoint knows of the demand to come.

use std::ops::Range;

use super::confidence::Confidence;
use super::drift::Drift;
use super::history::Tally;
use super::rates::Rates;
use crate::graph::{Lists, Supply};
use crate::policy::adaptive::effort::Effort;
use crate::support::error::Result;

/// Arrivals expected per free unit, at most. Demand far above the supply would tell us to give up
/// on some types, which is a poor bet if the horizon is too long, and gains little if it is not.
const MAX_DEMAND: f64 = 1.25;
const CALM: f64 = 0.75;
const MANY_TYPES: usize = 1 << 16;

/// How far the stream is from the paper's setting, in which each type and each vertex counts once.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scale {
    /// Forecast or seen.
    pub n_types: usize,
    pub n_edges: usize,
    /// Arrivals per type; at least 1.
    pub repeats: f64,
    /// 0 for rare types on small capacities, and near 1 where either is counted in bulk. Only
    /// there is a load to balance, or a mix of types whose change can be seen.
    pub bulk: f64,
}

impl Scale {
    /// Whether a checkpoint takes long enough to be sparing with them.
    pub fn is_large(self) -> bool {
        self.n_types >= MANY_TYPES
    }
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
    /// For arrivals that are known for certain: so many of each type.
    pub fn exactly(types: &'a Lists, counts: &'a [u64], free: &Supply) -> Self {
        let (rates, remaining) =
            (Rates::by_count(types, counts, u64::MAX, 0.0), counts.iter().sum());
        Self { known: vec![rates], remaining, ..Self::default() }.limited_by(free)
    }

    /// Whether most arrivals are foreseen or familiar, and come at an even pace.
    pub fn is_calm(&self) -> bool {
        let Confidence { trust, steadiness, punctuality, .. } = self.confidence;
        trust.max(1.0 - 1.0 / self.scale.repeats) * steadiness * (1.0 - punctuality) > CALM
    }

    /// Expects types that no forecast speaks for to go on as they have for `position` arrivals.
    pub(super) async fn extrapolate(
        &mut self,
        unforeseen: &[(&'a Lists, &'a Tally)],
        position: u64,
        effort: &mut Effort,
    ) -> Result<()> {
        let (mut once, mut twice) = (0, 0);
        for (_, Tally { seen, .. }) in unforeseen {
            let count = |block: Range<usize>| {
                once += seen[block.clone()].iter().filter(|&&seen| seen == 1).count();
                twice += seen[block].iter().filter(|&&seen| seen == 2).count();
            };
            effort.over(seen.len(), count).await?;
        }
        // Good and Turing: the types seen twice tell how often those seen once will return.
        let discount = 1.0 - (2.0 * twice as f32 / (once as f32 + 2.0)).min(1.0);
        let pace = self.remaining as f32 / position.max(1) as f32;
        for (types, Tally { seen, .. }) in unforeseen {
            self.known.push(Rates::by_count(types, seen, u64::MAX, discount).times(pace));
            self.examples.push(Rates::by_count(types, seen, 1, 0.0).times(discount * pace));
        }
        Ok(())
    }

    pub(super) fn limited_by(mut self, free: &Supply) -> Self {
        let scale = (MAX_DEMAND * free.total() as f64 / self.remaining as f64) as f32;
        if scale < 1.0 {
            for rates in self.known.iter_mut().chain(&mut self.examples) {
                *rates = rates.times(scale);
            }
        }
        self
    }
}
