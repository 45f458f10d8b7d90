//! Lists of offline vertices, with or without a weight for each edge.

use std::ops::Deref;

use crate::graph::{Lists, NONE, Supply};
use crate::support::error::{Result, ensure, invalid};
use crate::support::limits::{MAX_WEIGHT, MIN_WEIGHT, grow, room_for};
use crate::support::prefetch::prefetch;

/// The edges of one online vertex.
#[derive(Clone, Copy, PartialEq)]
pub struct Row<'a> {
    pub neighbors: &'a [u32],
    /// Parallel to `neighbors`, or empty if each edge counts 1.
    pub weights: &'a [f64],
}

impl<'a, T: AsRef<[u32]> + ?Sized> From<&'a T> for Row<'a> {
    #[inline(always)]
    fn from(neighbors: &'a T) -> Self {
        Self { neighbors: neighbors.as_ref(), weights: &[] }
    }
}

impl Row<'_> {
    /// Each neighbour with its weight.
    #[inline(always)]
    pub fn edges(self) -> impl Iterator<Item = (u32, f64)> + Clone {
        let weight = move |i: usize| self.weights.get(i).copied().unwrap_or(1.0);
        self.neighbors.iter().enumerate().map(move |(i, &u)| (u, weight(i)))
    }

    /// The weight of the edge to `u` in a sorted row, or 0 if there is none.
    #[inline]
    pub fn weight(self, u: u32) -> f64 {
        let at = self.neighbors.binary_search(&u);
        at.map_or(0.0, |at| self.weights.get(at).copied().unwrap_or(1.0))
    }

    /// The first free neighbour of greatest `score`, which is at most the edge's weight.
    #[inline(always)]
    pub(crate) fn best(self, free: &Supply, score: impl Fn(u32, f64) -> f64) -> Option<(u32, f64)> {
        let (mut best, mut best_score) = (NONE, f64::NEG_INFINITY);
        for (u, weight) in self.edges() {
            if weight > best_score && free.has(u) {
                let score = score(u, weight);
                if score > best_score {
                    (best, best_score) = (u, score);
                }
            }
        }
        (best != NONE).then_some((best, best_score))
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Rows {
    lists: Lists,
    /// Parallel to the items of `lists`.
    weights: Option<Vec<f64>>,
}

impl Deref for Rows {
    type Target = Lists;

    fn deref(&self) -> &Lists {
        &self.lists
    }
}

impl From<Lists> for Rows {
    fn from(lists: Lists) -> Self {
        Self { lists, weights: None }
    }
}

impl Rows {
    pub fn new(lists: Lists, weights: Option<Vec<f64>>) -> Result<Self> {
        let (n_edges, n_weights) = (lists.items().len(), weights.as_ref().map(Vec::len));
        ensure!(n_weights.is_none_or(|len| len == n_edges), "each edge needs one weight");
        Ok(Self { lists, weights })
    }

    pub fn empty(is_weighted: bool) -> Self {
        Self { lists: Lists::default(), weights: is_weighted.then(Vec::new) }
    }

    /// As [`Lists::grouped`].
    pub fn grouped(
        len: usize,
        keys: &[u32],
        items: Vec<u32>,
        weights: Option<Vec<f64>>,
    ) -> Result<Self> {
        let Some(weights) = weights else { return Ok(Lists::grouped(len, keys, items)?.into()) };
        ensure!(weights.len() == items.len(), "each edge needs one weight");
        room_for(16 * items.len() as u64)?;
        let mut lists = Lists::grouped(len, keys, (0..items.len() as u32).collect())?;
        let weights = lists.items().iter().map(|&edge| weights[edge as usize]).collect();
        lists.retain(|edges| {
            edges.iter_mut().for_each(|edge| *edge = items[*edge as usize]);
            Some(edges.len())
        })?;
        Self::new(lists, Some(weights))
    }

    pub fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    /// Parallel to the items.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    #[inline(always)]
    pub fn row(&self, i: u32) -> Row<'_> {
        let span = self.span(i);
        let weights = self.weights.as_ref().map_or(&[][..], |weights| &weights[span.clone()]);
        Row { neighbors: &self.items()[span], weights }
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        (0..self.len() as u32).map(|i| self.row(i))
    }

    /// As [`Lists::prefetch_items`], with the weights.
    #[inline(always)]
    pub(crate) fn prefetch_row(&self, i: u32) {
        self.prefetch_items(i);
        if let Some(weights) = &self.weights {
            let span = self.span(i);
            prefetch(weights, span.start);
            prefetch(weights, span.end.wrapping_sub(1));
        }
    }

    /// The row takes or loses weights as the others have them.
    pub fn push(&mut self, row: Row) -> Result<()> {
        self.weights.iter_mut().try_for_each(|weights| grow(weights, row.neighbors.len()))?;
        self.lists.push(row.neighbors)?;
        self.weights.iter_mut().for_each(|weights| weights.extend(row.edges().map(|(_, w)| w)));
        Ok(())
    }

    pub(crate) fn bytes(&self) -> u64 {
        let per_edge = if self.is_weighted() { 12 } else { 4 };
        (4 * self.len() + per_edge * self.items().len()) as u64
    }

    /// Sorts each row, and drops its repeats and its edges of weight 0.
    pub(crate) fn make_sets(&mut self) -> Result<()> {
        let is_sound = |weights: &[f64]| weights.iter().all(|&weight| is_edge_weight(weight));
        if self.are_sets() && self.weights().is_none_or(is_sound) {
            return Ok(());
        }
        if !self.is_weighted() {
            return self.lists.retain(|row| Some(make_set(row)));
        }
        let (mut i, mut fault) = (0, None);
        self.retain(|neighbors, weights| {
            let made = make_weighted_set(neighbors, weights);
            if let Err((u, what)) = &made {
                fault.get_or_insert_with(|| invalid!("row {i} gives column {u} {what}"));
            }
            i += 1;
            made.ok()
        })?;
        fault.map_or(Ok(()), Err)
    }

    /// Vertex `u` becomes `place[u]`, or loses its edges if that is [`NONE`].
    pub(crate) fn renumber(&mut self, place: &[u32]) -> Result<()> {
        self.retain(|neighbors, weights| {
            let mut len = 0;
            for i in 0..neighbors.len() {
                neighbors[len] = place[neighbors[i] as usize];
                if !weights.is_empty() {
                    weights[len] = weights[i];
                }
                len += usize::from(neighbors[len] != NONE);
            }
            Some(len)
        })
    }

    /// As [`Lists::retain`], with each row's weights if there are any.
    #[inline]
    pub(crate) fn retain(
        &mut self,
        mut edit: impl FnMut(&mut [u32], &mut [f64]) -> Option<usize>,
    ) -> Result<()> {
        let Some(weights) = &mut self.weights else {
            return self.lists.retain(|neighbors| edit(neighbors, &mut []));
        };
        let (mut read, mut written) = (0, 0);
        self.lists.retain(|neighbors| {
            let start = read;
            read += neighbors.len();
            let keep = edit(neighbors, &mut weights[start..read])?;
            weights.copy_within(start..start + keep, written);
            written += keep;
            Some(keep)
        })?;
        weights.truncate(written);
        Ok(())
    }

    /// See [`Lists::trim`].
    pub(crate) fn trim(&mut self) {
        self.lists.trim();
        if let Some(weights) = self.weights.as_mut().filter(|w| w.len() < w.capacity() / 4 * 3) {
            weights.shrink_to_fit();
        }
    }
}

#[inline(always)]
fn is_edge_weight(weight: f64) -> bool {
    (MIN_WEIGHT..=MAX_WEIGHT).contains(&weight)
}

/// Sorts `row`, moves its distinct items to the front and returns their number.
#[inline]
pub fn make_set(row: &mut [u32]) -> usize {
    if row.is_sorted_by(|a, b| a < b) {
        return row.len();
    }
    if row.len() <= 8 {
        // Without branches on the values, which the processor would mispredict half the time.
        for end in 1..row.len() {
            for i in (0..end).rev() {
                (row[i], row[i + 1]) = (row[i].min(row[i + 1]), row[i].max(row[i + 1]));
            }
        }
    } else {
        row.sort_unstable();
    }
    let mut len = 1;
    for i in 1..row.len() {
        row[len] = row[i];
        len += usize::from(row[len] != row[len - 1]);
    }
    len
}

/// As [`make_set`], and a weight of 0 is no edge. A fault is a vertex, and what it was given.
pub fn make_weighted_set(
    neighbors: &mut [u32],
    weights: &mut [f64],
) -> std::result::Result<usize, (u32, String)> {
    if !neighbors.is_sorted() {
        let mut edges: Vec<_> = Row { neighbors, weights }.edges().collect();
        edges.sort_by_key(|&(u, _)| u);
        for (i, edge) in edges.into_iter().enumerate() {
            (neighbors[i], weights[i]) = edge;
        }
    }
    let (mut len, mut last) = (0, (NONE, 0.0));
    for i in 0..neighbors.len() {
        let (u, weight) = (neighbors[i], weights[i]);
        if weight != 0.0 && !is_edge_weight(weight) {
            let range = format!("from {MIN_WEIGHT:e} to {MAX_WEIGHT:e}, or 0 for no edge");
            let rule = format!("a weight must be finite and not negative: {range}");
            return Err((u, format!("the weight {weight:?}; {rule}")));
        }
        if u == last.0 && weight != last.1 {
            return Err((u, format!("two weights, {:?} and {weight:?}; keep one", last.1)));
        }
        if u != last.0 && weight > 0.0 {
            (neighbors[len], weights[len]) = (u, weight);
            len += 1;
        }
        last = (u, weight);
    }
    Ok(len)
}
