//! Maximum flow by Dinic's algorithm. Time O(V²E) whatever the counts; space O(E).
//!
//! Which of the maximum flows is found shapes these policies, so they do not use the solvers of
//! `optimum`, which are free to return any. This one chooses as in the published experiments: each
//! type in turn takes its first neighbours with room, and shortest augmenting paths do the rest.

use crate::graph::{Lists, NONE, Supply, make_set};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::random::{Draws, Purpose, shuffle};

/// The order in which every type tries its neighbours. The published experiments follow the lines
/// of a file, which an instance does not keep.
#[derive(PartialEq)]
pub(super) enum Preference {
    Given,
    /// One fixed random order. The given one often follows the degrees, which is a hint.
    Shuffled,
}

/// The types, on those offline vertices that one of them can use, renumbered by preference.
pub(super) struct Network {
    types: Lists,
    /// The offline vertex that each number stands for.
    vertices: Vec<u32>,
    capacity: Vec<u64>,
    /// The most that each edge can carry. Empty if there is no limit.
    limits: Vec<u64>,
}

impl Network {
    pub fn new(types: &Lists, capacity: &Supply, preference: Preference) -> Result<Self> {
        room_for(20 * types.items().len() as u64 + 4 * (types.len() + capacity.len()) as u64)?;
        let mut vertices = types.items().to_vec();
        let n_used = make_set(&mut vertices);
        vertices.truncate(n_used);
        if preference == Preference::Shuffled {
            shuffle(&mut vertices, &mut Draws::new(0, Purpose::Preference).generator(0))?;
        }
        let mut place = vec![0; capacity.len()];
        vertices.iter().zip(0..).for_each(|(&u, i)| place[u as usize] = i);
        let mut types = types.clone();
        types.retain(|set| {
            set.iter_mut().for_each(|u| *u = place[*u as usize]);
            Some(make_set(set))
        })?;
        let capacity = vertices.iter().map(|&u| capacity.units(u)).collect();
        Ok(Self { types, vertices, capacity, limits: Vec::new() })
    }

    /// The edges of type `t`, each with its offline vertex.
    pub fn edges(&self, t: u32) -> impl Iterator<Item = (usize, u32)> {
        self.types.span(t).zip(self.types.get(t).iter().map(|&i| self.vertices[i as usize]))
    }

    pub fn n_edges(&self) -> usize {
        self.types.items().len()
    }

    /// Each unit carries two, and each edge one for each pair of a row and a unit.
    pub fn doubled(mut self, counts: &[u64]) -> Result<Self> {
        room_for(8 * self.n_edges() as u64)?;
        for (set, count) in self.types.iter().zip(counts) {
            let pairs = set.iter().map(|&u| count.saturating_mul(self.capacity[u as usize]));
            self.limits.extend(pairs);
        }
        self.capacity.iter_mut().for_each(|units| *units *= 2);
        Ok(self)
    }
}

/// An edge with flow, as its offline vertex sees it.
#[derive(Clone, Copy)]
struct Holder {
    t: u32,
    edge: u32,
}

/// A flow in a network, and the memory to find one again and again.
pub(super) struct Flow<'a> {
    network: &'a Network,
    amounts: Vec<u64>,
    holders: Vec<Vec<Holder>>,
    unserved: Vec<u64>,
    spare: Vec<u64>,
    /// The number of holders on a shortest path from unserved demand; [`NONE`] at a dead end.
    type_level: Vec<u32>,
    vertex_level: Vec<u32>,
    /// Where the search resumes: what comes before it leads nowhere in this phase.
    next_edge: Vec<u32>,
    next_holder: Vec<u32>,
    pace: Pace,
}

impl<'a> Flow<'a> {
    pub fn new(network: &'a Network) -> Result<Self> {
        let (n_types, n_offline) = (network.types.len(), network.capacity.len());
        let n_edges = network.n_edges();
        room_for((24 * n_edges + 32 * n_types + 96 * n_offline) as u64)?;
        Ok(Self {
            network,
            amounts: vec![0; n_edges],
            holders: vec![Vec::new(); n_offline],
            unserved: vec![0; n_types],
            spare: vec![0; n_offline],
            type_level: vec![0; n_types],
            vertex_level: vec![0; n_offline],
            next_edge: vec![0; n_types],
            next_holder: vec![0; n_offline],
            pace: Pace::default(),
        })
    }

    /// Serves as much as it can of `demand`: distinct types with their amounts, in order of choice.
    pub fn maximize(&mut self, demand: &[(u32, u64)]) -> Result<()> {
        self.clear()?;
        let mut sources = Vec::new();
        for &(t, amount) in demand {
            self.unserved[t as usize] = amount;
            self.serve_greedily(t)?;
            sources.push(t);
        }
        let mut path = Vec::new();
        loop {
            sources.retain(|&t| self.unserved[t as usize] > 0);
            if !self.find_levels(&sources)? {
                return Ok(());
            }
            for &source in &sources {
                while self.unserved[source as usize] > 0 && self.find_path(source, &mut path)? {
                    self.augment(&path);
                }
            }
        }
    }

    /// What each edge carries.
    pub fn amounts(&self) -> &[u64] {
        &self.amounts
    }

    /// The edges that carry something.
    pub fn used_edges(&self) -> impl Iterator<Item = usize> {
        self.holders.iter().flatten().map(|holder| holder.edge as usize)
    }

    fn clear(&mut self) -> Result<()> {
        for holder in self.holders.iter_mut().flat_map(|holders| holders.drain(..)) {
            self.amounts[holder.edge as usize] = 0;
        }
        self.spare.copy_from_slice(&self.network.capacity);
        self.pace.step(self.spare.len() + self.unserved.len())
    }

    #[inline]
    fn vertex(&self, edge: usize) -> usize {
        self.network.types.items()[edge] as usize
    }

    #[inline]
    fn room(&self, edge: usize) -> u64 {
        self.network.limits.get(edge).map_or(u64::MAX, |limit| limit - self.amounts[edge])
    }

    fn send(&mut self, t: u32, edge: usize, amount: u64) {
        if self.amounts[edge] == 0 {
            let u = self.vertex(edge);
            self.holders[u].push(Holder { t, edge: edge as u32 });
        }
        self.amounts[edge] += amount;
    }

    fn serve_greedily(&mut self, t: u32) -> Result<()> {
        let types = &self.network.types;
        for (edge, &u) in types.span(t).zip(types.get(t)) {
            if self.spare[u as usize] == 0 {
                continue;
            }
            let amount = self.unserved[t as usize].min(self.spare[u as usize]).min(self.room(edge));
            if amount > 0 {
                self.send(t, edge, amount);
                self.spare[u as usize] -= amount;
                self.unserved[t as usize] -= amount;
            }
            if self.unserved[t as usize] == 0 {
                break;
            }
        }
        self.pace.step(types.span(t).len())
    }

    /// Searches outwards from `sources` up to the nearest spare units. False if there are none.
    fn find_levels(&mut self, sources: &[u32]) -> Result<bool> {
        let types = &self.network.types;
        self.type_level.fill(NONE);
        self.vertex_level.fill(NONE);
        self.next_edge.copy_from_slice(&types.offsets()[..types.len()]);
        self.next_holder.fill(0);
        self.pace.step(self.next_edge.len() + self.next_holder.len())?;
        sources.iter().for_each(|&t| self.type_level[t as usize] = 0);
        let (mut frontier, mut reached, mut level) = (sources.to_vec(), Vec::new(), 0);
        while !frontier.is_empty() {
            for t in frontier.drain(..) {
                for (edge, &u) in types.span(t).zip(types.get(t)) {
                    if self.vertex_level[u as usize] == NONE && self.room(edge) > 0 {
                        self.vertex_level[u as usize] = level;
                        reached.push(u as usize);
                    }
                }
                self.pace.step(types.span(t).len())?;
            }
            if reached.iter().any(|&u| self.spare[u] > 0) {
                return Ok(true);
            }
            level += 1;
            for holder in reached.drain(..).flat_map(|u| &self.holders[u]) {
                if self.type_level[holder.t as usize] == NONE {
                    self.type_level[holder.t as usize] = level;
                    frontier.push(holder.t);
                }
            }
        }
        Ok(false)
    }

    /// Makes `path` the types on a shortest path to a spare unit. Each is left by its next edge.
    fn find_path(&mut self, source: u32, path: &mut Vec<u32>) -> Result<bool> {
        path.clear();
        path.push(source);
        while let Some(&t) = path.last() {
            self.pace.step(4)?;
            let Some(u) = self.next_vertex_of(t) else {
                self.type_level[t as usize] = NONE;
                path.pop();
                continue;
            };
            if self.spare[u] > 0 {
                return Ok(true);
            }
            match self.next_type_at(u) {
                Some(holder) => path.push(holder),
                None => self.vertex_level[u] = NONE,
            }
        }
        Ok(false)
    }

    fn next_vertex_of(&mut self, t: u32) -> Option<usize> {
        let (types, level) = (&self.network.types, self.type_level[t as usize]);
        let left = self.next_edge[t as usize] as usize..types.span(t).end;
        let (edge, &u) = (left.clone().zip(&types.items()[left]))
            .find(|&(edge, &u)| self.vertex_level[u as usize] == level && self.room(edge) > 0)?;
        self.next_edge[t as usize] = edge as u32;
        Some(u as usize)
    }

    fn next_type_at(&mut self, u: usize) -> Option<u32> {
        let (left, level) =
            (&self.holders[u][self.next_holder[u] as usize..], self.vertex_level[u]);
        let skipped = left.iter().position(|next| self.type_level[next.t as usize] == level + 1)?;
        self.next_holder[u] += skipped as u32;
        Some(left[skipped].t)
    }

    fn augment(&mut self, path: &[u32]) {
        let mut amount = self.unserved[path[0] as usize];
        for &t in path {
            let edge = self.next_edge[t as usize] as usize;
            let u = self.vertex(edge);
            let onward = match self.spare[u] {
                0 => self.amounts[self.holders[u][self.next_holder[u] as usize].edge as usize],
                spare => spare,
            };
            amount = amount.min(self.room(edge)).min(onward);
        }
        self.unserved[path[0] as usize] -= amount;
        for &t in path {
            let edge = self.next_edge[t as usize] as usize;
            self.make_room(self.vertex(edge), amount);
            self.send(t, edge, amount);
        }
    }

    /// Takes spare units of `u` if it has any, and otherwise those of its next holder.
    fn make_room(&mut self, u: usize, amount: u64) {
        if self.spare[u] > 0 {
            self.spare[u] -= amount;
            return;
        }
        let next = self.next_holder[u] as usize;
        let held = &mut self.amounts[self.holders[u][next].edge as usize];
        *held -= amount;
        if *held == 0 {
            self.holders[u].swap_remove(next);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::seeded::seeded;

    const N_OFFLINE: usize = 7;

    /// The cheapest cut, over all sets of vertices whose arcs to the sink it takes.
    fn cheapest_cut(network: &Network, demand: &[(u32, u64)]) -> u64 {
        let cost = |cut: u32| {
            let is_cut = |u: u32| cut >> u & 1 == 1;
            let of_type = |&(t, amount): &(u32, u64)| {
                let open = network.types.span(t).filter(|&e| !is_cut(network.types.items()[e]));
                open.map(|e| *network.limits.get(e).unwrap_or(&amount)).sum::<u64>().min(amount)
            };
            let vertices = network.capacity.iter().zip(0..).filter(|&(_, u)| is_cut(u));
            vertices.map(|(units, _)| units).sum::<u64>() + demand.iter().map(of_type).sum::<u64>()
        };
        (0..1 << N_OFFLINE).map(cost).min().unwrap()
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn a_flow_is_feasible_and_meets_the_cheapest_cut(
            rows in prop::collection::vec(
                (prop::collection::btree_set(0..N_OFFLINE as u32, 0..4), 0..4u64), 0..10
            ),
            capacity in prop::collection::vec(0..4u64, N_OFFLINE),
            is_doubled: bool,
        ) {
            let (mut types, mut counts) = (Lists::default(), Vec::new());
            for (set, count) in rows {
                types.push(&Vec::from_iter(set)).unwrap();
                counts.push(count);
            }
            let capacity = Supply::new(capacity).unwrap();
            let mut network = Network::new(&types, &capacity, Preference::Shuffled).unwrap();
            if is_doubled {
                network = network.doubled(&counts).unwrap();
            }
            let mut demand: Vec<_> = (0..).zip(counts.iter().map(|count| 2 * count)).collect();
            let mut flow = Flow::new(&network).unwrap();
            for _ in 0..2 {
                demand.reverse();
                flow.maximize(&demand).unwrap();
                let (amounts, mut load) = (flow.amounts(), vec![0; network.capacity.len()]);
                flow.used_edges().for_each(|edge| load[flow.vertex(edge)] += amounts[edge]);
                prop_assert!(load.iter().zip(&network.capacity).all(|(a, b)| a <= b));
                prop_assert!(amounts.iter().zip(&network.limits).all(|(a, b)| a <= b));
                for &(t, amount) in &demand {
                    prop_assert!(amounts[types.span(t)].iter().sum::<u64>() <= amount);
                }
                prop_assert_eq!(load.iter().sum::<u64>(), cheapest_cut(&network, &demand));
            }
        }
    }
}
