//! Each resource's capacity and load, and the one rule for what fits between them.

use std::borrow::Cow;
use std::sync::Arc;

use super::load::Load;
use super::{Entry, Term};
use crate::graph::{Books, Change, Roster, Supply};
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::time::Tick;

#[derive(Clone)]
pub(crate) enum Units {
    /// While every claim is one unit for good, capacity and load need no time.
    Plain(Books),
    Timed(Timed),
}

#[derive(Clone)]
pub(crate) struct Timed {
    capacity: Arc<Supply>,
    accounts: Vec<Account>,
    /// The sum of every account's `open_ended`.
    open_ended: u64,
    size: u64,
    /// Nothing earlier will be asked about.
    settled: Tick,
}

#[derive(Clone, Default)]
struct Account {
    load: Load,
    /// The part of the load that began at once, with no end in sight.
    open_ended: u64,
}

impl Timed {
    pub fn new(capacity: Arc<Supply>, size: u64, settled: Tick) -> Result<Self> {
        room_for((size_of::<Account>() * capacity.len()) as u64)?;
        let accounts = vec![Account::default(); capacity.len()];
        Ok(Self { capacity, accounts, open_ended: 0, size, settled })
    }

    pub fn hold(&mut self, entry: &Entry, units: i64) {
        let account = &mut self.accounts[entry.vertex as usize];
        account.load.forget_until(self.settled);
        account.load.hold(entry.held, units, self.settled);
        if entry.is_open_ended {
            account.open_ended = account.open_ended.wrapping_add_signed(units);
            self.open_ended = self.open_ended.wrapping_add_signed(units);
        }
    }

    /// The capacity less the load, at the tightest moment of a span, or at its start if it is
    /// empty. It is negative where claims under way have outlasted their units.
    fn headroom(&self, u: u32, roster: &Roster, (start, end): (Tick, Tick), term: Term) -> i64 {
        let load = &self.accounts[u as usize].load;
        // An unknown end may come before any cut in capacity, but must not displace a booking.
        let end = if term == Term::Unknown { load.last_change().just_after() } else { end };
        let within = roster.stretches_in((start, end)).map(|stretch| {
            let (from, to) = stretch.ticks();
            stretch.units as i64 - load.peak(from.max(start), to.min(end)) as i64
        });
        within.min().unwrap_or(0)
    }
}

impl Units {
    pub fn new(capacity: Arc<Supply>, is_timed: bool) -> Result<Self> {
        if is_timed {
            return Timed::new(capacity, 0, Tick::EARLIEST).map(Self::Timed);
        }
        room_for(capacity.bytes())?;
        Ok(Self::Plain(Books::new(capacity)))
    }

    /// The same with time. Units in use become claims for good.
    pub fn timed(&self) -> Result<Self> {
        let mut timed = Timed::new(self.capacity().clone(), self.size(), Tick::EARLIEST)?;
        for u in 0..self.capacity().len() as u32 {
            timed.hold(&Entry::unlisted(u, 0), self.open_ended(u) as i64);
        }
        Ok(Self::Timed(timed))
    }

    #[inline]
    pub fn capacity(&self) -> &Arc<Supply> {
        match self {
            Self::Plain(books) => &books.capacity,
            Self::Timed(timed) => &timed.capacity,
        }
    }

    /// The matches so far that were not cancelled.
    #[inline]
    pub fn size(&self) -> u64 {
        match self {
            Self::Plain(books) => books.size(),
            Self::Timed(timed) => timed.size,
        }
    }

    pub fn count(&mut self, matches: i64) {
        let matches = matches.max(-(self.size() as i64));
        match self {
            Self::Plain(books) => books.surplus += matches,
            Self::Timed(timed) => timed.size = timed.size.wrapping_add_signed(matches),
        }
    }

    /// The units of `u` that claims hold which began at once, with no end in sight.
    #[inline]
    pub fn open_ended(&self, u: u32) -> u64 {
        match self {
            Self::Plain(books) => books.in_use(u),
            Self::Timed(timed) => timed.accounts[u as usize].open_ended,
        }
    }

    /// The same over all resources.
    #[inline]
    pub fn all_open_ended(&self) -> u64 {
        match self {
            Self::Plain(books) => books.capacity.total() - books.free.total(),
            Self::Timed(timed) => timed.open_ended,
        }
    }

    /// What such claims leave of `capacity`.
    pub fn unspent(&self, capacity: &Supply) -> Result<Supply> {
        let mut units = capacity.to_vec()?;
        units.iter_mut().zip(0..).for_each(|(own, u)| *own -= self.open_ended(u).min(*own));
        Supply::new(units)
    }

    /// The free units that a policy is started with.
    pub fn free_at_start(&self) -> Result<Cow<'_, Supply>> {
        match self {
            Self::Plain(books) => Ok(Cow::Borrowed(&books.free)),
            Self::Timed(timed) => self.unspent(&timed.capacity).map(Cow::Owned),
        }
    }

    /// The units of `u` that claims hold at `time`.
    pub fn load(&self, u: u32, time: Tick) -> u64 {
        match self {
            Self::Plain(books) => books.in_use(u),
            Self::Timed(timed) => timed.accounts[u as usize].load.peak(time, time),
        }
    }

    /// The units of `u` that are free throughout a span, or at its start if it is empty.
    #[inline(always)]
    pub fn room(&self, u: u32, span: (Tick, Tick), term: Term) -> u64 {
        match self {
            Self::Plain(books) => books.free.units(u),
            Self::Timed(timed) if timed.capacity.is_dated() => {
                timed.headroom(u, &timed.capacity.roster(u), span, term).max(0) as u64
            }
            Self::Timed(timed) => {
                let peak = timed.accounts[u as usize].load.peak(span.0, span.1);
                timed.capacity.units(u).saturating_sub(peak)
            }
        }
    }

    /// The [`Units::room`] of `u` if a claim of this `size` fits there, and otherwise 0. A claim of
    /// no length takes nothing, so it fits wherever there are so many units, free or not.
    #[inline(always)]
    pub fn room_if_it_fits(&mut self, u: u32, size: u64, span: (Tick, Tick), term: Term) -> u64 {
        if let Self::Timed(timed) = self {
            timed.accounts[u as usize].load.forget_until(timed.settled);
        }
        let room = self.room(u, span, term);
        if span.0 == span.1 && size <= self.capacity().units_at(u, span.0) {
            return room.max(size);
        }
        // Whether it fits is unpredictable: use no branch.
        room * u64::from(size <= room)
    }

    /// Whether a claim that is in the load would lose a unit under this `roster`.
    pub fn is_displaced(&self, entry: &Entry, roster: &Roster) -> bool {
        let Self::Timed(timed) = self else { return false };
        let headroom = |roster| timed.headroom(entry.vertex, roster, entry.held, entry.term);
        entry.held.0 < entry.held.1
            && headroom(roster) < headroom(&timed.capacity.roster(entry.vertex)).min(0)
    }

    /// Whether the load of `u` from `time` on would ever be above this `roster`.
    pub fn is_overloaded(&self, u: u32, roster: &Roster, time: Tick) -> bool {
        matches!(self, Self::Timed(timed) if (u as usize) < timed.accounts.len()
            && timed.headroom(u, roster, (time, Tick::NEVER), Term::Told) < 0)
    }

    /// Adds a claim's units to the load. They must fit.
    #[inline]
    pub fn take(&mut self, entry: &Entry) {
        match self {
            Self::Plain(books) => {
                books.free.take(entry.vertex, entry.units);
                books.surplus -= entry.units as i64;
            }
            Self::Timed(timed) => timed.hold(entry, entry.units as i64),
        }
    }

    /// Takes `units` of a claim off the load. Plain books say how their free units changed.
    #[inline]
    pub fn give_back(&mut self, entry: &Entry, units: u64) -> Option<Change> {
        match self {
            Self::Plain(books) => Some(books.release(entry.vertex, units)),
            Self::Timed(timed) => {
                timed.hold(entry, -(units as i64));
                None
            }
        }
    }

    /// Also adds resources with no units, until there are `n_offline`. Plain books need a roster
    /// with no steps that covers the units in use, and say how their free units changed.
    pub fn set_roster(&mut self, u: u32, roster: Roster, n_offline: usize) -> Option<Change> {
        match self {
            Self::Plain(books) => {
                Some(books.set_free(u, roster.usual - books.in_use(u), n_offline))
            }
            Self::Timed(timed) => {
                timed.accounts.resize_with(n_offline, Account::default);
                let capacity = Arc::make_mut(&mut timed.capacity);
                capacity.extend_to(n_offline);
                capacity.set_roster(u, roster.without_past(timed.settled));
                None
            }
        }
    }

    /// The earliest time that may be asked about.
    #[inline]
    pub fn settled(&self) -> Tick {
        if let Self::Timed(timed) = self { timed.settled } else { Tick::EARLIEST }
    }

    /// Lets the loads forget all before `time`.
    #[inline]
    pub fn settle(&mut self, time: Tick) {
        if let Self::Timed(timed) = self {
            timed.settled = timed.settled.max(time);
        }
    }

    /// Forgets every time. It keeps the capacities at `time`, and the open-ended units.
    pub fn start_over(&mut self, time: Tick) {
        let Self::Timed(timed) = self else { return };
        for u in Vec::from_iter(timed.capacity.dated()) {
            let roster = timed.capacity.roster(u).without_past(time);
            Arc::make_mut(&mut timed.capacity).set_roster(u, roster);
        }
        timed.settled = Tick::EARLIEST;
        for Account { load, open_ended } in &mut timed.accounts {
            *load = Load::default();
            load.hold((Tick::EARLIEST, Tick::NEVER), *open_ended as i64, Tick::EARLIEST);
        }
    }
}
