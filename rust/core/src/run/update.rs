//! News for a live matcher: other free units, another forecast, or a new period.

use std::any::Any;
use std::borrow::Cow;
use std::sync::Arc;

use crate::calendar::{Term, Units};
use crate::forecast::Forecast;
use crate::graph::{Roster, Stretch};
use crate::instance::Instance;
use crate::policy::{News, Notice, news};
use crate::run::{Matcher, Outcome};
use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_VERTICES, at_most, room_for};
use crate::time::Time;

pub struct Update<'a> {
    /// Distinct vertices, with the units that they have free now. New ones are numbered on.
    pub free: &'a [(u32, u64)],
    /// For a new period, the times at which its roster has other than the usual units, by vertex.
    pub dated: &'a [(u32, Stretch)],
    /// Of what is still to come, on the offline side with its new vertices.
    pub forecast: Option<&'a Instance>,
    /// By default the total of `forecast`, if there is one.
    pub remaining: Option<u64>,
    /// Whether `forecast` is only the old one again, with its edges to new vertices.
    pub is_repeated: bool,
    /// Whether units that were used for good come back, and the policy starts again. `free` then
    /// holds the usual capacities, and `forecast` is the new period's.
    pub is_new_period: bool,
    pub at: Option<Time>,
    /// See [`Notice::Update`].
    pub notice: &'a dyn Any,
}

type Rosters = Vec<(u32, Roster<'static>)>;

impl Matcher {
    /// After an error the matcher is as it was.
    pub fn update(&mut self, update: &Update) -> Outcome<()> {
        self.call(update.at.as_ref(), |matcher| {
            let n_offline = matcher.checked_size(update.free)?;
            if update.forecast.is_none() && update.remaining.is_none() && !update.is_new_period {
                return matcher.set_free(update, n_offline);
            }
            if let Some(forecast) = update.forecast {
                matcher.setting.check_weights(forecast.is_weighted(), "the forecast")?;
            }
            // Planning can fail, or be interrupted.
            let before = matcher.backup()?;
            matcher.plan_again(update, n_offline).inspect_err(|_| *matcher = before)
        })
    }

    fn plan_again(&mut self, update: &Update, n_offline: usize) -> Outcome<()> {
        if let Some(first) = update.forecast.and_then(|forecast| forecast.times()?.earliest()) {
            self.setting.origin_for(first, "each of the forecast's times")?;
        }
        if update.forecast.is_some_and(Instance::has_spans_or_sizes) || !update.dated.is_empty() {
            self.begin_claims()?;
        }
        if update.is_new_period {
            self.end_period(update, n_offline)?;
            Ok(self.begin_period(update)?)
        } else {
            self.set_free(update, n_offline)?;
            Ok(self.set_expectation(update.forecast, update.remaining, update.is_repeated)?)
        }
    }

    /// The number of offline vertices once `free` is set.
    fn checked_size(&self, free: &[(u32, u64)]) -> Result<usize> {
        let capacity = self.calendar.capacity();
        let (mut n_offline, mut is_single) = (capacity.len(), capacity.is_single());
        for &(u, units) in free {
            let is_new = u as usize >= capacity.len();
            ensure!(!is_new || u as usize == n_offline, "new vertices must be numbered in order");
            n_offline += usize::from(is_new);
            is_single &= units <= 1 && (is_new || units + self.calendar.units.open_ended(u) <= 1);
        }
        at_most(n_offline as u64, MAX_VERTICES, "offline vertices")?;
        if n_offline > capacity.len() || is_single != capacity.is_single() {
            room_for(160 * n_offline as u64)?;
        }
        Ok(n_offline)
    }

    /// That of a vertex that is still to be added has no units.
    fn roster(&self, u: u32) -> Roster<'_> {
        let capacity = self.calendar.capacity();
        let none = Roster { usual: 0, steps: Cow::default() };
        if (u as usize) < capacity.len() { capacity.roster(u) } else { none }
    }

    fn check_rosters(&self, rosters: &Rosters) -> Outcome<()> {
        self.check_total(rosters.iter().map(|(u, roster)| (*u, roster)))?;
        rosters.iter().try_for_each(|(u, own)| self.check_bookings(*u, own, self.clock.present()))
    }

    /// The time from which a change of the capacity holds. Plain books have none.
    fn time_of_change(&self) -> Option<Time> {
        self.time_of(None).filter(|_| self.setting.has_claims)
    }

    fn set_free(&mut self, update: &Update, n_offline: usize) -> Outcome<()> {
        let (units, present) = (&self.calendar.units, self.clock.present());
        let roster = |&(u, free): &(u32, u64)| {
            let capacity = if u as usize >= units.capacity().len() {
                free
            } else if free == units.room(u, (present, present), Term::Told) {
                // The load may be above the capacity, and that is not to lift it.
                units.capacity().units_at(u, present)
            } else {
                free.saturating_add(units.load(u, present))
            };
            (u, self.roster(u).with_present(capacity, self.time_of_change()))
        };
        let rosters = update.free.iter().map(roster).collect();
        self.check_rosters(&rosters)?;
        self.catch_up(self.time_of(update.at.as_ref()).as_ref())?;
        self.policy.announce(Notice::Update(update.notice))?;
        rosters.into_iter().for_each(|(u, roster)| self.set_roster(u, roster, n_offline));
        Ok(())
    }

    /// Brings the books to the start of a new period.
    fn end_period(&mut self, update: &Update, n_offline: usize) -> Outcome<()> {
        self.end_overdue()?;
        self.policy.announce(Notice::Update(update.notice))?;
        self.restore_units()?;
        self.calendar.refusals = Default::default();
        if self.calendar.is_over_by(self.clock.tick()) {
            self.start_over();
        }
        // A stray time may be wrong, so the next call must tell whether all is really over.
        self.clock.may_start_over = self.clock.is_stray();
        for (_, stretch) in update.dated {
            stretch.times().try_for_each(|(_, time)| {
                self.setting.origin_for(time, "a roster's time").map(drop)
            })?;
        }
        let roster = |&(u, usual): &(u32, u64)| {
            let first = update.dated.partition_point(|&(own, _)| own < u);
            let dated = update.dated[first..].iter().take_while(|&&(own, _)| own == u);
            let usual = self.roster(u).with_usual(usual, self.time_of_change());
            (u, usual.with(dated.map(|&(_, stretch)| stretch)))
        };
        let rosters = update.free.iter().map(roster).collect();
        self.check_rosters(&rosters)?;
        rosters.into_iter().for_each(|(u, roster)| self.set_roster(u, roster, n_offline));
        Ok(())
    }

    fn begin_period(&mut self, update: &Update) -> Result<()> {
        let Self { setting, calendar, arrivals, .. } = self;
        let old = setting.forecast.as_ref().map(|old| old.given().clone());
        let given = update.forecast.or(old.as_deref());
        let last = Some(*arrivals - setting.start)
            .filter(|&n| n > 0 && !setting.knows_count && given.is_none());
        let kept = setting.horizon.filter(|_| update.forecast.is_none());
        setting.knows_count = update.remaining.is_some() || (kept.is_some() && setting.knows_count);
        let horizon = update.remaining.or(last).or(kept).or(given.map(Instance::n_online));
        let ready = |given: &Instance| {
            let moved = Arc::new(given.moved(None, calendar.capacity().clone())?);
            Forecast::new(moved, horizon.unwrap_or(0)).map(Arc::new)
        };
        setting.forecast = given.map(ready).transpose()?;
        // It is the old period's, but a policy may have nothing else to start from.
        setting.until = setting.until.filter(|_| horizon.is_none());
        (setting.horizon, setting.start) = (horizon, *arrivals);
        setting.now = self.clock.now.map(|now| now.at);
        setting.capacity = calendar.capacity().clone();
        if !self.spec.is_external() {
            *setting = setting.with_fresh_seed();
            self.policy = self.spec.start(setting, &*calendar.units.free_at_start()?)?;
        }
        self.get_ready()
    }

    /// The rows of `forecast` that the clock has not passed, if it has times and some are left.
    fn still_to_come(&self, forecast: &Instance) -> Result<Option<Instance>> {
        let Some((times, now)) = forecast.times().zip(self.clock.trusted) else { return Ok(None) };
        let is_past = |&row: &u32| times.at()[row as usize].compare(&now).is_lt();
        let rows = &times.clock_order()[times.clock_order().partition_point(is_past)..];
        (!rows.is_empty()).then(|| forecast.subset(rows)).transpose()
    }

    /// With the fields of an [`Update`].
    fn set_expectation(
        &mut self,
        new: Option<&Instance>,
        told: Option<u64>,
        is_repeated: bool,
    ) -> Result<()> {
        let old = self.setting.forecast.clone().filter(|_| !self.policy.reads_horizon());
        // A policy that only follows a plan can use a new horizon only through a new plan.
        let forecast = new.or(old.as_ref().map(|old| &**old.given()));
        let repeated = forecast.filter(|_| is_repeated);
        let rest = repeated.map(|whole| self.still_to_come(whole)).transpose()?.flatten();
        let forecast = rest.as_ref().or(forecast);
        let remaining = match told {
            Some(told) => told,
            // A count that was not told is only an estimate, and the clock gives a better one.
            None if is_repeated && (self.setting.knows_count || rest.is_none()) => {
                self.horizon().unwrap_or(0).saturating_sub(self.arrivals)
            }
            None => forecast.map_or(0, Instance::n_online),
        };
        if let Some(forecast) = forecast {
            let side = match &self.calendar.units {
                Units::Plain(books) => Arc::new(books.free.clone()),
                timed => timed.capacity().clone(),
            };
            let forecast = Forecast::new(Arc::new(forecast.moved(None, side)?), remaining)?;
            (self.setting.forecast, self.setting.start) = (Some(Arc::new(forecast)), self.arrivals);
        }
        self.setting.horizon = Some(self.arrivals - self.setting.start + remaining);
        self.setting.knows_count = told.is_some() || (is_repeated && self.setting.knows_count);
        self.deliver_news(forecast.is_some())
    }

    /// For a policy that was shown wrong times. It keeps its forecast, and forgets what it has seen.
    pub(super) fn start_policy_again(&mut self) -> Result<()> {
        if let Some(forecast) = self.setting.forecast.clone() {
            return self.set_expectation(Some(forecast.given()), None, true);
        }
        let remaining = self.horizon().map(|horizon| horizon.saturating_sub(self.arrivals));
        (self.setting.horizon, self.setting.start) = (remaining, self.arrivals);
        self.deliver_news(true)
    }

    fn deliver_news(&mut self, has_forecast: bool) -> Result<()> {
        self.setting.now = self.clock.now.map(|now| now.at);
        self.setting.capacity = self.calendar.capacity().clone();
        let news = News { setting: &self.setting, position: self.arrivals, has_forecast };
        news::deliver(news, &self.spec, &mut self.policy, &*self.calendar.units.free_at_start()?)?;
        self.get_ready()
    }
}
