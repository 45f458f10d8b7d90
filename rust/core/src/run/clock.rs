//! The clock that a policy reads, which one wrong time cannot carry off.
//!
//! It follows the calls' times forward, and a call that is late counts as on time. But it follows a
//! *leap*, a step far longer than usual that the forecast does not explain, only once several calls
//! in a row have made it. Until then those calls are *strays*. If it was misled all the same, it
//! turns back once the calls that are far behind it outnumber those that led it there.
//!
//! The books do not rely on it: they check each call at its own time.

use crate::forecast::Timeline;
use crate::policy::Reading;
use crate::record::Record;
use crate::support::error::Result;
use crate::time::{Tick, Time};

/// A step is a leap if it is this many times the usual one, or passes so many rows of the forecast.
const LEAP: f64 = 32.0;
/// The weight of the latest step in the usual one.
const SMOOTHING: f64 = 1.0 / 16.0;
/// The fewest calls in a row that move the clock by a leap, and the most that are ever needed.
const QUORUM: u64 = 3;
const LARGEST_QUORUM: u64 = 256;

#[derive(Clone, Copy, Default)]
pub(crate) struct Clock {
    /// What a policy is shown. Its `time` is the *present*: the clock's own, or that of a stray.
    pub now: Option<Reading>,
    /// The clock's own time.
    pub trusted: Option<Time>,
    /// The mean of the latest steps, or 0 while none is known.
    usual_step: f64,
    /// The calls that have kept up with it since its last leap. They vote for its time.
    support: u64,
    /// The latest calls in a row that were all strays or all late, which vote against it.
    dissent: u64,
    /// The time of the first of those, counted from the origin.
    dissent_since: f64,
    /// Whether a period began at a stray time with nothing open, so that it may yet start again.
    pub may_start_over: bool,
}

impl Clock {
    #[inline(always)]
    pub fn present(&self) -> Tick {
        Tick::or_earliest(self.now.as_ref().map(|now| &now.time))
    }

    #[inline(always)]
    pub fn tick(&self) -> Tick {
        Tick::or_earliest(self.trusted.as_ref())
    }

    #[inline(always)]
    pub fn is_stray(&self) -> bool {
        self.present() > self.tick()
    }

    /// Takes a length of time as the usual step, if it knows none yet.
    #[inline]
    pub fn guess_step(&mut self, length: impl FnOnce() -> f64) {
        if self.usual_step == 0.0 {
            self.usual_step = length();
        }
    }

    /// Takes a call's time, and returns whether that shows its earlier readings to have been wrong.
    #[inline(always)]
    pub fn advance(
        &mut self,
        time: &Time,
        origin: &Time,
        log: impl Fn() -> Option<Timeline>,
    ) -> bool {
        let at = time.since(origin);
        let Some(now) = self.now else {
            self.leap_to(time, at);
            return false;
        };
        if time.tick() < self.tick() {
            return self.on_late_call(time, at, now.at);
        }
        let step = (at - now.at).max(0.0);
        if step > LEAP * self.usual_step && self.is_leap(now.at, at, log()) {
            return self.on_stray_call(time, at, now.at);
        }
        if step > 0.0 {
            self.guess_step(|| step);
            self.usual_step += SMOOTHING * (step - self.usual_step);
        }
        (self.support, self.dissent, self.may_start_over) = (self.support + 1, 0, false);
        (self.now, self.trusted) = (Some(Reading { at: at.max(now.at), time: *time }), Some(*time));
        false
    }

    /// For a step that is far longer than usual, or the first.
    #[cold]
    fn is_leap(&self, from: f64, to: f64, log: Option<Timeline>) -> bool {
        let Some(log) = log else { return self.usual_step > 0.0 };
        let rows = log.types().len();
        let (first, last) = (log.time(0), log.time(rows - 1));
        let passed = log.rows_before(to).saturating_sub(log.rows_before(from.next_up()));
        let (passed, rows) = (passed as f64 * log.row_mass(), rows as f64 * log.row_mass());
        let usual = if self.usual_step > 0.0 { self.usual_step } else { (last - first) / rows };
        let is_explained = first - (last - first) <= from && to <= last && passed <= LEAP;
        !is_explained && usual > 0.0 && to - from > LEAP * usual
    }

    fn on_stray_call(&mut self, time: &Time, at: f64, clock: f64) -> bool {
        self.count_dissent(at, self.is_stray());
        if self.dissent < QUORUM {
            (self.now, self.may_start_over) = (Some(Reading { at: clock, time: *time }), false);
            return false;
        }
        // If only the first call of all was behind, then it was the wrong one.
        let was_wrong = self.support == 1;
        self.usual_step = self.usual_step.max((at - self.dissent_since) / (QUORUM - 1) as f64);
        self.leap_to(time, at);
        was_wrong
    }

    fn on_late_call(&mut self, time: &Time, at: f64, clock: f64) -> bool {
        self.count_dissent(at, !self.is_stray());
        let progress = at - self.dissent_since;
        let is_outvoted = self.dissent >= (self.support + 1).clamp(QUORUM, LARGEST_QUORUM);
        // Calls that will soon catch up are only late.
        let turns_back = is_outvoted && progress > 0.0 && clock - at > LEAP * progress;
        if turns_back {
            self.usual_step = progress / (self.dissent - 1) as f64;
            self.leap_to(time, at);
        } else {
            self.now = self.trusted.map(|time| Reading { at: clock, time });
        }
        turns_back
    }

    fn count_dissent(&mut self, at: f64, is_like_the_last: bool) {
        if self.dissent == 0 || !is_like_the_last {
            (self.dissent, self.dissent_since) = (0, at);
        }
        self.dissent += 1;
    }

    fn leap_to(&mut self, time: &Time, at: f64) {
        (self.now, self.trusted) = (Some(Reading { at, time: *time }), Some(*time));
        (self.support, self.dissent, self.may_start_over) = (self.dissent.max(1), 0, false);
    }

    pub fn save(&self, record: &mut Record) {
        let Some((now, trusted)) = self.now.zip(self.trusted) else { return };
        record.put("at", now.at);
        record.put_times("time", &[now.time]);
        record.put_times("trusted", &[trusted]);
        record.put("usual_step", self.usual_step);
        record.put("support", self.support);
        record.put("dissent", self.dissent);
        record.put("dissent_since", self.dissent_since);
        record.put_some("may_start_over", self.may_start_over.then_some(1u64));
    }

    /// Before version 5, a clock had its reading and its time alone.
    pub fn stored(record: &Record) -> Result<Self> {
        let Some(at) = record.optional("at", Record::real)? else { return Ok(Self::default()) };
        let (time, real) = (record.time("time")?, |name| record.optional(name, Record::real));
        Ok(Self {
            now: Some(Reading { at, time }),
            trusted: record.optional("trusted", Record::time)?.or(Some(time)),
            usual_step: real("usual_step")?.unwrap_or(0.0).max(0.0),
            support: record.count_or_zero("support")?,
            dissent: record.count_or_zero("dissent")?,
            dissent_since: real("dissent_since")?.unwrap_or(0.0),
            may_start_over: record.has("may_start_over"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a policy reads at each of these times.
    fn readings(times: &[f64]) -> Vec<f64> {
        let (mut clock, origin) = (Clock::default(), Time::real(0.0).unwrap());
        let read = |&time: &f64| {
            clock.advance(&Time::real(time).unwrap(), &origin, || None);
            clock.now.unwrap().at
        };
        times.iter().map(read).collect()
    }

    #[test]
    fn a_leap_is_followed_only_once_three_calls_have_made_it() {
        assert_eq!(readings(&[0., 1., 1e6, 2., 1e6, 1e6, 3.]), [0., 1., 1., 2., 2., 2., 3.]);
        assert_eq!(readings(&[0., 1., 900., 901., 902., 903.]), [0., 1., 1., 1., 902., 903.]);
    }

    #[test]
    fn it_turns_back_from_a_wild_start_but_not_for_calls_that_are_a_little_late() {
        assert_eq!(readings(&[1e6, 1., 2., 3., 4.]), [1e6, 1e6, 1e6, 3., 4.]);
        assert_eq!(readings(&[9., 1., 2., 3., 4.]), [9.; 5]);
    }
}
