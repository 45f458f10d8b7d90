//! Prices where matches have weights: the duals of the demand to come, smoothed over its futures.
//!
//! An arrival takes the edge whose weight most exceeds its vertex's price. It is refused only if
//! each of its units is expected to earn more later.

mod market;

use std::sync::Arc;

use super::{Pricer, Stock};
use crate::forecast::Forecast;
use crate::graph::{Row, Supply};
use crate::policy::Arrival;
use crate::policy::adaptive::demand::{Evidence, Extent, Outlook, Rates, visit_types};
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{
    BATCH_EDGES, COLD_START, DUAL_BUDGET, DUAL_SWEEPS, FEW_EXAMPLES, HOPELESS, LARGE_SWEEPS,
    STEPS_PER_BID,
};
use crate::policy::adaptive::tuning::{Budget, Mechanism, Without};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::support::prefetch::{AHEAD, prefetch_each};
use crate::support::quick;
use crate::support::random::{Draws, Purpose};
use market::{Batch, Vertex};

#[derive(Clone)]
pub(crate) struct Dual {
    /// It lacks the vertices that came since the last checkpoint, which shares it.
    table: Arc<Table>,
    forecast: Option<Arc<Forecast>>,
    ranks: Draws,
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
    /// The price and a premium. Of two that pay, the unit whose future is less certain goes last.
    cost: f64,
    /// The least weight that gets a unit. None is held for more than it will be sold for.
    reserve: f64,
    /// What a unit is expected to earn.
    worth: f64,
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

    /// The share of its price that a unit is held to. Where units come back, idle ones around it
    /// show that it will hardly be missed, whatever demand was expected.
    #[inline]
    fn firmness(&self, row: Row, Stock { capacity, free }: Stock) -> f64 {
        if self.table.comeback == 0.0 || !self.without.keeps(Mechanism::Idle) {
            return 1.0;
        }
        let units =
            |supply: &Supply| row.neighbors.iter().map(|&u| supply.units(u) as f64).sum::<f64>();
        let busy = 1.0 - (units(free) - 1.0).max(0.0) / units(capacity).max(1.0);
        1.0 - self.table.comeback * (1.0 - busy * busy)
    }

    fn sweeps(&self, extent: Extent, has_forecast: bool, is_calm: bool) -> usize {
        let sweeps = (DUAL_SWEEPS.0 / extent.sweep().max(1)).clamp(DUAL_SWEEPS.1, DUAL_SWEEPS.2);
        match (self.table.tags.is_empty(), has_forecast && extent.is_large()) {
            (true, true) => LARGE_SWEEPS.0,
            (true, false) => COLD_START * sweeps,
            (false, true) if is_calm => LARGE_SWEEPS.1,
            (false, _) => sweeps,
        }
    }
}

/// A unit in use counts as far as it will be back.
#[inline(always)]
fn supply(u: u32, Stock { capacity, free }: Stock, comeback: f64) -> f64 {
    let free = free.units(u) as f64;
    if comeback > 0.0 { free + comeback * (capacity.units(u) as f64 - free) } else { free }
}

/// Returns the number of types that have bid.
async fn add_bids<'a>(
    demand: &[Rates<'a>],
    all: &mut [Vertex],
    effort: &mut Effort,
) -> Result<usize> {
    let (mut batch, mut n_types) = (Batch::default(), 0);
    let add = |rates: &Rates<'a>, types: &[(u32, f32)]| {
        let (mut n_edges, mut waiting) = (0, 0);
        for (i, &(t, rate)) in types.iter().enumerate() {
            types.get(i + AHEAD / 2).inspect(|later| prefetch_each(all, rates.types.get(later.0)));
            let row = rates.types.row(t);
            batch.push(all, row, rates.scale, rate.into());
            waiting += row.neighbors.len();
            if waiting >= BATCH_EDGES || i + 1 == types.len() {
                batch.bid(all, rates.scale);
                n_edges += std::mem::take(&mut waiting);
            }
        }
        n_types += types.len();
        STEPS_PER_BID * n_edges
    };
    visit_types(demand, add, effort).await.map(|()| n_types)
}

/// A few examples say little of where the next ones will bid. So a part of their bids is spread
/// over all units, and a vertex draws more of it the cheaper it is.
async fn spread_bids(
    vertices: &mut [Vertex],
    supply: impl Fn(usize) -> f64,
    n_examples: usize,
    effort: &mut Effort,
) -> Result<()> {
    let (len, mut all, mut units, mut paid) = (vertices.len(), Vertex::default(), 0.0, 0.0);
    let add = |u: usize| {
        if supply(u) > 0.0 {
            (units, paid) = (units + supply(u), paid + vertices[u].demand * vertices[u].price);
            all.add(&vertices[u], 1.0);
        }
    };
    effort.each_index(len, add).await?;
    let part = 1.0 / (1.0 + n_examples as f64 / (FEW_EXAMPLES * len as f64));
    let spread = |u: usize| {
        if supply(u) > 0.0 && all.demand > 0.0 {
            let vertex = &mut vertices[u];
            let bargain = (paid - vertex.price * all.demand) / all.excesses;
            let bargain = quick::exp(bargain.clamp(-HOPELESS, HOPELESS)).min(3.0);
            vertex.add(&{ *vertex }, -part);
            vertex.add(&all, part * bargain * supply(u) / units);
        }
    };
    effort.each_index(len, spread).await
}

impl Pricer for Dual {
    type Basis = Self;
    type Buffers = Buffers;

    const REFUSES: bool = true;
    const BUDGET: Budget = DUAL_BUDGET;

    fn new(forecast: Option<&Arc<Forecast>>, seed: u64, without: Without) -> Result<Self> {
        Ok(Self {
            table: Arc::default(),
            forecast: forecast.cloned(),
            ranks: Draws::new(seed, Purpose::Ranks),
            without,
        })
    }

    fn basis(&self) -> Self {
        self.clone()
    }

    fn steps(old: &Self, evidence: &Evidence) -> usize {
        let extent = evidence.extent();
        old.sweeps(extent, evidence.moment.believed, false) * STEPS_PER_BID * extent.sweep()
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
        // A large forecast's own duals spare the first checkpoint most of its sweeps.
        let is_cold =
            old.table.tags.is_empty() && outlook.has_forecast && outlook.extent.is_large();
        let forecast = old.forecast.as_ref().filter(|_| is_cold);
        let duals = forecast.map_or(Ok(&[][..]), |forecast| forecast.scaled().least_prices())?;
        let first = move |u: usize| {
            let Tag { price, temperature, .. } = old.tag(u as u32);
            let price = duals.get(u).map_or(rescaled * price, |dual| scale * dual);
            let price = if supply(u) > 0.0 { price } else { f64::INFINITY };
            Vertex::new(price, rescaled * temperature)
        };
        effort.refill(vertices, len, |block| block.map(first)).await?;

        let without = old.without;
        let spread = outlook.spread * without.factor(Mechanism::Futures);
        let settled = move |vertex: &Vertex, u: usize| vertex.settled(supply(u), spread, comeback);
        for sweep in 0..old.sweeps(outlook.extent, outlook.has_forecast, outlook.is_calm()) {
            if sweep > 0 {
                let settle = |u: usize| vertices[u] = settled(&vertices[u], u);
                effort.each_index(len, settle).await?;
            }
            let n_examples = add_bids(&outlook.examples, vertices, effort).await?;
            if n_examples > 0 && without.keeps(Mechanism::Background) {
                spread_bids(vertices, supply, n_examples, effort).await?;
            }
            add_bids(&outlook.known, vertices, effort).await?;
        }
        let vertices = &vertices[..];
        let tag = move |u: usize| {
            let (bids, supply) = (&vertices[u], supply(u));
            if supply <= 0.0 {
                return Tag::default();
            }
            let Vertex { price, temperature, .. } = settled(bids, u);
            let [sale, excess] =
                [bids.earnings, bids.excesses].map(|x| x / bids.demand.max(1e-300));
            // A single unit's price has its futures in it already.
            let noise = (1.0 / supply + spread).sqrt() * (1.0 - 1.0 / supply).max(0.0);
            let tie_break = 1e-9 * sale * old.ranks.uniform(u as u64);
            let cost = price + excess * noise * without.factor(Mechanism::Premium) + tie_break;
            let most = sale * (1.0 - 1e-9) / without.factor(Mechanism::Reserve);
            let worth = sale.min(bids.earnings / supply);
            Tag { price, temperature, cost, reserve: price.min(most), worth }
        };
        effort.refill(&mut table.tags, len, |block| block.map(tag)).await
    }

    fn adopt(&mut self, buffers: &mut Buffers, _: usize) {
        let old = std::mem::replace(&mut self.table, Arc::new(std::mem::take(&mut buffers.table)));
        buffers.table = Arc::into_inner(old).unwrap_or_default();
    }

    #[inline]
    fn cost(&self, u: u32, row: Row, _: &Supply) -> f64 {
        self.tag(u).cost - row.weight(u)
    }

    fn price(&self, u: u32, row: Row, stock: Stock) -> f64 {
        self.firmness(row, stock) * self.tag(u).reserve
    }

    #[inline]
    fn cheapest(
        &mut self,
        arrival: Arrival,
        stock: Stock,
        may: impl Fn(u32, f64) -> bool,
    ) -> Option<u32> {
        let firmness = self.firmness(arrival.row(), stock);
        let gain = |u: u32, weight: f64| {
            let Tag { reserve, cost, .. } = self.tag(u);
            if weight >= firmness * reserve && may(u, weight) { weight - cost } else { f64::MIN }
        };
        arrival.row().best(stock.free, gain).filter(|best| best.1 > f64::MIN).map(|(u, _)| u)
    }

    fn worth(&self, u: u32) -> f64 {
        self.tag(u).worth
    }

    #[inline(always)]
    fn prefetch(&self, neighbors: &[u32]) {
        prefetch_each(&self.table.tags, neighbors);
    }

    fn save(&self, scratch: &mut Record, _: usize) {
        let fields = |t: &Tag| [t.price, t.temperature, t.cost, t.reserve, t.worth];
        scratch.put("tags.len", self.table.tags.len() as u64);
        scratch.put("tags", self.table.tags.iter().flat_map(fields).collect::<Vec<_>>());
        scratch.put("scale", self.table.scale);
        scratch.put("comeback", self.table.comeback);
    }

    fn restore(&mut self, scratch: &Record, _: usize) -> Result<()> {
        let tag = |&[price, temperature, cost, reserve, worth]: &[f64; 5]| Tag {
            price,
            temperature,
            cost,
            reserve,
            worth,
        };
        let fields = scratch.reals("tags", 5 * scratch.count("tags.len")? as usize)?;
        let tags = fields.as_chunks().0.iter().map(tag).collect();
        let (scale, comeback) = (scratch.real("scale")?, scratch.real("comeback")?);
        self.table = Arc::new(Table { tags, scale, comeback });
        Ok(())
    }
}
