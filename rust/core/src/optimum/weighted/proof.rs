//! Finds the least exact duals of a matching, which exist only if it is optimal.
//!
//! A price is the most that an alternating path from its vertex gains. Dijkstra's search finds
//! those paths, with the market's duals as potentials. They are a little off, so a vertex may be
//! visited again; once the slack along any path is less than the weights' grain, at most once.

use super::arcs::Arcs;
use super::floor::{BATCH, CACHED, SHORT};
use super::grid::{Steps, TOP_BITS};
use super::heap::Entry;
use super::market::Market;
use super::queue::Queue;
use super::side::{Side, Stock};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::prefetch;

/// More visits than this to one vertex suggest a cycle that gains.
const MOST_VISITS: u8 = 8;
/// Many times the rounding of floats.
const MARGIN: i128 = 1 << (TOP_BITS - 48);

#[derive(Clone, Copy)]
struct Node<S> {
    /// So far, the least profit of a type or the greatest price of an offline vertex.
    dual: i128,
    /// The market's dual.
    rough: S,
    visits: u8,
    /// Whether the dual has changed since the last visit.
    is_due: bool,
    has_free_units: bool,
    /// Whether one edge carries all the units of a type.
    has_one_partner: bool,
}

struct Search<'a, S> {
    market: &'a Market<'a, S>,
    /// The types, and then the offline vertices.
    nodes: Vec<Node<S>>,
    n_types: usize,
    /// By how far a node is from its rough dual. One that has moved up leaves its old entry behind.
    queue: Queue<S>,
    pace: Pace,
}

/// The least prices, or `None` if the matching is not optimal or the duals are too rough to tell.
pub(super) fn least_prices<S: Steps>(market: &mut Market<S>) -> Result<Option<Vec<f64>>> {
    // This lists the holders of each offline vertex.
    market.online_floor()?;
    let mut search = Search::new(market)?;
    if search.run()? { search.into_prices().map(Some) } else { Ok(None) }
}

impl<S: Steps> Node<S> {
    fn all(side: &Side<S>, dual: impl Fn(&Stock) -> i128) -> impl Iterator<Item = Self> {
        side.stock.iter().zip(&side.dual).map(move |(stock, &rough)| Self {
            dual: dual(stock),
            rough,
            visits: 0,
            is_due: false,
            has_free_units: stock.free > 0,
            has_one_partner: false,
        })
    }
}

impl<'a, S: Steps> Search<'a, S> {
    fn new(market: &'a Market<'a, S>) -> Result<Self> {
        let Market { problem, grid, online, offline, flow, .. } = market;
        room_for((market.n_vertices() * size_of::<Node<S>>()) as u64)?;
        let types = Node::all(online, |stock| if stock.free > 0 { 0 } else { i128::PROHIBITIVE });
        let others =
            Node::all(offline, |stock| if stock.units > 0 { 0 } else { i128::PROHIBITIVE });
        let (mut nodes, n_types) = (types.chain(others).collect::<Vec<_>>(), online.dual.len());
        // An edge that can carry no more may gain any amount, which one of its ends can take up.
        flow.for_each_pair(*problem, |t, arc| {
            let t = t as usize;
            if flow.get(arc.edge) == online.stock[t].units {
                nodes[t].has_one_partner = true;
            } else if offline.is_full(arc, flow) {
                nodes[n_types + arc.to as usize].rough = S::of(arc.weight, *grid) - nodes[t].rough;
            }
        })?;
        Ok(Self { market, nodes, n_types, queue: Queue::new(), pace: Pace::default() })
    }

    /// Returns whether the duals prove the matching optimal.
    fn run(&mut self) -> Result<bool> {
        let Market { online, offline, .. } = self.market;
        for (_, t) in online.stock.iter().zip(0..).filter(|(stock, _)| stock.free > 0) {
            if !self.visit_type(t)? {
                return Ok(false);
            }
        }
        for (stock, v) in offline.stock.iter().zip(self.n_types..) {
            if stock.free < stock.units && !self.nodes[v].is_due {
                self.enqueue(v, self.nodes[v].rough)?;
            }
        }
        let mut batch = Vec::with_capacity(BATCH);
        while self.dequeue_batch(&mut batch)? {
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
        let node = &mut self.nodes[v as usize];
        if !std::mem::take(&mut node.is_due) {
            return Ok(true);
        }
        node.visits += 1;
        if node.visits > MOST_VISITS {
            return Ok(false);
        }
        match v.checked_sub(self.n_types as u32) {
            None => self.visit_type(v),
            Some(u) => self.visit_offline(u),
        }
    }

    /// Raises the prices of the neighbours of `t` to what it would pay. Fails if one is not full.
    fn visit_type(&mut self, t: u32) -> Result<bool> {
        let Market { problem, grid, .. } = self.market;
        let profit = self.nodes[t as usize].dual;
        // This rules most edges out without exact arithmetic.
        let low_profit = S::from_whole(profit - MARGIN);
        for arc in problem.of(t) {
            let v = self.n_types + arc.to as usize;
            let node = &mut self.nodes[v];
            if S::of(arc.weight, *grid) - low_profit > S::from_whole(node.dual)
                && let price = i128::of(arc.weight, *grid) - profit
                && price > node.dual
            {
                if node.has_free_units {
                    return Ok(false);
                }
                node.dual = price;
                self.enqueue(v, self.nodes[v].rough - S::from_whole(price))?;
            }
        }
        self.pace.step(problem.of(t).len())?;
        Ok(true)
    }

    /// Lowers the profits of the types that hold `u`. Fails if one would rather let go.
    fn visit_offline(&mut self, u: u32) -> Result<bool> {
        let Market { problem, grid, offline, lots, .. } = self.market;
        let price = self.nodes[self.n_types + u as usize].dual;
        for Entry { item: lot, .. } in lots.of(&offline.stock[u as usize]) {
            let profit = i128::of(problem.weights[lot.edge as usize], *grid) - price;
            let t = lot.bidder as usize;
            if profit < 0 {
                return Ok(false);
            }
            if profit >= self.nodes[t].dual {
                continue;
            }
            self.nodes[t].dual = profit;
            // A type that holds nothing else need not wait its turn.
            if !self.nodes[t].has_one_partner {
                self.enqueue(t, S::from_whole(profit) - self.nodes[t].rough)?;
            } else if !self.visit_type(lot.bidder)? {
                return Ok(false);
            }
        }
        self.pace.step(offline.stock[u as usize].n_lots as usize)?;
        Ok(true)
    }

    #[inline(always)]
    fn enqueue(&mut self, v: usize, key: S) -> Result<()> {
        self.nodes[v].is_due = true;
        self.queue.push(Entry { key, item: v as u32 })
    }

    /// The first node of the queue, if there is one. In a large market, those next to it come along
    /// unless they are due again. That may cost each a second visit, but their reads overlap.
    fn dequeue_batch(&mut self, batch: &mut Vec<u32>) -> Result<bool> {
        let Self { market, nodes, n_types, queue, .. } = self;
        let Some(first) = queue.pop_if(|_| true)? else { return Ok(false) };
        batch.push(first);
        if market.offline.dual.len() > CACHED {
            let may_come = |v: u32| !nodes[v as usize].is_due || nodes[v as usize].visits == 0;
            while batch.len() < BATCH
                && let Some(v) = queue.pop_if(may_come)?
            {
                if nodes[v as usize].is_due {
                    batch.push(v);
                }
            }
            let offline = batch.iter().filter_map(|v| v.checked_sub(*n_types as u32));
            market.prefetch_holders(offline, |v| prefetch(nodes, v));
        }
        Ok(true)
    }

    fn into_prices(mut self) -> Result<Vec<f64>> {
        let Market { problem, grid, .. } = self.market;
        let (types, offline) = self.nodes.split_at(self.n_types);
        room_for(8 * offline.len() as u64)?;
        let price = |(node, units): (&Node<S>, u64)| {
            if units > 0 { grid.to_weight(node.dual) } else { 0.0 }
        };
        let mut prices: Vec<f64> = offline.iter().zip(problem.capacity.iter()).map(price).collect();
        // The weights of a vertex without units need not fit the grid.
        if problem.capacity.iter().any(|units| units == 0) {
            for (_, t) in problem.counts.iter().zip(0..).filter(|&(&count, _)| count > 0) {
                let profit = grid.to_weight(types[t as usize].dual);
                for arc in problem.of(t).filter(|arc| !problem.capacity.has(arc.to)) {
                    prices[arc.to as usize] = prices[arc.to as usize].max(arc.weight - profit);
                }
                self.pace.step(problem.of(t).len())?;
            }
        }
        Ok(prices)
    }
}

impl<S: Steps> Market<'_, S> {
    /// Loads the first holder of each of a batch of offline vertices, with its arcs. `at_node` loads
    /// the caller's facts of that holder and of its neighbours, which are numbered after the types.
    fn prefetch_holders(&self, batch: impl Iterator<Item = u32> + Clone, at_node: impl Fn(usize)) {
        let Self { problem, offline, lots, .. } = self;
        batch.clone().for_each(|u| prefetch(&offline.stock, u as usize));
        let stocks = batch.map(|u| &offline.stock[u as usize]);
        stocks.clone().for_each(|stock| lots.prefetch(stock));
        let holders = stocks.filter_map(|stock| Some(lots.of(stock).first()?.item.bidder));
        for t in holders.clone() {
            problem.prefetch_span(t);
            at_node(t as usize);
        }
        holders.clone().for_each(|t| problem.prefetch_arcs(t));
        for t in holders {
            problem
                .of(t)
                .take(SHORT)
                .for_each(|arc| at_node(problem.types.len() + arc.to as usize));
        }
    }
}
