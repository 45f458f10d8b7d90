//! What all runs on one forecast share: its cells, and its weights over time.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::cell::Cell;
use super::scale::Spectrum;
use crate::forecast::Forecast;
use crate::graph::NONE;
use crate::graph::index::hash;
use crate::instance::Online;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::turns::Lazy;

pub(super) struct Profile {
    /// The share of the forecast that each type has.
    pub type_shares: Vec<f64>,
    /// The number of each key of [`Cell::keys`] that occurs.
    numbers: HashMap<u64, u32>,
    /// By that number.
    pub key_shares: Vec<f64>,
    /// The numbers of each type's keys, or [`NONE`] if it has no edge.
    pub keys_of_type: Vec<[u32; 3]>,
    pub spectrum: Spectrum,
    /// The hash of each type's neighbours.
    shapes: HashSet<u32>,
}

impl Profile {
    pub fn shared(forecast: &Forecast) -> Result<Arc<Self>> {
        let cached = forecast.cached::<Lazy<Arc<Self>>>();
        cached.get_or_compute(|| Self::new(forecast).map(Arc::new)).cloned()
    }

    fn new(forecast: &Forecast) -> Result<Self> {
        let (types, counts) = (forecast.types(), forecast.given().real_counts()?);
        room_for(180 * types.len() as u64)?;
        let total: f64 = counts.iter().sum();
        let type_shares: Vec<f64> = counts.iter().map(|count| count / total).collect();
        let (mut numbers, mut key_shares) = (HashMap::new(), Vec::new());
        let (mut keys_of_type, mut octaves, mut pace) = (Vec::new(), Vec::new(), Pace::default());
        for (row, share) in types.rows().zip(&type_shares) {
            let cell = Cell::of(row);
            let add = |key| {
                let number = *numbers.entry(key).or_insert(key_shares.len() as u32);
                key_shares.resize(numbers.len(), 0.0);
                key_shares[number as usize] += share;
                number
            };
            keys_of_type.push(cell.map(|cell| cell.keys().map(add)).unwrap_or([NONE; 3]));
            octaves.push(cell.map(|cell| cell.octaves));
            pace.step(16 + row.neighbors.len())?;
        }
        let spectrum = Spectrum::new(&octaves, &type_shares, log_of(forecast));
        let shapes = types.rows().map(|row| hash(row.neighbors)).collect();
        Ok(Self { type_shares, numbers, key_shares, keys_of_type, spectrum, shapes })
    }

    /// Whether some type has just these neighbours, with any weights.
    pub fn has_shape(&self, neighbors: &[u32]) -> bool {
        self.shapes.contains(&hash(neighbors))
    }

    /// The numbers of the keys of `cell`, or [`NONE`].
    pub fn find(&self, cell: Cell) -> [u32; 3] {
        cell.keys().map(|key| self.numbers.get(&key).copied().unwrap_or(NONE))
    }
}

/// The forecast's types in the order of its rows. Empty if it was given by counts.
pub(super) fn log_of(forecast: &Forecast) -> &[u32] {
    if let Online::Listed(rows) = forecast.given().online() { rows } else { &[] }
}
