//! The claims still to come, as far ahead as they bear on those that are decided now.
//!
//! There are two accounts. The forecast's later rows come at today's pace, or the latest arrivals
//! come again. [`super::trust`] shares the demand between them.

use std::ops::Range;

use super::evidence::{Evidence, Moment};
use super::lengths::Line;
use super::trust::Verdict;
use crate::policy::adaptive::tuning::{
    FOR_LATER, FOR_NOW, OWN_SHARE, STANDING, SURVEY, WINDOW_AHEAD,
};
use crate::policy::parts::examples::{Example, Source, examples_in, spaced};

/// A share of the demand to come.
struct Account<'a> {
    source: &'a dyn Source,
    rows: Range<usize>,
    total: f64,
    scale: f64,
    line: Line,
    /// Whether its rows come at their own times.
    is_on_time: bool,
}

pub(super) struct Future<'a> {
    evidence: &'a Evidence,
    accounts: Vec<Account<'a>>,
    /// The forecast's rows in the window, if they tell when its arrivals will come.
    rows: Range<usize>,
    /// How far ahead it looks, and whether more will come after that.
    pub window: f64,
    pub goes_on: bool,
    /// The arrivals in the window, and in the time that the usual claim lasts.
    pub total: f64,
    pub turnover: f64,
    pub verdict: Verdict,
    /// The chance that an open claim will not be cancelled.
    pub standing: f64,
}

impl Evidence {
    pub fn future(&self) -> Future<'_> {
        let Moment { now, prospect, until, most, .. } = self.moment;
        let (recent, n_rows) = (&self.recent, self.expected.as_ref().map_or(0, Source::len));
        let seen = self.survey(recent, 0..recent.len());
        let books_ahead = 2 * seen.iter().filter(|own| own.start > own.at).count() > seen.len();
        let pace = if books_ahead {
            // Bursts, such as a tour's, say little of the bookings still to come.
            let prior = FOR_NOW.pace * self.burstiness().powi(2);
            self.pace(usize::MAX, 1.0, prior.clamp(FOR_NOW.pace, FOR_LATER.pace))
        } else {
            let rest = n_rows as f64 * (1.0 - prospect.progress);
            let usual =
                if rest >= 1.0 && until == f64::MAX { prospect.remaining / rest } else { 1.0 };
            self.pace((SURVEY / 2).max(recent.len() / 4), usual, FOR_NOW.pace)
        };
        let later = pace.and(self.rows_within(now, f64::INFINITY)).filter(|rows| !rows.is_empty());
        let since = seen.first().map_or(now, |_| recent.get(0).at);
        let (verdict, examples) = self.judge(
            seen.clone(),
            later.as_ref(),
            if books_ahead { &FOR_LATER } else { &FOR_NOW },
        );

        let (length, reach) = self.extent(&examples);
        let rate = if now > since { recent.len() as f64 / (now - since) } else { 0.0 };
        // Bookings far ahead meet those that are made until then.
        let mut window =
            (reach + WINDOW_AHEAD.1 * length.max(reach - 3.0 * length)).min(until - now).max(0.0);
        let rows =
            later.as_ref().and(self.rows_within(now, (now + window).next_up())).unwrap_or_default();
        let total = match pace.filter(|_| later.is_some()) {
            _ if reach.is_infinite() => {
                window = if rate > 0.0 { window.min(prospect.remaining / rate) } else { 0.0 };
                prospect.remaining.min(most)
            }
            Some(pace) => (pace * rows.len() as f64).min(most),
            None => (rate * window).min(most),
        };
        let busy = later
            .as_ref()
            .and(self.rows_within(now, now + length))
            .map_or(0.0, |rows| rows.len() as f64);
        let turnover =
            if length.is_finite() { busy.max(total * length / window.max(length)) } else { length };

        // Even a right forecast is one sample. The latest arrivals are another, as far as it expects
        // more of their like.
        let sample = recent.len() as f64 / (recent.len() + rows.len() + 100) as f64;
        let likeness = |expected| {
            let next = self.survey(expected, rows.clone());
            Verdict::of(&seen, &next, self.moment.tells_ends, &FOR_NOW).trust
        };
        let own = self.expected.as_ref().filter(|_| !books_ahead).map_or(0.0, |own| likeness(own));
        let share = verdict.trust * (1.0 - OWN_SHARE * sample * own);
        let forecast = self.expected.as_ref().map(|source| Account {
            source,
            rows: if rows.is_empty() { 0..n_rows } else { rows.clone() },
            total: total * share,
            scale: verdict.scale,
            line: Line {
                mean_weight: self.moment.line.mean_weight / verdict.scale,
                ..self.moment.line
            },
            is_on_time: !rows.is_empty(),
        });
        let own = Account {
            source: recent,
            rows: 0..recent.len(),
            total: total * (1.0 - share) * self.moment.standing,
            scale: 1.0,
            line: self.moment.line,
            is_on_time: false,
        };
        let matters = |account: &Account| account.total > 0.02 * total && !account.rows.is_empty();
        let accounts = forecast.into_iter().chain([own]).filter(matters).collect();
        let goes_on = reach.is_finite() && later.is_none_or(|later| rows.end < later.end);
        let standing = libm::pow(self.standing(), STANDING);
        Future {
            evidence: self,
            accounts,
            rows,
            window,
            goes_on,
            total,
            turnover,
            verdict,
            standing,
        }
    }
}

/// One example as it is expected, so many times and with its weights times `scale`.
pub(super) struct Bid<'a> {
    pub example: Example<'a>,
    pub mass: f64,
    pub scale: f64,
}

impl<'a> Future<'a> {
    /// When this `share` of the window's arrivals will have come, and when the claim of the next
    /// one will start, if the forecast tells.
    pub fn times_of(&self, share: f64) -> (f64, Option<f64>) {
        let log = self.evidence.expected.as_ref().and_then(|expected| expected.timeline.as_ref());
        let Some(log) = log.filter(|_| !self.rows.is_empty()) else {
            return (self.evidence.moment.now + share * self.window, None);
        };
        let row = self.rows.start + (share * self.rows.len() as f64) as usize;
        let [at, start, ..] = log.times_of(row.min(self.rows.end - 1));
        (at, Some(start))
    }

    pub fn count(&self, most: usize) -> usize {
        self.accounts.iter().map(|account| self.sample(account, most).len()).sum()
    }

    /// Rows of the account, counted from its first. A few come again and again, at other times.
    fn sample(
        &self,
        account: &Account,
        most: usize,
    ) -> impl ExactSizeIterator<Item = usize> + Clone + use<> {
        let share = (account.total / self.total).min(1.0);
        let (most, rows) = ((most as f64 * share.sqrt()) as usize + 1, account.rows.len());
        let is_copied = self.turnover.is_finite() && !account.is_on_time;
        let wanted = if is_copied { (2.0 * account.total) as usize } else { 0 };
        spaced(0..rows * (wanted.min(most) / rows).max(1), most, self.evidence.phase())
    }

    /// About `most` of them, or fewer.
    pub fn bids(&self, most: usize) -> impl Iterator<Item = Bid<'a>> + Send {
        let evidence = self.evidence;
        self.accounts.iter().flat_map(move |account| {
            let Account { source, ref rows, total, scale, line, is_on_time } = *account;
            let taken = self.sample(account, most);
            let n = taken.len() as f64;
            let taken = examples_in(source, taken.map(|i| rows.start + i % rows.len()));
            taken.enumerate().filter_map(move |(nth, own)| {
                let (at, start) =
                    if is_on_time { (own.at, None) } else { self.times_of((nth as f64 + 0.5) / n) };
                // A booking comes again for a date that the forecast expects, not for a later one.
                let shift = match start.filter(|&start| start > at && own.start > own.at) {
                    _ if evidence.moment.is_anchored => 0.0,
                    Some(start) => start - own.start,
                    None => at - own.at,
                };
                let start = start
                    .filter(|&start| start > at && own.start > own.at)
                    .unwrap_or(own.start + shift);
                let end = evidence.end_of(&own, line) + shift;
                let example = Example { at, start, end, ..own };
                own.cancelled.is_infinite().then_some(Bid { example, mass: total / n, scale })
            })
        })
    }
}
