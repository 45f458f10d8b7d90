//! Sorts past arrivals with weights into the forecast's [`Cells`], on the forecast's scale.

use std::iter::repeat_n;
use std::ops::Range;

use super::cells::Cells;
use super::history::{Source, Tally};
use super::rates::Rates;
use super::scale::Histogram;
use crate::graph::NONE;
use crate::policy::adaptive::effort::{Effort, blocks};
use crate::policy::adaptive::tuning::STEPS_TO_SORT;
use crate::support::error::Result;
use crate::support::sift::sift;

#[derive(Default)]
pub(super) struct Sorting {
    /// The arrivals in each cell.
    pub by_cell: Tally,
    /// For each source, the arrivals of its rows that fall in no cell.
    pub unforeseen: Vec<Tally>,
    /// For each source, the cell of each row that has come.
    cells: Vec<Vec<u32>>,
}

/// Hands `visit` each row of `source` that has come.
async fn each_seen(
    source: Source<'_>,
    mut visit: impl FnMut(usize),
    effort: &mut Effort,
) -> Result<()> {
    for block in blocks(source.types.len()) {
        let mut steps = block.len();
        sift(
            &source.tally.seen[block.clone()],
            |seen| seen > 0,
            |i| {
                visit(block.start + i);
                steps += STEPS_TO_SORT / 2;
            },
        );
        effort.spend(steps).await?;
    }
    Ok(())
}

/// How many octaves the weights in `sources` lie above the forecast's, which is the first of them.
pub(super) async fn shift(
    cells: &Cells,
    sources: &[Source<'_>],
    span: Range<f64>,
    effort: &mut Effort,
) -> Result<f64> {
    let mut histogram = Histogram::default();
    for &source @ Source { types, tally } in sources {
        let add = |t: usize| histogram.add(types.row(t as u32), tally.seen[t] as f64);
        each_seen(source, add, effort).await?;
    }
    let n_exact = sources[0].tally.seen.iter().sum::<u64>() as f64;
    Ok(cells.spectrum.shift(&histogram, n_exact, span))
}

impl Sorting {
    pub async fn sort(
        &mut self,
        cells: &Cells,
        sources: &[Source<'_>],
        shift: f64,
        effort: &mut Effort,
    ) -> Result<()> {
        self.by_cell.reset(cells.rows.len(), effort).await?;
        self.unforeseen.resize_with(sources.len(), Tally::default);
        self.cells.resize_with(sources.len(), Vec::new);
        for (i, &source @ Source { types, tally }) in sources.iter().enumerate() {
            let (unforeseen, found) = (&mut self.unforeseen[i], &mut self.cells[i]);
            unforeseen.reset(types.len(), effort).await?;
            effort.refill(found, types.len(), |block| repeat_n(NONE, block.len())).await?;
            let sort = |t: usize| {
                let is_own = i == 0 && shift == 0.0;
                found[t] =
                    if is_own { cells.of_type[t] } else { cells.find(types.row(t as u32), shift) };
                match found[t] {
                    NONE => unforeseen.add(t, tally.past(t)),
                    cell => self.by_cell.add(cell as usize, tally.past(t)),
                }
            };
            each_seen(source, sort, effort).await?;
        }
        Ok(())
    }

    /// Shares each cell's `rate` among the forecast's rows and the past arrivals in it, which are
    /// samples alike. An arrival counts as `own` rows. Returns the forecast's rates first.
    pub async fn share_out<'a>(
        &self,
        cells: &Cells,
        sources: &[Source<'a>],
        (rate, own): (impl Fn(usize) -> f32, f64),
        scale: f64,
        buffers: &'a mut Vec<Vec<f32>>,
        effort: &mut Effort,
    ) -> Result<Vec<Rates<'a>>> {
        let share = |cell: u32, rows: f64| {
            let (cell, seen) = (cell as usize, &self.by_cell.seen);
            seen.get(cell).map_or(0.0, |&seen| {
                rate(cell) * (rows / (cells.rows[cell] + own * seen as f64)) as f32
            })
        };
        buffers.resize_with(1 + sources.len(), Vec::new);
        // On its own scale, a row of the forecast that has come need bid only once.
        let (merged, seen) = (usize::from(scale == 1.0), &sources[0].tally.seen);
        let rows = |t: usize| cells.rows_of_type[t] + own * (merged as u64 * seen[t]) as f64;
        let of_forecast = |t: usize| share(cells.of_type[t], rows(t));
        effort.refill(&mut buffers[0], cells.of_type.len(), |block| block.map(of_forecast)).await?;
        let past = self.cells.iter().zip(sources).skip(merged);
        for (buffer, (found, source)) in buffers[1..].iter_mut().zip(past) {
            let of_past = |t: usize| share(found[t], own * source.tally.seen[t] as f64);
            effort.refill(buffer, found.len(), |block| block.map(of_past)).await?;
        }
        let all = sources[..1].iter().chain(&sources[merged..]).zip(&*buffers);
        let mut all: Vec<_> = all.map(|(source, rates)| Rates::each(source.types, rates)).collect();
        all[0].scale = scale;
        Ok(all)
    }
}
