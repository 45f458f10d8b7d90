//! Real weights seldom repeat, so rows with weights are counted by *cell*: the vertex and the band
//! of weight of their heaviest edge. Without weights, each type is a cell of its own.

use hashbrown::HashMap;

use super::scale::Spectrum;
use crate::forecast::Forecast;
use crate::graph::index::hash;
use crate::graph::{NONE, Row};
use crate::policy::adaptive::tuning::{BANDS_PER_OCTAVE, FREQUENT};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::quick;

/// A hash of the neighbours if they are a frequent set, the vertex, and the band.
type Key = (u32, u32, i32);

/// The cells of a forecast with weights.
#[derive(Default)]
pub(super) struct Cells {
    numbers: HashMap<Key, u32>,
    /// The forecast's rows with each frequent set of neighbours, by its hash.
    shapes: HashMap<u32, f64>,
    pub of_type: Vec<u32>,
    /// The rows of the forecast that each type has, and that each cell has.
    pub rows_of_type: Vec<f64>,
    pub rows: Vec<f64>,
    /// The first type of each cell.
    pub first_types: Vec<u32>,
    /// The share of the forecast that is alone in its cell. By Good and Turing, so much of another
    /// sample of the same demand would fall outside these cells.
    pub missing: f64,
    pub spectrum: Spectrum,
}

/// The binary logarithm of the heaviest weight, if there is one.
pub(super) fn octaves(row: Row) -> Option<f64> {
    row.weights
        .iter()
        .copied()
        .reduce(f64::max)
        .map(|heaviest| quick::ln(heaviest) * std::f64::consts::LOG2_E)
}

/// Of a row whose weights are `shift` octaves above the forecast's.
pub(super) fn band(row: Row, shift: f64) -> i32 {
    octaves(row).map_or(i32::MIN, |octaves| ((octaves - shift) * BANDS_PER_OCTAVE).round() as i32)
}

impl Cells {
    pub fn new(forecast: &Forecast) -> Result<Self> {
        let types = forecast.types();
        room_for(100 * types.len() as u64)?;
        let mut rows_of_type = forecast.given().real_counts()?.into_owned();
        if forecast.log().is_empty() {
            // Counts may be mere shares, and are no sample.
            let factor = forecast.total() as f64 / rows_of_type.iter().sum::<f64>();
            rows_of_type.iter_mut().for_each(|rows| *rows *= factor.max(1.0));
        }
        let (mut shapes, mut pace) = (HashMap::new(), Pace::default());
        for (set, rows) in types.iter().zip(&rows_of_type) {
            *shapes.entry(hash(set)).or_default() += rows;
            pace.step(16 + set.len())?;
        }
        shapes.retain(|_, rows| *rows >= FREQUENT);
        shapes.shrink_to_fit();
        let spectrum = Spectrum::new(forecast, &rows_of_type);
        let mut cells = Self { shapes, rows_of_type, spectrum, ..Self::default() };
        for (row, t) in types.rows().zip(0..) {
            let (key, new) = (cells.key(row, 0.0), cells.rows.len() as u32);
            let cell = *cells.numbers.entry(key).or_insert(new);
            if cell == new {
                cells.rows.push(0.0);
                cells.first_types.push(t);
            }
            cells.rows[cell as usize] += cells.rows_of_type[t as usize];
            cells.of_type.push(cell);
            pace.step(16 + row.neighbors.len())?;
        }
        let alone: f64 = cells.rows.iter().filter(|&&rows| rows <= 1.0).sum();
        cells.missing = alone / (cells.rows.iter().sum::<f64>() + 1.0);
        Ok(cells)
    }

    /// The cell of a row whose weights are `shift` octaves above the forecast's, or [`NONE`].
    pub fn find(&self, row: Row, shift: f64) -> u32 {
        self.numbers.get(&self.key(row, shift)).copied().unwrap_or(NONE)
    }

    /// Where edges are equally heavy, the set of neighbours picks one.
    fn key(&self, row: Row, shift: f64) -> Key {
        let (shape, heaviest) = (hash(row.neighbors), row.weights.iter().copied().reduce(f64::max));
        let mut tied = row.edges().filter(|&(_, weight)| Some(weight) == heaviest);
        let pick = shape as usize % tied.clone().count().max(1);
        let vertex = tied.nth(pick).map_or(NONE, |(u, _)| u);
        (if self.shapes.contains_key(&shape) { shape } else { 0 }, vertex, band(row, shift))
    }
}
