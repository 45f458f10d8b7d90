//! When the forecast expects its arrivals: at an even pace, or by the order of its rows.
//!
//! A forecast that was built from a log has a *clock*. Its order may be real, wrong or meaningless,
//! so the clock counts only as far as the arrivals have kept to it.

use std::ops::Range;

use super::history::Past;
use super::profile::Profile;
use crate::forecast::Forecast;
use crate::policy::adaptive::effort::Effort;
use crate::support::error::Result;

/// One cell's expected arrivals.
#[derive(Clone, Copy, Default)]
pub(super) struct Course {
    pub past: Past,
    pub future: f64,
}

/// The log's rows before the history, before the window and before now: a cache, so that no row is
/// counted twice.
#[derive(Default)]
pub(super) struct Clock {
    marks: [RowCounts; 3],
    is_running: bool,
}

impl Clock {
    /// Sets its marks to these shares of the forecast, if that has a log which has not run out.
    pub async fn wind(
        &mut self,
        forecast: &Forecast,
        profile: &Profile,
        progress: [f64; 3],
        effort: &mut Effort,
    ) -> Result<()> {
        let log = forecast.log();
        let rows = |share: f64| (share * log.len() as f64).round() as usize;
        let now = rows(progress[2]);
        if now < log.len() {
            let window = rows(progress[1]).min(now);
            for (mark, rows) in
                self.marks.iter_mut().zip([rows(progress[0]).min(window), window, now])
            {
                mark.move_to(rows, log, profile, effort).await?;
            }
            self.is_running = true;
        }
        Ok(())
    }

    /// It has nothing to say until it is wound again.
    pub fn stop(&mut self) {
        self.is_running = false;
    }
}

/// How many of the log's first `rows` are of each cell. It is empty until there is one.
#[derive(Default)]
struct RowCounts {
    rows: usize,
    of_cell: Vec<u32>,
}

impl RowCounts {
    async fn move_to(
        &mut self,
        rows: usize,
        log: &[u32],
        profile: &Profile,
        effort: &mut Effort,
    ) -> Result<()> {
        if rows > 0 && self.of_cell.is_empty() {
            effort.zero(&mut self.of_cell, profile.len()).await?;
        }
        let (passed, counts) =
            (&log[self.rows.min(rows)..self.rows.max(rows)], &mut self.of_cell[..]);
        let step = if rows > self.rows { 1 } else { u32::MAX };
        self.rows = rows;
        let count = |&t: &u32| {
            let count = &mut counts[profile.cell_of(t)];
            *count = count.wrapping_add(step);
        };
        effort.each(passed, count).await
    }

    #[inline(always)]
    fn of(&self, cell: usize) -> f64 {
        self.of_cell.get(cell).map_or(0.0, |&count| f64::from(count))
    }
}

pub(super) struct Timetable<'a> {
    /// The arrivals for each one of the forecast, at an even pace.
    even: Course,
    /// The arrivals that one row of the log stands for.
    per_row: Course,
    /// The log's rows for each arrival of the forecast.
    rows: f64,
    clock: &'a Clock,
    /// The clock's part in the blend, from 0 to 1.
    pub weight: f64,
}

impl<'a> Timetable<'a> {
    /// For these `arrivals` so far. The clock has no weight yet.
    pub fn new(forecast: &Forecast, clock: &'a Clock, arrivals: Past, remaining: f64) -> Self {
        let (total, len) = (forecast.total() as f64, forecast.log().len());
        let even = Course { past: arrivals.times(1.0 / total), future: remaining / total };
        let [start, window, now] = clock.marks.each_ref().map(|mark| mark.rows as f64);
        let past = Past {
            before: arrivals.before / (window - start).max(1.0),
            recent: arrivals.recent / (now - window).max(1.0),
        };
        let per_row = Course { past, future: remaining / (len as f64 - now).max(1.0) };
        Self { even, per_row, rows: len as f64 / total, clock, weight: 0.0 }
    }

    /// The arrivals that one row of the log stands for, or 0 if no clock is running.
    pub fn row_size(&self) -> f64 {
        if self.clock.is_running { self.per_row.past.recent } else { 0.0 }
    }

    /// The rows of the cells in `block` before each mark, if they count in a course. One that is
    /// empty has none.
    pub fn logged(&self, block: Range<usize>) -> [&[u32]; 3] {
        let counts = self.weight > 0.0 && self.clock.is_running;
        let of = |mark: &'a RowCounts| {
            mark.of_cell.get(block.clone()).filter(|_| counts && mark.rows > 0)
        };
        self.clock.marks.each_ref().map(|mark| of(mark).unwrap_or_default())
    }

    #[inline(always)]
    pub fn by_pace(&self, expected: f64) -> Course {
        Course { past: self.even.past.times(expected), future: expected * self.even.future }
    }

    #[inline(always)]
    pub fn by_clock(&self, cell: usize, expected: f64) -> Course {
        if !self.clock.is_running {
            return self.by_pace(expected);
        }
        let [start, window, now] = self.clock.marks.each_ref().map(|mark| mark.of(cell));
        let Course { past, future } = self.per_row;
        Course {
            past: Past {
                before: past.before * (window - start),
                recent: past.recent * (now - window),
            },
            future: future * (expected * self.rows - now).max(0.0),
        }
    }

    /// The course of a cell, of which `expected` arrivals are forecast.
    #[inline(always)]
    pub fn course(&self, cell: usize, expected: f64) -> Course {
        let even = self.by_pace(expected);
        if self.weight == 0.0 {
            return even;
        }
        let logged = self.by_clock(cell, expected);
        Course {
            past: even.past.towards(logged.past, self.weight),
            future: even.future + self.weight * (logged.future - even.future),
        }
    }
}
