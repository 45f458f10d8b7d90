//! A sample of a dense forecast's edges, which prices it about as well as all of them.
//!
//! An edge is kept with a chance that grows with its share of its type's choice, or of its vertex's
//! load, under the forecast's own prices. One that is kept stands for those that are not.

use std::sync::Arc;

use super::prices::Prices;
use super::rates::{Load, Rates};
use crate::forecast::Forecast;
use crate::graph::Rows;
use crate::policy::adaptive::effort::{Effort, run_to_end};
use crate::policy::adaptive::tuning::{DENSE_DEGREE, DENSE_EDGES, KEPT_EDGES, Without};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{grow, room_for};
use crate::support::random::{Draws, Purpose};
use crate::support::turns::Lazy;

#[derive(Default)]
pub(super) struct Sample {
    types: Rows,
    /// How many edges each one stands for.
    multiples: Vec<f32>,
}

impl Sample {
    /// The same `rates` on these edges, unless few edges are left to come. A sample would have too
    /// few of those, and all are quick to read.
    pub fn stand_in<'a>(&'a self, rates: Rates<'a>) -> Rates<'a> {
        let coming = rates.types.iter().zip(rates.each).filter(|&(_, &rate)| rate > 0.0);
        if 4 * coming.map(|(set, _)| set.len()).sum::<usize>() <= rates.types.items().len() {
            return rates;
        }
        Rates { types: &self.types, multiples: &self.multiples, ..rates }
    }
}

#[derive(Default)]
struct Sampled(Lazy<Option<Arc<Sample>>>);

/// `None` unless the forecast is large and dense.
pub(super) fn sample(forecast: &Forecast) -> Result<Option<Arc<Sample>>> {
    let (n_types, n_edges) = (forecast.types().len(), forecast.types().items().len());
    if n_edges < DENSE_EDGES.max(DENSE_DEGREE * n_types) {
        return Ok(None);
    }
    let saves_half = |sample: &Sample| sample.multiples.len() <= n_edges / 2;
    let compute = || Ok(Some(draw(forecast)?).filter(saves_half).map(Arc::new));
    forecast.cached::<Sampled>().0.get_or_compute(compute).cloned()
}

fn draw(forecast: &Forecast) -> Result<Sample> {
    let (types, counts) = (forecast.types(), forecast.counts()?);
    let capacity = forecast.given().capacity();
    let rates = Vec::from_iter(counts.iter().map(|&count| count as f32));
    let (load, effort) = (Load::exactly(types, &rates), &mut Effort::unbroken());
    let (none, mut pace) = (Prices::default(), Pace::default());
    let prices = run_to_end(none.updated(&load, (&[], capacity), 1, Without::default(), effort))?;
    let prices = prices.all();

    room_for(12 * capacity.len() as u64)?;
    let mut degrees = vec![0.0f32; capacity.len()];
    types.items().iter().for_each(|&u| degrees[u as usize] += 1.0);
    // A vertex keeps an edge whenever its chances add up to 1, which is more even than drawing each.
    let draws = Draws::new(0, Purpose::Sample);
    let mut owed: Vec<f32> = (0..capacity.len() as u64).map(|u| draws.uniform(u) as f32).collect();
    let (mut sample, mut own) = (Sample::default(), Vec::new());
    for (set, &count) in types.iter().zip(counts) {
        let spare = |u: u32| capacity.units(u) as f32 / prices[u as usize];
        let room = set.iter().map(|&u| spare(u)).sum::<f32>().max(f32::MIN_POSITIVE);
        own.clear();
        grow(&mut sample.multiples, set.len())?;
        for &u in set {
            let share = spare(u).max(count as f32 / prices[u as usize]) / room;
            let even = 1.0 / degrees[u as usize].min(set.len() as f32);
            let chance = (KEPT_EDGES * share.max(even)).min(1.0);
            owed[u as usize] += chance;
            if owed[u as usize] >= 1.0 {
                owed[u as usize] -= 1.0;
                own.push(u);
                sample.multiples.push(1.0 / chance);
            }
        }
        sample.types.push((&own).into())?;
        pace.step(set.len())?;
    }
    Ok(sample)
}
