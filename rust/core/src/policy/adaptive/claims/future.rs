//! The claims still to come, as far ahead as they bear on those that are decided now.
//!
//! There are two accounts. The forecast's later rows come at today's pace, or the latest arrivals
//! come again. [`super::trust`] shares the demand between them.

use std::ops::Range;
use std::sync::Arc;

use super::lengths::Habits;
use super::recent::Recent;
use super::trust::Verdict;
use crate::knob;
use crate::policy::adaptive::demand::Prospect;
use crate::policy::adaptive::tuning::{FREQUENT, SURVEY};
use crate::policy::parts::examples::{Example, Expected, Source, spaced};

/// What a checkpoint knows, beside the examples and the books.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub position: u64,
    /// The policy's clock; or the position, if the arrivals have no times.
    pub now: f64,
    pub prospect: Prospect,
    /// Whether the forecast's times are on that clock.
    pub reads_log: bool,
    /// Whether claims have starts though the arrivals have no times. Examples then keep theirs.
    pub is_anchored: bool,
    /// When arrivals stop, and the most that will come. Either may be the largest number.
    pub until: f64,
    pub most: f64,
    /// The mean length of a claim that gives no end, or the largest number.
    pub length: f64,
    pub tells_ends: bool,
    /// The share of today's claims that were not cancelled.
    pub standing: f64,
}

pub(super) struct Evidence {
    pub moment: Moment,
    pub expected: Option<Expected>,
    pub habits: Arc<Habits>,
    pub recent: Recent,
}

/// A share of the demand to come.
struct Account<'a> {
    source: &'a dyn Source,
    rows: Range<usize>,
    total: f64,
    scale: f64,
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
    pub trust: f64,
    /// The chance that an open claim will not be cancelled.
    pub standing: f64,
}

impl Evidence {
    /// When a claim ends for all that a policy knows.
    #[inline]
    pub fn end_of(&self, example: &Example) -> f64 {
        match self.moment.length {
            _ if example.end.is_finite() && self.moment.tells_ends => example.end,
            f64::MAX => example.end,
            length => example.start + length * self.habits.factor(example),
        }
    }

    /// The forecast's rows from one time up to another, if it has times for today.
    fn rows_within(&self, from: f64, to: f64) -> Option<Range<usize>> {
        let log = self.expected.as_ref()?.timeline.as_ref().filter(|_| self.moment.reads_log)?;
        Some(log.rows_before(from)..log.rows_before(to))
    }

    fn survey<'a>(&self, source: &'a dyn Source, rows: Range<usize>) -> Vec<Example<'a>> {
        spaced(rows, SURVEY, self.phase()).map(|i| source.get(i)).collect()
    }

    /// Each checkpoint draws other samples.
    fn phase(&self) -> f64 {
        (self.moment.position as f64 * std::f64::consts::SQRT_2).fract()
    }

    /// How long the usual claim lasts, and how far beyond its arrival nearly every one reaches.
    fn extent(&self, examples: &[Example]) -> (f64, f64) {
        let ends =
            examples.iter().map(|own| (self.end_of(own), own)).filter(|(end, _)| end.is_finite());
        let (lengths, mut reaches): (Vec<_>, Vec<_>) =
            ends.map(|(end, own)| (end - own.start, end - own.at)).unzip();
        let is_for_good =
            reaches.len() * 10 <= examples.len() * 9 && self.moment.prospect.remaining > 0.0;
        if reaches.is_empty() || is_for_good || self.moment.is_anchored {
            return (f64::INFINITY, f64::INFINITY);
        }
        let far = (reaches.len() as f64 * knob!(FAR, 0.98)) as usize;
        let reach = *reaches.select_nth_unstable_by(far, f64::total_cmp).1;
        (lengths.iter().sum::<f64>() / lengths.len() as f64, reach)
    }

    /// The share of the forecast's claims that were open at this time, and then stood.
    fn standing(&self) -> f64 {
        let Moment { now, standing, .. } = self.moment;
        let Some(expected) = self.expected.as_ref().filter(|expected| expected.has(2)) else {
            return standing;
        };
        let past = self.rows_within(f64::MIN, now).unwrap_or_default();
        let is_open = |own: &&Example| own.cancelled.min(own.end) > now;
        let stands = |own: &&Example| own.cancelled.is_infinite();
        let (all, past) = (self.survey(expected, 0..expected.len()), self.survey(expected, past));
        let usual = all.iter().filter(stands).count() as f64 / all.len().max(1) as f64;
        let open = past.iter().filter(is_open);
        (open.clone().filter(stands).count() as f64 + FREQUENT * usual)
            / (open.count() as f64 + FREQUENT)
    }

    pub fn future(&self) -> Future<'_> {
        let Moment { now, prospect, until, most, tells_ends, .. } = self.moment;
        let (recent, n_rows) = (&self.recent, self.expected.as_ref().map_or(0, Source::len));
        let seen = self.survey(recent, 0..recent.len());
        let since = seen.first().map_or(now, |_| recent.get(0).at);
        let later = self.rows_within(now, f64::INFINITY).filter(|rows| !rows.is_empty());
        let beside = self.rows_within(since, now).filter(|_| later.is_some());
        let books_ahead = 2 * seen.iter().filter(|own| own.start > own.at).count() > seen.len();
        let (mut verdict, mut both) = (Verdict { trust: 0.0, scale: 1.0 }, seen.clone());
        if let Some(expected) = &self.expected {
            // A few rows say too little, so those around them are taken too.
            let around = |rows: &Range<usize>| {
                let lack = seen.len().saturating_sub(rows.len()) / 2;
                rows.start.saturating_sub(lack)..n_rows.min(rows.end + lack)
            };
            let theirs = self.survey(expected, beside.as_ref().map_or(0..n_rows, around));
            verdict = Verdict::of(
                &seen,
                &theirs,
                tells_ends,
                if books_ahead { knob!(BGROSS, 1.0) } else { knob!(GROSS, 0.3) },
            );
            both.truncate(((1.0 - verdict.trust) * seen.len() as f64) as usize);
            let next = later
                .as_ref()
                .map_or(0..n_rows, |rows| rows.start..n_rows.min(rows.start + 4 * SURVEY));
            both.extend(
                self.survey(expected, next).iter().step_by(1 + (0.5 / verdict.trust) as usize),
            );
        }

        let (length, reach) = self.extent(&both);
        let rate = if now > since { recent.len() as f64 / (now - since) } else { 0.0 };
        let mut window = (reach + knob!(AHEAD, 1.5) * length).min(until - now).max(0.0);
        let rows =
            later.as_ref().and(self.rows_within(now, (now + window).next_up())).unwrap_or_default();
        let total = if reach.is_infinite() {
            window = if rate > 0.0 { window.min(prospect.remaining / rate) } else { 0.0 };
            prospect.remaining
        } else if let Some(beside) = beside {
            let rest = n_rows as f64 * (1.0 - prospect.progress);
            let usual =
                if rest >= 1.0 && until == f64::MAX { prospect.remaining / rest } else { 1.0 };
            let (prior, usual) =
                if books_ahead { (knob!(BPACE, 1000.0), 1.0) } else { (knob!(PACE, 200.0), usual) };
            rows.len() as f64 * (recent.len() as f64 + prior * usual)
                / (beside.len() as f64 + prior)
        } else {
            rate * window
        };
        let total = total.min(most);
        let busy = self.rows_within(now, now + length).map_or(0, |rows| rows.len()) as f64;
        let turnover =
            if length.is_finite() { busy.max(total * length / window.max(length)) } else { length };

        let is_on_time = !rows.is_empty();
        let mut accounts = Vec::new();
        let trust = verdict.trust
            * (1.0
                - knob!(OWN, 0.0) * f64::from(!books_ahead) * recent.len() as f64
                    / (recent.len() + rows.len() + 100) as f64);
        if let Some(source) = self.expected.as_ref().filter(|_| trust > 0.02) {
            let (rows, scale) = (if is_on_time { rows.clone() } else { 0..n_rows }, verdict.scale);
            accounts.push(Account { source, rows, total: total * trust, scale, is_on_time });
        }
        if trust < 0.98 {
            let total = total * (1.0 - trust) * self.moment.standing;
            accounts.push(Account {
                source: recent,
                rows: 0..recent.len(),
                total,
                scale: 1.0,
                is_on_time: false,
            });
        }
        accounts.retain(|account| account.total > 0.0 && !account.rows.is_empty());
        let goes_on = reach.is_finite() && later.is_none_or(|later| rows.end < later.end);
        let (trust, standing) = (verdict.trust, self.standing().powf(knob!(STAND, 1.0)));
        Future { evidence: self, accounts, rows, window, goes_on, total, turnover, trust, standing }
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
    ) -> impl ExactSizeIterator<Item = usize> + use<> {
        let (most, rows) =
            ((most as f64 * (account.total / self.total).sqrt()) as usize + 1, account.rows.len());
        let is_copied = self.turnover.is_finite() && !account.is_on_time;
        let wanted = if is_copied { (knob!(COPIES, 2.0) * account.total) as usize } else { 0 };
        spaced(0..rows * (wanted.min(most) / rows).max(1), most, self.evidence.phase())
    }

    /// About `most` of them, or fewer.
    pub fn bids(&self, most: usize) -> impl Iterator<Item = Bid<'a>> + Send {
        let evidence = self.evidence;
        self.accounts.iter().flat_map(move |account| {
            let Account { source, ref rows, total, scale, is_on_time } = *account;
            let taken = self.sample(account, most);
            let n = taken.len() as f64;
            taken.enumerate().filter_map(move |(nth, i)| {
                let own = source.get(rows.start + i % rows.len());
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
                let end = evidence.end_of(&own) + shift;
                let example = Example { at, start, end, ..own };
                own.cancelled.is_infinite().then_some(Bid { example, mass: total / n, scale })
            })
        })
    }
}
