//! What the optimum says of a finished run: what was lost for good, and what more supply is worth.

use crate::graph::{Lists, Row, Rows};
use crate::instance::Instance;
use crate::optimum::weighted::{self, Problem};
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;

pub struct Hindsight {
    /// The arrivals of each type that an optimum leaves unmatched.
    pub losses: Vec<u64>,
    /// What one more unit of each offline vertex would add to the optimum.
    pub worths: Vec<f64>,
}

impl Instance {
    /// `matched` counts the run's matches of each type. Without weights, the optimum is one that
    /// serves all of these too.
    pub fn hindsight(&self, matched: &[u64]) -> Result<Hindsight> {
        let (types, counts) = (self.types(), self.counts()?);
        let fits = matched.len() == counts.len() && matched.iter().zip(counts).all(|(m, c)| m <= c);
        ensure!(fits, "the matches are of another instance");
        room_for(8 * types.bytes())?;
        let mut losses = counts.to_vec();
        let mut solve = |lists: &Lists, weights: &[f64], counts: &[u64], type_of: &[u32]| {
            let problem = Problem { types: lists, weights, counts, capacity: self.capacity() };
            let solution = weighted::solve(problem)?;
            for (&t, row) in type_of.iter().zip(0..) {
                losses[t as usize] -= solution.matching.of_type(row).map(|(_, n)| n).sum::<u64>();
            }
            weighted::least_prices(problem, &solution)
        };
        let worths = if let Some(weights) = types.weights() {
            solve(types, weights, counts, &(0..types.len() as u32).collect::<Vec<_>>())?
        } else {
            let (rows, counts, type_of) = matched_first(types, counts, matched)?;
            solve(&rows, rows.weights().unwrap_or_default(), &counts, &type_of)?
        };
        Ok(Hindsight { losses, worths })
    }
}

/// Splits each type into its matched arrivals, which weigh 2, and the others, which weigh 1. The
/// matchable sets form a matroid, so the heaviest matching is a largest one that has all the former.
fn matched_first(
    types: &Lists,
    counts: &[u64],
    matched: &[u64],
) -> Result<(Rows, Vec<u64>, Vec<u32>)> {
    let (mut rows, mut row_counts, mut type_of) = (Rows::empty(true), Vec::new(), Vec::new());
    for (t, neighbors) in types.iter().enumerate() {
        for (count, weight) in [(matched[t], 2.0), (counts[t] - matched[t], 1.0)] {
            if count > 0 {
                rows.push(Row { neighbors, weights: &vec![weight; neighbors.len()] })?;
                row_counts.push(count);
                type_of.push(t as u32);
            }
        }
    }
    Ok((rows, row_counts, type_of))
}
