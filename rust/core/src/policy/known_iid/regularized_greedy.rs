//! Regularized Greedy of Huang, Lee, Lu and Shu: the free unit whose loss lowers a potential least.
//!
//! The potential is a·Σₜ xₜ + b·Σₜ λₜ·min(xₜ/(θλₜ), 1), where xₜ is type t's mass on the free units
//! and λₜ its rate. A vertex's mass is spread evenly over its units.

use std::sync::Arc;

use super::sampled_optima::{BySamples, Parameters, SampledOptima};
use crate::forecast::Forecast;
use crate::graph::{Change, Lists, Row, Supply};
use crate::policy::{Arrival, Policy, Setting};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::interrupt;
use crate::support::limits::room_for;

const THETA: f64 = 0.4253;
const MASSES_PER_POLL: usize = 1 << 20;
/// Each xₜ is a whole number of ticks. So it depends on what is free, and not on how that came about.
const TICKS_PER_UNIT: f64 = (1u64 << 60) as f64;

/// The sampled optima as the offline side sees them.
struct MassByVertex {
    optima: Arc<SampledOptima>,
    /// For each vertex, the types that have mass on it.
    types: Lists,
    /// The mass on one unit, parallel to the items of `types`.
    masses: Vec<f64>,
    /// Their sum for each vertex: the chance that the optimum uses a given unit.
    usage: Vec<f64>,
}

impl MassByVertex {
    fn new(optima: Arc<SampledOptima>, capacity: &Supply) -> Result<Self> {
        room_for(12 * optima.partners().items().len() as u64 + 20 * capacity.len() as u64)?;
        let types = optima.partners().transposed(capacity.len())?;
        let (mut masses, mut usage) = (vec![0.0; types.items().len()], vec![0.0; capacity.len()]);
        let mut next = types.offsets().to_vec();
        for (u, mass) in (0..optima.rates().len() as u32).flat_map(|t| optima.of_type(t)) {
            let on_one = mass / capacity.units(u) as f64;
            masses[next[u as usize] as usize] = on_one;
            next[u as usize] += 1;
            usage[u as usize] += on_one;
        }
        Ok(Self { optima, types, masses, usage })
    }

    /// A vertex that came after the forecast has none.
    #[inline]
    fn on(&self, u: u32) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let span = if (u as usize) < self.types.len() { self.types.span(u) } else { 0..0 };
        let types = self.types.items()[span.clone()].iter();
        types.zip(&self.masses[span]).map(|(&t, &mass)| (t as usize, mass))
    }
}

/// Each type's mass on the free units. It is a cache, which [`FreeMass::follow`] brings up to date.
#[derive(Clone)]
struct FreeMass {
    by_vertex: Arc<MassByVertex>,
    /// The free units of each vertex that `ticks` counts, and their sum.
    counted: Vec<u64>,
    total: u64,
    ticks: Vec<u128>,
    /// θλₜ − xₜ
    shortfalls: Vec<f64>,
}

impl FreeMass {
    fn new(by_vertex: Arc<MassByVertex>, free: &Supply) -> Result<Self> {
        let n_types = by_vertex.optima.rates().len();
        room_for(8 * free.len() as u64 + 24 * n_types as u64)?;
        let (ticks, shortfalls) = (vec![0; n_types], vec![0.0; n_types]);
        let mut free_mass =
            Self { by_vertex, counted: vec![0; free.len()], total: 0, ticks, shortfalls };
        free_mass.follow(None, free);
        Ok(free_mass)
    }

    /// Any change but one at `taken` shows in the total, and costs a pass over the vertices.
    fn follow(&mut self, taken: Option<u32>, free: &Supply) {
        taken.into_iter().for_each(|u| self.recount(u, free));
        if self.total != free.total() {
            (0..free.len() as u32).for_each(|u| self.recount(u, free));
        }
    }

    fn recount(&mut self, u: u32, free: &Supply) {
        let now = free.units(u);
        self.counted.resize(free.len(), 0);
        let before = std::mem::replace(&mut self.counted[u as usize], now);
        if before == now {
            return;
        }
        self.total = self.total - before + now;
        for (t, mass) in self.by_vertex.on(u) {
            let each = u128::from((mass * TICKS_PER_UNIT) as u64);
            self.ticks[t] = self.ticks[t] - each * u128::from(before) + each * u128::from(now);
            let wanted = THETA * self.by_vertex.optima.rates()[t];
            self.shortfalls[t] = wanted - self.ticks[t] as f64 / TICKS_PER_UNIT;
        }
    }

    /// How much the shortfalls grow, above 0, if a unit of `u` goes.
    #[inline]
    fn exposure(&self, u: u32) -> f64 {
        self.by_vertex.on(u).map(|(t, mass)| (self.shortfalls[t] + mass).max(0.0).min(mass)).sum()
    }
}

/// The weights a and b, with this share of the stream left.
fn weights(share_left: f64) -> (f64, f64) {
    let kappa = 1.0 - libm::log(1.0 - THETA);
    let (slow, fast) = (libm::expm1(-kappa * share_left), libm::expm1(-share_left / THETA));
    let scale = 1.0 / THETA - kappa;
    ((kappa * fast - slow / THETA) / scale, (slow - fast) / scale)
}

#[derive(Clone)]
pub struct RegularizedGreedy {
    forecast: Arc<Forecast>,
    start: u64,
    free_mass: FreeMass,
    /// What the last arrival got. `free_mass` has yet to follow.
    taken: Option<u32>,
    /// The masses read since interrupts were last polled. An arrival may have few edges and many.
    unpolled: usize,
}

impl RegularizedGreedy {
    pub fn new(p: &Parameters, setting: &Setting, free: &Supply) -> Result<Self> {
        let forecast = setting.forecast_for("RegularizedGreedy")?.clone();
        let (p, capacity) = (&p.within(setting), forecast.given().capacity());
        let by_vertex = || MassByVertex::new(SampledOptima::shared(p, &forecast)?, capacity);
        let free_mass =
            FreeMass::new(forecast.cached::<BySamples<MassByVertex>>().get(p, by_vertex)?, free)?;
        Ok(Self { forecast, start: setting.start, free_mass, taken: None, unpolled: 0 })
    }
}

impl Policy for RegularizedGreedy {
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        self.free_mass.follow(self.taken.take(), free);
        // Past the horizon each arrival is taken for the last, since both weights end at 0.
        let n = self.forecast.total().max(1);
        let left = (self.start + n).saturating_sub(arrival.position).max(1);
        let (a, b) = weights(left as f64 / n as f64);
        let (mut best, mut least) = (None, f64::INFINITY);
        for &u in arrival.neighbors.iter().filter(|&&u| free.has(u)) {
            let plain = a * self.free_mass.by_vertex.usage.get(u as usize).unwrap_or(&0.0);
            if plain < least {
                self.unpolled += self.free_mass.by_vertex.on(u).len();
                let loss = plain + b / THETA * self.free_mass.exposure(u);
                if loss < least {
                    (best, least) = (Some(u), loss);
                }
            }
        }
        if self.unpolled >= MASSES_PER_POLL {
            self.unpolled = 0;
            interrupt::check()?;
        }
        self.taken = best;
        Ok(best)
    }

    fn overrule(&mut self, _: Row, _: Option<u32>, taken: Option<u32>, _: &Supply) {
        self.taken = taken;
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        for u in self.taken.take().into_iter().chain([change.vertex]) {
            self.free_mass.recount(u, free);
        }
    }

    fn longest_step(&self, _: u64) -> u64 {
        self.free_mass.by_vertex.masses.len() as u64
    }

    fn save(&self, record: &mut Record) {
        self.free_mass.by_vertex.optima.save(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        let optima = SampledOptima::read(record, &self.forecast)?;
        let by_vertex = MassByVertex::new(optima, self.forecast.given().capacity())?;
        self.free_mass = FreeMass::new(Arc::new(by_vertex), free)?;
        Ok(())
    }
}
