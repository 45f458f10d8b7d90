//! Families of instances. `tamrs.generators` documents each, and checks the parameters' ranges.

use rand::RngExt;
use rand_distr::{Binomial, Distribution, Zipf};
use serde::Deserialize;

use super::{Builder, random_subset};
use crate::graph::{Lists, Supply};
use crate::instance::Instance;
use crate::support::error::{Result, ensure, invalid};
use crate::support::limits::{MAX_EDGES, at_most, room_for};
use crate::support::random::{Draws, Generator, Purpose, shuffle};

/// The share of vertices with two or three neighbours in the instance of Manshadi et al.
const SPARSE_SHARE: f64 = 0.81034;

#[derive(Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
pub enum Family {
    Manshadi {
        n: u32,
        transposed: bool,
        pooled: bool,
    },
    UpperTriangular {
        n: u32,
        blocks: u32,
    },
    ErdosRenyi {
        n: u32,
        n_offline: u32,
        p: f64,
    },
    Uniform {
        n: u32,
        n_offline: u32,
        degree: u32,
    },
    Regular {
        n: u32,
        degree: u32,
    },
    Zipf {
        n: u32,
        n_offline: u32,
        degree: u32,
        exponent: f64,
    },
    FewTypes {
        n: u32,
        types: u32,
        n_offline: u32,
        degree: u32,
    },
    WithOptimum {
        n: u32,
        optimum: u32,
        degree: u32,
    },
    /// One half of a deceptive pair: the forecast if `decoys`, else the real instance.
    Deceptive {
        n: u32,
        hidden: bool,
        decoys: bool,
    },
}

impl Family {
    pub fn generate(&self, seed: u64) -> Result<Instance> {
        let rng = &mut Draws::new(seed, Purpose::Graph).generator(0);
        match *self {
            Self::Manshadi { n, transposed, pooled } => manshadi(n, transposed, pooled, rng),
            Self::UpperTriangular { n, blocks } => upper_triangular(n, blocks),
            Self::ErdosRenyi { n, n_offline, p } => {
                let degrees =
                    Binomial::new(n_offline.into(), p).map_err(|_| invalid!("p is {p}"))?;
                row_by_row(n, n_offline, p * f64::from(n_offline), |set| {
                    random_subset(set, n_offline, degrees.sample(rng) as usize, rng);
                })
            }
            Self::Uniform { n, n_offline, degree } => {
                check_degree(degree, n_offline)?;
                row_by_row(n, n_offline, degree.into(), |set| {
                    random_subset(set, n_offline, degree as usize, rng);
                })
            }
            Self::Regular { n, degree } => regular(n, degree, rng),
            Self::Zipf { n, n_offline, degree, exponent } => {
                let ranks = Zipf::new(f64::from(n_offline), exponent);
                let ranks = ranks.map_err(|error| invalid!("no such Zipf law: {error}"))?;
                let names = permutation(n_offline, rng)?;
                row_by_row(n, n_offline, degree.into(), |set| {
                    set.clear();
                    set.extend((0..degree).map(|_| ranks.sample(rng) as u32 - 1));
                    set.iter_mut().for_each(|u| *u = names[(*u).min(n_offline - 1) as usize]);
                })
            }
            Self::FewTypes { n, types, n_offline, degree } => {
                few_types(n, types, n_offline, degree, rng)
            }
            Self::WithOptimum { n, optimum, degree } => with_optimum(n, optimum, degree, rng),
            Self::Deceptive { n, hidden, decoys } => deceptive(n, hidden, decoys, rng),
        }
    }
}

fn check_degree(degree: u32, n_offline: u32) -> Result<()> {
    ensure!(degree <= n_offline, "degree {degree} needs more than {n_offline} offline vertices");
    Ok(())
}

fn permutation(n: u32, rng: &mut Generator) -> Result<Vec<u32>> {
    room_for(4 * u64::from(n))?;
    let mut items: Vec<u32> = (0..n).collect();
    shuffle(&mut items, rng)?;
    Ok(items)
}

/// `total` in `parts` nearly equal shares.
fn split(total: u32, parts: u32) -> Result<Vec<u64>> {
    room_for(8 * u64::from(parts))?;
    Ok((0..parts).map(|i| u64::from(total / parts + u32::from(i < total % parts))).collect())
}

fn row_by_row(
    n: u32,
    n_offline: u32,
    mean_degree: f64,
    mut fill: impl FnMut(&mut Vec<u32>),
) -> Result<Instance> {
    let mut builder = Builder::new(n.into(), n.into(), (f64::from(n) * mean_degree) as u64)?;
    let mut set = Vec::new();
    for _ in 0..n {
        fill(&mut set);
        builder.add(&set, 1)?;
    }
    builder.finish(Supply::ones(n_offline.into())?)
}

fn manshadi(n: u32, transposed: bool, pooled: bool, rng: &mut Generator) -> Result<Instance> {
    let m = (SPARSE_SHARE * f64::from(n) / 2.0) as u32;
    let (n_sparse, n_full) = (2 * m, n - 2 * m);
    let hubs = if pooled { 1 } else { n_full };
    let n_edges = 5 * u64::from(m) + u64::from(n) * u64::from(if transposed { hubs } else { 1 });
    at_most(n_edges, MAX_EDGES, "edges (pass pooled=True)")?;
    let mut builder = Builder::new(n.into(), n.into(), n_edges)?;
    let (mut sparse, mut set) = (Lists::default(), Vec::new());
    for i in 0..n_sparse {
        random_subset(&mut set, n, if i < m { 2 } else { 3 }, rng);
        sparse.push(&set)?;
        builder.pace.step(8)?;
    }
    if !transposed {
        sparse.iter().try_for_each(|set| builder.add(set, 1))?;
        room_for(4 * u64::from(n))?;
        builder.add(&(0..n).collect::<Vec<_>>(), n_full.into())?;
        return builder.finish(Supply::ones(n.into())?);
    }
    for own in sparse.transposed(n as usize)?.iter() {
        set.clear();
        set.extend(own.iter().copied().chain(n_sparse..n_sparse + hubs));
        builder.add(&set, 1)?;
    }
    builder.finish(Supply::new([split(n_sparse, n_sparse)?, split(n_full, hubs)?].concat())?)
}

fn upper_triangular(n: u32, blocks: u32) -> Result<Instance> {
    let n_edges = u64::from(blocks) * (u64::from(blocks) + 1) / 2;
    at_most(n_edges, MAX_EDGES, "edges (pass a smaller blocks=)")?;
    let mut builder = Builder::new(n.into(), blocks.into(), n_edges)?;
    let (sizes, all) = (split(n, blocks)?, (0..blocks).collect::<Vec<_>>());
    for (i, &size) in sizes.iter().enumerate() {
        builder.add(&all[i..], size)?;
    }
    builder.finish(Supply::new(sizes)?)
}

/// A union of perfect matchings. Each starts as a random permutation, and swaps remove the edges
/// that an earlier one has. A dense graph is the complement of a sparse one.
fn regular(n: u32, degree: u32, rng: &mut Generator) -> Result<Instance> {
    check_degree(degree, n)?;
    let mut builder = Builder::new(n.into(), n.into(), u64::from(n) * u64::from(degree))?;
    let (len, width) = (n as usize, degree.min(n - degree) as usize);
    room_for(4 * (len * width) as u64)?;
    let mut rows = vec![0; len * width];
    for round in 0..width {
        let mut partner = permutation(n, rng)?;
        let clashes = |v: usize, u: u32| rows[v * width..][..round].contains(&u);
        for v in 0..len {
            // Fewer than half of the others are ruled out by each test, so one always passes.
            while clashes(v, partner[v]) {
                let w = rng.random_range(0..n) as usize;
                if !clashes(v, partner[w]) && !clashes(w, partner[v]) {
                    partner.swap(v, w);
                }
            }
            builder.pace.step(round)?;
        }
        partner.iter().enumerate().for_each(|(v, &u)| rows[v * width + round] = u);
    }
    for v in 0..len {
        let row = &mut rows[v * width..][..width];
        if width == degree as usize {
            builder.add(row, 1)?;
        } else {
            row.sort_unstable();
            builder
                .add(&(0..n).filter(|u| row.binary_search(u).is_err()).collect::<Vec<_>>(), 1)?;
        }
    }
    builder.finish(Supply::ones(n.into())?)
}

fn few_types(
    n: u32,
    types: u32,
    n_offline: u32,
    degree: u32,
    rng: &mut Generator,
) -> Result<Instance> {
    check_degree(degree, n_offline)?;
    let possible = (0..degree.min(n_offline - degree))
        .take(64)
        .fold(1.0, |ways, i| ways * f64::from(n_offline - i) / f64::from(i + 1));
    ensure!(
        f64::from(types) <= possible.round(),
        "there are only {possible:.0} types of degree {degree} on {n_offline} offline vertices"
    );
    let mut builder = Builder::new(n.into(), types.into(), u64::from(types) * u64::from(degree))?;
    let (mut distinct, mut set) = (crate::graph::Types::default(), Vec::new());
    while distinct.len() < types as usize {
        random_subset(&mut set, n_offline, degree as usize, rng);
        distinct.intern(&set)?;
        builder.pace.step(set.len() + 16)?;
    }
    distinct.iter().zip(split(n, types)?).try_for_each(|(set, count)| builder.add(set, count))?;
    builder.finish(Supply::new(split(n, n_offline)?)?)
}

/// A planted perfect matching on `optimum - 1` vertices, with random further edges. All other
/// online vertices compete for one last offline vertex.
fn with_optimum(n: u32, optimum: u32, degree: u32, rng: &mut Generator) -> Result<Instance> {
    ensure!(optimum <= n && degree > 0, "no graph on {n} vertices has the optimum {optimum}");
    let core = if optimum == n { n } else { optimum.saturating_sub(1) };
    let degree = degree.min(core);
    let mut builder = Builder::new(n.into(), n.into(), u64::from(core) * u64::from(degree) + 1)?;
    let mut set = Vec::new();
    for planted in permutation(core, rng)? {
        random_subset(&mut set, core - 1, degree as usize - 1, rng);
        set.iter_mut().for_each(|u| *u += u32::from(*u >= planted));
        set.push(planted);
        builder.add(&set, 1)?;
    }
    builder.add(&[core][..usize::from(core < optimum)], (n - core).into())?;
    builder.finish(Supply::ones(n.into())?)
}

/// Gadgets in which a flexible vertex may take `left` or `right`. In truth another vertex needs
/// `left`; the forecast says that it needs `right`, so the plan gives `left` away.
fn deceptive(n: u32, hidden: bool, decoys: bool, rng: &mut Generator) -> Result<Instance> {
    let mut builder = Builder::new(n.into(), n.into(), 3 * u64::from(n))?;
    let names = permutation(n, rng)?;
    let gadgets = names.chunks_exact(if hidden { 4 } else { 2 });
    gadgets.remainder().iter().try_for_each(|&u| builder.add(&[u], 1))?;
    for both in gadgets {
        let (left, right) = both.split_at(both.len() / 2);
        let counts = match (hidden, decoys) {
            (false, false) => [1, 1, 0],
            (false, true) => [1, 0, 1],
            // Every type that comes is in the forecast; only the counts are false.
            (true, false) => [2, 2, 0],
            (true, true) => [1, 1, 2],
        };
        for (set, count) in [both, left, right].into_iter().zip(counts) {
            builder.add(set, count)?;
        }
    }
    builder.finish(Supply::ones(n.into())?)
}
