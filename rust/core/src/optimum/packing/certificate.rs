//! The two sides of the proof: what prices rule out, and what a fractional solution reaches.

use std::ops::Range;

use super::program::Program;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::sum::Sum;

/// The dual's value. The prices that it proves are the exact differences of the rounded sums, which
/// never fall, so rounding in those sums cannot make it too low.
pub fn upper_bound(program: &Program, prices: &[f64]) -> Result<f64> {
    let mut sums = vec![0.0; prices.len()];
    program.sum_prices(prices, &mut sums);
    let (mut value, mut pace) = (Sum::default(), Pace::default());
    for p in program.resources.iter().flat_map(|resource| resource.points.clone()) {
        value.add((sums[p + 1] - sums[p]) * program.rooms[p]);
    }
    for (count, places) in program.groups() {
        pace.step(places.len())?;
        let gains = program.edges[places].iter().map(|edge| edge.gain(&sums));
        value.add(count * gains.fold(0.0, f64::max));
    }
    Ok(value.total())
}

/// Cuts each of `amounts` by the worst overload in its span, and returns what they then earn.
pub fn make_fit(program: &Program, amounts: &mut [f64]) -> Result<f64> {
    let mut loads = program.loads(amounts);
    loads.iter_mut().zip(&program.rooms).for_each(|(load, room)| *load /= room.max(1e-12));
    let peaks = Peaks::of(&loads);
    let (mut value, mut pace) = (Sum::default(), Pace::default());
    for (count, places) in program.groups() {
        pace.step(8 * places.len())?;
        let excess = amounts[places.clone()].iter().sum::<f64>() / count;
        for (edge, amount) in program.edges[places.clone()].iter().zip(&mut amounts[places]) {
            if *amount > 0.0 {
                *amount /= peaks.within(edge.span()).max(excess).max(1.0);
                value.add(*amount * edge.weight);
            }
        }
    }
    Ok(value.total())
}

/// A tree of maxima, with the leaves in its second half.
struct Peaks(Vec<f64>);

impl Peaks {
    fn of(loads: &[f64]) -> Self {
        let mut tree = loads.repeat(2);
        (1..loads.len()).rev().for_each(|i| tree[i] = tree[2 * i].max(tree[2 * i + 1]));
        Self(tree)
    }

    fn within(&self, span: Range<usize>) -> f64 {
        let leaves = self.0.len() / 2;
        let (mut low, mut high, mut peak) = (leaves + span.start, leaves + span.end, 0.0f64);
        while low < high {
            peak = peak.max(self.0[low]).max(self.0[high - 1]);
            (low, high) = (low.div_ceil(2), high / 2);
        }
        peak
    }
}
