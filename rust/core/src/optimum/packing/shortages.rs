//! What the prices of a bound say: when each resource was short, and who is left out.

use std::ops::Range;

use super::program::Program;
use super::search::Found;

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
        let (prices, mut stretches) = (&found.prices, Vec::new());
        // The search leaves traces of prices that are really 0.
        let least = (found.upper - found.solution.value).max(1e-7 * found.upper);
        for resource in &program.points.resources {
            let total: f64 = prices[resource.points.clone()].iter().sum();
            let is_priced = |&p: &usize| {
                total > least / program.points.resources.len() as f64 && prices[p] > 1e-4 * total
            };
            stretches.extend(resource.points.clone().filter(is_priced).map(|p| Stretch {
                resource: resource.index,
                ranks: program.points.ranks[p].clone(),
                worth: prices[p] / resource.capacity,
            }));
        }
        // A request for which nothing fits is in no group.
        let share =
            |&group: &u32| found.solution.served.get(group as usize).copied().unwrap_or(0.0);
        Self { stretches, served: program.group_of.iter().map(share).collect() }
    }
}
