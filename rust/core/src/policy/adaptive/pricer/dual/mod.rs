//! Prices where matches have weights: the duals of the demand to come, smoothed over its futures.
//!
//! An arrival takes the edge whose weight most exceeds its vertex's price. It is refused only if
//! each of its units is expected to earn more later.

mod market;
mod sweep;

use std::ops::Range;
use std::sync::Arc;

use super::{Pricer, Stock};
use crate::forecast::Forecast;
use crate::graph::{Row, Supply};
use crate::policy::Arrival;
use crate::policy::adaptive::demand::{Evidence, Extent, Outlook};
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{
    BLOCK, COLD_START, DUAL_BUDGET, DUAL_SWEEPS, LARGE_SWEEPS, STEPS_PER_BID,
};
use crate::policy::adaptive::tuning::{Budget, Mechanism, Without};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::{grow, room_for};
use crate::support::prefetch::prefetch_each;
use crate::support::random::{Draws, Purpose};
use crate::support::short::Short;
use crate::support::sift::sift;
use market::{Bids, Level};
use sweep::sweep;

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
    levels: Vec<Level>,
    tags: Vec<Tag>,
    /// Of the outlook that it came from.
    scale: f64,
    comeback: f64,
}

/// What an arrival reads of one vertex.
#[derive(Clone, Copy, Default)]
struct Tag {
    /// The price and a premium. Of two that pay, the unit whose future is less certain goes last.
    cost: f64,
    /// The least weight that gets a unit. None is held for more than it will be sold for.
    reserve: Short,
    /// What a unit is expected to earn.
    worth: Short,
}

#[derive(Default)]
pub(crate) struct Buffers {
    /// All 0 between checkpoints.
    bids: Vec<Bids>,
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

    /// For vertex `u` at its new `price`.
    #[inline(always)]
    fn new_tag(&self, u: usize, price: f64, bids: &Bids, supply: f64, spread: f64) -> Tag {
        let [sale, excess] = [bids.earnings, bids.excesses].map(|x| x / bids.demand.max(1e-300));
        // A single unit's price has its futures in it already.
        let noise = (1.0 / supply + spread).sqrt() * (1.0 - 1.0 / supply).max(0.0);
        let tie_break = 1e-9 * sale * self.ranks.uniform(u as u64);
        let is_capped = self.without.keeps(Mechanism::Reserve);
        Tag {
            cost: price + excess * noise * self.without.factor(Mechanism::Premium) + tie_break,
            reserve: Short::new(if is_capped { price.min(sale * (1.0 - 1e-9)) } else { price }),
            worth: Short::new(sale.min(bids.earnings / supply)),
        }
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
        Buffers { bids, table }: &mut Buffers,
        effort: &mut Effort,
    ) -> Result<()> {
        let Outlook { scale, comeback, .. } = outlook;
        (table.scale, table.comeback) = (scale, comeback);
        let (Table { levels, tags, .. }, len) = (table, stock.free.len());
        levels.clear();
        tags.clear();
        if outlook.is_over {
            return Ok(());
        }
        room_for((size_of::<(Bids, Level, Tag)>() * len.saturating_sub(tags.capacity())) as u64)?;
        if bids.len() != len {
            effort.zero(bids, len).await?;
        }
        let rescaled = if old.table.scale > 0.0 { scale / old.table.scale } else { 1.0 };
        let supply = move |u: usize| supply(u as u32, stock, comeback);
        // A large forecast's own duals spare the first checkpoint most of its sweeps.
        let is_cold =
            old.table.tags.is_empty() && outlook.has_forecast && outlook.extent.is_large();
        let forecast = old.forecast.as_ref().filter(|_| is_cold);
        let duals = forecast.map_or(Ok(&[][..]), |forecast| forecast.scaled().least_prices())?;
        let first = move |u: usize| {
            let level = old.table.levels.get(u).copied().unwrap_or_default();
            let price = duals.get(u).map_or(rescaled * level.price(), |dual| scale * dual);
            let price = std::hint::select_unpredictable(supply(u) > 0.0, price, f64::INFINITY);
            Level::new(price, rescaled * level.temperature())
        };
        effort.refill(levels, len, |block| block.map(first)).await?;

        let [all, free] = [stock.capacity, stock.free].map(|own| own.total() as f64);
        let units = (free + comeback * (all - free)) * old.without.factor(Mechanism::Background);
        let spread = outlook.spread * old.without.factor(Mechanism::Futures);
        grow(tags, len)?;
        for left in (0..old.sweeps(outlook.extent, outlook.has_forecast, outlook.is_calm())).rev() {
            let background = sweep(&outlook, levels, bids, units, effort).await?;
            let settle = |block: Range<usize>| {
                let is_last = left == 0;
                let mut before = [Level::default(); BLOCK];
                let before = &mut before[..block.len()];
                before.copy_from_slice(&levels[block.clone()]);
                if is_last {
                    levels[block.clone()].fill(Level::default());
                    tags.resize(block.end, Tag::default());
                }
                let settle_one = |i: usize| {
                    let u = block.start + i;
                    let (mut own, supply) = (std::mem::take(&mut bids[u]), supply(u));
                    background.add_to(&mut own, before[i], supply);
                    levels[u] = before[i].settled(&own, supply, spread, comeback);
                    if is_last {
                        tags[u] = old.new_tag(u, levels[u].price(), &own, supply, spread);
                    }
                };
                sift(before, |level| level.price().is_finite(), settle_one);
            };
            effort.over(len, settle).await?;
        }
        Ok(())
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
        self.firmness(row, stock) * self.tag(u).reserve.get()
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
            let pays = weight >= firmness * reserve.get();
            if pays && may(u, weight) { weight - cost } else { f64::MIN }
        };
        arrival.row().best(stock.free, gain).filter(|best| best.1 > f64::MIN).map(|(u, _)| u)
    }

    fn worth(&self, u: u32) -> f64 {
        self.tag(u).worth.get()
    }

    #[inline(always)]
    fn prefetch(&self, neighbors: &[u32]) {
        prefetch_each(&self.table.tags, neighbors);
    }

    fn save(&self, scratch: &mut Record, _: usize) {
        let fields = |(level, tag): (&Level, &Tag)| {
            [level.price(), level.temperature(), tag.cost, tag.reserve.get(), tag.worth.get()]
        };
        let Table { levels, tags, .. } = &*self.table;
        scratch.put("tags.len", tags.len() as u64);
        scratch.put("tags", levels.iter().zip(tags).flat_map(fields).collect::<Vec<_>>());
        scratch.put("scale", self.table.scale);
        scratch.put("comeback", self.table.comeback);
    }

    fn restore(&mut self, scratch: &Record, _: usize) -> Result<()> {
        let vertex = |&[price, temperature, cost, reserve, worth]: &[f64; 5]| {
            let [reserve, worth] = [reserve, worth].map(Short::new);
            (Level::new(price, temperature), Tag { cost, reserve, worth })
        };
        let fields = scratch.reals("tags", 5 * scratch.count("tags.len")? as usize)?;
        let (levels, tags) = fields.as_chunks().0.iter().map(vertex).unzip();
        let (scale, comeback) = (scratch.real("scale")?, scratch.real("comeback")?);
        self.table = Arc::new(Table { levels, tags, scale, comeback });
        Ok(())
    }
}
