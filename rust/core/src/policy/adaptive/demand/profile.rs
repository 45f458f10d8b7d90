//! Sorts a forecast's types and offline vertices into classes that look alike. A rare type or
//! vertex shows too little by itself, so what the arrivals teach is pooled by class.

use std::f64::consts::LOG2_E;
use std::sync::Arc;

use hashbrown::HashMap;

use super::cells::Cells;
use super::pool::magnitude;
use super::scale::nearest;
use crate::forecast::Forecast;
use crate::policy::adaptive::tuning::{BANDS_PER_OCTAVE, LEVELS, MAGNITUDES, MAX_SORTS};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{grow, room_for};
use crate::support::prefetch::{AHEAD, prefetch_each};
use crate::support::quick;
use crate::support::turns::Lazy;

pub(crate) const CLASSES: usize = MAGNITUDES * MAGNITUDES;

pub(crate) struct Profile {
    /// Absent without weights, where each type is a cell.
    pub(super) cells: Option<Cells>,
    /// Many types share one.
    sorts: Vec<TypeProfile>,
    pub(super) sort_of: Vec<u32>,
    /// By forecast degree, and by the demand per unit if each type splits evenly.
    pub vertex_classes: Vec<u8>,
}

#[derive(Clone, Copy)]
pub(super) struct TypeProfile {
    /// The count, scaled to the horizon but not rounded.
    pub expected: f32,
    /// The whole count.
    pub count: u64,
    /// By size and count, or with weights by worth and count.
    pub class: u8,
    /// The quartile of its neighbours' mean degree.
    pub level: u8,
}

impl TypeProfile {
    #[inline(always)]
    pub fn count_class(self) -> usize {
        self.class as usize % MAGNITUDES
    }
}

#[derive(Default)]
struct Profiled(Lazy<Arc<Profile>>);

impl Profile {
    pub fn of(forecast: &Forecast) -> Result<Arc<Self>> {
        forecast
            .cached::<Profiled>()
            .0
            .get_or_compute(|| Self::new(forecast).map(Arc::new))
            .cloned()
    }

    #[inline(always)]
    pub(super) fn of_cell(&self, cell: usize) -> TypeProfile {
        self.sorts[self.sort_of[cell] as usize]
    }

    /// The number of cells.
    pub(super) fn len(&self) -> usize {
        self.sort_of.len()
    }

    #[inline(always)]
    pub(super) fn cell_of(&self, t: u32) -> usize {
        self.cells.as_ref().map_or(t, |cells| cells.of_type[t as usize]) as usize
    }

    fn with_weights(forecast: &Forecast) -> Result<Self> {
        let cells = Cells::new(forecast)?;
        let factor = forecast.total() as f64 / cells.n_rows;
        let bands = bands_above_usual(forecast, &cells)?;
        let top = bands.iter().copied().max().unwrap_or(0);
        let of_cell = |(&band, &rows): (&i32, &f64)| {
            let (expected, depth) = (rows * factor, (top - band) as usize);
            // Cells of a few rows differ by chance alone, so they share a class.
            let class = (depth.min(MAGNITUDES - 1) * MAGNITUDES + magnitude(rows as u64 / 4)) as u8;
            TypeProfile {
                expected: expected as f32,
                count: (expected + 0.5) as u64,
                class,
                level: 0,
            }
        };
        let (sorts, sort_of) = sorted_out(bands.iter().zip(&cells.rows).map(of_cell))?;
        Ok(Self { cells: Some(cells), sorts, sort_of, vertex_classes: Vec::new() })
    }

    fn new(forecast: &Forecast) -> Result<Self> {
        if forecast.given().is_weighted() {
            return Self::with_weights(forecast);
        }
        let (types, capacity, weights) =
            (forecast.types(), forecast.given().capacity(), forecast.given().real_counts()?);
        room_for(9 * capacity.len() as u64 + 16 * types.len() as u64)?;
        let sum = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let expected =
            || weights.iter().map(|weight| (weight / sum * forecast.total() as f64) as f32);

        let (mut vertices, mut pace) = (vec![(0.0f32, 0.0f32); capacity.len()], Pace::default());
        let later = || types.iter().skip(AHEAD).chain(std::iter::repeat(&[][..]));
        for ((set, count), later) in types.iter().zip(expected()).zip(later()) {
            prefetch_each(&vertices, later);
            let share = count / set.len() as f32;
            for &u in set {
                vertices[u as usize].0 += count;
                vertices[u as usize].1 += share;
            }
            pace.step(set.len())?;
        }
        let mut popularity = Vec::with_capacity(types.len());
        for (set, later) in types.iter().zip(later()) {
            prefetch_each(&vertices, later);
            popularity.push(
                set.iter().map(|&u| vertices[u as usize].0).sum::<f32>() / set.len().max(1) as f32,
            );
            pace.step(set.len())?;
        }
        let cuts = quantiles(popularity.clone());

        let of_type =
            |(((set, &count), expected), popularity): (((&[u32], &u64), f32), f32)| TypeProfile {
                expected,
                count,
                class: class(set.len() as u64, count),
                level: cuts.iter().filter(|&&cut| popularity > cut).count() as u8,
            };
        let of_vertex = |((degree, demand), units): ((f32, f32), u64)| {
            class((degree + 0.5) as u64, (4.0 * demand / units.max(1) as f32 + 0.5) as u64)
        };
        let figures = types.iter().zip(forecast.counts()?).zip(expected()).zip(popularity);
        let (sorts, sort_of) = sorted_out(figures.map(of_type))?;
        Ok(Self {
            cells: None,
            sorts,
            sort_of,
            vertex_classes: vertices.into_iter().zip(capacity.iter()).map(of_vertex).collect(),
        })
    }
}

/// For each cell, by how many bands its first type's edges lie above what is usual at their vertices.
fn bands_above_usual(forecast: &Forecast, cells: &Cells) -> Result<Vec<i32>> {
    let (types, n_offline) = (forecast.types(), forecast.given().capacity().len());
    room_for(20 * n_offline as u64 + 4 * cells.rows.len() as u64)?;
    let (mut sums, mut pace) = (vec![(0.0, 0.0); n_offline], Pace::default());
    let later = types.iter().skip(AHEAD).chain(std::iter::repeat(&[][..]));
    for ((row, &rows), later) in types.rows().zip(&cells.rows_of_type).zip(later) {
        prefetch_each(&sums, later);
        for (&u, &weight) in row.neighbors.iter().zip(row.weights) {
            sums[u as usize].0 += f64::from(rows) * quick::ln(weight);
            sums[u as usize].1 += f64::from(rows);
        }
        pace.step(row.neighbors.len())?;
    }
    let mean = |&(logs, rows): &(f64, f64)| (logs / rows.max(f64::MIN_POSITIVE)) as f32;
    let (usual, mut bands) = (Vec::from_iter(sums.iter().map(mean)), Vec::new());
    for (cell, &t) in cells.first_types.iter().enumerate() {
        cells.first_types.get(cell + AHEAD).inspect(|&&t| prefetch_each(&usual, types.get(t)));
        let row = types.row(t);
        let above = |(&u, &weight)| quick::ln(weight) - f64::from(usual[u as usize]);
        let logs = row.neighbors.iter().zip(row.weights).map(above).sum::<f64>();
        bands.push(nearest(BANDS_PER_OCTAVE * LOG2_E * logs / row.weights.len().max(1) as f64));
        pace.step(row.neighbors.len())?;
    }
    Ok(bands)
}

/// The sorts among `profiles`, and the sort of each.
fn sorted_out(
    profiles: impl ExactSizeIterator<Item = TypeProfile>,
) -> Result<(Vec<TypeProfile>, Vec<u32>)> {
    let (mut sorts, mut sort_of) = (Vec::new(), Vec::with_capacity(profiles.len()));
    let (mut shared, mut pace) = (HashMap::new(), Pace::default());
    for profile in profiles {
        let key = (profile.expected.to_bits(), profile.count, profile.class, profile.level);
        let sort = shared.get(&key).copied().unwrap_or(sorts.len() as u32);
        if sort as usize == sorts.len() {
            grow(&mut sorts, 1)?;
            sorts.push(profile);
            if shared.len() < MAX_SORTS {
                shared.insert(key, sort);
            }
        }
        sort_of.push(sort);
        pace.step(4)?;
    }
    Ok((sorts, sort_of))
}

fn class(first: u64, second: u64) -> u8 {
    (magnitude(first) * MAGNITUDES + magnitude(second)) as u8
}

/// About the forecast degree of a vertex of this class, and at least 1.
#[inline(always)]
pub(crate) fn rough_degree(class: u8) -> f32 {
    (1 << (class as usize / MAGNITUDES).saturating_sub(1)) as f32
}

fn quantiles(mut values: Vec<f32>) -> Vec<f32> {
    let len = values.len();
    let ranks = (1..LEVELS).map(|level| level * len / LEVELS).filter(|&rank| rank < len);
    ranks.map(|rank| *values.select_nth_unstable_by(rank, f32::total_cmp).1).collect()
}
