//! The demand still to come, as examples with their masses.
//!
//! | Part | Answers |
//! |---|---|
//! | [`profile`], [`levels`], [`variation`] | What does the forecast say, and how much do days differ? |
//! | [`history`], [`counts`] | What has come? |
//! | [`volume`], [`window`] | How many more will come, and how far ahead does that matter? |
//! | [`mix`], [`clock`], [`timetable`], [`kinds`] | Of which kinds, and when? |
//! | [`weights`], [`lengths`] | For how much, and for how long? |
//! | [`moment`], [`evidence`] | What does a checkpoint start from? |
//! | [`estimate`], [`outlook`] | How does it put those answers together, and what comes out? |

mod clock;
mod counts;
mod estimate;
mod evidence;
mod history;
mod kinds;
mod lengths;
mod levels;
mod mix;
mod moment;
mod outlook;
pub(super) mod profile;
mod stored;
mod timetable;
mod variation;
mod volume;
mod weights;
mod window;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::tuning::{FEW, Mechanism, Without};
use crate::calendar::Ending;
use crate::graph::{NONE, Row};
use crate::policy::parts::examples::{Example, Source};
use crate::policy::{Arrival, Held, Hold, Setting};
use crate::support::error::Result;
pub(super) use counts::Counts;
pub(super) use evidence::Evidence;
use history::{History, Page};
pub(super) use lengths::Law;
use lengths::{Lengths, Stays};
pub(super) use moment::{Clock, Moment};
pub(super) use outlook::{Bid, Outlook, Sampler};
use profile::{Prior, Uniform};
use volume::Volume;
pub(super) use window::Window;

/// Before every time, for claims that have starts though their arrivals have no times.
const EARLIEST: f64 = -1e31;

#[derive(Clone)]
pub(super) struct Demand {
    /// Absent if there is no forecast.
    prior: Option<Prior>,
    pub volume: Volume,
    /// As of the last checkpoint.
    history: History,
    counts: Arc<Counts>,
    /// The arrivals since then: the kind of each, and those that the forecast's types do not describe.
    latest: Vec<u32>,
    page: Page,
    tally: Tally,
    is_weighted: bool,
    without: Without,
}

/// What has become of today's claims.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Tally {
    stays: Stays,
    taken: f64,
    cancelled: f64,
    clock: Clock,
    /// The time of the last arrival on that clock.
    last: f64,
    /// The logarithm of today's weights over the forecast's, and the arrivals worth remembering,
    /// by the last checkpoint.
    shift: f64,
    memory: Option<f64>,
    uniform: Option<Uniform>,
}

impl Demand {
    pub fn new(setting: &Setting, without: Without) -> Result<Self> {
        let forecast = setting.forecast.as_ref().filter(|forecast| forecast.total() > 0);
        let prior =
            forecast.map(|forecast| Prior::new(forecast, setting.timeline())).transpose()?;
        let variation = prior.as_ref().map(|prior| prior.profile.variation).unwrap_or_default();
        if let Some(prior) =
            prior.as_ref().filter(|own| setting.has_claims && own.profile.goes_by_type())
        {
            prior.forecast.types().index()?;
        }
        Ok(Self {
            prior,
            volume: Volume::new(setting, variation, without),
            history: History::default(),
            counts: Arc::default(),
            latest: Vec::new(),
            page: Page::new(setting.is_weighted),
            tally: Tally::default(),
            is_weighted: setting.is_weighted,
            without,
        })
    }

    /// Of the forecast, if that is one of plain counts.
    #[inline(always)]
    pub fn uniform(&self) -> Option<Uniform> {
        self.prior.as_ref()?.profile.uniform
    }

    #[inline(always)]
    pub fn has_forecast(&self) -> bool {
        self.prior.is_some()
    }

    /// Its number among the forecast's types, if that is its kind or if it `is_needed` anyway.
    #[inline]
    pub fn type_of(&self, row: Row, is_needed: bool) -> Result<Option<u32>> {
        let prior = self.prior.as_ref().filter(|prior| is_needed || prior.profile.goes_by_type());
        prior.map_or(Ok(None), |prior| prior.forecast.types().find(row))
    }

    /// Whether the forecast names no resource beyond the first `n_offline`.
    pub fn lies_within(&self, n_offline: usize) -> bool {
        self.prior.as_ref().is_none_or(|prior| prior.forecast.given().capacity().len() <= n_offline)
    }

    pub fn set_clock(&mut self, moment: &Moment) {
        (self.tally.clock, self.tally.last) = (moment.clock, moment.now);
    }

    #[inline(always)]
    fn clock_of(&self, arrival: Arrival) -> Clock {
        match arrival.at {
            Some(_) => Clock::Times,
            None if arrival.claim.is_some_and(|claim| claim.given.0.is_some()) => Clock::Dates,
            None if self.tally.clock == Clock::Dates => Clock::Dates,
            None => Clock::Positions,
        }
    }

    /// Whether this is the first arrival with a time, or with a start.
    #[inline(always)]
    pub fn is_new_clock(&self, arrival: Arrival) -> bool {
        self.clock_of(arrival) != self.tally.clock
    }

    /// Forgets all times, which were on another clock.
    pub fn change_clock(&mut self, arrival: Arrival) {
        let (clock, last) = (self.clock_of(arrival), self.example(arrival).at);
        self.tally = Tally { clock, last, stays: Stays::default(), ..self.tally };
        (self.history, self.page) = (History::default(), Page::new(self.is_weighted));
    }

    #[inline(always)]
    pub fn example<'a>(&self, arrival: Arrival<'a>) -> Example<'a> {
        let untimed = if self.clock_of(arrival) == Clock::Dates {
            EARLIEST
        } else {
            arrival.position as i64 as f64
        };
        let plain = Example::for_good(arrival.row(), arrival.at.unwrap_or(untimed));
        let Some(claim) = arrival.claim else { return plain };
        let start = if claim.given.0.is_some() || claim.is_stray { claim.start } else { plain.at };
        Example { sizes: claim.units, start, end: claim.end, ..plain }
    }

    /// With the end that is expected of it, if it gives none.
    #[inline]
    pub fn expected_end(&self, example: &Example, law: Option<Law>) -> f64 {
        match law.filter(|_| example.end.is_infinite()) {
            Some(law) => {
                example.start + self.with_lengths(|lengths| lengths.expected(example, law))
            }
            None => example.end,
        }
    }

    fn with_lengths<T>(&self, read: impl FnOnce(&Lengths) -> T) -> T {
        match &self.prior {
            Some(prior) => read(&prior.profile.lengths),
            None => read(&Lengths::default()),
        }
    }

    /// While so many units are `out` with no end. Returns whether it is like the requests of
    /// a market of plain counts. An error changes nothing.
    #[inline(always)]
    pub fn observe(&mut self, arrival: Arrival, example: &Example, out: u64) -> Result<bool> {
        let kind = self
            .prior
            .as_ref()
            .and_then(|own| own.kind_of_arrival(example.row, arrival.forecast_type));
        let is_described = kind.is_some()
            && self.uniform().is_some_and(|own| arrival.claim.is_none() || own.fits(example));
        let is_plain = is_described || self.tally.uniform.is_none_or(|own| own.fits(example));
        if !is_described {
            self.page.push(example)?;
        }
        self.latest.push(kind.unwrap_or(NONE));
        if let Some(at) = arrival.at {
            self.volume.observe(at);
        }
        // Signed integers convert to floats faster.
        self.tally.stays.away += out as i64 as f64 * (example.at - self.tally.last).max(0.0);
        self.tally.last = example.at;
        Ok(is_plain)
    }

    /// Whether a checkpoint must make room. A stream may never end.
    #[inline(always)]
    pub fn is_crowded(&self, n_offline: usize) -> bool {
        self.latest.len() >= history::most_bulk(n_offline)
    }

    /// Moves the latest arrivals into the history if they are many. A checkpoint that is under way
    /// reads the history, so this must wait for its end.
    #[inline(always)]
    pub fn make_room(&mut self, n_offline: usize) {
        if self.page.bulk() >= history::most_bulk(n_offline) {
            self.turn_page(n_offline);
        }
    }

    fn turn_page(&mut self, n_offline: usize) {
        let page = std::mem::replace(&mut self.page, Page::new(self.is_weighted));
        self.history.add(page, self.tally.memory.map_or(usize::MAX, |own| own as usize), n_offline);
    }

    #[inline]
    pub fn hear_of_claim(&mut self) {
        self.tally.taken += 1.0;
    }

    /// Returns whether the returns have just doubled, which is news while there are few.
    #[inline]
    pub fn hear_of_release(&mut self, units: u64) -> bool {
        let before = self.tally.stays.returned as u64;
        self.tally.stays.returned += units as f64;
        before < FEW as u64 && before.checked_ilog2() != (before + units).checked_ilog2()
    }

    /// Of a claim that has ended at `at`, which is not the end that it told.
    pub fn hear_of_end(&mut self, claim: Held, ending: Ending, at: f64) {
        let (Hold { units, start, end, .. }, stays) = (claim.hold, &mut self.tally.stays);
        match (ending, claim.is_open_ended) {
            (Ending::Cancelled, true) => stays.returned = (stays.returned - units).max(0.0),
            (Ending::Over, false) if end.is_infinite() => {
                stays.returned += units;
                stays.away += units * (at - start).max(0.0);
            }
            _ => {}
        }
        if ending == Ending::Over && end.is_infinite() {
            stays.fit.add(claim.weight / units, at - start);
        }
        self.tally.cancelled += f64::from(ending == Ending::Cancelled);
    }

    /// The forecast's first row, as the arrival for which the opening prices are found.
    pub fn opening(&self) -> Option<(Example<'_>, bool)> {
        self.prior.as_ref().map(|prior| (prior.get(0), prior.timeline.is_some()))
    }

    /// At an `arrival` with this `end`, while so many units are `out` with none.
    pub fn moment(&self, arrival: Arrival, end: f64, out: u64, believes: bool) -> Moment {
        let (tally, clock) = (&self.tally, self.clock_of(arrival));
        let (earlier, page) = (&self.history, &self.page);
        let latest = (0..page.len()).rev().map(|i| page.get(i).end);
        let latest = latest.chain((0..earlier.len()).rev().map(|i| earlier.get(i).end));
        let votes =
            latest.take(FEW as usize).chain([end]).map(|end| if end.is_finite() { 1 } else { -1 });
        // The forecast's lengths mean nothing on a clock of positions.
        let law = |lengths: &Lengths| tally.stays.law(lengths, out as f64, tally.shift);
        let (until, most) = self.volume.limits(arrival);
        Moment {
            position: arrival.position,
            clock,
            now: self.example(arrival).at,
            prospect: self.volume.prospect(arrival),
            believes,
            reads_log: arrival.at.is_some_and(|now| self.volume.log(now).is_some()),
            until,
            most,
            law: if clock == Clock::Times {
                self.with_lengths(law)
            } else {
                law(&Lengths::default())
            }
            .filter(|_| self.without.keeps(Mechanism::Returns)),
            tells_ends: votes.sum::<i32>() >= 0,
            survival: 1.0 - tally.cancelled / (tally.taken + FEW).max(tally.cancelled),
            mean_capacity: arrival.capacity.total() as f64 / arrival.capacity.len().max(1) as f64,
            is_dated: arrival.capacity.is_dated(),
        }
    }

    /// Hands the latest arrivals to a checkpoint.
    pub fn lend(&mut self, moment: Moment, out: u64, n_offline: usize) -> Evidence {
        self.turn_page(n_offline);
        self.tally.stays.fade(out as f64);
        let latest = std::mem::take(&mut self.latest);
        self.evidence(moment, latest)
    }

    pub fn evidence(&self, moment: Moment, latest: Vec<u32>) -> Evidence {
        let (prior, history, counts) =
            (self.prior.clone(), self.history.clone(), self.counts.clone());
        Evidence { moment, prior, history, counts, latest, without: self.without }
    }

    /// Takes in what a checkpoint has found.
    pub fn adopt(
        &mut self,
        counts: Arc<Counts>,
        scale: f64,
        memory: f64,
        uniform: Option<Uniform>,
    ) {
        (self.counts, self.tally.uniform) = (counts, uniform);
        (self.tally.shift, self.tally.memory) =
            (libm::log(scale), Some(memory).filter(|own| own.is_finite()));
    }

    /// How often each kind has come, as far as it remembers.
    pub fn seen(&self) -> Vec<u64> {
        let mut seen = vec![0; self.prior.as_ref().map_or(0, |prior| prior.profile.shares.len())];
        seen.iter_mut().zip(&self.counts.seen).for_each(|(seen, &count)| *seen = count as u64);
        self.latest.iter().filter(|&&kind| kind != NONE).for_each(|&kind| seen[kind as usize] += 1);
        seen
    }

    /// The edges that a checkpoint may read.
    pub fn n_edges(&self) -> usize {
        let forecast = self.prior.iter().map(|prior| prior.forecast.types().items().len());
        forecast.sum::<usize>() + self.history.n_edges() + self.page.n_edges()
    }
}
