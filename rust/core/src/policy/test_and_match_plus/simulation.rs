//! What a baseline would do on the forecast itself, in random order. It does not depend on a run's
//! seed, so all runs on one forecast share it.

use std::iter::repeat_n;
use std::mem::{Discriminant, discriminant};
use std::sync::{Arc, Mutex, PoisonError};

use crate::forecast::Forecast;
use crate::graph::{NONE, Supply};
use crate::policy::{Batch, Setting, Spec};
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::support::random::{Draws, Purpose, shuffle};
use crate::support::sum::Sum;

/// A short forecast is run until about this many arrivals have come, or `MOST_RUNS` times.
const ENOUGH_ARRIVALS: u64 = 1 << 13;
const MOST_RUNS: u64 = 16;
/// A long one is shrunk, which makes the baseline look worse. So it keeps `AMPLE_EACH` arrivals for
/// each type and vertex, within the bounds `SHORT` and `LONG`, and never fewer than `LEAST_EACH`.
const AMPLE_EACH: u64 = 1024;
const LEAST_EACH: u64 = 16;
const SHORT: u64 = 1 << 16;
const LONG: u64 = 1 << 20;
/// Below this ratio the baseline's matching is a poor start for a plan.
const HIGH_RATIO: f64 = 0.9;

pub(super) struct Simulation {
    /// The baseline's matches over the plan's.
    pub ratio: f64,
    /// If the forecast is short and the ratio high: the forecast with another maximum matching as
    /// its plan, which is the baseline's own with few changes.
    ///
    /// The solver's plan may fill a resource to the brim while others stay idle, and a small error
    /// then costs more than the plan had to gain. It costs that while the test is under way, which
    /// for a small threshold is much of a short stream.
    pub replanned: Option<Arc<Forecast>>,
}

/// By simple rule, none of which has parameters.
#[derive(Default)]
struct Known(Mutex<Vec<(Discriminant<Spec>, Arc<Simulation>)>>);

impl Simulation {
    /// Ranking stands in for any baseline but a simple rule. So the caller's own code is shown no
    /// arrival that is not real.
    pub fn of(baseline: &Spec, forecast: &Arc<Forecast>) -> Result<Arc<Self>> {
        let baseline = if baseline.is_simple_rule() { baseline } else { &Spec::Ranking {} };
        let (cached, name) = (forecast.cached::<Known>(), discriminant(baseline));
        let known = || cached.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, simulation)) = known().iter().find(|(own, _)| *own == name) {
            return Ok(simulation.clone());
        }
        let ratio = mean_ratio(baseline, &shrunk(forecast)?)?;
        let replans = forecast.total() <= SHORT && ratio >= HIGH_RATIO;
        let replanned = replans.then(|| replanned(baseline, forecast)).transpose()?;
        let simulation = Arc::new(Self { ratio, replanned });
        known().push((name, simulation.clone()));
        Ok(simulation)
    }
}

fn shrunk(forecast: &Arc<Forecast>) -> Result<Arc<Forecast>> {
    let (instance, capacity) = (forecast.scaled(), forecast.scaled().capacity());
    let size = (forecast.types().len() + capacity.len()) as u64;
    let length = (AMPLE_EACH * size).clamp(SHORT, LONG).max(LEAST_EACH * size);
    if forecast.total() <= length {
        return Ok(forecast.clone());
    }
    let factor = length as f64 / forecast.total() as f64;
    room_for(8 * capacity.len() as u64)?;
    let units = capacity.iter().map(|units| (units as f64 * factor).ceil() as u64).collect();
    let smaller = instance.moved(None, Arc::new(Supply::new(units)?))?;
    Forecast::new(Arc::new(smaller), length).map(Arc::new)
}

fn mean_ratio(baseline: &Spec, forecast: &Arc<Forecast>) -> Result<f64> {
    let optimum = forecast.plan()?.size();
    if optimum == 0 {
        return Ok(1.0);
    }
    let (runs, mut matches) = (ENOUGH_ARRIVALS.div_ceil(forecast.total()).min(MOST_RUNS), 0);
    for run in 0..runs {
        let choices = choices(baseline, forecast, shuffled_arrivals(forecast, run)?, run)?;
        matches += choices.into_iter().filter(|&u| u != NONE).count() as u64;
    }
    Ok(matches as f64 / (runs * optimum) as f64)
}

fn replanned(baseline: &Spec, forecast: &Arc<Forecast>) -> Result<Arc<Forecast>> {
    let arrivals = shuffled_arrivals(forecast, 0)?;
    let choices = choices(baseline, forecast, arrivals.clone(), 0)?;
    let matches = arrivals.into_iter().zip(choices).filter(|&(_, u)| u != NONE);
    forecast.planned_from(matches).map(Arc::new)
}

/// The type of each arrival of one run.
fn shuffled_arrivals(forecast: &Forecast, run: u64) -> Result<Vec<u32>> {
    room_for(8 * forecast.total())?;
    // By the counts, since a stored forecast does not keep the order of its scaled rows.
    let rows = forecast.counts()?.iter().zip(0..).flat_map(|(&n, t)| repeat_n(t, n as usize));
    let mut arrivals = Vec::from_iter(rows);
    shuffle(&mut arrivals, &mut Draws::new(0, Purpose::Simulation).generator(2 * run))?;
    Ok(arrivals)
}

/// The partner of each arrival, or [`NONE`].
fn choices(
    baseline: &Spec,
    forecast: &Arc<Forecast>,
    mut arrivals: Vec<u32>,
    run: u64,
) -> Result<Vec<u32>> {
    let (types, capacity) = (forecast.types(), forecast.scaled().capacity());
    room_for(capacity.bytes())?;
    let seed = Draws::new(0, Purpose::Simulation).at(2 * run + 1);
    let setting = Setting::new(capacity.clone(), Some(forecast.clone()), None, seed);
    let batch =
        Batch { types, forecast_types: &[], capacity, first_position: 0, readings: &[], now: None };
    let mut free = Supply::clone(capacity);
    baseline.start(&setting, &free)?.serve(batch, &mut arrivals, &mut free, &mut Sum::default())?;
    Ok(arrivals)
}
