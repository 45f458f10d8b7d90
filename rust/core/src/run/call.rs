//! What every live call goes through: the clock hears of its time, and an error puts everything back.

use crate::calendar::Entry;
use crate::policy::Spec;
use crate::run::Matcher;
use crate::run::clock::Clock;
use crate::support::error::{Error, Result};
use crate::time::{Tick, Time};

/// Why a call changed nothing. The caller words those that name its own resources or ids.
pub enum Fault {
    /// No open claim has the id.
    UnknownId,
    /// The resource has only so many units free for the span.
    NoRoom(u64),
    /// The resource has only so many units in use that will not come back by themselves.
    TooFewInUse(u64),
    /// These bookings of one resource would lose their units.
    Displaces(Vec<Entry>),
    Other(Error),
}

pub type Outcome<T> = std::result::Result<T, Fault>;

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

impl Matcher {
    /// Does `work` with the clock at `at`, and puts the clock back if it fails. `work` must check
    /// its arguments before it changes the books.
    #[inline(always)]
    pub(super) fn call<T, E: From<Error>>(
        &mut self,
        at: Option<&Time>,
        work: impl FnOnce(&mut Self) -> std::result::Result<T, E>,
    ) -> std::result::Result<T, E> {
        let (origin, clock) = (self.setting.origin, self.clock);
        let backup =
            if self.advance_clock_alone(at)? { None } else { Some(Box::new(self.backup()?)) };
        let ready = if backup.is_some() { self.move_to(at) } else { Ok(()) };
        let done = ready.map_err(E::from).and_then(|()| work(self));
        if done.is_err() {
            backup.into_iter().for_each(|backup| *self = *backup);
            // The caller's own policy may fail after the books have forgotten that time.
            if self.calendar.units.settled() <= clock.tick() {
                (self.setting.origin, self.clock) = (origin, clock);
            }
        }
        done
    }

    /// Moves the clock to `at` and returns true, unless more than the clock would have to change.
    #[inline(always)]
    pub(super) fn advance_clock_alone(&mut self, at: Option<&Time>) -> Result<bool> {
        let Some(at) = at else {
            return Ok(!self.calendar.has_unannounced_end_by(self.clock.present()));
        };
        let before = self.clock;
        let is_alone = !self.starts_over_at(at)
            && !self.advance_clock(at)?
            && !self.calendar.has_unannounced_end_by(self.clock.present());
        if !is_alone {
            self.clock = before;
        }
        Ok(is_alone)
    }

    /// Moves the clock to `at`, with all that follows from it. An error may leave that half done.
    #[inline(always)]
    pub(super) fn move_to(&mut self, at: Option<&Time>) -> Result<()> {
        if let Some(at) = at {
            if self.starts_over_at(at) {
                self.start_over();
            }
            if self.advance_clock(at)? && reads_clock(&self.spec) {
                self.start_policy_again()?;
            }
        }
        self.end_overdue()
    }

    /// Returns whether the clock has found that it was wrong. A time that is older than all that the
    /// books remember is ignored.
    #[inline(always)]
    fn advance_clock(&mut self, at: &Time) -> Result<bool> {
        let origin = self.setting.origin_for(at, "at")?;
        let is_recent = at.tick() >= self.calendar.units.settled();
        Ok(is_recent && self.clock.advance(at, &origin, || self.setting.timeline()))
    }

    #[inline(always)]
    fn starts_over_at(&self, at: &Time) -> bool {
        self.clock.may_start_over
            && at.tick() < self.clock.tick()
            && self.calendar.is_over_by(self.clock.present())
    }

    /// Once nothing ties the books to the clock, a new day may count its minutes from 0 again.
    pub(super) fn start_over(&mut self) {
        self.calendar.start_over(self.clock.present());
        (self.clock, self.setting.now) = (Clock::default(), None);
    }

    /// When a call takes effect in the books: at its own time, if they reach back that far, and
    /// otherwise at the present.
    #[inline(always)]
    pub(super) fn time_of(&self, at: Option<&Time>) -> Option<Time> {
        let own = at.filter(|at| at.tick() >= self.calendar.units.settled());
        own.copied().or(self.clock.now.map(|now| now.time))
    }

    /// For a call at `time` that has passed its checks: ends the claims that are due.
    #[inline(always)]
    pub(super) fn catch_up(&mut self, time: Option<&Time>) -> Result<()> {
        self.calendar.note_call(Tick::or_earliest(time).min(self.clock.tick()));
        self.end_overdue()
    }
}

/// Whether what the policy has learnt depends on the times that it was shown.
pub(super) fn reads_clock(spec: &Spec) -> bool {
    match spec {
        Spec::Hedged(own) => reads_clock(&own.policy) || reads_clock(&own.baseline),
        other => matches!(other, Spec::Adaptive(_) | Spec::BidPrices {}),
    }
}
