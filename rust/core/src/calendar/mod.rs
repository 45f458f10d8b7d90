//! The one set of books. Each resource has a *capacity* and a *load* through time, and a *claim* is
//! some units of one resource for a span. It fits if the load stays within the capacity over that
//! span.
//!
//! Invariant: no claim is entered that does not fit. The load is above the capacity only where the
//! capacity was cut under claims that had begun.
//!
//! Every call is checked at its own time, so a late or a wild one cannot overbook. For that the
//! calendar remembers what has ended, until [`REMEMBERED_CALLS`] calls in a row have all come after it.

mod entry;
mod format_4;
mod load;
mod memory;
mod stored;
mod units;

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;

use crate::graph::{Change, Roster, Supply};
use crate::support::error::Result;
use crate::support::limits::grow;
use crate::time::{Tick, Time};
pub use entry::{Ending, Entry, Id};
pub(crate) use entry::{Key, Term};
use memory::Memory;
pub(crate) use units::Units;

const REMEMBERED_CALLS: u64 = 1024;

/// How much of the past a calendar keeps.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Past {
    /// For calls that are known to come in clock order, and to have no ids.
    None,
    Recent,
    All,
}

/// What became of a request that holds nothing.
#[derive(Clone, Copy)]
pub(crate) enum Answer {
    Refused,
    Over,
}

#[derive(Clone)]
pub(crate) struct Calendar {
    pub units: Units,
    /// The claims that have an id or a time of their own. Others are only a part of the load.
    open: BTreeMap<Key, Entry>,
    /// Those that ran to their end, which the policy has heard. A late call may still meet them.
    ended: BTreeMap<Key, Entry>,
    keys: HashMap<Id, Key>,
    /// For each resource up to the last that has had any, the open-ended units that are in `open`.
    listed: Vec<u64>,
    /// The claims that were ever listed.
    serial: u64,
    pub past: Past,
    /// The calls since the past was last forgotten, and the earliest time among them.
    calls: u64,
    earliest: Tick,
    /// The [`Answer`] of each request that holds nothing.
    answers: Memory,
    /// The digest of each request that was refused in this period.
    pub refusals: Memory,
    /// The calls that ended or amended a claim.
    pub changes: Memory,
}

impl Calendar {
    pub fn new(capacity: Arc<Supply>, is_timed: bool) -> Result<Self> {
        Units::new(capacity, is_timed).map(Self::of)
    }

    fn of(units: Units) -> Self {
        let (open, ended, keys, listed, answers, refusals, changes) = Default::default();
        let (serial, past, calls, earliest) = (0, Past::Recent, 0, Tick::NEVER);
        Self {
            units,
            open,
            ended,
            keys,
            listed,
            serial,
            past,
            calls,
            earliest,
            answers,
            refusals,
            changes,
        }
    }

    #[inline]
    pub fn capacity(&self) -> &Arc<Supply> {
        self.units.capacity()
    }

    pub fn is_timed(&self) -> bool {
        matches!(self.units, Units::Timed(_))
    }

    /// The open-ended units of `u` that have no entry.
    #[inline]
    pub fn unlisted(&self, u: u32) -> u64 {
        self.units.open_ended(u) - self.listed.get(u as usize).unwrap_or(&0)
    }

    /// The listed claims that have not ended by `time`.
    pub fn open_at(&self, time: Tick) -> impl Iterator<Item = (Key, &Entry)> {
        let later = || Key::after(time)..;
        let all = self.open.range(later()).chain(self.ended.range(later()));
        all.map(|(key, entry)| (*key, entry))
    }

    /// The claims on `vertex` that have begun by `time` and will not end by themselves, oldest first.
    pub fn endless(&self, vertex: u32, time: Tick) -> impl Iterator<Item = (Key, &Entry)> {
        let key = |serial| Key { due: Tick::NEVER, vertex, serial };
        let all = self.open.range(key(0)..=key(u64::MAX));
        all.map(|(key, entry)| (*key, entry)).filter(move |(_, entry)| entry.has_begun_by(time))
    }

    /// The open claims of which the policy has not heard an end.
    pub fn running(&self) -> impl Iterator<Item = (Key, &Entry)> {
        self.open.iter().map(|(key, entry)| (*key, entry))
    }

    /// The first of them, if it ends by itself by `time`.
    #[inline]
    pub fn overdue(&self, time: Tick) -> Option<Key> {
        self.open.first_key_value().map(|(key, _)| *key).filter(|key| key.due <= time)
    }

    /// Whether a claim of a replayed log ends by then in a way that the loads do not show.
    pub fn has_unannounced_end_by(&self, time: Tick) -> bool {
        let mut due = self.running().take_while(|(key, _)| key.due <= time);
        due.any(|(key, entry)| entry.ends_unannounced_at(key.due))
    }

    /// Whether no claim ends, and no capacity changes, after `time`.
    pub fn is_over_by(&self, time: Tick) -> bool {
        let is_past = |step: &Time| step.tick() <= time;
        self.open_at(time).next().is_none() && self.capacity().times().all(is_past)
    }

    /// The claims of `u` that have not begun by `time`, and would lose a unit under this `roster`.
    pub fn displaced(&self, u: u32, roster: &Roster, time: Tick) -> Vec<Entry> {
        if !self.units.is_overloaded(u, roster, time) {
            return Vec::new();
        }
        let is_later = |entry: &Entry| entry.vertex == u && !entry.has_begun_by(time);
        let is_lost = |entry: &Entry| is_later(entry) && self.units.is_displaced(entry, roster);
        in_order_made(self.open_at(time).filter(|(_, entry)| is_lost(entry)))
    }

    /// The listed claims that have not ended by `time`, in the order in which they were made.
    pub fn claims(&self, time: Tick) -> Vec<Entry> {
        in_order_made(self.open_at(time))
    }

    #[inline]
    pub fn get(&self, key: Key) -> &Entry {
        self.open.get(&key).unwrap_or_else(|| &self.ended[&key])
    }

    pub fn is_running(&self, key: Key) -> bool {
        self.open.contains_key(&key)
    }

    /// The latest claim with this id, unless it is forgotten.
    #[inline]
    pub fn find(&self, id: &Id) -> Option<(Key, &Entry)> {
        self.keys.get(id).map(|&key| (key, self.get(key)))
    }

    #[inline]
    pub fn answer(&self, id: &Id, digest: u64) -> Option<Answer> {
        let is_refused = |code| code == Answer::Refused as u64;
        self.answers
            .find(id, digest)
            .map(|code| if is_refused(code) { Answer::Refused } else { Answer::Over })
    }

    pub fn refuse(&mut self, id: &Id, digest: u64) {
        self.answers.add(id, digest, Answer::Refused as u64);
        self.refusals.add(id, 0, digest);
    }

    fn remember(&mut self, entry: &Entry) {
        if let Some(id) = &entry.id {
            self.answers.add(id, entry.digest, Answer::Over as u64);
        }
    }

    /// Lets [`Calendar::enter`] take a claim on any of these sorted vertices.
    #[inline]
    pub fn reserve_for(&mut self, vertices: &[u32]) -> Result<()> {
        let len = vertices.last().map_or(0, |&u| u as usize + 1);
        if let Some(lacking @ 1..) = len.checked_sub(self.listed.len()) {
            grow(&mut self.listed, lacking)?;
            self.listed.resize(len, 0);
        }
        Ok(())
    }

    /// Enters a new match, which must fit, and ends by itself at `due`.
    #[inline]
    pub fn enter(&mut self, entry: Entry, due: Tick) {
        self.units.count(1);
        // One that nobody can name needs no entry, unless an earlier time has no room for it.
        let is_plain = entry.id.is_none() && entry.is_open_ended && entry.term == Term::Period;
        let always = (self.units.settled(), Tick::NEVER);
        if is_plain
            && due == Tick::NEVER
            && entry.units <= self.units.room(entry.vertex, always, entry.term)
        {
            return self.units.take(&Entry::unlisted(entry.vertex, entry.units));
        }
        self.serial += 1;
        self.put(Key { due, vertex: entry.vertex, serial: self.serial }, entry);
    }

    /// Lists a claim, and adds it to the load.
    pub fn put(&mut self, key: Key, entry: Entry) {
        self.units.take(&entry);
        self.list(key, entry);
    }

    fn list(&mut self, key: Key, entry: Entry) {
        if entry.is_open_ended {
            self.listed[entry.vertex as usize] += entry.units;
        }
        if let Some(id) = &entry.id {
            self.keys.insert(id.clone(), key);
        }
        self.open.insert(key, entry);
    }

    /// Takes a claim off the list. Its units stay in the load.
    fn unlist(&mut self, key: Key) -> Entry {
        let entry = self.open.remove(&key).or_else(|| self.ended.remove(&key));
        let entry = entry.expect("a key names a listed claim");
        if entry.is_open_ended {
            self.listed[entry.vertex as usize] -= entry.units;
        }
        self.forget_id(key, &entry);
        entry
    }

    fn forget_id(&mut self, key: Key, entry: &Entry) {
        // A new claim may have taken the id of one that has ended.
        if let Some(id) = entry.id.as_ref().filter(|&id| self.keys.get(id) == Some(&key)) {
            self.keys.remove(id);
        }
    }

    /// Puts another claim on the same resource in the place of one.
    pub fn replace(&mut self, key: Key, new: Entry) {
        let old = self.unlist(key);
        self.units.give_back(&old, old.units);
        self.put(Key { due: new.held.1, ..key }, new);
    }

    /// Frees `units` of a claim at all times, since it is known to be over whatever the clock says.
    /// Returns it as it was, and how plain books changed.
    pub fn withdraw(&mut self, key: Key, units: u64) -> (Entry, Option<Change>) {
        let entry = self.unlist(key);
        let change = self.units.give_back(&entry, units);
        if units < entry.units {
            self.list(key, Entry { units: entry.units - units, ..entry.clone() });
        } else {
            self.remember(&entry);
        }
        (entry, change)
    }

    /// Lets a claim end by itself, at the time that it is due. Returns it as it was.
    #[inline]
    pub fn expire(&mut self, key: Key) -> Entry {
        let entry = self.open.remove(&key).expect("a key names an open claim");
        self.remember(&entry);
        let (held, ending) = ((entry.held.0, key.due.max(entry.held.0)), Ending::Over);
        let past =
            || Entry { held, ending, term: Term::Told, is_open_ended: false, ..entry.clone() };
        if key.due < entry.held.1 {
            self.listed[entry.vertex as usize] -= u64::from(entry.is_open_ended) * entry.units;
            self.units.give_back(&entry, entry.units);
            self.units.take(&past());
        }
        if self.past != Past::None || key.due > self.units.settled() {
            self.ended.insert(key, past());
        }
        entry
    }

    /// Counts a call at `time`, and now and then forgets what ended before all the latest.
    #[inline]
    pub fn note_call(&mut self, time: Tick) {
        match self.past {
            Past::None => self.forget_before(time),
            Past::All => {}
            Past::Recent => {
                (self.calls, self.earliest) = (self.calls + 1, self.earliest.min(time));
                if self.calls >= REMEMBERED_CALLS {
                    self.forget_before(self.earliest);
                }
            }
        }
    }

    fn forget_before(&mut self, time: Tick) {
        (self.calls, self.earliest) = (0, Tick::NEVER);
        self.units.settle(time);
        // At its very end a claim can still be named.
        while let Some(first) = self.ended.first_entry().filter(|first| first.key().due < time) {
            let (key, entry) = first.remove_entry();
            self.forget_id(key, &entry);
        }
    }

    /// Forgets every time, once it [`Calendar::is_over_by`] `time`. The clock may then start again.
    pub fn start_over(&mut self, time: Tick) {
        self.forget_before(Tick::NEVER);
        self.units.start_over(time);
    }
}

fn in_order_made<'a>(claims: impl Iterator<Item = (Key, &'a Entry)>) -> Vec<Entry> {
    let mut claims = Vec::from_iter(claims);
    claims.sort_unstable_by_key(|(key, _)| key.serial);
    claims.into_iter().map(|(_, entry)| entry.clone()).collect()
}
