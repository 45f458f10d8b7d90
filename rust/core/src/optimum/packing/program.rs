//! The linear program, with equal requests merged and only the constraints that can bind.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use hashbrown::HashMap;

use super::{Hold, Request};
use crate::graph::{NONE, Supply};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{MAX_VERTICES, at_most, room_for};
use crate::support::sum::Sum;

#[derive(Clone, Copy)]
pub struct Edge {
    pub weight: f64,
    pub share: f64,
    /// The points in its span, of which there may be none.
    pub start: u32,
    pub end: u32,
}

#[derive(Default)]
pub struct Program {
    /// The group of equal requests that each request is in, or [`NONE`] if nothing fits it.
    pub group_of: Vec<u32>,
    /// The requests in each group.
    pub counts: Vec<f64>,
    edge_ends: Vec<u32>,
    pub edges: Vec<Edge>,
    /// The resources that have an edge.
    pub resources: Vec<Resource>,
    /// The ranks between which each point lies.
    pub points: Vec<Range<u32>>,
    /// The share of each point that no hold takes.
    pub rooms: Vec<f64>,
}

pub struct Terms {
    /// Each resource gets so many more units, less than one. Only at a resource with none do they
    /// let further edges fit, those of size 1, so that it gets a price.
    pub spare: f64,
    /// How often each request comes.
    pub mass: f64,
    pub holds: Vec<Hold>,
}

pub struct Resource {
    pub index: u32,
    pub capacity: f64,
    /// In order of time. The entry after them is no point, so that every span's end is an index
    /// that belongs to its own resource.
    pub points: Range<usize>,
}

/// An edge, as its resource sees it.
#[derive(Clone, Copy)]
struct Demand {
    resource: u32,
    edge: u32,
    count: u32,
}

impl Program {
    pub fn new<'a>(
        capacity: &Supply,
        n_requests: u32,
        request: impl Fn(u32) -> Request<'a>,
        mut terms: Terms,
    ) -> Result<Self> {
        let (mut program, mut pace) = (Self::default(), Pace::default());
        let groups = program.merge((capacity, terms.spare), n_requests, &request)?;
        let n_edges = groups.iter().map(|&v| request(v).row.neighbors.len() as u64).sum();
        at_most(n_edges, MAX_VERTICES, "edges for a bound")?;
        room_for(96 * n_edges)?;
        program.edges.reserve_exact(n_edges as usize);
        let mut demands = Vec::with_capacity(n_edges as usize);
        for (&v, &count) in groups.iter().zip(&program.counts) {
            let Request { start, end, .. } = request(v);
            for (resource, weight, size) in fitting(request(v), (capacity, terms.spare)) {
                let (edge, count) = (program.edges.len() as u32, count as u32);
                demands.push(Demand { resource, edge, count });
                // Sizes and ranks, until the resource's points are known.
                program.edges.push(Edge { weight, share: size, start, end: end.max(start) });
                pace.step(8)?;
            }
            program.edge_ends.push(program.edges.len() as u32);
        }
        terms.holds.retain(|hold| hold.start < hold.end && hold.units > 0.0);
        terms.holds.sort_by_key(|hold| hold.resource);
        program.counts.iter_mut().for_each(|count| *count *= terms.mass);
        demands.sort_unstable_by_key(|demand| demand.resource);
        for demands in demands.chunk_by(|a, b| a.resource == b.resource) {
            program.add_resource(demands, capacity.units(demands[0].resource) as f64, &terms);
            pace.step(64 * demands.len())?;
        }
        Ok(program)
    }

    /// Forms the groups, and returns a request of each. They are in order of their starts, so that
    /// a pass walks along each resource's points.
    fn merge<'a>(
        &mut self,
        capacity: (&Supply, f64),
        n_requests: u32,
        request: &impl Fn(u32) -> Request<'a>,
    ) -> Result<Vec<u32>> {
        room_for(160 * u64::from(n_requests))?;
        let mut order: Vec<_> = (0..n_requests).map(|v| (request(v).start, v)).collect();
        order.sort_unstable();
        self.group_of = vec![NONE; order.len()];
        let (mut groups, mut pace) = (Vec::new(), Pace::default());
        for together in order.chunk_by(|a, b| a.0 == b.0) {
            let mut known = HashMap::new();
            for &(_, v) in together {
                pace.step(16 + request(v).row.neighbors.len())?;
                if fitting(request(v), capacity).next().is_none() {
                    continue;
                }
                let group = *known.entry(Key(request(v))).or_insert_with(|| {
                    groups.push(v);
                    self.counts.push(0.0);
                    groups.len() - 1
                });
                self.counts[group] += 1.0;
                self.group_of[v as usize] = group as u32;
            }
        }
        Ok(groups)
    }

    /// A resource is fullest between a start and the end that follows it, so those are its points.
    fn add_resource(&mut self, demands: &[Demand], units: f64, terms: &Terms) {
        let mut events = Vec::with_capacity(2 * demands.len());
        for (demand, i) in demands.iter().zip(0u32..) {
            let Edge { start, end, .. } = self.edges[demand.edge as usize];
            if start < end {
                events.extend([(start, true, i), (end, false, i)]);
            } else {
                let edge = &mut self.edges[demand.edge as usize];
                (edge.start, edge.end) = (0, 0);
            }
        }
        let before = |u: u32| terms.holds.partition_point(|hold| hold.resource < u);
        let holds = &terms.holds[before(demands[0].resource)..before(demands[0].resource + 1)];
        for (hold, i) in holds.iter().zip(demands.len() as u32..) {
            events.extend([(hold.start, true, i), (hold.end, false, i)]);
        }
        events.sort_unstable_by_key(|&(rank, is_start, _)| {
            u64::from(rank) << 1 | u64::from(is_start)
        });
        let (first, capacity) = (self.points.len(), units + terms.spare);
        let (mut asked, mut held, mut n_open, mut last_start) = (Sum::default(), 0.0, 0, None);
        for (rank, is_start, i) in events {
            let is_short = n_open > 0 && asked.total() + held > units;
            if let Some(start) = last_start.filter(|_| !is_start && is_short) {
                self.points.push(start..rank);
                self.rooms.push((1.0 - held / capacity).max(0.0));
            }
            last_start = is_start.then_some(rank);
            let sign = if is_start { 1 } else { -1 };
            let Some(demand) = demands.get(i as usize) else {
                held += f64::from(sign) * holds[i as usize - demands.len()].units;
                continue;
            };
            let edge = &mut self.edges[demand.edge as usize];
            asked.add(f64::from(sign) * terms.mass * f64::from(demand.count) * edge.share);
            n_open += sign;
            if is_start {
                edge.start = self.points.len() as u32;
            } else {
                (edge.end, edge.share) = (self.points.len() as u32, edge.share / capacity);
            }
        }
        let points = first..self.points.len();
        self.resources.push(Resource { index: demands[0].resource, capacity, points });
        self.points.push(0..0);
        self.rooms.push(0.0);
    }

    /// Each group's count, and the places of its edges.
    #[inline]
    pub fn groups(&self) -> impl Iterator<Item = (f64, Range<usize>)> {
        let mut start = 0;
        let places = move |&end: &u32| std::mem::replace(&mut start, end as usize)..end as usize;
        self.counts.iter().copied().zip(self.edge_ends.iter().map(places))
    }

    pub fn has_whole_weights(&self) -> bool {
        self.edges.iter().all(|edge| edge.weight.fract() == 0.0)
    }

    /// Each resource's running sum of `prices`, up to but not including each point.
    pub fn sum_prices(&self, prices: &[f64], sums: &mut [f64]) {
        for Resource { points, .. } in &self.resources {
            let mut sum = 0.0;
            for p in points.start..points.end + 1 {
                sums[p] = sum;
                sum += prices[p];
            }
        }
    }

    /// Turns what [`Edge::claim`] has added up into the share in use at each point.
    pub fn sum_claims(&self, loads: &mut [f64]) {
        for Resource { points, .. } in &self.resources {
            let mut sum = 0.0;
            for load in &mut loads[points.clone()] {
                sum += *load;
                *load = sum;
            }
            loads[points.end] = 0.0;
        }
    }

    /// The share in use at each point, if each edge serves this many requests.
    pub fn loads(&self, amounts: &[f64]) -> Vec<f64> {
        let mut loads = vec![0.0; self.points.len()];
        self.edges.iter().zip(amounts).for_each(|(edge, &amount)| edge.claim(amount, &mut loads));
        self.sum_claims(&mut loads);
        loads
    }
}

impl Edge {
    #[inline(always)]
    pub fn span(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline(always)]
    pub fn gain(&self, price_sums: &[f64]) -> f64 {
        self.weight - self.share * (price_sums[self.end as usize] - price_sums[self.start as usize])
    }

    #[inline(always)]
    pub fn claim(&self, amount: f64, changes: &mut [f64]) {
        changes[self.start as usize] += self.share * amount;
        changes[self.end as usize] -= self.share * amount;
    }
}

/// The edges whose resource is large enough. An empty span then takes nothing.
fn fitting(
    request: Request,
    (capacity, spare): (&Supply, f64),
) -> impl Iterator<Item = (u32, f64, f64)> {
    let is_empty = request.start >= request.end;
    let most =
        move |u: u32| (capacity.units(u) as f64).max(if is_empty { 0.0 } else { spare.ceil() });
    let edges = request.edges().filter(move |&(u, _, size)| size <= most(u));
    edges.map(move |(u, weight, size)| (u, weight, if is_empty { 0.0 } else { size }))
}

/// Compares requests that have the same start.
struct Key<'a>(Request<'a>);

impl PartialEq for Key<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.end == other.0.end && self.0.edges().eq(other.0.edges())
    }
}

impl Eq for Key<'_> {}

impl Hash for Key<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.end.hash(state);
        self.0.edges().for_each(|(u, w, size)| (u, w.to_bits(), size.to_bits()).hash(state));
    }
}
