//! A live matcher's capacities: how they change, and what claims leave of them.

use crate::calendar::{Entry, Term, Units};
use crate::graph::{Roster, Stretch};
use crate::policy::{Event, Notice};
use crate::run::{Fault, Matcher, Outcome};
use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_TOTAL, at_most, room_for};
use crate::time::{Tick, Time};

impl Matcher {
    /// Gives `vertex` so many units in all. With no start, that is from the time of the call.
    pub fn set_capacity(&mut self, vertex: u32, given: Stretch, at: Option<&Time>) -> Outcome<()> {
        self.check_range(&[vertex])?;
        self.call(at, |matcher| {
            let time = matcher.time_of(at);
            let stretch = matcher.checked_stretch(given, time)?;
            let is_for_good = given.times().next().is_none();
            let roster = matcher.calendar.capacity().roster(vertex).with([stretch]);
            let roster = if is_for_good { roster.with_usual(given.units, time) } else { roster };
            matcher.check_total([(vertex, &roster)])?;
            // A change that reaches back may come with a wild time, by which everything has begun.
            let tick = Tick::or_earliest(time.as_ref());
            let tick = if stretch.ticks().0 < tick { tick.min(matcher.clock.tick()) } else { tick };
            matcher.check_bookings(vertex, &roster, tick)?;
            if !is_for_good || given.units < matcher.calendar.units.open_ended(vertex) {
                matcher.begin_claims()?;
            }
            matcher.catch_up(time.as_ref())?;
            matcher.policy.announce(Notice::Capacity { vertex, stretch: given })?;
            matcher.set_roster(vertex, roster, matcher.calendar.capacity().len());
            Ok(())
        })
    }

    /// With `time` as its start, if it has none.
    fn checked_stretch(&mut self, given: Stretch, time: Option<Time>) -> Result<Stretch> {
        for (name, time) in given.times() {
            self.setting.origin_for(time, name)?;
        }
        given.check()?;
        let stretch = Stretch { start: given.start.or(time), ..given };
        let (start, end) = stretch.ticks();
        ensure!(start <= end, "end is before the matcher's clock; pass a later one, or start= too");
        Ok(stretch)
    }

    /// Refuses new rosters, of old or new resources, that add up to more than can be stored.
    pub(super) fn check_total<'a>(
        &self,
        rosters: impl IntoIterator<Item = (u32, &'a Roster<'a>)>,
    ) -> Result<()> {
        let capacity = self.calendar.capacity();
        let mut total = u128::from(capacity.total());
        for (u, roster) in rosters {
            let old = if (u as usize) < capacity.len() { capacity.units(u) } else { 0 };
            total = (total + u128::from(roster.usual)).saturating_sub(old.into());
            let most = roster.exceptions().map(|stretch| stretch.units).max();
            at_most(most.unwrap_or(0), MAX_TOTAL, "units of capacity")?;
        }
        at_most(total.try_into().unwrap_or(u64::MAX), MAX_TOTAL, "units of capacity")
    }

    /// Claims that have begun by `time` stand, whatever the capacity. Later ones must keep room.
    pub(super) fn check_bookings(&self, vertex: u32, roster: &Roster, time: Tick) -> Outcome<()> {
        let displaced = self.calendar.displaced(vertex, roster, time);
        if displaced.is_empty() { Ok(()) } else { Err(Fault::Displaces(displaced)) }
    }

    /// Also adds resources with no units, until there are `n_offline`.
    pub(super) fn set_roster(&mut self, vertex: u32, roster: Roster, n_offline: usize) {
        let change = self.calendar.units.set_roster(vertex, roster, n_offline);
        match (&self.calendar.units, change) {
            (Units::Plain(books), Some(change)) => self.policy.resupply(change, &books.free),
            _ => self.policy.hear(Event::Capacity { n_offline }),
        }
    }

    /// The units of each vertex that claims hold at present. Bookings for later do not count.
    pub fn in_use(&self) -> Result<Vec<u64>> {
        self.for_each_vertex(|u| self.calendar.units.load(u, self.clock.present()))
    }

    /// The units of each vertex that no claim holds at present.
    pub fn free(&self) -> Result<Vec<u64>> {
        let present = self.clock.present();
        self.for_each_vertex(|u| self.calendar.units.room(u, (present, present), Term::Told))
    }

    /// The units of each vertex that are free throughout a span, which by default is from the
    /// present on. For one of no length, it is those that are free at that moment.
    pub fn room(&mut self, start: Option<Time>, end: Option<Time>) -> Result<Vec<u64>> {
        let (origin, present) = (self.setting.origin, self.time_of(None));
        let stretch = self.checked_stretch(Stretch { units: 0, start, end }, present);
        self.setting.origin = origin;
        let ((start, end), settled) = (stretch?.ticks(), self.calendar.units.settled());
        ensure!(settled <= end, "the books no longer reach back to that time");
        self.for_each_vertex(|u| self.calendar.units.room(u, (start.max(settled), end), Term::Told))
    }

    /// The units of each vertex that matches with no id and no time of their own hold, and all other
    /// open claims in the order in which they were made.
    pub fn claims(&self) -> Result<(Vec<u64>, Vec<Entry>)> {
        let unlisted = self.for_each_vertex(|u| self.calendar.unlisted(u))?;
        Ok((unlisted, self.calendar.claims(self.clock.present())))
    }

    fn for_each_vertex(&self, units: impl Fn(u32) -> u64) -> Result<Vec<u64>> {
        let n_offline = self.calendar.capacity().len();
        room_for(8 * n_offline as u64)?;
        Ok((0..n_offline as u32).map(units).collect())
    }
}
