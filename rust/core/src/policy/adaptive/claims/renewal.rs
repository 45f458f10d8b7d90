//! A checkpoint for claims: from the examples and the books to a table of prices.

use std::sync::Arc;

use super::evidence::{Evidence, Moment};
use super::future::Future;
use super::grid::{Grid, Reach};
use super::market::Market;
use super::table::Table;
use super::trust::Verdict;
use crate::graph::Supply;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::spread::{Pacing, Task};
use crate::policy::adaptive::tuning::{
    CLAIMS_BUDGET, CLAIMS_SLICE, CLAIMS_SWEEPS, COLD_START, EXAMPLES, FREQUENT, RENEWALS, SLOTS,
    STEPS_PER_BID, STEPS_PER_CELL, STEPS_PER_WINDOW, SURVEY,
};
use crate::policy::parts::examples::{Example, Source};
use crate::policy::{Envelope, Hold};
use crate::support::error::Result;
use crate::support::interrupt;
use crate::support::limits::room_for;

pub(super) struct Snapshot {
    pub evidence: Evidence,
    pub old: Arc<Table>,
    pub capacity: Envelope,
    /// The units that are not held for good, and the other claims.
    pub free: Supply,
    pub holds: Vec<Hold>,
}

#[derive(Clone)]
pub(super) struct Renewal {
    pub table: Arc<Table>,
    pub held: Vec<f64>,
    pub verdict: Verdict,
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
        let each = if future.turnover.is_finite() { CLAIMS_BUDGET.0 } else { CLAIMS_BUDGET.1 };
        let allowance = each + CLAIMS_BUDGET.2 / stream;

        let wanted = if future.turnover.is_infinite() || future.turnover < future.total / 16.0 {
            // Prices age as the demand that is left does.
            let left = if future.goes_on {
                future.total / 32.0
            } else {
                (future.total / 8.0).max(stream / 512.0)
            };
            left.min(stream / RENEWALS.1)
        } else {
            (future.turnover / RENEWALS.0).min(future.total / 16.0)
        };
        (wanted.max(4.0), allowance)
    }

    /// What claims hold in each cell of `table`, and a market of the rest at the old prices.
    async fn supply(
        &self,
        table: &Table,
        future: &Future<'_>,
        effort: &mut Effort,
    ) -> Result<(Vec<f64>, Market)> {
        let (n, slots) = (self.capacity.most.len(), table.grid.len());
        let (mut held, mut free, mut prices) = (Vec::new(), Vec::new(), Vec::new());
        effort.zero(&mut held, n * slots).await?;
        for &hold in &self.holds {
            table.enter(hold, &mut held);
            effort.spend(2 * STEPS_PER_BID).await?;
        }
        let reaches = self.first_prices(&table.grid, future);
        let (mut closures, mut closed) =
            (self.capacity.closures.iter().peekable(), vec![0.0; slots]);
        for u in 0..n as u32 {
            closed.fill(0.0);
            while let Some(closure) = closures.next_if(|closure| closure.vertex == u) {
                let reach = table.grid.reach(closure.start, closure.end);
                reach.slots().for_each(|(s, share)| closed[s] += share * closure.units);
                effort.spend(2 * STEPS_PER_BID).await?;
            }
            let (units, held) = (self.capacity.most.units(u) as f64, &held[u as usize * slots..]);
            let out = (units - self.free.units(u) as f64) * table.standing;
            let left = |s: usize| {
                (units - closed[s] - held[s] - out * table.still_out(s, table.now.0)).max(0.0)
            };
            free.extend((0..slots).map(left).chain([0.0; 2]));
            prices
                .extend(reaches.iter().map(|&reach| self.old.price_for(u, reach)).chain([0.0; 2]));
            effort.spend(STEPS_PER_BID * (slots + 2)).await?;
        }
        let spread = self.evidence.moment.prospect.spread;
        Ok((held, Market::new(&table.grid, free, prices, spread)))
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

    fn pacing(&self) -> Pacing {
        Pacing { delay: None, slice: CLAIMS_SLICE }
    }

    fn copy(renewal: &Renewal) -> Option<Renewal> {
        Some(renewal.clone())
    }

    async fn run(self: Arc<Self>, (): (), mut effort: Effort) -> Result<Box<Renewal>> {
        interrupt::check()?;
        // Taking the snapshot was this arrival's work too.
        effort.spend(STEPS_PER_CELL * self.holds.len()).await?;
        let (moment, future, n) =
            (self.evidence.moment, self.evidence.future(), self.capacity.most.len());
        // The rows of a long forecast are not in the cache.
        let n_rows = self.evidence.expected.as_ref().map_or(0, Source::len);
        let cold = (n_rows / 8).min(CLAIMS_SLICE as usize);
        effort.spend(cold).await?;
        let spans: Vec<_> =
            future.bids(4 * SURVEY).map(|bid| [bid.example.start, bid.example.end]).collect();
        let grid = Grid::new(&spans, (SLOTS.2 / n.max(1)).clamp(2, SLOTS.1));
        effort.spend(4 * STEPS_PER_BID * (spans.len() + SURVEY) + cold).await?;
        room_for(160 * (n * (grid.len() + 2)) as u64)?;

        let Moment { now, position, length, line, .. } = moment;
        let (now, position, standing) = ((now, 0.0), (position as f64, 0.0), future.standing);
        let mut table = Table { grid, cells: Vec::new(), now, position, length, line, standing };
        let (held, mut market) = self.supply(&table, &future, &mut effort).await?;

        let most = EXAMPLES.2.min(EXAMPLES.0 + EXAMPLES.1 * n * table.grid.len().min(4));
        // More would make the period outlast the prices, which hold for a part of the window only.
        let (wanted, allowance) = self.period(&future);
        let affordable = (allowance * future.total / STEPS_PER_WINDOW) as usize;
        let most = if future.goes_on { most.min(affordable.max(EXAMPLES.0)) } else { most };
        for bid in future.bids(most) {
            let Example { row, start, end, .. } = bid.example;
            market.add(bid, table.grid.reach(start, end))?;
            effort.spend(STEPS_PER_BID * (row.neighbors.len() + 4)).await?;
        }

        // The period is longer than is wanted if the arrivals could not pay for the checkpoints,
        // but never for the first arrivals, which teach the most.
        let least = CLAIMS_SWEEPS.0;
        let sweep = (STEPS_PER_BID * market.bulk()) as f64;
        let reading = (STEPS_PER_BID * 4 * future.count(most)) as f64;
        let early = (position.0 / 2.0).max(4.0 + FREQUENT * future.verdict.trust);
        let arrivals = wanted.max(((least + 1.0) * sweep + reading) / allowance).min(early).ceil();
        let share = (arrivals / future.total).min(1.0);
        let next = Some(future.times_of(share).0)
            .filter(|&next| future.turnover.is_finite() && next > now.0);
        (table.now.1, table.position.1) = (next.map_or(0.0, |next| next - now.0), arrivals);
        market.soon = next.map_or((f64::MAX, share), |next| (next, 1.0));

        let sweeps = (allowance * arrivals / sweep - 2.0).clamp(least, CLAIMS_SWEEPS.1) as usize;
        if table.grid.len() > 0 {
            let is_cold = self.old.cells.is_empty() || moment.position == 0;
            let boost = if is_cold { COLD_START / 2 } else { 1 };
            table.cells = market.settle(boost * sweeps, &mut effort).await?;
        }
        let memory = (1.5 * future.total).max(SURVEY as f64) as usize;
        let memory = if future.turnover.is_finite() { memory } else { usize::MAX };
        let steps = ((sweeps + 2) as f64 * sweep) as u64;
        Ok(Box::new(Renewal {
            table: Arc::new(table),
            held,
            verdict: future.verdict,
            memory,
            steps,
        }))
    }
}
