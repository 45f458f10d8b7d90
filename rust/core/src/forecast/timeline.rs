//! A timed forecast, as one matcher's policy reads it.

use std::sync::Arc;

use super::Forecast;
use crate::instance::{Instance, Online};
use crate::time::Time;

/// The forecast's rows in clock order, with their times on the policy's clock.
#[derive(Clone)]
pub struct Timeline {
    rows: Arc<Instance>,
    origin: Time,
}

impl Timeline {
    /// `None` if the forecast has no times.
    pub(crate) fn new(forecast: &Forecast, origin: Time) -> Option<Self> {
        forecast.earliest().map(|_| Self { rows: forecast.given().clone(), origin })
    }

    /// The type of each row. There is at least one.
    #[inline]
    pub fn types(&self) -> &[u32] {
        if let Online::Listed(type_of) = self.rows.online() { type_of } else { &[] }
    }

    /// The arrivals that a row stands for, which is less than 1 in a pool of logs.
    #[inline]
    pub fn row_mass(&self) -> f64 {
        1.0 / f64::from(self.rows.n_logs())
    }

    #[inline]
    pub fn time(&self, row: usize) -> f64 {
        self.times()[row].since(&self.origin)
    }

    /// A row's time, start, end and cancellation. Either of the last two is infinite if it lacks it.
    #[inline]
    pub fn times_of(&self, row: usize) -> [f64; 4] {
        let span = self.rows.times().map(|times| times.span(row)).unwrap_or_default();
        let read = |time: Option<&Time>, or| time.map_or(or, |time| time.since(&self.origin));
        let at = self.time(row);
        [
            at,
            read(span.start, at).max(at),
            read(span.end, f64::INFINITY),
            read(span.cancelled, f64::INFINITY),
        ]
    }

    /// The number of rows that are strictly earlier than `at`.
    pub fn rows_before(&self, at: f64) -> usize {
        self.times().partition_point(|time| time.since(&self.origin) < at)
    }

    #[inline]
    fn times(&self) -> &[Time] {
        self.rows.times().map_or(&[], |times| times.at())
    }
}
