//! The answer: a matching that has been proved optimal.

use super::grid::Steps;
use super::market::Market;
use super::proof;
use crate::graph::Lists;
use crate::optimum::Matching;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::support::sum::Sum;

#[derive(Debug)]
pub struct Solution {
    pub matching: Matching,
    /// The sum of the matching's weights, as they were given.
    pub value: f64,
    /// What one more unit of each offline vertex would add to the value: the least optimal duals.
    pub prices: Vec<f64>,
}

impl Solution {
    /// The market's matching, if it can be proved optimal, with its value by these `weights`.
    pub(super) fn proved<S: Steps>(
        market: &mut Market<S>,
        weights: &[f64],
    ) -> Result<Option<Self>> {
        let Some(prices) = proof::least_prices(market)? else { return Ok(None) };
        let Market { problem, flow, .. } = market;
        let arcs = || flow.used(0..problem.weights.len()).map(|edge| problem.arc(edge));
        let mut sum = Sum::default();
        arcs().for_each(|arc| sum.add(weights[arc.edge as usize] * flow.get(arc.edge) as f64));
        let value = sum.total();
        ensure!(
            value.is_finite(),
            "the optimum's value is too large for a float; scale the weights down"
        );

        room_for(12 * flow.n_used() + 4 * problem.types.len() as u64)?;
        let mut offsets = vec![0; problem.types.len() + 1];
        for t in 0..problem.types.len() {
            offsets[t + 1] = offsets[t] + flow.used(problem.types.span(t as u32)).count() as u32;
        }
        let partners = Lists::new(offsets, arcs().map(|arc| arc.to).collect())?;
        let amounts = arcs().take_while(|_| !flow.is_single()).map(|arc| flow.get(arc.edge));
        let matching = Matching::new(partners, amounts.collect());
        Ok(Some(Self { matching, value, prices }))
    }
}
