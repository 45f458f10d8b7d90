//! What a checkpoint knows of the demand to come: all that a pricer is told.

use super::confidence::Confidence;
use super::evidence::Moment;
use super::history::{Source, Tally};
use super::rates::Rates;
use crate::graph::Rows;
use crate::policy::adaptive::tuning::{CALM, MANY_TYPES};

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
    /// The arrivals still to come.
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
}

impl<'a> Outlook<'a> {
    pub(super) fn new(moment: Moment, remaining: f64, extent: Extent) -> Self {
        let Moment { prospect, stay, believed: has_forecast, .. } = moment;
        let (spread, is_over, scale) = (prospect.spread, prospect.remaining <= 0.0, 1.0);
        Self { has_forecast, remaining, spread, is_over, stay, scale, extent, ..Self::default() }
    }

    /// For arrivals that are known for certain: so many of each type.
    pub fn exactly(types: &'a Rows, counts: &'a [u64]) -> Self {
        let known = vec![Rates::by_count(types, counts, u64::MAX, 0.0)];
        Self { known, ..Self::default() }
    }

    /// Whether most arrivals are foreseen or familiar, and come at an even pace.
    pub fn is_calm(&self) -> bool {
        let Confidence { trust, steadiness, punctuality, .. } = self.confidence;
        trust.max(1.0 - 1.0 / self.extent.repeats) * steadiness * (1.0 - punctuality) > CALM
    }

    /// Expects each arrival that no forecast speaks for to stand for `pace` more. The first of a
    /// type was a surprise, so it stands for new types; the others stand for that type.
    pub(super) fn extrapolate(&mut self, unforeseen: &[Source<'a>], pace: f32) {
        for Source { types, tally: Tally { seen, .. } } in unforeseen {
            self.known.push(Rates::by_count(types, seen, u64::MAX, 1.0).times(pace));
            self.examples.push(Rates::by_count(types, seen, 1, 0.0).times(pace));
        }
    }

    /// Keeps only the demand that comes while a unit is away.
    pub(super) fn while_away(mut self) -> Self {
        self.comeback = -libm::expm1(-self.remaining / self.stay);
        if self.comeback > 0.0 {
            let share = self.stay * self.comeback / self.remaining;
            for rates in self.known.iter_mut().chain(&mut self.examples) {
                *rates = rates.times(share as f32);
            }
        }
        self
    }
}
