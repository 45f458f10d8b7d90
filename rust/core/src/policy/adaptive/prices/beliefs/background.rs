//! The load that types never seen before will put on each offline vertex.
//!
//! Past arrivals of rare types are examples of those to come, but a noisy guide to any one vertex.
//! So the number of examples that hit a vertex, and the load per hit, are both blended with those
//! of its class.

use std::ops::Range;

use super::rates::{Load, Rates, visit_types};
use super::sweep::Belief;
use crate::policy::adaptive::demand::profile::CLASSES;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{DISCOUNT, FEW_HITS, PRIOR_DISPERSION, PRIOR_WEIGHT};
use crate::policy::adaptive::tuning::{Mechanism, Without};
use crate::support::error::Result;
use crate::support::limits::grow;
use crate::support::prefetch::{AHEAD, prefetch_each};

#[derive(Clone, Copy, Default)]
struct Class {
    vertices: f64,
    hits: f64,
    squared_hits: f64,
    load: f64,
    /// The number of vertices with each small number of hits.
    with_hits: [u32; FEW_HITS + 1],
}

/// What a vertex of one class can expect, given its hits.
#[derive(Default)]
struct Blend {
    few: [f32; FEW_HITS],
    slope: f32,
    intercept: f32,
    load_per_hit: f32,
}

#[derive(Default)]
pub(super) struct Background {
    /// How many examples have each vertex as a neighbour.
    hits: Vec<u16>,
}

impl Background {
    /// Takes the load of the examples out of `beliefs`, and puts its blend in `blended`.
    pub async fn smooth(
        &mut self,
        beliefs: &mut [Belief],
        load: &Load<'_>,
        vertex_classes: &[u8],
        without: Without,
        blended: &mut Vec<f32>,
        effort: &mut Effort,
    ) -> Result<()> {
        let (len, hits) = (beliefs.len(), &mut self.hits);
        if load.examples.is_empty() || !without.keeps(Mechanism::Background) {
            return effort.zero(blended, len).await;
        }
        effort.zero(hits, len).await?;
        visit_types(&load.examples, |rates, types| count_hits(rates, types, hits), effort).await?;

        let vertices = Vertices { hits, classes: vertex_classes };
        let mut classes = Box::new([Class::default(); CLASSES]);
        effort.over(len, |block| vertices.add_to(&mut classes, beliefs, block)).await?;
        let blends = blends(&mut classes, without);
        blended.clear();
        grow(blended, len)?;
        effort.over(len, |block| vertices.blend(&blends, beliefs, block, blended)).await
    }
}

fn count_hits(rates: &Rates, types: &[(u32, f32)], hits: &mut [u16]) -> usize {
    let mut n_edges = 0;
    for (i, set) in types.iter().map(|&(t, _)| rates.types.get(t)).enumerate() {
        if let Some(&(later, _)) = types.get(i + AHEAD) {
            prefetch_each(hits, rates.types.get(later));
        }
        set.iter().for_each(|&u| hits[u as usize] = hits[u as usize].saturating_add(1));
        n_edges += set.len();
    }
    n_edges
}

#[derive(Clone, Copy)]
struct Vertices<'a> {
    hits: &'a [u16],
    /// Those that it lacks are of class 0.
    classes: &'a [u8],
}

impl Vertices<'_> {
    /// The hits and the class of each.
    #[inline(always)]
    fn of(self, block: Range<usize>) -> impl Iterator<Item = (u16, usize)> {
        let class = move |u: usize| self.classes.get(u).map_or(0, |&class| usize::from(class));
        self.hits[block.clone()].iter().copied().zip(block.map(class))
    }

    #[inline(never)]
    fn add_to(self, classes: &mut [Class; CLASSES], beliefs: &[Belief], block: Range<usize>) {
        for (belief, (hits, class)) in beliefs[block.clone()].iter().zip(self.of(block)) {
            let class = &mut classes[class];
            class.load += f64::from(belief.load);
            match class.with_hits.get_mut(usize::from(hits)) {
                Some(vertices) => *vertices += 1,
                None => class.add(f64::from(hits), 1.0),
            }
        }
    }

    #[inline(never)]
    fn blend(
        self,
        blends: &[Blend; CLASSES],
        beliefs: &mut [Belief],
        block: Range<usize>,
        blended: &mut Vec<f32>,
    ) {
        let vertices = beliefs[block.clone()].iter_mut().zip(self.of(block));
        blended.extend(vertices.map(|(belief, (hits, class))| {
            let (blend, own, prior) = (&blends[class], f32::from(hits), PRIOR_WEIGHT as f32);
            let few = blend.few.get(usize::from(hits)).copied();
            let expected = few.unwrap_or(blend.slope * own + blend.intercept);
            let load = std::mem::take(&mut belief.load);
            DISCOUNT * expected * (load + prior * blend.load_per_hit) / (own + prior)
        }));
    }
}

impl Class {
    fn add(&mut self, hits: f64, vertices: f64) {
        self.vertices += vertices;
        self.hits += vertices * hits;
        self.squared_hits += vertices * hits * hits;
    }
}

fn blends(classes: &mut [Class; CLASSES], without: Without) -> Box<[Blend; CLASSES]> {
    for class in classes.iter_mut() {
        for (vertices, hits) in class.with_hits.into_iter().zip(0..) {
            class.add(f64::from(hits), f64::from(vertices));
        }
    }
    let total = |of: fn(&Class) -> f64| classes.iter().map(of).sum::<f64>();
    let robbins = without.factor(Mechanism::Robbins);
    let load_per_hit = total(|class| class.load) / total(|class| class.hits).max(1.0);

    Box::new(classes.each_ref().map(|class| {
        if class.vertices == 0.0 {
            return Blend::default();
        }
        let class_mean = class.hits / class.vertices.max(1.0);
        // The relative variance of the vertices' true rates of hits, drawn towards a usual one.
        let squares = class.hits * class_mean;
        let excess = class.squared_hits - squares - class.hits;
        let dispersion = (excess + 2.0 * PRIOR_DISPERSION) / (squares + 2.0);
        // The weight that a vertex's own hits deserve against their expectation (Bühlmann).
        let signal = (dispersion * class_mean).max(0.0);
        let (slope, intercept) = (signal / (1.0 + signal), class_mean / (1.0 + signal));
        // Robbins' formula. It holds for any spread of degrees, even where a hit means fewer to come.
        let few = std::array::from_fn(|hits| {
            let [these, next] = [hits, hits + 1].map(|hits| robbins * class.with_hits[hits] as f64);
            shrunk((hits + 1) as f64 * next, these, slope * hits as f64 + intercept)
        });
        let load_per_hit = shrunk(class.load, class.hits, load_per_hit);
        Blend { few, slope: slope as f32, intercept: intercept as f32, load_per_hit }
    }))
}

/// `sum / count`, drawn towards `prior`.
fn shrunk(sum: f64, count: f64, prior: f64) -> f32 {
    ((sum + PRIOR_WEIGHT * prior) / (count + PRIOR_WEIGHT)) as f32
}
