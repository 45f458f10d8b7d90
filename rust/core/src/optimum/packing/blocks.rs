//! The prices' half of a pass.
//!
//! Neighbouring points have nearly the same edges, so steps in single prices would have to be
//! tiny. Instead a resource's points are cut into *blocks* about as long as a span, and the step is
//! taken in each block's running sums of prices. An edge's cost is then made of about three sums.

use std::ops::Range;

use super::points::Resource;
use super::program::Program;
use super::search::Blend;
use super::tally::Tally;
use crate::support::error::Result;
use crate::support::interrupt::Pace;

/// Of a block, in spans. The greatest is twice this.
const LEAST_LENGTH: f64 = 0.85;
/// The fractional parts of its multiples spread evenly.
const GOLDEN_SECTION: f64 = 0.618;

pub struct Blocks {
    /// For each point, the spans that start there, and those whose last point it is.
    turns: Vec<[u32; 2]>,
    block_of: Vec<u32>,
    /// The last point of each block.
    lasts: Vec<u32>,
    /// For each point, the inverse of the step of its running sum.
    pub stiffness: Vec<f64>,
}

/// Neighbouring running sums that are equal, so that the prices between them are 0. Their level is
/// the `pull` over the `stiffness`.
#[derive(Clone, Copy, Default)]
struct Pool {
    first: usize,
    pull: f64,
    stiffness: f64,
}

impl Blocks {
    pub fn new(program: &Program) -> Self {
        let n_points = program.points.len();
        let mut turns = vec![[0; 2]; n_points];
        let rows = program.parts.iter().flat_map(|part| &part.rows);
        for span in rows.flat_map(|row| row.spans()).filter(|span| !span.is_empty()) {
            turns[span.start][0] += 1;
            turns[span.end - 1][1] += 1;
        }
        Self {
            turns,
            block_of: vec![0; n_points],
            lasts: Vec::new(),
            stiffness: vec![0.0; n_points],
        }
    }

    /// A block ends once about as many spans have started in it as reach beyond it, so there are
    /// about as many crossings of borders as edges. Prices are slow at the borders, so each `round`
    /// has other ones.
    pub fn cut(&mut self, round: u32) {
        let length = LEAST_LENGTH * (1.0 + (f64::from(round) * GOLDEN_SECTION).fract());
        self.lasts.clear();
        let (mut started, mut open) = (0, 0);
        for (p, (&[starts, ends], block)) in self.turns.iter().zip(&mut self.block_of).enumerate() {
            (started, open) = (started + starts, open + starts - ends);
            *block = self.lasts.len() as u32;
            if f64::from(started) >= length * f64::from(open) {
                self.lasts.push(p as u32);
                started = 0;
            }
        }
    }

    /// Adds an edge's `stiffness` to each running sum in its cost, times the number of those. That
    /// meets the condition of Pock and Chambolle (2011).
    #[inline]
    pub fn stiffen(&self, span: Range<usize>, stiffness: f64, totals: &mut [f64]) {
        if span.is_empty() {
            return;
        }
        let (first, last) = (self.block_of[span.start], self.block_of[span.end - 1]);
        let before = span.start.saturating_sub(1);
        let starts_within = u32::from(span.start > 0 && self.block_of[before] == first);
        let stiffness = stiffness * f64::from(starts_within + last - first + 1);
        totals[before] += stiffness * f64::from(starts_within);
        totals[span.end - 1] += stiffness;
        for &border in &self.lasts[first as usize..last as usize] {
            totals[border as usize] += stiffness;
        }
    }

    /// The squared distance between two sets of prices, in the measure of these steps.
    pub fn distance(&self, from: &[f64], to: &[f64]) -> f64 {
        let (mut first, mut distance) = (0, 0.0);
        for &last in &self.lasts {
            let mut sum = 0.0;
            for p in first..last as usize + 1 {
                sum += to[p] - from[p];
                distance += self.stiffness[p] * sum * sum;
            }
            first = last as usize + 1;
        }
        distance
    }

    /// Raises the `prices` where the loads exceed the room, lowers the others, and renews their
    /// running `sums`. The `changes` are those of the loads, from each point to the next.
    pub fn move_prices(
        &self,
        program: &Program,
        changes: &[Tally],
        (blend, anchors): (Blend, &[f64]),
        mut prices: &mut [f64],
        mut sums: &mut [f64],
    ) -> Result<()> {
        let resources = &program.points.resources;
        let sections = resources.chunks(resources.len().div_ceil(program.parts.len()).max(1));
        let sections = sections.map(|section| {
            let len = section[section.len() - 1].points.end + 1 - section[0].points.start;
            let cut = "the resources cover the points";
            (
                section,
                prices.split_off_mut(..len).expect(cut),
                sums.split_off_mut(..len).expect(cut),
            )
        });
        program.share_out(sections, |(section, prices, sums)| {
            let (mut pools, mut pace) = (Vec::new(), Pace::default());
            let offset = section[0].points.start;
            for Resource { points, .. } in section {
                pace.step(4 * points.len())?;
                let own = points.start - offset..points.end + 1 - offset;
                // The old sums are no longer needed, so their place holds each stage in turn.
                let (prices, work) = (&mut prices[own.clone()], &mut sums[own]);
                Tally::total(changes, points.start, work);
                into_overloads(work, &program.points.rooms[points.clone()]);
                self.step_blocks(points.clone(), prices, work, &mut pools);
                let anchors = &anchors[points.clone()];
                for ((price, &new), &anchor) in prices.iter_mut().zip(&*work).zip(anchors) {
                    *price = blend.of(*price, new, anchor);
                }
                sum_before(prices, work);
            }
            Ok(())
        })?;
        Ok(())
    }

    /// Replaces the `overloads` at one resource's `points` by its new prices.
    #[inline]
    fn step_blocks(
        &self,
        points: Range<usize>,
        prices: &[f64],
        overloads: &mut [f64],
        pools: &mut Vec<Pool>,
    ) {
        let blocks = self.block_of[points.start] as usize..self.block_of[points.end] as usize;
        let mut first = points.start;
        for &last in &self.lasts[blocks] {
            let end = last as usize + 1;
            let block = first - points.start..end - points.start;
            let stiffness = &self.stiffness[first..end];
            step_block(&prices[block.clone()], stiffness, &mut overloads[block], pools);
            first = end;
        }
    }
}

/// Replaces the `changes` of a load by how far it exceeds each of the `rooms`.
fn into_overloads(changes: &mut [f64], rooms: &[f64]) {
    let mut load = 0.0;
    for (change, room) in changes.iter_mut().zip(rooms) {
        load += *change;
        *change = load - room;
    }
}

/// The running sums of `prices`, up to but not including each one.
fn sum_before(prices: &[f64], sums: &mut [f64]) {
    let mut total = 0.0;
    for (sum, price) in sums.iter_mut().zip(prices) {
        *sum = total;
        total += price;
    }
}

/// Replaces a block's `overloads` by its new prices. None may be negative, so their running sums
/// are an isotonic regression, which is found by pooling adjacent violators.
#[inline]
fn step_block(prices: &[f64], stiffness: &[f64], overloads: &mut [f64], pools: &mut Vec<Pool>) {
    let mut sum = 0.0;
    let mut alone = |p: usize| {
        sum += prices[p];
        let slope = overloads[p] - overloads.get(p + 1).unwrap_or(&0.0);
        Pool { first: p, pull: sum * stiffness[p] + slope, stiffness: stiffness[p] }
    };
    let is_violated =
        |lower: &Pool, upper: &Pool| lower.pull * upper.stiffness >= upper.pull * lower.stiffness;
    pools.clear();
    let mut top = alone(0);
    for p in 1..prices.len() {
        let next = alone(p);
        if is_violated(&top, &next) {
            top = top.joined(next);
            while let Some(lower) = pools.pop_if(|lower| is_violated(lower, &top)) {
                top = lower.joined(top);
            }
        } else {
            pools.push(top);
            top = next;
        }
    }
    pools.push(top);
    overloads.fill(0.0);
    let mut below = 0.0;
    for pool in pools {
        let level = (pool.pull / pool.stiffness).max(below);
        (overloads[pool.first], below) = (level - below, level);
    }
}

impl Pool {
    #[inline(always)]
    fn joined(self, next: Self) -> Self {
        Self { pull: self.pull + next.pull, stiffness: self.stiffness + next.stiffness, ..self }
    }
}
