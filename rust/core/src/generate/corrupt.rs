//! Instances derived from another: wrong forecasts, and arrivals drawn from a known one.

use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Binomial, Distribution};
use serde::Deserialize;

use super::{Builder, random_subset};
use crate::graph::{Lists, Row, Rows, Types};
use crate::instance::Instance;
use crate::support::error::{Result, ensure, invalid};
use crate::support::limits::room_for;
use crate::support::random::{Draws, Generator, Purpose, shuffle};

/// `changed` counts online vertices.
#[derive(Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
pub enum Corruption {
    /// A changed vertex gains each edge with probability `p`.
    Add { changed: u32, p: f64 },
    /// A changed vertex has only new edges, each with probability `p`.
    Replace { changed: u32, p: f64 },
    /// A changed vertex has as many neighbours as before, drawn anew.
    Rewire { changed: u32 },
    /// Changed vertices get types that the instance lacks, or go to other types that it has.
    Exact { to_new_types: u32, to_other_types: u32 },
    /// `n` independent draws from the instance's types.
    Resample { n: u32 },
}

impl Corruption {
    pub fn apply(&self, instance: &Instance, seed: u64) -> Result<Instance> {
        let rng = &mut Draws::new(seed, Purpose::Corruption).generator(0);
        let n_offline = instance.capacity().len() as u32;
        let mut edit = Edit::of(instance, seed)?;
        match *self {
            Self::Add { changed, p } | Self::Replace { changed, p } => {
                let degrees =
                    Binomial::new(n_offline.into(), p).map_err(|_| invalid!("p is {p}"))?;
                let keeps = matches!(self, Self::Add { .. });
                for v in edit.list_vertices(rng)?.into_iter().take(changed as usize) {
                    edit.change(v, |old, set| {
                        random_subset(set, n_offline, degrees.sample(rng) as usize, rng);
                        set.extend(old.iter().filter(|_| keeps));
                        Ok(())
                    })?;
                }
            }
            Self::Rewire { changed } => {
                for v in edit.list_vertices(rng)?.into_iter().take(changed as usize) {
                    edit.change(v, |old, set| {
                        random_subset(set, n_offline, old.len(), rng);
                        Ok(())
                    })?;
                }
            }
            Self::Exact { to_new_types, to_other_types } => {
                let vertices = edit.list_vertices(rng)?;
                let movable =
                    edit.move_between_types(vertices, to_other_types, to_new_types, rng)?;
                let plain = instance.is_weighted().then(|| without_weights(instance.types()));
                let plain = plain.transpose()?;
                let known = plain.as_ref().unwrap_or(instance.types());
                for v in movable.into_iter().take(to_new_types as usize) {
                    edit.change(v, |old, set| new_type(set, old.len(), known, n_offline, rng))?;
                }
            }
            Self::Resample { n } => edit.resample(n, rng)?,
        }
        edit.builder.finish(instance.capacity().clone())
    }
}

/// A builder whose first sets are the types of `instance`.
struct Edit<'a> {
    instance: &'a Instance,
    builder: Builder,
    scratch: Vec<u32>,
    /// Of new edges' weights.
    draws: Draws,
}

impl<'a> Edit<'a> {
    fn of(instance: &'a Instance, seed: u64) -> Result<Self> {
        let types = instance.types();
        room_for(types.bytes())?;
        let builder = Builder { sets: Rows::clone(types), ..Builder::new(0, 0, 0)? };
        Ok(Self {
            instance,
            builder,
            scratch: Vec::new(),
            draws: Draws::new(seed, Purpose::Weights),
        })
    }

    /// Adds the instance's online vertices, and returns them in random order.
    fn list_vertices(&mut self, rng: &mut Generator) -> Result<Vec<u32>> {
        let type_of = self.instance.type_of()?;
        room_for(12 * type_of.len() as u64)?;
        self.builder.set_of = type_of.into_owned();
        let mut vertices: Vec<u32> = (0..self.builder.set_of.len() as u32).collect();
        shuffle(&mut vertices, rng)?;
        Ok(vertices)
    }

    fn change(
        &mut self,
        v: u32,
        draw: impl FnOnce(&[u32], &mut Vec<u32>) -> Result<()>,
    ) -> Result<()> {
        let types = self.instance.types();
        let old = types.row(self.builder.set_of[v as usize]);
        draw(old.neighbors, &mut self.scratch)?;
        // An edge that stays keeps its weight. A new one has that of a random stored edge.
        let weigh = |pool: &[f64], u: u32| match old.weight(u) {
            0.0 if pool.is_empty() => 1.0,
            0.0 => {
                pool[self.draws.below(pool.len() as u64, u64::from(v) << 32 | u64::from(u))
                    as usize]
            }
            kept => kept,
        };
        let weigh_all = |pool| self.scratch.iter().map(|&u| weigh(pool, u)).collect();
        let weights: Vec<f64> = types.weights().map(weigh_all).unwrap_or_default();
        let new = Row { neighbors: &self.scratch, weights: &weights };
        self.builder.set_of[v as usize] = self.builder.define(new)?;
        Ok(())
    }

    /// Moves `moved` vertices from some types to others, and returns at least `more` further
    /// vertices of types that did not gain. No type both gains and loses, so L1 is exact.
    fn move_between_types(
        &mut self,
        vertices: Vec<u32>,
        moved: u32,
        more: u32,
        rng: &mut Generator,
    ) -> Result<Vec<u32>> {
        if moved == 0 {
            return Ok(vertices);
        }
        let (counts, n) = (self.instance.counts()?, self.instance.n_online());
        let mut order: Vec<u32> = (0..counts.len() as u32).collect();
        shuffle(&mut order, rng)?;
        let room = n.saturating_sub(u64::from(moved) + u64::from(more));
        let (mut gains, mut gainers, mut held) = (vec![false; counts.len()], Vec::new(), 0);
        for t in order {
            let count = counts[t as usize];
            if count > 0 && held + count <= room && (held + count <= n / 2 || held == 0) {
                (gains[t as usize], held) = (true, held + count);
                gainers.push(t);
            }
        }
        ensure!(!gainers.is_empty(), "wrong counts cannot make so large an error on these types");
        let set_of = &mut self.builder.set_of;
        let (receivers, mut movable): (Vec<u32>, Vec<u32>) =
            vertices.into_iter().partition(|&v| gains[set_of[v as usize] as usize]);
        // Types gain in proportion to their counts, which is the hardest error to detect.
        for (v, receiver) in movable.drain(..moved as usize).zip(receivers.iter().cycle()) {
            set_of[v as usize] = set_of[*receiver as usize];
        }
        Ok(movable)
    }

    fn resample(&mut self, n: u32, rng: &mut Generator) -> Result<()> {
        room_for(4 * u64::from(n) + 32 * self.instance.types().len() as u64)?;
        if n == 0 {
            return Ok(());
        }
        let types = WeightedAliasIndex::new(self.instance.real_counts()?.into_owned());
        let types = types.map_err(|_| invalid!("there are no online vertices to draw from"))?;
        self.builder.set_of.reserve_exact(n as usize);
        for _ in 0..n {
            self.builder.set_of.push(types.sample(rng) as u32);
            self.builder.pace.step(4)?;
        }
        Ok(())
    }
}

fn without_weights(types: &Types) -> Result<Types> {
    room_for(types.bytes())?;
    Ok(Types::distinct(Lists::clone(types).into())?.0)
}

/// Makes `set` a set outside `types`, with `degree` members if such a set is easy to find.
fn new_type(
    set: &mut Vec<u32>,
    degree: usize,
    types: &Types,
    n_offline: u32,
    rng: &mut Generator,
) -> Result<()> {
    for attempt in 0..10_000 {
        let size = match attempt {
            0..8 => degree,
            8..32 => (degree + attempt / 8).min(n_offline as usize),
            _ => rng.random_range(0..=n_offline.min(64)) as usize,
        };
        random_subset(set, n_offline, size, rng);
        if types.find(&*set)?.is_none() {
            return Ok(());
        }
    }
    Err(invalid!("the instance has nearly every possible type; use kind=\"counts\""))
}
