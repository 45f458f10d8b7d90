//! A sample of a dense forecast's edges, which prices it about as well as all of them.
//!
//! An edge matters little if both its type and its vertex have many others. So one such edge in
//! several is kept, and stands for the rest. Every edge with a narrow end is kept.

use crate::graph::Lists;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{grow, room_for};

/// Fewer edges than this are quick to read in full.
const MANY_EDGES: usize = 1 << 20;

pub(super) struct Sample {
    pub types: Lists,
    /// How many edges each one stands for.
    pub multiples: Vec<f32>,
}

impl Sample {
    /// `None` if it would not save half of the reading.
    pub fn of(types: &Lists, n_offline: usize) -> Result<Option<Self>> {
        let kept: u32 = crate::policy::adaptive::knob("KEPT", 32.0) as u32;
        let n_edges = types.items().len();
        let in_wide = types.iter().map(<[u32]>::len).filter(|&len| len >= 2 * kept as usize);
        if n_edges < MANY_EDGES || in_wide.sum::<usize>() < n_edges / 2 {
            return Ok(None);
        }
        room_for(12 * (n_offline + types.len()) as u64)?;
        let (mut degrees, mut pace) = (vec![0; n_offline], Pace::default());
        for set in types.iter() {
            set.iter().for_each(|&u| degrees[u as usize] += 1);
            pace.step(set.len())?;
        }
        let widths: Vec<u32> = types.iter().map(|set| set.len() as u32).collect();
        let vertex_ranks = ranks(&degrees);

        let (mut sample, mut own) = (Self { types: Lists::default(), multiples: vec![] }, vec![]);
        for (set, type_rank) in types.iter().zip(ranks(&widths)) {
            own.clear();
            grow(&mut sample.multiples, set.len())?;
            for &u in set {
                let narrower = degrees[u as usize].min(set.len() as u32);
                let stride = 1u32 << (narrower / kept).max(1).ilog2();
                // Going by rank spreads the kept edges evenly over both sides, as chance would not.
                if (type_rank + vertex_ranks[u as usize]) & (stride - 1) == 0 {
                    own.push(u);
                    sample.multiples.push(stride as f32);
                }
            }
            sample.types.push(&own)?;
            pace.step(set.len())?;
        }
        Ok((sample.multiples.len() <= n_edges / 2).then_some(sample))
    }
}

/// The place of each value in sorted order.
fn ranks(values: &[u32]) -> Vec<u32> {
    let mut order: Vec<u32> = (0..values.len() as u32).collect();
    order.sort_unstable_by_key(|&i| (values[i as usize], i));
    let mut ranks = vec![0; values.len()];
    order.into_iter().zip(0..).for_each(|(i, rank)| ranks[i as usize] = rank);
    ranks
}
