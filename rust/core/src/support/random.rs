//! Randomness. Each draw is a function of the seed, a purpose and a position, so no generator
//! state is kept between arrivals and no thread schedule can reach a result.

use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::prefetch::prefetch;

pub(crate) type Generator = Xoshiro256PlusPlus;

/// Keeps apart the draws made from one seed. Stored matchers rely on these numbers.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Order = 1,
    Ranks = 2,
    SampleSize = 3,
    Sample = 4,
    Trial = 5,
    Split = 6,
    Rounding = 7,
    Graph = 8,
    Corruption = 9,
    Period = 10,
    Plan = 11,
    SampledOptimum = 13,
    Choice = 14,
    Preference = 15,
    Lists = 20,
    Lots = 21,
    Restart = 22,
    Simulation = 23,
    Slots = 24,
    Weights = 30,
}

/// The SplitMix64 sequence of one seed and purpose, read at any position.
#[derive(Clone, Copy)]
pub(crate) struct Draws(u64);

impl Draws {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        Self(Self(Self(seed).at(0)).at(purpose as u64))
    }

    #[inline(always)]
    pub fn at(self, position: u64) -> u64 {
        let z = self.0.wrapping_add(position.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ (z >> 31)
    }

    /// A uniform variate in [0, 1).
    #[inline]
    pub fn uniform(self, position: u64) -> f64 {
        (self.at(position) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A whole number below `bound`, or 0 if that is 0. Each one's chance is off by at most 2⁻⁶⁴.
    #[inline]
    pub fn below(self, bound: u64, position: u64) -> u64 {
        ((u128::from(self.at(position)) * u128::from(bound)) >> 64) as u64
    }

    /// An exponential variate of mean 1, for the `step`th event at `position`.
    pub fn exponential(self, position: u64, step: u64) -> f64 {
        let bits = Self(self.at(position)).at(step) >> 12;
        -libm::log((bits as f64 + 0.5) / (1u64 << 52) as f64)
    }

    /// As [`Draws::exponential`], with other values: the ziggurat method rarely needs a logarithm.
    #[inline(always)]
    pub fn quick_exponential(self, position: u64, step: u64) -> f64 {
        Exp1.sample(&mut SplitMix64::seed_from_u64(self.at(position) ^ step))
    }

    pub fn generator(self, position: u64) -> Generator {
        Generator::seed_from_u64(self.at(position))
    }
}

/// The seed of one trial of an experiment. It has 53 bits, so JSON and floats keep it exactly.
pub fn trial_seed(seed: u64, trial: u64) -> u64 {
    Draws::new(seed, Purpose::Trial).at(trial) >> 11
}

/// Fisher–Yates, drawing a block of positions first so that their memory arrives in time.
pub(crate) fn shuffle<T>(items: &mut [T], rng: &mut Generator) -> Result<()> {
    const BLOCK: usize = 64;
    let mut pace = Pace::default();
    let mut partners = [0; BLOCK];
    for start in (0..items.len()).step_by(BLOCK) {
        let block = start..items.len().min(start + BLOCK);
        for (partner, i) in partners.iter_mut().zip(block.clone()) {
            *partner = rng.random_range(0..=i as u64) as usize;
            prefetch(items, *partner);
        }
        for (&partner, i) in partners.iter().zip(block) {
            items.swap(i, partner);
        }
        pace.step(BLOCK)?;
    }
    Ok(())
}

/// One step of a hash that is the same in every process and release.
#[inline(always)]
pub(crate) fn mixed(state: u64, word: u64) -> u64 {
    Draws(state).at(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quick_exponentials_are_exponential_and_unrelated_from_step_to_step() {
        let (draws, n) = (Draws::new(1, Purpose::Ranks), 200_000);
        let at = |i: u64| draws.quick_exponential(i / 1000, i % 1000);
        for x in [0.1, 1.0, 3.0] {
            let share =
                (0..n).filter(|&i| at(i).min(at(i + 1)) > x / 2.0).count() as f64 / n as f64;
            assert!((share - libm::exp(-x)).abs() < 0.006, "{share} are above {x}");
        }
    }

    #[test]
    fn draws_are_splitmix64() {
        use rand::Rng;
        let mut reference = SplitMix64::seed_from_u64(7);
        for position in 0..5 {
            assert_eq!(Draws(7).at(position), reference.next_u64());
        }
    }
}
