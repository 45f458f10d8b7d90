//! Sums at the points, to which each part adds in an array of its own.
//!
//! A part's requests start at about the same time, so they reach only some of the points. Only the
//! pages of its array that it can reach are ever cleared or read.

use super::program::{Part, Program};

/// In points.
const PAGE: usize = 256;

pub struct Tally {
    sums: Vec<f64>,
    is_reached: Vec<bool>,
}

impl Tally {
    /// One for each part.
    pub fn of_parts(program: &Program) -> Vec<Self> {
        let n_points = program.points.len();
        let of_part = |part: &Part| {
            let n_pages = n_points.div_ceil(PAGE);
            let mut is_reached = vec![program.parts.len() == 1; n_pages];
            if program.parts.len() > 1 {
                // The last page that is reached from each page, by the spans that start there.
                let mut ends = vec![0; n_pages];
                for span in part.rows.iter().flat_map(|row| row.spans()) {
                    let first = span.start.saturating_sub(1) / PAGE;
                    ends[first] = ends[first].max(span.end / PAGE + 1);
                }
                let mut end = 0;
                for page in 0..n_pages {
                    end = end.max(ends[page]);
                    is_reached[page] = page < end;
                }
            }
            Self { sums: vec![0.0; n_points], is_reached }
        };
        program.parts.iter().map(of_part).collect()
    }

    /// The array, set to 0. The part may add to it from just before each of its spans to the end.
    pub fn cleared(&mut self) -> &mut [f64] {
        let pages = self.sums.chunks_mut(PAGE).zip(&self.is_reached);
        pages.filter(|(_, is_reached)| **is_reached).for_each(|(page, _)| page.fill(0.0));
        &mut self.sums
    }

    /// Sets `totals` to the sums over all parts, at the points from `first` on.
    pub fn total(tallies: &[Self], first: usize, totals: &mut [f64]) {
        totals.fill(0.0);
        let end = first + totals.len();
        for page in first / PAGE..end.div_ceil(PAGE) {
            let (from, to) = ((page * PAGE).max(first), ((page + 1) * PAGE).min(end));
            for tally in tallies.iter().filter(|tally| tally.is_reached[page]) {
                let pairs = totals[from - first..to - first].iter_mut().zip(&tally.sums[from..to]);
                pairs.for_each(|(total, sum)| *total += sum);
            }
        }
    }
}
