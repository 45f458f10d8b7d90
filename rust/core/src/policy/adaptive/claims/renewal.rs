//! A checkpoint for claims: from the examples and the books to a table of prices.

use std::sync::Arc;

use super::future::{Evidence, Future};
use super::grid::{Grid, Reach};
use super::market::Market;
use super::table::{Hold, Table};
use crate::graph::Supply;
use crate::knob;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::spread::Task;
use crate::policy::adaptive::tuning::{
    COLD_START, FREQUENT, MOST_CELLS, MOST_EXAMPLES, MOST_SLOTS, STEPS_PER_BID, SURVEY,
};
use crate::support::error::Result;
use crate::support::interrupt;
use crate::support::limits::room_for;

pub(super) struct Snapshot {
    pub evidence: Evidence,
    pub old: Arc<Table>,
    pub capacity: Arc<Supply>,
    /// The units that are not held for good, and the other claims.
    pub free: Supply,
    pub holds: Vec<Hold>,
    /// The steps that the last checkpoint took.
    pub steps: u64,
}

pub(super) struct Renewal {
    pub table: Table,
    pub held: Vec<f64>,
    pub trust: f64,
    /// How many arrivals are worth remembering.
    pub memory: usize,
    pub steps: u64,
}

impl Snapshot {
    /// The arrivals until the next checkpoint, and the steps that this one can afford.
    fn period(&self, future: &Future) -> (f64, f64) {
        let moment = self.evidence.moment;
        let done = moment.position as f64;
        let stream = (done + moment.prospect.remaining).max(future.total).max(1000.0);
        let allowance = knob!(BUDGET, 600.0) + knob!(BONUS, 1e7) / stream;
        let left = (future.total / knob!(LEFT, 8.0)).max(stream / 512.0);
        let wanted = if future.window > 0.0 && future.turnover < future.total / 16.0
            || future.turnover.is_infinite()
        {
            (stream / knob!(PERIODS, 48.0)).min(left).min(if future.goes_on {
                future.total / 32.0
            } else {
                f64::MAX
            })
        } else {
            (future.turnover / knob!(RENEW, 4.0)).min(future.total / 16.0)
        };
        // The first arrivals teach the most.
        let wanted = wanted.min((done / 2.0).max(future.trust * stream / 64.0)).max(4.0);
        (wanted, allowance)
    }

    /// The prices of the old table, on the new grid. Its last slots bear the price of all that lies
    /// beyond them, so where demand goes on they move with the window.
    fn first_prices(&self, grid: &Grid, future: &Future) -> Vec<Reach> {
        let (old, now) = (&self.old, self.evidence.moment.now);
        let is_fluid =
            future.goes_on && grid.slots.iter().filter(|slot| slot[0] == slot[1]).count() <= 1;
        let lasts = grid.slots.last().zip(old.grid.slots.last()).map(|(new, old)| (new[0], old[0]));
        let slope = lasts
            .filter(|&(new, old)| is_fluid && now < old && old < new)
            .map_or(0.0, |(new, old)| (new - old) / (new - now));
        let reach = |(s, &[first, last]): (usize, &[f64; 2])| {
            let (shift, end) = (slope * (first - now), old.grid.len() as f64);
            if s + 1 == grid.len() {
                return Reach { from: (end - 1.0).max(0.0), to: end };
            }
            let Reach { from, to } =
                old.grid.reach(first - shift, (last - shift).max(first.next_up() - shift));
            Reach { from: from.min(end - 1.0).max(0.0), to: to.min(end - 1.0).max(0.0) }
        };
        grid.slots.iter().enumerate().map(reach).collect()
    }
}

impl Task for Snapshot {
    type Workspace = ();
    type Output = Renewal;

    fn position(&self) -> u64 {
        self.evidence.moment.position
    }

    fn steps(&self) -> u64 {
        self.steps
    }

    fn longest_delay(&self) -> f64 {
        self.old.position.1 / 4.0
    }

    async fn run(self: Arc<Self>, (): (), mut effort: Effort) -> Result<Box<Renewal>> {
        interrupt::check()?;
        let (Self { evidence, capacity, free, .. }, effort) = (&*self, &mut effort);
        let (moment, future, n) = (evidence.moment, evidence.future(), capacity.len());
        let spans: Vec<_> =
            future.bids(4 * SURVEY).map(|bid| [bid.example.start, bid.example.end]).collect();
        let grid = Grid::new(&spans, (MOST_CELLS / n.max(1)).clamp(2, MOST_SLOTS));
        effort.spend(64 * SURVEY).await?;
        let (slots, row) = (grid.len(), grid.len() + 2);
        room_for(160 * (n * row) as u64)?;

        let (wanted, allowance) = self.period(&future);
        let (now, position) = ((moment.now, 0.0), (moment.position as f64, wanted));
        let mut table = Table {
            grid,
            cells: Vec::new(),
            now,
            position,
            length: moment.length,
            standing: future.standing,
        };
        let (mut held, mut units, mut prices) = (Vec::new(), Vec::new(), Vec::new());
        effort.zero(&mut held, n * slots).await?;
        for holds in self.holds.chunks(64) {
            holds.iter().for_each(|&hold| table.enter(hold, &mut held));
            effort.spend(64 * 2 * STEPS_PER_BID).await?;
        }
        let reaches = self.first_prices(&table.grid, &future);
        for u in 0..n as u32 {
            let (all, out) = (capacity.units(u) as f64, (capacity.units(u) - free.units(u)) as f64);
            let left = |s: usize| {
                all - held[u as usize * slots + s]
                    - out * table.standing * table.still_out(s, now.0)
            };
            units.extend((0..slots).map(|s| left(s).max(0.0)).chain([0.0; 2]));
            prices
                .extend(reaches.iter().map(|&reach| self.old.price_for(u, reach)).chain([0.0; 2]));
            effort.spend(STEPS_PER_BID * row).await?;
        }

        // The period is as long as the last checkpoint needed, if that is more than is wanted.
        let sweep = self.steps as f64 / knob!(LEAST, 4.0);
        let _ = sweep;
        let mut market = Market::new(
            &table.grid,
            units,
            prices,
            moment.prospect.spread.min(if slots > 1 { knob!(SPREADS, 0.02) } else { 1.0 }),
        );
        let is_cold = self.old.cells.is_empty();
        let most = MOST_EXAMPLES.min(knob!(PER, 4096.0) as usize + 64 * n * slots.min(4));
        let mean_edges = future
            .bids(64)
            .map(|bid| bid.example.row.neighbors.len() + 1)
            .fold((0, 0), |(s, k), x| (s + x, k + 1));
        let n_bids = future.count(most) as f64;
        let bulk =
            n_bids * mean_edges.0 as f64 / f64::from(mean_edges.1).max(1.0) + market.bulk() as f64;
        let least = knob!(LEAST, 4.0);
        let length = wanted.max((least + 2.0) * STEPS_PER_BID as f64 * bulk / allowance).ceil();
        let share = (length / future.total).min(1.0);
        let next = future.times_of(share).0;
        let by_clock = future.turnover.is_finite() && next > now.0;
        (table.now.1, table.position.1) = (if by_clock { next - now.0 } else { 0.0 }, length);
        for bid in future.bids(most) {
            let (reach, edges) = (
                table.grid.reach(bid.example.start, bid.example.end),
                bid.example.row.neighbors.len(),
            );
            let soon = if by_clock { f64::from(bid.example.at < next) } else { share };
            market.add(bid, reach, soon)?;
            effort.spend(STEPS_PER_BID * (edges + 4)).await?;
        }
        let sweep = (STEPS_PER_BID * market.bulk()) as f64;
        let sweeps = (allowance * length / sweep - 2.0).clamp(least, knob!(MOST, 16.0)) as usize;
        let steps = ((sweeps + 2) as f64 * sweep) as u64;
        if slots > 0 {
            table.cells = market
                .settle(
                    if is_cold {
                        COLD_START.min(knob!(COLD, 4.0) as usize) * sweeps
                    } else {
                        sweeps
                    },
                    effort,
                )
                .await?;
        }
        if knob!(V, 0.0) > 0.0 {
            println!(
                "pos {} now {:.1} win {:.1} total {:.0} rem {:.0} spread {:.3} turn {:.0} trust {:.2} stand {:.2} slots {slots} len {length} sweeps {sweeps} bids {n_bids} y {:.0} d {:.1} slack {:.1}",
                moment.position,
                moment.now,
                future.window,
                future.total,
                moment.prospect.remaining,
                moment.prospect.spread,
                future.turnover,
                future.trust,
                future.standing,
                table.cells.iter().map(|c| c.price).sum::<f64>() / table.cells.len() as f64,
                table.cells.iter().map(|c| c.demand).sum::<f64>() / table.cells.len() as f64,
                table.cells.iter().map(|c| c.slack).sum::<f64>() / table.cells.len() as f64
            );
        }
        let memory = if future.turnover.is_finite() {
            (knob!(MEMORY, 1.5) * future.total).max(knob!(MEM0, 16.0) * FREQUENT)
        } else {
            f64::MAX
        };
        Ok(Box::new(Renewal { table, held, trust: future.trust, memory: memory as usize, steps }))
    }
}
