//! Sorts the offline vertices into classes that look alike in the forecast: by their degree, and by
//! the demand for each unit if every type splits evenly.

use std::sync::Arc;

use crate::forecast::Forecast;
use crate::policy::adaptive::demand::profile::{MAGNITUDES, class_of};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::{AHEAD, prefetch_each};
use crate::support::turns::Lazy;

#[derive(Default)]
struct Classified(Lazy<Arc<[u8]>>);

pub(super) fn vertex_classes(forecast: &Forecast) -> Result<Arc<[u8]>> {
    forecast.cached::<Classified>().0.get_or_compute(|| classify(forecast)).cloned()
}

fn classify(forecast: &Forecast) -> Result<Arc<[u8]>> {
    let (types, given) = (forecast.types(), forecast.given());
    let (capacity, counts) = (given.capacity(), given.real_counts()?);
    room_for(9 * capacity.len() as u64)?;
    let factor = forecast.total() as f64 / counts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let (mut vertices, mut pace) = (vec![(0.0f32, 0.0f32); capacity.len()], Pace::default());
    let later = types.iter().skip(AHEAD).chain(std::iter::repeat(&[][..]));
    for ((set, count), later) in types.iter().zip(counts.iter()).zip(later) {
        prefetch_each(&vertices, later);
        let count = (factor * count) as f32;
        let share = count / set.len() as f32;
        for &u in set {
            vertices[u as usize].0 += count;
            vertices[u as usize].1 += share;
        }
        pace.step(set.len())?;
    }
    let size = given.only_size().unwrap_or(1.0) as f32;
    let class = |((degree, demand), units): ((f32, f32), u64)| {
        class_of((degree + 0.5) as u64, (4.0 * size * demand / units.max(1) as f32 + 0.5) as u64)
    };
    Ok(vertices.into_iter().zip(capacity.iter()).map(class).collect())
}

/// About the forecast degree of a vertex of this class, and at least 1.
#[inline(always)]
pub(super) fn rough_degree(class: u8) -> f32 {
    (1 << (class as usize / MAGNITUDES).saturating_sub(1)) as f32
}
