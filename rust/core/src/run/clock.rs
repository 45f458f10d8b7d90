//! A matcher's clock. It never goes back, and takes times of one sort.

use crate::policy::Reading;
use crate::run::Matcher;
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::time::Time;

impl Matcher {
    /// Does `work` with the clock at `at`. If it fails, the clock is put back.
    #[inline(always)]
    pub(super) fn at_time<T>(
        &mut self,
        at: Option<&Time>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let before = match at {
            Some(at) => Some(self.advance(at)?),
            None => None,
        };
        let done = work(self);
        if let (Err(_), Some(before)) = (&done, before) {
            (self.setting.origin, self.now) = before;
        }
        done
    }

    /// Returns the origin and the reading that the clock had.
    fn advance(&mut self, at: &Time) -> Result<(Option<Time>, Option<Reading>)> {
        let before = (self.setting.origin, self.now);
        let origin = self.setting.origin_for(at, "at")?;
        self.now = Some(later(self.now, at, &origin));
        Ok(before)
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
        Ok(times.map(|at| *self.now.insert(later(self.now, at, &origin))).collect())
    }
}

#[inline]
fn later(now: Option<Reading>, at: &Time, origin: &Time) -> Reading {
    match now {
        Some(now) if at.compare(&now.time).is_lt() => now,
        _ => Reading { at: at.since(origin).max(now.map_or(f64::MIN, |now| now.at)), time: *at },
    }
}
