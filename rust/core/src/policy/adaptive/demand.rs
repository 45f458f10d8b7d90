//! Re-estimation: how many more arrivals of each type to expect, given those so far.

use std::sync::Arc;

use super::pool::{MAGNITUDES, Pool, corrections};
use super::profile::{CLASSES, LEVELS, Profile, ProfileCache, TypeProfile};
use crate::forecast::Forecast;
use crate::graph::{Lists, NONE, Types};
use crate::policy::Arrival;
use crate::policy::parts::picker::{TypeCache, WIDE};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::interrupt;
use crate::support::limits::{grow, room_for};
use crate::support::prefetch::prefetch;

/// A type that is corrected to less than this share of its forecast is left out of the sweeps.
const NEGLIGIBLE: f64 = 0.05;

#[derive(Clone)]
pub(super) struct Demand {
    forecast: Option<Arc<Forecast>>,
    profile: Option<Arc<ProfileCache>>,
    horizon: u64,
    /// Arrivals of each forecast type: so far, and up to the last checkpoint.
    seen: Vec<u64>,
    seen_before: Vec<u64>,
    /// The types outside the forecast that have come, and how often.
    novel: Types,
    novel_seen: Vec<u64>,
    novel_ids: TypeCache<u32>,
}

/// Some of `types`, each with the number of further arrivals expected.
pub(super) struct Rates<'a> {
    pub types: &'a Lists,
    pub rates: Vec<(u32, f32)>,
}

impl<'a> Rates<'a> {
    fn positive(types: &'a Lists, rates: impl ExactSizeIterator<Item = f64>) -> Self {
        let (mut kept, mut len) = (vec![(0, 0.0); rates.len()], 0);
        // Always writes, and counts only a positive rate: a branch here is unpredictable.
        for (rate, t) in rates.zip(0..) {
            kept[len] = (t, rate as f32);
            len += usize::from(rate > 0.0);
        }
        kept.truncate(len);
        Self { types, rates: kept }
    }
}

pub(super) struct Outlook<'a> {
    /// Demand from known types.
    pub known: Vec<Rates<'a>>,
    /// Past types as examples of the new types still to come, with their weights.
    pub examples: Vec<Rates<'a>>,
    /// Empty if there is no forecast.
    pub vertex_classes: &'a [u8],
    pub remaining: u64,
    pub trust: f64,
    /// The share of unpredicted arrivals that the whole stream is on course for.
    pub error: f64,
}

impl Outlook<'_> {
    /// Expects no more than `arrivals`. Demand far above the supply would tell us to give up on
    /// some types, which is a poor bet if the horizon is too long, and gains little if it is not.
    pub fn limit_to(&mut self, arrivals: u64) {
        if arrivals < self.remaining {
            let scale = arrivals as f32 / self.remaining as f32;
            for demand in self.known.iter_mut().chain(&mut self.examples) {
                demand.rates.iter_mut().for_each(|(_, rate)| *rate *= scale);
            }
        }
    }
}

impl Demand {
    pub fn new(forecast: Option<&Arc<Forecast>>, horizon: u64) -> Result<Self> {
        let n_types = forecast.map_or(0, |forecast| forecast.types().len());
        room_for(16 * n_types as u64)?;
        Ok(Self {
            forecast: forecast.cloned(),
            profile: forecast.map(|forecast| forecast.cached()),
            horizon,
            seen: vec![0; n_types],
            seen_before: vec![0; n_types],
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

    /// The stored edges of all types, forecast or seen.
    pub fn n_edges(&self) -> u64 {
        let forecast = self.forecast.as_ref().map_or(0, |forecast| forecast.types().items().len());
        (forecast + self.novel.items().len()) as u64
    }

    /// The mean number of arrivals per type, by the forecast or else by the `arrivals` so far.
    pub fn repeats(&self, arrivals: u64) -> f64 {
        let arrivals = if self.forecast.is_some() { self.horizon.max(arrivals) } else { arrivals };
        arrivals as f64 / (self.seen.len() + self.novel.len()).max(1) as f64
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

    pub fn pass_checkpoint(&mut self) {
        self.seen_before.copy_from_slice(&self.seen);
    }

    /// The demand still to come after `arrivals` arrivals, `before` of them up to the last
    /// checkpoint.
    pub fn outlook(&self, arrivals: u64, before: u64, use_forecast: bool) -> Result<Outlook<'_>> {
        room_for(16 * (self.seen.len() + self.novel.len()) as u64)?;
        // Past the horizon, expect the stream to go on for a while.
        let remaining = match self.horizon.checked_sub(arrivals) {
            Some(remaining @ 1..) => remaining,
            _ => arrivals - self.horizon + self.horizon / 8 + 1,
        };
        let forecast = self.forecast.as_deref();
        let profile = forecast.zip(self.profile.as_deref());
        let profile = profile.map(|(forecast, cache)| cache.of(forecast)).transpose()?;
        let vertex_classes = profile.map_or(&[][..], |profile| &profile.vertex_classes);
        let (known, examples) = Default::default();
        let mut outlook =
            Outlook { known, examples, vertex_classes, remaining, trust: 0.0, error: 1.0 };
        let mut observed = vec![(&*self.novel, &self.novel_seen)];
        match forecast.zip(profile) {
            Some((forecast, profile)) if use_forecast => {
                self.revise(forecast, profile, arrivals as f64, before as f64, &mut outlook)?
            }
            Some((forecast, _)) => observed.push((forecast.types(), &self.seen)),
            None => {}
        }

        // Good and Turing: the types seen twice tell how often those seen once will return.
        let seen_times = |times| {
            observed.iter().flat_map(|(_, seen)| *seen).filter(|&&seen| seen == times).count()
                as f64
        };
        let discount = 1.0 - (2.0 * seen_times(2) / (seen_times(1) + 2.0)).min(1.0);
        let pace = remaining as f64 / arrivals.max(1) as f64;
        for (types, seen) in observed {
            let returns = |&seen: &u64| (seen as f64 - discount) * pace;
            let weight = |&seen: &u64| seen.min(1) as f64 * discount * pace;
            outlook.known.push(Rates::positive(types, seen.iter().map(returns)));
            outlook.examples.push(Rates::positive(types, seen.iter().map(weight)));
        }
        Ok(outlook)
    }

    /// Corrects the forecast at three levels: as a whole, by class of types, and type by type.
    fn revise<'a>(
        &self,
        forecast: &'a Forecast,
        profile: &Profile,
        k: f64,
        before: f64,
        outlook: &mut Outlook<'a>,
    ) -> Result<()> {
        let (profiles, counts, n) = (&profile.types, forecast.counts()?, forecast.total() as f64);
        let (past, future) = (k / n, outlook.remaining as f64 / n);
        // Signed integers convert to floats faster.
        let types =
            || profiles.iter().copied().zip(self.seen.iter().map(|&seen| seen as i64 as f64));

        let mut totals = [[(0.0, 0.0); CLASSES]; LEVELS];
        for (t, seen) in types() {
            let total = &mut totals[t.level as usize][t.class as usize];
            *total = (total.0 + seen, total.1 + f64::from(t.expected) * past);
        }
        let inside: f64 = totals.as_flattened().iter().map(|total| total.0).sum();
        let factors = class_factors(&totals, (inside + 1.0) / (k + 1.0));
        let mean =
            |t: TypeProfile| factors[t.level as usize][t.class as usize] * f64::from(t.expected);
        interrupt::check()?;

        let (mut overall, mut lasting) =
            ([Pool::default(); MAGNITUDES], [Pool::default(); MAGNITUDES]);
        let (early, late) = (before / n, (k - before) / n);
        for ((t, seen), &seen_before) in types().zip(&self.seen_before) {
            let (mean, seen_before) = (mean(t), seen_before as i64 as f64);
            overall[t.count_class()].add(seen, mean * past);
            lasting[t.count_class()]
                .add_periods((seen_before, mean * early), (seen - seen_before, mean * late));
        }
        let dispersions: [f64; MAGNITUDES] =
            std::array::from_fn(|i| overall[i].dispersion(0.0).min(lasting[i].dispersion_bound()));
        interrupt::check()?;

        let mut believed = 0.0;
        let rates = types().map(|(t, seen)| {
            let (mean, expected) = (mean(t), f64::from(t.expected));
            // No count is more certain than one that is fixed in advance: the dispersion is at
            // least −1/total. Counting in units of that total saves a division.
            let total = (mean * (past + future)).max(expected);
            let dispersion = (dispersions[t.count_class()] * total).max(-1.0);
            let factor =
                (total + dispersion * seen).max(0.0) / (total + dispersion * mean * past).max(1e-9);
            believed += (seen + mean * factor * future).min(expected);
            f64::from(factor > NEGLIGIBLE) * mean * factor * future
        });
        outlook.known.push(Rates::positive(forecast.types(), rates));
        outlook.trust = (believed / n).min(1.0);
        // A rare type overflows only once it has come twice, so early overflows count for more.
        let overflow: u64 =
            self.seen.iter().zip(counts).map(|(seen, &count)| seen.saturating_sub(count)).sum();
        let unpredicted = k - inside + overflow as f64 / past.clamp(1e-9, 1.0);
        outlook.error = ((unpredicted + 1.0) / (k + 1.0)).min(1.0);
        Ok(())
    }

    pub fn save(&self, record: &mut Record) {
        record.put("seen", self.seen.clone());
        record.put("seen.before", self.seen_before.clone());
        record.put_lists("novel", &self.novel);
        record.put("novel.seen", self.novel_seen.clone());
    }

    pub fn restore(&mut self, record: &Record, n_offline: usize) -> Result<()> {
        self.seen = record.counts("seen", self.seen.len())?;
        self.seen_before = record.counts("seen.before", self.seen.len())?;
        self.novel = record.types("novel", n_offline)?;
        self.novel_seen = record.counts("novel.seen", self.novel.len())?;
        let counted: u64 = self.seen.iter().chain(&self.novel_seen).sum();
        ensure!(counted <= record.count("arrivals")?, "more arrivals are counted than have come");
        Ok(())
    }
}

/// The factor by which each class of types differs from its forecast, given `totals` of arrivals
/// and of expected arrivals, and the factor of the `whole`.
fn class_factors(totals: &[[(f64, f64); CLASSES]; LEVELS], whole: f64) -> [[f64; CLASSES]; LEVELS] {
    let add = |sum: (f64, f64), (seen, expected): (f64, f64), factor: f64| {
        (sum.0 + seen, sum.1 + factor * expected)
    };
    let by_level =
        totals.map(|level| level.into_iter().fold((0.0, 0.0), |sum, total| add(sum, total, whole)));
    let levels = corrections(by_level).map(|factor| whole * factor);
    let by_class = std::array::from_fn(|class| {
        totals
            .iter()
            .zip(levels)
            .fold((0.0, 0.0), |sum, (level, factor)| add(sum, level[class], factor))
    });
    let classes: [f64; CLASSES] = corrections(by_class);
    levels.map(|level| classes.map(|class| level * class))
}
