//! From the demand to come and the books to a table of prices.

use super::budget::{Budget, Steps};
use super::dual::{Level, Market};
use super::grid::{Grid, Reach};
use super::packing::Sizes;
use super::table::{Stretch, Table};
use crate::policy::adaptive::demand::{Bid, Clock, Outlook, Sampler};
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::prices::{Period, Stock};
use crate::policy::adaptive::tuning::{
    ANCHORED_SHARE, MOST_CELLS, MOST_SLOTS, Mechanism, STEPS_PER_BID, STEPS_PER_CELL,
    STEPS_PER_EXAMPLE, SURVEY, SURVIVAL_POWER, TOP_RATE_QUANTILE, TOP_RATE_SHARE,
};
use crate::policy::parts::examples::spaced;
use crate::support::error::Result;
use crate::support::limits::{grow, room_for};

/// The table that follows the `old` one, the units that claims hold in its cells, and its period.
pub(crate) async fn renewed(
    old: &Table,
    outlook: &Outlook<'_>,
    sampler: &Sampler<'_>,
    stock: &Stock,
    effort: &mut Effort,
) -> Result<(Table, Vec<f64>, Period)> {
    let (moment, window, n) = (outlook.evidence.moment, &outlook.window, stock.free.len());
    let (budget, mut bids) = (Budget::new(outlook), Vec::new());
    for bid in sampler.bids(budget.examples(n)) {
        grow(&mut bids, 1)?;
        bids.push(bid);
        effort.spend(outlook.evidence.steps_per_example()).await?;
    }
    let survey = Vec::from_iter(spaced(0..bids.len(), 4 * SURVEY, 0.5).map(|i| &bids[i]));
    let spans = Vec::from_iter(survey.iter().map(|bid| [bid.example.start, bid.example.end]));
    let grid = Grid::new(&spans, (MOST_CELLS / n.max(1)).clamp(2, MOST_SLOTS));
    room_for(200 * (n * Market::row_length(&grid)) as u64)?;

    let keeps = |mechanism| outlook.evidence.without.keeps(mechanism);
    let mut table = Table {
        grid,
        cells: Vec::new(),
        time: Stretch { from: moment.now, length: 0.0 },
        position: Stretch { from: moment.position as f64, length: 1.0 },
        is_stationary: moment.clock == Clock::Positions
            && moment.law.is_some()
            && !moment.tells_ends,
        law: moment.law,
        survival: libm::pow(outlook.evidence.survival(), SURVIVAL_POWER),
        sizes: if keeps(Mechanism::Packing) { Sizes::of(&survey) } else { Sizes::default() },
        top_rate: if keeps(Mechanism::TopRate) { top_rate(&survey) } else { f64::INFINITY },
        units_out: (stock.capacity.most.total() - stock.free.total()) as f64
            + stock.holds.iter().map(|own| own.units).sum::<f64>(),
        usual_weight: survey
            .iter()
            .map(|bid| bid.scale * bid.example.heaviest() / bid.example.size(0))
            .sum::<f64>()
            / survey.len().max(1) as f64,
    };
    let (held, mut market) = supply(&table, old, outlook, stock, effort).await?;

    market.usual_size = table.sizes.usual;
    market.scattered = sampler.scattered(n);
    let reading = (STEPS_PER_EXAMPLE * (bids.len() + 4 * SURVEY.min(bids.len()))) as f64;
    for bid in bids {
        let (reach, degree) =
            (table.grid.reach(bid.example.start, bid.example.end), bid.example.row.neighbors.len());
        market.add(bid, reach)?;
        effort.spend(STEPS_PER_BID * (degree + 1)).await?;
    }

    let steps = Steps { reading, sweep: market.sweep_steps() as f64 };
    let arrivals = budget.period(steps, table.is_stationary);
    let share = (arrivals / window.total).min(1.0);
    let next = window.turnover.map(|_| sampler.time_after(share)).filter(|&next| next > moment.now);
    (table.time.length, table.position.length) =
        (next.map_or(0.0, |next| next - moment.now), arrivals);
    market.set_period(|at| next.map_or(share, |next| f64::from(at < next)));

    if table.grid.len() > 0 {
        let is_cold = old.cells.is_empty() || (moment.position == 0 && !stock.holds.is_empty());
        table.cells = market.settle(budget.sweeps(steps, arrivals, is_cold), effort).await?;
    }
    let end_time = next.map(|next| next + (next - moment.now) / 2.0);
    let share = window.turnover.is_none().then_some(1.5 * arrivals / budget.stream);
    Ok((table, held, Period { arrivals: arrivals as u64, share, end_time }))
}

/// Nearly the most that the claims to come pay for each unit and each unit of time. To refuse a claim
/// that pays as much gains nothing, so where all pay one rate, none is refused. Bookings for later
/// have no such rate: a short one can spoil a longer one that would have filled its gap.
fn top_rate(survey: &[&Bid]) -> f64 {
    let rate = |bid: &&Bid| {
        let own = &bid.example;
        bid.scale * own.heaviest() / own.size(0) / (own.end - own.start)
    };
    let at_once = survey.iter().filter(|bid| bid.example.start <= bid.example.at);
    let mut rates = Vec::from_iter(at_once.map(rate).filter(|rate| rate.is_normal()));
    if 2 * rates.len() <= survey.len() {
        return f64::INFINITY;
    }
    let rank = ((rates.len() - 1) as f64 * TOP_RATE_QUANTILE) as usize;
    TOP_RATE_SHARE * *rates.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// What claims hold in each cell of `table`, and a market of the rest at the `old` prices.
async fn supply(
    table: &Table,
    old: &Table,
    outlook: &Outlook<'_>,
    stock: &Stock,
    effort: &mut Effort,
) -> Result<(Vec<f64>, Market)> {
    let (n, slots, row) = (stock.free.len(), table.grid.len(), Market::row_length(&table.grid));
    let (mut held, mut free, mut levels) =
        (Vec::new(), Vec::with_capacity(n * row), Vec::with_capacity(n * row));
    effort.zero(&mut held, n * slots).await?;
    for &hold in &stock.holds {
        table.enter(hold, &mut held);
        effort.spend(STEPS_PER_CELL).await?;
    }
    let reaches = places_in_old(&table.grid, old, outlook);
    let still_out =
        Vec::from_iter((0..slots).map(|s| table.survival * table.still_out(s, table.time.from)));
    let (mut closures, mut closed) = (stock.capacity.closures.iter().peekable(), vec![0.0; slots]);
    let warmest = Market::softness(table.grid.is_single_slot()).most_temperature;
    for u in 0..n as u32 {
        closed.fill(0.0);
        while let Some(closure) = closures.next_if(|closure| closure.vertex == u) {
            let reach = table.grid.reach(closure.start, closure.end);
            reach.slots().for_each(|(s, share)| closed[s] += share * closure.units);
            effort.spend(STEPS_PER_CELL).await?;
        }
        let (units, held) = (stock.capacity.most.units(u) as f64, &held[u as usize * slots..]);
        let out = units - stock.free.units(u) as f64;
        free.extend(
            (0..slots).map(|s| (units - closed[s] - held[s] - out * still_out[s]).max(0.0)),
        );
        let temperature = |reach: Reach| {
            old.cells_of(u).get(reach.from as usize).map_or(warmest, |own| own.temperature)
        };
        levels.extend(
            reaches.iter().map(|&reach| Level::new(old.price_for(u, reach), temperature(reach))),
        );
        free.resize(free.len() + row - slots, 0.0);
        levels.resize(free.len(), Level::new(0.0, warmest));
        effort.spend(STEPS_PER_BID * row).await?;
    }
    Ok((held, Market::new(&table.grid, free, levels, outlook.evidence.moment.prospect.spread)))
}

/// For each new slot, the slots of the `old` table whose prices it starts from. The last ones bear
/// the price of all that lies beyond them, so where demand goes on they move with the window.
fn places_in_old(grid: &Grid, old: &Table, outlook: &Outlook) -> Vec<Reach> {
    let now = outlook.evidence.moment.now;
    if old.is_stationary {
        let lag = old.lag(now);
        return Vec::from_iter(
            grid.slots.iter().map(|[first, last]| old.grid.reach(first - lag, last - lag)),
        );
    }
    let n_instants = grid.slots.iter().filter(|slot| slot[0] == slot[1]).count();
    let is_sliding = outlook.window.goes_on && n_instants <= 1;
    let lasts = grid.slots.last().zip(old.grid.slots.last()).map(|(new, old)| (new[0], old[0]));
    let slope = lasts
        .filter(|&(new, old)| is_sliding && now < old && old < new)
        .map_or(0.0, |(new, old)| (new - old) / (new - now));
    let reach = |(s, &[first, last]): (usize, &[f64; 2])| {
        let ahead = lasts.map_or(0.0, |(new, _)| {
            ((first - now) - ANCHORED_SHARE * (new - now)).max(0.0) / (1.0 - ANCHORED_SHARE)
        });
        let (shift, end) = (if slope > 0.0 { slope * ahead } else { 0.0 }, old.grid.len() as f64);
        if s + 1 == grid.len() {
            return Reach { from: (end - 1.0).max(0.0), to: end };
        }
        let Reach { from, to } =
            old.grid.reach(first - shift, (last - shift).max(first.next_up() - shift));
        Reach { from: from.min(end - 1.0).max(0.0), to: to.min(end - 1.0).max(0.0) }
    };
    grid.slots.iter().enumerate().map(reach).collect()
}
