//! The primal-dual hybrid gradient method, with reflection, Halpern's anchor and restarts (Lu and
//! Yang 2024). Each round chooses its steps afresh, from the prices so far.

use super::Bound;
use super::certificate::{make_fit, upper_bound};
use super::program::Program;
use super::steps::Steps;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;

/// The search ends when the upper side is within this share of the lower.
const GAP: f64 = 0.002;
/// Below this, prices overshoot so far that they lower it further, and never come back.
const LEAST_BOLDNESS: f64 = 0.004;
const MOST_PASSES: usize = 20_000;

#[derive(Clone)]
pub struct Iterate {
    /// The requests that each edge serves.
    pub amounts: Vec<f64>,
    pub prices: Vec<f64>,
}

pub struct Found {
    pub bound: Bound,
    /// The prices that prove its upper side, and the amounts that prove its lower.
    pub proof: Iterate,
}

pub fn search(program: &Program, spare_work: usize) -> Result<Found> {
    let (n_edges, n_points) = (program.edges.len(), program.points.len());
    room_for(48 * n_edges as u64 + 112 * n_points as u64)?;
    let mut at = Iterate { amounts: vec![0.0; n_edges], prices: vec![0.0; n_points] };
    let mut found = Found { bound: Bound { upper: f64::INFINITY, lower: 0.0 }, proof: at.clone() };
    let (mut passes, mut boldness) = (0, 0.15);
    for round in 0.. {
        let upper = upper_bound(program, &at.prices)?;
        if upper < found.bound.upper {
            found.bound.upper = upper;
            found.proof.prices.clone_from(&at.prices);
        }
        let mut amounts = at.amounts.clone();
        let lower = make_fit(program, &mut amounts)?;
        if lower > found.bound.lower {
            (found.bound.lower, found.proof.amounts) = (lower, amounts);
        }
        // A small program is solved far more closely, since that takes no time.
        let gap = if passes * (n_edges + n_points) < spare_work { 1e-8 } else { GAP };
        if found.bound.upper <= found.bound.lower * (1.0 + gap) || passes > MOST_PASSES {
            break;
        }
        let length = 16 + passes / 8;
        let mut steps = Steps::new(program, &at.prices, boldness, round)?;
        let next = run_round(program, &mut steps, &at, length)?;
        let (a, b) = steps.distances(&at, &next);
        if a > 0.0 && b > 0.0 {
            // Each side should move about as far as the other.
            boldness *= (0.5 * a / b).sqrt().sqrt().clamp(0.25, 4.0);
            boldness = boldness.max(LEAST_BOLDNESS);
        }
        at = next;
        passes += length;
    }
    Ok(found)
}

impl Steps {
    fn distances(&self, from: &Iterate, to: &Iterate) -> (f64, f64) {
        let changes = from.amounts.iter().zip(&to.amounts).map(|(a, b)| a - b);
        (
            changes.zip(&self.of_edges).map(|(change, step)| change * change / step).sum(),
            self.price_distance(&from.prices, &to.prices),
        )
    }
}

fn run_round(
    program: &Program,
    steps: &mut Steps,
    anchor: &Iterate,
    passes: usize,
) -> Result<Iterate> {
    let (mut at, mut pace) = (anchor.clone(), Pace::default());
    let [mut sums, mut loads, mut moved] = [(); 3].map(|()| vec![0.0; at.prices.len()]);
    let mut wanted = Vec::new();
    for pass in 1..=passes {
        let pull = 1.0 / (pass + 1) as f64;
        let next = |old: f64, new: f64, anchor: f64| {
            if pass == passes { new } else { (1.0 - pull) * (2.0 * new - old) + pull * anchor }
        };
        program.sum_prices(&at.prices, &mut sums);
        loads.fill(0.0);
        for (count, places) in program.groups() {
            pace.step(places.len())?;
            let (edges, of_edges) =
                (&program.edges[places.clone()], &steps.of_edges[places.clone()]);
            let (amounts, anchors) = (&mut at.amounts[places.clone()], &anchor.amounts[places]);
            wanted.clear();
            wanted
                .extend((0..edges.len()).map(|i| amounts[i] + of_edges[i] * edges[i].gain(&sums)));
            let toll = toll(&wanted, of_edges, count);
            for i in 0..edges.len() {
                let new = (wanted[i] - of_edges[i] * toll).max(0.0);
                edges[i].claim(2.0 * new - amounts[i], &mut loads);
                amounts[i] = next(amounts[i], new, anchors[i]);
            }
        }
        program.sum_claims(&mut loads);
        steps.move_prices(program, &at.prices, &loads, &mut moved);
        for ((price, &new), &anchor) in at.prices.iter_mut().zip(&moved).zip(&anchor.prices) {
            *price = next(*price, new, anchor);
        }
    }
    Ok(at)
}

/// The least loss of gain at which a group wants no more than `count` in all (Michelot 1986).
#[inline(always)]
fn toll(wanted: &[f64], steps: &[f64], count: f64) -> f64 {
    let mut toll = 0.0;
    loop {
        let (mut total, mut slope) = (0.0, 0.0);
        for (&wanted, &step) in wanted.iter().zip(steps) {
            let is_in = f64::from(wanted > step * toll);
            (total, slope) = (total + is_in * wanted, slope + is_in * step);
        }
        let next = (total - count) / slope;
        if next <= toll {
            return toll;
        }
        toll = next;
    }
}
