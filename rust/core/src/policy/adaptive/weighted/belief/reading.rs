//! The forecast as it stands in the middle of the stream, by each [`Account`].

use std::ops::Range;
use std::sync::Arc;

use super::cell::{Cell, chance};
use super::profile::{Profile, log_of};
use super::scale::Scale;
use crate::forecast::Forecast;
use crate::graph::NONE;
use crate::policy::Arrival;
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::room_for;

/// The clock expects the rows of its log that lie within one of this many parts, on either side.
const WINDOW_PARTS: usize = 32;
const LEAST_WINDOW: usize = 8;
/// Each band of weights starts as if this many had been due, and had come.
const TURNOUT_PRIOR: f64 = 2.0;

#[derive(Clone)]
pub(super) struct Reading {
    pub forecast: Arc<Forecast>,
    profile: Arc<Profile>,
    pub scale: Scale,
    /// The arrivals that were exactly of each type, and their sum.
    pub seen: Vec<u64>,
    n_known: u64,
    /// The arrivals that had the neighbours of some type.
    pub n_familiar: u64,
    /// The arrivals of each key of the profile.
    seen_of_key: Vec<u64>,
    /// The share of the forecast, by its cells, that has come.
    done: f64,
    /// The rows of the log that are past, in all and by type.
    passed: usize,
    passed_of_type: Vec<u32>,
    /// The rows of each key before the window's start, and before its end.
    before: [Vec<u32>; 2],
}

impl Reading {
    pub fn new(forecast: &Arc<Forecast>) -> Result<Self> {
        let profile = Profile::shared(forecast)?;
        let (n_types, n_keys) = (profile.type_shares.len(), profile.key_shares.len());
        room_for(16 * (n_types + n_keys) as u64)?;
        let mut reading = Self {
            forecast: forecast.clone(),
            profile,
            scale: Scale::default(),
            seen: vec![0; n_types],
            n_known: 0,
            n_familiar: 0,
            seen_of_key: vec![0; n_keys],
            done: 0.0,
            passed: 0,
            passed_of_type: vec![0; n_types],
            before: [vec![0; n_keys], vec![0; n_keys]],
        };
        reading.count_rows(reading.window(), 1);
        Ok(reading)
    }

    pub fn has_clock(&self) -> bool {
        self.log().len() > LEAST_WINDOW
    }

    fn log(&self) -> &[u32] {
        log_of(&self.forecast)
    }

    fn window(&self) -> Range<usize> {
        let reach = (self.log().len() / WINDOW_PARTS).max(LEAST_WINDOW);
        self.passed.saturating_sub(reach)..(self.passed + reach).min(self.log().len())
    }

    /// Counts the rows that an `edge` of the window has moved past.
    fn count_rows(&mut self, rows: Range<usize>, edge: usize) {
        for &t in &log_of(&self.forecast)[rows] {
            for key in self.profile.keys_of_type[t as usize].into_iter().filter(|&key| key != NONE)
            {
                self.before[edge][key as usize] += 1;
            }
        }
    }

    /// Moves the clock on to this share of the log.
    pub fn advance(&mut self, progress: f64) {
        self.pass((progress * self.log().len() as f64) as usize);
    }

    fn pass(&mut self, rows: usize) {
        let (before, rows) = (self.window(), rows.min(self.log().len()).max(self.passed));
        for &t in &log_of(&self.forecast)[self.passed..rows] {
            self.passed_of_type[t as usize] += 1;
        }
        self.passed = rows;
        let after = self.window();
        self.count_rows(before.start..after.start, 0);
        self.count_rows(before.end..after.end, 1);
    }

    /// The numbers of an arrival's keys, on the forecast's scale.
    pub fn find(&self, cell: Cell, forecast_type: Option<u32>) -> [u32; 3] {
        let known = forecast_type.filter(|_| self.scale.octaves == 0.0);
        let find = || self.profile.find(cell.lowered(self.scale.octaves));
        known.map_or_else(find, |t| self.profile.keys_of_type[t as usize])
    }

    pub fn share_of_key(&self, key: u32) -> f64 {
        self.profile.key_shares.get(key as usize).copied().unwrap_or(0.0)
    }

    /// The share of the forecast that is of this key, and has not come.
    fn backlog_of_key(&self, key: u32) -> f64 {
        let seen = self.seen_of_key.get(key as usize).map_or(0.0, |&seen| seen as f64);
        (self.share_of_key(key) - seen / self.forecast.total() as f64).max(0.0)
    }

    /// The chance of the cell with these `keys`, by each account.
    pub fn chances(&self, keys: [u32; 3], band_chance: f64) -> [f64; 4] {
        let rows = self.forecast.given().n_online().max(self.forecast.total()) as f64;
        let before = |edge: usize, key: u32| {
            self.before[edge].get(key as usize).map_or(0.0, |&n| f64::from(n))
        };
        let by = |count: &dyn Fn(u32) -> f64, total| {
            chance(count(keys[0]), count(keys[1]), total, band_chance)
        };
        let (steady, window) = (by(&|key| rows * self.share_of_key(key), rows), self.window());
        // A few rows miss the rare cells, and are off by chance. Neither is the forecast's fault.
        let forgiven = |chance: f64, rows: usize| chance + (chance + steady) / rows.max(1) as f64;
        [
            steady,
            forgiven(by(&|key| before(1, key) - before(0, key), window.len() as f64), window.len()),
            forgiven(by(&|key| before(1, key), window.end as f64), window.end),
            by(&|key| rows * self.backlog_of_key(key), rows * self.backlog()).min(1.0),
        ]
    }

    fn backlog(&self) -> f64 {
        (1.0 - self.done).max(1e-9)
    }

    pub fn observe(
        &mut self,
        cell: Cell,
        keys: [u32; 3],
        position: u64,
        progress: f64,
        is_known: bool,
    ) {
        self.done += self.backlog_of_key(keys[0]).min(1.0 / self.forecast.total() as f64);
        for key in keys.into_iter().filter(|&key| key != NONE) {
            self.seen_of_key[key as usize] += 1;
        }
        self.scale.observe(&self.profile.spectrum, cell.octaves, position, progress, is_known);
    }

    pub fn recognise(&mut self, arrival: Arrival) {
        if let Some(t) = arrival.forecast_type {
            self.seen[t as usize] += 1;
            self.n_known += 1;
        }
        let is_familiar =
            arrival.forecast_type.is_some() || self.profile.has_shape(arrival.neighbors);
        self.n_familiar += u64::from(is_familiar);
    }

    /// How often weights like those of type `t` have come, against how often they should have.
    #[inline]
    fn turnout(&self, t: u32, position: u64) -> f64 {
        let band = self.profile.keys_of_type[t as usize][2];
        let seen = self.seen_of_key.get(band as usize).map_or(0.0, |&seen| seen as f64);
        let due = self.share_of_key(band) * position as f64;
        ((seen + TURNOUT_PRIOR) / (due + TURNOUT_PRIOR)).min(1.25)
    }

    /// The share of the arrivals to come that are of type `t`, with these weights on the accounts.
    #[inline]
    pub fn share(&self, t: u32, [steady, clock, backlog]: [f64; 3], position: u64) -> f64 {
        let own = self.profile.type_shares[t as usize];
        let mut share = steady * own * self.turnout(t, position);
        if clock > 0.0 {
            let rows = self.log().len() as f64;
            let rest = own * rows - f64::from(self.passed_of_type[t as usize]);
            share += clock * rest.max(0.0) / (rows - self.passed as f64).max(1.0);
        }
        if backlog > 0.0 {
            let (n, key) = (self.forecast.total() as f64, self.profile.keys_of_type[t as usize][0]);
            // Where rows come again to the last digit, each tells of itself.
            let rest = if 2 * self.n_known > position {
                (own - self.seen[t as usize] as f64 / n).max(0.0)
            } else {
                own * self.backlog_of_key(key) / self.share_of_key(key).max(f64::MIN_POSITIVE)
            };
            share += backlog * rest / self.backlog();
        }
        share
    }

    pub fn save(&self, record: &mut Record) {
        self.scale.save(record);
        record.put("seen", self.seen.clone());
        record.put("seen.by_cell", self.seen_of_key.clone());
        record.put("seen.share", self.done);
        record.put("seen.familiar", self.n_familiar);
        record.put("passed", self.passed as u64);
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        self.scale.restore(record)?;
        self.seen = record.counts("seen", self.seen.len())?;
        self.n_known = self.seen.iter().sum();
        self.seen_of_key = record.counts("seen.by_cell", self.seen_of_key.len())?;
        self.done = record.real("seen.share")?;
        self.n_familiar = record.count("seen.familiar")?;
        self.pass(record.count("passed")? as usize);
        Ok(())
    }
}
