//! What is read once from a forecast, for all runs on it.
//!
//! Its requests are sorted into *kinds*, by the set of resources that pay them best, and by their
//! whole set of neighbours too if such sets recur. Without weights each type is a kind.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::lengths::Lengths;
use super::levels::Levels;
use super::variation::Variation;
use crate::forecast::{Forecast, Timeline};
use crate::graph::{Row, Rows};
use crate::policy::adaptive::tuning::{COUNTS_WORTH, FEW, SURVEY};
use crate::policy::parts::examples::{Example, Expected, Source, spaced};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::random::mixed;
use crate::support::turns::Lazy;

/// Amounts are sorted by their number of binary digits, up to this many.
pub(crate) const MAGNITUDES: usize = 16;
pub(crate) const CLASSES: usize = MAGNITUDES * MAGNITUDES;

/// The class of something that is described by two amounts.
pub(crate) fn class_of(first: u64, second: u64) -> u8 {
    let magnitude = |x: u64| ((u64::BITS - x.leading_zeros()) as usize).min(MAGNITUDES - 1);
    (magnitude(first) * MAGNITUDES + magnitude(second)) as u8
}

/// The one weight and the one size that all requests have, in a market of plain counts.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Uniform {
    pub weight: f64,
    pub size: f64,
}

impl Uniform {
    pub const ONES: Self = Self { weight: 1.0, size: 1.0 };

    /// Whether `example` has them on every edge, and is for good.
    #[inline(always)]
    pub fn fits(self, example: &Example) -> bool {
        example.end.is_infinite()
            && example.row.weights.iter().all(|&weight| weight == self.weight)
            && example.sizes.iter().all(|&size| size == self.size)
            && (self.size == 1.0 || example.sizes.len() == example.row.neighbors.len())
    }
}

#[derive(Default)]
pub(crate) struct Profile {
    /// Empty if each type is a kind.
    kind_of_type: Vec<u32>,
    kind_of_key: HashMap<u64, u32>,
    key: Key,
    /// Each kind's share of the requests.
    pub shares: Vec<f32>,
    /// By the kind's degree, its count and its neighbours' degrees. A rare kind shows too little by itself, so what the
    /// arrivals teach is pooled by class.
    pub classes: Vec<u16>,
    /// Of the counts of each class.
    pub magnitudes: Vec<u8>,
    /// For arrivals that give no end, and for those that do. Absent if all weights are the same.
    pub levels: Option<[Levels; 2]>,
    /// The share of the rows that are alone of their kind. By Good and Turing, that share of
    /// another day's requests will be of kinds that a right forecast lacks.
    pub singletons: f64,
    /// Each type's count over the mean one, if the forecast has only counts.
    masses: Vec<f32>,
    pub lengths: Lengths,
    /// See [`date_slope`].
    pub date_slope: f64,
    pub variation: Variation,
    pub uniform: Option<Uniform>,
}

#[derive(Default)]
struct Profiled(Lazy<Arc<Profile>>);

/// A forecast as a source of examples: its rows, or its types if it has only counts.
#[derive(Clone)]
pub(crate) struct Prior {
    pub forecast: Arc<Forecast>,
    pub profile: Arc<Profile>,
    pub timeline: Option<Timeline>,
    rows: Option<Expected>,
    /// When each row arrives, starts, ends and is cancelled, if any has a span. It is quicker to read.
    times: Arc<[[f64; 4]]>,
}

impl Prior {
    pub fn new(forecast: &Arc<Forecast>, timeline: Option<Timeline>) -> Result<Self> {
        let is_log = !forecast.log().is_empty();
        let rows = is_log.then(|| Expected::new(forecast, timeline.clone())).transpose()?;
        let spanned = timeline
            .as_ref()
            .filter(|_| forecast.given().times().is_some_and(|own| own.has_spans()));
        room_for(spanned.map_or(0, |log| 32 * log.types().len() as u64))?;
        let times = spanned
            .iter()
            .flat_map(|log| (0..log.types().len()).map(|row| log.times_of(row)))
            .collect();
        let bare =
            Self { forecast: forecast.clone(), profile: Arc::default(), timeline, rows, times };
        let cached = forecast.cached::<Profiled>();
        let profile = cached.0.get_or_compute(|| Profile::new(&bare).map(Arc::new))?.clone();
        Ok(Self { profile, ..bare })
    }

    /// Whether its examples are in order of arrival.
    #[inline]
    pub fn is_log(&self) -> bool {
        self.rows.is_some()
    }

    #[inline(always)]
    pub fn kind(&self, i: usize) -> usize {
        self.profile.kind_of(self.forecast.log().get(i).copied().unwrap_or(i as u32)) as usize
    }

    #[inline(always)]
    pub fn mass(&self, i: usize) -> f64 {
        self.profile.masses.get(i).map_or(1.0, |&mass| mass.into())
    }

    /// Of an arrival with these edges, whose type is `known` if it has been looked up.
    #[inline(always)]
    pub fn kind_of_arrival(&self, row: Row, known: Option<u32>) -> Option<u32> {
        match known {
            Some(t) => Some(self.profile.kind_of(t)),
            None if self.profile.kind_of_type.is_empty() => None,
            None => self.profile.kind_of_key.get(&self.profile.key.of(row)).copied(),
        }
    }

    /// In rows of a log. Counts are somebody's estimate, and are worth more than one sample.
    pub fn worth(&self) -> f64 {
        let rows = self.len() as f64;
        if self.is_log() { rows } else { COUNTS_WORTH * rows.max(self.forecast.total() as f64) }
    }

    pub fn has_ends(&self) -> bool {
        self.rows.as_ref().is_some_and(|rows| rows.has(1))
    }

    pub fn has_cancellations(&self) -> bool {
        self.rows.as_ref().is_some_and(|rows| rows.has(2))
    }
}

impl Source for Prior {
    fn len(&self) -> usize {
        self.rows.as_ref().map_or(self.forecast.types().len(), Source::len)
    }

    #[inline]
    fn get(&self, i: usize) -> Example<'_> {
        if let Some(&[at, start, end, cancelled]) = self.times.get(i) {
            let (row, sizes) =
                (self.forecast.types().row(self.forecast.log()[i]), self.forecast.given().units(i));
            return Example { row, sizes, at, start, end, cancelled };
        }
        match &self.rows {
            Some(rows) => rows.get(i),
            None => Example::for_good(self.forecast.types().row(i as u32), 0.0),
        }
    }
}

/// What the requests of one kind have in common.
#[derive(Clone, Copy, Default, PartialEq)]
enum Key {
    /// The resources that their heaviest edges go to.
    #[default]
    Heaviest,
    /// Those, and all their other neighbours.
    Neighbors,
}

impl Key {
    /// The finer one, unless its kinds would be too rare to learn from.
    fn for_forecast(forecast: &Forecast) -> Self {
        let (most, mut keys) = (forecast.total() as f64 / FEW, HashSet::new());
        let are_few = forecast.types().rows().all(|row| {
            keys.insert(Self::Neighbors.of(row));
            keys.len() as f64 <= most
        });
        if are_few { Self::Neighbors } else { Self::Heaviest }
    }

    fn of(self, row: Row) -> u64 {
        let heaviest = row.weights.iter().copied().fold(0.0, f64::max);
        row.edges()
            .filter(|&(_, weight)| weight >= heaviest || self == Self::Neighbors)
            .fold(0, |key, (u, weight)| {
                mixed(key, u64::from(weight < heaviest) << 32 | u64::from(u))
            })
    }
}

/// For each type, whether its neighbours' mean degree is above the median.
fn are_popular(types: &Rows, shares: &[f32], n_offline: usize) -> Result<Vec<bool>> {
    room_for(4 * n_offline as u64 + 9 * types.len() as u64)?;
    let (mut degrees, mut pace) = (vec![0.0f32; n_offline], Pace::default());
    for (set, share) in types.iter().zip(shares) {
        set.iter().for_each(|&u| degrees[u as usize] += share);
        pace.step(set.len())?;
    }
    let mean = |set: &[u32]| {
        set.iter().map(|&u| degrees[u as usize]).sum::<f32>() / set.len().max(1) as f32
    };
    let means = Vec::from_iter(types.iter().map(mean));
    let mut sample = Vec::from_iter(spaced(0..means.len(), 16 * SURVEY, 0.5).map(|t| means[t]));
    sample.sort_unstable_by(f32::total_cmp);
    let median = sample.get(sample.len() / 2).copied().unwrap_or(0.0);
    Ok(means.iter().map(|&mean| mean > median).collect())
}

/// The slope of the starts against the arrivals. It is 1 for rides, and 0 for the nights of a fair.
pub(super) fn date_slope(examples: &[Example]) -> f64 {
    let mean =
        |of: fn(&Example) -> f64| examples.iter().map(of).sum::<f64>() / examples.len() as f64;
    let (at, start) = (mean(|own| own.at), mean(|own| own.start));
    let variance: f64 = examples.iter().map(|own| (own.at - at).powi(2)).sum();
    let covariance: f64 = examples.iter().map(|own| (own.at - at) * (own.start - start)).sum();
    if variance > 0.0 { (covariance / variance).clamp(0.0, 1.0) } else { 1.0 }
}

impl Profile {
    #[inline(always)]
    fn kind_of(&self, t: u32) -> u32 {
        self.kind_of_type.get(t as usize).copied().unwrap_or(t)
    }

    /// Whether an arrival has a kind only if it has a type.
    #[inline]
    pub fn goes_by_type(&self) -> bool {
        self.kind_of_type.is_empty()
    }

    fn new(prior: &Prior) -> Result<Self> {
        let (forecast, types) = (&prior.forecast, prior.forecast.types());
        room_for(64 * types.len() as u64 + 4 * prior.len() as u64)?;
        let counts = forecast.given().real_counts()?;
        let total = counts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let (weight, size) = (forecast.given().only_weight(), forecast.given().only_size());
        let uniform = weight.zip(size).map(|(weight, size)| Uniform { weight, size });
        let mut profile =
            Self { uniform: uniform.filter(|_| !prior.has_ends()), ..Self::default() };
        if weight.is_none() {
            profile.key = Key::for_forecast(forecast);
        }
        let mut degrees = Vec::new();
        let mut pace = Pace::default();
        for ((row, count), t) in types.rows().zip(counts.iter()).zip(0..) {
            if weight.is_none() {
                let kind =
                    *profile.kind_of_key.entry(profile.key.of(row)).or_insert(degrees.len() as u32);
                profile.kind_of_type.push(kind);
            }
            let kind = profile.kind_of(t) as usize;
            if kind == degrees.len() {
                degrees.push(if weight.is_some() { row.neighbors.len() as u64 } else { 0 });
                profile.shares.push(0.0);
            }
            profile.shares[kind] += (count / total) as f32;
            pace.step(row.weights.len())?;
        }
        let count = |share: f32, total: f64| (f64::from(share) * total + 0.5) as u64;
        let popularity = if weight.is_some() {
            are_popular(types, &profile.shares, forecast.given().capacity().len())?
        } else {
            Vec::new()
        };
        let mut numbers = vec![u16::MAX; CLASSES * 2];
        for (kind, (&degree, &share)) in degrees.iter().zip(&profile.shares).enumerate() {
            let class = class_of(degree, count(share, forecast.total() as f64));
            let number = &mut numbers[2 * usize::from(class)
                + popularity.get(kind).map_or(0, |&is_popular| usize::from(is_popular))];
            if *number == u16::MAX {
                *number = profile.magnitudes.len() as u16;
                profile.magnitudes.push(class % MAGNITUDES as u8);
            }
            profile.classes.push(*number);
        }
        if prior.is_log() {
            let rows = prior.len() as f64;
            let alone = profile.shares.iter().filter(|&&share| count(share, rows) <= 1);
            profile.singletons = alone.count() as f64 / rows;
            profile.variation = Variation::of(prior.timeline.as_ref(), forecast.given());
        } else {
            let mass = |count: &f64| (count / total * types.len() as f64) as f32;
            profile.masses = counts.iter().map(mass).collect();
        }
        let survey = spaced(0..prior.len(), SURVEY, 0.5).map(|i| prior.get(i));
        profile.date_slope = date_slope(&Vec::from_iter(survey));
        if prior.has_ends() {
            profile.lengths = Lengths::of(prior, forecast.given().n_logs() as usize);
        }
        if weight.is_none() {
            let kind =
                |i: usize| profile.kind_of(forecast.log().get(i).copied().unwrap_or(i as u32));
            let mass = |i: usize| if prior.is_log() { 1.0 } else { counts[i] };
            let rows = (0..prior.len()).map(|i| (prior.get(i), kind(i) as usize, mass(i)));
            profile.levels =
                Some(Levels::of(rows, profile.shares.len(), size.is_none(), prior.has_ends()));
        }
        Ok(profile)
    }
}
