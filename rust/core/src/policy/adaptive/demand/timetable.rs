//! When the forecast expects its arrivals: at an even pace, or by the order of its rows.
//!
//! A forecast that was built from a log has a *clock*. Its order may be real, wrong or meaningless,
//! so the clock counts only as far as the arrivals have kept to it.

use super::history::Past;
use crate::forecast::Forecast;
use crate::instance::Online;
use crate::support::error::Result;
use crate::support::limits::room_for;

/// One type's expected arrivals.
#[derive(Clone, Copy)]
pub(super) struct Course {
    pub past: Past,
    pub future: f64,
}

/// How many of the log's first rows have each type: a cache, so that no row is counted twice.
#[derive(Clone, Default)]
pub(super) struct Clock {
    before_window: RowCounts,
    so_far: RowCounts,
    row_size: f64,
}

impl Clock {
    /// Sets it to `position`, if the forecast has a log that has not run out.
    pub fn wind(&mut self, forecast: &Forecast, window_start: u64, position: u64) -> Result<()> {
        let past = elapsed(forecast, window_start, position);
        if let Online::Listed(log) = forecast.given().online()
            && past.total() < 1.0
        {
            let n_types = forecast.types().len();
            room_for(8 * n_types as u64)?;
            let rows = |share: f64| (share * log.len() as f64).round() as usize;
            self.before_window.move_to(rows(past.before), log, n_types);
            self.so_far.move_to(rows(past.total()), log, n_types);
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

#[derive(Clone, Default)]
struct RowCounts {
    rows: usize,
    of_type: Vec<u32>,
}

impl RowCounts {
    fn move_to(&mut self, rows: usize, log: &[u32], n_types: usize) {
        if rows < self.rows {
            *self = Self::default();
        }
        self.of_type.resize(n_types, 0);
        log[self.rows..rows].iter().for_each(|&t| self.of_type[t as usize] += 1);
        self.rows = rows;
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
