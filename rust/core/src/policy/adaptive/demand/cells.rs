//! Real weights seldom repeat, so rows with weights are counted by *cell*: the vertex and the band
//! of weight of their heaviest edge. Without weights, each type is a cell of its own.

use std::hint::select_unpredictable;

use hashbrown::HashMap;

use super::scale::{Spectrum, nearest, octaves};
use crate::forecast::Forecast;
use crate::graph::index::{Index, possible_repeats};
use crate::graph::{NONE, Row, Types};
use crate::policy::adaptive::tuning::{BANDS_PER_OCTAVE, FREQUENT};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::AHEAD;
use crate::support::random::stable_hash;

/// The cells of a forecast with weights.
pub(super) struct Cells {
    /// Cells are known by a hash alone. The few that share one are counted together, which is harmless.
    numbers: Index,
    /// The forecast's rows with each frequent set of neighbours, by its hash.
    shapes: HashMap<u32, f64>,
    pub of_type: Vec<u32>,
    /// The [`octaves`] of each type.
    pub heights: Vec<f32>,
    /// The rows of the forecast that each type has, that each cell has, and that there are.
    pub rows_of_type: Vec<f32>,
    pub rows: Vec<f64>,
    pub n_rows: f64,
    /// The first type of each cell.
    pub first_types: Vec<u32>,
    /// The share of the forecast that is alone in its cell. By Good and Turing, so much of another
    /// sample of the same demand would fall outside these cells.
    pub missing: f64,
    pub spectrum: Spectrum,
}

/// Of a row at this `height`, whose weights are `shift` octaves above the forecast's.
#[inline(always)]
pub(super) fn band(height: f32, shift: f64) -> i32 {
    nearest((f64::from(height) - shift) * BANDS_PER_OCTAVE)
}

impl Cells {
    pub fn new(forecast: &Forecast) -> Result<Self> {
        let (types, mut pace) = (forecast.types(), Pace::default());
        room_for(64 * types.len() as u64)?;
        let rows_of_type = rows_of_type(forecast)?;
        let shapes = frequent_shapes(types, &rows_of_type)?;
        // Until a type has its cell, it has its key here.
        let (mut of_type, mut heights) = (vec![0; types.len()], vec![0.0; types.len()]);
        for (row, (key, height)) in types.rows().zip(of_type.iter_mut().zip(&mut heights)) {
            *height = octaves(row);
            *key = key_of(&shapes, row, band(*height, 0.0));
            pace.step(16 + row.neighbors.len())?;
        }

        let mut numbers = Index::with_room(types.len().min(forecast.given().capacity().len()))?;
        let mut first_types = Vec::new();
        for t in 0..of_type.len() {
            of_type.get(t + 2 * AHEAD).inspect(|&&later| numbers.prefetch(later));
            numbers.reserve(1)?;
            of_type[t] = numbers.find_or_add(of_type[t], first_types.len() as u32, |_| true);
            if of_type[t] as usize == first_types.len() {
                first_types.push(t as u32);
            }
            pace.step(4)?;
        }
        let mut rows = vec![0.0; first_types.len()];
        for (&cell, &own) in of_type.iter().zip(&rows_of_type) {
            rows[cell as usize] += f64::from(own);
        }
        let n_rows: f64 = rows.iter().sum();
        let alone: f64 = rows.iter().map(|&own| select_unpredictable(own <= 1.0, own, 0.0)).sum();
        Ok(Self {
            spectrum: Spectrum::new(forecast.log(), &heights, &rows_of_type),
            missing: alone / (n_rows + 1.0),
            numbers,
            shapes,
            of_type,
            heights,
            rows_of_type,
            rows,
            n_rows,
            first_types,
        })
    }

    /// The key of a row whose weights are `shift` octaves above the forecast's, for [`Cells::find`].
    pub fn key(&self, row: Row, shift: f64) -> u32 {
        let key = key_of(&self.shapes, row, band(octaves(row), shift));
        self.numbers.prefetch(key);
        key
    }

    /// The cell with this key, or [`NONE`].
    pub fn find(&self, key: u32) -> u32 {
        self.numbers.find(key, |_| true).unwrap_or(NONE)
    }
}

fn rows_of_type(forecast: &Forecast) -> Result<Vec<f32>> {
    let counts = forecast.given().real_counts()?;
    // Counts may be mere shares, and are no sample.
    let factor = forecast.total() as f64 / counts.iter().sum::<f64>();
    let factor = if forecast.log().is_empty() { factor.max(1.0) } else { 1.0 };
    Ok(counts.iter().map(|count| (factor * count) as f32).collect())
}

fn frequent_shapes(types: &Types, rows_of_type: &[f32]) -> Result<HashMap<u32, f64>> {
    let hashes: Vec<u32> = types.iter().map(stable_hash).collect();
    let mut repeats = possible_repeats(&hashes)?.into_iter().peekable();
    let (mut shapes, mut pace) = (HashMap::new(), Pace::default());
    for ((&shape, &rows), t) in hashes.iter().zip(rows_of_type).zip(0..) {
        if repeats.next_if_eq(&t).is_some() || f64::from(rows) >= FREQUENT {
            *shapes.entry(shape).or_default() += f64::from(rows);
        }
        pace.step(4)?;
    }
    shapes.retain(|_, rows| *rows >= FREQUENT);
    shapes.shrink_to_fit();
    Ok(shapes)
}

/// A hash of the neighbours if they are a frequent set, of the heaviest edge's vertex, and of the
/// `band`. Where edges are equally heavy, the set of neighbours picks one.
#[inline(always)]
fn key_of(shapes: &HashMap<u32, f64>, row: Row, band: i32) -> u32 {
    let (mut heaviest, mut vertex, mut n_tied) = (0.0, NONE, 0);
    for (&u, &weight) in row.neighbors.iter().zip(row.weights) {
        vertex = select_unpredictable(weight > heaviest, u, vertex);
        n_tied = select_unpredictable(weight > heaviest, 1, n_tied + u32::from(weight == heaviest));
        heaviest = if weight > heaviest { weight } else { heaviest };
    }
    let shape = stable_hash(row.neighbors);
    if n_tied > 1 {
        let mut tied = row.edges().filter(|&(_, weight)| weight == heaviest);
        vertex = tied.nth((shape % n_tied) as usize).map_or(NONE, |(u, _)| u);
    }
    stable_hash(&[if shapes.contains_key(&shape) { shape } else { 0 }, vertex, band as u32])
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::graph::{Rows, Supply};
    use crate::instance::Instance;

    #[test]
    fn rows_share_a_cell_if_their_heaviest_edges_are_alike() -> Result<()> {
        let row = |weights| Row { neighbors: &[0, 1], weights };
        let mut rows = Rows::empty(true);
        [[8.0, 1.0], [8.2, 3.0], [1.0, 8.0], [16.0, 1.0]]
            .iter()
            .try_for_each(|weights| rows.push(row(weights)))?;
        let given = Instance::from_rows(rows, Arc::new(Supply::ones(2)?))?;
        let cells = Cells::new(&Forecast::new(Arc::new(given), 4)?)?;
        assert_eq!((&cells.of_type, &cells.rows), (&vec![0, 0, 1, 2], &vec![2.0, 1.0, 1.0]));
        let find = |weights, shift| cells.find(cells.key(row(weights), shift));
        assert_eq!([find(&[2.0, 32.0], 2.0), find(&[2.0, 32.0], 0.0)], [1, NONE]);
        Ok(())
    }
}
