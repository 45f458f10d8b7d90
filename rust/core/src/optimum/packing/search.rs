//! The primal-dual hybrid gradient method, with reflection, Halpern's anchor and restarts (Lu and
//! Yang 2024). Each round chooses its steps afresh, from the prices so far.

use std::ops::{Add, Mul};

use super::amounts::Amounts;
use super::blocks::Blocks;
use super::certificate::{Peaks, Solution, make_fit, upper_bound};
use super::program::Program;
use super::tally::Tally;
use crate::support::error::Result;
use crate::support::interrupt;
use crate::support::limits::room_for;

const MOST_PASSES: usize = 20_000;
/// Each later round is longer by a share of the passes so far.
const FIRST_ROUND: usize = 9;
const ROUND_GROWTH: f64 = 0.07;
/// The *boldness* lengthens the steps of the amounts, and so shortens those of the prices.
const FIRST_BOLDNESS: f64 = 0.18;
/// Below this, prices overshoot so far that they lower it further, and never come back.
const LEAST_BOLDNESS: f64 = 0.004;
/// The boldness is tuned so that the prices' squared distance is this share of the amounts'.
const BALANCE: f64 = 0.15;
const MOST_REBALANCING: f64 = 4.0;
/// The least margin of a request, over its part of the gap. Smaller ones do not matter yet.
const LEAST_MARGIN: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The search ends when the upper side is within this share of the lower.
    pub gap: f64,
    /// A small program is solved this closely, since that takes next to no time.
    pub polished_gap: f64,
    /// That is given up once the passes have read so many edges and points.
    pub polishing_work: usize,
}

pub struct Found {
    /// No assignment earns more, but for rounding in the last bits.
    pub upper: f64,
    /// They prove it.
    pub prices: Vec<f64>,
    pub solution: Solution,
}

pub fn search(program: &Program, accuracy: Accuracy) -> Result<Found> {
    let mut state = State::new(program)?;
    let upper = upper_bound(program, &state.price_sums)?;
    let mut found = Found { upper, prices: state.prices.clone(), solution: Solution::default() };
    let (mut passes, mut boldness) = (0, FIRST_BOLDNESS);
    for round in 0.. {
        let (upper, lower) = (found.upper, found.solution.value);
        let work = passes * (program.n_edges + program.points.len());
        let gap = if work < accuracy.polishing_work { accuracy.polished_gap } else { accuracy.gap };
        if upper <= lower * (1.0 + gap) || passes > MOST_PASSES {
            break;
        }
        // The gap shrinks by about the same factor in each round.
        interrupt::report(((1.0 - lower / upper).ln() / accuracy.gap.ln()).min(1.0))?;

        state.begin_round(round, boldness, LEAST_MARGIN * (upper - lower) / program.n_requests)?;
        let length = FIRST_ROUND + (ROUND_GROWTH * passes as f64) as usize;
        for pass in 1..=length {
            state.pass(Blend::at(pass, length))?;
        }
        passes += length;
        state.improve(&mut found)?;
        boldness = (boldness * state.rebalancing()).max(LEAST_BOLDNESS);
    }
    Ok(found)
}

/// How a pass mixes a variable's old value, the new one that its step gives, and its anchor.
#[derive(Clone, Copy)]
pub struct Blend {
    old: f64,
    new: f64,
    anchor: f64,
}

impl Blend {
    /// It goes twice as far as the step, and is pulled back by less and less: about half as
    /// hard as by Halpern's 1/(pass + 1), which saves a quarter of the passes. The last pass takes
    /// the plain step, so that no amount or price is negative.
    fn at(pass: usize, length: usize) -> Self {
        if pass == length {
            return Self { old: 0.0, new: 1.0, anchor: 0.0 };
        }
        let pull = 0.5 / (pass as f64 + 0.7);
        Self { old: pull - 1.0, new: 2.0 * (1.0 - pull), anchor: pull }
    }

    #[inline(always)]
    pub fn of<T: Add<Output = T> + Mul<f64, Output = T>>(self, old: T, new: T, anchor: T) -> T {
        old * self.old + new * self.new + anchor * self.anchor
    }
}

struct State<'a> {
    program: &'a Program,
    /// These two have an entry for each part.
    amounts: Vec<Amounts<'a>>,
    tallies: Vec<Tally>,
    prices: Vec<f64>,
    price_sums: Vec<f64>,
    /// The prices when the round began.
    anchors: Vec<f64>,
    blocks: Blocks,
    peaks: Peaks,
}

impl<'a> State<'a> {
    fn new(program: &'a Program) -> Result<Self> {
        let n_points = program.points.len();
        let n_rows: usize = program.parts.iter().map(|part| part.rows.len()).sum();
        room_for((128 * n_rows + (64 + 8 * program.parts.len()) * n_points) as u64)?;
        Ok(Self {
            program,
            amounts: program.share_out(&program.parts, |part| Ok(Amounts::new(part)))?,
            tallies: Tally::of_parts(program),
            prices: vec![0.0; n_points],
            price_sums: vec![0.0; n_points],
            anchors: vec![0.0; n_points],
            blocks: Blocks::new(program),
            peaks: Peaks::new(program)?,
        })
    }

    /// Keeps each side of the proof that is better than the one `found` so far.
    fn improve(&mut self, found: &mut Found) -> Result<()> {
        let upper = upper_bound(self.program, &self.price_sums)?;
        if upper < found.upper {
            found.upper = upper;
            found.prices.clone_from(&self.prices);
        }
        let solution = make_fit(self.program, &self.amounts, &mut self.tallies, &mut self.peaks)?;
        if solution.value > found.solution.value {
            found.solution = solution;
        }
        Ok(())
    }

    fn begin_round(&mut self, round: u32, boldness: f64, least_margin: f64) -> Result<()> {
        self.anchors.copy_from_slice(&self.prices);
        self.blocks.cut(round);
        let parts = self.amounts.iter_mut().zip(&mut self.tallies);
        self.program.share_out(parts, |(amounts, tally)| {
            let caution = (boldness, least_margin);
            amounts.begin_round(&self.price_sums, caution, &self.blocks, tally.cleared())
        })?;
        Tally::total(&self.tallies, 0, &mut self.blocks.stiffness);
        Ok(())
    }

    fn pass(&mut self, blend: Blend) -> Result<()> {
        let parts = self.amounts.iter_mut().zip(&mut self.tallies);
        let step = |(amounts, tally): (&mut Amounts, &mut Tally)| {
            amounts.step(&self.price_sums, blend, tally.cleared())
        };
        self.program.share_out(parts, step)?;
        let (prices, sums) = (&mut self.prices, &mut self.price_sums);
        self.blocks.move_prices(self.program, &self.tallies, (blend, &self.anchors), prices, sums)
    }

    /// The factor on the boldness that goes half of the way to [`BALANCE`], in logarithms.
    fn rebalancing(&self) -> f64 {
        let of_amounts: f64 = self.amounts.iter().map(Amounts::distance).sum();
        let of_prices = self.blocks.distance(&self.anchors, &self.prices);
        let have_moved = of_amounts > 0.0 && of_prices > 0.0;
        let factor =
            if have_moved { (BALANCE * of_amounts / of_prices).sqrt().sqrt() } else { 1.0 };
        factor.clamp(1.0 / MOST_REBALANCING, MOST_REBALANCING)
    }
}
