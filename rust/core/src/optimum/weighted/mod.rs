//! The matching of greatest weight, of types with counts to offline vertices with capacities.
//!
//! An auction (Bertsekas and Castañon) is run again and again with a shrinking slack, as in
//! Goldberg and Tarjan's cost scaling, until exact duals prove its matching optimal. It starts in
//! floats, and goes on in 128-bit integers if they cannot tell two matchings apart.
//!
//! Weights are rounded up to a multiple of a power of two that is at most 2⁻⁹¹ of the heaviest one
//! that can be used. That changes no whole number if the heaviest is below 2⁹², and no weight that
//! is at least 2⁻³⁹ of the heaviest.

mod arcs;
mod auction;
mod flow;
mod greedy;
mod grid;
mod heap;
mod lots;
mod market;
mod proof;
mod shortlist;
mod side;
#[cfg(test)]
mod tests;

use crate::graph::{Lists, Supply};
use crate::optimum::Matching;
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::Pace;
use crate::support::limits::{room_for, total};
use greedy::Worths;
use grid::{Grid, Steps, TOP_BITS};
use market::Market;

/// The finest step, as a power of two, that is well above the rounding of floats.
const FINEST_FLOAT_STEP: i32 = TOP_BITS - 46;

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
    let grid = Grid::new(problem.heaviest()?);
    if let Some(worths) = Worths::of(problem)? {
        let mut market = Market::new(problem, grid)?;
        if greedy::solve(&mut market, &worths)?
            && let Some(solution) = Solution::proved(&mut market)?
        {
            return Ok(solution);
        }
    }
    let mut market = Market::<f64>::new(problem, grid)?;
    let bits = market.open()?;
    if let Some(solution) = settle(&mut market, bits, FINEST_FLOAT_STEP)? {
        return Ok(solution);
    }
    settle(&mut market.exact()?, FINEST_FLOAT_STEP, 0)?
        .ok_or_else(|| invalid!("the weighted optimum could not be proved; this is a bug in tamrs"))
}

/// What one more unit of each offline vertex would add to the value: the least optimal duals.
pub fn least_prices(problem: Problem, solution: &Solution) -> Result<Vec<f64>> {
    ensure!(solution.prices.len() == problem.capacity.len(), "the solution is of another problem");
    room_for(8 * solution.prices.len() as u64)?;
    Ok(solution.prices.clone())
}

/// Refines the market from a step of 2^`bits` down to 2^`finest`, or until it is proved optimal.
fn settle<S: Steps>(
    market: &mut Market<S>,
    mut bits: i32,
    finest: i32,
) -> Result<Option<Solution>> {
    let (mut value, mut n_bids) = (market.fingerprint(), market.n_vertices());
    while bits > finest {
        // A round has a fixed cost, and bids in proportion to the factor by which the step shrinks.
        let shrink = if n_bids > market.n_vertices() {
            2
        } else if n_bids > market.n_vertices() / 16 {
            3
        } else {
            5
        };
        bits = (bits - shrink).max(finest);
        n_bids = market.refine(S::power_of_two(bits))?;
        // A proof costs more than a round, so it waits for one that gains nothing.
        let before = std::mem::replace(&mut value, market.fingerprint());
        if (value == before || bits == 0)
            && let Some(solution) = Solution::proved(market)?
        {
            return Ok(Some(solution));
        }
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
    /// The market's matching, if it can be proved optimal.
    fn proved<S: Steps>(market: &mut Market<S>) -> Result<Option<Self>> {
        let Some(prices) = proof::least_prices(market)? else { return Ok(None) };
        let Market { problem, flow, .. } = market;
        room_for(12 * flow.n_used() + 4 * problem.types.len() as u64)?;
        let edges = || flow.used(0..problem.weights.len());
        let value =
            accurate_sum(edges().map(|edge| problem.arc(edge).weight * flow.get(edge) as f64));
        ensure!(
            value.is_finite(),
            "the optimum's value is too large for a float; scale the weights down"
        );
        let mut offsets = vec![0; problem.types.len() + 1];
        for t in 0..problem.types.len() {
            offsets[t + 1] = offsets[t] + flow.used(problem.types.span(t as u32)).count() as u32;
        }
        let partners = Lists::new(offsets, edges().map(|edge| problem.arc(edge).to).collect())?;
        let matching = Matching::new(partners, edges().map(|edge| flow.get(edge)).collect());
        Ok(Some(Self { matching, value, prices }))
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
