//! Picks, among a forecast's maximum matchings, one that also serves well if the forecast is off.

use std::sync::Arc;

use crate::graph::Lists;
use crate::instance::Instance;
use crate::optimum::{Matching, flow};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::random::{Draws, Purpose};

/// From this many arrivals per type on, a plan has room to be lopsided.
const REPEATS: u64 = 8;

/// A maximum matching of `forecast`, whose counts are whole.
pub(super) fn plan(forecast: &Instance) -> Result<Arc<Matching>> {
    let (demand, supply) = (forecast.n_online(), forecast.capacity().total());
    let repeats = demand >= REPEATS * forecast.types().len() as u64;
    if repeats && demand != supply && !forecast.is_weighted() {
        scattered(Arc::new(balanced(forecast)?))
    } else {
        scattered(forecast.optimum()?.clone())
    }
}

/// A maximum matching of `forecast` that changes little of `start`, a type and a vertex for each match.
pub(super) fn completed(
    forecast: &Instance,
    start: impl Iterator<Item = (u32, u32)>,
) -> Result<Arc<Matching>> {
    let start = start.map(|(t, u)| (t, u, 1));
    scattered(Arc::new(flow::solve(
        forecast.types(),
        forecast.counts()?,
        forecast.capacity(),
        start,
    )?))
}

/// Starts from the optimum for as many arrivals as there are units. Otherwise ample supply is
/// drained at some vertices, and scarce supply goes to some types, which costs up to a tenth of
/// the matches when the horizon is wrong.
fn balanced(forecast: &Instance) -> Result<Matching> {
    let (types, counts, capacity) = (forecast.types(), forecast.counts()?, forecast.capacity());
    let level = forecast.scaled(capacity.total())?;
    let level = level.optimum()?;
    let start = counts.iter().zip(0..).flat_map(|(&count, t)| {
        let matched: u64 = level.of_type(t).map(|(_, amount)| amount).sum();
        let part =
            move |amount| u128::from(amount) * u128::from(count.min(matched)) / u128::from(matched);
        level.of_type(t).map(move |(u, amount)| (t, u, part(amount) as u64))
    });
    flow::solve(types, counts, capacity, start)
}

/// Each type uses its partners in a scattered order. In the solver's order they follow the labels,
/// and the first labels tend to be the busiest.
fn scattered(plan: Arc<Matching>) -> Result<Arc<Matching>> {
    if plan.partners().iter().all(|partners| partners.len() < 2) {
        return Ok(plan);
    }
    room_for(32 * plan.partners().items().len() as u64 + 4 * plan.partners().len() as u64)?;
    let (draws, mut pace) = (Draws::new(0, Purpose::Plan), Pace::default());
    let mut order: Vec<usize> = (0..plan.partners().items().len()).collect();
    for span in (0..plan.partners().len() as u32).map(|t| plan.partners().span(t)) {
        pace.step(span.len())?;
        order[span].sort_unstable_by_key(|&position| draws.at(position as u64));
    }
    let partners = order.iter().map(|&position| plan.partners().items()[position]).collect();
    let amounts = order.iter().filter_map(|&position| plan.amounts().get(position).copied());
    let partners = Lists::new(plan.partners().offsets().to_vec(), partners)?;
    Ok(Arc::new(Matching::new(partners, amounts.collect())))
}
