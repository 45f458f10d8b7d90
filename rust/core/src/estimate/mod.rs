//! Estimators of the L1 distance between an unknown distribution p and a known one q.

mod minimax;
mod polynomial;
mod sampler;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::graph::all_below;
use crate::support::error::{Result, ensure};
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::random::{Draws, Purpose};
pub(crate) use sampler::{Sampler, sample_positions};

/// How often a cell occurs in each half of a sample.
pub(crate) type Halves = [u64; 2];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Estimator {
    /// The estimator of Jiao, Han and Weissman.
    Minimax,
    /// Σ|p̂ − q|, which is biased upwards when cells get few samples.
    Plugin,
}

impl Estimator {
    /// Estimates from each cell's q and counts. Each half has the expected size `half_size`.
    pub(crate) fn estimate(
        self,
        cells: impl Iterator<Item = (f64, Halves)> + Clone,
        half_size: f64,
    ) -> Result<f64> {
        let estimate = match self {
            Self::Minimax => minimax::estimate(cells, half_size)?,
            Self::Plugin => {
                let size = cells.clone().map(|(_, [x, y])| x + y).sum::<u64>().max(1) as f64;
                cells.map(|(q, [x, y])| ((x + y) as f64 / size - q).abs()).sum()
            }
        };
        Ok(estimate.clamp(0.0, 2.0))
    }
}

/// Estimates Σ|p − q| from independent `samples` of p. The seed splits them into two halves.
pub fn estimate_l1(samples: &[u32], q: &[f64], estimator: Estimator, seed: u64) -> Result<f64> {
    ensure!(!samples.is_empty(), "samples is empty; at least one is needed");
    ensure!(all_below(samples, q.len()), "a sample is out of range for {} cells", q.len());
    for (i, share) in q.iter().enumerate() {
        ensure!((0.0..=1.0 + 1e-6).contains(share), "q[{i}] is {share}, which is no probability");
    }
    let sum: f64 = q.iter().sum();
    ensure!((sum - 1.0).abs() <= 1e-5, "q adds up to {sum}, not 1; divide it by its sum");
    room_for(16 * q.len() as u64)?;
    let mut rng = Draws::new(seed, Purpose::Split).generator(0);
    let mut counts = vec![[0; 2]; q.len()];
    let mut pace = Pace::default();
    for &cell in samples {
        counts[cell as usize][usize::from(rng.random::<bool>())] += 1;
        pace.step(0)?;
    }
    estimator.estimate(q.iter().copied().zip(counts.iter().copied()), samples.len() as f64 / 2.0)
}
