//! A matching with duals that nearly prove it optimal, and the step that brings them nearer.
//!
//! An edge's *gain* is its weight less the duals of both ends. The market is within a slack if
//! - no edge that could carry more gains more than the slack,
//! - no edge that carries something has a negative gain, and
//! - a vertex with free units has a dual of 0.

use super::Problem;
use super::auction::{Arcs, Auction};
use super::grid::{Grid, Steps};
use crate::graph::Lists;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{grow, room_for};

/// The types, or the offline vertices.
pub(super) struct Side<S> {
    pub units: Vec<u64>,
    pub free: Vec<u64>,
    pub dual: Vec<S>,
}

impl<S: Steps> Side<S> {
    fn new(units: Vec<u64>) -> Self {
        let dual = units.iter().map(|&units| if units > 0 { S::ZERO } else { S::PROHIBITIVE });
        Self { dual: dual.collect(), free: units.clone(), units }
    }

    /// The vertices that have free units although their dual is positive.
    pub fn unsettled(&self) -> impl Iterator<Item = u32> {
        let vertices = self.free.iter().zip(&self.dual).zip(0..);
        vertices.filter(|&((&free, &dual), _)| free > 0 && dual > S::ZERO).map(|(_, v)| v)
    }

    fn exact(self) -> Side<i128> {
        let dual = self.dual.iter().map(|dual| dual.whole()).collect();
        Side { units: self.units, free: self.free, dual }
    }
}

/// An edge that carries something.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub t: u32,
    pub edge: u32,
}

/// The edges as the offline vertices see them.
struct Transposed {
    users: Lists,
    edges: Vec<u32>,
    weights: Vec<f64>,
}

impl Transposed {
    fn new(problem: Problem) -> Result<Self> {
        let users = problem.types.transposed(problem.capacity.len())?;
        let n_edges = users.items().len();
        room_for(12 * n_edges as u64 + 4 * users.len() as u64)?;
        let (mut edges, mut weights) = (vec![0; n_edges], vec![0.0; n_edges]);
        let (mut next, mut pace) = (users.offsets().to_vec(), Pace::default());
        for ((&u, &weight), edge) in problem.types.items().iter().zip(problem.weights).zip(0..) {
            let at = next[u as usize] as usize;
            (edges[at], weights[at]) = (edge, weight);
            next[u as usize] += 1;
            pace.step(0)?;
        }
        Ok(Self { users, edges, weights })
    }
}

pub(super) struct Market<'a, S> {
    pub problem: Problem<'a>,
    pub grid: Grid,
    pub online: Side<S>,
    pub offline: Side<S>,
    /// The amount on each edge.
    pub flow: Vec<u64>,
    pub pairs: Vec<Pair>,
    /// Built when it is first needed.
    transposed: Option<Transposed>,
}

impl<'a, S: Steps> Market<'a, S> {
    pub fn new(problem: Problem<'a>, grid: Grid) -> Result<Self> {
        let n_vertices = (problem.types.len() + problem.capacity.len()) as u64;
        room_for(8 * problem.weights.len() as u64 + 24 * n_vertices)?;
        Ok(Self {
            problem,
            grid,
            online: Side::new(problem.counts.to_vec()),
            offline: Side::new(problem.capacity.to_vec()?),
            flow: vec![0; problem.weights.len()],
            pairs: Vec::new(),
            transposed: None,
        })
    }

    pub fn exact(self) -> Result<Market<'a, i128>> {
        let Self { problem, grid, online, offline, flow, pairs, transposed } = self;
        room_for(16 * (online.dual.len() + offline.dual.len()) as u64)?;
        let (online, offline) = (online.exact(), offline.exact());
        Ok(Market { problem, grid, online, offline, flow, pairs, transposed })
    }

    /// Brings the market within a slack of three times `step`. The types bid first; then offline
    /// vertices that were left with a price and free units bid for types, which unsettles no type.
    pub fn refine(&mut self, step: S) -> Result<()> {
        self.release(step)?;
        let (types, weights, grid) = (self.problem.types, self.problem.weights, self.grid);
        let ends = |pair: &Pair| (pair.t, types.items()[pair.edge as usize], pair.edge);

        let arcs = Arcs { lists: types, weights, edges: None, grid };
        let held = self.pairs.iter().map(ends);
        let sides = (&mut self.online, &mut self.offline);
        let lots = Auction::new(arcs, sides, &mut self.flow, weights, held)?.run(step, step)?;
        self.pairs.clear();
        grow(&mut self.pairs, lots.len())?;
        self.pairs.extend(lots.iter().map(|&(t, _, edge)| Pair { t, edge }));

        if self.offline.unsettled().next().is_none() {
            return Ok(());
        }
        let transposed = match &mut self.transposed {
            Some(transposed) => transposed,
            none => none.insert(Transposed::new(self.problem)?),
        };
        let (lists, edges) = (&transposed.users, Some(&transposed.edges[..]));
        let arcs = Arcs { lists, weights: &transposed.weights, edges, grid };
        let held = lots.iter().map(|&(t, u, edge)| (u, t, edge));
        let sides = (&mut self.offline, &mut self.online);
        let auction = Auction::new(arcs, sides, &mut self.flow, weights, held)?;
        let lots = auction.run(step + step, step)?;
        self.pairs.clear();
        grow(&mut self.pairs, lots.len())?;
        self.pairs.extend(lots.iter().map(|&(_, t, edge)| Pair { t, edge }));
        Ok(())
    }

    /// Sets each type's dual from the prices, and frees what it holds if it could gain more than
    /// `slack` elsewhere.
    fn release(&mut self, slack: S) -> Result<()> {
        let Self { problem, grid, online, offline, flow, pairs, .. } = self;
        let items = problem.types.items();
        let profit =
            |edge: usize| S::of(problem.weights[edge], *grid) - offline.dual[items[edge] as usize];
        let mut pace = Pace::default();
        room_for(size_of_val(&online.dual[..]) as u64)?;
        let mut best = vec![S::ZERO; online.dual.len()];
        for (t, &count) in problem.counts.iter().enumerate().filter(|&(_, &count)| count > 0) {
            for edge in problem.types.span(t as u32) {
                if profit(edge) > best[t]
                    && flow[edge] < count.min(offline.units[items[edge] as usize])
                {
                    best[t] = profit(edge);
                }
            }
            online.dual[t] = if best[t] > slack { best[t] } else { S::ZERO };
            pace.step(problem.types.span(t as u32).len())?;
        }
        pairs.retain(|pair| {
            let (t, edge) = (pair.t as usize, pair.edge as usize);
            let stays = profit(edge) >= (best[t] - slack).at_least(S::ZERO);
            if stays {
                online.dual[t] = online.dual[t].at_most(profit(edge));
            } else {
                online.free[t] += flow[edge];
                offline.free[items[edge] as usize] += std::mem::take(&mut flow[edge]);
            }
            stays
        });
        Ok(())
    }

    /// The value on the grid, modulo 2^128.
    pub fn fingerprint(&self) -> i128 {
        self.pairs.iter().map(|pair| pair.edge as usize).fold(0, |sum, edge| {
            let weight = i128::of(self.problem.weights[edge], self.grid);
            sum.wrapping_add((weight >> 32).wrapping_mul(self.flow[edge].into()))
        })
    }
}
