//! The load that types never seen before will put on each offline vertex.
//!
//! Past arrivals of rare types are examples of those to come, but a noisy guide to any one vertex.
//! So the number of examples that hit a vertex, and the load per hit, are both blended with those
//! of its class.

use crate::policy::adaptive::demand::Rates;
use crate::policy::adaptive::demand::pool::Pool;
use crate::policy::adaptive::demand::profile::CLASSES;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::prefetch::{AHEAD, prefetch_each};

/// Up to here, the vertices with equal hits are many enough to learn from.
const FEW_HITS: usize = 6;
/// Until the data says otherwise, hit rates within a class differ by about half of their mean.
const PRIOR_DISPERSION: f64 = 0.25;
/// How much a broader estimate weighs against a narrower one, in observations.
const PRIOR_WEIGHT: f64 = 4.0;
/// A load that may fall anywhere threatens a vertex less than its mean suggests.
const DISCOUNT: f32 = 0.7;

#[derive(Clone, Copy, Default)]
struct Class {
    vertices: f64,
    hits: f64,
    squared_hits: f64,
    load: f64,
    /// The number of vertices with each small number of hits.
    with_hits: [f64; FEW_HITS + 1],
}

/// What a vertex of one class can expect, given its hits.
struct Blend {
    few: [f32; FEW_HITS],
    slope: f32,
    intercept: f32,
    load_per_hit: f32,
}

/// Replaces the `load` of the `examples` on each vertex by the blend. `class_of` may be empty.
pub(super) fn smooth(load: &mut [f32], examples: &[Rates], class_of: &[u8]) -> Result<()> {
    let (mut hits, mut pace) = (vec![0u16; load.len()], Pace::default());
    for example in examples {
        for (i, set) in example.rates.iter().map(|&(t, _)| example.types.get(t)).enumerate() {
            if let Some(&(later, _)) = example.rates.get(i + AHEAD) {
                prefetch_each(&hits, example.types.get(later));
            }
            set.iter().for_each(|&u| hits[u as usize] = hits[u as usize].saturating_add(1));
            pace.step(set.len())?;
        }
    }
    let class_of = |u: usize| class_of.get(u).map_or(0, |&class| usize::from(class));
    let mut classes = [Class::default(); CLASSES];
    for (u, (&hits, &load)) in hits.iter().zip(&*load).enumerate() {
        let class = &mut classes[class_of(u)];
        class.load += f64::from(load);
        match class.with_hits.get_mut(usize::from(hits)) {
            Some(vertices) => *vertices += 1.0,
            None => class.add(f64::from(hits), 1.0),
        }
    }
    for class in &mut classes {
        class
            .with_hits
            .into_iter()
            .zip(0..)
            .for_each(|(vertices, hits)| class.add(f64::from(hits), vertices));
    }

    let (blends, prior) = (blends(&classes), PRIOR_WEIGHT as f32);
    for (u, (load, &hits)) in load.iter_mut().zip(&hits).enumerate() {
        let (blend, own) = (&blends[class_of(u)], f32::from(hits));
        let expected = blend
            .few
            .get(usize::from(hits))
            .copied()
            .unwrap_or(blend.slope * own + blend.intercept);
        *load = DISCOUNT * expected * (*load + prior * blend.load_per_hit) / (own + prior);
    }
    Ok(())
}

impl Class {
    fn add(&mut self, hits: f64, vertices: f64) {
        self.vertices += vertices;
        self.hits += vertices * hits;
        self.squared_hits += vertices * hits * hits;
    }
}

fn blends(classes: &[Class; CLASSES]) -> [Blend; CLASSES] {
    let total = |of: fn(&Class) -> f64| classes.iter().map(of).sum::<f64>();
    let mean_hits = total(|class| class.hits) / total(|class| class.vertices).max(1.0);
    let load_per_hit = total(|class| class.load) / total(|class| class.hits).max(1.0);
    let mut between = Pool::default();
    classes.iter().for_each(|class| between.add(class.hits, mean_hits * class.vertices));

    classes.map(|class| {
        let class_mean = class.hits / class.vertices.max(1.0);
        let weight = credibility(between.clear_dispersion(), mean_hits * class.vertices);
        let within = Pool::of_equals(class.vertices, class.hits, class.squared_hits);
        let slope = credibility(within.dispersion(PRIOR_DISPERSION), class_mean);
        let intercept = (1.0 - slope) * (weight * class_mean + (1.0 - weight) * mean_hits);
        // Robbins' formula. It holds for any spread of degrees, even where a hit means fewer to come.
        let few = std::array::from_fn(|hits| {
            let next = (hits + 1) as f64 * class.with_hits[hits + 1];
            shrunk(next, class.with_hits[hits], slope * hits as f64 + intercept)
        });
        let load_per_hit = shrunk(class.load, class.hits, load_per_hit);
        Blend { few, slope: slope as f32, intercept: intercept as f32, load_per_hit }
    })
}

/// `sum / count`, drawn towards `prior`.
fn shrunk(sum: f64, count: f64, prior: f64) -> f32 {
    ((sum + PRIOR_WEIGHT * prior) / (count + PRIOR_WEIGHT)) as f32
}

/// The weight that a count deserves against its expectation (Bühlmann).
fn credibility(dispersion: f64, expected: f64) -> f64 {
    let signal = (dispersion * expected).max(0.0);
    signal / (1.0 + signal)
}
