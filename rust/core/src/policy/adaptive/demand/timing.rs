//! Holds the timing of the arrivals against what was expected of it.
//!
//! A rare cell shows nothing of its timing, so cells are gathered in *bins*. A frequent one has a bin
//! of its own. A rare one joins that of its band of weight, or else that of one of its neighbours.

use std::ops::Range;

use super::cells::{Cells, band};
use super::drift::Drift;
use super::history::{Past, Source};
use super::revision::Revision;
use super::scale::octaves;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{FREQUENT, LEAST_BINS, SLOPE_CORRECTION};
use crate::support::error::Result;
use crate::support::limits::grow;
use crate::support::random::{Draws, Purpose};

#[derive(Clone, Copy, Default)]
struct Bin {
    seen: Past,
    /// How many of those seen are of forecast types.
    foreseen: f64,
    /// The forecast's count, and what of it was due by each measure of time.
    expected: f64,
    by_pace: Past,
    by_clock: Past,
}

#[derive(Default)]
pub(super) struct Bins {
    /// The shared ones come first.
    bins: Vec<Bin>,
    n_shared: u32,
    /// The arrivals that one row of the forecast's log stands for.
    row_size: f64,
}

impl Bins {
    /// `shift` is how many octaves the weights of the `unforeseen` lie above the forecast's.
    pub async fn fill(
        &mut self,
        (n_shared, n_types): (usize, usize),
        unforeseen: &[Source<'_>],
        revision: Option<&Revision<'_>>,
        shift: f64,
        effort: &mut Effort,
    ) -> Result<()> {
        let n_shared = n_shared.max(LEAST_BINS);
        (self.n_shared, self.row_size) = (n_shared as u32, 0.0);
        self.bins.clear();
        grow(&mut self.bins, n_shared + n_types)?;
        effort.zero(&mut self.bins, n_shared).await?;
        for &source in unforeseen {
            effort
                .over(source.types.len(), |block| self.add_unforeseen(source, shift, block))
                .await?;
        }
        let Some(revision) = revision else { return Ok(()) };
        effort.over(revision.profile.len(), |block| self.add_forecast(revision, block)).await
    }

    fn add_unforeseen(&mut self, Source { types, tally }: Source, shift: f64, block: Range<usize>) {
        for t in block.filter(|&t| tally.seen[t] > 0) {
            let (seen, row) = (tally.past(t), types.row(t as u32));
            let band = types.is_weighted().then(|| band(octaves(row), shift));
            self.bin_for(t, || row.neighbors, band, seen.total()).seen += seen;
        }
    }

    fn add_forecast(&mut self, revision: &Revision, block: Range<usize>) {
        let Revision { forecast, profile, tally, timetable, .. } = revision;
        self.row_size = timetable.row_size();
        for t in block {
            let (seen, expected) = (tally.past(t), f64::from(profile.of_cell(t).expected));
            let neighbors = || forecast.types().get(t as u32);
            let height = |cells: &Cells| cells.heights[cells.first_types[t] as usize];
            let band = profile.cells.as_ref().map(|cells| band(height(cells), 0.0));
            let bin = self.bin_for(t, neighbors, band, expected.max(seen.total()));
            bin.seen += seen;
            bin.foreseen += seen.total();
            bin.expected += expected;
            bin.by_pace += timetable.by_pace(expected).past;
            bin.by_clock += timetable.by_clock(t, expected).past;
        }
    }

    #[inline(always)]
    fn bin_for<'a>(
        &mut self,
        t: usize,
        neighbors: impl FnOnce() -> &'a [u32],
        band: Option<i32>,
        count: f64,
    ) -> &mut Bin {
        let mut at = self.bins.len();
        if count >= FREQUENT {
            self.bins.push(Bin::default());
        } else if let Some(band) = band {
            at = band as usize % LEAST_BINS;
        } else {
            // A product is faster than a remainder, and as even.
            let (draw, neighbors) = (Draws::new(0, Purpose::Cell).at(t as u64) as u32, neighbors());
            let pick = (u64::from(draw) * neighbors.len() as u64) >> 32;
            at = neighbors.get(pick as usize).map_or(0, |&u| u % self.n_shared) as usize;
        }
        &mut self.bins[at]
    }

    /// How far the arrivals have left the even pace in the direction in which the log leaves it:
    /// the slope of a regression, less a standard deviation.
    pub async fn punctuality(&self, effort: &mut Effort) -> Result<f64> {
        let (mut agreement, mut signal, mut variance) = (0.0, 0.0, 0.0);
        let add = |bin: &Bin| {
            let (even, seen) = (bin.by_pace.total(), bin.seen.total());
            let logged = bin.by_clock.total() - even;
            let weight = logged / (bin.expected + 1.0);
            agreement += weight * (seen - even);
            signal += weight * logged;
            variance += weight * weight * seen.max(even);
        };
        effort.each(&self.bins, add).await?;
        Ok((SLOPE_CORRECTION * (agreement - variance.sqrt()) / signal.max(1e-9)).clamp(0.0, 1.0))
    }

    /// Against a course in which the clock has this weight. `window` is its share of the past.
    pub async fn steadiness(
        &self,
        clock_weight: f64,
        window: f64,
        effort: &mut Effort,
    ) -> Result<f64> {
        if !(0.0 < window && window < 1.0) {
            return Ok(1.0);
        }
        let mut drift = Drift::default();
        let add = |bin: &Bin| {
            let due = bin.by_pace.towards(bin.by_clock, clock_weight);
            let by_forecast = (due.recent + 0.01 * window) / (due.total() + 0.01);
            // Types outside the forecast are expected at an even pace.
            let foreseen = bin.foreseen / bin.seen.total().max(1.0);
            let chance = window + foreseen * (by_forecast - window);
            let blur = (clock_weight * foreseen).powi(2) * self.row_size / (due.total() + 1.0);
            drift.add(bin.seen, chance, blur, window);
        };
        effort.each(&self.bins, add).await.map(|()| drift.steadiness())
    }
}
