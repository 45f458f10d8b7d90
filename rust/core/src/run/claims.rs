//! New claims: those with a span, a size or an id, and those that were decided elsewhere.

use crate::calendar::{Ending, Entry, Id, Term, Units};
use crate::graph::{Change, Row, Supply, check_sizes};
use crate::policy::{Arrival, Claim, Event, Held, Notice, Policy, Setting, View};
use crate::run::retry::digest;
use crate::run::{Fault, Matcher, Outcome};
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::time::{Span, Tick, Time};

/// All that a request may say beyond its edges and its time.
#[derive(Clone, Copy, Default)]
pub struct Terms<'a> {
    pub span: Span<'a>,
    /// Parallel to the neighbours, or empty if each is 1.
    pub units: &'a [f64],
    pub id: Option<&'a Id>,
    /// What the caller gave in place of edges, such as a kind. A retry has the same, even if a new
    /// forecast has given that kind other edges.
    pub retry_key: &'a [u8],
}

impl Terms<'_> {
    pub(super) fn is_plain(self) -> bool {
        self.span.times().next().is_none() && self.units.iter().all(|&units| units == 1.0)
    }

    /// What it takes of its `i`-th neighbour.
    #[inline(always)]
    pub(super) fn size(self, i: usize) -> u64 {
        self.units.get(i).map_or(1, |&units| units as i64 as u64)
    }
}

/// When a request would hold its units.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    /// See [`Matcher::time_of`].
    pub made: Option<Time>,
    pub held: (Tick, Tick),
    pub term: Term,
}

impl Timing {
    #[inline(always)]
    fn starts_at_once(&self) -> bool {
        self.held.0 == Tick::or_earliest(self.made.as_ref())
    }

    #[inline(always)]
    fn is_open_ended(&self) -> bool {
        self.starts_at_once() && self.held.1 == Tick::NEVER
    }
}

impl Matcher {
    /// As [`Matcher::match_one`], for a claim with `terms`.
    pub fn claim(&mut self, row: Row, at: Option<&Time>, terms: Terms) -> Result<Option<u32>> {
        let digests = terms.digests(row, at);
        if let Some(answer) = self.earlier_answer(terms.id, digests, at)? {
            return Ok(answer);
        }
        self.call(at, |matcher| {
            matcher.check_row(row)?;
            let timing = matcher.checked_timing(row, at, terms)?;
            if !terms.is_plain() {
                matcher.begin_claims()?;
            }
            matcher.decide_claim(row, terms, &timing, digests[0])
        })
    }

    /// Enters a claim on `vertex` that was decided elsewhere. `terms` has at most one size.
    pub fn record(
        &mut self,
        (vertex, weight): (u32, f64),
        at: Option<&Time>,
        terms: Terms,
    ) -> Outcome<()> {
        let row = Row { neighbors: &[vertex], weights: &[weight] };
        // It is never a retry of a request that the policy decided.
        let digest = digest([None; 3], [terms.digests(row, at)[0], vertex.into()]);
        if self.earlier_answer(terms.id, [digest; 2], at)?.is_some() {
            return Ok(());
        }
        self.call(at, |matcher| {
            matcher.check_range(row.neighbors)?;
            let timing = matcher.checked_timing(row, at, terms)?;
            if !terms.is_plain() {
                matcher.spec.check_claims()?;
            }
            matcher.record_claim((vertex, weight), terms, &timing, digest)
        })
    }

    pub(super) fn checked_timing(
        &mut self,
        row: Row,
        at: Option<&Time>,
        terms: Terms,
    ) -> Result<Timing> {
        let Terms { span, units, .. } = terms;
        for (name, time) in span.times() {
            self.setting.origin_for(time, name)?;
        }
        span.check(at, str::to_owned)?;
        ensure!(
            span.end.is_none() || span.start.is_some() || self.clock.now.is_some(),
            "a claim with an end needs a beginning; pass at= or start="
        );
        if !units.is_empty() {
            check_sizes(row.neighbors, units)?;
        }
        self.timing(at, span)
    }

    #[inline(always)]
    pub(super) fn timing(&self, at: Option<&Time>, span: Span) -> Result<Timing> {
        let made = self.time_of(at);
        let first = Tick::or_earliest(span.start).max(Tick::or_earliest(made.as_ref()));
        ensure!(
            first <= Tick::or_never(span.end),
            "end is before the matcher's clock, so the claim would end before it starts; {}",
            if at.is_some() {
                "at= is too old to count, since the books no longer reach back to it"
            } else {
                "pass at=, the time of this call"
            }
        );
        let term = match span.end {
            Some(_) if span.is_end_hidden => Term::Unknown,
            Some(_) => Term::Told,
            None if span.is_endless || !self.setting.has_ends() => Term::Period,
            None if self.setting.hides_ends() => Term::Unknown,
            None => Term::Told,
        };
        Ok(Timing { made, held: (first, Tick::or_never(span.told_end())), term })
    }

    /// From here on the books have time, and the policy is shown each arrival's [`Claim`]. An error
    /// changes nothing.
    pub(super) fn begin_claims(&mut self) -> Result<()> {
        let Units::Plain(books) = &self.calendar.units else { return Ok(()) };
        self.spec.check_claims()?;
        let timed = self.calendar.units.timed()?;
        if self.spec.starts_again_for_claims() {
            let (capacity, now) = (books.capacity.clone(), self.clock.now.map(|now| now.at));
            let setting = Setting { has_claims: true, capacity, now, ..self.setting.clone() };
            self.policy = self.spec.start(&setting, &books.free)?;
        }
        (self.calendar.units, self.setting.has_claims) = (timed, true);
        Ok(())
    }

    /// Shows the policy an arrival, and the units that are free for it.
    #[inline(always)]
    pub(super) fn consult<T>(
        &mut self,
        row: Row,
        terms: Terms,
        timing: &Timing,
        ask: impl FnOnce(&mut dyn Policy, Arrival, &Supply) -> Result<T>,
    ) -> Result<T> {
        if self.setting.has_claims {
            self.show_room(row, terms, timing)?;
        }
        let (now, capacity) = (&self.clock.now, self.calendar.capacity());
        let arrival = self.setting.arrival(row, self.reads_types, self.arrivals, now, capacity)?;
        if let Units::Plain(books) = &self.calendar.units {
            return ask(&mut *self.policy, arrival, &books.free);
        }
        let (origin, (first, last)) = (self.setting.origin.as_ref(), timing.held);
        let read = |tick| origin.map_or(f64::INFINITY, |origin| origin.until(tick));
        let start = match arrival.at {
            Some(now) => read(first).max(now),
            None if timing.starts_at_once() => 0.0,
            None => read(first),
        };
        let claim = Claim {
            start,
            end: read(last).max(start),
            given: (terms.span.start, terms.span.told_end()),
            is_open_ended: timing.is_open_ended(),
            is_stray: self.clock.is_stray(),
            books: View { calendar: &self.calendar, origin, now: self.clock.tick() },
            units: terms.units,
            begins: first,
        };
        ask(&mut *self.policy, arrival.with(&claim), &self.room)
    }

    /// Sets each neighbour's `room` to its units that are free for the whole span, if they suffice.
    #[inline(always)]
    fn show_room(&mut self, row: Row, terms: Terms, timing: &Timing) -> Result<()> {
        let n_offline = self.calendar.capacity().len();
        if self.room.len() != n_offline {
            room_for(9 * n_offline as u64)?;
            self.room = Supply::ones(n_offline as u64)?;
            self.room.count_units();
        }
        for (i, &u) in row.neighbors.iter().enumerate() {
            let units = &mut self.calendar.units;
            self.room.show(u, units.room_if_it_fits(u, terms.size(i), timing.held, timing.term));
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn decide_claim(
        &mut self,
        row: Row,
        terms: Terms,
        timing: &Timing,
        digest: u64,
    ) -> Result<Option<u32>> {
        self.calendar.reserve_for(row.neighbors)?;
        self.catch_up(timing.made.as_ref())?;
        let choice =
            self.consult(row, terms, timing, |policy, arrival, free| policy.choose(arrival, free))?;
        self.arrivals += 1;
        if let Some((made, end)) = timing.made.zip(terms.span.told_end()) {
            self.clock.guess_step(|| end.since(&made));
        }
        let Some(vertex) = choice else {
            terms.id.inspect(|&id| self.calendar.refuse(id, digest));
            return Ok(None);
        };
        let edge = row.neighbors.partition_point(|&u| u < vertex);
        let weight = row.weights.get(edge).copied().unwrap_or(1.0);
        let entry = self.entry((vertex, weight), terms.size(edge), terms, timing, digest);
        self.enter(entry, terms.span);
        Ok(choice)
    }

    pub(super) fn record_claim(
        &mut self,
        (vertex, weight): (u32, f64),
        terms: Terms,
        timing: &Timing,
        digest: u64,
    ) -> Outcome<()> {
        let (units, size) = (&mut self.calendar.units, terms.size(0));
        if units.room_if_it_fits(vertex, size, timing.held, timing.term) == 0 {
            return Err(Fault::NoRoom(units.room(vertex, timing.held, timing.term)));
        }
        self.calendar.reserve_for(&[vertex])?;
        if !terms.is_plain() {
            self.begin_claims()?;
        }
        self.catch_up(timing.made.as_ref())?;
        let entry = self.entry((vertex, weight), size, terms, timing, digest);
        self.policy.announce(Notice::Record(&entry))?;
        let held = Held::of(&entry, self.setting.origin.as_ref());
        self.enter(entry, terms.span);
        self.recorded += 1;
        if let Units::Plain(books) = &self.calendar.units {
            let (after, capacity) = (books.free.units(vertex), books.capacity.units(vertex));
            let change = Change { vertex, before: after + 1, after, capacity, is_release: false };
            self.policy.resupply(change, &books.free);
        } else {
            self.policy.hear(Event::Recorded(held));
        }
        Ok(())
    }

    #[inline(always)]
    fn entry(
        &self,
        (vertex, weight): (u32, f64),
        units: u64,
        Terms { span, id, .. }: Terms,
        timing: &Timing,
        digest: u64,
    ) -> Entry {
        Entry {
            vertex,
            units,
            weight,
            id: id.cloned(),
            start: span.start.copied().or(timing.made),
            end: span.told_end().copied(),
            held: if self.setting.has_claims { timing.held } else { (Tick::EARLIEST, Tick::NEVER) },
            term: timing.term,
            is_open_ended: timing.is_open_ended(),
            ending: if span.cancelled.is_some() { Ending::Cancelled } else { Ending::Over },
            digest,
        }
    }

    #[inline(always)]
    fn enter(&mut self, entry: Entry, span: Span) {
        self.value.add(entry.weight);
        self.calendar.enter(entry, Tick::or_never(span.cancelled.or(span.end)));
    }
}
