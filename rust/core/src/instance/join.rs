//! Several instances as one.

use std::sync::Arc;

use super::{Instance, Online};
use crate::graph::{Rows, Sizes, Supply};
use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_VERTICES, at_most, room_for};
use crate::time::Times;

impl Instance {
    /// The requests of all `parts` in turn, with their times and sizes. All must number their
    /// resources as `capacity` does. It has weights if all have them and it `keeps_weights`.
    pub fn joined(parts: &[&Self], capacity: Arc<Supply>, keeps_weights: bool) -> Result<Self> {
        let n_online = parts.iter().map(|part| part.n_rows()).sum();
        at_most(n_online, MAX_VERTICES, "requests")?;
        room_for(64 * n_online)?;
        let is_weighted = keeps_weights && parts.iter().all(|part| part.is_weighted());
        let has_sizes = parts.iter().any(|part| part.sizes().is_some());
        let (mut rows, mut row_of) = (Rows::empty(is_weighted), Vec::new());
        let (mut sizes, mut units) = (Sizes::default(), Vec::new());
        for part in parts {
            let (first, types, type_of) = (rows.len() as u32, part.types(), part.row_types()?);
            for t in 0..types.len() as u32 {
                rows.push(if is_weighted { types.row(t) } else { types.get(t).into() })?;
            }
            row_of.extend(type_of.iter().map(|t| first + t));
            for (v, &t) in type_of.iter().enumerate().filter(|_| has_sizes) {
                part.units(v).clone_into(&mut units);
                units.resize(types.get(t).len(), 1.0);
                sizes.push(types.get(t), &units)?;
            }
        }
        let joined = Self::from_shared_rows(rows, Online::Listed(row_of), capacity)?;
        let times = Vec::from_iter(parts.iter().filter_map(|part| part.times().map(|own| &**own)));
        let is_timed_or_empty = |part: &&Self| part.times().is_some() || part.n_rows() == 0;
        ensure!(
            times.is_empty() || parts.iter().all(is_timed_or_empty),
            "some of the logs have times and some have none; give times to all, or to none"
        );
        let times = (!times.is_empty()).then(|| Times::joined(&times)).transpose()?.map(Arc::new);
        Ok(Self { times, sizes: has_sizes.then(|| Arc::new(sizes)), ..joined })
    }
}
