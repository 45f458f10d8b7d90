//! The open claims in a record, as columns. The loads are worked out again.

use super::{Ending, Entry, Id, Key, Ledger};
use crate::graph::{Books, Lists};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_TOTAL, room_for};
use crate::time::Tick;

const FOR_GOOD: u32 = 1;
const CANCELLED: u32 = 2;
const SPENT: u32 = 4;
/// The first item of an id's list. The others are its bytes.
const NUMBER: u32 = 0;
const OTHER: u32 = 1;

impl Ledger {
    pub(crate) fn save(&self, record: &mut Record) -> Result<()> {
        room_for(400 * self.entries.len() as u64)?;
        let (mut ids, mut ticks) = (Lists::default(), self.now.to_parts().to_vec());
        let (mut vertices, mut serials, mut flags, mut reals) = (vec![], vec![], vec![], vec![]);
        for (key, entry) in &self.entries {
            let id = entry.id.as_ref().filter(|&id| self.keys.get(id) == Some(key));
            ids.push(&id.map_or(Vec::new(), encoded))?;
            ticks
                .extend([key.due, entry.span.0, entry.span.1].into_iter().flat_map(Tick::to_parts));
            vertices.push(key.vertex);
            serials.push(key.serial as f64);
            let is_cancelled = entry.fate == Ending::Cancelled;
            flags.push(
                FOR_GOOD * u32::from(entry.is_for_good)
                    + SPENT * u32::from(entry.is_spent)
                    + CANCELLED * u32::from(is_cancelled),
            );
            let Entry { units, weight, at, start, end, ends_by, .. } = *entry;
            reals.extend([units as f64, weight, at, start, end, ends_by].map(|x| x.min(f64::MAX)));
        }
        let mut digests: Vec<u64> = self.entries.values().map(|entry| entry.digest).collect();
        for (id, digest) in self.refusals.iter() {
            ids.push(&encoded(id))?;
            digests.push(digest);
        }
        // The refused requests follow the claims in these two.
        record.put_lists("ids", &ids);
        record.put("digests", digests.into_iter().map(|digest| digest as f64).collect::<Vec<_>>());
        record.put("vertices", vertices);
        record.put("serials", serials);
        record.put("flags", flags);
        let retiring = self.entries.keys().map(|key| self.retiring(key.vertex) as f64);
        record.put("retiring", retiring.collect::<Vec<_>>());
        record.put("ticks", ticks);
        record.put("terms", reals);
        Ok(())
    }

    pub(crate) fn stored(record: &Record, books: &Books) -> Result<Self> {
        let Some(vertices) =
            record.optional("vertices", |r, name| r.ids(name, books.free.len()))?
        else {
            return Ok(Self::default());
        };
        let n = vertices.len();
        room_for(400 * n as u64)?;
        let (ids, flags) = (record.lists("ids", 256)?, record.ids("flags", 8)?);
        ensure!(ids.len() >= n && flags.len() == n, "the claims' columns differ in length");
        let (serials, reals) = (record.reals("serials", n)?, record.signed_reals("terms", 6 * n)?);
        let ticks = record.signed_reals("ticks", 2 + 6 * n)?;
        let digests = record.reals("digests", ids.len())?;
        let tick = |i: usize| Tick::from_parts(ticks.as_chunks().0[i]);
        let mut ledger = Self { now: tick(0), ..Self::default() };
        for (i, &vertex) in vertices.iter().enumerate() {
            let unbounded = |x: f64| if x == f64::MAX { f64::INFINITY } else { x };
            let [units, weight, at, start, end, ends_by] = reals.as_chunks().0[i].map(unbounded);
            let key = Key { due: tick(3 * i + 1), vertex, serial: serials[i] as u64 };
            let entry = Entry {
                vertex,
                units: (units as u64).min(MAX_TOTAL),
                weight,
                at,
                start,
                end,
                ends_by,
                span: (tick(3 * i + 2), tick(3 * i + 3)),
                is_for_good: flags[i] & FOR_GOOD != 0,
                is_spent: flags[i] & SPENT != 0,
                id: decoded(ids.get(i as u32)),
                digest: digests[i] as u64,
                fate: if flags[i] & CANCELLED != 0 { Ending::Cancelled } else { Ending::Over },
            };
            ledger.reach(&[vertex])?;
            let (start, end) = entry.span;
            let room = match (entry.is_for_good, end > ledger.now) {
                (true, _) => ledger.unlisted(vertex, books),
                (false, true) => ledger.room(vertex, (start.max(ledger.now), end), books),
                (false, false) => MAX_TOTAL,
            };
            let is_new = !ledger.entries.contains_key(&key);
            ensure!(
                entry.units <= room && start <= end && is_new,
                "a claim does not fit the books"
            );
            ledger.enter(key, entry);
        }
        for (&vertex, units) in vertices.iter().zip(record.reals("retiring", n)?) {
            ledger.set_retiring(vertex, units as u64);
        }
        for (id, digest) in ids.iter().zip(digests).skip(n) {
            decoded(id).into_iter().for_each(|id| ledger.refusals.add(id, digest as u64));
        }
        Ok(ledger)
    }
}

fn encoded(id: &Id) -> Vec<u32> {
    let (sort, bytes) = match id {
        Id::Number(number) => (NUMBER, &number.to_le_bytes()[..]),
        Id::Other(bytes) => (OTHER, &**bytes),
    };
    std::iter::once(sort).chain(bytes.iter().map(|&byte| byte.into())).collect()
}

fn decoded(items: &[u32]) -> Option<Id> {
    let (&sort, items) = items.split_first()?;
    let bytes: Box<[u8]> = items.iter().map(|&item| item as u8).collect();
    Some(match (*bytes).try_into() {
        Ok(bytes) if sort == NUMBER => Id::Number(i64::from_le_bytes(bytes)),
        _ => Id::Other(bytes),
    })
}
