//! How far each amount and price moves in a pass.
//!
//! Neighbouring points have nearly the same edges, so steps in single prices would have to be
//! tiny. Instead a resource's points are cut into *blocks* about as long as a span, and the step is
//! taken in each block's running sums of prices. An edge's cost is then made of about three sums.

use super::program::{Edge, Program};
use crate::support::error::Result;
use crate::support::interrupt::Pace;

pub struct Steps {
    /// For each edge, the change in its amount for each unit of gain.
    pub of_edges: Vec<f64>,
    /// For each point, the inverse of the step of its running sum.
    stiffness: Vec<f64>,
    /// The last point of each point's block.
    block_last: Vec<u32>,
    pools: Vec<Pool>,
}

/// Neighbouring running sums that are equal, so that the prices between them are 0.
#[derive(Clone, Copy)]
struct Pool {
    first: usize,
    pull: f64,
    stiffness: f64,
}

impl Steps {
    /// `boldness` favours the amounts over the prices. `round` moves the borders of the blocks,
    /// at which prices are slow. The steps meet the condition of Pock and Chambolle (2011).
    pub fn new(program: &Program, prices: &[f64], boldness: f64, round: u32) -> Result<Self> {
        let (mut sums, mut pace) = (vec![0.0; prices.len()], Pace::default());
        program.sum_prices(prices, &mut sums);
        let mut steps = Self {
            of_edges: Vec::with_capacity(program.edges.len()),
            stiffness: vec![0.0; prices.len()],
            block_last: blocks(program, round),
            pools: Vec::new(),
        };

        for (count, places) in program.groups() {
            pace.step(8 * places.len())?;
            let edges = &program.edges[places];
            let (mut best, mut second) = (0.0f64, 0.0f64);
            for gain in edges.iter().map(|edge| edge.gain(&sums)) {
                (best, second) = (best.max(gain), second.max(best.min(gain)));
            }
            for edge in edges {
                let gain = edge.gain(&sums);
                let margin = if gain == best { best - second } else { best - gain };
                let most = count.min(1.0 / edge.share);
                // An edge that is near a tie moves the most.
                let step = boldness * most / (margin + 0.2 * edge.weight);
                steps.add(edge, step);
            }
        }
        Ok(steps)
    }

    fn add(&mut self, edge: &Edge, step: f64) {
        self.of_edges.push(step);
        let (span, lasts) = (edge.span(), &self.block_last);
        if span.is_empty() {
            return;
        }
        let before = span.start.checked_sub(1).filter(|&p| lasts[p] as usize != p);
        let last_within = |p: usize| (lasts[p] as usize).min(span.end - 1);
        let next = |&p: &usize| (p + 1 < span.end).then(|| last_within(p + 1));
        let terms = std::iter::successors(Some(last_within(span.start)), next).chain(before);
        let stiffness = terms.clone().count() as f64 * step * edge.share * edge.share;
        terms.for_each(|p| self.stiffness[p] += stiffness);
    }

    /// The squared distance between two sets of prices, in the measure of these steps.
    pub fn price_distance(&self, from: &[f64], to: &[f64]) -> f64 {
        let (mut sum, mut distance) = (0.0, 0.0);
        for (p, &last) in self.block_last.iter().enumerate() {
            sum += to[p] - from[p];
            distance += self.stiffness[p] * sum * sum;
            if p == last as usize {
                sum = 0.0;
            }
        }
        distance
    }

    /// Raises the prices where `loads` exceed the room, and lowers the others. No price may be negative,
    /// so the running sums are an isotonic regression, by pooling adjacent violators.
    pub fn move_prices(
        &mut self,
        program: &Program,
        prices: &[f64],
        loads: &[f64],
        moved: &mut [f64],
    ) {
        moved.fill(0.0);
        for resource in &program.resources {
            let mut first = resource.points.start;
            while first < resource.points.end {
                let (last, mut sum) = (self.block_last[first] as usize, 0.0);
                self.pools.clear();
                for (price, p) in prices[first..=last].iter().zip(first..) {
                    sum += price;
                    let overload = |p: usize| loads[p] - program.rooms[p];
                    let slope = overload(p) - if p == last { 0.0 } else { overload(p + 1) };
                    let stiffness = self.stiffness[p];
                    let mut pool = Pool { first: p, pull: sum * stiffness + slope, stiffness };
                    while let Some(lower) = self
                        .pools
                        .pop_if(|lower| lower.pull * pool.stiffness >= pool.pull * lower.stiffness)
                    {
                        pool.first = lower.first;
                        pool.pull += lower.pull;
                        pool.stiffness += lower.stiffness;
                    }
                    self.pools.push(pool);
                }
                let mut below = 0.0;
                for pool in &self.pools {
                    let level = (pool.pull / pool.stiffness).max(below);
                    (moved[pool.first], below) = (level - below, level);
                }
                first = last + 1;
            }
        }
    }
}

/// The last point of each point's block. A block ends once as many spans have started in it as
/// reach beyond it, so there are no more crossings of borders than edges.
fn blocks(program: &Program, round: u32) -> Vec<u32> {
    let mut turns = vec![[0u32; 2]; program.points.len()];
    for edge in program.edges.iter().filter(|edge| edge.start < edge.end) {
        turns[edge.start as usize][0] += 1;
        turns[edge.end as usize - 1][1] += 1;
    }
    let mut lasts: Vec<u32> = (0..turns.len() as u32).collect();
    let length = 0.7 * (1.0 + (f64::from(round) * 0.618).fract());
    for resource in &program.resources {
        let (mut first, mut started, mut open) = (resource.points.start, 0, 0);
        for p in resource.points.clone() {
            let [starts, ends] = turns[p];
            (started, open) = (started + starts, open + starts - ends);
            if f64::from(started) >= length * f64::from(open) {
                lasts[first..p].fill(p as u32);
                (first, started) = (p + 1, 0);
            }
        }
    }
    lasts
}
