//! One run: its books, and a policy that is asked about each arrival. Plain matching is all here.

use std::sync::Arc;

use crate::calendar::{Calendar, Units};
use crate::forecast::Timeline;
use crate::graph::{Books, Row, Rows, Supply, Types, all_below};
use crate::instance::Instance;
use crate::policy::{Batch, Policy, Reading, Report, Setting, Spec};
use crate::run::Terms;
use crate::run::clock::Clock;
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::unwatched;
use crate::support::limits::room_for;
use crate::support::sum::Sum;
use crate::time::Time;

/// Batches with more edges than this can be interrupted.
const LONG_BATCH: u128 = 1 << 20;
const LONG_STEP: u64 = 1 << 16;

#[derive(Clone)]
pub struct Matcher {
    pub(crate) spec: Spec,
    /// Its capacities may be out of date; those of the books are not.
    pub(crate) setting: Setting,
    pub(crate) policy: Box<dyn Policy>,
    pub(crate) calendar: Calendar,
    /// What the policy is shown of the free units, where there are claims.
    pub(crate) room: Supply,
    pub(crate) arrivals: u64,
    /// The matches that were decided elsewhere. They are no arrivals.
    pub(crate) recorded: u64,
    pub(crate) clock: Clock,
    /// The weight of the matches so far, if there are weights.
    pub(crate) value: Sum,
    pub(crate) reads_types: bool,
}

impl Matcher {
    pub fn new(spec: &Spec, mut setting: Setting) -> Result<Self> {
        if let Some(forecast) = &setting.forecast {
            setting.check_weights(forecast.given().is_weighted(), "the forecast")?;
        }
        if let Some(&time) = setting.capacity.clone().times().next() {
            setting.origin_for(&time, "the time of each capacity")?;
        }
        let calendar = Calendar::new(setting.capacity.clone(), setting.has_claims)?;
        let policy = spec.start(&setting, &*calendar.units.free_at_start()?)?;
        Ok(Self {
            spec: spec.clone(),
            setting,
            policy,
            calendar,
            room: Supply::default(),
            arrivals: 0,
            recorded: 0,
            clock: Clock::default(),
            value: Sum::default(),
            reads_types: spec.reads_types(),
        })
    }

    /// Builds now what the first live arrival would otherwise wait for.
    pub fn get_ready(&self) -> Result<()> {
        self.forecast_types().map(Types::index).transpose().map(drop)
    }

    /// Decides one arrival, given as a sorted set: see [`crate::graph::make_set`].
    #[inline]
    pub fn match_one<'a>(
        &mut self,
        row: impl Into<Row<'a>>,
        at: Option<&Time>,
    ) -> Result<Option<u32>> {
        match at {
            _ if self.setting.has_claims => self.claim(row.into(), at, Terms::default()),
            Some(_) => self.call(at, |matcher| matcher.decide(row.into())),
            None => self.decide(row.into()),
        }
    }

    #[inline(always)]
    pub(super) fn check_row(&self, row: Row) -> Result<()> {
        let Row { neighbors, weights } = row;
        self.check_range(neighbors)?;
        let n_weights = if self.is_weighted() { neighbors.len() } else { 0 };
        ensure!(weights.len() == n_weights, "the arrival needs {n_weights} weights");
        if self.is_weighted() {
            self.policy.admit(&mut std::iter::once(row))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn decide(&mut self, row: Row) -> Result<Option<u32>> {
        self.check_row(row)?;
        let Books { capacity, free, .. } = plain_books(&mut self.calendar)?;
        let arrival = self.setting.arrival(
            row,
            self.reads_types,
            self.arrivals,
            &self.clock.now,
            capacity,
        )?;
        let choice = self.policy.choose(arrival, free)?;
        if let Some(u) = choice {
            arrival.settle(u, free, &mut self.value);
        }
        self.arrivals += 1;
        Ok(choice)
    }

    /// Decides the online vertices of `batch` in row order, at their times, and hands their
    /// partners, or [`crate::graph::NONE`], to `deliver`. After an error the matcher is as it was.
    ///
    /// Undoing needs a copy of the whole state, which a short batch should not pay for. So a short
    /// batch is not interrupted, and `deliver` is told whether it may fail.
    pub fn match_many<T>(
        &mut self,
        batch: &Instance,
        deliver: impl FnOnce(&[u32], bool) -> Result<T>,
    ) -> Result<T> {
        let (types, type_of) = (batch.types(), batch.type_of()?);
        self.check_range(types.items())?;
        self.setting.check_weights(batch.is_weighted(), "the batch")?;
        room_for(4 * type_of.len() as u64)?;
        let mut arrivals = type_of.into_owned();
        let forecast_types = match self.forecast_types() {
            Some(forecast) => forecast.find_all(types)?,
            None => Vec::new(),
        };
        let times = batch.times().map_or(&[][..], |times| times.at());
        let is_plain = !self.setting.has_claims && !batch.has_spans_or_sizes();
        let mut serve = |matcher: &mut Self| {
            if is_plain && matcher.serve(types, &forecast_types, times.iter(), &mut arrivals)? {
                return Ok(());
            }
            arrivals.iter_mut().zip(0..).for_each(|(arrival, v)| *arrival = v);
            matcher.replay(batch, None, &mut arrivals, Self::decide_request)
        };
        let last = self.arrivals + batch.n_online();
        // A request that is late may be too late for the books, which is an error.
        let is_in_order = times.first().is_none_or(|first| first.tick() >= self.clock.present())
            && times.is_sorted_by_key(Time::tick);
        let can_undo = batch.n_edges()? + u128::from(batch.n_online()) >= LONG_BATCH
            || u128::from(self.policy.longest_step(last)) >= LONG_BATCH
            || self.spec.is_external()
            || !(is_plain || is_in_order);
        if !can_undo {
            unwatched(|| serve(self))?;
            return deliver(&arrivals, false);
        }
        let before = self.backup()?;
        let served = serve(self);
        served.and_then(|()| deliver(&arrivals, true)).inspect_err(|_| *self = before)
    }

    pub(super) fn backup(&self) -> Result<Self> {
        self.check_room_for_copy().map(|()| self.clone())
    }

    pub(super) fn check_room_for_copy(&self) -> Result<()> {
        let n_types = self.forecast_types().map_or(0, |types| types.len());
        room_for(32 * (self.capacity().len() + n_types) as u64)
    }

    /// As [`Matcher::match_many`] for plain requests, but an error leaves the matcher half way.
    /// `times` has one for each arrival, or none. It returns false, and decides nothing, if they
    /// show that the clock was wrong, since the policy may then have to start again on the way.
    pub(crate) fn serve<'a>(
        &mut self,
        types: &Rows,
        forecast_types: &[u32],
        times: impl ExactSizeIterator<Item = &'a Time>,
        arrivals: &mut [u32],
    ) -> Result<bool> {
        self.policy.admit(&mut arrivals.iter().map(|&t| types.row(t)))?;
        let Some(readings) = &self.readings_at(times)? else { return Ok(false) };
        let (first_position, now) = (self.arrivals, self.clock.now.as_ref());
        let Books { capacity, free, .. } = plain_books(&mut self.calendar)?;
        let batch = Batch { types, forecast_types, capacity, first_position, readings, now };
        self.arrivals += arrivals.len() as u64;
        self.policy.serve(batch, arrivals, free, &mut self.value)?;
        Ok(true)
    }

    /// Moves the clock through `times`, which are of one sort, and returns its reading at each.
    fn readings_at<'a>(
        &mut self,
        times: impl ExactSizeIterator<Item = &'a Time>,
    ) -> Result<Option<Vec<Reading>>> {
        room_for((size_of::<Reading>() * times.len()) as u64)?;
        let (mut readings, mut clock) = (Vec::with_capacity(times.len()), self.clock);
        let mut times = times.peekable();
        let Some(first) = times.peek() else { return Ok(Some(readings)) };
        let origin = self.setting.origin_for(first, "each arrival's time")?;
        for at in times {
            if clock.may_start_over || clock.advance(at, &origin, || self.setting.timeline()) {
                return Ok(None);
            }
            readings.extend(clock.now);
        }
        self.clock = clock;
        Ok(Some(readings))
    }

    pub fn arrivals(&self) -> u64 {
        self.arrivals
    }

    /// The matches that were decided elsewhere, cancelled or not.
    pub fn recorded(&self) -> u64 {
        self.recorded
    }

    /// The number of matches so far that were not cancelled.
    pub fn size(&self) -> u64 {
        self.calendar.units.size()
    }

    /// Their total weight, if there are weights.
    pub fn value(&self) -> Option<f64> {
        self.is_weighted().then(|| self.value.total())
    }

    #[inline]
    pub fn is_weighted(&self) -> bool {
        self.setting.is_weighted
    }

    pub fn capacity(&self) -> &Arc<Supply> {
        self.calendar.capacity()
    }

    /// The expected number of arrivals, those so far included.
    pub fn horizon(&self) -> Option<u64> {
        self.setting.horizon.map(|horizon| self.setting.start + horizon)
    }

    /// The arrivals since the forecast was given, and its rows up to the clock, if it has times.
    pub fn pace(&self) -> (u64, Option<u64>) {
        let log = self.setting.timeline();
        let now =
            self.clock.now.zip(self.setting.origin).map(|(now, origin)| now.time.since(&origin));
        let rows = |log: &Timeline| now.map_or(0, |now| log.rows_before(now.next_up())) as f64;
        let due = log.map(|log| (rows(&log) * log.row_mass()).round() as u64);
        (self.arrivals - self.setting.start, due)
    }

    pub fn report(&self) -> Report {
        self.policy.report()
    }

    /// Whether any of the policy is the caller's own code.
    #[inline]
    pub fn is_external(&self) -> bool {
        self.spec.is_external()
    }

    /// Whether the next arrival may take more than a millisecond or so.
    #[inline]
    pub fn has_long_step(&self) -> bool {
        self.policy.longest_step(self.arrivals) >= LONG_STEP
    }

    #[inline]
    fn forecast_types(&self) -> Option<&Types> {
        self.setting
            .forecast
            .as_ref()
            .filter(|_| self.reads_types && !self.setting.has_claims)
            .map(|forecast| &**forecast.types())
    }

    #[inline]
    pub(super) fn check_range(&self, neighbors: &[u32]) -> Result<()> {
        let n_offline = self.capacity().len();
        ensure!(
            all_below(neighbors, n_offline),
            "a neighbour is out of range for {n_offline} vertices"
        );
        Ok(())
    }
}

#[inline(always)]
fn plain_books(calendar: &mut Calendar) -> Result<&mut Books> {
    match &mut calendar.units {
        Units::Plain(books) => Ok(books),
        Units::Timed(_) => Err(invalid!("books with time have no plain free units")),
    }
}
