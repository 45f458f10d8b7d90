//! The matching of greatest weight, of types with counts to offline vertices with capacities.
//!
//! An auction (Bertsekas and Castañon) is run again and again with a shrinking slack, as in
//! Goldberg and Tarjan's cost scaling, until exact duals prove its matching optimal. It starts in
//! floats, and goes on in 128-bit integers if they cannot tell two matchings apart.
//!
//! Weights are rounded up to a multiple of a power of two that is at most 2⁻⁹¹ of the heaviest one
//! that can be used. That changes no whole number if the heaviest is below 2⁹², and no weight that
//! is at least 2⁻³⁹ of the heaviest.

mod auction;
mod grid;
mod market;
mod proof;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use crate::graph::{Lists, Supply};
use crate::optimum::Matching;
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::Pace;
use crate::support::limits::{room_for, total};
use grid::{Grid, Steps, TOP_BITS};
use market::Market;

/// Each auction's step is 2^this times finer than the last one's.
const BITS_PER_ROUND: usize = 3;
/// The steps, as powers of two, that are well above the rounding of floats.
const FLOAT_STEPS: RangeInclusive<i32> = TOP_BITS - 46..=TOP_BITS - 4;
const EXACT_STEPS: RangeInclusive<i32> = 0..=TOP_BITS - 49;

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    /// Sorted sets of offline vertices.
    pub types: &'a Lists,
    /// Parallel to the items of `types`; positive and finite.
    pub weights: &'a [f64],
    pub counts: &'a [u64],
    pub capacity: &'a Supply,
}

#[derive(Debug)]
pub struct Solution {
    pub matching: Matching,
    /// The sum of the matching's weights, as they were given.
    pub value: f64,
    prices: Vec<f64>,
}

/// A matching of the greatest weight. Vertices of both sides may stay unmatched.
pub fn solve(problem: Problem) -> Result<Solution> {
    problem.check()?;
    let mut market = Market::<f64>::new(problem, Grid::new(problem.heaviest()?))?;
    if let Some(solution) = settle(&mut market, FLOAT_STEPS)? {
        return Ok(solution);
    }
    settle(&mut market.exact()?, EXACT_STEPS)?
        .ok_or_else(|| invalid!("the weighted optimum could not be proved; this is a bug in tamrs"))
}

/// What one more unit of each offline vertex would add to the value: the least optimal duals.
pub fn least_prices(problem: Problem, solution: &Solution) -> Result<Vec<f64>> {
    ensure!(solution.prices.len() == problem.capacity.len(), "the solution is of another problem");
    room_for(8 * solution.prices.len() as u64)?;
    Ok(solution.prices.clone())
}

/// Refines the market until its matching is proved optimal, or the steps run out.
fn settle<S: Steps>(
    market: &mut Market<S>,
    steps: RangeInclusive<i32>,
) -> Result<Option<Solution>> {
    let mut last = None;
    for bits in steps.rev().step_by(BITS_PER_ROUND) {
        market.refine(S::power_of_two(bits))?;
        // A proof costs about as much as a round, so it waits until a round gains nothing.
        let value = Some(market.fingerprint());
        if (value == last || bits == 0)
            && let Some(prices) = proof::least_prices(market)?
        {
            return Solution::new(market, prices).map(Some);
        }
        last = value;
    }
    Ok(None)
}

impl Problem<'_> {
    fn check(&self) -> Result<()> {
        let (n_types, n_edges) = (self.types.len(), self.types.items().len());
        ensure!(self.counts.len() == n_types, "{} counts for {n_types} types", self.counts.len());
        ensure!(
            self.weights.len() == n_edges,
            "{} weights for {n_edges} edges",
            self.weights.len()
        );
        total(self.counts, "arrivals").map(drop)
    }

    /// The greatest weight between two vertices that have units.
    fn heaviest(&self) -> Result<f64> {
        let (mut heaviest, mut pace) = (0.0, Pace::default());
        for (&count, t) in self.counts.iter().zip(0..) {
            let span = self.types.span(t);
            pace.step(span.len())?;
            for (&u, &weight) in self.types.get(t).iter().zip(&self.weights[span]) {
                ensure!(weight > 0.0 && weight.is_finite(), "{weight} is not a positive weight");
                if weight > heaviest && count > 0 && self.capacity.has(u) {
                    heaviest = weight;
                }
            }
        }
        Ok(heaviest)
    }
}

impl Solution {
    fn new<S>(market: &mut Market<S>, prices: Vec<f64>) -> Result<Self> {
        let Market { problem, flow, pairs, .. } = market;
        room_for(20 * pairs.len() as u64)?;
        pairs.sort_unstable_by_key(|pair| pair.edge);
        let edges = || pairs.iter().map(|pair| pair.edge as usize);
        let value = accurate_sum(edges().map(|edge| problem.weights[edge] * flow[edge] as f64));
        ensure!(
            value.is_finite(),
            "the optimum's value is too large for a float; scale the weights down"
        );
        let types: Vec<u32> = pairs.iter().map(|pair| pair.t).collect();
        let partners = edges().map(|edge| problem.types.items()[edge]).collect();
        let partners = Lists::grouped(problem.types.len(), &types, partners)?;
        let matching = Matching::new(partners, edges().map(|edge| flow[edge]).collect());
        Ok(Self { matching, value, prices })
    }
}

/// Kahan's sum, whose error does not grow with the number of positive terms.
fn accurate_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for term in terms {
        let next = sum + (term + lost);
        lost = (term + lost) - (next - sum);
        sum = next;
    }
    sum
}
