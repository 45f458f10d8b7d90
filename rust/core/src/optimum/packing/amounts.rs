//! The amounts' half of a pass: how many requests each edge of one part serves.

use super::blocks::Blocks;
use super::lanes::{LANES, Lanes};
use super::program::Part;
use super::search::Blend;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::prefetch::{AHEAD, prefetch};

/// This share of an edge's weight is added to its margin, so that a tie has a finite step.
const MARGIN_OF_WEIGHT: f64 = 0.07;
/// So many points stay in the cache.
const CACHED: usize = 1 << 15;

pub struct Amounts<'a> {
    pub part: &'a Part,
    pub now: Vec<Lanes>,
    /// As they were when the round began.
    anchors: Vec<Lanes>,
    /// The change in each amount for each unit of gain.
    steps: Vec<Lanes>,
}

impl<'a> Amounts<'a> {
    pub fn new(part: &'a Part) -> Self {
        Self { part, now: part.zeros(), anchors: part.zeros(), steps: part.zeros() }
    }

    /// Chooses the steps for a round, and adds up the `stiffness` that they give to the prices.
    ///
    /// An edge that is near a tie moves the most. But a large step slows the prices in its span, so
    /// `least_margin` is added to each margin. Else light edges would hold up the prices of heavy ones.
    pub fn begin_round(
        &mut self,
        price_sums: &[f64],
        (boldness, least_margin): (f64, f64),
        blocks: &Blocks,
        stiffness: &mut [f64],
    ) -> Result<()> {
        self.anchors.copy_from_slice(&self.now);
        let mut pace = Pace::default();
        for bundle in &self.part.bundles {
            pace.step(4 * LANES * bundle.rows.len())?;
            let rows = &self.part.rows[bundle.rows.clone()];
            let steps = &mut self.steps[bundle.rows.clone()];
            let (mut best, mut second) = (Lanes::ZERO, Lanes::ZERO);
            for (row, gain) in rows.iter().zip(&mut *steps) {
                *gain = row.gain(price_sums);
                (best, second) = (best.max(*gain), second.max(best.min(*gain)));
            }
            for (row, step) in rows.iter().zip(steps) {
                // The best edge leads the second, and each other one trails the best.
                let margin = best - step.min(second);
                let most = bundle.counts.min(Lanes::all(1.0) / row.share);
                let size =
                    most * boldness / (margin + row.weight * MARGIN_OF_WEIGHT + least_margin);
                *step = size.where_above(row.weight, Lanes::ZERO);
                let own = *step * row.share * row.share;
                (0..LANES).for_each(|lane| blocks.stiffen(row.span(lane), own.0[lane], stiffness));
            }
        }
        Ok(())
    }

    /// Moves each amount by its gain, and adds the loads that the prices are to answer to `changes`.
    pub fn step(&mut self, price_sums: &[f64], blend: Blend, changes: &mut [f64]) -> Result<()> {
        let (mut wanted, mut pace) = (Vec::new(), Pace::default());
        for bundle in &self.part.bundles {
            let (own, n) = (bundle.rows.clone(), bundle.rows.len());
            pace.step(LANES * n)?;
            if wanted.len() < n {
                wanted.resize(n, Lanes::ZERO);
            }
            let (rows, steps) = (&self.part.rows[own.clone()], &self.steps[own.clone()]);
            let (amounts, anchors) = (&mut self.now[own.clone()], &self.anchors[own]);
            let wanted = &mut wanted[..n];
            if price_sums.len() > CACHED {
                // The starts are at points that earlier ends have brought into the cache.
                let later = self.part.rows.iter().skip(bundle.rows.start + AHEAD).take(n);
                for end in later.flat_map(|row| row.end) {
                    prefetch(price_sums, end as usize);
                    prefetch(changes, end as usize);
                }
            }
            for i in 0..n {
                wanted[i] = amounts[i] + steps[i] * rows[i].gain(price_sums);
            }
            let toll = toll(wanted, steps, bundle.counts);
            for i in 0..n {
                let new = Lanes::ZERO.max(wanted[i] - steps[i] * toll);
                rows[i].claim(new + new - amounts[i], changes);
                amounts[i] = blend.of(amounts[i], new, anchors[i]);
            }
        }
        Ok(())
    }

    /// The squared distance from the anchors, in the measure of the steps.
    pub fn distance(&self) -> f64 {
        let mut distance = Lanes::ZERO;
        for ((&now, &anchor), &step) in self.now.iter().zip(&self.anchors).zip(&self.steps) {
            distance += ((now - anchor) * (now - anchor) / step).where_above(step, Lanes::ZERO);
        }
        distance.sum()
    }
}

/// The least loss of gain at which each group wants no more than its count (Michelot 1986).
#[inline(always)]
fn toll(wanted: &[Lanes], steps: &[Lanes], counts: Lanes) -> Lanes {
    let mut toll = Lanes::ZERO;
    // Each turn but the last drops an edge.
    for _ in 0..wanted.len() {
        let (mut total, mut slope) = (Lanes::ZERO, Lanes::ZERO);
        for (&wanted, &step) in wanted.iter().zip(steps) {
            total += wanted.where_above(wanted, step * toll);
            slope += step.where_above(wanted, step * toll);
        }
        let next = toll.max((total - counts) / slope);
        if next == toll {
            break;
        }
        toll = next;
    }
    toll
}
