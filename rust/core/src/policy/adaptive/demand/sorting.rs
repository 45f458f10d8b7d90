//! Sorts past arrivals with weights into the forecast's [`Cells`], on the forecast's scale.

use std::iter::repeat_n;
use std::ops::Range;

use super::cells::Cells;
use super::history::{Source, Tally};
use super::rates::Rates;
use super::scale::{Histogram, octaves};
use crate::graph::NONE;
use crate::policy::adaptive::effort::{Effort, blocks};
use crate::policy::adaptive::tuning::STEPS_TO_SORT;
use crate::support::error::Result;
use crate::support::sift::sift;

#[derive(Default)]
pub(super) struct Sorting {
    /// The arrivals in each cell.
    pub by_cell: Tally,
    /// How many sources need no sorting. On its own scale, the forecast's types have their cells.
    n_own: usize,
    /// For each other source, the cell of each row that has come, and the arrivals that fall in none.
    sorted: Vec<(Vec<u32>, Tally)>,
}

/// Hands `visit` each row in `block` of `source` that has come. Returns the steps of that.
#[inline(always)]
fn each_seen(source: Source, block: Range<usize>, mut visit: impl FnMut(usize)) -> usize {
    let mut steps = block.len();
    let visit = |i| {
        visit(block.start + i);
        steps += STEPS_TO_SORT / 2;
    };
    sift(&source.tally.seen[block.clone()], |seen| seen > 0, visit);
    steps
}

/// How many octaves the weights in `sources` lie above the forecast's, which is the first of them.
pub(super) async fn shift(
    cells: &Cells,
    sources: &[Source<'_>],
    span: Range<f64>,
    effort: &mut Effort,
) -> Result<f64> {
    let (mut histogram, mut n_exact) = (Histogram::default(), 0);
    for (i, &source @ Source { types, tally }) in sources.iter().enumerate() {
        for block in blocks(types.len()) {
            let add = |t: usize| {
                let height = if i == 0 { cells.heights[t] } else { octaves(types.row(t as u32)) };
                histogram.add(height, tally.seen[t] as i64 as f64);
                n_exact += u64::from(i == 0) * tally.seen[t];
            };
            effort.spend(each_seen(source, block, add)).await?;
        }
    }
    Ok(cells.spectrum.shift(&histogram, n_exact as f64, span))
}

impl Sorting {
    pub async fn sort(
        &mut self,
        cells: &Cells,
        sources: &[Source<'_>],
        shift: f64,
        effort: &mut Effort,
    ) -> Result<()> {
        let Self { by_cell, n_own, sorted } = self;
        by_cell.reset(cells.rows.len(), effort).await?;
        *n_own = usize::from(shift == 0.0);
        for Source { types, tally } in &sources[..*n_own] {
            let add = |block: Range<usize>| {
                let of_type = cells.of_type[block.clone()].iter().map(|&cell| cell as usize);
                let seen = of_type.clone().zip(&tally.seen[block.clone()]);
                seen.for_each(|(cell, seen)| by_cell.seen[cell] += seen);
                let before = of_type.zip(tally.before(block));
                before.for_each(|(cell, before)| by_cell.before[cell] += before);
            };
            effort.over(types.len(), add).await?;
        }
        sorted.resize_with(sources.len() - *n_own, Default::default);
        for (&source, (found, unforeseen)) in sources[*n_own..].iter().zip(sorted) {
            let Source { types, tally } = source;
            unforeseen.reset(types.len(), effort).await?;
            effort.refill(found, types.len(), |block| repeat_n(NONE, block.len())).await?;
            for block in blocks(types.len()) {
                // All keys come first, so that their searches overlap.
                let key = |t: usize| found[t] = cells.key(types.row(t as u32), shift);
                each_seen(source, block.clone(), key);
                let sort = |t: usize| {
                    found[t] = cells.find(found[t]);
                    match found[t] {
                        NONE => unforeseen.add(t, tally.past(t)),
                        cell => by_cell.add(cell as usize, tally.past(t)),
                    }
                };
                effort.spend(each_seen(source, block, sort)).await?;
            }
        }
        Ok(())
    }

    /// The arrivals of `sources` that fall in no cell.
    pub fn unforeseen<'a>(&'a self, sources: &[Source<'a>]) -> Vec<Source<'a>> {
        let sorted = sources[self.n_own..].iter().zip(&self.sorted);
        sorted.map(|(source, (_, tally))| Source { tally, ..*source }).collect()
    }

    /// Shares each cell's `rate` among the forecast's rows and the past arrivals in it, which are
    /// samples alike. An arrival counts as `own` rows. Returns the forecast's rates first.
    pub async fn share_out<'a>(
        &self,
        cells: &Cells,
        sources: &[Source<'a>],
        (rate, own): (impl Fn(usize) -> f32, f32),
        scale: f64,
        buffers: &'a mut Vec<Vec<f32>>,
        effort: &mut Effort,
    ) -> Result<Vec<Rates<'a>>> {
        let rows = |seen: u64| own * seen as i64 as f32;
        buffers.resize_with(2 + self.sorted.len(), Vec::new);
        let [per_row, of_forecast, of_past @ ..] = &mut buffers[..] else { unreachable!() };
        let shared = |c: usize| rate(c) / (cells.rows[c] as f32 + rows(self.by_cell.seen[c]));
        effort.refill(per_row, cells.rows.len(), |block| block.map(shared)).await?;
        let per_row = |cell: u32| per_row.get(cell as usize).copied().unwrap_or(0.0);

        // On its own scale, a row of the forecast that has come need bid only once.
        let seen = |t: usize| rows(self.n_own as u64 * sources[0].tally.seen[t]);
        let share = |t: usize| per_row(cells.of_type[t]) * (cells.rows_of_type[t] + seen(t));
        effort.refill(of_forecast, cells.of_type.len(), |block| block.map(share)).await?;
        let past = &sources[self.n_own..];
        for (buffer, ((found, _), source)) in of_past.iter_mut().zip(self.sorted.iter().zip(past)) {
            let share = |t: usize| per_row(found[t]) * rows(source.tally.seen[t]);
            effort.refill(buffer, found.len(), |block| block.map(share)).await?;
        }
        let all = sources[..1].iter().chain(past).zip(&buffers[1..]);
        let mut all: Vec<_> = all.map(|(source, rates)| Rates::each(source.types, rates)).collect();
        all[0].scale = scale;
        Ok(all)
    }
}
