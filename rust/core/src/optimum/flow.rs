//! Push-relabel for any counts and capacities (Goldberg and Tarjan), first in first out, with
//! global relabelling. Time O(V³) whatever the counts; space O(E).
//!
//! Types are nodes `0..n_types`, and the offline vertices follow. A type's unmatched count is its
//! excess. It can always push to a neighbour; an offline vertex over capacity pushes back along
//! an edge with flow. A label never exceeds the node's distance to spare capacity.

use std::collections::VecDeque;

use crate::graph::{Lists, Supply};
use crate::optimum::Matching;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;

/// The label of a node from which no spare capacity can be reached.
const STUCK: u32 = u32::MAX;

struct Network<'a> {
    types: &'a Lists,
    /// For each offline vertex, its types, and the numbers of the edges to them.
    users: Lists,
    edges: Lists,
    flow: Vec<u64>,
    /// Negative for an offline vertex with spare capacity.
    excess: Vec<i64>,
    label: Vec<u32>,
    /// The arc at which each node resumes: those before it are not admissible.
    resume: Vec<u32>,
    active: VecDeque<u32>,
    pace: Pace,
}

/// `start` is a matching to improve on, as a type, a neighbour and an amount for each edge.
pub(crate) fn solve(
    types: &Lists,
    counts: &[u64],
    capacity: &Supply,
    start: impl IntoIterator<Item = (u32, u32, u64)>,
) -> Result<Matching> {
    let (n_edges, n_nodes) = (types.items().len(), types.len() + capacity.len());
    room_for(20 * n_edges as u64 + 40 * n_nodes as u64)?;
    let spare = capacity.iter().map(|units| -(units as i64));
    let mut network = Network {
        types,
        users: types.transposed(capacity.len())?,
        edges: Lists::grouped(capacity.len(), types.items(), (0..n_edges as u32).collect())?,
        flow: vec![0; n_edges],
        excess: counts.iter().map(|&count| count as i64).chain(spare).collect(),
        label: vec![0; n_nodes],
        resume: vec![0; n_nodes],
        active: VecDeque::new(),
        pace: Pace::default(),
    };
    for (t, u, amount) in start {
        let edge = types.span(t).start + types.get(t).partition_point(|&other| other < u);
        network.send(t, edge, amount as i64);
    }
    network.start_greedily()?;
    while network.relabel_all()? {
        let mut work = 0;
        while let Some(node) = network.active.pop_front().filter(|_| work <= n_edges + n_nodes) {
            let steps = network.discharge(node);
            network.pace.step(steps)?;
            work += steps + 1;
        }
    }
    network.into_matching()
}

impl Network<'_> {
    fn offline_node(&self, u: u32) -> usize {
        self.types.len() + u as usize
    }

    fn send(&mut self, t: u32, edge: usize, amount: i64) {
        let node = self.offline_node(self.types.items()[edge]);
        self.flow[edge] += amount as u64;
        self.excess[t as usize] -= amount;
        self.excess[node] += amount;
    }

    /// Types with few neighbours choose first.
    fn start_greedily(&mut self) -> Result<()> {
        let mut order: Vec<u32> = (0..self.types.len() as u32).collect();
        order.sort_by_key(|&t| self.types.span(t).len());
        for t in order {
            for edge in self.types.span(t) {
                let node = self.offline_node(self.types.items()[edge]);
                self.send(t, edge, self.excess[t as usize].min(-self.excess[node]));
            }
            self.pace.step(self.types.span(t).len())?;
        }
        Ok(())
    }

    /// Makes every label exact by a search back from spare capacity. Returns whether any excess
    /// can still reach some; if none can, the flow is maximum.
    fn relabel_all(&mut self) -> Result<bool> {
        let n_types = self.types.len();
        self.label.fill(STUCK);
        self.resume.fill(0);
        self.active.clear();
        let mut queue: Vec<usize> =
            (n_types..self.label.len()).filter(|&node| self.excess[node] < 0).collect();
        queue.iter().for_each(|&node| self.label[node] = 0);
        let mut head = 0;
        while let Some(&node) = queue.get(head) {
            head += 1;
            let (u, distance) = ((node - n_types) as u32, self.label[node]);
            for &t in self.users.get(u) {
                if self.label[t as usize] != STUCK {
                    continue;
                }
                self.label[t as usize] = distance + 1;
                for edge in self.types.span(t).filter(|&edge| self.flow[edge] > 0) {
                    let holder = n_types + self.types.items()[edge] as usize;
                    if self.label[holder] == STUCK {
                        self.label[holder] = distance + 2;
                        queue.push(holder);
                    }
                }
            }
            self.pace.step(self.users.span(u).len())?;
        }
        let movable = |&node: &usize| self.excess[node] > 0 && self.label[node] != STUCK;
        self.active.extend((0..self.label.len()).filter(movable).map(|node| node as u32));
        Ok(!self.active.is_empty())
    }

    /// Arc `i` of `node`: where it leads, its edge, and how much it can carry.
    #[inline]
    fn arc(&self, node: usize, i: usize) -> (usize, usize, i64) {
        match node.checked_sub(self.types.len()) {
            None => {
                let edge = self.types.span(node as u32).start + i;
                (self.offline_node(self.types.items()[edge]), edge, i64::MAX)
            }
            Some(u) => {
                let edge = self.edges.get(u as u32)[i] as usize;
                (self.users.get(u as u32)[i] as usize, edge, self.flow[edge] as i64)
            }
        }
    }

    /// Pushes all the excess of `node` away, unless it is stuck. Returns the work done.
    fn discharge(&mut self, node: u32) -> usize {
        let is_type = (node as usize) < self.types.len();
        let degree = if is_type {
            self.types.span(node).len()
        } else {
            self.users.span(node - self.types.len() as u32).len()
        };
        let (node, mut work) = (node as usize, 0);
        while self.excess[node] > 0 && self.label[node] != STUCK {
            let i = self.resume[node] as usize;
            if i == degree {
                self.relabel(node, degree);
                work += degree;
                continue;
            }
            work += 1;
            let (target, edge, room) = self.arc(node, i);
            if room == 0 || self.label[target] >= self.label[node] {
                self.resume[node] += 1;
                continue;
            }
            let mut amount = self.excess[node].min(room);
            if self.excess[target] < 0 {
                // Overfilling would only send the rest back.
                amount = amount.min(-self.excess[target]);
            } else if is_type && self.label[target] == 0 {
                // Just filled: its label is out of date, and other neighbours may have room.
                self.label[target] = 2;
                continue;
            } else if self.excess[target] == 0 {
                self.active.push_back(target as u32);
            }
            let change = if is_type { amount } else { -amount };
            self.flow[edge] = self.flow[edge].wrapping_add_signed(change);
            self.excess[node] -= amount;
            self.excess[target] += amount;
        }
        work
    }

    fn relabel(&mut self, node: usize, degree: usize) {
        let open = (0..degree).map(|i| self.arc(node, i)).filter(|&(_, _, room)| room > 0);
        let lowest = open.map(|(target, _, _)| self.label[target]).min().unwrap_or(STUCK);
        self.label[node] = if (lowest as usize) < self.label.len() { lowest + 1 } else { STUCK };
        self.resume[node] = 0;
    }

    /// Reads off the matching, leaving out the excess that is stuck at offline vertices.
    fn into_matching(mut self) -> Result<Matching> {
        let (mut partners, mut amounts) = (Lists::default(), Vec::new());
        let mut row = Vec::new();
        for t in 0..self.types.len() as u32 {
            row.clear();
            for edge in self.types.span(t).filter(|&edge| self.flow[edge] > 0) {
                let u = self.types.items()[edge];
                let excess = &mut self.excess[self.types.len() + u as usize];
                let dropped = (*excess).clamp(0, self.flow[edge] as i64);
                *excess -= dropped;
                if self.flow[edge] > dropped as u64 {
                    row.push(u);
                    amounts.push(self.flow[edge] - dropped as u64);
                }
            }
            partners.push(&row)?;
        }
        Ok(Matching::new(partners, amounts))
    }
}
