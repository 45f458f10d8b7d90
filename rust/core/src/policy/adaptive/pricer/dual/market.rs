//! One sweep of the smoothed dual: every example bids, and then every vertex settles its price.
//!
//! An example spreads over its edges, and over refusal, in proportion to exp((weight − price)/T).
//! A bid's *excess* is what the example would lose without that edge. The mean excess at a vertex
//! is the spread of what it is offered, and both its temperature and its price follow that.

use std::hint::select_unpredictable;

use crate::graph::Row;
use crate::policy::adaptive::tuning::{DOUBT, HOPELESS, TEMPERATURES, THINNESS, WARMTH};
use crate::support::prefetch::prefetch;
use crate::support::quick;
use crate::support::short::Short;

/// What a bidder reads of a vertex. It is small, so that more of them stay in the cache.
#[derive(Clone, Copy, Default)]
pub(super) struct Level {
    /// Infinite for a vertex with no supply.
    price: Short,
    temperature: Short,
}

/// Sums over the bids for a vertex, by their expected number: of 1, and of what the names say.
#[derive(Clone, Copy, Default)]
pub(super) struct Bids {
    pub demand: f64,
    pub excesses: f64,
    pub earnings: f64,
    temperatures: f64,
    shares: f64,
}

/// Rows that bid together. One row's work is a long chain of steps that each wait for the last, so
/// all rows take each step in turn.
#[derive(Default)]
pub(super) struct Batch {
    bidders: Vec<Bidder>,
    /// The first `n_edges` are the edges that get a share, without each bidder's top one.
    edges: Vec<Edge>,
    n_edges: usize,
    /// Of each of those, against the best choice of its bidder but the top one.
    odds: Vec<f64>,
    /// For each bidder, the top edge's lead in temperatures, and the odds of all else and of refusal.
    /// Then its excess, and the share that the odds 1 stand for.
    leads: Vec<f64>,
    rests: Vec<f64>,
    /// For each bidder, the share of its top edge.
    shares: Vec<f64>,
    /// Scratch space for one row.
    gains: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
struct Edge {
    vertex: u32,
    bidder: u32,
    weight: f64,
}

struct Bidder {
    top: Edge,
    rate: f64,
    temperature: f64,
}

impl Batch {
    /// Lets in `rate` arrivals like `row`, whose weights are to be multiplied by `scale`.
    #[inline(always)]
    pub fn push(&mut self, levels: &[Level], row: Row, scale: f64, rate: f64) {
        let room = self.n_edges + row.neighbors.len();
        if self.edges.len() <= room {
            self.edges.resize(room + 1, Edge::default());
            self.odds.resize(room + 1, 0.0);
            self.gains.resize(room + 1, 0.0);
        }
        // Refusal gains 0.
        let (mut top, mut first, mut second) = (0, f64::NEG_INFINITY, 0.0);
        let edges = row.neighbors.iter().zip(row.weights);
        for (i, ((&u, &weight), kept)) in edges.clone().zip(&mut self.gains).enumerate() {
            let gain = scale * weight - levels[u as usize].price();
            let lesser = if gain < first { gain } else { first };
            second = if lesser > second { lesser } else { second };
            top = select_unpredictable(gain > first, i, top);
            first = if gain > first { gain } else { first };
            *kept = gain;
        }
        if first == f64::NEG_INFINITY {
            return;
        }
        let (vertex, weight) = (row.neighbors[top], scale * row.weights[top]);
        let own = levels[vertex as usize].temperature();
        let temperature =
            if own > 0.0 { own.max(TEMPERATURES.0 * weight) } else { TEMPERATURES.1 * weight };
        let coldness = 1.0 / temperature;
        if first * coldness < -HOPELESS {
            return;
        }
        let (bidder, mut kept) = (self.bidders.len() as u32, self.n_edges);
        let (all_edges, all_odds, gains) =
            (&mut self.edges[..], &mut self.odds[..], &mut self.gains);
        gains[top] = f64::NEG_INFINITY;
        for ((&vertex, &weight), gain) in edges.zip(&*gains) {
            let odds = (gain - second) * coldness;
            all_edges[kept] = Edge { vertex, bidder, weight: scale * weight };
            all_odds[kept] = odds;
            kept += usize::from(odds >= -HOPELESS);
        }
        self.n_edges = kept;
        self.leads.push((first - second) * coldness);
        self.rests.push(-second * coldness);
        self.bidders.push(Bidder { top: Edge { vertex, bidder, weight }, rate, temperature });
    }

    /// Adds their bids to `all`, shows each to `tell`, and is then empty.
    #[inline(always)]
    pub fn bid(&mut self, all: &mut [Bids], mut tell: impl FnMut(u32, &Bids)) {
        let Self { bidders, edges, n_edges, odds, leads, rests, shares, .. } = self;
        let (edges, odds) = (&edges[..*n_edges], &mut odds[..*n_edges]);
        let exp = |x: f64| if x < -HOPELESS { 0.0 } else { quick::exp(x) };
        odds.iter_mut().for_each(|x| *x = quick::exp(*x));
        rests.iter_mut().for_each(|x| *x = exp(*x));
        for (edge, odds) in edges.iter().zip(&*odds) {
            rests[edge.bidder as usize] += odds;
            load(all, edge);
        }
        bidders.iter().for_each(|bidder| load(all, &bidder.top));

        shares.resize(bidders.len(), 0.0);
        for ((lead, rest), top_share) in leads.iter_mut().zip(&mut *rests).zip(&mut *shares) {
            let net = *lead - quick::ln(*rest);
            let minor = exp(-net.abs());
            let others = if net > 0.0 { minor } else { 1.0 } / (1.0 + minor);
            *lead = if net > 0.0 { net } else { 0.0 } + quick::ln(1.0 + minor);
            (*rest, *top_share) = (others / *rest, 1.0 - others);
        }

        let mut add = |Edge { vertex, bidder, weight }, share: f64, excess: f64| {
            let Bidder { rate, temperature, .. } = bidders[bidder as usize];
            let demand = rate * share;
            let bid = Bids {
                demand,
                excesses: rate * excess * temperature,
                earnings: demand * weight,
                temperatures: demand * temperature,
                shares: demand * share,
            };
            all[vertex as usize].add(&bid, 1.0);
            tell(vertex, &bid);
        };
        for (&edge, odds) in edges.iter().zip(&*odds) {
            let share = odds * rests[edge.bidder as usize];
            // −ln(1 − share), for a share of at most a half.
            add(edge, share, share * (1.0 + 0.7 * share));
        }
        for ((bidder, &share), &excess) in bidders.iter().zip(&*shares).zip(&*leads) {
            add(bidder.top, share, excess);
        }
        *n_edges = 0;
        bidders.clear();
        [leads, rests].into_iter().for_each(Vec::clear);
    }
}

/// Starts to load the bids for the vertex of `edge`, which may lie in two cache lines.
#[inline(always)]
fn load(all: &[Bids], edge: &Edge) {
    if let Some(bids) = all.get(edge.vertex as usize) {
        prefetch(std::slice::from_ref(&bids.demand), 0);
        prefetch(std::slice::from_ref(&bids.shares), 0);
    }
}

impl Level {
    #[inline(always)]
    pub fn new(price: f64, temperature: f64) -> Self {
        Self { price: Short::new(price), temperature: Short::new(temperature) }
    }

    #[inline(always)]
    pub fn price(self) -> f64 {
        self.price.get()
    }

    #[inline(always)]
    pub fn temperature(self) -> f64 {
        self.temperature.get()
    }

    /// A step towards the price at which the demand is what its `supply` should be offered, given
    /// its `bids`. The demand has the relative variance `spread` beyond a Poisson's, and a unit
    /// that is sold is back in time with the chance `comeback`.
    ///
    /// With s units and r the price over the mean excess, that is s·z/(1 + q·z), where z is r over
    /// the relative variance of the demand. For s = 1 it solves the dynamic programme of a single
    /// unit whose offers are uniform (q = ½), and nearly that of exponential ones (q = 1). A price
    /// is so the mean over the futures in which the unit is needed, and those in which it is not.
    #[inline(always)]
    pub fn settled(self, bids: &Bids, supply: f64, spread: f64, comeback: f64) -> Self {
        if bids.demand < 1e-6 {
            return Self::new(0.8 * self.price(), self.temperature());
        }
        let [excess, sale, temperature, wholeness] =
            [bids.excesses, bids.earnings, bids.temperatures, bids.shares].map(|x| x / bids.demand);
        let units = 1.0 / (1.0 / supply + spread);
        // Bids that are whole, and not shared with other vertices, have a thinner tail.
        let thinness = (THINNESS.0 + THINNESS.1 * comeback) * wholeness.min(1.0);
        let doubt = DOUBT * (supply - 1.0).max(0.0) * spread.sqrt();
        let q = supply / (supply + thinness / (1.0 - thinness) + doubt);
        // The demand is taken to fall as 1/(1 + step/reach), which leaves a quadratic.
        let reach = 0.7 * temperature / (1.0 - wholeness).max(1e-9);
        let reach = reach.min(excess / 2.0).max(temperature);
        let (price, z, load) = (self.price() / reach, units * reach / excess, bids.demand / supply);
        let b = z * (1.0 - price - load * q);
        let root = (b * b + 4.0 * z * load).sqrt();
        let balanced = if b > 0.0 { 2.0 * load / (b + root) } else { (root - b) / (2.0 * z) };
        let step = reach * (balanced - price).min(2.0);

        // Many units average the futures out. A price that is still moving needs a wider view.
        let wanted = (WARMTH.0 * excess).max(TEMPERATURES.1 * (sale - self.price()));
        let settled = temperature + WARMTH.1 * (wanted / units.sqrt().max(1.0) - temperature);
        let moving = (2.0 * step.abs()).min(TEMPERATURES.1 * sale);
        Self::new((self.price() + step).max(0.0), settled.max(moving))
    }
}

impl Bids {
    #[inline(always)]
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
            let (mut level, rate) = (Level::default(), f64::from(n) / 500.0);
            for _ in 0..200 {
                let (mut batch, mut bids) = (Batch::default(), [Bids::default()]);
                for weights in offers.chunks(1) {
                    batch.push(&[level], Row { neighbors: &[0], weights }, 1.0, rate);
                }
                batch.bid(&mut bids, |_, _| ());
                level = level.settled(&bids[0], 1.0, 0.0, 0.0);
            }
            let exact = (0..n).fold(0.0, |worth, _| (1.0 + worth * worth) / 2.0);
            assert!((level.price() - exact).abs() < 0.1 * exact, "{n}: {}", level.price());
        }
    }
}
