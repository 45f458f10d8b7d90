//! The open claims. A *claim* is some units of one vertex for a span of time.
//!
//! One that begins at once and has no known end is held *for good*: it leaves the free units of the
//! [`Books`], as a plain match does, and needs an entry here only if someone will ask for it. Any
//! other is a part of its vertex's [`load`].
//!
//! Invariant: from `now` on, no vertex's load is above the free units that the books give it.

mod load;
mod refusals;
mod stored;

use std::collections::BTreeMap;

use hashbrown::HashMap;

use crate::graph::{Books, Change};
use crate::support::error::Result;
use crate::support::limits::grow;
use crate::time::Tick;
use load::Load;
use refusals::Refusals;

/// The caller's name for a claim.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Id {
    Number(i64),
    Other(Box<[u8]>),
}

/// An open claim. Its public times are on the policy's clock.
#[derive(Clone)]
pub struct Entry {
    pub vertex: u32,
    pub units: u64,
    pub weight: f64,
    /// When it was made.
    pub at: f64,
    pub start: f64,
    /// Infinite if none was given.
    pub end: f64,
    pub(crate) span: (Tick, Tick),
    pub(crate) is_for_good: bool,
    /// Whether it has no end at all, not even an unknown one, so that a new period restores it.
    pub(crate) is_spent: bool,
    pub(crate) id: Option<Id>,
    /// Of the request, if it has an id. A retry must have the same.
    pub(crate) digest: u64,
    /// How and when it ends by itself. A replayed log knows that ahead, and no policy may.
    pub(crate) fate: Ending,
    pub(crate) ends_by: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    /// At its end, or by `finish` or `release`.
    Over,
    Cancelled,
}

/// Claims are in the order in which they end by themselves, and then by vertex and by age.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub due: Tick,
    pub vertex: u32,
    pub serial: u64,
}

#[derive(Clone, Default)]
pub struct Ledger {
    entries: BTreeMap<Key, Entry>,
    keys: HashMap<Id, Key>,
    /// It reaches only as far as the last vertex that has had an entry.
    accounts: Vec<Account>,
    /// Nothing earlier will be asked about.
    pub(crate) now: Tick,
    pub(crate) refusals: Refusals,
}

#[derive(Clone, Default)]
struct Account {
    load: Load,
    /// The units that entries hold for good.
    listed: u64,
    /// Units that a new roster lacks, though claims still hold them. They go as they come back.
    retiring: u64,
}

impl Ledger {
    /// The open claims, in no order that means anything.
    pub fn open(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values().filter(|entry| entry.units > 0)
    }

    /// The units of `u` that are held for good and have no entry.
    #[inline]
    pub(crate) fn unlisted(&self, u: u32, books: &Books) -> u64 {
        books.in_use(u) - self.accounts.get(u as usize).map_or(0, |account| account.listed)
    }

    /// The most of `u`'s load at `start`, or after it and before `end`.
    pub(crate) fn peak(&self, u: u32, start: Tick, end: Tick) -> u64 {
        self.accounts.get(u as usize).map_or(0, |account| account.load.peak(start, end))
    }

    /// The units of `u` that are free for all of a span.
    #[inline(always)]
    pub(crate) fn room(&mut self, u: u32, (start, end): (Tick, Tick), books: &Books) -> u64 {
        let Some(Account { load, retiring, .. }) = self.accounts.get_mut(u as usize) else {
            return books.free.units(u);
        };
        load.forget_until(self.now);
        (books.free.units(u) - load.peak(start, end)).saturating_sub(*retiring)
    }

    #[inline]
    pub(crate) fn retiring(&self, u: u32) -> u64 {
        self.accounts.get(u as usize).map_or(0, |account| account.retiring)
    }

    /// Only a vertex with entries can have any.
    pub(crate) fn set_retiring(&mut self, u: u32, units: u64) {
        if let Some(account) = self.accounts.get_mut(u as usize) {
            account.retiring = units;
        }
    }

    pub(crate) fn find(&self, id: &Id) -> Option<(Key, &Entry)> {
        self.keys.get(id).map(|key| (*key, &self.entries[key]))
    }

    /// The next claim that has ended by itself.
    #[inline]
    pub(crate) fn overdue(&self) -> Option<(Key, &Entry)> {
        let first = self.entries.first_key_value().map(|(key, entry)| (*key, entry));
        first.filter(|(key, _)| key.due <= self.now)
    }

    /// Whether a claim of a replayed log ends by then in a way that the loads do not show.
    pub(crate) fn has_surprise_by(&self, now: Tick) -> bool {
        let mut due = self.entries.iter().take_while(|(key, _)| key.due <= now);
        due.any(|(key, entry)| entry.units > 0 && key.due < entry.span.1)
    }

    /// With their units, and how they will end.
    pub(crate) fn those(&self, are_wanted: impl Fn(&Entry) -> bool) -> Vec<(Key, u64, Ending)> {
        let wanted = self.entries.iter().filter(|(_, entry)| are_wanted(entry));
        wanted.map(|(key, entry)| (*key, entry.units, entry.fate)).collect()
    }

    /// The claims on `vertex` that have begun by `now` and will not end by themselves, oldest first.
    pub(crate) fn endless(&self, vertex: u32, now: Tick) -> impl Iterator<Item = (Key, &Entry)> {
        let key = |serial| Key { due: Tick::NEVER, vertex, serial };
        let all = self.entries.range(key(0)..=key(u64::MAX));
        all.map(|(key, entry)| (*key, entry)).filter(move |(_, entry)| entry.span.0 <= now)
    }

    /// Lets [`Ledger::enter`] take any of these vertices.
    #[inline]
    pub(crate) fn reach(&mut self, vertices: &[u32]) -> Result<()> {
        let len = vertices.last().map_or(0, |&u| u as usize + 1);
        if let Some(lacking @ 1..) = len.checked_sub(self.accounts.len()) {
            grow(&mut self.accounts, lacking)?;
            self.accounts.resize_with(len, Account::default);
        }
        Ok(())
    }

    /// If it is for good, its units must have left the books.
    pub(crate) fn enter(&mut self, key: Key, entry: Entry) {
        self.hold(&entry, entry.units as i64);
        if let Some(id) = &entry.id {
            self.keys.insert(id.clone(), key);
        }
        self.entries.insert(key, entry);
    }

    pub(crate) fn remove(&mut self, key: Key) -> Entry {
        let entry = self.entries.remove(&key).expect("a key names an open claim");
        self.hold(&entry, -(entry.units as i64));
        // A new claim may have taken the id of one that had just ended.
        if let Some(id) = entry.id.as_ref().filter(|&id| self.keys.get(id) == Some(&key)) {
            self.keys.remove(id);
        }
        entry
    }

    fn hold(&mut self, entry: &Entry, units: i64) {
        let account = &mut self.accounts[entry.vertex as usize];
        if entry.is_for_good {
            account.listed = account.listed.wrapping_add_signed(units);
        } else if entry.span.1 > self.now && units != 0 {
            account.load.add(entry.span.0, units, self.now);
            account.load.add(entry.span.1, -units, self.now);
        }
    }
}

impl Entry {
    /// Puts `units` of a claim that has been removed back into the books, if they left them.
    pub(crate) fn give_back(&self, units: u64, books: &mut Books) -> Option<Change> {
        (self.is_for_good && units > 0).then(|| books.release(self.vertex, units))
    }
}
