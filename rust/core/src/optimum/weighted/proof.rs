//! Finds the least exact duals of a matching, which exist only if it is optimal.
//!
//! A price is the most that an alternating path from its vertex gains. Dijkstra's search finds
//! those paths, with the market's duals as potentials. They are a little off, so a vertex may be
//! visited again; once the slack along any path is less than the weights' grain, at most once.

use super::arcs::Arcs;
use super::grid::{Steps, TOP_BITS};
use super::heap::{self, Entry};
use super::hints::{BATCH, CACHED};
use super::market::Market;
use crate::graph::NONE;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{grow, room_for};
use crate::support::prefetch::prefetch;

/// More visits than this to one vertex suggest a cycle that gains.
const MOST_VISITS: u8 = 8;

/// Types are nodes `0..n_types`, and the offline vertices follow.
#[derive(Clone, Copy)]
struct Node<S> {
    /// The market's dual.
    rough: S,
    /// The place in the queue, or [`NONE`].
    place: u32,
    visits: u8,
}

struct Search<'a, S> {
    market: &'a Market<'a, S>,
    /// The least profit of each type, and the greatest price of each offline vertex, so far.
    profits: Vec<i128>,
    prices: Vec<i128>,
    /// A little below each price, to rule most edges out without exact arithmetic.
    hurdles: Vec<S>,
    nodes: Vec<Node<S>>,
    /// By how far a node is from its rough dual.
    queue: Vec<Entry<S, u32>>,
    pace: Pace,
}

/// The least prices, or `None` if the matching is not optimal or the duals are too rough to tell.
pub(super) fn least_prices<S: Steps>(market: &mut Market<S>) -> Result<Option<Vec<f64>>> {
    // This lists the holders of each offline vertex.
    market.online_floor()?;
    let mut search = Search::new(market)?;
    if search.run()? { search.into_prices().map(Some) } else { Ok(None) }
}

impl<'a, S: Steps> Search<'a, S> {
    fn new(market: &'a Market<'a, S>) -> Result<Self> {
        let Market { problem, grid, online, offline, flow, .. } = market;
        let (n_types, n_offline) = (online.dual.len(), offline.dual.len());
        room_for(((n_types + n_offline) * size_of::<(i128, S, Node<S>, Entry<S, u32>)>()) as u64)?;
        let duals = online.dual.iter().chain(&offline.dual);
        let mut nodes: Vec<_> =
            duals.map(|&rough| Node { rough, place: NONE, visits: 0 }).collect();
        // An edge that can carry no more may gain any amount, which one of its ends can take up.
        flow.for_each_pair(*problem, |t, arc| {
            let (t, u) = (t as usize, n_types + arc.to as usize);
            let (weight, amount) = (S::of(arc.weight, *grid), flow.get(arc.edge));
            if amount == online.stock[t].units {
                nodes[t].rough = weight - nodes[u].rough;
            } else if amount == offline.stock[arc.to as usize].units {
                nodes[u].rough = weight - nodes[t].rough;
            }
        })?;
        let (profits, prices) = (vec![i128::PROHIBITIVE; n_types], vec![0; n_offline]);
        let queue = Vec::with_capacity(n_offline);
        let hurdle = |units| if units > 0 { Self::hurdle(0) } else { S::PROHIBITIVE };
        let hurdles = problem.capacity.iter().map(hurdle).collect();
        Ok(Self { market, profits, prices, hurdles, nodes, queue, pace: Pace::default() })
    }

    /// The margin is many times the rounding of floats.
    #[inline(always)]
    fn hurdle(price: i128) -> S {
        S::from_whole(price - (1 << (TOP_BITS - 48)))
    }

    /// Returns whether the duals prove the matching optimal.
    fn run(&mut self) -> Result<bool> {
        let Market { online, offline, .. } = self.market;
        let n_types = self.profits.len() as u32;
        for (_, u) in offline.stock.iter().zip(0..).filter(|(stock, _)| stock.free < stock.units) {
            self.enqueue(n_types + u, self.nodes[(n_types + u) as usize].rough)?;
        }
        for (_, t) in online.stock.iter().zip(0..).filter(|(stock, _)| stock.free > 0) {
            self.profits[t as usize] = 0;
            if !self.visit_type(t)? {
                return Ok(false);
            }
        }
        let mut batch = Vec::with_capacity(BATCH);
        while !self.queue.is_empty() {
            self.dequeue_batch(&mut batch);
            for v in batch.drain(..) {
                if !self.visit(v)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Returns whether the matching may still be optimal, as the next two do.
    fn visit(&mut self, v: u32) -> Result<bool> {
        self.nodes[v as usize].visits += 1;
        if self.nodes[v as usize].visits > MOST_VISITS {
            return Ok(false);
        }
        match v.checked_sub(self.profits.len() as u32) {
            None => self.visit_type(v),
            Some(u) => self.visit_offline(u),
        }
    }

    /// Raises the prices of the neighbours of `t` to what it would pay. Fails if one is not full.
    fn visit_type(&mut self, t: u32) -> Result<bool> {
        let Market { problem, grid, offline, .. } = self.market;
        let profit = self.profits[t as usize];
        let rough_profit = S::from_whole(profit);
        for arc in problem.of(t) {
            let u = arc.to as usize;
            if S::of(arc.weight, *grid) - rough_profit > self.hurdles[u]
                && let price = i128::of(arc.weight, *grid) - profit
                && price > self.prices[u]
            {
                if offline.stock[u].free > 0 {
                    return Ok(false);
                }
                (self.prices[u], self.hurdles[u]) = (price, Self::hurdle(price));
                let v = self.profits.len() + u;
                self.enqueue(v as u32, self.nodes[v].rough - S::from_whole(price))?;
            }
        }
        self.pace.step(problem.of(t).len())?;
        Ok(true)
    }

    /// Lowers the profits of the types that hold `u`. Fails if one would rather let go.
    fn visit_offline(&mut self, u: u32) -> Result<bool> {
        let Market { problem, grid, online, offline, flow, lots, .. } = self.market;
        for Entry { item: lot, .. } in lots.of(&offline.stock[u as usize]) {
            let weight = i128::of(problem.weights[lot.edge as usize], *grid);
            let (t, profit) = (lot.bidder as usize, weight - self.prices[u as usize]);
            if profit < 0 {
                return Ok(false);
            }
            if profit >= self.profits[t] {
                continue;
            }
            self.profits[t] = profit;
            // A type that holds nothing else need not wait its turn.
            if flow.get(lot.edge) < online.stock[t].units {
                self.enqueue(lot.bidder, S::from_whole(profit) - self.nodes[t].rough)?;
            } else if !self.visit_type(lot.bidder)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Adds `v`, or lowers its key.
    fn enqueue(&mut self, v: u32, key: S) -> Result<()> {
        let Self { nodes, queue, .. } = self;
        let place = (nodes[v as usize].place as usize).min(queue.len());
        if place == queue.len() {
            grow(queue, 1)?;
            queue.push(Entry { key, item: v });
        }
        queue[place].key = key;
        heap::sift_up(queue, place, |v, place| nodes[v as usize].place = place as u32);
        Ok(())
    }

    /// The first node of the queue. In a large market, those next to it come along if they are
    /// new. That may cost each a second visit, but their reads overlap.
    fn dequeue_batch(&mut self, batch: &mut Vec<u32>) {
        let Self { market, profits, hurdles, nodes, queue, .. } = self;
        let most = if nodes.len() > CACHED { BATCH } else { 1 };
        while let Some(&Entry { item: v, .. }) = queue.first()
            && (batch.is_empty() || batch.len() < most && nodes[v as usize].visits == 0)
        {
            queue.swap_remove(0);
            heap::sift_down(queue, 0, |v, place| nodes[v as usize].place = place as u32);
            nodes[v as usize].place = NONE;
            batch.push(v);
        }
        if batch.len() > 1 {
            let offline = batch.iter().filter_map(|v| v.checked_sub(profits.len() as u32));
            market.prefetch_holders(offline, |t| prefetch(profits, t), |u| prefetch(hurdles, u));
        }
    }

    fn into_prices(mut self) -> Result<Vec<f64>> {
        let Market { problem, grid, .. } = self.market;
        room_for(8 * self.prices.len() as u64)?;
        let mut prices: Vec<f64> = self.prices.iter().map(|&price| grid.to_weight(price)).collect();
        // The weights of a vertex without units need not fit the grid.
        if problem.capacity.iter().any(|units| units == 0) {
            for (_, t) in problem.counts.iter().zip(0..).filter(|&(&count, _)| count > 0) {
                let profit = grid.to_weight(self.profits[t as usize]);
                for arc in problem.of(t).filter(|arc| !problem.capacity.has(arc.to)) {
                    prices[arc.to as usize] = prices[arc.to as usize].max(arc.weight - profit);
                }
                self.pace.step(problem.of(t).len())?;
            }
        }
        Ok(prices)
    }
}
