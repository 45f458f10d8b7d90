//! Prices where matches have weights: the duals of the demand to come, smoothed over its futures.
//!
//! An arrival takes the edge whose weight most exceeds its vertex's price. It is refused only if
//! each of its units is expected to earn more later.

mod market;

use std::ops::Range;
use std::sync::Arc;

use super::{Budget, Pricer, Stock};
use crate::forecast::Forecast;
use crate::graph::{Row, Supply};
use crate::policy::Arrival;
use crate::policy::adaptive::demand::{Evidence, Extent, Outlook, Rates, visit_types};
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{Mechanism, Without, k};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::support::prefetch::{AHEAD, prefetch_each};
use market::{Terms, Vertex};

/// A bid takes this many steps for an edge.
const STEPS_PER_EDGE: usize = 8;

#[derive(Clone)]
pub(crate) struct Dual {
    /// It lacks the vertices that came since the last checkpoint, which shares it.
    table: Arc<Table>,
    without: Without,
}

#[derive(Default)]
struct Table {
    tags: Vec<Tag>,
    /// Of the outlook that it came from.
    scale: f64,
    comeback: f64,
}

/// What a checkpoint has found for one vertex.
#[derive(Clone, Copy, Default)]
struct Tag {
    price: f64,
    temperature: f64,
    /// The free units then, and how much the price rises with each that goes.
    free: f64,
    rise: f64,
    /// What a unit earns on average: if it is sold, and in any case.
    sale: f64,
    worth: f64,
    premium: f64,
}

#[derive(Default)]
pub(crate) struct Buffers {
    vertices: Vec<Vertex>,
    table: Table,
}

impl Dual {
    #[inline(always)]
    fn tag(&self, u: u32) -> Tag {
        self.table.tags.get(u as usize).copied().unwrap_or_default()
    }

    #[inline(always)]
    fn price(&self, u: u32, free: &Supply) -> f64 {
        let tag = self.tag(u);
        // Signed integers convert to floats faster.
        tag.price + tag.rise * (tag.free - free.units(u) as i64 as f64)
    }

    /// The share of its price that a unit is held to. Where units come back, idle ones around it
    /// show that it will hardly be missed, whatever demand was expected.
    #[inline]
    fn firmness(&self, row: Row, Stock { capacity, free }: Stock) -> f64 {
        if self.table.comeback == 0.0 || !self.without.keeps(Mechanism::Idle) {
            return 1.0;
        }
        let units = |supply: &Supply| row.neighbors.iter().map(|&u| supply.units(u) as f64).sum::<f64>();
        let busy = 1.0 - (units(free) - 1.0).max(0.0) / units(capacity).max(1.0);
        1.0 - self.table.comeback * (1.0 - libm::pow(busy, k(10, 2.0)))
    }

    /// The least weight that gets a unit of `u`. No unit is held for more than it will be sold for.
    #[inline(always)]
    fn reserve(&self, u: u32, free: &Supply) -> f64 {
        let price = self.price(u, free);
        if self.without.keeps(Mechanism::Reserve) { price.min(self.tag(u).sale * (1.0 - k(11, 1e-9))) } else { price }
    }

    fn sweeps(&self, extent: Extent) -> usize {
        let sweeps = (k(12, 4e4) / extent.sweep() as f64).clamp(k(13, 2.0), k(14, 12.0)) as usize;
        if self.table.tags.is_empty() { k(15, 8.0) as usize * sweeps } else { sweeps }
    }
}

/// A unit in use counts as far as it will be back.
#[inline(always)]
fn supply(u: u32, Stock { capacity, free }: Stock, comeback: f64) -> f64 {
    let free = free.units(u) as f64;
    if comeback > 0.0 { free + comeback * (capacity.units(u) as f64 - free) } else { free }
}

async fn add_bids(demand: &[Rates<'_>], vertices: &mut [Vertex], effort: &mut Effort) -> Result<()> {
    let mut odds = Vec::new();
    let add = |rates: &Rates, types: &[(u32, f32)]| {
        let mut n_edges = 0;
        for (i, &(t, rate)) in types.iter().enumerate() {
            types.get(i + AHEAD / 2).inspect(|&&(later, _)| prefetch_each(vertices, rates.types.get(later)));
            market::bid(vertices, rates.types.row(t), rates.scale, rate.into(), &mut odds);
            n_edges += rates.types.span(t).len();
        }
        STEPS_PER_EDGE * n_edges
    };
    visit_types(demand, add, effort).await
}

impl Pricer for Dual {
    type Basis = Self;
    type Buffers = Buffers;

    const REFUSES: bool = true;
    fn budget() -> Budget {
        Budget { periods: k(16, 128.0), types: k(17, 2e5), steps_per_arrival: k(18, 2048.0) }
    }

    fn new(_: Option<&Arc<Forecast>>, _: u64, without: Without) -> Result<Self> {
        Ok(Self { table: Arc::default(), without })
    }

    fn basis(&self) -> Self {
        self.clone()
    }

    fn steps(old: &Self, evidence: &Evidence) -> usize {
        let extent = evidence.extent();
        old.sweeps(extent) * STEPS_PER_EDGE * extent.sweep()
    }

    async fn renew(
        old: &Self,
        outlook: Outlook<'_>,
        stock: Stock<'_>,
        _: u64,
        Buffers { vertices, table }: &mut Buffers,
        effort: &mut Effort,
    ) -> Result<()> {
        let Outlook { scale, comeback, .. } = outlook;
        (table.scale, table.comeback) = (scale, comeback);
        if outlook.is_over {
            table.tags.clear();
            return Ok(());
        }
        let len = stock.free.len();
        room_for((size_of::<(Vertex, Tag)>() * len.saturating_sub(vertices.capacity())) as u64)?;
        let rescaled = if old.table.scale > 0.0 { scale / old.table.scale } else { 1.0 };
        let supply = move |u: usize| supply(u as u32, stock, comeback);
        let first = move |u: usize| {
            let Tag { price, temperature, .. } = old.tag(u as u32);
            let price = if supply(u) > 0.0 { rescaled * price } else { f64::INFINITY };
            Vertex::new(price, rescaled * temperature)
        };
        effort.refill(vertices, len, |block| block.map(first)).await?;

        let spread = if old.without.keeps(Mechanism::Futures) { outlook.spread + k(19, 0.0) } else { 0.0 };
        let settled = |vertex: &Vertex, u: usize| vertex.settled(Terms { supply: supply(u), spread, comeback });
        let mut n_examples = 0;
        visit_types(&outlook.examples, |_, types| { n_examples += types.len(); 0 }, effort).await?;
        let thin = if n_examples > 0 && old.without.keeps(Mechanism::Background) { k(50, 1.0) * len as f64 / (k(50, 1.0) * len as f64 + n_examples as f64) } else { 0.0 };
        for sweep in 0..old.sweeps(outlook.extent) {
            if sweep > 0 {
                let settle = |block: Range<usize>| block.for_each(|u| vertices[u] = settled(&vertices[u], u));
                effort.over(len, settle).await?;
            }
            add_bids(&outlook.examples, vertices, effort).await?;
            if thin > 0.0 {
                let mut pool = market::Pool::default();
                effort.over(len, |block| block.for_each(|u| pool.add(&vertices[u], supply(u)))).await?;
                effort.over(len, |block| block.for_each(|u| vertices[u].blend(&pool, thin, supply(u)))).await?;
            }
            add_bids(&outlook.known, vertices, effort).await?;
        }
        let vertices = &vertices[..];
        let tag = move |u: usize| {
            let (bids, supply) = (&vertices[u], supply(u));
            if supply <= 0.0 {
                return Tag::default();
            }
            let Vertex { price, temperature, .. } = settled(&bids.halted(), u);
            let sale = bids.earnings / bids.demand.max(f64::MIN_POSITIVE);
            let (free, worth) = (stock.free.units(u as u32) as f64, sale.min(bids.earnings / supply));
            Tag { price, temperature, free, rise: k(0, 1.0) * temperature / supply.max(1.0), sale, worth, premium: k(62, 0.0) * bids.surplus / bids.demand.max(1e-9) * (1.0 / supply + spread).sqrt() * (1.0 - k(25, 0.0) / supply).max(0.0) }
        };
        effort.refill(&mut table.tags, len, |block| block.map(tag)).await
    }

    fn adopt(&mut self, buffers: &mut Buffers, _: usize) {
        let old = std::mem::replace(&mut self.table, Arc::new(std::mem::take(&mut buffers.table)));
        buffers.table = Arc::into_inner(old).unwrap_or_default();
    }

    fn resupply(&mut self, _: u32, _: &Supply) {}

    #[inline]
    fn cost(&self, u: u32, row: Row, free: &Supply) -> f64 {
        self.price(u, free) + self.tag(u).premium - row.weight(u)
    }

    fn pays(&self, u: u32, row: Row, stock: Stock) -> bool {
        row.weight(u) >= self.firmness(row, stock) * self.reserve(u, stock.free)
    }

    #[inline]
    fn cheapest(&mut self, arrival: Arrival, stock: Stock, can_spare: impl Fn(u32, f64) -> bool) -> Option<u32> {
        let (firmness, free) = (self.firmness(arrival.row(), stock), stock.free);
        let is_open = |&(u, weight): &(u32, f64)| {
            free.has(u) && weight >= firmness * self.reserve(u, free) && can_spare(u, weight)
        };
        let costs = arrival.row().edges().filter(is_open).map(|(u, w)| (u, self.price(u, free) + self.tag(u).premium - w));
        costs.reduce(|best, other| if other.1 < best.1 { other } else { best }).map(|(u, _)| u)
    }

    fn worth(&self, u: u32) -> f64 {
        self.tag(u).worth
    }

    #[inline(always)]
    fn prefetch(&self, neighbors: &[u32]) {
        prefetch_each(&self.table.tags, neighbors);
    }

    fn save(&self, scratch: &mut Record, _: usize) {
        let fields = |t: &Tag| [t.price, t.temperature, t.free, t.rise, t.sale, t.worth];
        scratch.put("tags.len", self.table.tags.len() as u64);
        scratch.put("tags", self.table.tags.iter().flat_map(fields).collect::<Vec<_>>());
        scratch.put("scale", self.table.scale);
        scratch.put("comeback", self.table.comeback);
    }

    fn restore(&mut self, scratch: &Record, _: usize) -> Result<()> {
        let tag = |&[price, temperature, free, rise, sale, worth]: &[f64; 6]| Tag { price, temperature, free, rise, sale, worth, premium: 0.0 };
        let fields = scratch.reals("tags", 6 * scratch.count("tags.len")? as usize)?;
        let tags = fields.as_chunks().0.iter().map(tag).collect();
        self.table = Arc::new(Table { tags, scale: scratch.real("scale")?, comeback: scratch.real("comeback")? });
        Ok(())
    }
}
