//! One sweep of the smoothed dual: every example bids, and then every vertex settles its price.
//!
//! An example spreads over its edges, and over refusal, in proportion to exp((weight − price)/T).
//! A bid's *excess* is what the example would lose without that edge. The mean excess at a vertex
//! is the spread of what it is offered, and both its temperature and its price follow that.

use crate::graph::Row;
use crate::policy::adaptive::tuning::{DOUBT, HOPELESS, TEMPERATURES, THINNESS, WARMTH};
use crate::support::quick;

/// One cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Vertex {
    /// Infinite for a vertex with no supply.
    pub price: f64,
    pub temperature: f64,
    /// Sums over this sweep's bids, by their expected number: of 1, and of what the names say.
    pub demand: f64,
    pub excesses: f64,
    pub earnings: f64,
    temperatures: f64,
    shares: f64,
}

/// Adds the bids of `rate` arrivals like `row`, whose weights are to be multiplied by `scale`.
#[inline]
pub(super) fn bid(vertices: &mut [Vertex], row: Row, scale: f64, rate: f64, odds: &mut Vec<f64>) {
    let edges = || row.neighbors.iter().zip(row.weights).map(|(&u, &w)| (u as usize, scale * w));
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
    let (own, (least, start)) = (vertices[u].temperature, TEMPERATURES);
    let temperature = if own > 0.0 { own.max(least * weight) } else { start * weight };
    let coldness = 1.0 / temperature;
    if first * coldness < -HOPELESS {
        return;
    }

    // The odds of all choices but the top one are taken against the best of them.
    let exp = |x: f64| if x < -HOPELESS { 0.0 } else { quick::exp(x) };
    odds[top] = f64::NEG_INFINITY;
    odds.iter_mut().for_each(|gain| *gain = exp((*gain - second) * coldness));
    let rest = exp(-second * coldness) + odds.iter().sum::<f64>();
    let lead = (first - second) * coldness - f64::from(libm::logf(rest as f32));
    let minor = exp(-lead.abs());
    let top_share = if lead > 0.0 { 1.0 } else { minor } / (1.0 + minor);
    let top_excess = lead.max(0.0) + f64::from(libm::log1pf(minor as f32));

    let per_odds = (1.0 - top_share) / rest;
    for (i, ((u, weight), odds)) in edges().zip(odds.iter()).enumerate() {
        let share = if i == top { top_share } else { odds * per_odds };
        // −ln(1 − share), for a share of at most a half.
        let excess = if i == top { top_excess } else { share * (1.0 + 0.7 * share) };
        let (vertex, demand) = (&mut vertices[u], rate * share);
        vertex.demand += demand;
        vertex.excesses += rate * excess * temperature;
        vertex.earnings += demand * weight;
        vertex.shares += demand * share;
        vertex.temperatures += demand * temperature;
    }
}

impl Vertex {
    pub fn new(price: f64, temperature: f64) -> Self {
        Self { price, temperature, ..Self::default() }
    }

    /// A step towards the price at which the demand is what its `supply` should be offered, with the
    /// bids cleared. The demand has the relative variance `spread` beyond a Poisson's, and a unit
    /// that is sold is back in time with the chance `comeback`.
    ///
    /// With s units and r the price over the mean excess, that is s·z/(1 + q·z), where z is r over
    /// the relative variance of the demand. For s = 1 it solves the dynamic programme of a single
    /// unit whose offers are uniform (q = ½), and nearly that of exponential ones (q = 1). A price
    /// is so the mean over the futures in which the unit is needed, and those in which it is not.
    #[inline]
    pub fn settled(&self, supply: f64, spread: f64, comeback: f64) -> Self {
        if self.demand < 1e-6 {
            return Self::new(0.8 * self.price, self.temperature);
        }
        let [excess, sale, temperature, wholeness] =
            [self.excesses, self.earnings, self.temperatures, self.shares].map(|x| x / self.demand);
        let units = 1.0 / (1.0 / supply + spread);
        // Bids that are whole, and not shared with other vertices, have a thinner tail.
        let thinness = (THINNESS.0 + THINNESS.1 * comeback) * wholeness.min(1.0);
        let doubt = DOUBT * (supply - 1.0).max(0.0) * spread.sqrt();
        let q = supply / (supply + thinness / (1.0 - thinness) + doubt);
        // The demand is taken to fall as 1/(1 + step/reach), which leaves a quadratic.
        let reach = 0.7 * temperature / (1.0 - wholeness).max(1e-9);
        let reach = reach.min(excess / 2.0).max(temperature);
        let (price, z, load) = (self.price / reach, units * reach / excess, self.demand / supply);
        let b = z * (1.0 - price - load * q);
        let root = (b * b + 4.0 * z * load).sqrt();
        let balanced = if b > 0.0 { 2.0 * load / (b + root) } else { (root - b) / (2.0 * z) };
        let step = reach * (balanced - price).min(2.0);

        // Many units average the futures out. A price that is still moving needs a wider view.
        let wanted = (WARMTH.0 * excess).max(TEMPERATURES.1 * (sale - self.price));
        let settled = temperature + WARMTH.1 * (wanted / units.sqrt().max(1.0) - temperature);
        let moving = (2.0 * step.abs()).min(TEMPERATURES.1 * sale);
        Self::new((self.price + step).max(0.0), settled.max(moving))
    }

    pub fn add(&mut self, other: &Self, factor: f64) {
        self.demand += factor * other.demand;
        self.excesses += factor * other.excesses;
        self.earnings += factor * other.earnings;
        self.temperatures += factor * other.temperatures;
        self.shares += factor * other.shares;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Moser's recursion gives the worth of one unit before n offers that are uniform on (0, 1).
    #[test]
    fn a_single_unit_is_priced_as_by_dynamic_programming() {
        for n in [3, 10, 30] {
            let (mut vertices, rate) = ([Vertex::default()], f64::from(n) / 500.0);
            for _ in 0..200 {
                for weight in (0..500).map(|i| (f64::from(i) + 0.5) / 500.0) {
                    bid(
                        &mut vertices,
                        Row { neighbors: &[0], weights: &[weight] },
                        1.0,
                        rate,
                        &mut vec![],
                    );
                }
                vertices[0] = vertices[0].settled(1.0, 0.0, 0.0);
            }
            let exact = (0..n).fold(0.0, |worth, _| (1.0 + worth * worth) / 2.0);
            assert!((vertices[0].price - exact).abs() < 0.1 * exact, "{n}: {}", vertices[0].price);
        }
    }
}
