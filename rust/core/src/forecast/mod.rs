//! A forecast made ready for policies: on the real offline side and scaled to the horizon.

mod cache;
mod plan;
mod stored;
mod timeline;

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use crate::graph::{Lists, NONE, Rows, Supply, Types};
use crate::instance::{Instance, Online};
use crate::optimum::Matching;
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::support::turns::Lazy;
use crate::time::Time;
use cache::Cache;
pub use timeline::Timeline;

/// Shared by every run that uses the same forecast, offline side and horizon.
pub struct Forecast {
    /// In clock order, if it has times.
    given: Arc<Instance>,
    /// `given` with whole counts that add up to the horizon: ĉ.
    scaled: Arc<Instance>,
    plan: Lazy<Arc<Matching>>,
    count_classes: Lazy<Vec<(u64, u64)>>,
    unplanned: Lazy<Arc<Supply>>,
    cache: Cache,
}

impl Forecast {
    /// `given` must already be on the real offline side: see [`Instance::moved`].
    pub fn new(given: Arc<Instance>, horizon: u64) -> Result<Self> {
        let given = given.in_clock_order()?;
        let fits = given.n_online() == horizon && !given.is_fractional();
        let scaled = if fits { given.clone() } else { Arc::new(given.scaled(horizon)?) };
        Ok(Self::from_parts(given, scaled))
    }

    pub(crate) fn from_parts(given: Arc<Instance>, scaled: Arc<Instance>) -> Self {
        let (plan, count_classes, unplanned, cache) = Default::default();
        Self { given, scaled, plan, count_classes, unplanned, cache }
    }

    /// Without its sizes, on the whole lots of `lot` units; and without weights, if all are the same.
    /// Its types keep their numbers.
    pub(crate) fn as_plain(this: &Arc<Self>, lot: u64) -> Result<Arc<Self>> {
        #[derive(Default)]
        struct Plain(Lazy<Arc<Forecast>>);

        let drops_weights = this.given.is_weighted() && this.given.only_weight().is_some();
        if lot == 1 && !drops_weights {
            return Ok(this.clone());
        }
        let plain = || {
            let capacity = Arc::new(this.given.capacity().in_lots_of(lot)?);
            room_for(this.types().bytes())?;
            let unweighted = || Rows::new(Lists::clone(this.types()), None).map(Types::of_distinct);
            let types = if drops_weights { Arc::new(unweighted()?) } else { this.types().clone() };
            let like = |own: &Instance| {
                Instance::new(types.clone(), own.online().clone(), capacity.clone())
            };
            Ok(Arc::new(Self::from_parts(like(&this.given)?.into(), like(&this.scaled)?.into())))
        };
        this.cached::<Plain>().0.get_or_compute(plain).cloned()
    }

    pub fn given(&self) -> &Arc<Instance> {
        &self.given
    }

    /// The time of its first row, if it has times.
    pub(crate) fn earliest(&self) -> Option<&Time> {
        self.given.times()?.earliest()
    }

    pub fn scaled(&self) -> &Arc<Instance> {
        &self.scaled
    }

    pub fn types(&self) -> &Arc<Types> {
        self.scaled.types()
    }

    /// The type of each row, in order. Empty if it was given by counts.
    pub(crate) fn log(&self) -> &[u32] {
        if let Online::Listed(rows) = self.given.online() { rows } else { &[] }
    }

    /// The horizon, n; or 0 if the forecast is empty.
    pub fn total(&self) -> u64 {
        self.scaled.n_online()
    }

    /// The whole count of each type, ĉ. Scaling down can make it 0.
    pub fn counts(&self) -> Result<&[u64]> {
        self.scaled.counts()
    }

    /// An optimum of the forecast, M̂.
    pub fn plan(&self) -> Result<&Arc<Matching>> {
        self.plan.get_or_compute(|| plan::plan(&self.scaled))
    }

    /// The same forecast, with a plan that changes little of these matches of a type and a vertex.
    pub(crate) fn planned_from(&self, start: impl Iterator<Item = (u32, u32)>) -> Result<Self> {
        let other = Self::from_parts(self.given.clone(), self.scaled.clone());
        other.plan.get_or_compute(|| plan::completed(&self.scaled, start))?;
        Ok(other)
    }

    /// The `T` that all runs on this forecast share. A policy keeps what it derives in one.
    pub(crate) fn cached<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        self.cache.get()
    }

    /// Adopts a stored plan, which the present solver might not have chosen.
    pub(crate) fn adopt_plan(&self, plan: Matching) -> Result<()> {
        self.plan.get_or_compute(|| Ok(Arc::new(plan))).map(drop)
    }

    /// The units that the plan does not use.
    pub(crate) fn unplanned(&self) -> Result<&Arc<Supply>> {
        room_for(self.scaled.capacity().bytes())?;
        self.unplanned.get_or_compute(|| Ok(self.plan()?.unused(self.scaled.capacity()).into()))
    }

    /// The share of the horizon that the plan matches, n̂/n.
    pub fn planned_share(&self) -> Result<f64> {
        Ok(self.plan()?.size() as f64 / self.total().max(1) as f64)
    }

    /// The expected number of arrivals that can use each offline vertex.
    pub(crate) fn degrees(&self) -> Result<Vec<f64>> {
        let n_offline = self.given.capacity().len();
        room_for(8 * n_offline as u64)?;
        let mut degrees = vec![0.0; n_offline];
        let mut pace = crate::support::interrupt::Pace::default();
        for (set, weight) in self.types().iter().zip(self.given.real_counts()?.iter()) {
            set.iter().for_each(|&u| degrees[u as usize] += weight);
            pace.step(set.len())?;
        }
        Ok(degrees)
    }

    /// Each positive count that occurs, with the number of types that have it.
    pub(crate) fn count_classes(&self) -> Result<&[(u64, u64)]> {
        let classes = self.count_classes.get_or_compute(|| {
            let mut classes = BTreeMap::new();
            for run in self.counts()?.chunk_by(|a, b| a == b).filter(|run| run[0] > 0) {
                *classes.entry(run[0]).or_default() += run.len() as u64;
            }
            Ok(classes.into_iter().collect())
        });
        Ok(classes?)
    }
}

/// The L1 distance between the type distributions of two instances on one offline side.
///
/// It is 0 if both are empty, and 2 if only one is.
pub fn l1_distance(actual: &Instance, forecast: &Instance) -> Result<f64> {
    let (counts, mut predicted) = (actual.real_counts()?, forecast.real_counts()?.into_owned());
    let (n, total): (f64, f64) = (counts.iter().sum(), predicted.iter().sum());
    if n == 0.0 || total == 0.0 {
        return Ok(if n == total { 0.0 } else { 2.0 });
    }
    // In units of arrivals, so that whole counts with equal sums give an exact answer.
    let scale = |count: f64| if n == total { count } else { count / total * n };
    let mut distance = 0.0;
    for (count, t) in counts.iter().zip(forecast.types().find_all(actual.types())?) {
        let predicted = if t == NONE { 0.0 } else { std::mem::take(&mut predicted[t as usize]) };
        distance += (count - scale(predicted)).abs();
    }
    Ok(((distance + scale(predicted.iter().sum())) / n).min(2.0))
}
