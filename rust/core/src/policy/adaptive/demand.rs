//! Re-estimation: how many more arrivals of each type to expect, given those so far.

use std::sync::Arc;

use super::pool::{Pool, correction, magnitude};
use super::tune;
use crate::limits::{grow, room_for};
use crate::policy::Arrival;
use crate::policy::picker::{TypeCache, WIDE};
use crate::prefetch::prefetch;
use crate::{Forecast, Lists, NONE, Result, Types};

const MAGNITUDES: usize = 16;

#[derive(Clone)]
pub(super) struct Demand {
    forecast: Option<Arc<Forecast>>,
    horizon: u64,
    /// Arrivals of each forecast type.
    seen: Vec<u64>,
    /// The types outside the forecast that have come, and how often.
    novel: Types,
    novel_seen: Vec<u64>,
    novel_ids: TypeCache<u32>,
}

/// Types with the number of further arrivals expected of each.
pub(super) struct Rates<'a> {
    pub types: &'a Lists,
    pub rates: Vec<f32>,
}

pub(super) struct Outlook<'a> {
    /// Demand from known types.
    pub known: Vec<Rates<'a>>,
    /// Past types as examples of the new types still to come, with their weights.
    pub examples: Vec<Rates<'a>>,
    pub forecast: Option<&'a Forecast>,
    pub remaining: f64,
    pub trust: f64,
    /// The share of unpredicted arrivals that the whole stream is on course for.
    pub error: f64,
}

impl Demand {
    pub fn new(forecast: Option<&Arc<Forecast>>, horizon: u64) -> Result<Self> {
        let n_types = forecast.map_or(0, |forecast| forecast.types().len());
        room_for(8 * n_types as u64)?;
        Ok(Self {
            forecast: forecast.cloned(),
            horizon,
            seen: vec![0; n_types],
            novel: Types::default(),
            novel_seen: Vec::new(),
            novel_ids: TypeCache::default(),
        })
    }

    /// Whether the arrival's type has come less often than forecast.
    #[inline]
    pub fn predicts(&self, arrival: Arrival) -> Result<bool> {
        let Some((forecast, t)) = self.forecast.as_ref().zip(arrival.forecast_type) else {
            return Ok(false);
        };
        Ok(self.seen[t as usize] < forecast.counts()?[t as usize])
    }

    #[inline(always)]
    pub fn prefetch(&self, forecast_type: u32) {
        prefetch(&self.seen, forecast_type as usize);
    }

    #[inline]
    pub fn observe(&mut self, arrival: Arrival) -> Result<()> {
        if let Some(seen) = arrival.forecast_type.and_then(|t| self.seen.get_mut(t as usize)) {
            *seen += 1;
            return Ok(());
        }
        let mut uncached = NONE;
        let id = match arrival.cache_key.filter(|_| arrival.neighbors.len() >= WIDE) {
            Some(key) => self.novel_ids.entry(key, NONE),
            None => &mut uncached,
        };
        if *id == NONE {
            grow(&mut self.novel_seen, 1)?;
            *id = self.novel.intern(arrival.neighbors)?;
            self.novel_seen.resize(self.novel.len(), 0);
        }
        self.novel_seen[*id as usize] += 1;
        Ok(())
    }

    /// The demand still to come after `arrivals` arrivals.
    pub fn outlook(&self, arrivals: u64, use_forecast: bool) -> Result<Outlook<'_>> {
        room_for(24 * (self.seen.len() + self.novel.len()) as u64)?;
        // Past the horizon, expect the stream to go on for a while.
        let remaining = match self.horizon.checked_sub(arrivals) {
            Some(remaining @ 1..) => remaining as f64,
            _ => (arrivals - self.horizon + self.horizon / 8 + 1) as f64,
        };
        let k = arrivals as f64;
        let forecast = self.forecast.as_deref();
        let mut outlook = Outlook {
            known: Vec::new(),
            examples: Vec::new(),
            forecast,
            remaining,
            trust: 0.0,
            error: 1.0,
        };
        let mut observed = vec![(&*self.novel, &self.novel_seen)];
        match forecast {
            Some(forecast) if use_forecast => self.revise(forecast, k, &mut outlook)?,
            Some(forecast) => observed.push((forecast.types(), &self.seen)),
            None => {}
        }

        // Good and Turing: the types seen twice tell how often those seen once will return.
        let seen_times = |times| {
            observed.iter().flat_map(|(_, seen)| *seen).filter(|&&seen| seen == times).count()
                as f64
        };
        let discount = 1.0 - (2.0 * seen_times(2) / (seen_times(1) + 2.0)).min(1.0);
        let pace = remaining / k.max(1.0);
        for (types, seen) in observed {
            let returns = |&seen: &u64| ((seen as f64 - discount).max(0.0) * pace) as f32;
            let weight = |&seen: &u64| if seen > 0 { (discount * pace) as f32 } else { 0.0 };
            outlook.known.push(Rates { types, rates: seen.iter().map(returns).collect() });
            outlook.examples.push(Rates { types, rates: seen.iter().map(weight).collect() });
        }
        Ok(outlook)
    }

    /// Corrects the forecast at three levels: as a whole, by class of types, and type by type.
    fn revise<'a>(&self, forecast: &'a Forecast, k: f64, outlook: &mut Outlook<'a>) -> Result<()> {
        let (expected, counts, n) =
            (forecast.expected()?, forecast.counts()?, forecast.total() as f64);
        let size_class =
            |t: usize| magnitude(forecast.types().span(t as u32).len() as u64, MAGNITUDES);
        let count_class = |t: usize| magnitude(counts[t], MAGNITUDES);
        let class = |t: usize| size_class(t) * MAGNITUDES + count_class(t);

        let mut totals = [(0.0, 0.0); MAGNITUDES * MAGNITUDES];
        let mut overflow = 0;
        for (t, &seen) in self.seen.iter().enumerate() {
            let total = &mut totals[class(t)];
            *total = (total.0 + seen as f64, total.1 + expected[t]);
            overflow += seen.saturating_sub(counts[t]);
        }
        let inside: f64 = totals.iter().map(|total| total.0).sum();
        let whole = (inside + 1.0) / (k + 1.0);
        let (past, future) = (k / n, outlook.remaining / n);
        let mut between = Pool::default();
        totals.iter().for_each(|&(seen, expected)| between.add(seen, whole * expected * past));
        let spread = between.clear_dispersion();
        let factors = totals
            .map(|(seen, expected)| whole * correction(seen, whole * expected * past, spread));

        let mut within = [Pool::default(); MAGNITUDES];
        for (t, &seen) in self.seen.iter().enumerate() {
            within[count_class(t)].add(seen as f64, factors[class(t)] * expected[t] * past);
        }
        let prior = tune("KPRIOR", 0.0);
        let dispersions = within.map(|pool| pool.dispersion(prior));
        let mut believed = 0.0;
        let rate = |(t, &seen): (usize, &u64)| {
            let mean = factors[class(t)] * expected[t];
            // No count is more certain than one that is fixed in advance.
            let dispersion =
                dispersions[count_class(t)].max(-1.0 / (mean * (past + future)).max(expected[t]));
            let revised = mean * correction(seen as f64, mean * past, dispersion);
            believed += (seen as f64 + revised * future).min(expected[t]);
            (revised * future) as f32
        };
        let rates = self.seen.iter().enumerate().map(rate).collect();
        outlook.known.push(Rates { types: forecast.types(), rates });
        outlook.trust = (believed / n).min(1.0);
        // A rare type overflows only once it has come twice, so early overflows count for more.
        outlook.error =
            ((k - inside + 1.0 + overflow as f64 / past.clamp(1e-9, 1.0)) / (k + 1.0)).min(1.0);
        Ok(())
    }
}
