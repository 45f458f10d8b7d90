//! Arrivals with a span, a size or an id, and the ends of their claims.
//!
//! A call is checked first, and only then do the claims that are due end. What fails later, such as
//! the caller's own policy, cannot undo that: the time has passed.

use crate::graph::{NONE, Row, Supply, check_sizes};
use crate::instance::Instance;
use crate::ledger::{Ending, Entry, Id, Key};
use crate::policy::{Arrival, Claim, Notice, Policy, Setting};
use crate::run::{Matcher, Quote};
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::prefetch::{AHEAD, prefetch};
use crate::support::random::mixed;
use crate::support::sum::Sum;
use crate::time::{Span, Tick, Time};

/// All that a request may say beyond its edges and its time.
#[derive(Clone, Copy, Default)]
pub struct Terms<'a> {
    pub span: Span<'a>,
    /// Parallel to the neighbours, or empty if each is 1.
    pub units: &'a [f64],
    pub id: Option<&'a Id>,
}

impl Terms<'_> {
    pub(super) fn is_plain(self) -> bool {
        self.span.times().next().is_none() && self.units.iter().all(|&units| units == 1.0)
    }

    /// 52 bits that tell a retry from another request with the same id. Stored matchers keep them.
    pub(super) fn digest(self, row: Row, at: Option<&Time>) -> u64 {
        if self.id.is_none() {
            return 0;
        }
        let ticks = [at, self.span.start, self.span.end].map(|t| t.map_or(Tick::NEVER, Time::tick));
        let size = |i: usize| self.units.get(i).map_or(1, |&units| units as u64);
        let edges =
            row.edges().enumerate().flat_map(|(i, (u, w))| [u.into(), w.to_bits(), size(i)]);
        ticks.into_iter().flat_map(Tick::to_bits).chain(edges).fold(0, mixed) >> 12
    }
}

/// A claim's span, from the present on: exactly, and on the policy's clock.
pub(super) struct Timing<'a> {
    ticks: (Tick, Tick),
    begins: f64,
    ends: f64,
    told_end: Option<&'a Time>,
    is_for_good: bool,
}

impl Matcher {
    /// As [`Matcher::match_one`], for a claim with `terms`.
    pub fn claim(&mut self, row: Row, at: Option<&Time>, terms: Terms) -> Result<Option<u32>> {
        self.at_time(at, |matcher| {
            matcher.check_row(row)?;
            matcher.check_terms(row, at, terms)?;
            let digest = terms.digest(row, at);
            if let Some(answer) = matcher.earlier_answer(terms.id, digest)? {
                return Ok(answer);
            }
            matcher.check_is_not_over(terms)?;
            if !terms.is_plain() {
                matcher.begin_claims()?;
            }
            matcher.decide_claim(row, terms, digest)
        })
    }

    /// The answer to the request with this id, if its claim is open or it was lately refused.
    pub(super) fn earlier_answer(
        &self,
        id: Option<&Id>,
        digest: u64,
    ) -> Result<Option<Option<u32>>> {
        let Some(id) = id else { return Ok(None) };
        let is_open = |(key, entry): &(Key, &Entry)| {
            key.due > self.tick() && entry.units > 0 || entry.digest == digest
        };
        let open =
            self.ledger.find(id).filter(is_open).map(|(_, own)| (own.digest, Some(own.vertex)));
        let earlier = open.or_else(|| self.ledger.refusals.find(id).map(|digest| (digest, None)));
        ensure!(
            earlier.is_none_or(|(earlier, _)| earlier == digest),
            "this id was given with other arguments to a request that {}; repeat those arguments \
             to retry it, or use another id",
            if open.is_some() { "is still open" } else { "was lately refused" }
        );
        Ok(earlier.map(|(_, answer)| answer))
    }

    pub(super) fn check_terms(&mut self, row: Row, at: Option<&Time>, terms: Terms) -> Result<()> {
        let Terms { span, units, .. } = terms;
        for (name, time) in span.times() {
            self.setting.origin_for(time, name)?;
        }
        span.check(at, str::to_owned)?;
        ensure!(
            span.end.is_none() || span.start.is_some() || self.now.is_some(),
            "a claim with an end needs a beginning; pass at= or start="
        );
        if units.is_empty() { Ok(()) } else { check_sizes(row.neighbors, units) }
    }

    /// An id is forgotten once its claim is over, so a retry that late would earn a second time.
    pub(super) fn check_is_not_over(&self, Terms { span, id, .. }: Terms) -> Result<()> {
        ensure!(
            id.is_none() || span.end.is_none_or(|end| end.tick() >= self.tick()),
            "end is before the matcher's clock, so the claim would end before it starts; if this is \
             a retry, its claim is over"
        );
        Ok(())
    }

    /// From here on the policy is shown each arrival's [`Claim`]. An error changes nothing.
    pub(super) fn begin_claims(&mut self) -> Result<()> {
        if self.setting.has_claims {
            return Ok(());
        }
        self.spec.check_claims()?;
        if self.spec.starts_again_for_claims() {
            let (capacity, now) = (self.books.capacity.clone(), self.now.map(|now| now.at));
            let setting = Setting { has_claims: true, capacity, now, ..self.setting.clone() };
            self.policy = self.spec.start(&setting, &self.books.free)?;
        }
        self.setting.has_claims = true;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn timing<'a>(&self, span: Span<'a>) -> Timing<'a> {
        let (now, told_end) = (self.tick(), span.end.filter(|_| !span.is_end_hidden));
        let start = span.start.filter(|start| start.tick() > now);
        let first = start.map_or(now, Time::tick);
        let ticks = (first, told_end.map_or(Tick::NEVER, |end| end.tick().max(first)));
        let begins =
            start.map_or(self.now.as_ref().map_or(0.0, |now| now.at), |start| self.reading(start));
        let ends = told_end.map_or(f64::INFINITY, |end| self.reading(end).max(begins));
        Timing { ticks, begins, ends, told_end, is_for_good: start.or(told_end).is_none() }
    }

    #[inline(always)]
    fn reading(&self, time: &Time) -> f64 {
        self.setting.origin.as_ref().map_or(0.0, |origin| time.since(origin))
    }

    /// Shows the policy an arrival, and the units that are free for it.
    #[inline(always)]
    pub(super) fn consult<T>(
        &mut self,
        row: Row,
        Terms { span, units, .. }: Terms,
        timing: &Timing,
        ask: impl FnOnce(&mut dyn Policy, Arrival, &Supply) -> Result<T>,
    ) -> Result<T> {
        if self.setting.has_claims {
            self.show_room(row, units, timing.ticks)?;
        }
        let arrival = self.setting.arrival(row, self.reads_types, self.arrivals, &self.now)?;
        if !self.setting.has_claims {
            return ask(&mut *self.policy, arrival, &self.books.free);
        }
        let (books, ledger, given) = (&self.books, &self.ledger, (span.start, timing.told_end));
        let claim = Claim { start: timing.begins, end: timing.ends, given, units, books, ledger };
        ask(&mut *self.policy, arrival.with(&claim), &self.room)
    }

    #[inline(always)]
    fn decide_claim(&mut self, row: Row, terms: Terms, digest: u64) -> Result<Option<u32>> {
        let Terms { span, units, id } = terms;
        self.catch_up()?;
        let is_listed = id.is_some() || span.times().next().is_some() || self.setting.has_ends();
        if is_listed {
            self.ledger.reach(row.neighbors)?;
        }
        let timing = self.timing(span);
        let choice = self
            .consult(row, terms, &timing, |policy, arrival, free| policy.choose(arrival, free))?;
        self.arrivals += 1;
        let Some(vertex) = choice else {
            id.inspect(|&id| self.ledger.refusals.add(id.clone(), digest));
            return Ok(None);
        };

        let edge = row.neighbors.partition_point(|&u| u < vertex);
        let units = units.get(edge).map_or(1, |&units| units as i64 as u64);
        let weight = row.weights.get(edge).copied().unwrap_or(1.0);
        let Timing { ticks, begins, ends, is_for_good, .. } = timing;
        self.books.count_match(vertex, if is_for_good { units } else { 0 });
        self.value.add(weight);
        if is_listed {
            let (at, due) = (self.now.map_or(begins, |now| now.at), span.cancelled.or(span.end));
            let ends_by = due.map_or(f64::INFINITY, |due| self.reading(due).max(at));
            let due = due.map_or(Tick::NEVER, Time::tick);
            let will_end = span.end.is_some() || (self.setting.has_ends() && !span.is_endless);
            let entry = Entry {
                vertex,
                units,
                weight,
                at,
                start: begins,
                end: ends,
                ends_by,
                span: ticks,
                is_for_good,
                is_spent: is_for_good && !will_end,
                id: id.cloned(),
                digest,
                fate: if span.cancelled.is_some() { Ending::Cancelled } else { Ending::Over },
            };
            self.ledger.enter(Key { due, vertex, serial: self.arrivals }, entry);
        }
        Ok(choice)
    }

    /// Sets each neighbour's `room` to its units that are free for the whole span, if they suffice.
    #[inline(always)]
    fn show_room(&mut self, row: Row, units: &[f64], span: (Tick, Tick)) -> Result<()> {
        if self.room.len() != self.books.free.len() {
            room_for(9 * self.books.free.len() as u64)?;
            self.room = Supply::clone(&self.books.free);
            self.room.count_units();
        }
        for (i, &u) in row.neighbors.iter().enumerate() {
            let room = self.ledger.room(u, span, &self.books);
            // Whether it fits is unpredictable: use no branch.
            let fits = units.get(i).copied().unwrap_or(0.0) <= room as i64 as f64;
            self.room.show(u, room * u64::from(fits));
        }
        Ok(())
    }

    /// As [`Matcher::serve`], for these `vertices` of `batch`, each at the time of its entry in
    /// `timed_as`. Each vertex is replaced by its partner or [`NONE`], and its quote joins `quotes`.
    pub(super) fn serve_claims(
        &mut self,
        batch: &Instance,
        timed_as: Option<&[u32]>,
        vertices: &mut [u32],
        mut quotes: Option<&mut Vec<Quote>>,
    ) -> Result<()> {
        let (type_of, times, mut pace) = (batch.type_of()?, batch.times(), Pace::default());
        let origin = self.setting.origin;
        if let Some(first) = times.and_then(|times| times.earliest()) {
            self.setting.origin_for(first, "each arrival's time")?;
        }
        if batch.has_claims() {
            self.begin_claims().inspect_err(|_| self.setting.origin = origin)?;
        }
        for i in 0..vertices.len() {
            if let Some(&[later, .., last]) = vertices.get(i + AHEAD..i + 4 * AHEAD) {
                prefetch(&type_of, last as usize);
                batch.prefetch_terms(last as usize);
                batch.types().prefetch_row(type_of[later as usize]);
                prefetch(batch.units(later as usize), 0);
            }
            let (v, timed_as) = (vertices[i] as usize, timed_as.map_or(i, |rows| rows[i] as usize));
            let row = batch.types().row(type_of[v]);
            let span = times.map_or(Span::default(), |times| times.span(v));
            if let Some(times) = times {
                self.advance(&times.at()[timed_as])?;
            }
            let terms = Terms { span, units: batch.units(v), id: None };
            if let Some(quotes) = &mut quotes {
                self.catch_up()?;
                quotes.push(self.quote(row, None, terms)?);
            }
            vertices[i] = self.decide_claim(row, terms, 0)?.unwrap_or(NONE);
            pace.step(16 + row.neighbors.len())?;
        }
        Ok(())
    }

    /// Ends the claim `id`. Returns false, and changes nothing, if there is none by then.
    pub fn end(&mut self, id: &Id, ending: Ending, at: Option<&Time>) -> Result<bool> {
        let mut is_found = true;
        let done = self.at_time(at, |matcher| {
            // At its very end a claim can still be named.
            let is_open = |(key, entry): (Key, &Entry)| entry.span.1.min(key.due) >= matcher.tick();
            is_found = matcher.ledger.find(id).is_some_and(is_open);
            ensure!(is_found, "no open claim has this id");
            matcher.catch_up()?;
            let (key, entry) = matcher.ledger.find(id).ok_or_else(|| invalid!("it has ended"))?;
            matcher.close(key, entry.units, ending).map(drop)
        });
        if is_found { done.map(|()| true) } else { Ok(false) }
    }

    /// Ends the claims that are due by the clock.
    #[inline(always)]
    pub(super) fn catch_up(&mut self) -> Result<()> {
        self.ledger.now = self.tick();
        if self.ledger.overdue().is_some() { self.close_overdue() } else { Ok(()) }
    }

    #[inline(never)]
    fn close_overdue(&mut self) -> Result<()> {
        while let Some((key, entry)) = self.ledger.overdue() {
            let entry = self.close(key, entry.units, entry.fate)?;
            // Its id stays until the clock moves on.
            if entry.id.is_some() && entry.span.1 == self.ledger.now {
                let due = self.ledger.now.just_after();
                self.ledger.enter(Key { due, ..key }, Entry { units: 0, ..entry });
            }
        }
        Ok(())
    }

    /// Removes a claim, of which `units` come back. An error changes nothing.
    pub(super) fn close(&mut self, key: Key, units: u64, ending: Ending) -> Result<Entry> {
        if units > 0 {
            self.policy.announce(Notice::Release { vertex: key.vertex, units })?;
        }
        let entry = self.ledger.remove(key);
        if let Some(change) = entry.give_back(units, &mut self.books) {
            self.policy.resupply(change, &self.books.free);
        }
        if let retiring @ 1.. = self.ledger.retiring(key.vertex)
            && units == entry.units
        {
            let capacity = self.books.capacity.units(key.vertex).saturating_sub(retiring);
            self.set_capacity(key.vertex, capacity, self.books.free.len());
        }
        if ending == Ending::Cancelled {
            self.books.uncount_match();
            self.value.add(-entry.weight);
            if self.books.size() == 0 {
                self.value = Sum::default();
            }
        }
        if units > 0 && units == entry.units {
            let at = self.now.map_or(entry.at, |now| now.at).min(entry.ends_by);
            self.policy.claim_ended(&entry, ending, at);
        }
        Ok(entry)
    }

    /// Lets a replayed log's last cancellations happen.
    pub(super) fn play_out(&mut self) -> Result<()> {
        self.close_those(|entry| entry.fate == Ending::Cancelled)
    }

    /// Each ends now as it would have later.
    pub(super) fn close_those(&mut self, are_wanted: impl Fn(&Entry) -> bool) -> Result<()> {
        for (key, units, fate) in self.ledger.those(are_wanted) {
            self.close(key, units, fate)?;
        }
        Ok(())
    }
}
