//! The linear program, laid out for passes over all its edges.
//!
//! A *bundle* is [`LANES`] groups of equal requests, which a pass handles at once. Its `i`-th *row*
//! has the `i`-th edge of each group. A group with fewer edges is filled up with blanks, which have
//! no weight and take nothing. A *part* is a run of bundles, and the work of one thread.

use std::ops::Range;

use super::groups::{Group, merge};
use super::lanes::{LANES, Lanes};
use super::points::{Points, Sweep};
use super::{Hold, Request};
use crate::graph::Supply;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{MAX_VERTICES, at_most, room_for};
use crate::support::parallel;

/// The parts depend on the program alone, so that sums round alike on any number of threads.
const MOST_PARTS: usize = 8;
/// A part with fewer edges would not pay for starting its thread.
const LEAST_EDGES_OF_PART: usize = 1 << 17;

/// One row of a bundle.
#[derive(Clone, Copy, Default)]
pub struct Edges {
    pub weight: Lanes,
    pub share: Lanes,
    /// The points in each span, of which there may be none.
    pub start: [u32; LANES],
    pub end: [u32; LANES],
}

pub struct Bundle {
    /// The requests in each group.
    pub counts: Lanes,
    /// Among those of its part.
    pub rows: Range<usize>,
}

pub struct Part {
    pub bundles: Vec<Bundle>,
    pub rows: Vec<Edges>,
}

pub struct Program {
    /// The group of each request, counted through all bundles, or `NONE` if nothing fits it.
    pub group_of: Vec<u32>,
    pub parts: Vec<Part>,
    pub points: Points,
    pub n_edges: usize,
    /// Those for which something fits, each as often as it comes.
    pub n_requests: f64,
    threads: usize,
}

pub struct Terms {
    /// Each resource gets so many more units, less than one. Only at a resource with none do they
    /// let further edges fit, those of size 1, so that it gets a price.
    pub spare: f64,
    /// How often each request comes.
    pub mass: f64,
    pub holds: Vec<Hold>,
}

impl Program {
    pub fn new<'a>(
        capacity: &Supply,
        n_requests: u32,
        request: impl Fn(u32) -> Request<'a>,
        terms: Terms,
    ) -> Result<Self> {
        let degree = |own: Request| fitting(own, capacity, terms.spare).count();
        let (groups, group_of) = merge(n_requests, &request, degree)?;
        let n_edges = groups.iter().map(|group| u64::from(group.degree)).sum();
        at_most(n_edges, MAX_VERTICES, "edges for a bound")?;
        let n_rows: usize = groups.chunks(LANES).map(rows_for).sum();
        room_for(96 * (LANES * n_rows) as u64)?;

        let n_parts = (n_edges as usize / LEAST_EDGES_OF_PART).clamp(1, MOST_PARTS);
        // A power of two divides evenly among the usual numbers of cores.
        let n_parts = 1 << n_parts.ilog2();
        let groups_of_part = groups.len().div_ceil(LANES * n_parts).max(1) * LANES;
        let (mut sweep, mut parts) = (Sweep::new(capacity, &terms)?, Vec::new());
        let mut pace = Pace::default();
        for groups in groups.chunks(groups_of_part) {
            let mut part = Part::blank(groups, terms.mass);
            for (g, group) in groups.iter().enumerate() {
                pace.step(8 * group.degree as usize)?;
                let (own, lane) = (request(group.request), g % LANES);
                let rows = &mut part.rows[part.bundles[g / LANES].rows.clone()];
                for (row, (resource, weight, size)) in
                    rows.iter_mut().zip(fitting(own, capacity, terms.spare))
                {
                    row.weight.0[lane] = weight;
                    sweep.add_edge(resource, size);
                }
                sweep.add_group(own.start..own.end, terms.mass * f64::from(group.count));
            }
            parts.push(part);
        }

        let (points, mut placed) = sweep.finish()?;
        for (part, groups) in parts.iter_mut().zip(groups.chunks(groups_of_part)) {
            for (g, group) in groups.iter().enumerate() {
                pace.step(4 * group.degree as usize)?;
                let (first, lane) = (part.bundles[g / LANES].rows.start, g % LANES);
                let rows = &mut part.rows[first..first + group.degree as usize];
                for (row, (share, span)) in rows.iter_mut().zip(&mut placed) {
                    (row.share.0[lane], row.start[lane], row.end[lane]) =
                        (share, span.start, span.end);
                }
            }
        }
        let threads = if parts.len() > 1 { parallel::cores() } else { 1 };
        let n_requests = groups.iter().map(|group| terms.mass * f64::from(group.count)).sum();
        Ok(Self { group_of, parts, points, n_edges: n_edges as usize, n_requests, threads })
    }

    /// Does the `work` on each of the `items`, on all cores if the program is large.
    pub fn share_out<T: Send, U: Send>(
        &self,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> Result<U> + Sync,
    ) -> Result<Vec<U>> {
        parallel::map_owned(items, self.threads, work)
    }

    pub fn has_whole_weights(&self) -> bool {
        let rows = self.parts.iter().flat_map(|part| &part.rows);
        rows.flat_map(|row| row.weight.0).all(|weight| weight.fract() == 0.0)
    }
}

impl Part {
    fn blank(groups: &[Group], mass: f64) -> Self {
        let mut n_rows = 0;
        let bundle = |groups: &[Group]| {
            let count =
                |lane| groups.get(lane).map_or(1.0, |own: &Group| mass * f64::from(own.count));
            let first = n_rows;
            n_rows += rows_for(groups);
            Bundle { counts: Lanes::of(count), rows: first..n_rows }
        };
        let bundles = groups.chunks(LANES).map(bundle).collect();
        Self { bundles, rows: vec![Edges::default(); n_rows] }
    }

    /// A zero for each edge.
    pub fn zeros(&self) -> Vec<Lanes> {
        vec![Lanes::ZERO; self.rows.len()]
    }
}

impl Edges {
    #[inline(always)]
    pub fn span(&self, lane: usize) -> Range<usize> {
        self.start[lane] as usize..self.end[lane] as usize
    }

    #[inline(always)]
    pub fn spans(&self) -> [Range<usize>; LANES] {
        std::array::from_fn(|lane| self.span(lane))
    }

    #[inline(always)]
    pub fn gain(&self, price_sums: &[f64]) -> Lanes {
        let at = |points: [u32; LANES]| Lanes::of(|lane| price_sums[points[lane] as usize]);
        self.weight - self.share * (at(self.end) - at(self.start))
    }

    /// Adds the load of so many requests at each start, and takes it off at each end.
    #[inline(always)]
    pub fn claim(&self, amounts: Lanes, changes: &mut [f64]) {
        let loads = self.share * amounts;
        for lane in 0..LANES {
            changes[self.start[lane] as usize] += loads.0[lane];
            changes[self.end[lane] as usize] -= loads.0[lane];
        }
    }
}

fn rows_for(bundle: &[Group]) -> usize {
    bundle.iter().map(|group| group.degree as usize).max().unwrap_or(0)
}

/// The edges whose resource is large enough. An empty span then takes nothing.
fn fitting(
    request: Request,
    capacity: &Supply,
    spare: f64,
) -> impl Iterator<Item = (u32, f64, f64)> {
    let is_empty = request.start >= request.end;
    let least_units = if spare > 0.0 && !is_empty { 1 } else { 0 };
    let fits =
        move |&(u, _, size): &(u32, f64, f64)| size <= capacity.units(u).max(least_units) as f64;
    let edges = request.edges().filter(fits);
    edges.map(move |(u, weight, size)| (u, weight, if is_empty { 0.0 } else { size }))
}
