//! Tells a retry from a new call, so that none acts twice.

use crate::calendar::{Answer, Id};
use crate::graph::Row;
use crate::run::{Matcher, Terms};
use crate::support::error::{Result, ensure, invalid};
use crate::support::random::mixed;
use crate::time::{Tick, Time};

/// 52 bits of a call's arguments. Stored matchers keep them, so they must never change.
pub(super) fn digest(times: [Option<&Time>; 3], others: impl IntoIterator<Item = u64>) -> u64 {
    let times = times.into_iter().flat_map(|time| Tick::or_never(time).to_bits());
    times.chain(others).fold(0, mixed) >> 12
}

impl Terms<'_> {
    /// That of the request as the caller put it, and that of its edges, which is the one that
    /// version 4 stored for a request of a kind.
    pub(super) fn digests(self, row: Row, at: Option<&Time>) -> [u64; 2] {
        if self.id.is_none() {
            return [0; 2];
        }
        let times = [at, self.span.start, self.span.end];
        let edge =
            |(i, (u, weight)): (usize, (u32, f64))| [u.into(), weight.to_bits(), self.size(i)];
        let of_edges = digest(times, row.edges().enumerate().flat_map(edge));
        if self.retry_key.is_empty() {
            return [of_edges; 2];
        }
        [digest(times, self.retry_key.iter().map(|&byte| byte.into())), of_edges]
    }
}

impl Matcher {
    /// The answer to this very request, if its claim is open or it was refused. It is an error if
    /// its claim is over, since the answer would no longer be true, or if the id is taken.
    pub(super) fn earlier_answer(
        &self,
        id: Option<&Id>,
        digests: [u64; 2],
        at: Option<&Time>,
    ) -> Result<Option<Option<u32>>> {
        let Some(id) = id else { return Ok(None) };
        let (claim, refusal) = (self.calendar.find(id), self.calendar.refusals.find(id, 0));
        let answer = match claim.filter(|(_, entry)| digests.contains(&entry.digest)) {
            Some((key, _)) if key.due >= self.clock.tick() => return Ok(Some(Some(key.vertex))),
            Some(_) => Some(Answer::Over),
            None if refusal.is_some_and(|digest| digests.contains(&digest)) => {
                Some(Answer::Refused)
            }
            None => digests.iter().find_map(|&digest| self.calendar.answer(id, digest)),
        };
        match answer {
            Some(Answer::Refused) => return Ok(Some(None)),
            Some(Answer::Over) => {
                return Err(invalid!(
                    "this request was matched before, with the same id and arguments, and its claim \
                     is over; if it is a new request, give it another id"
                ));
            }
            None => {}
        }
        let time = at.map_or(self.clock.present(), Time::tick);
        let is_open = claim.is_some_and(|(key, _)| key.due > time);
        ensure!(
            !is_open && refusal.is_none(),
            "this id was given with other arguments to a request that {}; repeat those arguments \
             to retry it, or use another id",
            if is_open { "is still open" } else { "was lately refused" }
        );
        Ok(None)
    }

    /// Whether a call that ends or amends a claim is a late copy of one that was done. Its time
    /// tells that, so one that has none, or has the present one, counts as new.
    pub(super) fn is_late_copy(&self, id: &Id, digest: u64, at: Option<&Time>) -> bool {
        at.is_some_and(|at| at.tick() < self.clock.present())
            && self.calendar.changes.find(id, digest).is_some()
    }
}
