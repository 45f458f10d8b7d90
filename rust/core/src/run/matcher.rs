//! The books of one run: what is free, and a policy that is asked about each arrival.

use crate::graph::{Lists, Supply, Types, all_below};
use crate::instance::Instance;
use crate::policy::{Arrival, Batch, Policy, Report, Setting, Spec};
use crate::support::error::{Result, ensure};
use crate::support::interrupt::unwatched;
use crate::support::limits::room_for;

/// Batches with more edges than this can be interrupted.
const LONG_BATCH: u128 = 1 << 20;
const LONG_STEP: u64 = 1 << 16;

#[derive(Clone)]
pub struct Matcher {
    pub(crate) setting: Setting,
    pub(crate) policy: Box<dyn Policy>,
    pub(crate) free: Supply,
    pub(crate) arrivals: u64,
    pub(crate) reads_types: bool,
    is_external: bool,
}

impl Matcher {
    pub fn new(spec: &Spec, setting: Setting) -> Result<Self> {
        room_for(setting.capacity.bytes())?;
        let free = Supply::clone(&setting.capacity);
        let policy = spec.start(&setting, &free)?;
        let reads_types = spec.reads_types() && setting.forecast.is_some();
        let is_external = spec.is_external();
        Ok(Self { setting, policy, free, arrivals: 0, reads_types, is_external })
    }

    /// Builds now what the first live arrival would otherwise wait for.
    pub fn made_ready(self) -> Result<Self> {
        self.forecast_types().map(Types::index).transpose()?;
        Ok(self)
    }

    /// Decides one arrival, given as a sorted set: see [`crate::graph::make_set`].
    #[inline]
    pub fn match_one(&mut self, neighbors: &[u32]) -> Result<Option<u32>> {
        self.check_range(neighbors)?;
        let forecast_type =
            self.forecast_types().map_or(Ok(None), |types| types.find(neighbors))?;
        let arrival =
            Arrival { neighbors, forecast_type, position: self.arrivals, cache_key: None };
        let choice = self.policy.choose(arrival, &self.free)?;
        if let Some(u) = choice {
            self.free.take(u, 1);
        }
        self.arrivals += 1;
        Ok(choice)
    }

    /// Decides the online vertices of `batch` in order, and hands their partners, or
    /// [`crate::graph::NONE`], to `deliver`. After an error the matcher is as it was.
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
        room_for(4 * type_of.len() as u64)?;
        let mut arrivals = type_of.into_owned();
        let forecast_types = match self.forecast_types() {
            Some(forecast) => forecast.find_all(types)?,
            None => Vec::new(),
        };
        let last = self.arrivals + batch.n_online();
        let can_undo = batch.n_edges()? + u128::from(batch.n_online()) >= LONG_BATCH
            || u128::from(self.policy.longest_step(last)) >= LONG_BATCH
            || self.is_external;
        if !can_undo {
            unwatched(|| self.serve(types, &forecast_types, &mut arrivals))?;
            return deliver(&arrivals, false);
        }
        let n_types = self.forecast_types().map_or(0, |types| types.len());
        room_for(32 * (self.free.len() + n_types) as u64)?;
        let before = self.clone();
        let served = self.serve(types, &forecast_types, &mut arrivals);
        served.and_then(|()| deliver(&arrivals, true)).inspect_err(|_| *self = before)
    }

    /// As [`Matcher::match_many`], but an error leaves the matcher half way.
    pub(crate) fn serve(
        &mut self,
        types: &Lists,
        forecast_types: &[u32],
        arrivals: &mut [u32],
    ) -> Result<()> {
        let batch = Batch { types, forecast_types, first_position: self.arrivals };
        self.arrivals += arrivals.len() as u64;
        self.policy.serve(batch, arrivals, &mut self.free)
    }

    pub fn arrivals(&self) -> u64 {
        self.arrivals
    }

    /// The number of matches so far.
    pub fn size(&self) -> u64 {
        self.setting.capacity.total() - self.free.total()
    }

    pub fn free(&self) -> &Supply {
        &self.free
    }

    pub fn setting(&self) -> &Setting {
        &self.setting
    }

    pub fn report(&self) -> Report {
        self.policy.report()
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
            .filter(|_| self.reads_types)
            .map(|forecast| &**forecast.types())
    }

    #[inline]
    fn check_range(&self, neighbors: &[u32]) -> Result<()> {
        let n_offline = self.free.len();
        ensure!(
            all_below(neighbors, n_offline),
            "a neighbour is out of range for {n_offline} vertices"
        );
        Ok(())
    }
}
