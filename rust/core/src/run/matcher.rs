//! The books of one run: what is free, and a policy that is asked about each arrival.

use std::sync::Arc;

use crate::graph::{Books, Row, Rows, Supply, Types, all_below};
use crate::instance::Instance;
use crate::ledger::Ledger;
use crate::policy::{Batch, Policy, Reading, Report, Setting, Spec};
use crate::run::Terms;
use crate::support::error::{Result, ensure};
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
    pub(crate) books: Books,
    pub(crate) ledger: Ledger,
    /// What the policy is shown of the free units, where there are claims.
    pub(crate) room: Supply,
    pub(crate) arrivals: u64,
    /// The latest time that a call has given.
    pub(crate) now: Option<Reading>,
    /// The weight of the matches so far, if there are weights.
    pub(crate) value: Sum,
    pub(crate) reads_types: bool,
}

impl Matcher {
    pub fn new(spec: &Spec, setting: Setting) -> Result<Self> {
        room_for(setting.capacity.bytes())?;
        if let Some(forecast) = &setting.forecast {
            setting.check_weights(forecast.given().is_weighted(), "the forecast")?;
        }
        let books = Books::new(setting.capacity.clone());
        let (policy, reads_types) = (spec.start(&setting, &books.free)?, spec.reads_types());
        let value = Sum::default();
        Ok(Self {
            spec: spec.clone(),
            setting,
            policy,
            books,
            ledger: Ledger::default(),
            room: Supply::default(),
            arrivals: 0,
            now: None,
            value,
            reads_types,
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
            Some(_) => self.at_time(at, |matcher| matcher.decide(row.into())),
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
        let arrival = self.setting.arrival(row, self.reads_types, self.arrivals, &self.now)?;
        let choice = self.policy.choose(arrival, &self.books.free)?;
        if let Some(u) = choice {
            arrival.settle(u, &mut self.books.free, &mut self.value);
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
        let mut serve = |matcher: &mut Self| {
            if matcher.setting.has_claims || batch.has_claims() {
                arrivals.iter_mut().zip(0..).for_each(|(arrival, v)| *arrival = v);
                return matcher.serve_claims(batch, None, &mut arrivals, None);
            }
            let times = batch.times().map_or(&[][..], |times| times.at()).iter();
            matcher.serve(types, &forecast_types, times, &mut arrivals)
        };
        let last = self.arrivals + batch.n_online();
        let can_undo = batch.n_edges()? + u128::from(batch.n_online()) >= LONG_BATCH
            || u128::from(self.policy.longest_step(last)) >= LONG_BATCH
            || self.spec.is_external();
        if !can_undo {
            unwatched(|| serve(self))?;
            return deliver(&arrivals, false);
        }
        let before = self.backup()?;
        let served = serve(self);
        served.and_then(|()| deliver(&arrivals, true)).inspect_err(|_| *self = before)
    }

    pub(super) fn backup(&self) -> Result<Self> {
        let n_types = self.forecast_types().map_or(0, |types| types.len());
        room_for(32 * (self.books.free.len() + n_types) as u64)?;
        Ok(self.clone())
    }

    /// As [`Matcher::match_many`], but an error leaves the matcher half way. `times` has one
    /// for each arrival, or none.
    pub(crate) fn serve<'a>(
        &mut self,
        types: &Rows,
        forecast_types: &[u32],
        times: impl ExactSizeIterator<Item = &'a Time>,
        arrivals: &mut [u32],
    ) -> Result<()> {
        self.policy.admit(&mut arrivals.iter().map(|&t| types.row(t)))?;
        let (readings, now) = (&self.pass(times)?, self.now.as_ref());
        let batch = Batch { types, forecast_types, first_position: self.arrivals, readings, now };
        self.arrivals += arrivals.len() as u64;
        self.policy.serve(batch, arrivals, &mut self.books.free, &mut self.value)
    }

    pub fn arrivals(&self) -> u64 {
        self.arrivals
    }

    /// The number of matches so far that were not cancelled.
    pub fn size(&self) -> u64 {
        self.books.size()
    }

    /// Their total weight, if there are weights.
    pub fn value(&self) -> Option<f64> {
        self.is_weighted().then(|| self.value.total())
    }

    #[inline]
    pub fn is_weighted(&self) -> bool {
        self.setting.is_weighted
    }

    /// The units of `vertex` that claims hold now. Bookings for later do not count.
    #[inline]
    pub fn in_use(&self, vertex: u32) -> u64 {
        self.books.in_use(vertex) + self.ledger.peak(vertex, self.tick(), self.tick())
    }

    /// The units of each vertex that no claim holds now.
    pub fn free(&self) -> Result<Vec<u64>> {
        let mut free = self.books.capacity.to_vec()?;
        free.iter_mut().zip(0..).for_each(|(units, u)| {
            *units = (*units - self.in_use(u)).saturating_sub(self.ledger.retiring(u))
        });
        Ok(free)
    }

    /// The units that are free or in use.
    pub fn capacity(&self) -> &Arc<Supply> {
        &self.books.capacity
    }

    /// The expected number of arrivals, those so far included.
    pub fn horizon(&self) -> Option<u64> {
        self.setting.horizon.map(|horizon| self.setting.start + horizon)
    }

    /// The arrivals since the forecast was given, and its rows up to the clock, if it has times.
    pub fn pace(&self) -> (u64, Option<u64>) {
        let log = self.setting.timeline();
        let due = log.map(|log| self.now.map_or(0, |now| log.rows_before(now.at.next_up())) as u64);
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
    fn check_range(&self, neighbors: &[u32]) -> Result<()> {
        let n_offline = self.books.free.len();
        ensure!(
            all_below(neighbors, n_offline),
            "a neighbour is out of range for {n_offline} vertices"
        );
        Ok(())
    }
}
