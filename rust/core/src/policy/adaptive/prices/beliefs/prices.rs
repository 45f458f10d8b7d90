//! Prices of the offline vertices, by belief propagation for matchings.
//!
//! With mₜ arrivals of type t to come, a sweep sets 1/wᵤ = 1 + Σₜ mₜ/(1/λ + Sₜ − wᵤ), where Sₜ is
//! the sum of w over t's free units. Then wᵤ is about the chance that nobody will need a unit of
//! u, and 1/wᵤ is its price.

use std::ops::Range;
use std::sync::Arc;

use super::background::Background;
use super::classes::rough_degree;
use super::rates::Load;
use super::sweep::{Belief, add_load};
use crate::graph::Supply;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{FIRST_SWEEPS, FIRST_SWEEPS_IF_LARGE, MAX_PRICE, Without};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;

#[derive(Clone, Default)]
pub(crate) struct Prices {
    /// It lacks the vertices that came since the last update. A checkpoint shares it.
    of_vertex: Arc<Vec<f32>>,
}

impl Prices {
    #[inline(always)]
    pub fn of(&self, u: u32) -> f32 {
        self.of_vertex.get(u as usize).copied().unwrap_or(1.0)
    }

    pub fn all(&self) -> &[f32] {
        &self.of_vertex
    }

    pub fn save(&self, record: &mut Record) {
        record.put_encoded("prices", &*self.of_vertex);
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        self.of_vertex = Arc::new(record.encoded("prices")?);
        ensure!(self.of_vertex.iter().all(|&price| price >= 1.0), "a price is out of range");
        Ok(())
    }

    /// The prices that follow these.
    pub(super) async fn updated(
        &self,
        load: &Load<'_>,
        (classes, free): (&[u8], &Supply),
        sweeps: usize,
        without: Without,
        effort: &mut Effort,
    ) -> Result<Self> {
        // These are the background's load, and in the end the prices.
        let (mut values, mut beliefs, len) = (Vec::new(), Vec::new(), free.len());
        room_for(28 * len as u64)?;
        let prices = self.all();
        let first_sweeps = if load.is_large { FIRST_SWEEPS_IF_LARGE } else { FIRST_SWEEPS };
        let sweeps = if prices.is_empty() { first_sweeps.max(sweeps) } else { sweeps };
        // From 1, a hub's price would need a sweep for each digit of its degree.
        let guessed = if load.is_large { classes } else { &[] };
        let guess = move |u: usize| guessed.get(u).copied().map_or(1.0, rough_degree);
        let first = move |u: usize| {
            Belief::new(u as u32, prices.get(u).copied().unwrap_or_else(|| guess(u)), free)
        };
        effort.refill(&mut beliefs, len, |block| block.map(first)).await?;
        add_load(&load.examples, &mut beliefs, free, effort).await?;
        Background::default()
            .smooth(&mut beliefs, load, classes, without, &mut values, effort)
            .await?;

        let price = |belief: &Belief, base: f32| (1.0 + base + belief.load).min(MAX_PRICE);
        for sweep in 0..sweeps {
            if sweep > 0 {
                let revise = |block: Range<usize>| {
                    let pairs = beliefs[block.clone()].iter_mut().zip(&values[block.clone()]);
                    for ((belief, &base), u) in pairs.zip(block) {
                        *belief = Belief::new(u as u32, price(belief, base), free);
                    }
                };
                effort.over(len, revise).await?;
            }
            add_load(&load.known, &mut beliefs, free, effort).await?;
        }
        let settle = |block: Range<usize>| {
            for (value, belief) in values[block.clone()].iter_mut().zip(&beliefs[block]) {
                *value = price(belief, *value);
            }
        };
        effort.over(len, settle).await?;
        Ok(Self { of_vertex: Arc::new(values) })
    }
}
