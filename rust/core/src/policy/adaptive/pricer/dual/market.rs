//! One sweep of the smoothed dual: every example bids, and then every vertex settles its price.
//!
//! An example spreads over its edges, and over refusal, in proportion to exp((weight − price)/T).
//! A bid's *excess* is what the example would lose without that edge. The mean excess at a vertex
//! is the spread of what it is offered, and both its temperature and its price follow that.

use crate::graph::Row;
use crate::policy::adaptive::tuning::k;

/// One cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Vertex {
    /// Infinite for a vertex with no supply.
    pub price: f64,
    /// The last step of the price.
    velocity: f64,
    pub temperature: f64,
    /// Sums over this sweep's bids, by their expected number: of 1, and of what the names say.
    pub demand: f64,
    pub surplus: f64,
    pub earnings: f64,
    temperatures: f64,
    shares: f64,
}

/// Adds the bids of `rate` arrivals like `row`, whose weights are to be multiplied by `scale`.
#[inline]
pub(super) fn bid(vertices: &mut [Vertex], row: Row, scale: f64, rate: f64, odds: &mut Vec<f64>) {
    let edges = || row.neighbors.iter().zip(row.weights).map(|(&u, &weight)| (u as usize, scale * weight));
    // Refusal gains 0.
    let (mut top, mut first, mut second) = (0, f64::NEG_INFINITY, 0.0f64);
    odds.clear();
    for (i, (u, weight)) in edges().enumerate() {
        let gain = weight - vertices[u].price;
        odds.push(gain);
        second = second.max(gain.min(first));
        top = if gain > first { i } else { top };
        first = first.max(gain);
    }
    let Some((u, weight)) = edges().nth(top).filter(|_| first.is_finite()) else { return };
    let temperature = vertices[u].temperature_at(weight);
    let coldness = 1.0 / temperature;
    if first * coldness < -16.0 {
        return;
    }

    // The odds of all choices but the top one are taken against the best of them.
    let exp = |x: f64| if x < -16.0 { 0.0 } else { f64::from(libm::expf(x as f32)) };
    odds[top] = f64::NEG_INFINITY;
    odds.iter_mut().for_each(|gain| *gain = exp((*gain - second) * coldness));
    let refusal = exp(-second * coldness);
    let rest = refusal + odds.iter().sum::<f64>();
    let lead = (first - second) * coldness - f64::from(libm::logf(rest as f32));
    let minor = exp(-lead.abs());
    let top_share = if lead > 0.0 { 1.0 } else { minor } / (1.0 + minor);
    let top_surplus = lead.max(0.0) + f64::from(libm::log1pf(minor as f32));

    let per_odds = (1.0 - top_share) / rest;
    for (i, ((u, weight), odds)) in edges().zip(odds.iter()).enumerate() {
        let share = if i == top { top_share } else { odds * per_odds };
        // −ln(1 − share), for a share of at most a half.
        let surplus = if i == top { top_surplus } else { share * (1.0 + 0.7 * share) };
        let (vertex, demand) = (&mut vertices[u], rate * share);
        vertex.demand += demand;
        vertex.surplus += rate * surplus * temperature;
        vertex.earnings += demand * weight;
        vertex.shares += demand * share;
        vertex.temperatures += demand * temperature;
    }
}

/// What a vertex's price is settled against.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub supply: f64,
    /// The relative variance of the demand, beyond a Poisson's.
    pub spread: f64,
    /// The chance that a unit which is sold comes back in time.
    pub comeback: f64,
}

impl Vertex {
    #[inline(always)]
    fn temperature_at(&self, weight: f64) -> f64 {
        if self.temperature > 0.0 { self.temperature.max(k(1, 0.01) * weight) } else { k(2, 0.1) * weight }
    }

    pub fn halted(self) -> Self {
        Self { velocity: self.velocity * k(44, 0.0), ..self }
    }

    pub fn new(price: f64, temperature: f64) -> Self {
        Self { price, temperature, ..Self::default() }
    }

    /// A step towards the price at which the demand is what its supply should be offered, with the
    /// bids cleared.
    ///
    /// With s units and r the price over the mean excess, that is s·z/(1 + q·z), where z is r over
    /// the relative variance of the demand. For s = 1 it solves the dynamic programme of a single
    /// unit whose offers are uniform (q = ½), and nearly that of exponential ones (q = 1). A price
    /// is so the mean over the futures in which the unit is needed, and those in which it is not.
    #[inline]
    pub fn settled(&self, Terms { supply, spread, comeback }: Terms) -> Self {
        if self.demand < 1e-6 {
            return Self::new(0.8 * self.price, self.temperature);
        }
        let (excess, temperature) = (self.surplus / self.demand, self.temperatures / self.demand);
        let wholeness = (self.shares / self.demand).min(1.0);
        let units = 1.0 / (1.0 / supply + spread);
        // Bids that are whole, and not shared with other vertices, have a thinner tail.
        let thinness = (k(3, 0.5) + k(4, 0.4) * comeback) * wholeness;
        let q = supply / (supply + thinness / (1.0 - thinness) + k(45, 0.75) * (supply - 1.0).max(0.0) * spread.sqrt());
        // The demand is taken to fall as 1/(1 + step/T), which leaves a quadratic.
        let reach = (k(42, 0.7) * temperature / (1.0 - wholeness).max(1e-9)).min(k(43, 0.5) * excess).max(temperature);
        let (price, z) = (self.price / reach, units * reach / excess);
        let (a, load) = (z, self.demand / supply);
        let b = z * (1.0 - price - load * q);
        let root = (b * b + 4.0 * a * load).sqrt();
        let balanced = if b > 0.0 { 2.0 * load / (b + root) } else { (root - b) / (2.0 * a) };
        let step = reach * (balanced - price).min(k(5, 2.0));
        let velocity = step + if step * self.velocity > 0.0 { k(6, 0.6) * self.velocity } else { 0.0 };
        let wanted = (k(7, 0.35) * excess).max(k(55, 0.1) * (self.earnings / self.demand - self.price)) / (1.0 + k(8, 1.0) * (units.sqrt() - 1.0).max(0.0));
        let temperature = temperature + k(9, 0.3) * (wanted - temperature);
        let temperature = temperature.max((k(56, 2.0) * step.abs()).min(k(57, 0.1) * self.earnings / self.demand));
        Self { velocity, ..Self::new((self.price + velocity).max(0.0), temperature) }
    }
}

#[derive(Default)]
pub(super) struct Pool {
    sums: Vertex,
    supply: f64,
}

impl Pool {
    pub fn add(&mut self, vertex: &Vertex, supply: f64) {
        if supply > 0.0 {
            self.supply += supply;
            self.sums.price += vertex.demand * vertex.price;
            self.sums.add(vertex, 1.0);
        }
    }
}

impl Vertex {
    fn add(&mut self, other: &Self, factor: f64) {
        self.demand += factor * other.demand;
        self.surplus += factor * other.surplus;
        self.earnings += factor * other.earnings;
        self.temperatures += factor * other.temperatures;
        self.shares += factor * other.shares;
    }

    pub fn blend(&mut self, Pool { sums, supply: all }: &Pool, weight: f64, supply: f64) {
        if supply > 0.0 && sums.demand > 0.0 {
            let bargain = (sums.price - self.price * sums.demand) / (k(51, 1.0) * sums.surplus + k(53, 0.0) * sums.price);
            self.add(&{ *self }, -weight);
            self.add(sums, weight * k(54, 1.0) * supply / all * libm::exp(bargain).min(k(52, 3.0)));
        }
    }
}
