//! The two sides of the proof: what prices rule out, and what a fractional solution reaches.

use std::ops::Range;

use super::amounts::Amounts;
use super::lanes::{LANES, Lanes};
use super::program::Program;
use super::tally::Tally;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::sum::Sum;

/// The dual's value. The prices that it proves are the exact differences of the rounded `sums`, which
/// never fall, so rounding in those sums cannot make it too low.
pub fn upper_bound(program: &Program, sums: &[f64]) -> Result<f64> {
    let mut value = Sum::default();
    for p in program.points.resources.iter().flat_map(|resource| resource.points.clone()) {
        value.add((sums[p + 1] - sums[p]) * program.points.rooms[p]);
    }
    let gains = program.share_out(&program.parts, |part| {
        let (mut gains, mut pace) = (Sum::default(), Pace::default());
        for bundle in &part.bundles {
            pace.step(LANES * bundle.rows.len())?;
            let rows = part.rows[bundle.rows.clone()].iter();
            let best = rows.fold(Lanes::ZERO, |best, row| best.max(row.gain(sums)));
            gains.add((bundle.counts * best).sum());
        }
        Ok(gains.total())
    })?;
    gains.into_iter().for_each(|gain| value.add(gain));
    Ok(value.total())
}

/// A fractional solution that fits.
#[derive(Default)]
pub struct Solution {
    pub value: f64,
    /// The share of each group that it serves.
    pub served: Vec<f64>,
}

/// Cuts each of the `amounts` by the worst overload in its span.
pub fn make_fit(
    program: &Program,
    amounts: &[Amounts],
    tallies: &mut [Tally],
    peaks: &mut Peaks,
) -> Result<Solution> {
    program.share_out(amounts.iter().zip(&mut *tallies), |(amounts, tally)| {
        let changes = tally.cleared();
        amounts.part.rows.iter().zip(&amounts.now).for_each(|(row, &now)| row.claim(now, changes));
        Ok(())
    })?;
    peaks.measure(program, tallies);
    let peaks = &*peaks;
    let of_parts = program.share_out(amounts, |Amounts { part, now, .. }| {
        let (mut value, mut pace) = (Sum::default(), Pace::default());
        let mut served = Vec::with_capacity(LANES * part.bundles.len());
        for bundle in &part.bundles {
            pace.step(2 * LANES * bundle.rows.len())?;
            let (rows, amounts) = (&part.rows[bundle.rows.clone()], &now[bundle.rows.clone()]);
            let total = amounts.iter().fold(Lanes::ZERO, |total, &amount| total + amount);
            let least_cut = Lanes::all(1.0).max(total / bundle.counts);
            let (mut kept, mut earned) = (Lanes::ZERO, Lanes::ZERO);
            for (row, &amount) in rows.iter().zip(amounts) {
                let overload = Lanes::of(|lane| peaks.within(row.span(lane)));
                let amount = amount / least_cut.max(overload + 1.0);
                kept += amount;
                earned += amount * row.weight;
            }
            value.add(earned.sum());
            served.extend((kept / bundle.counts).0);
        }
        Ok(Solution { value: value.total(), served })
    })?;
    let value = of_parts.iter().map(|own| own.value).sum();
    Ok(Solution { value, served: of_parts.into_iter().flat_map(|own| own.served).collect() })
}

/// The worst overload in any span, as a share of the room: a sparse table.
pub struct Peaks {
    /// Level `k` has the worst of the 2ᵏ points from each point on.
    levels: Vec<Vec<f32>>,
    changes: Vec<f64>,
}

impl Peaks {
    pub fn new(program: &Program) -> Result<Self> {
        let rows = program.parts.iter().flat_map(|part| &part.rows);
        let longest = rows.flat_map(|row| row.spans()).fold(1, |most, span| most.max(span.len()));
        let (n_levels, n_points) = (longest.ilog2() as usize + 1, program.points.len());
        room_for(4 * (n_levels * n_points) as u64)?;
        let levels = (0..n_levels).map(|_| vec![0.0; n_points]).collect();
        Ok(Self { levels, changes: Vec::new() })
    }

    fn measure(&mut self, program: &Program, changes: &[Tally]) {
        for resource in &program.points.resources {
            let points = resource.points.clone();
            self.changes.resize(points.len(), 0.0);
            Tally::total(changes, points.start, &mut self.changes);
            let mut load = 0.0;
            for (p, change) in points.clone().zip(&self.changes) {
                load += change;
                self.levels[0][p] = (load / program.points.rooms[p].max(1e-12) - 1.0) as f32;
            }
            let n_levels = self.levels.len().min(points.len().max(1).ilog2() as usize + 1);
            for k in 1..n_levels {
                let (lower, upper) = self.levels.split_at_mut(k);
                let (halves, wholes) =
                    (&lower[k - 1][points.clone()], &mut upper[0][points.clone()]);
                for (whole, (&a, &b)) in
                    wholes.iter_mut().zip(halves.iter().zip(&halves[1 << (k - 1)..]))
                {
                    *whole = if a > b { a } else { b };
                }
            }
        }
    }

    #[inline(always)]
    fn within(&self, span: Range<usize>) -> f64 {
        let Some(k) = span.len().checked_ilog2() else { return 0.0 };
        let level = &self.levels[k as usize];
        f64::from(level[span.start].max(level[span.end - (1 << k)]))
    }
}
