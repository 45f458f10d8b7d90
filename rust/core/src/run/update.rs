//! Changes to a live matcher that are not arrivals.

use std::any::Any;
use std::sync::Arc;

use crate::forecast::Forecast;
use crate::instance::Instance;
use crate::ledger::{Ending, Entry};
use crate::policy::{News, Notice, news};
use crate::run::Matcher;
use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_TOTAL, MAX_VERTICES, at_most, room_for};
use crate::time::{Tick, Time};

pub struct Update<'a> {
    /// Distinct vertices, with the units that they have free now. New ones are numbered on.
    pub free: &'a [(u32, u64)],
    /// Of what is still to come, on the offline side with its new vertices.
    pub forecast: Option<&'a Instance>,
    /// By default the total of `forecast`, if there is one.
    pub remaining: Option<u64>,
    /// Whether `forecast` is only the old one again, with its edges to new vertices.
    pub is_repeated: bool,
    /// Whether units that were used for good come back, and the policy starts again. `free` then
    /// holds capacities, and `forecast` is the new period's.
    pub is_new_period: bool,
    pub at: Option<Time>,
    /// See [`Notice::Update`].
    pub notice: &'a dyn Any,
}

impl Matcher {
    /// How many of `wanted` units of `vertex` are in use by then, and will not come back by themselves.
    #[inline]
    pub fn releasable(&self, vertex: u32, wanted: u64, at: Option<&Time>) -> u64 {
        let now = at.map_or(Tick::DAWN, Time::tick).max(self.tick());
        let (mut units, mut claims) = (self.ledger.unlisted(vertex, &self.books), None);
        while units < wanted
            && let Some((_, entry)) =
                claims.get_or_insert_with(|| self.ledger.endless(vertex, now)).next()
        {
            units += entry.units;
        }
        units.min(wanted)
    }

    /// Frees such units: first those that have no entry, and then the oldest. After an error the matcher is as it was.
    #[inline]
    pub fn release(&mut self, vertex: u32, units: u64, at: Option<&Time>) -> Result<()> {
        self.at_time(at, |matcher| matcher.give_back(vertex, units))
    }

    #[inline]
    fn give_back(&mut self, vertex: u32, units: u64) -> Result<()> {
        ensure!(
            units == self.releasable(vertex, units, None),
            "vertex {vertex} has fewer than {units} units in use"
        );
        self.catch_up()?;
        let unlisted = units.min(self.ledger.unlisted(vertex, &self.books));
        self.release_unlisted(vertex, unlisted)?;
        let mut left = units - unlisted;
        while left > 0 {
            let oldest = self.ledger.endless(vertex, self.tick()).next();
            let Some((key, units)) = oldest.map(|(key, entry)| (key, entry.units.min(left))) else {
                break;
            };
            let entry = self.close(key, units, Ending::Over)?;
            if units < entry.units {
                self.ledger.enter(key, Entry { units: entry.units - units, ..entry });
            }
            left -= units;
        }
        Ok(())
    }

    #[inline]
    fn release_unlisted(&mut self, vertex: u32, units: u64) -> Result<()> {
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
        if update.forecast.is_none() && update.remaining.is_none() && !update.is_new_period {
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
        let has_claims = update.forecast.is_some_and(Instance::has_claims);
        let begun = if has_claims { self.begin_claims() } else { Ok(()) };
        let done = begun.and_then(|()| self.set_free(update, n_offline)).and_then(|()| {
            if update.is_new_period { self.begin_period(update) } else { self.expect(update) }
        });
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
            is_single &= units <= 1 && units + self.books.in_use(u) <= 1;
        }
        at_most(n_offline as u64, MAX_VERTICES, "offline vertices")?;
        at_most(total.try_into().unwrap_or(u64::MAX), MAX_TOTAL, "units of capacity")?;
        if n_offline > supply.len() || is_single != supply.is_single() {
            room_for(96 * n_offline as u64)?;
        }
        Ok(n_offline)
    }

    fn set_free(&mut self, update: &Update, n_offline: usize) -> Result<()> {
        self.catch_up()?;
        self.policy.announce(Notice::Update(update.notice))?;
        if update.is_new_period {
            self.restore_units()?;
        }
        for &(vertex, units) in update.free {
            let (in_use, booked) =
                (self.books.in_use(vertex), self.ledger.peak(vertex, self.tick(), self.tick()));
            // With nothing free, the units that a roster has dropped still go as they come back.
            let retiring = if units == 0 { self.ledger.retiring(vertex) } else { 0 };
            let held = (in_use + booked).saturating_sub(retiring);
            let capacity = if update.is_new_period { units } else { units + held };
            self.set_capacity(vertex, capacity, n_offline);
        }
        Ok(())
    }

    /// Open claims keep their units. What is then above `capacity` retires once they have ended.
    pub(super) fn set_capacity(&mut self, vertex: u32, capacity: u64, n_offline: usize) {
        let in_use = self.books.in_use(vertex);
        let free =
            capacity.saturating_sub(in_use).max(self.ledger.peak(vertex, self.tick(), Tick::NEVER));
        self.ledger.set_retiring(vertex, in_use + free - capacity);
        let change = self.books.set_free(vertex, free, n_offline);
        self.policy.resupply(change, &self.books.free);
    }

    /// The fewest units that `vertex` must have free by then, for its later bookings.
    pub fn booked_ahead(&self, vertex: u32, at: Option<&Time>) -> u64 {
        let now = at.map_or(Tick::DAWN, Time::tick).max(self.tick());
        self.ledger.peak(vertex, now, Tick::NEVER) - self.ledger.peak(vertex, now, now)
    }

    /// Brings back what was used for good.
    fn restore_units(&mut self) -> Result<()> {
        for vertex in 0..self.books.free.len() as u32 {
            self.release_unlisted(vertex, self.ledger.unlisted(vertex, &self.books))?;
        }
        self.close_those(|entry| entry.is_spent)
    }

    fn begin_period(&mut self, update: &Update) -> Result<()> {
        self.ledger.refusals = Default::default();
        if self.ledger.open().next().is_none() && update.at.is_none() {
            // Nothing ties it to the old clock, so a day may count its minutes from 0 again.
            (self.ledger, self.now) = Default::default();
        }
        let Self { setting, books, arrivals, .. } = self;
        let old = setting.forecast.as_ref().map(|old| old.given().clone());
        let given = update.forecast.or(old.as_deref());
        let last = Some(*arrivals - setting.start)
            .filter(|&n| n > 0 && !setting.knows_count && given.is_none());
        let kept = setting.horizon.filter(|_| update.forecast.is_none());
        setting.knows_count = update.remaining.is_some() || (kept.is_some() && setting.knows_count);
        let horizon = update.remaining.or(last).or(kept).or(given.map(Instance::n_online));
        let ready = |given: &Instance| {
            let moved = Arc::new(given.moved(None, books.capacity.clone())?);
            Forecast::new(moved, horizon.unwrap_or(0)).map(Arc::new)
        };
        setting.forecast = given.map(ready).transpose()?;
        (setting.horizon, setting.start, setting.until) = (horizon, *arrivals, None);
        (setting.now, setting.capacity) = (self.now.map(|now| now.at), books.capacity.clone());
        if !self.spec.is_external() {
            *setting = setting.with_fresh_seed();
            self.policy = self.spec.start(setting, &books.free)?;
        }
        self.get_ready()
    }

    /// The rows of `forecast` that the clock has not passed, if it has times and some are left.
    fn still_to_come(&self, forecast: &Instance) -> Result<Option<Instance>> {
        let Some((times, now)) = forecast.times().zip(self.now) else { return Ok(None) };
        let is_past = |&row: &u32| times.at()[row as usize].compare(&now.time).is_lt();
        let rows = &times.clock_order()[times.clock_order().partition_point(is_past)..];
        (!rows.is_empty()).then(|| forecast.subset(rows)).transpose()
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
