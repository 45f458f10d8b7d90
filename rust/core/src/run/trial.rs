//! The simulator: one pass of a policy over an instance, and many passes on all cores.

use std::sync::Arc;

use serde::Serialize;

use crate::calendar::Past;
use crate::forecast::Forecast;
use crate::graph::NONE;
use crate::instance::Instance;
use crate::policy::{Report, Setting, Spec};
use crate::run::replay::Request;
use crate::run::{Matcher, Quote};
use crate::support::error::{Result, ensure, invalid};
use crate::support::limits::room_for;
use crate::support::parallel;
use crate::support::random::{Draws, Purpose, shuffle};
use crate::support::turns::Lazy;
use crate::time::{Time, Times};

/// An instance with its forecast. Each type is looked up in the forecast once, for all trials.
pub struct Pairing {
    instance: Arc<Instance>,
    forecast: Option<Arc<Forecast>>,
    forecast_types: Lazy<Vec<u32>>,
}

impl Pairing {
    /// `forecast` must be on the instance's offline side.
    pub fn new(instance: Arc<Instance>, forecast: Option<Arc<Forecast>>) -> Result<Self> {
        let fits = |forecast: &Arc<Forecast>| forecast.given().capacity() == instance.capacity();
        ensure!(forecast.as_ref().is_none_or(fits), "the forecast has another offline side");
        Ok(Self { instance, forecast, forecast_types: Lazy::default() })
    }
}

/// The order in which the online vertices arrive.
#[derive(Clone)]
pub enum Order {
    /// Depends on the seed and the number of vertices alone, so trials are paired.
    Random,
    Given,
    Permutation(Arc<Vec<u32>>),
}

impl Order {
    /// The online vertices, as they arrive.
    pub fn vertices(&self, n_online: u32, seed: u64) -> Result<Vec<u32>> {
        room_for(4 * u64::from(n_online))?;
        self.arrange((0..n_online).collect(), seed)
    }

    /// Puts one item per online vertex in arrival order.
    fn arrange(&self, mut items: Vec<u32>, seed: u64) -> Result<Vec<u32>> {
        match self {
            Self::Given => {}
            Self::Random => {
                shuffle(&mut items, &mut Draws::new(seed, Purpose::Order).generator(0))?
            }
            Self::Permutation(order) => {
                let n = items.len();
                ensure!(
                    order.len() == n,
                    "order has {} entries for {n} online vertices",
                    order.len()
                );
                room_for(4 * n as u64)?;
                let take = |&v: &u32| match items.get_mut(v as usize) {
                    Some(item) if *item != NONE => Ok(std::mem::replace(item, NONE)),
                    _ => {
                        Err(invalid!("order is not a permutation: {v} is repeated or out of range"))
                    }
                };
                return order.iter().map(take).collect();
            }
        }
        Ok(items)
    }
}

#[derive(Clone)]
pub struct Trial {
    pub spec: Spec,
    pub pairing: Arc<Pairing>,
    pub order: Order,
    /// The count that the policy is told, if any. The forecast must be scaled to it.
    pub horizon: Option<u64>,
    pub until: Option<Time>,
    pub seed: u64,
}

pub struct Run {
    /// The partner of each arrival, in arrival order, or [`NONE`].
    pub choices: Vec<u32>,
    pub size: u64,
    /// If there are weights.
    pub value: Option<f64>,
    pub report: Report,
}

#[derive(Serialize)]
pub struct Summary {
    pub size: u64,
    /// If there are weights.
    pub value: Option<f64>,
    /// By value.
    pub optimum: f64,
    pub optimum_is_bound: bool,
    #[serde(flatten)]
    pub report: Report,
}

impl Trial {
    fn start(&self) -> Result<Matcher> {
        let Pairing { instance, forecast, .. } = &*self.pairing;
        let setting =
            Setting::new(instance.capacity().clone(), forecast.clone(), self.horizon, self.seed);
        let has_claims = setting.has_claims || instance.has_claims();
        let setting = Setting { is_weighted: instance.is_weighted(), has_claims, ..setting }
            .ending(self.until.as_ref())?;
        Matcher::new(&self.spec, setting)
    }

    /// What each arrival would have been quoted, in order.
    pub fn quotes(&self) -> Result<Vec<Quote>> {
        let mut quotes = Vec::new();
        room_for(200 * self.pairing.instance.n_online())?;
        self.play_one_by_one(&mut self.start()?, |matcher, request| {
            quotes.push(matcher.quote_at(request.row, request.terms, &request.timing)?);
            matcher.decide_request(request)
        })?;
        Ok(quotes)
    }

    pub fn run(&self) -> Result<Run> {
        let mut matcher = self.start()?;
        let plain = if matcher.setting.has_claims { None } else { self.play(&mut matcher)? };
        let choices = match plain {
            Some(choices) => choices,
            None => self.play_one_by_one(&mut matcher, Matcher::decide_request)?,
        };
        Ok(Run { choices, size: matcher.size(), value: matcher.value(), report: matcher.report() })
    }

    /// `None` where [`Matcher::serve`] declines.
    fn play(&self, matcher: &mut Matcher) -> Result<Option<Vec<u32>>> {
        let Pairing { instance, forecast, forecast_types } = &*self.pairing;
        let type_of = instance.type_of()?;
        room_for(4 * type_of.len() as u64)?;
        let mut arrivals = self.order.arrange(type_of.into_owned(), self.seed)?;
        let forecast_types: &[u32] = match forecast.as_ref().filter(|_| self.spec.reads_types()) {
            Some(forecast) => {
                forecast_types.get_or_compute(|| forecast.types().find_all(instance.types()))?
            }
            None => &[],
        };
        let (at, rows) = match instance.times() {
            Some(times) => (times.at(), self.rows_of_times(times)?),
            None => Default::default(),
        };
        let times = rows.iter().map(|&row| &at[row as usize]);
        let is_served = matcher.serve(instance.types(), forecast_types, times, &mut arrivals)?;
        Ok(is_served.then_some(arrivals))
    }

    fn play_one_by_one(
        &self,
        matcher: &mut Matcher,
        decide: impl FnMut(&mut Matcher, &Request) -> Result<Option<u32>>,
    ) -> Result<Vec<u32>> {
        let instance = &*self.pairing.instance;
        let mut arrivals = self.order.vertices(instance.type_of()?.len() as u32, self.seed)?;
        let timed_as = instance.times().map(|times| self.rows_of_times(times)).transpose()?;
        if instance.times().is_some_and(|times| times.has_spans() || instance.capacity().is_dated())
        {
            ensure!(
                !matches!(self.order, Order::Random) && timed_as.as_deref() == Some(&arrivals),
                "requests with starts, ends or cancellations cannot change places, nor can those \
                 that meet dated capacities; leave out order=, or pass order=\"given\""
            );
        }
        instance.check_is_timed_if_dated()?;
        let timed_as = timed_as.as_ref().map(|rows| &rows[..]);
        let is_in_order =
            instance.times().is_none_or(|times| timed_as == Some(times.clock_order()));
        matcher.calendar.past = if is_in_order { Past::None } else { Past::All };
        matcher.replay(instance, timed_as, &mut arrivals, decide)?;
        matcher.play_out().map(|()| arrivals)
    }

    /// The row whose time each arrival gets. In row order it is its own. Otherwise the times are
    /// dealt out from the earliest on, or a shuffle would put the clock to the end at once.
    fn rows_of_times(&self, times: &Times) -> Result<Arc<Vec<u32>>> {
        let rows = self.order.vertices(times.at().len() as u32, self.seed)?;
        Ok(if rows.is_sorted() { Arc::new(rows) } else { times.clock_order().clone() })
    }

    pub fn summary(&self) -> Result<Summary> {
        let Run { size, value, report, .. } = self.run()?;
        let instance = &self.pairing.instance;
        let (optimum, optimum_is_bound) = (instance.optimal_value()?, instance.has_claims());
        Ok(Summary { size, value, optimum, optimum_is_bound, report })
    }
}

/// Runs `trials` on `threads` threads, or on all cores if that is 0. `progress` is told now and
/// then how many are done.
pub fn run_trials(
    trials: &[Trial],
    threads: usize,
    progress: impl FnMut(usize) -> Result<()>,
) -> Result<Vec<Summary>> {
    let threads = if threads == 0 { parallel::cores() } else { threads };
    parallel::map(trials, threads, Trial::summary, progress)
}
