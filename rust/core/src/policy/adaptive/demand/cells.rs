//! Holds the timing of the arrivals against what was expected of it.
//!
//! A rare type shows nothing of its timing, so types are gathered in cells. A frequent type has a
//! cell of its own, and a rare one joins the cell of one of its neighbours.

use std::iter::repeat_n;
use std::ops::Range;

use super::drift::Drift;
use super::history::{Past, Tally};
use super::revision::Revision;
use crate::graph::Lists;
use crate::policy::adaptive::effort::Effort;
use crate::support::error::Result;
use crate::support::limits::grow;
use crate::support::random::{Draws, Purpose};

/// The arrivals, seen or forecast, from which a type is frequent.
const FREQUENT: f64 = 32.0;
/// The standard deviations of agreement with the clock that are put down to chance.
const NOISE: f64 = 1.0;
/// The log's own chance flattens the slope of even a true clock.
const SLOPE_CORRECTION: f64 = 1.2;

#[derive(Clone, Copy, Default)]
struct Cell {
    seen: Past,
    /// How many of those seen are of forecast types.
    foreseen: f64,
    /// The forecast's count, and what of it was due by each measure of time.
    expected: f64,
    by_pace: Past,
    by_clock: Past,
}

#[derive(Default)]
pub(super) struct Cells {
    /// The shared ones come first.
    cells: Vec<Cell>,
    n_shared: u32,
    /// The arrivals that one row of the forecast's log stands for.
    row_size: f64,
}

impl Cells {
    pub async fn reset(
        &mut self,
        n_offline: usize,
        n_types: usize,
        effort: &mut Effort,
    ) -> Result<()> {
        let n_shared = n_offline.min(n_types).max(1);
        (self.n_shared, self.row_size) = (n_shared as u32, 0.0);
        self.cells.clear();
        grow(&mut self.cells, n_shared + n_types)?;
        effort.refill(&mut self.cells, n_shared, |b| repeat_n(Cell::default(), b.len())).await
    }

    pub fn add_unforeseen(&mut self, types: &Lists, tally: &Tally, block: Range<usize>) {
        for t in block.filter(|&t| tally.seen[t] > 0) {
            let seen = tally.past(t);
            self.cell_for(t, types.get(t as u32), seen.total()).seen += seen;
        }
    }

    pub fn add_forecast(&mut self, revision: &Revision, block: Range<usize>) {
        let Revision { forecast, profile, tally, timetable } = revision;
        let types: &Lists = forecast.types();
        self.row_size = timetable.row_size();
        for t in block {
            let (seen, expected) = (tally.past(t), f64::from(profile.of_type(t).expected));
            let cell = self.cell_for(t, types.get(t as u32), expected.max(seen.total()));
            cell.seen += seen;
            cell.foreseen += seen.total();
            cell.expected += expected;
            cell.by_pace += timetable.by_pace(expected).past;
            cell.by_clock += timetable.by_clock(t, expected).past;
        }
    }

    #[inline(always)]
    fn cell_for(&mut self, t: usize, set: &[u32], count: f64) -> &mut Cell {
        let mut at = self.cells.len();
        if count >= FREQUENT {
            self.cells.push(Cell::default());
        } else {
            // A product is faster than a remainder, and as even.
            let draw = Draws::new(0, Purpose::Cell).at(t as u64) as u32;
            let pick = (u64::from(draw) * set.len() as u64) >> 32;
            at = set.get(pick as usize).map_or(0, |&u| u % self.n_shared) as usize;
        }
        &mut self.cells[at]
    }

    /// The weight that the clock has earned, and the drift in the window with that weight.
    /// `window` is the window's share of the past.
    pub async fn timing(&self, window: f64, effort: &mut Effort) -> Result<(f64, Drift)> {
        let slope = self.slope(effort).await?;
        let timed = self.drift(slope, window, effort).await?;
        if slope == 0.0 {
            return Ok((slope, timed));
        }
        // A clock that has just failed must not live on its old merit.
        let merit = timed.steadiness() / self.drift(0.0, window, effort).await?.steadiness();
        if merit < 1.0 {
            Ok((slope * merit, self.drift(slope * merit, window, effort).await?))
        } else {
            Ok((slope, timed))
        }
    }

    /// How far the arrivals have left the even pace in the direction in which the log leaves it:
    /// the slope of a regression, less its noise.
    async fn slope(&self, effort: &mut Effort) -> Result<f64> {
        let (mut agreement, mut signal, mut variance) = (0.0, 0.0, 0.0);
        let add = |cell: &Cell| {
            let (even, seen) = (cell.by_pace.total(), cell.seen.total());
            let logged = cell.by_clock.total() - even;
            let weight = logged / (cell.expected + 1.0);
            agreement += weight * (seen - even);
            signal += weight * logged;
            variance += weight * weight * seen.max(even);
        };
        effort.each(&self.cells, add).await?;
        let clear = agreement - NOISE * variance.sqrt();
        Ok((SLOPE_CORRECTION * clear / signal.max(1e-9)).clamp(0.0, 1.0))
    }

    async fn drift(&self, clock_weight: f64, window: f64, effort: &mut Effort) -> Result<Drift> {
        let mut drift = Drift::default();
        if !(0.0 < window && window < 1.0) {
            return Ok(drift);
        }
        let add = |cell: &Cell| {
            let due = cell.by_pace.towards(cell.by_clock, clock_weight);
            let by_forecast = (due.recent + 0.01 * window) / (due.total() + 0.01);
            // Types outside the forecast are expected at an even pace.
            let foreseen = cell.foreseen / cell.seen.total().max(1.0);
            let chance = window + foreseen * (by_forecast - window);
            let timed = clock_weight * foreseen;
            drift.add(
                cell.seen,
                chance,
                timed * timed * self.row_size / (due.total() + 1.0),
                window,
            );
        };
        effort.each(&self.cells, add).await?;
        Ok(drift)
    }
}
