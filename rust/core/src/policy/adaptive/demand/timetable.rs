//! When the forecast expects its arrivals: at an even pace, or by the order of its rows.
//!
//! A forecast that was built from a log has a *clock*. Its order may be real, wrong or meaningless,
//! so the clock counts only as far as the arrivals have kept to it.

use std::iter::repeat_n;
use std::ops::Range;

use super::history::Past;
use crate::forecast::Forecast;
use crate::instance::Online;
use crate::policy::adaptive::effort::Effort;
use crate::support::error::Result;

/// One type's expected arrivals.
#[derive(Clone, Copy)]
pub(super) struct Course {
    pub past: Past,
    pub future: f64,
}

/// How many of the log's first rows have each type: a cache, so that no row is counted twice.
#[derive(Default)]
pub(super) struct Clock {
    before_window: RowCounts,
    so_far: RowCounts,
    row_size: f64,
}

impl Clock {
    /// Sets it to `position`, if the forecast has a log that has not run out.
    pub async fn wind(
        &mut self,
        forecast: &Forecast,
        window_start: u64,
        position: u64,
        effort: &mut Effort,
    ) -> Result<()> {
        let past = elapsed(forecast, window_start, position);
        if let Online::Listed(log) = forecast.given().online()
            && past.total() < 1.0
        {
            let n_types = forecast.types().len();
            let rows = |share: f64| (share * log.len() as f64).round() as usize;
            self.before_window.move_to(rows(past.before), log, n_types, effort).await?;
            self.so_far.move_to(rows(past.total()), log, n_types, effort).await?;
            self.row_size = forecast.total() as f64 / log.len() as f64;
        }
        Ok(())
    }

    /// It has nothing to say until it is wound again.
    pub fn stop(&mut self) {
        self.row_size = 0.0;
    }
}

/// As shares of the horizon.
fn elapsed(forecast: &Forecast, window_start: u64, position: u64) -> Past {
    let share = |arrivals: u64| arrivals as f64 / forecast.total() as f64;
    let before = share(window_start.min(position));
    Past { before, recent: share(position) - before }
}

#[derive(Default)]
struct RowCounts {
    rows: usize,
    of_type: Vec<u32>,
}

impl RowCounts {
    async fn move_to(
        &mut self,
        rows: usize,
        log: &[u32],
        n_types: usize,
        effort: &mut Effort,
    ) -> Result<()> {
        if rows < self.rows || self.of_type.is_empty() {
            effort.refill(&mut self.of_type, n_types, |block| repeat_n(0, block.len())).await?;
            self.rows = 0;
        }
        let (new, counts) = (&log[self.rows..rows], &mut self.of_type[..]);
        self.rows = rows;
        effort
            .over(new.len(), |block| new[block].iter().for_each(|&t| counts[t as usize] += 1))
            .await
    }
}

pub(super) struct Timetable<'a> {
    /// The shares of the horizon.
    shares: Course,
    clock: &'a Clock,
    /// The clock's part in the blend, from 0 to 1.
    pub weight: f64,
}

impl<'a> Timetable<'a> {
    /// After `position` arrivals. The clock has no weight yet.
    pub fn new(
        forecast: &Forecast,
        clock: &'a Clock,
        window_start: u64,
        position: u64,
        remaining: u64,
    ) -> Self {
        let past = elapsed(forecast, window_start, position);
        let shares = Course { past, future: remaining as f64 / forecast.total() as f64 };
        Self { shares, clock, weight: 0.0 }
    }

    /// The arrivals that one row of the log stands for, or 0 if no clock is running.
    pub fn row_size(&self) -> f64 {
        self.clock.row_size
    }

    /// The rows of the types in `block` before the window and so far, if they count in a course.
    pub fn logged(&self, block: Range<usize>) -> Option<[&[u32]; 2]> {
        let Clock { before_window, so_far, row_size } = self.clock;
        (self.weight > 0.0 && *row_size > 0.0)
            .then(|| [before_window, so_far].map(|counts| &counts.of_type[block.clone()]))
    }

    #[inline(always)]
    pub fn by_pace(&self, expected: f64) -> Course {
        let Course { past, future } = self.shares;
        Course {
            past: Past { before: expected * past.before, recent: expected * past.recent },
            future: expected * future,
        }
    }

    #[inline(always)]
    pub fn by_clock(&self, t: usize, expected: f64) -> Course {
        let clock = self.clock;
        if clock.row_size == 0.0 {
            return self.by_pace(expected);
        }
        let logged = |counts: &RowCounts| clock.row_size * f64::from(counts.of_type[t]);
        let (before, so_far) = (logged(&clock.before_window), logged(&clock.so_far));
        Course {
            past: Past { before, recent: so_far - before },
            future: (expected - so_far).max(0.0),
        }
    }

    /// The course of type `t`, of which `expected` arrivals are forecast.
    #[inline(always)]
    pub fn course(&self, t: usize, expected: f64) -> Course {
        let even = self.by_pace(expected);
        if self.weight == 0.0 {
            return even;
        }
        let logged = self.by_clock(t, expected);
        Course {
            past: even.past.towards(logged.past, self.weight),
            future: even.future + self.weight * (logged.future - even.future),
        }
    }
}
