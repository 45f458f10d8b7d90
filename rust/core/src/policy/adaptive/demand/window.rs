//! The *window*: the time ahead whose arrivals bear on the claims that are decided now.

use std::ops::Range;

use super::evidence::Evidence;
use super::lengths::outlier_limit;
use super::moment::{Clock, Moment};
use crate::policy::adaptive::tuning::{LENGTHS_AHEAD, RATE_MEMORY, REACH_QUANTILE};
use crate::policy::parts::examples::Example;

#[derive(Clone)]
pub(crate) struct Window {
    /// The forecast's rows for it, if that is a log which has not run out.
    pub rows: Range<usize>,
    /// Whether those rows tell when its arrivals will come, once they are moved by the day's delay.
    pub has_times: bool,
    pub duration: f64,
    /// Whether more will come after it.
    pub goes_on: bool,
    /// The arrivals in it.
    pub total: f64,
    /// The arrivals in the time that the usual claim lasts. Absent where claims are for good.
    pub turnover: Option<f64>,
    /// The number of usual claims that fit one after another into the time in which its claims start.
    pub breadth: f64,
}

/// Without the earliest and the latest few.
fn range_of_starts(examples: &[Example]) -> f64 {
    let mut starts = Vec::from_iter(examples.iter().map(|own| own.start));
    let far = ((starts.len() - 1) as f64 * REACH_QUANTILE) as usize;
    let near = starts.len() - 1 - far;
    let mut ranked = |rank: usize| *starts.select_nth_unstable_by(rank, f64::total_cmp).1;
    (ranked(far) - ranked(near)).abs()
}

impl Evidence {
    /// For claims like the `examples`.
    pub fn window(&self, examples: &[Example]) -> Window {
        let Moment { now, prospect, until, most, .. } = self.moment;
        let n_rows = self.believed().map_or(0, |prior| prior.forecast.log().len());
        let left = self.n_passed().min(n_rows)..n_rows;
        let has_times = self.rows_before(now).is_some() && !left.is_empty();
        let (until, most) = (until.unwrap_or(f64::INFINITY), most.unwrap_or(f64::INFINITY));
        let Some((length, reach)) = self.extent(examples) else {
            let total = prospect.remaining.min(most);
            let duration = if total > 0.0 {
                (total / self.rate(f64::INFINITY)).min(until - now).min(f64::MAX)
            } else {
                0.0
            };
            return Window {
                rows: left,
                has_times,
                duration,
                goes_on: false,
                total,
                turnover: None,
                breadth: 1.0,
            };
        };
        // Bookings far ahead meet those that are made until then.
        let ahead = reach + LENGTHS_AHEAD * length.max(reach - 3.0 * length);
        let duration = ahead.min(until - now).max(0.0);
        let (rows, total) = if has_times {
            let rows = left.start
                ..self.rows_before((now + duration).next_up()).unwrap_or(0).max(left.start);
            let due = self.mass_of(rows.clone());
            (rows, prospect.pace * due)
        } else {
            (n_rows..n_rows, self.rate(reach) * duration)
        };
        let total = total.min(most);
        let busy = self
            .rows_before(now + length)
            .filter(|_| has_times)
            .map_or(0.0, |end| prospect.pace * self.mass_of(left.start..end.max(left.start)));
        let turnover = Some(busy.max(total * length / duration.max(length)));
        let goes_on = duration == ahead && !(has_times && rows.end == n_rows);
        Window {
            has_times: has_times && !rows.is_empty(),
            rows,
            duration,
            goes_on,
            total,
            turnover,
            breadth: range_of_starts(examples).min(duration + reach)
                / length.max(f64::MIN_POSITIVE),
        }
    }

    /// The arrivals that some of the forecast's rows stand for.
    fn mass_of(&self, rows: Range<usize>) -> f64 {
        rows.len() as f64 / self.n_logs() as f64
    }

    /// The mean length of the `examples`, and how far beyond its arrival nearly every one reaches.
    /// `None` if they are for good.
    fn extent(&self, examples: &[Example]) -> Option<(f64, f64)> {
        let ended = examples.iter().filter(|own| own.end.is_finite());
        let n_ended = ended.clone().count();
        let is_for_good =
            n_ended * 10 <= examples.len() * 9 && self.moment.prospect.remaining > 0.0;
        if n_ended == 0 || is_for_good || self.moment.clock == Clock::Dates {
            return None;
        }
        let lengths = ended.clone().map(|own| own.end - own.start);
        let limit = outlier_limit(lengths.clone(), self.n_logs());
        let mut reaches = Vec::from_iter(ended.map(|own| own.end - own.at));
        let far = ((n_ended - 1) as f64 * REACH_QUANTILE) as usize;
        let reach = *reaches.select_nth_unstable_by(far, f64::total_cmp).1;
        Some((lengths.map(|length| length.min(limit)).sum::<f64>() / n_ended as f64, reach))
    }

    /// The arrivals for each unit of time, over a few times `reach`.
    fn rate(&self, reach: f64) -> f64 {
        let Moment { now, clock, .. } = self.moment;
        if clock != Clock::Times {
            return 1.0;
        }
        let (arrivals, since) = self.history.since(now - RATE_MEMORY * reach);
        if now > since { arrivals / (now - since) } else { 0.0 }
    }
}
