//! Picks, among a forecast's maximum matchings, one that prices would nearly have chosen.
//!
//! Where types repeat, a wrong forecast can hold up for hundreds of arrivals. A plan that goes
//! against the prices loses matches all that time.

use std::sync::Arc;

use super::prices::Prices;
use super::rates::Load;
use crate::forecast::Forecast;
use crate::graph::Supply;
use crate::optimum::{Matching, flow};
use crate::policy::adaptive::effort::{Effort, run_to_end};
use crate::policy::adaptive::tuning::{REHEARSAL_ROUNDS, Without};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::turns::Lazy;

#[derive(Default)]
struct Rehearsed(Lazy<Arc<Matching>>);

/// Serves the forecast by its own prices, and augments the outcome until it is maximum.
pub(crate) fn plan(forecast: &Forecast) -> Result<Arc<Matching>> {
    let compute = || {
        let (types, capacity) = (forecast.types(), forecast.given().capacity());
        let taken = rehearse(forecast, capacity)?;
        let edges = (0..types.len() as u32).flat_map(|t| types.span(t).map(move |edge| (t, edge)));
        let start = edges.map(|(t, edge)| (t, types.items()[edge], taken[edge]));
        flow::solve(types, forecast.counts()?, capacity, start.filter(|pair| pair.2 > 0))
            .map(Arc::new)
    };
    forecast.cached::<Rehearsed>().0.get_or_compute(compute).cloned()
}

/// The units taken along each edge, when each round serves an equal share of every type.
fn rehearse(forecast: &Forecast, capacity: &Supply) -> Result<Vec<u64>> {
    let types = forecast.types();
    room_for(8 * (types.items().len() + 2 * types.len()) as u64 + capacity.bytes())?;
    let (mut taken, mut waiting) = (vec![0; types.items().len()], forecast.counts()?.to_vec());
    let (mut prices, mut free, mut pace) = (Prices::default(), capacity.clone(), Pace::default());
    for rounds_left in (1..=REHEARSAL_ROUNDS).rev() {
        let counts = Vec::from_iter(waiting.iter().map(|&count| count as f32));
        let (load, effort) = (Load::exactly(types, &counts), &mut Effort::unbroken());
        prices = run_to_end(prices.updated(&load, (&[], &free), 2, Without::default(), effort))?;
        for (waiting, t) in waiting.iter_mut().zip(0..) {
            let mut due = (*waiting + u64::from(t) % rounds_left) / rounds_left;
            *waiting -= due;
            if due == 0 {
                continue;
            }
            let mut offers: Vec<_> =
                types.span(t).zip(types.get(t)).filter(|&(_, &u)| free.has(u)).collect();
            offers.sort_by_cached_key(|&(_, &u)| {
                (prices.of(u) * capacity.units(u) as f32 / free.units(u) as f32).to_bits()
            });
            for (edge, &u) in offers {
                let amount = due.min(free.units(u));
                if amount == 0 {
                    break;
                }
                free.take(u, amount);
                (taken[edge], due) = (taken[edge] + amount, due - amount);
            }
            pace.step(8 * types.span(t).len())?;
        }
    }
    Ok(taken)
}
