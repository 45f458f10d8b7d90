//! How claims end: by themselves, by `finish` or `cancel`, by a release, or with their period.

use crate::calendar::{Ending, Entry, Id, Key, Term, Units};
use crate::graph::Change;
use crate::policy::{Event, Held, Notice};
use crate::run::retry::digest;
use crate::run::{Fault, Matcher, Outcome};
use crate::support::error::Result;
use crate::support::sum::Sum;
use crate::time::{Tick, Time};

impl Matcher {
    /// Ends the claim `id`.
    pub fn end(&mut self, id: &Id, ending: Ending, at: Option<&Time>) -> Outcome<()> {
        let digest = digest([at, None, None], [ending as u64]);
        if self.is_late_copy(id, digest, at) {
            return Err(Fault::UnknownId);
        }
        self.call(at, |matcher| {
            let time = matcher.time_of(at);
            let key = matcher.open_claim(id, time.as_ref())?;
            matcher.catch_up(time.as_ref())?;
            matcher.withdraw(key, matcher.calendar.get(key).units, ending)?;
            at.inspect(|_| matcher.calendar.changes.add(id, digest, 0));
            Ok(())
        })
    }

    /// At its very end a claim can still be named.
    pub(super) fn open_claim(&self, id: &Id, time: Option<&Time>) -> Outcome<Key> {
        let key = self.calendar.find(id).map(|(key, _)| key);
        key.filter(|key| key.due >= Tick::or_earliest(time)).ok_or(Fault::UnknownId)
    }

    /// Frees units of `vertex` that will not come back by themselves: first those that have no
    /// entry, and then the oldest.
    #[inline]
    pub fn release(&mut self, vertex: u32, units: u64, at: Option<&Time>) -> Outcome<()> {
        self.check_range(&[vertex])?;
        self.call(at, |matcher| {
            let unlisted = units.min(matcher.calendar.unlisted(vertex));
            let (mut lacking, mut listed) = (units - unlisted, Vec::new());
            if lacking > 0 {
                let mut endless = matcher.calendar.endless(vertex, matcher.clock.present());
                while lacking > 0 {
                    let (key, entry) = endless.next().ok_or(Fault::TooFewInUse(units - lacking))?;
                    listed.push((key, entry.units.min(lacking)));
                    lacking -= entry.units.min(lacking);
                }
            }
            if matcher.setting.has_claims {
                matcher.catch_up(matcher.time_of(at).as_ref())?;
            }
            matcher.release_unlisted(vertex, unlisted)?;
            for (key, units) in listed {
                matcher.withdraw(key, units, Ending::Over)?;
            }
            Ok(())
        })
    }

    /// Brings back what was used for good, once it has begun.
    pub(super) fn restore_units(&mut self) -> Result<()> {
        for vertex in 0..self.calendar.capacity().len() as u32 {
            self.release_unlisted(vertex, self.calendar.unlisted(vertex))?;
        }
        let present = self.clock.present();
        self.withdraw_those(|entry| entry.term == Term::Period && entry.has_begun_by(present))
    }

    /// Lets a replayed log's last cancellations happen.
    pub(super) fn play_out(&mut self) -> Result<()> {
        self.withdraw_those(|entry| entry.ending == Ending::Cancelled)
    }

    /// Each ends now as it would have later.
    fn withdraw_those(&mut self, is_wanted: impl Fn(&Entry) -> bool) -> Result<()> {
        let wanted = self.calendar.running().filter(|(_, entry)| is_wanted(entry));
        let wanted = Vec::from_iter(wanted.map(|(key, entry)| (key, entry.units, entry.ending)));
        wanted.into_iter().try_for_each(|(key, units, ending)| self.withdraw(key, units, ending))
    }

    #[inline]
    fn release_unlisted(&mut self, vertex: u32, units: u64) -> Result<()> {
        if units > 0 {
            self.policy.announce(Notice::Release { vertex, units })?;
            let change = self.calendar.units.give_back(&Entry::unlisted(vertex, units), units);
            self.tell_of_release(vertex, units, change);
        }
        Ok(())
    }

    /// Frees `units` of a claim before its time. An error changes nothing.
    fn withdraw(&mut self, key: Key, units: u64, ending: Ending) -> Result<()> {
        if self.calendar.is_running(key) {
            self.policy.announce(Notice::Release { vertex: key.vertex, units })?;
        }
        let (entry, change) = self.calendar.withdraw(key, units);
        if entry.is_open_ended {
            self.tell_of_release(key.vertex, units, change);
        }
        if units == entry.units {
            self.close(&entry, ending, self.clock.now.map_or(f64::MIN, |now| now.at));
        }
        Ok(())
    }

    /// Ends the claims that are due by the present.
    #[inline(always)]
    pub(super) fn end_overdue(&mut self) -> Result<()> {
        while let Some(key) = self.calendar.overdue(self.clock.present()) {
            self.expire(key)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn expire(&mut self, key: Key) -> Result<()> {
        if self.spec.is_external() {
            let units = self.calendar.get(key).units;
            self.policy.announce(Notice::Release { vertex: key.vertex, units })?;
        }
        let entry = self.calendar.expire(key);
        if entry.is_open_ended {
            self.tell_of_release(key.vertex, entry.units, None);
        }
        if entry.ends_unannounced_at(key.due) {
            let at = self.setting.origin.map_or(0.0, |origin| origin.until(key.due));
            self.close(&entry, entry.ending, at);
        }
        Ok(())
    }

    /// Of open-ended units. `change` is what plain books said.
    #[inline]
    fn tell_of_release(&mut self, vertex: u32, units: u64, change: Option<Change>) {
        match (&self.calendar.units, change) {
            (Units::Plain(books), Some(change)) => self.policy.resupply(change, &books.free),
            _ => self.policy.hear(Event::Released { vertex, units }),
        }
    }

    /// Settles a claim that has ended at `at`, which is not the end that it told.
    fn close(&mut self, entry: &Entry, ending: Ending, at: f64) {
        if ending == Ending::Cancelled {
            self.calendar.units.count(-1);
            self.value.add(-entry.weight);
            if self.size() == 0 {
                self.value = Sum::default();
            }
        }
        if self.setting.has_claims {
            let claim = Held::of(entry, self.setting.origin.as_ref());
            self.policy.hear(Event::Ended { claim, ending, at });
        }
    }
}
