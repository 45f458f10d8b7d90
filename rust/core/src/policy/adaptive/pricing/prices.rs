//! Prices of the offline vertices, by belief propagation for matchings.
//!
//! With mₜ arrivals of type t to come, a sweep sets 1/wᵤ = 1 + Σₜ mₜ/(1/λ + Sₜ − wᵤ), where Sₜ is
//! the sum of w over t's free units. Then wᵤ is about the chance that nobody will need a unit of
//! u, and 1/wᵤ is its price.

use super::background;
use crate::graph::Supply;
use crate::policy::adaptive::demand::{Outlook, Rates};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::{AHEAD, prefetch_each};

/// The weight of a match. The larger it is, the closer the beliefs are to maximum matchings.
const LAMBDA: f32 = 100.0;
/// Later updates start from the last prices, and need fewer sweeps.
const FIRST_SWEEPS: usize = 5;

#[derive(Clone, Default)]
pub(crate) struct Prices {
    /// Empty until they are first computed.
    of_vertex: Vec<f32>,
}

/// What a sweep reads and what it writes, side by side so that an edge costs one cache miss.
#[derive(Clone, Copy)]
struct Belief {
    /// w, or 0 for a vertex with no free unit.
    spare: f32,
    load: f32,
}

impl Prices {
    #[inline(always)]
    pub fn of(&self, u: u32) -> f32 {
        self.of_vertex[u as usize]
    }

    pub fn all(&self) -> &[f32] {
        &self.of_vertex
    }

    #[inline]
    pub(super) fn extend_to(&mut self, n_offline: usize) {
        if !self.of_vertex.is_empty() {
            self.of_vertex.resize(n_offline, 1.0);
        }
    }

    /// An error leaves the prices as they were.
    pub fn update(&mut self, outlook: &Outlook, free: &Supply, sweeps: usize) -> Result<()> {
        room_for(28 * free.len() as u64)?;
        let belief =
            |u: u32, price: f32| Belief { spare: f32::from(free.has(u)) / price, load: 0.0 };
        let old_price = |u: u32| self.of_vertex.get(u as usize).copied().unwrap_or(1.0);
        let mut beliefs: Vec<Belief> =
            (0..free.len() as u32).map(|u| belief(u, old_price(u))).collect();

        outlook.examples.iter().try_for_each(|rates| add_load(rates, &mut beliefs, free))?;
        let mut base: Vec<f32> = beliefs.iter_mut().map(|b| std::mem::take(&mut b.load)).collect();
        background::smooth(&mut base, &outlook.examples, outlook.vertex_classes)?;

        let sweeps = if self.of_vertex.is_empty() { FIRST_SWEEPS.max(sweeps) } else { sweeps };
        let price = |belief: &Belief, base: f32| (1.0 + base + belief.load).min(f32::MAX.sqrt());
        for sweep in 0..sweeps {
            if sweep > 0 {
                for ((old, &base), u) in beliefs.iter_mut().zip(&base).zip(0..) {
                    *old = belief(u, price(old, base));
                }
            }
            outlook.known.iter().try_for_each(|rates| add_load(rates, &mut beliefs, free))?;
        }
        base.iter_mut().zip(&beliefs).for_each(|(base, belief)| *base = price(belief, *base));
        self.of_vertex = base;
        Ok(())
    }

    pub fn save(&self, record: &mut Record) {
        record.put_floats("prices", &self.of_vertex);
    }

    /// Returns whether any were stored.
    pub fn restore(&mut self, record: &Record, n_offline: usize) -> Result<bool> {
        self.of_vertex = record.floats("prices", n_offline)?;
        ensure!(self.of_vertex.iter().all(|&price| price >= 1.0), "a price is out of range");
        Ok(!self.of_vertex.is_empty())
    }
}

/// Adds each type's term of the sum to the load of its neighbours.
fn add_load(demand: &Rates, beliefs: &mut [Belief], free: &Supply) -> Result<()> {
    let mut pace = Pace::default();
    for (i, &(t, rate)) in demand.rates.iter().enumerate() {
        if let Some(&(later, _)) = demand.rates.get(i + 2 * AHEAD) {
            prefetch_each(beliefs, demand.types.get(later));
        }
        let set = demand.types.get(t);
        let spare = |u: u32| beliefs[u as usize].spare;
        let room: f32 = if free.is_single() {
            set.iter().map(|&u| spare(u)).sum()
        } else {
            set.iter().map(|&u| free.units(u) as f32 * spare(u)).sum()
        };
        for &u in set {
            let belief = &mut beliefs[u as usize];
            belief.load += rate / (room - belief.spare + 1.0 / LAMBDA);
        }
        pace.step(set.len())?;
    }
    Ok(())
}
