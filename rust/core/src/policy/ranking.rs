//! Ranking (Karp, Vazirani and Vazirani): fix one random order of the offline units, and take
//! the free neighbour that comes first in it. With weights it is the perturbed greedy of
//! Aggarwal, Goel, Karande and Mehta.

use super::parts::picker::Picker;
use super::{Arrival, News, Policy};
use crate::graph::{Change, Row, Supply};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::random::{Draws, Purpose};

#[derive(Clone)]
pub(super) struct Ranking {
    /// With single units a vertex's rank is its draw, so no order is stored or shuffled.
    draws: Draws,
    /// With capacities, each unit has an exponential rank, and only a vertex's lowest is kept:
    /// with k units left, the gap to the next is exponential with mean 1/k.
    lowest: Vec<f64>,
    gaps: Gaps,
    picker: Picker,
}

impl Ranking {
    pub fn new(seed: u64, free: &Supply) -> Result<Self> {
        Self::with(seed, free, false)
    }

    /// Faster with capacities. Its ranks have the same distribution, but not the same values.
    pub fn quick(seed: u64, free: &Supply) -> Result<Self> {
        Self::with(seed, free, true)
    }

    fn with(seed: u64, free: &Supply, is_quick: bool) -> Result<Self> {
        let draws = Draws::new(seed, Purpose::Ranks);
        let gaps = Gaps { draws, is_quick };
        let mut lowest = Vec::new();
        if !free.is_single() {
            room_for(8 * free.len() as u64)?;
            lowest.reserve_exact(free.len());
            let mut pace = Pace::default();
            for (units, u) in free.iter().zip(0..) {
                lowest.push(gaps.at(u, units));
                pace.step(8)?;
            }
        }
        Ok(Self { draws, lowest, gaps, picker: Picker::default() })
    }

    /// Its choice, which changes nothing until [`Ranking::take`].
    #[inline(always)]
    pub fn pick(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        if arrival.has_weights() {
            self.heaviest_perturbed(arrival.row(), free)
        } else {
            self.best(arrival, free, |_, rank| rank)
        }
    }

    /// The free neighbour of lowest `tier`, with ties in Ranking order. A tier is below
    /// `u32::MAX`, and may only rise.
    #[inline(always)]
    pub fn best_by(
        &mut self,
        arrival: Arrival,
        free: &Supply,
        tier: impl Fn(u32) -> u32,
    ) -> Option<u32> {
        self.best(arrival, free, |u, rank| u64::from(tier(u)) << 32 | rank >> 31)
    }

    /// To be called when units that it saw taken may be free again.
    pub fn forget_taken(&mut self) {
        self.picker.forget();
    }

    /// Moves on to the next unit of `u`, whose first is about to be taken from `free`.
    #[inline(always)]
    pub fn take(&mut self, u: u32, free: &Supply) -> u32 {
        if let Some(rank) = self.lowest.get_mut(u as usize) {
            *rank += self.gaps.at(u, free.units(u) - 1);
        }
        u
    }

    pub fn save_as(&self, name: &str, record: &mut Record) {
        record.put(name, self.lowest.clone());
    }

    pub fn restore_from(&mut self, name: &str, record: &Record) -> Result<()> {
        self.lowest = record.reals(name, self.lowest.len())?;
        Ok(())
    }

    fn heaviest_perturbed(&self, row: Row, free: &Supply) -> Option<u32> {
        let rest_of_rank = |u: u32| match self.lowest.get(u as usize) {
            Some(&rank) => libm::exp(-rank),
            None => !self.draws.at(u64::from(u)) as f64 / u64::MAX as f64,
        };
        heaviest_perturbed(row, free, rest_of_rank)
    }

    /// `key` maps a vertex and its 63-bit rank to what is minimised.
    #[inline(always)]
    fn best(
        &mut self,
        arrival: Arrival,
        free: &Supply,
        key: impl Fn(u32, u64) -> u64,
    ) -> Option<u32> {
        let Self { draws, lowest, picker, .. } = self;
        if lowest.is_empty() {
            picker.lowest(arrival, free, |u| key(u, draws.at(u64::from(u)) >> 1))
        } else {
            // Positive floats are ordered as their bits are.
            picker.lowest(arrival, free, |u| key(u, lowest[u as usize].to_bits()))
        }
    }
}

/// Where units are free at some times and not at others, no one rank is a vertex's lowest. The
/// units that a claim finds in use count as the lowest, so the rank follows from its room.
#[derive(Clone)]
pub(super) struct OfClaims(Gaps);

impl OfClaims {
    pub fn new(seed: u64) -> Self {
        Self(Gaps { draws: Draws::new(seed, Purpose::Ranks), is_quick: true })
    }
}

impl Policy for OfClaims {
    fn choose(&mut self, arrival: Arrival, room: &Supply) -> Result<Option<u32>> {
        let capacity = |u| arrival.claim.map_or(room.units(u), |claim| claim.capacity(u));
        let rest_of_rank = |u| libm::exp(-self.0.after_lowest(u, room.units(u), capacity(u)));
        Ok(heaviest_perturbed(arrival.row(), room, rest_of_rank))
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        self.choose(arrival, free).map(Some)
    }

    fn resupply(&mut self, _: Change, _: &Supply) {}

    fn goes_on_with(&mut self, _: News, _: &Supply) -> Result<bool> {
        Ok(true)
    }

    fn save(&self, _: &mut Record) {}

    fn restore(&mut self, _: &Record, _: &Supply) -> Result<()> {
        Ok(())
    }
}

/// The free edge of greatest w·(1 − exp(x − 1)), where x is the unit's uniform rank.
#[inline]
fn heaviest_perturbed(row: Row, free: &Supply, rest_of_rank: impl Fn(u32) -> f64) -> Option<u32> {
    row.best(free, |u, weight| -weight * libm::expm1(-rest_of_rank(u))).map(|(u, _)| u)
}

#[derive(Clone, Copy)]
struct Gaps {
    draws: Draws,
    is_quick: bool,
}

impl Gaps {
    /// About the rank reached if the units in use had been the lowest of the whole capacity.
    fn after_lowest(self, u: u32, free: u64, capacity: u64) -> f64 {
        libm::log((capacity as f64 + 0.5) / (free as f64 + 0.5)) + self.at(u, free)
    }

    /// Up to the lowest rank of the last `units` of `u`.
    #[inline(always)]
    fn at(self, u: u32, units: u64) -> f64 {
        // Signed integers convert to floats faster.
        let rate = units as i64 as f64;
        match (units, self.is_quick) {
            (0, _) => 0.0,
            (_, false) => self.draws.exponential(u.into(), units) / rate,
            (_, true) => self.draws.quick_exponential(u.into(), units) / rate,
        }
    }
}

impl Policy for Ranking {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        Ok(self.pick(arrival, free).map(|u| self.take(u, free)))
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        Ok(Some(self.pick(arrival, free)))
    }

    fn resupply(&mut self, change: Change, free: &Supply) {
        let Change { vertex: u, before, after, capacity, is_release } = change;
        self.picker.resupply(u, free);
        if free.is_single() {
            return;
        }
        if self.lowest.is_empty() {
            self.lowest = free.iter().zip(0..).map(|(units, u)| self.gaps.at(u, units)).collect();
            self.picker.forget();
        }
        self.lowest.resize(free.len(), 0.0);
        let rank = &mut self.lowest[u as usize];
        if is_release {
            // Units come back with the ranks that they had.
            *rank =
                (before..after).fold(*rank, |rank, units| (rank - self.gaps.at(u, units)).max(0.0));
        } else if after != before {
            *rank = self.gaps.after_lowest(u, after, capacity);
        }
    }

    fn goes_on_with(&mut self, _: News, _: &Supply) -> Result<bool> {
        Ok(true)
    }

    fn save(&self, record: &mut Record) {
        self.save_as("ranks", record);
    }

    fn restore(&mut self, record: &Record, _: &Supply) -> Result<()> {
        self.restore_from("ranks", record)
    }
}
