//! What a checkpoint knows of the demand to come: all that a pricer is told.

use std::ops::Range;

use super::confidence::Confidence;
use super::drift::Drift;
use super::evidence::Moment;
use super::history::{Source, Tally};
use super::rates::Rates;
use crate::graph::Rows;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{Mechanism, Without};
use crate::support::error::Result;

const CALM: f64 = 0.75;
const MANY_TYPES: usize = 1 << 16;

/// How far the stream is from the paper's setting, in which each type and each vertex counts once.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    /// Forecast or seen.
    pub n_types: usize,
    pub n_edges: usize,
    pub n_offline: usize,
    /// The arrivals so far and to come.
    pub stream: f64,
    /// Arrivals per type; at least 1.
    pub repeats: f64,
    /// 0 for rare types on small capacities, and near 1 where either is counted in bulk. Only
    /// there is a load to balance, or a mix of types whose change can be seen.
    pub bulk: f64,
}

impl Extent {
    /// Whether a checkpoint takes long enough to be sparing with them.
    pub fn is_large(self) -> bool {
        self.n_types >= MANY_TYPES
    }

    /// The steps of one pass over the demand.
    pub fn sweep(self) -> usize {
        self.n_types + self.n_edges + self.n_offline
    }
}

#[derive(Default)]
pub(crate) struct Outlook<'a> {
    /// Demand from known types. The forecast's come first, if it is believed.
    pub known: Vec<Rates<'a>>,
    pub has_forecast: bool,
    /// Past types as examples of the new types still to come.
    pub examples: Vec<Rates<'a>>,
    /// The arrivals that these add up to.
    pub remaining: f64,
    /// The relative variance of that number, beyond a Poisson's.
    pub spread: f64,
    /// Whether the stream should be over, so that `remaining` is only a guess.
    pub is_over: bool,
    /// For how many arrivals a unit stays away, and the chance that it is back in time.
    pub stay: f64,
    pub comeback: f64,
    /// The real weights over the forecast's.
    pub scale: f64,
    pub extent: Extent,
    pub confidence: Confidence,
    /// Up to now, the open window included.
    pub drift: Drift,
}

impl<'a> Outlook<'a> {
    pub(super) fn new(moment: Moment, remaining: f64, extent: Extent) -> Self {
        let (Moment { prospect, stay, .. }, scale) = (moment, 1.0);
        let (spread, is_over) = (prospect.spread, prospect.remaining <= 0.0);
        Self { has_forecast: moment.believed, remaining, spread, is_over, stay, scale, extent, ..Self::default() }
    }

    /// For arrivals that are known for certain: so many of each type.
    pub fn exactly(types: &'a Rows, counts: &'a [u64]) -> Self {
        let known = vec![Rates::by_count(types, counts, u64::MAX, 0.0)];
        Self { known, remaining: counts.iter().sum::<u64>() as f64, ..Self::default() }
    }

    /// Whether most arrivals are foreseen or familiar, and come at an even pace.
    pub fn is_calm(&self) -> bool {
        let Confidence { trust, steadiness, punctuality, .. } = self.confidence;
        trust.max(1.0 - 1.0 / self.extent.repeats) * steadiness * (1.0 - punctuality) > CALM
    }

    /// Expects each arrival that no forecast speaks for to stand for `pace` more.
    pub(super) async fn extrapolate(
        &mut self,
        unforeseen: &[Source<'a>],
        pace: f32,
        without: Without,
        effort: &mut Effort,
    ) -> Result<()> {
        let (mut once, mut twice) = (0, 0);
        for Source { tally: Tally { seen, .. }, .. } in unforeseen {
            let count = |block: Range<usize>| {
                once += seen[block.clone()].iter().filter(|&&seen| seen == 1).count();
                twice += seen[block].iter().filter(|&&seen| seen == 2).count();
            };
            effort.over(seen.len(), count).await?;
        }
        // Good and Turing: the types seen twice tell how often those seen once will return.
        let discount = 1.0 - (2.0 * twice as f32 / (once as f32 + 2.0)).min(1.0);
        let discount = if without.keeps(Mechanism::GoodTuring) { discount } else { 1.0 };
        for Source { types, tally: Tally { seen, .. } } in unforeseen {
            self.known.push(Rates::by_count(types, seen, u64::MAX, discount).times(pace));
            self.examples.push(Rates::by_count(types, seen, 1, 0.0).times(discount * pace));
        }
        Ok(())
    }

    /// Keeps only the demand that comes while a unit is away.
    pub(super) fn while_away(mut self) -> Self {
        self.comeback = -libm::expm1(-self.remaining / self.stay);
        if self.comeback > 0.0 {
            self.limit_to(self.stay * self.comeback);
        }
        self
    }

    /// Thins the demand to at most this many `arrivals`.
    pub fn limit_to(&mut self, arrivals: f64) {
        if arrivals < self.remaining {
            for rates in self.known.iter_mut().chain(&mut self.examples) {
                *rates = rates.times((arrivals / self.remaining) as f32);
            }
            self.remaining = arrivals;
        }
    }
}
