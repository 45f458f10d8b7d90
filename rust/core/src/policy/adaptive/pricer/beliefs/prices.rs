//! Prices of the offline vertices, by belief propagation for matchings.
//!
//! With mₜ arrivals of type t to come, a sweep sets 1/wᵤ = 1 + Σₜ mₜ/(1/λ + Sₜ − wᵤ), where Sₜ is
//! the sum of w over t's free units. Then wᵤ is about the chance that nobody will need a unit of
//! u, and 1/wᵤ is its price.

use std::ops::Range;
use std::sync::Arc;

use super::background::Background;
use super::sweep::{Belief, add_load};
use crate::graph::Supply;
use crate::policy::adaptive::demand::profile::rough_degree;
use crate::policy::adaptive::demand::{Extent, Outlook};
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{FIRST_SWEEPS, MAX_PRICE, Without};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;

#[derive(Clone, Default)]
pub(crate) struct Prices {
    /// It lacks the vertices that came since the last update. A checkpoint shares it.
    of_vertex: Arc<Vec<f32>>,
}

/// Where new prices are worked out.
#[derive(Default)]
pub(crate) struct Propagation {
    of_vertex: Vec<Belief>,
    background: Background,
    /// The background's load, and in the end the prices.
    values: Vec<f32>,
    pub without: Without,
}

impl Prices {
    #[inline(always)]
    pub fn of(&self, u: u32) -> f32 {
        self.of_vertex.get(u as usize).copied().unwrap_or(1.0)
    }

    /// How many an update makes, if asked for `sweeps`.
    pub(super) fn sweeps(&self, sweeps: usize, extent: Extent) -> usize {
        let first = FIRST_SWEEPS[usize::from(extent.is_large())];
        if self.of_vertex.is_empty() { first.max(sweeps) } else { sweeps }
    }

    /// Takes the prices that `beliefs` have found, and leaves them the old buffer.
    pub fn adopt(&mut self, beliefs: &mut Propagation) {
        let new = Arc::new(std::mem::take(&mut beliefs.values));
        let old = std::mem::replace(&mut self.of_vertex, new);
        beliefs.values = Arc::into_inner(old).unwrap_or_default();
    }

    pub fn save(&self, record: &mut Record, n_offline: usize) {
        if !self.of_vertex.is_empty() {
            let all: Vec<f32> = (0..n_offline as u32).map(|u| self.of(u)).collect();
            record.put_floats("prices", &all);
        }
    }

    pub fn restore(&mut self, record: &Record, n_offline: usize) -> Result<()> {
        self.of_vertex = Arc::new(record.floats("prices", n_offline)?);
        ensure!(self.of_vertex.iter().all(|&price| price >= 1.0), "a price is out of range");
        Ok(())
    }
}

impl Propagation {
    /// Finds the prices that follow the `old` ones.
    pub(in crate::policy::adaptive) async fn update(
        &mut self,
        old: &Prices,
        outlook: &Outlook<'_>,
        classes: &[u8],
        free: &Supply,
        sweeps: usize,
        effort: &mut Effort,
    ) -> Result<()> {
        let (Self { of_vertex: beliefs, background, values, without }, len) = (self, free.len());
        room_for(28 * len.saturating_sub(beliefs.capacity()) as u64)?;
        let prices = &old.of_vertex[..];
        // From 1, a hub's price would need a sweep for each digit of its degree.
        let guessed = if outlook.extent.is_large() { classes } else { &[] };
        let guess = move |u: usize| guessed.get(u).copied().map_or(1.0, rough_degree);
        let first = move |u: usize| {
            Belief::new(u as u32, prices.get(u).copied().unwrap_or_else(|| guess(u)), free)
        };
        effort.refill(beliefs, len, |block| block.map(first)).await?;
        add_load(&outlook.examples, beliefs, free, effort).await?;
        background.smooth(beliefs, outlook, classes, *without, values, effort).await?;

        let price = |belief: &Belief, base: f32| (1.0 + base + belief.load).min(MAX_PRICE);
        for sweep in 0..old.sweeps(sweeps, outlook.extent) {
            if sweep > 0 {
                let revise = |block: Range<usize>| {
                    let pairs = beliefs[block.clone()].iter_mut().zip(&values[block.clone()]);
                    for ((belief, &base), u) in pairs.zip(block) {
                        *belief = Belief::new(u as u32, price(belief, base), free);
                    }
                };
                effort.over(len, revise).await?;
            }
            add_load(&outlook.known, beliefs, free, effort).await?;
        }
        let settle = |block: Range<usize>| {
            for (value, belief) in values[block.clone()].iter_mut().zip(&beliefs[block]) {
                *value = price(belief, *value);
            }
        };
        effort.over(len, settle).await
    }

    /// After an update.
    pub fn prices(&self) -> &[f32] {
        &self.values
    }
}
