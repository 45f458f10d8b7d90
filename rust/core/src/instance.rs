//! A bipartite graph whose online side is stored as types with counts.

mod bound;
mod derived;
mod join;
mod pool;
mod rounding;
mod usage;

use std::borrow::Cow;
use std::sync::Arc;

use crate::graph::{NONE, Rows, Sizes, Supply, Types, all_below};
use crate::optimum::weighted::{self, Problem, Solution};
use crate::optimum::{self, Matching, Partners};
use crate::support::error::{Result, ensure};
use crate::support::interrupt::Pace;
use crate::support::limits::{MAX_VERTICES, at_most, room_for, total};
use crate::support::prefetch::prefetch;
use crate::support::turns::Lazy;
use crate::time::Times;
pub use bound::Shortage;
pub use pool::Pool;
use rounding::{apportion, rounded_total};
pub use usage::{Extent, Level};

/// Serves as the real input and as a forecast.
pub struct Instance {
    types: Arc<Types>,
    capacity: Arc<Supply>,
    online: Online,
    /// Only a listed online side has times, or sizes other than 1.
    times: Option<Arc<Times>>,
    sizes: Option<Arc<Sizes>>,
    pool: Option<Pool>,
    n_rows: u64,
    counts: Lazy<Vec<u64>>,
    optimum: Lazy<Optimum>,
    bound: Lazy<f64>,
}

struct Optimum {
    matching: Arc<Matching>,
    value: f64,
    /// See [`Instance::least_prices`].
    prices: Vec<f64>,
}

/// The online side, in the form it was given.
#[derive(Clone, PartialEq)]
pub enum Online {
    /// The type of each online vertex.
    Listed(Vec<u32>),
    /// The count of each type. The vertices are numbered type by type.
    Counted(Vec<u64>),
    /// The expected count of each type. Only a forecast can be fractional.
    Fractional(Vec<f64>),
}

impl Instance {
    pub fn new(types: Arc<Types>, online: Online, capacity: Arc<Supply>) -> Result<Self> {
        ensure!(
            all_below(types.items(), capacity.len()),
            "a neighbour is out of range for {} offline vertices",
            capacity.len()
        );
        let (n_rows, fits) = match &online {
            Online::Listed(type_of) => (type_of.len() as u64, all_below(type_of, types.len())),
            Online::Counted(counts) => (total(counts, "arrivals")?, counts.len() == types.len()),
            Online::Fractional(counts) => (rounded_total(counts)?, counts.len() == types.len()),
        };
        ensure!(fits, "the online vertices do not fit the {} types", types.len());
        let (counts, optimum, bound) = Default::default();
        Ok(Self {
            types,
            capacity,
            online,
            times: None,
            sizes: None,
            pool: None,
            n_rows,
            counts,
            optimum,
            bound,
        })
    }

    /// One online vertex per row. Order and repeats within a row do not matter.
    pub fn from_rows(rows: impl Into<Rows>, capacity: Arc<Supply>) -> Result<Self> {
        let (types, type_of) = Types::distinct(rows.into())?;
        Self::new(Arc::new(types), Online::Listed(type_of), capacity)
    }

    /// Online vertices that refer to `rows`, which may repeat a set or go unused.
    pub fn from_shared_rows(
        rows: impl Into<Rows>,
        online: Online,
        capacity: Arc<Supply>,
    ) -> Result<Self> {
        let mut rows = rows.into();
        if matches!(&online, Online::Listed(row_of) if row_of.iter().copied().eq(0..rows.len() as u32))
        {
            return Self::from_rows(rows, capacity);
        }
        room_for(20 * rows.len() as u64 + rows.bytes())?;
        let counts = match online {
            Online::Listed(mut row_of) => {
                ensure!(all_below(&row_of, rows.len()), "an online vertex has no row");
                // Keeps the rows in use, in order of first use, as `from_rows` would.
                let (mut used, mut place) =
                    (Rows::empty(rows.is_weighted()), vec![NONE; rows.len()]);
                for row in &mut row_of {
                    if place[*row as usize] == NONE {
                        place[*row as usize] = used.len() as u32;
                        used.push(rows.row(*row))?;
                    }
                    *row = place[*row as usize];
                }
                let (types, type_of) = Types::distinct(used)?;
                row_of.iter_mut().for_each(|row| *row = type_of[*row as usize]);
                return Self::new(Arc::new(types), Online::Listed(row_of), capacity);
            }
            Online::Counted(counts) => {
                total(&counts, "arrivals")?;
                counts.into_iter().map(|count| count as f64).collect()
            }
            Online::Fractional(counts) => counts,
        };
        ensure!(counts.len() == rows.len(), "{} counts for {} types", counts.len(), rows.len());
        rounded_total(&counts)?;
        let mut next = counts.iter();
        rows.retain(|row, _| next.next().filter(|&&count| count > 0.0).map(|_| row.len()))?;
        let (types, type_of) = Types::distinct(rows)?;
        let mut merged = vec![0.0; types.len()];
        for (count, t) in counts.iter().filter(|&&count| count > 0.0).zip(type_of) {
            merged[t as usize] += count;
        }
        let online = if merged.iter().all(|count| count.fract() == 0.0) {
            Online::Counted(merged.into_iter().map(|count| count as u64).collect())
        } else {
            Online::Fractional(merged)
        };
        Self::new(Arc::new(types), online, capacity)
    }

    pub fn types(&self) -> &Arc<Types> {
        &self.types
    }

    pub fn capacity(&self) -> &Arc<Supply> {
        &self.capacity
    }

    pub fn online(&self) -> &Online {
        &self.online
    }

    pub fn times(&self) -> Option<&Arc<Times>> {
        self.times.as_ref()
    }

    pub fn sizes(&self) -> Option<&Arc<Sizes>> {
        self.sizes.as_ref()
    }

    /// What online vertex `v` takes of each of its neighbours. Empty if each is 1.
    #[inline(always)]
    pub fn units(&self, v: usize) -> &[f64] {
        if let Some(sizes) = &self.sizes { sizes.of(v) } else { &[] }
    }

    /// Starts loading the times of `v`, and where its sizes are.
    #[inline]
    pub(crate) fn prefetch_terms(&self, v: usize) {
        if let Some(times) = self.times() {
            prefetch(times.at(), v);
            times.spans().iter().filter(|own| !own.is_empty()).for_each(|own| prefetch(own, v));
        }
        self.sizes.iter().for_each(|sizes| prefetch(sizes.parts().1, v));
    }

    /// Whether it needs books with time, so that its optimum is only a bound.
    pub fn has_claims(&self) -> bool {
        self.has_spans_or_sizes() || self.capacity.is_dated()
    }

    /// Whether any request has a span, a cancellation or a size.
    pub fn has_spans_or_sizes(&self) -> bool {
        self.sizes.is_some() || self.times().is_some_and(|times| times.has_spans())
    }

    /// The number of online vertices; for fractional counts or a pool, their rounded sum.
    pub fn n_online(&self) -> u64 {
        let n_logs = u64::from(self.n_logs());
        (self.n_rows + n_logs / 2) / n_logs
    }

    /// The same, except that a pool has the rows of all its logs.
    pub fn n_rows(&self) -> u64 {
        self.n_rows
    }

    /// Edges of the graph, counting a type once for each of its vertices.
    pub fn n_edges(&self) -> Result<u128> {
        let sizes = self.types.iter().map(|set| set.len() as u128);
        Ok(self.counts()?.iter().zip(sizes).map(|(&count, size)| u128::from(count) * size).sum())
    }

    /// The count of each type, rounded if fractional.
    pub fn counts(&self) -> Result<&[u64]> {
        let derived = match &self.online {
            Online::Counted(counts) => return Ok(counts),
            Online::Fractional(counts) => {
                self.counts.get_or_compute(|| apportion(counts, self.n_rows))
            }
            Online::Listed(_) if self.pool.is_some() => {
                self.counts.get_or_compute(|| apportion(&self.real_counts()?, self.n_online()))
            }
            Online::Listed(type_of) => self.counts.get_or_compute(|| self.tally(type_of)),
        };
        Ok(derived?)
    }

    fn tally(&self, type_of: &[u32]) -> Result<Vec<u64>> {
        room_for(8 * self.types.len() as u64)?;
        let mut counts = vec![0; self.types.len()];
        type_of.iter().for_each(|&t| counts[t as usize] += 1);
        Ok(counts)
    }

    /// The count of each type, not rounded.
    pub fn real_counts(&self) -> Result<Cow<'_, [f64]>> {
        if let Online::Fractional(counts) = &self.online {
            return Ok(Cow::Borrowed(counts));
        }
        room_for(8 * self.types.len() as u64)?;
        if let Some(pool) = self.pool() {
            let mean = |&count: &u64| count as f64 / f64::from(pool.n_logs);
            return Ok(self.tally(&self.row_types()?)?.iter().map(mean).collect());
        }
        Ok(self.counts()?.iter().map(|&count| count as f64).collect())
    }

    /// The type of each online vertex.
    pub fn type_of(&self) -> Result<Cow<'_, [u32]>> {
        self.require_whole().and_then(|()| self.row_types())
    }

    /// The same, or for a pool the type of each row.
    fn row_types(&self) -> Result<Cow<'_, [u32]>> {
        if let Online::Listed(type_of) = &self.online {
            return Ok(Cow::Borrowed(type_of));
        }
        self.require_whole()?;
        at_most(self.n_rows, MAX_VERTICES, "arrivals to list one by one")?;
        room_for(4 * self.n_rows)?;
        let mut type_of = Vec::with_capacity(self.n_rows as usize);
        for (&count, t) in self.counts()?.iter().zip(0..) {
            type_of.extend(std::iter::repeat_n(t, count as usize));
            if count > 1 << 16 {
                crate::support::interrupt::check()?;
            }
        }
        Ok(Cow::Owned(type_of))
    }

    /// A matching of the greatest value, computed on first use.
    pub fn optimum(&self) -> Result<&Arc<Matching>> {
        Ok(&self.solved()?.matching)
    }

    /// The optimum's total weight, which is its size if there are no weights. Where there are
    /// claims it is an upper bound on that.
    pub fn optimal_value(&self) -> Result<f64> {
        if self.has_claims() {
            return self.bound.get_or_compute(|| self.bound()).copied();
        }
        Ok(self.solved()?.value)
    }

    /// What one more unit of each offline vertex would add to the value. Empty without weights.
    pub(crate) fn least_prices(&self) -> Result<&[f64]> {
        Ok(&self.solved()?.prices)
    }

    fn solved(&self) -> Result<&Optimum> {
        self.require_whole()?;
        ensure!(
            !self.has_claims(),
            "with starts, ends, cancellations, sizes or dated capacities a best matching is out of \
             reach; the optimum of a run is an upper bound on its value"
        );
        self.optimum.get_or_compute(|| {
            // Only a forecast's counts are needed again, so they are not kept here.
            let counts: Cow<[u64]> = match &self.online {
                Online::Listed(type_of) => self.tally(type_of)?.into(),
                _ => self.counts()?.into(),
            };
            let (types, counts, capacity) = (&self.types, &*counts, &self.capacity);
            let Some(weights) = types.weights() else {
                let matching = optimum::solve(types, counts, capacity)?;
                let value = matching.size() as f64;
                return Ok(Optimum { matching: Arc::new(matching), value, prices: Vec::new() });
            };
            let Solution { matching, value, prices } =
                weighted::solve(Problem { types, weights, counts, capacity })?;
            Ok(Optimum { matching: Arc::new(matching), value, prices })
        })
    }

    /// The partner of each online vertex in the optimum, or [`NONE`].
    pub fn optimal_assignment(&self) -> Result<Vec<u32>> {
        let type_of = self.type_of()?;
        room_for(4 * type_of.len() as u64)?;
        let (mut partners, mut pace) = (Partners::new(self.optimum()?.clone())?, Pace::default());
        let mut assignment = Vec::with_capacity(type_of.len());
        for &t in type_of.iter() {
            assignment.push(partners.take(t, |_| true).unwrap_or(NONE));
            pace.step(0)?;
        }
        Ok(assignment)
    }

    /// What each online vertex earns with its partner: 0 if it has none, or is cancelled.
    pub fn weights_of(&self, assignment: &[u32]) -> Result<Vec<f64>> {
        room_for(8 * assignment.len() as u64)?;
        let stands = |v: usize| self.times().is_none_or(|times| times.span(v).cancelled.is_none());
        let weight = |(v, (&t, &u))| if stands(v) { self.types.row(t).weight(u) } else { 0.0 };
        Ok(self.type_of()?.iter().zip(assignment).enumerate().map(weight).collect())
    }

    /// Whether both have the same edges, times and sizes, vertex by vertex, however they were given.
    pub fn has_online_side_of(&self, other: &Self) -> Result<bool> {
        let is_listed = |instance: &Self| matches!(instance.online, Online::Listed(_));
        Ok(**self.types == **other.types
            && self.times == other.times
            && self.sizes == other.sizes
            && self.pool == other.pool
            && self.real_counts()? == other.real_counts()?
            && (!is_listed(self) && !is_listed(other) || self.row_types()? == other.row_types()?))
    }

    pub fn is_weighted(&self) -> bool {
        self.types.is_weighted()
    }

    /// The weight of every edge, if all have the same.
    pub(crate) fn only_weight(&self) -> Option<f64> {
        only(self.types.weights())
    }

    /// The size of every request on every edge, if all have the same.
    pub(crate) fn only_size(&self) -> Option<f64> {
        only(self.sizes().and_then(|sizes| sizes.parts().0.weights()))
    }

    pub fn is_fractional(&self) -> bool {
        matches!(self.online, Online::Fractional(_)) || self.pool.is_some()
    }

    fn require_whole(&self) -> Result<()> {
        ensure!(
            self.pool.is_none(),
            "a pool of several logs can only be a forecast; use one of the logs, or make this \
             change to each before they are pooled"
        );
        ensure!(
            !self.is_fractional(),
            "an instance with fractional counts can only be a forecast; round it with .scaled(n)"
        );
        Ok(())
    }
}

/// It is 1 if there are no values.
fn only(values: Option<&[f64]>) -> Option<f64> {
    let Some([first, rest @ ..]) = values else { return Some(1.0) };
    rest.iter().all(|value| value == first).then_some(*first)
}
