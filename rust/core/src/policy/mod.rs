//! Policies: rules that give each arrival a free neighbour, or nothing.
//!
//! To add one, implement [`Policy`] in a file of its own and name it in [`Spec`].

mod adaptive;
mod balance;
mod bid_prices;
mod certify_and_match;
mod claim;
mod dual_descent;
mod greedy;
pub mod hedged;
mod known_iid;
mod least_flexible;
mod mimic;
mod min_degree;
mod min_predicted_degree;
pub(crate) mod news;
mod parts;
mod plan_first;
mod ranking;
mod setting;
mod spec;
mod test_and_match;
mod test_and_match_plus;

use std::num::NonZeroU64;
use std::sync::Arc;

use dyn_clone::DynClone;
use serde::Serialize;

use crate::graph::{Change, NONE, Row, Rows, Supply};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::prefetch::{AHEAD, prefetch};
use crate::support::sum::Sum;
use crate::time::Time;
pub use adaptive::Adaptation;
pub use certify_and_match::rejection_risk;
pub use claim::{Claim, Envelope, Event, Held, Hold, View};
pub use news::{News, Notice};
pub use parts::verdict::{Bounds, Outcome, TestReport};
pub use setting::Setting;
pub use spec::{Spec, Starter};
pub use test_and_match_plus::paper;

#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    /// Sorted and distinct.
    pub neighbors: &'a [u32],
    /// Parallel to `neighbors`, or empty if there are no weights.
    pub weights: &'a [f64],
    /// Its id among the forecast's types. Looked up only if [`Spec::reads_types`].
    pub forecast_type: Option<u32>,
    /// How many arrivals came before it.
    pub position: u64,
    /// The matcher's clock, which goes back only from a wrong time: seconds, or the caller's own unit, since
    /// [`Setting::origin`]. `None` until a call has given a time.
    pub at: Option<f64>,
    /// The same in the caller's terms, for a policy that is the caller's own code.
    pub time: Option<&'a Time>,
    pub cache_key: Option<CacheKey>,
    /// The books' own capacities. Where they vary with time, [`Claim::books`] reads them.
    pub capacity: &'a Arc<Supply>,
    /// Present just if [`Setting::has_claims`].
    pub claim: Option<&'a Claim<'a>>,
}

/// What a matcher's clock shows: see [`Arrival::at`] and [`Arrival::time`].
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub at: f64,
    pub time: Time,
}

impl<'a> Arrival<'a> {
    #[inline(always)]
    pub fn row(self) -> Row<'a> {
        Row { neighbors: self.neighbors, weights: self.weights }
    }

    #[inline(always)]
    pub(crate) fn with(self, claim: &'a Claim<'a>) -> Self {
        Self { claim: Some(claim), ..self }
    }

    #[inline(always)]
    fn has_weights(self) -> bool {
        !self.weights.is_empty()
    }

    /// Enters its match with `u` in the books.
    #[inline(always)]
    pub(crate) fn settle(self, u: u32, free: &mut Supply, value: &mut Sum) {
        free.take(u, 1);
        if self.has_weights() {
            value.add(self.row().weight(u));
        }
    }
}

/// Equal for arrivals of one type in one batch. For caches only, never for a decision.
#[derive(Clone, Copy)]
pub struct CacheKey {
    batch: u64,
    /// Not zero, so that an `Option` of the key is two words and stays in registers.
    batch_type: NonZeroU64,
}

impl CacheKey {
    #[inline(always)]
    fn new(batch: u64, batch_type: u32) -> Self {
        Self { batch, batch_type: NonZeroU64::MIN.saturating_add(batch_type.into()) }
    }
}

/// Types, and the id of each in the forecast or [`NONE`], for arrivals given by type.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub(crate) types: &'a Rows,
    /// Empty if the policy does not read types.
    pub(crate) forecast_types: &'a [u32],
    pub(crate) capacity: &'a Arc<Supply>,
    pub(crate) first_position: u64,
    /// The clock at each arrival. If there are none, it stays at `now`.
    pub(crate) readings: &'a [Reading],
    pub(crate) now: Option<&'a Reading>,
}

/// What a policy has to say about its run so far.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Report {
    pub test: Option<TestReport>,
    pub adaptation: Option<Adaptation>,
    pub hedging: Option<hedged::Hedging>,
}

pub trait Policy: DynClone + Send {
    /// Returns a neighbour that has a free unit, or `None`. An error leaves the policy unchanged.
    /// A wrapper may overrule the choice, so only `free` says what has been taken.
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>>;

    /// What [`Policy::choose`] would return, with no change to any later choice. `None` if it cannot
    /// tell that, and a copy of it is then asked.
    fn peek(&mut self, _arrival: Arrival, _free: &Supply) -> Result<Option<Option<u32>>> {
        Ok(None)
    }

    /// Renews its prices, if this arrival would make it do so.
    fn get_ready(&mut self, _arrival: Arrival, _free: &Supply) -> Result<()> {
        Ok(())
    }

    /// Refuses arrivals that it cannot be asked about, before any of them is decided.
    fn admit(&self, _rows: &mut dyn Iterator<Item = Row>) -> Result<()> {
        Ok(())
    }

    /// A vertex's free units have changed from outside, and `free` shows it. `free` may also have
    /// gained vertices, or ceased to be single; otherwise this takes constant time for each unit.
    fn resupply(&mut self, change: Change, free: &Supply);

    /// With claims, this takes the place of [`Policy::resupply`]. The books show the change already.
    fn hear(&mut self, _event: Event) {}

    /// Comes before any such change, or any [`News`]. An error calls it off.
    fn announce(&mut self, _notice: Notice) -> Result<()> {
        Ok(())
    }

    /// Returns false if a new forecast must start the policy again, on the units that are free.
    fn goes_on_with(&mut self, _news: News, _free: &Supply) -> Result<bool> {
        Ok(false)
    }

    /// Whether it can use a new horizon beside its old forecast.
    fn reads_horizon(&self) -> bool {
        false
    }

    /// Writes all that later decisions depend on, beyond the setting and what is free.
    fn save(&self, record: &mut Record);

    /// Reads what [`Policy::save`] wrote into a policy that has just been started.
    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()>;

    fn report(&self) -> Report {
        Report::default()
    }

    /// How dear it holds the next unit of `u`, which must be free, if it has such a notion.
    /// With weights it is the weight that the unit is worth.
    fn cost(&self, _u: u32, _free: &Supply) -> Option<f32> {
        None
    }

    /// The weight that each of the arrival's edges must have, if the policy has prices. That of an
    /// edge with no room means nothing.
    fn prices(&self, _arrival: Arrival, _free: &Supply) -> Option<Vec<f64>> {
        None
    }

    /// A wrapper has put `taken` in the place of the last choice, which was for `row`. Neither has
    /// left `free` yet.
    fn overrule(&mut self, _row: Row, _choice: Option<u32>, _taken: Option<u32>, _free: &Supply) {}

    /// The most edges that one choice up to this position may read, beyond the arrival's own.
    fn longest_step(&self, _position: u64) -> u64 {
        0
    }

    /// A hint that an arrival of this forecast type is near. There may be no such type.
    #[inline]
    fn prefetch(&self, _forecast_type: u32) {}

    /// A hint that an arrival with these neighbours is near.
    #[inline]
    fn prefetch_neighbors(&self, _neighbors: &[u32]) {}

    /// Serves arrivals in order, replacing each one's type by its partner or [`NONE`].
    /// Override it only to hold something, such as a lock, around [`Policy::serve_each`].
    fn serve(
        &mut self,
        batch: Batch,
        arrivals: &mut [u32],
        free: &mut Supply,
        value: &mut Sum,
    ) -> Result<()> {
        self.serve_each(batch, arrivals, free, value)
    }

    /// It lives here so that the loop is compiled for each policy; do not override it.
    fn serve_each(
        &mut self,
        batch: Batch,
        arrivals: &mut [u32],
        free: &mut Supply,
        value: &mut Sum,
    ) -> Result<()> {
        let forecast_type = |t: u32| batch.forecast_types.get(t as usize).copied().unwrap_or(NONE);
        let mut pace = Pace::default();
        for i in 0..arrivals.len() {
            if let Some(&later) = arrivals.get(i + 4 * AHEAD) {
                batch.types.prefetch_span(later);
                if !batch.forecast_types.is_empty() {
                    prefetch(batch.forecast_types, later as usize);
                }
                let soon = arrivals[i + 2 * AHEAD];
                batch.types.prefetch_row(soon);
                self.prefetch_neighbors(batch.types.get(arrivals[i + AHEAD]));
                if !batch.forecast_types.is_empty() {
                    let t = forecast_type(soon);
                    self.prefetch(std::hint::select_unpredictable(t == NONE, 0, t));
                }
            }
            let batch_type = arrivals[i];
            let Row { neighbors, weights } = batch.types.row(batch_type);
            let now = batch.readings.get(i).or(batch.now);
            let arrival = Arrival {
                neighbors,
                weights,
                forecast_type: Some(forecast_type(batch_type)).filter(|&t| t != NONE),
                position: batch.first_position + i as u64,
                at: now.map(|now| now.at),
                time: now.map(|now| &now.time),
                cache_key: Some(CacheKey::new(batch.first_position, batch_type)),
                capacity: batch.capacity,
                claim: None,
            };
            let choice = self.choose(arrival, free)?;
            if let Some(u) = choice {
                arrival.settle(u, free, value);
            }
            arrivals[i] = choice.unwrap_or(NONE);
            pace.step(arrival.neighbors.len())?;
        }
        Ok(())
    }
}

dyn_clone::clone_trait_object!(Policy);
