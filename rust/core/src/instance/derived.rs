//! Instances that are made from another: with other times, sizes, weights, requests or resources.

use std::sync::Arc;

use hashbrown::hash_map::{Entry, HashMap};

use super::rounding::apportion;
use super::{Instance, Online};
use crate::graph::{Row, Rows, Sizes, Supply, all_below};
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::Pace;
use crate::support::limits::{MAX_TOTAL, MAX_WEIGHT, MIN_WEIGHT, at_most, room_for};
use crate::time::Times;

impl Instance {
    /// The same online vertices, with these times.
    pub fn with_times(&self, times: Arc<Times>) -> Result<Self> {
        ensure!(
            !matches!(self.online, Online::Fractional(_)),
            "an instance with fractional counts has no single requests to give times to; round it \
             with .scaled(n)"
        );
        let (n_times, n_online) = (times.at().len() as u64, self.n_rows);
        ensure!(
            n_times == n_online,
            "at has length {n_times}, but the number of requests is {n_online}; give one time for each"
        );
        Ok(Self { times: Some(times), ..self.listed()? })
    }

    /// The same online vertices. Vertex `v` has the sizes in `rows.row(row_of[v])`, which may name
    /// more than its neighbours.
    pub fn with_sizes(&self, (rows, row_of): (&Rows, &[u32])) -> Result<Self> {
        let type_of = self.row_types()?;
        ensure!(row_of.len() == type_of.len(), "each request needs its sizes");
        let requests = type_of.iter().zip(row_of).map(|(&t, &r)| (self.types.get(t), rows.row(r)));
        let sizes = Some(Sizes::gathered(requests)?).filter(|sizes| !sizes.are_all_ones());
        Ok(Self { sizes: sizes.map(Arc::new), ..self.listed()? })
    }

    pub(super) fn listed(&self) -> Result<Self> {
        let online = Online::Listed(self.row_types()?.into_owned());
        let listed = Self::new(self.types.clone(), online, self.capacity.clone())?;
        Ok(self.with_terms_of_rows(listed))
    }

    /// `other` has the same rows, and gets their times, their sizes and their logs.
    pub(super) fn with_terms_of_rows(&self, other: Self) -> Self {
        let (times, sizes, pool) = (self.times.clone(), self.sizes.clone(), self.pool.clone());
        Self { times, sizes, pool, ..other }
    }

    /// These online vertices, with their times and sizes.
    pub fn subset(&self, vertices: &[u32]) -> Result<Self> {
        ensure!(all_below(vertices, self.n_rows as usize), "a request is out of range");
        let mut subset = self.selected(vertices.to_vec())?;
        subset.times =
            self.times().map(|times| times.selected(vertices)).transpose()?.map(Arc::new);
        subset.pool = self.pool().map(|pool| pool.selected(vertices));
        Ok(subset)
    }

    /// With its online vertices sorted by their times, if it has any.
    pub(crate) fn in_clock_order(self: Arc<Self>) -> Result<Arc<Self>> {
        let Some(times) = self.times().filter(|times| !times.clock_order().is_sorted()) else {
            return Ok(self);
        };
        self.subset(times.clock_order()).map(Arc::new)
    }

    /// With each weight, or else 1, times the worth of each end of its edge.
    pub fn multiplied(
        &self,
        by_vertex: Option<&[f64]>,
        by_resource: Option<&[f64]>,
    ) -> Result<Self> {
        ensure!(
            by_vertex.is_none_or(|worths| worths.len() as u64 == self.n_rows)
                && by_resource.is_none_or(|worths| worths.len() == self.capacity.len()),
            "each vertex needs one worth"
        );
        let (mut rows, mut weights, mut pace) = (Rows::empty(true), Vec::new(), Pace::default());
        let mut add = |t: u32, worth: f64| {
            let row = self.types.row(t);
            let of = |u: u32| by_resource.map_or(1.0, |worths| worths[u as usize]);
            weights.clear();
            weights.extend(row.edges().map(|(u, weight)| weight * of(u) * worth));
            if let Some(weight) =
                weights.iter().find(|&&w| w != 0.0 && !(MIN_WEIGHT..=MAX_WEIGHT).contains(&w))
            {
                return Err(invalid!(
                    "the worths multiply to {weight:e}; a weight must be from {MIN_WEIGHT:e} to \
                     {MAX_WEIGHT:e}, or 0 for no edge"
                ));
            }
            pace.step(weights.len())?;
            rows.push(Row { weights: &weights, ..row }).map(|()| rows.len() as u32 - 1)
        };
        let online = if let Some(worths) = by_vertex {
            // The vertices of one type and one worth share a row.
            room_for(48 * worths.len() as u64)?;
            let (mut known, mut row_of) = (HashMap::new(), Vec::with_capacity(worths.len()));
            for (&t, &worth) in self.row_types()?.iter().zip(worths) {
                row_of.push(match known.entry((t, worth.to_bits())) {
                    Entry::Occupied(row) => *row.get(),
                    Entry::Vacant(row) => *row.insert(add(t, worth)?),
                });
            }
            Online::Listed(row_of)
        } else {
            (0..self.types.len() as u32).try_for_each(|t| add(t, 1.0).map(drop))?;
            self.online.clone()
        };
        let multiplied = Self::from_shared_rows(rows, online, self.capacity.clone())?;
        let multiplied = Self { sizes: None, ..self.with_terms_of_rows(multiplied) };
        match self.sizes() {
            Some(sizes) => multiplied.with_sizes(sizes.parts()),
            None => Ok(multiplied),
        }
    }

    /// The same online side on another offline side. Vertex `u` becomes `place[u]`, or loses
    /// its edges if that is [`crate::graph::NONE`]. Types that become equal are merged.
    pub fn moved(&self, place: Option<&[u32]>, capacity: Arc<Supply>) -> Result<Self> {
        room_for(2 * self.types.bytes())?;
        let moved = if let Some(place) = place {
            ensure!(place.len() == self.capacity.len(), "each offline vertex needs a place");
            let mut rows = Rows::clone(&self.types);
            rows.renumber(place)?;
            Self::from_shared_rows(rows, self.online.clone(), capacity)?
        } else {
            Self::new(self.types.clone(), self.online.clone(), capacity)?
        };
        let moved = self.with_terms_of_rows(moved);
        let Some((place, sizes)) = place.zip(self.sizes()) else { return Ok(moved) };
        let mut rows = sizes.parts().0.clone();
        rows.renumber(place).and_then(|()| rows.make_sets())?;
        moved.with_sizes((&rows, sizes.parts().1))
    }

    /// Another online side, given in terms of this one's types. Unused types are dropped.
    pub fn with_online(&self, online: Online) -> Result<Self> {
        room_for(self.types.bytes())?;
        Self::from_shared_rows(Rows::clone(&self.types), online, self.capacity.clone())
    }

    /// An instance of these online vertices, which may repeat, with their sizes and no times.
    /// [`crate::graph::NONE`] has no neighbours.
    pub fn selected(&self, mut vertices: Vec<u32>) -> Result<Self> {
        room_for(self.types.bytes())?;
        let sizes = self.sizes().map(|sizes| sizes.parts()).map(|(rows, row_of)| {
            let own = vertices.iter().map(|&v| row_of.get(v as usize).copied().unwrap_or(0));
            (rows, own.collect::<Vec<_>>())
        });
        let (type_of, mut rows) = (self.row_types()?, Rows::clone(&self.types));
        let empty = rows.len() as u32;
        rows.push(Row::from(&[]))?;
        vertices.iter_mut().for_each(|v| *v = type_of.get(*v as usize).copied().unwrap_or(empty));
        let selected =
            Self::from_shared_rows(rows, Online::Listed(vertices), self.capacity.clone())?;
        match sizes {
            Some((rows, row_of)) => selected.with_sizes((rows, &row_of)),
            None => Ok(selected),
        }
    }

    /// An instance in which online vertex `v` occurs `counts[v]` times.
    pub fn repeated(&self, counts: &[f64]) -> Result<Self> {
        let type_of = self.type_of()?;
        ensure!(counts.len() == type_of.len(), "each online vertex needs a count");
        room_for(8 * self.types.len() as u64)?;
        let mut merged = vec![0.0; self.types.len()];
        type_of.iter().zip(counts).for_each(|(&t, count)| merged[t as usize] += count);
        self.with_online(Online::Fractional(merged))
    }

    /// The same types with whole counts, in proportion, that add up to `n_online`.
    pub fn scaled(&self, n_online: u64) -> Result<Self> {
        at_most(n_online, MAX_TOTAL, "arrivals")?;
        let counts = apportion(&self.real_counts()?, n_online)?;
        Self::new(self.types.clone(), Online::Counted(counts), self.capacity.clone())
    }
}
