//! Changes to a live matcher that are not arrivals.

use std::any::Any;
use std::sync::Arc;

use crate::forecast::Forecast;
use crate::instance::Instance;
use crate::policy::{News, Notice, news};
use crate::run::Matcher;
use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_TOTAL, MAX_VERTICES, at_most, room_for};
use crate::time::Time;

pub struct Update<'a> {
    /// Distinct vertices, with the units that they have free now. New ones are numbered on.
    pub free: &'a [(u32, u64)],
    /// Of what is still to come, on the offline side with its new vertices.
    pub forecast: Option<&'a Instance>,
    /// By default the total of `forecast`, if there is one.
    pub remaining: Option<u64>,
    /// Whether `forecast` is only the old one again, with its edges to new vertices.
    pub is_repeated: bool,
    pub at: Option<Time>,
    /// See [`Notice::Update`].
    pub notice: &'a dyn Any,
}

impl Matcher {
    /// The units of `vertex` that are matched and not released.
    #[inline]
    pub fn in_use(&self, vertex: u32) -> u64 {
        self.books.in_use(vertex)
    }

    /// Frees units that are in use. After an error the matcher is as it was.
    #[inline]
    pub fn release(&mut self, vertex: u32, units: u64, at: Option<&Time>) -> Result<()> {
        self.at_time(at, |matcher| matcher.give_back(vertex, units))
    }

    #[inline]
    fn give_back(&mut self, vertex: u32, units: u64) -> Result<()> {
        ensure!(
            units <= self.in_use(vertex),
            "vertex {vertex} has fewer than {units} units in use"
        );
        if units > 0 {
            self.policy.announce(Notice::Release { vertex, units })?;
            let change = self.books.release(vertex, units);
            self.policy.resupply(change, &self.books.free);
        }
        Ok(())
    }

    /// After an error the matcher is as it was.
    pub fn update(&mut self, update: &Update) -> Result<()> {
        self.at_time(update.at.as_ref(), |matcher| matcher.apply(update))
    }

    fn apply(&mut self, update: &Update) -> Result<()> {
        let n_offline = self.checked_size(update.free)?;
        if update.forecast.is_none() && update.remaining.is_none() {
            return self.set_free(update, n_offline);
        }
        if let Some(forecast) = update.forecast {
            self.setting.check_weights(forecast.is_weighted(), "the forecast")?;
        }
        // Planning can fail, or be interrupted.
        let before = self.backup()?;
        if let Some(first) = update.forecast.and_then(|forecast| forecast.times()?.earliest()) {
            self.setting.origin_for(first, "each of the forecast's times")?;
        }
        let done = self.set_free(update, n_offline).and_then(|()| self.expect(update));
        done.inspect_err(|_| *self = before)
    }

    /// The number of offline vertices once `free` is set.
    fn checked_size(&self, free: &[(u32, u64)]) -> Result<usize> {
        let supply = &self.books.free;
        let (mut n_offline, mut total) = (supply.len(), u128::from(self.books.capacity.total()));
        let mut is_single = supply.is_single();
        for &(u, units) in free {
            if (u as usize) < supply.len() {
                total = total.saturating_sub(supply.units(u).into());
            } else {
                ensure!(u as usize == n_offline, "new vertices must be numbered in order");
                n_offline += 1;
            }
            total += u128::from(units);
            is_single &= units <= 1 && units + self.in_use(u) <= 1;
        }
        at_most(n_offline as u64, MAX_VERTICES, "offline vertices")?;
        at_most(total.try_into().unwrap_or(u64::MAX), MAX_TOTAL, "units of capacity")?;
        if n_offline > supply.len() || is_single != supply.is_single() {
            room_for(96 * n_offline as u64)?;
        }
        Ok(n_offline)
    }

    fn set_free(&mut self, update: &Update, n_offline: usize) -> Result<()> {
        self.policy.announce(Notice::Update(update.notice))?;
        for &(vertex, units) in update.free {
            let change = self.books.set_free(vertex, units, n_offline);
            self.policy.resupply(change, &self.books.free);
        }
        Ok(())
    }

    /// The rows of `forecast` that the clock has not passed, if it has times and some are left.
    fn still_to_come(&self, forecast: &Instance) -> Result<Option<Instance>> {
        let Some((times, now)) = forecast.times().zip(self.now) else { return Ok(None) };
        let is_past = |&row: &u32| times.at()[row as usize].compare(&now.time).is_lt();
        let rows = &times.clock_order()[times.clock_order().partition_point(is_past)..];
        let rest = || forecast.selected(rows.to_vec())?.with_times(Arc::new(times.selected(rows)?));
        (!rows.is_empty()).then(rest).transpose()
    }

    fn expect(&mut self, update: &Update) -> Result<()> {
        let old = self.setting.forecast.clone().filter(|_| !self.policy.reads_horizon());
        // A policy that only follows a plan can use a new horizon only through a new plan.
        let forecast = update.forecast.or(old.as_ref().map(|old| &**old.given()));
        let repeated = forecast.filter(|_| update.is_repeated);
        let rest = repeated.map(|whole| self.still_to_come(whole)).transpose()?.flatten();
        let forecast = rest.as_ref().or(forecast);
        let remaining = match update.remaining {
            Some(told) => told,
            // A count that was not told is only an estimate, and the clock gives a better one.
            None if update.is_repeated && (self.setting.knows_count || rest.is_none()) => {
                self.horizon().unwrap_or(0).saturating_sub(self.arrivals)
            }
            None => forecast.map_or(0, Instance::n_online),
        };
        if let Some(forecast) = forecast {
            let on_free = forecast.moved(None, Arc::new(self.books.free.clone()))?;
            self.setting.forecast = Some(Arc::new(Forecast::new(Arc::new(on_free), remaining)?));
            self.setting.start = self.arrivals;
        }
        self.setting.horizon = Some(self.arrivals - self.setting.start + remaining);
        self.setting.knows_count =
            update.remaining.is_some() || (update.is_repeated && self.setting.knows_count);
        self.setting.now = self.now.map(|now| now.at);
        self.setting.capacity = self.books.capacity.clone();
        let news = News {
            setting: &self.setting,
            position: self.arrivals,
            has_forecast: forecast.is_some(),
        };
        news::deliver(news, &self.spec, &mut self.policy, &self.books.free)?;
        self.get_ready()
    }
}
