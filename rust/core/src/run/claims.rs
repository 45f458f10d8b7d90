//! Arrivals with a span, a size or an id, and the ends of their claims.
//!
//! A call is checked first, and only then do the claims that are due end. What fails later, such as
//! the caller's own policy, cannot undo that: the time has passed.

use crate::graph::{NONE, Row, Supply, check_sizes};
use crate::instance::Instance;
use crate::ledger::{Ending, Entry, Id, Key};
use crate::policy::{Claim, Notice, Setting};
use crate::run::Matcher;
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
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
    fn is_plain(self) -> bool {
        self.span.times().next().is_none() && self.units.iter().all(|&units| units == 1.0)
    }
}

impl Matcher {
    /// As [`Matcher::match_one`], for a claim with `terms`.
    pub fn claim(&mut self, row: Row, at: Option<&Time>, terms: Terms) -> Result<Option<u32>> {
        self.at_time(at, |matcher| {
            matcher.check_row(row)?;
            matcher.check_terms(row, at, terms)?;
            if !terms.is_plain() {
                matcher.begin_claims()?;
            }
            matcher.decide_claim(row, terms)
        })
    }

    fn check_terms(&mut self, row: Row, at: Option<&Time>, terms: Terms) -> Result<()> {
        let Terms { span, units, id } = terms;
        for (name, time) in span.times() {
            self.setting.origin_for(time, name)?;
        }
        span.check(at, str::to_owned)?;
        ensure!(
            span.end.is_none() || span.start.is_some() || self.now.is_some(),
            "a claim with an end needs a beginning; pass at= or start="
        );
        let is_open = |(key, entry): (Key, &Entry)| key.due > self.tick() && entry.units > 0;
        ensure!(
            !id.and_then(|id| self.ledger.find(id)).is_some_and(is_open),
            "this id belongs to a claim that is still open; finish or cancel it, or use another id"
        );
        if units.is_empty() { Ok(()) } else { check_sizes(row.neighbors, units) }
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

    fn decide_claim(&mut self, row: Row, Terms { span, units, id }: Terms) -> Result<Option<u32>> {
        self.catch_up()?;
        let told_end = span.end.filter(|_| !span.is_end_hidden);
        let start = span.start.filter(|start| start.tick() > self.ledger.now);
        let first = start.map_or(self.ledger.now, Time::tick);
        let ticks = (first, told_end.map_or(Tick::NEVER, |end| end.tick().max(first)));
        let is_listed = id.is_some() || span.times().next().is_some() || self.setting.has_ends();
        if is_listed {
            self.ledger.reach(row.neighbors)?;
        }

        let read = |time: &Time| self.setting.origin.map_or(0.0, |origin| time.since(&origin));
        let at = self.now.map(|now| now.at);
        let begins = start.map(read).or(at).unwrap_or(0.0);
        let ends = told_end.map_or(f64::INFINITY, |end| read(end).max(begins));
        let due = span.cancelled.or(span.end);
        let ends_by = due.map_or(f64::INFINITY, |due| read(due).max(at.unwrap_or(begins)));
        let choice = if self.setting.has_claims {
            self.show_room(row, units, ticks)?;
            let (books, ledger, given) = (&self.books, &self.ledger, (span.start, told_end));
            let claim = Claim { start: begins, end: ends, given, units, books, ledger };
            let arrival = self.setting.arrival(row, self.reads_types, self.arrivals, &self.now)?;
            self.policy.choose(arrival.with(&claim), &self.room)?
        } else {
            let arrival = self.setting.arrival(row, self.reads_types, self.arrivals, &self.now)?;
            self.policy.choose(arrival, &self.books.free)?
        };
        self.arrivals += 1;
        let Some(vertex) = choice else { return Ok(None) };

        let edge = row.neighbors.partition_point(|&u| u < vertex);
        let units = units.get(edge).map_or(1, |&units| units as u64);
        let weight = row.weights.get(edge).copied().unwrap_or(1.0);
        let is_for_good = start.or(told_end).is_none();
        self.books.count_match(vertex, if is_for_good { units } else { 0 });
        self.value.add(weight);
        if is_listed {
            let due = due.map_or(Tick::NEVER, Time::tick);
            let entry = Entry {
                vertex,
                units,
                weight,
                at: at.unwrap_or(begins),
                start: begins,
                end: ends,
                ends_by,
                span: ticks,
                is_for_good,
                id: id.cloned(),
                fate: if span.cancelled.is_some() { Ending::Cancelled } else { Ending::Over },
            };
            self.ledger.enter(Key { due, vertex, serial: self.arrivals }, entry);
        }
        Ok(choice)
    }

    /// Sets each neighbour's `room` to its units that are free for the whole span, if they suffice.
    #[inline]
    fn show_room(&mut self, row: Row, units: &[f64], span: (Tick, Tick)) -> Result<()> {
        if self.room.len() != self.books.free.len() {
            room_for(9 * self.books.free.len() as u64)?;
            self.room = Supply::clone(&self.books.free);
            self.room.count_units();
        }
        for (i, &u) in row.neighbors.iter().enumerate() {
            let room = self.ledger.room(u, span, &self.books);
            let fits = units.get(i).is_none_or(|&units| units as i64 <= room as i64);
            self.room.show(u, if fits { room } else { 0 });
        }
        Ok(())
    }

    /// As [`Matcher::serve`], for these `vertices` of `batch`, each at the time of its entry in
    /// `timed_as`. Each vertex is replaced by its partner or [`NONE`].
    pub(super) fn serve_claims(
        &mut self,
        batch: &Instance,
        timed_as: Option<&[u32]>,
        vertices: &mut [u32],
    ) -> Result<()> {
        let (type_of, times, mut pace) = (batch.type_of()?, batch.times(), Pace::default());
        let origin = self.setting.origin;
        if let Some(first) = times.and_then(|times| times.earliest()) {
            self.setting.origin_for(first, "each arrival's time")?;
        }
        self.begin_claims().inspect_err(|_| self.setting.origin = origin)?;
        for (i, vertex) in vertices.iter_mut().enumerate() {
            let (v, timed_as) = (*vertex as usize, timed_as.map_or(i, |rows| rows[i] as usize));
            let row = batch.types().row(type_of[v]);
            let span = times.map_or(Span::default(), |times| times.span(v));
            if let Some(times) = times {
                self.advance(&times.at()[timed_as])?;
            }
            let terms = Terms { span, units: batch.units(v), id: None };
            *vertex = self.decide_claim(row, terms)?.unwrap_or(NONE);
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
    #[inline]
    pub(super) fn catch_up(&mut self) -> Result<()> {
        self.ledger.now = self.tick();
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
        for (key, units) in self.ledger.doomed() {
            self.close(key, units, Ending::Cancelled)?;
        }
        Ok(())
    }
}
