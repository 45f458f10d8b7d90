//! A price for each offline vertex, at which the demand to come just uses up its supply.
//!
//! An example of demand spreads over its edges, and over refusal, in proportion to
//! exp((weight − price)/T). The temperature T stands for all that is uncertain. A sweep lets every
//! example [`Prices::bid`], and then lets every vertex [`Prices::settle`] on a step of Sinkhorn's
//! iteration.

use super::background::Level;
use crate::graph::{Row, Supply};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::support::prefetch::prefetch;

/// The temperature where one unit is left, as a share of the weight at stake.
const WARMTH: f64 = 0.09;
/// More units average more of the chance away, so 1/T rises by this share with each factor of e.
const COOLING: f64 = 0.5;
/// The share of a step that the next one repeats, if it goes the same way.
const MOMENTUM: f64 = 0.8;
/// In temperatures.
const LONGEST_STEP: f64 = 4.0;
/// A unit that is kept back may go unsold, so it is worth at most this share of a mean sale.
const PATIENCE: f64 = 0.9;
/// The background's offers spread over this share of its price.
const BACKGROUND_SPREAD: f64 = 0.4;
/// It gives a cheap vertex at most this many times its due.
const BACKGROUND_RUSH: f64 = 3.0;

/// One cache line. All amounts are in the forecast's own units of weight.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Vertex {
    /// That of its last unit. With s units, it asks T·ln(s) less.
    price: f64,
    /// The last step of the price.
    velocity: f64,
    temperature: f64,
    /// What a unit earns on average. No unit is worth more.
    ceiling: f64,
    /// The logarithm of its supply at the start of this sweep.
    depth: f64,
    /// Sums over this sweep's bids: of their shares, and of those over T and times the weight.
    demand: f64,
    sharpness: f64,
    earnings: f64,
}

const FIELDS: usize = 8;

impl Vertex {
    /// Takes one step towards the price at which each of `supply` units is used once.
    #[inline]
    fn settled(self, supply: f64, market: Market) -> Self {
        let mut new = Self { demand: 0.0, sharpness: 0.0, earnings: 0.0, velocity: 0.0, ..self };
        if supply <= 0.0 {
            return new;
        }
        let Market { arrivals, background_share, background: level } = market;
        let own = if self.demand > 0.0 { self.demand / self.sharpness } else { self.temperature };
        let temperature = own.max(WARMTH * level.price * background_share);
        (new.temperature, new.depth) = (temperature, libm::log(supply));
        if temperature <= 0.0 {
            return new;
        }
        // A new temperature must leave alone what the examples were asked.
        let price = self.price + (temperature - self.temperature) * self.depth;

        // The uses of one unit: by the examples, by the background, and by nobody.
        let examples = self.demand * arrivals * libm::exp(-self.depth);
        let bargain = level.price - (price - temperature * new.depth);
        let rush = libm::exp(bargain / (BACKGROUND_SPREAD * level.price + temperature));
        let background = background_share * level.usage * rush.min(BACKGROUND_RUSH);
        let idle = libm::exp(-price.max(0.0) / temperature);

        let excess = libm::log(examples + background + idle);
        let step = temperature * excess.clamp(-LONGEST_STEP, LONGEST_STEP);
        new.velocity =
            step + if step * self.velocity > 0.0 { MOMENTUM * self.velocity } else { 0.0 };
        new.price = (price + new.velocity).max(0.0);
        let sale = if self.demand > 0.0 { self.earnings / self.demand } else { 0.0 };
        let sales = examples * sale + background * level.offer;
        new.ceiling = PATIENCE * sales / (examples + background).max(1e-3);
        new
    }
}

/// What a vertex is settled against.
#[derive(Clone, Copy)]
pub(super) struct Market {
    pub arrivals: f64,
    /// The share of them that no example speaks for.
    pub background_share: f64,
    pub background: Level,
}

#[derive(Clone, Default)]
pub(super) struct Prices {
    vertices: Vec<Vertex>,
    /// Room for the terms of one bid.
    terms: Vec<(u32, f64, f64)>,
}

impl Prices {
    pub fn new(n_offline: usize) -> Result<Self> {
        room_for((size_of::<Vertex>() * n_offline) as u64)?;
        Ok(Self { vertices: vec![Vertex::default(); n_offline], terms: Vec::new() })
    }

    pub fn extend_to(&mut self, n_offline: usize) {
        self.vertices.resize(n_offline, Vertex::default());
    }

    /// Drops all that the examples have said.
    pub fn level_at(&mut self, price: f64) {
        self.vertices.fill(Vertex { price, ceiling: price, ..Vertex::default() });
    }

    /// What the next of `supply` units of `u` is worth. Below 0, it only breaks ties.
    #[inline]
    pub fn of(&self, u: u32, supply: f64) -> f64 {
        let Vertex { price, temperature, ceiling, .. } = self.vertices[u as usize];
        let asked = if supply > 1.0 { price - temperature * libm::log(supply) } else { price };
        // A trace of the excess is kept, so that the less wanted of two vertices is the cheaper.
        asked.min(
            ceiling + temperature.min(ceiling) * 0.01 * squashed((asked - ceiling) / temperature),
        )
    }

    #[inline(always)]
    pub fn prefetch(&self, neighbors: &[u32]) {
        neighbors.iter().take(8).for_each(|&u| prefetch(&self.vertices, u as usize));
    }

    /// Adds the demand of an example that stands for a `share` of the arrivals. `factor` turns its
    /// weights into our units. Only the vertices that are `open` count.
    #[inline]
    pub fn bid(&mut self, row: Row, factor: f64, share: f64, open: &Supply) {
        let Self { vertices, terms } = self;
        terms.clear();
        let (mut best_gain, mut heaviest, mut depth) = (0.0f64, 0.0, 0.0);
        for (&u, &weight) in row.neighbors.iter().zip(row.weights).filter(|&(&u, _)| open.has(u)) {
            let (vertex, weight) = (&vertices[u as usize], weight * factor);
            let gain = weight - vertex.price + vertex.temperature * vertex.depth;
            terms.push((u, weight, gain));
            best_gain = best_gain.max(gain);
            if weight > heaviest {
                (heaviest, depth) = (weight, vertex.depth);
            }
        }
        if terms.is_empty() {
            return;
        }
        let coldness = (1.0 + COOLING * depth.max(0.0)) / (WARMTH * heaviest);
        let odds = |gain: f64| {
            let exponent = (gain - best_gain) * coldness;
            if exponent < -16.0 { 0.0 } else { f64::from(libm::expf(exponent as f32)) }
        };
        let mut total = odds(0.0);
        for (_, _, term) in terms.iter_mut() {
            *term = odds(*term);
            total += *term;
        }
        let share = share / total;
        for &(u, weight, odds) in terms.iter() {
            let (vertex, demand) = (&mut vertices[u as usize], share * odds);
            vertex.demand += demand;
            vertex.sharpness += demand * coldness;
            vertex.earnings += demand * weight;
        }
    }

    /// Moves the price of `u` towards a balance, and clears its bids.
    #[inline]
    pub fn settle(&mut self, u: u32, supply: f64, market: Market) {
        self.vertices[u as usize] = self.vertices[u as usize].settled(supply, market);
    }

    pub fn save(&self, record: &mut Record) {
        let fields = |v: &Vertex| -> [f64; FIELDS] {
            [
                v.price,
                v.velocity,
                v.temperature,
                v.ceiling,
                v.depth,
                v.demand,
                v.sharpness,
                v.earnings,
            ]
        };
        record.put("prices", self.vertices.iter().flat_map(fields).collect::<Vec<_>>());
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        let stored = record.signed_reals("prices", FIELDS * self.vertices.len())?;
        for (vertex, fields) in self.vertices.iter_mut().zip(stored.as_chunks::<FIELDS>().0) {
            let [price, velocity, temperature, ceiling, depth, demand, sharpness, earnings] =
                *fields;
            *vertex = Vertex {
                price,
                velocity,
                temperature,
                ceiling,
                depth,
                demand,
                sharpness,
                earnings,
            };
        }
        Ok(())
    }
}

/// Rises from 0 to 1.
fn squashed(excess: f64) -> f64 {
    if excess > 0.0 { 1.0 - 1.0 / (1.0 + excess) } else { 0.0 }
}
