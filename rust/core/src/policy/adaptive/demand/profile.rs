//! Sorts a forecast's types and offline vertices into classes that look alike. A rare type or
//! vertex shows too little by itself, so what the arrivals teach is pooled by class.

use super::pool::{MAGNITUDES, magnitude};
use crate::forecast::Forecast;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::{AHEAD, prefetch_each};
use crate::support::turns::Lazy;

pub(crate) const CLASSES: usize = MAGNITUDES * MAGNITUDES;
pub(super) const LEVELS: usize = 4;

pub(super) struct Profile {
    pub(super) types: Vec<TypeProfile>,
    /// By forecast degree, and by the demand per unit if each type splits evenly.
    pub(super) vertex_classes: Vec<u8>,
}

#[derive(Clone, Copy)]
pub(super) struct TypeProfile {
    /// The count, scaled to the horizon but not rounded.
    pub expected: f32,
    /// By size and count.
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
pub(super) struct ProfileCache(Lazy<Profile>);

impl ProfileCache {
    pub fn of(&self, forecast: &Forecast) -> Result<&Profile> {
        self.0.get_or_compute(|| Profile::new(forecast))
    }
}

impl Profile {
    fn new(forecast: &Forecast) -> Result<Self> {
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
                class: class(set.len() as u64, count),
                level: cuts.iter().filter(|&&cut| popularity > cut).count() as u8,
            };
        let of_vertex = |((degree, demand), units): ((f32, f32), u64)| {
            class((degree + 0.5) as u64, (4.0 * demand / units.max(1) as f32 + 0.5) as u64)
        };
        Ok(Self {
            types: types
                .iter()
                .zip(forecast.counts()?)
                .zip(expected())
                .zip(popularity)
                .map(of_type)
                .collect(),
            vertex_classes: vertices.into_iter().zip(capacity.iter()).map(of_vertex).collect(),
        })
    }
}

fn class(first: u64, second: u64) -> u8 {
    (magnitude(first) * MAGNITUDES + magnitude(second)) as u8
}

fn quantiles(mut values: Vec<f32>) -> Vec<f32> {
    let len = values.len();
    let ranks = (1..LEVELS).map(|level| level * len / LEVELS).filter(|&rank| rank < len);
    ranks.map(|rank| *values.select_nth_unstable_by(rank, f32::total_cmp).1).collect()
}
