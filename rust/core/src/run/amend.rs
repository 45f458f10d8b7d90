//! Changes a claim in one step, so that it cannot lose its units on the way.

use crate::calendar::{Entry, Id, Term};
use crate::graph::Row;
use crate::policy::{Event, Held, Notice};
use crate::run::claims::Timing;
use crate::run::retry::digest;
use crate::run::{Fault, Matcher, Outcome, Terms};
use crate::support::error::{Error, Result, ensure};
use crate::support::limits::MIN_WEIGHT;
use crate::time::{Span, Tick, Time};

/// A price is seldom exactly 0, so a claim may grow for nothing if that costs no more than this
/// share of its weight.
const FREE_GROWTH_SHARE: f64 = 0.01;

/// What is absent stays as it is.
#[derive(Clone, Copy)]
pub struct Amendment {
    pub start: Option<Time>,
    pub end: Option<Time>,
    pub units: Option<u64>,
    pub weight: Option<f64>,
}

/// So many units for a span, which one version of a claim takes and the other does not.
struct Part {
    held: (Tick, Tick),
    units: u64,
    term: Term,
}

/// What the policy says of a [`Part`].
struct Reply {
    price: f64,
    is_taken: bool,
}

/// Why an amendment changed nothing.
enum Undone {
    Declined,
    Failed(Fault),
}

impl From<Error> for Undone {
    fn from(error: Error) -> Self {
        Self::Failed(error.into())
    }
}

impl Matcher {
    /// Returns false if the claim would take more, and lacks the room or the consent for that.
    pub fn amend(&mut self, id: &Id, change: Amendment, at: Option<&Time>) -> Outcome<bool> {
        let numbers = [change.units.unwrap_or(0), change.weight.map_or(u64::MAX, f64::to_bits)];
        let digest = digest([at, change.start.as_ref(), change.end.as_ref()], numbers);
        if self.is_late_copy(id, digest, at) {
            return Ok(true);
        }
        let needs_time = change.start.or(change.end).is_some() || change.units > Some(1);
        let plain = (needs_time && !self.setting.has_claims).then(|| self.backup()).transpose()?;
        let done = self.call(at, |matcher| {
            let time = matcher.time_of(at);
            let key = matcher.open_claim(id, time.as_ref()).map_err(Undone::Failed)?;
            let old = matcher.calendar.get(key).clone();
            let new = matcher.amended(&old, change, Tick::or_earliest(time.as_ref()))?;
            if needs_time {
                matcher.begin_claims()?;
            }
            if !matcher.allows(&old, &new, time)? {
                return Err(Undone::Declined);
            }
            matcher.catch_up(time.as_ref())?;
            matcher.policy.announce(Notice::Amend { old: &old, new: &new })?;
            matcher.value.add(-old.weight);
            matcher.value.add(new.weight);
            let held = [&old, &new].map(|entry| Held::of(entry, matcher.setting.origin.as_ref()));
            matcher.calendar.replace(key, new);
            matcher.policy.hear(Event::Amended { old: held[0], new: held[1] });
            at.inspect(|_| matcher.calendar.changes.add(id, digest, 0));
            Ok(())
        });
        match done.inspect_err(|_| plain.into_iter().for_each(|plain| *self = plain)) {
            Ok(()) => Ok(true),
            Err(Undone::Declined) => Ok(false),
            Err(Undone::Failed(fault)) => Err(fault),
        }
    }

    /// The claim as it would be after a change at `time`.
    fn amended(&mut self, old: &Entry, change: Amendment, time: Tick) -> Result<Entry> {
        let given =
            Span { start: change.start.as_ref(), end: change.end.as_ref(), ..Span::default() };
        for (name, time) in given.times() {
            self.setting.origin_for(time, name)?;
        }
        let (start, end) = (change.start.or(old.start), change.end.or(old.end));
        ensure!(
            end.is_none() || start.is_some(),
            "a claim with an end needs a beginning; pass start="
        );
        Span { start: start.as_ref(), end: end.as_ref(), ..given }.check(None, str::to_owned)?;
        let first = match change.start.map(|start| start.tick()) {
            Some(start) if start > time || old.held.0 > time => start.max(time),
            _ => old.held.0,
        };
        Ok(Entry {
            units: change.units.unwrap_or(old.units),
            weight: change.weight.unwrap_or(old.weight),
            start,
            end,
            held: (first, Tick::or_never(end.as_ref()).max(first)),
            term: if end.is_some() { Term::Told } else { old.term },
            is_open_ended: old.is_open_ended && end.is_none() && first == old.held.0,
            ..old.clone()
        })
    }

    /// Whether all that `new` takes beyond `old` has room, and would be given by the policy for what
    /// the change brings in: the added weight, and the price of what it gives up.
    fn allows(&mut self, old: &Entry, new: &Entry, made: Option<Time>) -> Result<bool> {
        let since = Tick::or_earliest(made.as_ref()).min(self.clock.tick());
        let (extra, given_up) = (excess(new, old, since), excess(old, new, since));
        let room = |part: &Part| self.calendar.units.room(new.vertex, part.held, part.term);
        if extra.is_empty() || extra.iter().any(|part| room(part) < part.units) {
            return Ok(extra.is_empty());
        }
        self.with_copy_of_policy(|matcher| {
            let mut budget = new.weight - old.weight + FREE_GROWTH_SHARE * old.weight;
            for part in &given_up {
                budget += matcher.ask_about(new.vertex, part, made, None)?.price;
            }
            for part in &extra {
                let Reply { price, is_taken } =
                    matcher.ask_about(new.vertex, part, made, Some(budget))?;
                if !is_taken {
                    return Ok(false);
                }
                budget -= price;
            }
            Ok(true)
        })
    }

    /// The price of a part, and whether the policy takes it as a request with this `weight`.
    fn ask_about(
        &mut self,
        vertex: u32,
        part: &Part,
        made: Option<Time>,
        weight: Option<f64>,
    ) -> Result<Reply> {
        let time = |tick| self.setting.origin.and_then(|origin| origin.written_at(tick));
        let (start, end) = (time(part.held.0), time(part.held.1));
        let span = Span { start: start.as_ref(), end: end.as_ref(), ..Span::default() };
        let terms = Terms { span, units: &[part.units as f64], ..Terms::default() };
        let weights = [weight.unwrap_or(1.0).max(MIN_WEIGHT)];
        let row =
            Row { neighbors: &[vertex], weights: &weights[..usize::from(self.is_weighted())] };
        let timing = Timing { made, held: part.held, term: part.term };
        self.consult(row, terms, &timing, |policy, arrival, free| {
            policy.get_ready(arrival, free)?;
            let price = policy.prices(arrival, free).map_or(0.0, |prices| prices[0]);
            let is_taken = weight.is_some() && policy.choose(arrival, free)?.is_some();
            Ok(Reply { price, is_taken })
        })
    }
}

/// What `claim` takes from `since` on, and `other` does not: before it, beside it and after it.
fn excess(claim: &Entry, other: &Entry, since: Tick) -> Vec<Part> {
    let ((first, last), (other_first, other_last)) = (claim.held, other.held);
    let parts = [
        (first, other_first, claim.units),
        (other_first, other_last, claim.units.saturating_sub(other.units)),
        (other_last, last, claim.units),
    ];
    let within = parts.into_iter().map(|(from, to, units)| {
        let held = (from.max(first).max(since), to.min(last));
        Part { held, units, term: if held.1 == last { claim.term } else { Term::Told } }
    });
    within.filter(|part| part.units > 0 && part.held.0 < part.held.1).collect()
}
