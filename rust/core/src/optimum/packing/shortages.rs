//! What the prices of a bound say: when each resource was short, and who is left out.

use std::ops::Range;

use super::program::Program;
use super::search::Found;
use crate::graph::NONE;

pub struct Prices {
    /// By resource, and then in order of time.
    pub stretches: Vec<Stretch>,
    /// The share of each request that a best fractional solution serves.
    pub served: Vec<f64>,
}

/// A time in which a resource has a price.
pub struct Stretch {
    pub resource: u32,
    pub ranks: Range<u32>,
    /// What one more unit for that time would add to the bound, at the margin.
    pub worth: f64,
}

impl Prices {
    pub fn of(program: &Program, found: &Found) -> Self {
        let (prices, mut stretches) = (&found.proof.prices, Vec::new());
        // The search leaves traces of prices that are really 0.
        let least = (found.bound.upper - found.bound.lower).max(1e-7 * found.bound.upper);
        for resource in &program.resources {
            let total: f64 = prices[resource.points.clone()].iter().sum();
            let is_priced = |&p: &usize| {
                total > least / program.resources.len() as f64 && prices[p] > 1e-4 * total
            };
            stretches.extend(resource.points.clone().filter(is_priced).map(|p| Stretch {
                resource: resource.index,
                ranks: program.points[p].clone(),
                worth: prices[p] / resource.capacity,
            }));
        }
        let share = |(count, places)| -> f64 {
            found
                .proof
                .amounts
                .get::<Range<usize>>(places)
                .map_or(0.0, |own| own.iter().sum::<f64>() / count)
        };
        let shares: Vec<f64> = program.groups().map(share).collect();
        let served =
            program.group_of.iter().map(|&g| if g == NONE { 0.0 } else { shares[g as usize] });
        Self { stretches, served: served.collect() }
    }
}
