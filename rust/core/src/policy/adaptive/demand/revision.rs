//! Corrects the forecast by the arrivals: as a whole, by class of types, and type by type.
//!
//! Each level moves only as far as the counts clearly differ from the level above it.

use super::confidence::Confidence;
use super::history::{Past, Tally};
use super::outlook::Rates;
use super::pool::{MAGNITUDES, Pool, corrections};
use super::profile::{CLASSES, LEVELS, TypeProfile};
use super::timetable::{Course, Timetable};
use crate::forecast::Forecast;
use crate::support::error::Result;
use crate::support::interrupt;

/// A type that is corrected to less than this share of its forecast is left out of the sweeps.
const NEGLIGIBLE: f64 = 0.05;
/// With this share of the arrivals clearly beyond the forecast, its counts hold by half.
const TOLERATED_OVERFLOW: f64 = 0.06;

pub(super) struct Revision<'a> {
    pub forecast: &'a Forecast,
    pub profiles: &'a [TypeProfile],
    pub tally: &'a Tally,
    pub timetable: Timetable<'a>,
}

/// One forecast type beside its arrivals.
#[derive(Clone, Copy)]
struct Entry {
    profile: TypeProfile,
    seen: Past,
    due: Course,
}

/// Arrivals, beside the number that were due.
#[derive(Clone, Copy, Default)]
struct Total {
    seen: f64,
    due: f64,
}

/// By how much each class of types differs from its forecast.
struct Factors([[f64; CLASSES]; LEVELS]);

impl Factors {
    #[inline(always)]
    fn of(&self, profile: TypeProfile) -> f64 {
        self.0[profile.level as usize][profile.class as usize]
    }
}

impl<'a> Revision<'a> {
    fn entries(&self) -> impl ExactSizeIterator<Item = Entry> {
        self.profiles.iter().zip(self.tally.iter()).enumerate().map(|(t, (&profile, seen))| Entry {
            profile,
            seen,
            due: self.timetable.course(t, f64::from(profile.expected)),
        })
    }

    /// The further arrivals to expect of each type, after this many `arrivals`. Reads the timing
    /// from `confidence`, and adds to it what the counts show.
    pub fn revise(mut self, arrivals: f64, confidence: &mut Confidence) -> Result<Rates<'a>> {
        self.timetable.weight = confidence.punctuality;
        confidence.containment = self.containment(arrivals);
        let factors = self.class_factors(arrivals);
        interrupt::check()?;
        let dispersions = self.dispersions(&factors);
        interrupt::check()?;

        let (backlog, mut believed) = (confidence.backlog(), 0.0);
        let rates = self.entries().map(|entry| {
            let Entry { profile, seen, due } = entry;
            let factor = entry.factor(factors.of(profile), dispersions[profile.count_class()]);
            let outstanding = (f64::from(profile.expected) - seen.total()).max(0.0);
            let rate = (1.0 - backlog) * factor * due.future + backlog * outstanding;
            believed += (seen.total() + rate).min(f64::from(profile.expected));
            f64::from(rate > NEGLIGIBLE * due.future) * rate
        });
        let rates = Rates::of(self.forecast.types(), rates);
        confidence.trust = (believed / self.forecast.total() as f64).min(1.0);
        confidence.error = self.unpredicted_share(arrivals)?.max(1.0 - confidence.trust);
        Ok(rates)
    }

    /// How well the arrivals have stayed within the counts, give or take a standard deviation.
    fn containment(&self, arrivals: f64) -> f64 {
        let within = |(profile, &seen): (&TypeProfile, &u64)| {
            f64::from(profile.expected + profile.expected.sqrt()).min(seen as i64 as f64)
        };
        let contained: f64 = self.profiles.iter().zip(&self.tally.seen).map(within).sum();
        let overflow = (arrivals - contained).max(0.0) / arrivals.max(1.0) / TOLERATED_OVERFLOW;
        1.0 / (1.0 + overflow * overflow)
    }

    /// The share of the stream that is on course to lie outside the forecast or beyond its counts.
    fn unpredicted_share(&self, arrivals: f64) -> Result<f64> {
        let (seen, counts) = (&self.tally.seen, self.forecast.counts()?);
        let outside = (arrivals - seen.iter().sum::<u64>() as f64).max(0.0);
        let beyond: u64 =
            seen.iter().zip(counts).map(|(seen, &count)| seen.saturating_sub(count)).sum();
        // A rare type overflows only once it has come twice, so early overflows count for more.
        let elapsed = (arrivals / self.forecast.total() as f64).clamp(1e-9, 1.0);
        Ok(((outside + beyond as f64 / elapsed + 1.0) / (arrivals + 1.0)).min(1.0))
    }

    fn class_factors(&self, arrivals: f64) -> Factors {
        let mut totals = [[Total::default(); CLASSES]; LEVELS];
        for Entry { profile, seen, due } in self.entries() {
            let total = &mut totals[profile.level as usize][profile.class as usize];
            total.seen += seen.total();
            total.due += due.past.total();
        }
        let inside: f64 = totals.as_flattened().iter().map(|total| total.seen).sum();
        let whole = (inside + 1.0) / (arrivals + 1.0);
        let by_level =
            totals.each_ref().map(|level| sum(level.iter().map(|&total| (total, whole))));
        let levels = corrections(by_level).map(|factor| whole * factor);
        let by_class: [_; CLASSES] =
            std::array::from_fn(|class| sum(totals.iter().map(|level| level[class]).zip(levels)));
        let classes = corrections(by_class);
        Factors(levels.map(|level| classes.map(|class| level * class)))
    }

    /// How far single types stray from their class, for each magnitude of count. A burst is no
    /// lasting error, so only what the window shares with the time before it counts.
    fn dispersions(&self, factors: &Factors) -> [f64; MAGNITUDES] {
        let mut pools = [(Pool::default(), Pool::default()); MAGNITUDES];
        for Entry { profile, seen, due: Course { past: due, .. } } in self.entries() {
            let (factor, (overall, lasting)) =
                (factors.of(profile), &mut pools[profile.count_class()]);
            overall.add(seen.total(), factor * due.total());
            lasting.add_periods(
                (seen.before, factor * due.before),
                (seen.recent, factor * due.recent),
            );
        }
        pools.map(|(overall, lasting)| overall.dispersion(0.0).min(lasting.dispersion_bound()))
    }
}

impl Entry {
    /// The best linear estimate of the factor by which the type's future differs from its forecast.
    #[inline(always)]
    fn factor(self, class_factor: f64, dispersion: f64) -> f64 {
        let (due, future) = (class_factor * self.due.past.total(), class_factor * self.due.future);
        // No count is more certain than one that is fixed in advance: the dispersion is at least
        // −1/total. Counting in units of that total saves a division.
        let total = (due + future).max(f64::from(self.profile.expected));
        let dispersion = (dispersion * total).max(-1.0);
        class_factor * (total + dispersion * self.seen.total()).max(0.0)
            / (total + dispersion * due).max(1e-9)
    }
}

/// The arrivals of several totals, and the number due once each is corrected by its factor.
fn sum(totals: impl Iterator<Item = (Total, f64)>) -> (f64, f64) {
    totals.fold((0.0, 0.0), |(seen, due), (total, factor)| {
        (seen + total.seen, due + factor * total.due)
    })
}
