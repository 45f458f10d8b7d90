//! A calendar in a record. The claims are columns, and the loads are worked out again.

use super::memory::Memory;
use super::units::Timed;
use super::{Calendar, Ending, Entry, Id, Key, Term, Units};
use crate::graph::Lists;
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_TOTAL, room_for};
use crate::time::{Tick, Time};

/// The bits of a claim's flags.
pub(super) const OPEN_ENDED: u32 = 1;
pub(super) const CANCELLED: u32 = 2;
pub(super) const FOR_THE_PERIOD: u32 = 4;
const UNKNOWN_END: u32 = 8;
const ENDED: u32 = 16;
/// The first item of an id's list. The others are its bytes.
const NUMBER: u32 = 0;
const OTHER: u32 = 1;

impl Calendar {
    pub fn save(&self, record: &mut Record) -> Result<()> {
        match &self.units {
            Units::Plain(books) => record.put_books(books),
            Units::Timed(_) => {
                let unlisted = (0..self.capacity().len() as u32).map(|u| self.unlisted(u) as f64);
                record.put_capacity(self.capacity());
                record.put("unlisted", unlisted.collect::<Vec<_>>());
                record.put("size", self.units.size());
            }
        }
        let mut part = Record::default();
        self.save_claims(&mut part)?;
        part.put("serial", self.serial);
        part.put("calls", self.calls);
        part.put("past", [self.units.settled(), self.earliest].map(Tick::to_parts).concat());
        self.answers.save("answers", &mut part);
        self.refusals.save("refusals", &mut part);
        self.changes.save("changes", &mut part);
        record.put_part("calendar", |calendar| *calendar = part);
        Ok(())
    }

    fn save_claims(&self, record: &mut Record) -> Result<()> {
        room_for(500 * (self.open.len() + self.ended.len()) as u64)?;
        // In the order made, so that the latest claim with an id has it again.
        let mut claims = Vec::from_iter(self.open.iter().chain(&self.ended));
        claims.sort_unstable_by_key(|(key, _)| key.serial);
        let (mut ids, mut flags, mut ticks, mut numbers) =
            (Lists::default(), vec![], vec![], vec![]);
        for &(key, entry) in &claims {
            let id = entry.id.as_ref().filter(|&id| self.keys.get(id) == Some(key));
            ids.push(&id.map_or(Vec::new(), encoded))?;
            flags.push(
                OPEN_ENDED * u32::from(entry.is_open_ended)
                    + CANCELLED * u32::from(entry.ending == Ending::Cancelled)
                    + FOR_THE_PERIOD * u32::from(entry.term == Term::Period)
                    + UNKNOWN_END * u32::from(entry.term == Term::Unknown)
                    + ENDED * u32::from(!self.is_running(*key)),
            );
            ticks
                .extend([key.due, entry.held.0, entry.held.1].into_iter().flat_map(Tick::to_parts));
            numbers.extend([
                key.serial as f64,
                entry.units as f64,
                entry.weight,
                entry.digest as f64,
            ]);
        }
        record.put("vertices", claims.iter().map(|(key, _)| key.vertex).collect::<Vec<_>>());
        record.put_lists("ids", &ids);
        record.put("flags", flags);
        record.put("ticks", ticks);
        record.put("numbers", numbers);
        record.put_column("start", claims.iter().map(|(_, entry)| entry.start));
        record.put_column("end", claims.iter().map(|(_, entry)| entry.end));
        Ok(())
    }

    /// `origin` is a time of the matcher's sort, and `has_ends` says whether its forecast has ends.
    pub fn stored(record: &Record, origin: Option<Time>, has_ends: bool) -> Result<Self> {
        if !record.has("calendar/serial") {
            return Self::of_format_4(record, origin, has_ends);
        }
        let part = record.part("calendar");
        let past = part.signed_reals("past", 4)?;
        let [settled, earliest] = [0, 1].map(|i| Tick::from_parts(past.as_chunks().0[i]));
        let mut calendar = Self::of(if record.has("unlisted") {
            let capacity = record.capacity()?;
            let unlisted = record.reals("unlisted", capacity.len())?;
            let mut timed = Timed::new(capacity, record.count("size")?, settled)?;
            for (units, u) in unlisted.into_iter().zip(0..) {
                timed.hold(&Entry::unlisted(u, 0), (units as u64).min(MAX_TOTAL) as i64);
            }
            Units::Timed(timed)
        } else {
            Units::Plain(record.books()?)
        });
        calendar.read_claims(&part)?;
        calendar.serial = calendar.serial.max(part.count("serial")?);
        (calendar.calls, calendar.earliest) = (part.count("calls")?, earliest);
        calendar.answers = Memory::stored("answers", &part)?;
        calendar.refusals = Memory::stored("refusals", &part)?;
        calendar.changes = Memory::stored("changes", &part)?;
        Ok(calendar)
    }

    fn read_claims(&mut self, record: &Record) -> Result<()> {
        let vertices = record.ids("vertices", self.capacity().len())?;
        let n = vertices.len();
        room_for(500 * n as u64)?;
        let (ids, flags) = (record.lists("ids", 256)?, record.ids("flags", 2 * ENDED as usize)?);
        ensure!(ids.len() == n && flags.len() == n, "the claims' columns differ in length");
        let (ticks, numbers) =
            (record.signed_reals("ticks", 6 * n)?, record.reals("numbers", 4 * n)?);
        let (starts, ends) = (record.column("start", n)?, record.column("end", n)?);
        for (i, &vertex) in vertices.iter().enumerate() {
            let [due, from, to] =
                [0, 1, 2].map(|k| Tick::from_parts(ticks.as_chunks().0[3 * i + k]));
            let [serial, units, weight, digest] = numbers.as_chunks().0[i];
            let has = |flag: u32| flags[i] & flag != 0;
            let entry = Entry {
                vertex,
                units: units as u64,
                weight,
                id: decoded(ids.get(i as u32)),
                start: starts[i],
                end: ends[i],
                held: (from, to),
                term: match (has(FOR_THE_PERIOD), has(UNKNOWN_END)) {
                    (true, _) => Term::Period,
                    (_, true) => Term::Unknown,
                    _ => Term::Told,
                },
                is_open_ended: has(OPEN_ENDED),
                ending: if has(CANCELLED) { Ending::Cancelled } else { Ending::Over },
                digest: digest as u64,
            };
            self.restore(Key { due, vertex, serial: serial as u64 }, entry, has(ENDED))?;
        }
        Ok(())
    }

    /// Lists a stored claim again, if it is sound. Plain books have its unit in use already.
    pub(super) fn restore(&mut self, key: Key, entry: Entry, has_ended: bool) -> Result<()> {
        let (u, (from, to)) = (entry.vertex, entry.held);
        let is_for_good = entry.is_open_ended && to == Tick::NEVER && !has_ended;
        let is_sound = (1..=MAX_TOTAL).contains(&entry.units)
            && from <= to
            && (is_for_good || !entry.is_open_ended)
            && key.serial <= MAX_TOTAL
            && !(self.open.contains_key(&key) || self.ended.contains_key(&key));
        let is_plain = !self.is_timed();
        let fits = if is_plain {
            is_for_good && key.due == Tick::NEVER && entry.units <= self.unlisted(u)
        } else {
            self.units.load(u, from.max(self.units.settled())) <= MAX_TOTAL
        };
        ensure!(is_sound && fits, "a claim does not fit the books");
        self.reserve_for(&[u])?;
        self.serial = self.serial.max(key.serial);
        if is_plain {
            self.list(key, entry)
        } else {
            self.put(key, entry)
        }
        if has_ended {
            self.ended.extend(self.open.remove_entry(&key));
        }
        Ok(())
    }

    /// Every time that it was given.
    pub fn times(&self) -> impl Iterator<Item = &Time> {
        let entries = self.open.values().chain(self.ended.values());
        entries
            .flat_map(|entry| entry.start.iter().chain(&entry.end))
            .chain(self.capacity().times())
    }
}

fn encoded(id: &Id) -> Vec<u32> {
    let (sort, bytes) = match id {
        Id::Number(number) => (NUMBER, &number.to_le_bytes()[..]),
        Id::Other(bytes) => (OTHER, &**bytes),
    };
    std::iter::once(sort).chain(bytes.iter().map(|&byte| byte.into())).collect()
}

pub(super) fn decoded(items: &[u32]) -> Option<Id> {
    let (&sort, items) = items.split_first()?;
    let bytes: Box<[u8]> = items.iter().map(|&item| item as u8).collect();
    Some(match (*bytes).try_into() {
        Ok(bytes) if sort == NUMBER => Id::Number(i64::from_le_bytes(bytes)),
        _ => Id::Other(bytes),
    })
}
