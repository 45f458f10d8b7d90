//! A matcher's clock. It never goes back, and takes times of one sort.

use crate::policy::Reading;
use crate::run::Matcher;
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::time::{Tick, Time};

impl Matcher {
    /// Does `work` with the clock at `at`. If it fails, the clock is put back, unless claims have
    /// ended by it.
    #[inline(always)]
    pub(super) fn at_time<T>(
        &mut self,
        at: Option<&Time>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (origin, now, settled) = (self.setting.origin, self.now, self.ledger.now);
        if let Some(at) = at {
            self.advance(at)?;
        }
        let done = work(self);
        if done.is_err() && (self.ledger.now == settled || !self.setting.has_claims) {
            (self.setting.origin, self.now, self.ledger.now) = (origin, now, settled);
        }
        done
    }

    #[inline(always)]
    pub(super) fn tick(&self) -> Tick {
        if let Some(now) = &self.now { now.time.tick() } else { Tick::DAWN }
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, at: &Time) -> Result<()> {
        let origin = self.setting.origin_for(at, "at")?;
        self.now = Some(later(&self.now, at, &origin));
        Ok(())
    }

    /// Moves the clock through `times`, which are of one sort, and returns its reading at each.
    /// An error changes nothing.
    pub(super) fn pass<'a>(
        &mut self,
        times: impl ExactSizeIterator<Item = &'a Time>,
    ) -> Result<Vec<Reading>> {
        room_for((size_of::<Reading>() * times.len()) as u64)?;
        let mut times = times.peekable();
        let Some(first) = times.peek() else { return Ok(Vec::new()) };
        let origin = self.setting.origin_for(first, "each arrival's time")?;
        Ok(times.map(|at| *self.now.insert(later(&self.now, at, &origin))).collect())
    }
}

#[inline(always)]
fn later(now: &Option<Reading>, at: &Time, origin: &Time) -> Reading {
    match now {
        Some(now) if at.compare(&now.time).is_lt() => *now,
        Some(now) => Reading { at: at.since(origin).max(now.at), time: *at },
        None => Reading { at: at.since(origin), time: *at },
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::forecast::Forecast;
    use crate::graph::{Lists, Supply};
    use crate::instance::Instance;
    use crate::policy::{Setting, Spec};
    use crate::run::Update;
    use crate::time::{Form, Times};

    const SPEC: Spec = Spec::Greedy {};

    fn second(second: i128) -> Time {
        Time::whole((1_700_000_000 + second) * 1_000_000_000 + 1, Form::Naive).unwrap()
    }

    /// Row `v` has the one neighbour `v`.
    fn timed(seconds: [i128; 3]) -> Instance {
        let rows = Lists::new(vec![0, 1, 2, 3], vec![0, 1, 2]).unwrap();
        let instance = Instance::from_rows(rows, Arc::new(Supply::ones(3).unwrap())).unwrap();
        instance.with_times(Arc::new(Times::new(seconds.map(second).to_vec()).unwrap())).unwrap()
    }

    fn started(horizon: Option<u64>) -> Matcher {
        let forecast = Arc::new(Forecast::new(Arc::new(timed([40, 10, 40])), 3).unwrap());
        let setting = Setting::new(forecast.given().capacity().clone(), Some(forecast), horizon, 0);
        Matcher::new(&SPEC, setting.ending(Some(&second(70))).unwrap()).unwrap()
    }

    fn restored(matcher: &Matcher) -> Matcher {
        Matcher::from_record(&SPEC, &matcher.to_record().unwrap()).unwrap()
    }

    #[test]
    fn the_timeline_is_in_clock_order() {
        let setting = started(None).setting;
        let (timeline, types) = (setting.timeline().unwrap(), setting.forecast.unwrap());
        let rows: Vec<_> = timeline.types().iter().map(|&t| types.types().get(t)[0]).collect();
        assert_eq!(rows, [1, 0, 2]);
        assert_eq!([0, 1, 2].map(|row| timeline.time(row)), [0.0, 30.0, 30.0]);
        assert_eq!([0.0, 30.0, 30.5].map(|at| timeline.rows_before(at)), [0, 1, 3]);
    }

    #[test]
    fn the_origin_outlives_a_new_forecast_and_a_restart() {
        let (mut matcher, forecast) = (started(Some(3)), timed([50, 60, 55]));
        assert!(restored(&matcher).setting.knows_count);
        let (forecast, at) = (Some(&forecast), Some(second(45)));
        let update = Update {
            free: &[],
            forecast,
            remaining: None,
            is_repeated: false,
            is_new_period: false,
            at,
            notice: &(),
        };
        matcher.update(&update).unwrap();
        matcher.match_one(&[0], Some(&second(52))).unwrap();
        let Matcher { setting, now, .. } = restored(&matcher);
        assert_eq!((setting.until, setting.now, now.unwrap().at), (Some(60.0), Some(35.0), 42.0));
        assert_eq!((setting.timeline().unwrap().time(1), setting.knows_count), (45.0, false));
    }
}
