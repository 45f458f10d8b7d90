//! The matching of greatest weight, of types with counts to offline vertices with capacities.
//!
//! An auction (Bertsekas and Castañon) is run again and again with a shrinking slack, as in
//! Goldberg and Tarjan's cost scaling, until exact duals prove its matching optimal. It starts in
//! floats, and goes on in 128-bit integers if they cannot tell two matchings apart. Weights that
//! are all equal, depend on one side alone, or are [`sums`] take a shorter way to the same proof.
//!
//! Weights are rounded up to a multiple of a power of two that is at most 2⁻⁹¹ of the heaviest one
//! that can be used. That changes no whole number if the heaviest is below 2⁹², and no weight that
//! is at least 2⁻³⁹ of the heaviest. In a large problem, rounded sums count as exact ones.

mod arcs;
mod auction;
mod floor;
mod flow;
mod greedy;
mod grid;
mod heap;
mod lots;
mod market;
mod proof;
mod queue;
mod shortlist;
mod side;
mod solution;
mod sums;
#[cfg(test)]
mod tests;
mod worths;

use crate::graph::{Lists, Supply};
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::Pace;
use crate::support::limits::total;
use grid::{Grid, Steps, TOP_BITS};
use market::Market;
pub use solution::Solution;
use worths::Worths;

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

/// A matching of the greatest weight. Vertices of both sides may stay unmatched.
pub fn solve(problem: Problem) -> Result<Solution> {
    problem.check()?;
    let heaviest = problem.heaviest()?;
    let grid = Grid::new(heaviest);
    if let Some(worths) = Worths::of_one_side(problem)?
        && let Some(mut market) = worths.solve(problem, grid)?
        && let Some(solution) = Solution::proved(&mut market, problem.weights)?
    {
        return Ok(solution);
    }
    if let Some(solution) = sums::solve(problem, heaviest)? {
        return Ok(solution);
    }
    let mut market = Market::<f64>::new(problem, grid)?;
    let bits = market.open()?;
    if let Some(solution) = settle(&mut market, bits, FINEST_FLOAT_STEP)? {
        return Ok(solution);
    }
    settle(&mut market.exact()?, FINEST_FLOAT_STEP, 0)?
        .ok_or_else(|| invalid!("the weighted optimum could not be proved; this is a bug in tamrs"))
}

/// Refines the market from a step of 2^`bits` down to 2^`finest`, or until it is proved optimal.
fn settle<S: Steps>(
    market: &mut Market<S>,
    mut bits: i32,
    finest: i32,
) -> Result<Option<Solution>> {
    let mut n_bids = market.n_vertices();
    loop {
        // A proof that fails does so early, and costs about as much as a round without bids.
        let solution = Solution::proved(market, market.problem.weights)?;
        if solution.is_some() || bits == finest {
            return Ok(solution);
        }
        bits = (bits - bits_to_gain(n_bids, market.n_vertices())).max(finest);
        n_bids = market.refine(S::power_of_two(bits))?;
    }
}

/// A round has a fixed cost, and bids in proportion to the factor by which the step shrinks. So
/// the fewer bids the last round took, the further the next one goes.
fn bits_to_gain(n_bids: usize, n_vertices: usize) -> i32 {
    match n_vertices / n_bids.max(1) {
        0 => 2,
        1..8 => 3,
        _ => 5,
    }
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
