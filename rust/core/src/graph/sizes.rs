//! How many units each request takes of each of its neighbours.

use crate::graph::{Row, Rows, Types};
use crate::support::error::{Result, ensure};
use crate::support::interrupt::Pace;
use crate::support::limits::{MAX_TOTAL, grow};

/// A size is a whole number from 1 to [`MAX_TOTAL`], and so is exact as `f64`.
#[derive(Clone)]
pub struct Sizes {
    /// Distinct, in order of first use. Their weights are the sizes.
    rows: Types,
    row_of: Vec<u32>,
}

impl Default for Sizes {
    fn default() -> Self {
        Self { rows: Types::of_distinct(Rows::empty(true)), row_of: Vec::new() }
    }
}

impl Sizes {
    /// Adds a request, with a size for each of its sorted `neighbors`.
    pub fn push(&mut self, neighbors: &[u32], units: &[f64]) -> Result<()> {
        check_sizes(neighbors, units)?;
        grow(&mut self.row_of, 1)?;
        self.row_of.push(self.rows.intern(Row { neighbors, weights: units })?);
        Ok(())
    }

    /// Parallel to the request's neighbours.
    #[inline]
    pub fn of(&self, request: usize) -> &[f64] {
        self.rows.row(self.row_of[request]).weights
    }

    /// The distinct rows, with sizes for weights, and the row of each request.
    pub fn parts(&self) -> (&Rows, &[u32]) {
        (&self.rows, &self.row_of)
    }

    pub(crate) fn are_all_ones(&self) -> bool {
        self.rows.weights().is_none_or(|sizes| sizes.iter().all(|&size| size == 1.0))
    }

    /// For requests that each have their neighbours, and a sorted row with a size for each of them.
    pub(crate) fn gathered<'a>(
        requests: impl Iterator<Item = (&'a [u32], Row<'a>)>,
    ) -> Result<Self> {
        let (mut sizes, mut units, mut pace) = (Self::default(), Vec::new(), Pace::default());
        for (neighbors, row) in requests {
            units.clear();
            units.extend(neighbors.iter().map(|&u| row.weight(u)));
            sizes.push(neighbors, &units)?;
            pace.step(8 * neighbors.len())?;
        }
        Ok(sizes)
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.rows.bytes() + 4 * self.row_of.len() as u64
    }
}

impl PartialEq for Sizes {
    fn eq(&self, other: &Self) -> bool {
        self.parts() == other.parts()
    }
}

#[inline]
pub(crate) fn check_sizes(neighbors: &[u32], units: &[f64]) -> Result<()> {
    let is_size =
        |&size: &f64| (1..=MAX_TOTAL).contains(&(size as u64)) && size as u64 as f64 == size;
    ensure!(
        units.len() == neighbors.len() && units.iter().all(is_size),
        "each edge needs a size, which is a whole number from 1 to {MAX_TOTAL}"
    );
    Ok(())
}
