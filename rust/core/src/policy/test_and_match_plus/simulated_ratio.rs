//! What a baseline would achieve on the forecast itself, in random order.

use std::iter::repeat_n;
use std::mem::{Discriminant, discriminant};
use std::sync::{Arc, Mutex, PoisonError};

use crate::forecast::Forecast;
use crate::graph::Supply;
use crate::policy::{Batch, Setting, Spec};
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::support::random::{Draws, Purpose, shuffle};
use crate::support::sum::Sum;

/// A short forecast is run until about this many arrivals have come, or `MOST_RUNS` times.
const ENOUGH_ARRIVALS: u64 = 1 << 16;
const MOST_RUNS: u64 = 16;
/// A longer one is shrunk to this many for each type and vertex, or to `LONG` if that is more.
const ARRIVALS_EACH: u64 = 64;
const LONG: u64 = 1 << 20;

/// By baseline, none of which has parameters.
#[derive(Default)]
struct Known(Mutex<Vec<(Discriminant<Spec>, f64)>>);

/// It does not depend on a run's seed.
pub(super) fn simulated_ratio(baseline: &Spec, forecast: &Arc<Forecast>) -> Result<f64> {
    let (cached, name) = (forecast.cached::<Known>(), discriminant(baseline));
    let known = || cached.0.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&(_, ratio)) = known().iter().find(|(own, _)| *own == name) {
        return Ok(ratio);
    }
    let ratio = simulate(baseline, &shrunk(forecast)?)?;
    known().push((name, ratio));
    Ok(ratio)
}

fn shrunk(forecast: &Arc<Forecast>) -> Result<Arc<Forecast>> {
    let (instance, capacity) = (forecast.scaled(), forecast.scaled().capacity());
    let length = LONG.max(ARRIVALS_EACH * (forecast.types().len() + capacity.len()) as u64);
    if forecast.total() <= length {
        return Ok(forecast.clone());
    }
    let factor = length as f64 / forecast.total() as f64;
    room_for(8 * capacity.len() as u64)?;
    let units = capacity.iter().map(|units| (units as f64 * factor).ceil() as u64).collect();
    let smaller = instance.moved(None, Arc::new(Supply::new(units)?))?;
    Forecast::new(Arc::new(smaller), length).map(Arc::new)
}

fn simulate(baseline: &Spec, forecast: &Arc<Forecast>) -> Result<f64> {
    let (instance, optimum) = (forecast.scaled(), forecast.plan()?.size());
    if optimum == 0 {
        return Ok(1.0);
    }
    let (runs, capacity) = (ENOUGH_ARRIVALS.div_ceil(forecast.total()), instance.capacity());
    let (runs, draws, mut matches) = (runs.min(MOST_RUNS), Draws::new(0, Purpose::Simulation), 0);
    room_for(8 * forecast.total() + capacity.bytes())?;
    // By the counts, since a stored forecast does not keep the order of its scaled rows.
    let rows = forecast.counts()?.iter().zip(0..).flat_map(|(&n, t)| repeat_n(t, n as usize));
    for run in 0..runs {
        let (mut arrivals, mut free) = (Vec::from_iter(rows.clone()), Supply::clone(capacity));
        shuffle(&mut arrivals, &mut draws.generator(2 * run))?;
        let seed = draws.at(2 * run + 1);
        let setting = Setting::new(capacity.clone(), Some(forecast.clone()), None, seed);
        let types = instance.types();
        let batch = Batch {
            types,
            forecast_types: &[],
            capacity,
            first_position: 0,
            readings: &[],
            now: None,
        };
        let mut policy = baseline.start(&setting, &free)?;
        policy.serve(batch, &mut arrivals, &mut free, &mut Sum::default())?;
        matches += capacity.total() - free.total();
    }
    Ok(matches as f64 / (runs * optimum) as f64)
}
