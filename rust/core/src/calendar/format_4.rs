//! Opens the books of format versions 1 to 4.
//!
//! They are plain books, whose units in use are the open-ended ones. Version 4 adds the open claims,
//! and for each the units of its resource that a roster has dropped but the capacity still counts.

use std::sync::Arc;

use super::stored::{CANCELLED, FOR_THE_PERIOD, OPEN_ENDED, decoded};
use super::units::Timed;
use super::{Calendar, Ending, Entry, Key, Term, Units};
use crate::graph::Books;
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::time::{Tick, Time};

impl Calendar {
    pub(super) fn of_format_4(
        record: &Record,
        origin: Option<Time>,
        has_ends: bool,
    ) -> Result<Self> {
        let (books, part) = (record.books()?, record.part("claims"));
        if !part.has("vertices") {
            return Ok(Self::of(Units::Plain(books)));
        }
        let claims = claims(&part, books.free.len(), origin, has_ends)?;
        let is_timed = part.has("are_in_play");
        let mut calendar =
            Self::of(if is_timed { timed(&books, &part, &claims)? } else { Units::Plain(books) });
        for (key, entry) in &claims {
            let held = if is_timed { entry.held } else { (Tick::EARLIEST, Tick::NEVER) };
            // A claim that had just ended was kept with no units, for its id.
            if entry.units == 0 {
                calendar.remember(entry);
            } else {
                calendar.restore(*key, Entry { held, ..entry.clone() }, false)?;
            }
        }
        // The refused requests follow the claims in these two columns.
        let ids = part.lists("ids", 256)?;
        for (id, digest) in ids.iter().zip(part.reals("digests", ids.len())?).skip(claims.len()) {
            decoded(id).inspect(|id| calendar.refuse(id, digest as u64));
        }
        Ok(calendar)
    }
}

/// With the true capacities, and the units in use that no claim lists.
fn timed(books: &Books, part: &Record, claims: &[(Key, Entry)]) -> Result<Units> {
    let mut capacity = books.capacity.clone();
    let mut unlisted = Vec::from_iter((0..capacity.len() as u32).map(|u| books.in_use(u)));
    for ((_, entry), dropped) in claims.iter().zip(part.reals("retiring", claims.len())?) {
        let (u, listed) = (entry.vertex, u64::from(entry.is_open_ended) * entry.units);
        Arc::make_mut(&mut capacity).set(u, books.capacity.units(u).saturating_sub(dropped as u64));
        ensure!(listed <= unlisted[u as usize], "a claim does not fit the books");
        unlisted[u as usize] -= listed;
    }
    let ticks = part.signed_reals("ticks", 2 + 6 * claims.len())?;
    let mut timed = Timed::new(capacity, books.size(), Tick::from_parts([ticks[0], ticks[1]]))?;
    for (units, u) in unlisted.into_iter().zip(0..) {
        timed.hold(&Entry::unlisted(u, 0), units as i64);
    }
    Ok(Units::Timed(timed))
}

fn claims(
    part: &Record,
    n_offline: usize,
    origin: Option<Time>,
    has_ends: bool,
) -> Result<Vec<(Key, Entry)>> {
    let vertices = part.ids("vertices", n_offline)?;
    let n = vertices.len();
    room_for(500 * n as u64)?;
    let (ids, flags) = (part.lists("ids", 256)?, part.ids("flags", 8)?);
    ensure!(ids.len() >= n && flags.len() == n, "the claims' columns differ in length");
    let (serials, digests) = (part.reals("serials", n)?, part.reals("digests", ids.len())?);
    let (ticks, terms) =
        (part.signed_reals("ticks", 2 + 6 * n)?, part.signed_reals("terms", 6 * n)?);
    let time = |tick| origin.and_then(|origin| origin.written_at(tick));
    let claim = |(i, vertex): (usize, u32)| {
        let [due, from, to] = [1, 2, 3].map(|k| Tick::from_parts(ticks.as_chunks().0[3 * i + k]));
        let has = |flag: u32| flags[i] & flag != 0;
        let is_endless_booking = !has(OPEN_ENDED) && due == Tick::NEVER && !has_ends;
        let entry = Entry {
            vertex,
            units: terms[6 * i] as u64,
            weight: terms[6 * i + 1].max(0.0),
            id: decoded(ids.get(i as u32)),
            start: time(from),
            end: time(to),
            held: (from, to),
            term: if has(FOR_THE_PERIOD) || is_endless_booking { Term::Period } else { Term::Told },
            is_open_ended: has(OPEN_ENDED),
            ending: if has(CANCELLED) { Ending::Cancelled } else { Ending::Over },
            digest: digests[i] as u64,
        };
        (Key { due, vertex, serial: serials[i] as u64 }, entry)
    };
    Ok(vertices.into_iter().enumerate().map(claim).collect())
}
