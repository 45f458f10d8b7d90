//! One sweep of the smoothed dual: every example bids, and then every vertex settles its price.
//!
//! An example spreads over its edges, and over refusal, in proportion to exp((weight − price)/T).
//! A bid's *excess* is what the example would lose without that edge. The mean excess at a vertex
//! is the spread of what it is offered, and both its temperature and its price follow that.

use std::hint::select_unpredictable;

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

/// Rows that bid together. One row's work is a long chain of steps that each wait for the last, so
/// all rows take each step in turn.
#[derive(Default)]
pub(super) struct Batch<'a> {
    bidders: Vec<Bidder<'a>>,
    /// For each bidder, those of its edges and of refusal, against the best of them but the top one.
    odds: Vec<f64>,
    /// For each bidder, the top edge's lead in temperatures and the sum of the odds. Then its
    /// excess, and the share that the odds 1 stand for.
    leads: Vec<f64>,
    rests: Vec<f64>,
}

struct Bidder<'a> {
    row: Row<'a>,
    rate: f64,
    top: usize,
    temperature: f64,
}

impl<'a> Batch<'a> {
    /// Lets in `rate` arrivals like `row`, whose weights are to be multiplied by `scale`.
    #[inline(always)]
    pub fn push(&mut self, vertices: &[Vertex], row: Row<'a>, scale: f64, rate: f64) {
        let (start, edges) = (self.odds.len(), row.neighbors.iter().zip(row.weights));
        self.odds.extend(edges.map(|(&u, &weight)| scale * weight - vertices[u as usize].price));
        // Refusal gains 0.
        let (mut top, mut first, mut second) = (0, f64::NEG_INFINITY, 0.0);
        for (i, &gain) in self.odds[start..].iter().enumerate() {
            let lesser = if gain < first { gain } else { first };
            second = if lesser > second { lesser } else { second };
            top = select_unpredictable(gain > first, i, top);
            first = if gain > first { gain } else { first };
        }
        if first == f64::NEG_INFINITY {
            return self.odds.truncate(start);
        }
        let (own, weight) =
            (vertices[row.neighbors[top] as usize].temperature, scale * row.weights[top]);
        let temperature =
            if own > 0.0 { own.max(TEMPERATURES.0 * weight) } else { TEMPERATURES.1 * weight };
        let coldness = 1.0 / temperature;
        if first * coldness < -HOPELESS {
            return self.odds.truncate(start);
        }
        self.odds.push(0.0);
        self.odds[start..].iter_mut().for_each(|gain| *gain = (*gain - second) * coldness);
        self.odds[start + top] = f64::NEG_INFINITY;
        self.leads.push((first - second) * coldness);
        self.bidders.push(Bidder { row, rate, top, temperature });
    }

    /// Adds their bids to the vertices, and is then empty.
    pub fn bid(&mut self, vertices: &mut [Vertex], scale: f64) {
        let Self { bidders, odds, leads, rests } = self;
        let exp = |x: f64| if x < -HOPELESS { 0.0 } else { quick::exp(x) };
        odds.iter_mut().for_each(|x| *x = exp(*x));
        let mut later = &odds[..];
        let mut next =
            |bidder: &Bidder| later.split_off(..=bidder.row.neighbors.len()).unwrap_or_default();
        rests.extend(bidders.iter().map(|bidder| next(bidder).iter().sum::<f64>()));

        let tops = leads.iter_mut().zip(rests.iter_mut());
        tops.for_each(|(lead, rest)| {
            let net = *lead - quick::ln(*rest);
            let minor = exp(-net.abs());
            *lead = if net > 0.0 { net } else { 0.0 } + quick::ln(1.0 + minor);
            *rest = if net > 0.0 { minor } else { 1.0 } / ((1.0 + minor) * *rest);
        });

        let mut later = &odds[..];
        for ((bidder, &top_excess), &per_odds) in bidders.iter().zip(&*leads).zip(&*rests) {
            let Bidder { row, rate, top, temperature } = *bidder;
            let odds = later.split_off(..=row.neighbors.len()).unwrap_or_default();
            let mut add = |u: u32, weight: f64, share: f64, excess: f64| {
                let (vertex, demand) = (&mut vertices[u as usize], rate * share);
                vertex.demand += demand;
                vertex.excesses += rate * excess * temperature;
                vertex.earnings += demand * scale * weight;
                vertex.shares += demand * share;
                vertex.temperatures += demand * temperature;
            };
            let mut rest = odds[row.neighbors.len()] * per_odds;
            for ((&u, &weight), odds) in row.neighbors.iter().zip(row.weights).zip(odds) {
                let share = odds * per_odds;
                // −ln(1 − share), for a share of at most a half.
                add(u, weight, share, share * (1.0 + 0.7 * share));
                rest += share;
            }
            add(row.neighbors[top], row.weights[top], (1.0 - rest).max(0.0), top_excess);
        }
        bidders.clear();
        [odds, leads, rests].into_iter().for_each(Vec::clear);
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
        let offers: Vec<_> = (0..500).map(|i| (f64::from(i) + 0.5) / 500.0).collect();
        for n in [3, 10, 30] {
            let (mut vertices, rate) = ([Vertex::default()], f64::from(n) / 500.0);
            for _ in 0..200 {
                let mut batch = Batch::default();
                for weights in offers.chunks(1) {
                    batch.push(&vertices, Row { neighbors: &[0], weights }, 1.0, rate);
                }
                batch.bid(&mut vertices, 1.0);
                vertices[0] = vertices[0].settled(1.0, 0.0, 0.0);
            }
            let exact = (0..n).fold(0.0, |worth, _| (1.0 + worth * worth) / 2.0);
            assert!((vertices[0].price - exact).abs() < 0.1 * exact, "{n}: {}", vertices[0].price);
        }
    }
}
