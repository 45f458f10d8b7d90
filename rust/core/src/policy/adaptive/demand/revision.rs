//! Corrects the forecast by the arrivals: as a whole, by class of types, and type by type.
//!
//! Each level moves only as far as the counts clearly differ from the level above it.

use std::ops::Range;

use super::confidence::Confidence;
use super::groups::{ALONE, Group, Groups};
use super::history::{Past, Tally};
use super::pool::{Pool, corrections};
use super::profile::{CLASSES, Profile, TypeProfile};
use super::timetable::{Course, Timetable};
use crate::forecast::Forecast;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{BLOCK, LEVELS, MAGNITUDES, Mechanism, Without};
use crate::policy::adaptive::tuning::{NEGLIGIBLE, SPENT, TOLERATED_OVERFLOW};
use crate::support::error::Result;
use crate::support::limits::grow;

pub(super) struct Revision<'a> {
    pub forecast: &'a Forecast,
    pub profile: &'a Profile,
    pub tally: &'a Tally,
    pub timetable: Timetable<'a>,
    /// Those that it remembers.
    pub arrivals: f64,
    /// Those and the ones to come, over the forecast's total.
    pub volume: f64,
    /// The share of the arrivals that lies outside the forecast only because that is a sample.
    pub excused: f64,
    pub without: Without,
}

/// One forecast type beside its arrivals.
#[derive(Clone, Copy)]
struct Entry {
    /// The number of types that are just like it.
    members: f64,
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

/// What the arrivals of the forecast's types add up to.
struct Sums {
    by_class: [[Total; CLASSES]; LEVELS],
    seen: f64,
    /// Within their counts, give or take a standard deviation.
    contained: f64,
    /// Beyond their counts.
    beyond: f64,
}

/// By how much each class of types differs from its forecast.
struct Factors {
    whole: f64,
    levels: [f64; LEVELS],
    classes: [f64; CLASSES],
}

impl Factors {
    #[inline(always)]
    fn of(&self, profile: TypeProfile) -> f64 {
        self.levels[profile.level as usize] * self.classes[profile.class as usize]
    }
}

impl Revision<'_> {
    /// Sorts the types into `groups`, and finds the `rates` of further arrivals for each type of a
    /// group. Reads the timing from `confidence`, and adds to it what the counts show. Returns the
    /// share of the unforeseen arrivals for which no row of the forecast stands in.
    pub async fn revise(
        mut self,
        confidence: &mut Confidence,
        groups: &mut Groups,
        rates: &mut Vec<f32>,
        effort: &mut Effort,
    ) -> Result<f64> {
        let arrivals = self.arrivals;
        self.timetable.weight = confidence.punctuality;
        let unforeseen_weight = self.excuse();
        groups.reset(self.tally.seen.len())?;
        effort.over(self.tally.seen.len(), |block| self.sort_into(groups, block)).await?;
        let sums = self.sums(&groups.all, effort).await?;
        confidence.containment = sums.containment(arrivals);
        let factors = sums.class_factors(arrivals * (1.0 - self.excused), self.without);
        let dispersions = self.dispersions(&groups.all, &factors, effort).await?;

        let backlog = confidence.backlog() * self.without.factor(Mechanism::Backlog);
        let (mut believed, mut found, mut due_in_all) = (0.0, 0.0, 0.0);
        rates.clear();
        grow(rates, groups.all.len())?;
        let add_rate = |group: &Group| {
            let entry @ Entry { members, profile, seen, due } = self.entry(group);
            let factor = entry.factor(factors.of(profile), dispersions[profile.count_class()]);
            let outstanding = (f64::from(profile.expected) - seen.total()).max(0.0);
            let rate = (1.0 - backlog) * factor * due.future + backlog * outstanding;
            (found, due_in_all) = (found + members * rate, due_in_all + members * due.future);
            believed += members * (seen.total() + rate).min(f64::from(profile.expected));
            rates.push((f64::from(rate > NEGLIGIBLE * due.future) * rate) as f32);
        };
        effort.each(&groups.all, add_rate).await?;
        // Corrections move demand from one type to another, but the volume is not theirs to change.
        let fit = (factors.whole * due_in_all / found.max(1e-9)).clamp(0.5, 2.0) as f32;
        rates.iter_mut().for_each(|rate| *rate *= fit);
        let total = self.volume * self.forecast.total() as f64;
        confidence.trust = (believed / total).min(1.0);
        confidence.error = sums.unpredicted_share(arrivals, total).max(1.0 - confidence.trust);
        Ok(unforeseen_weight)
    }

    /// A forecast with weights is a sample, so some arrivals must fall outside its cells. Its own
    /// rows stand in for those, until the arrivals outnumber them.
    fn excuse(&mut self) -> f64 {
        let cells = self.profile.cells.as_ref().filter(|_| self.without.keeps(Mechanism::StandIns));
        let (Some(cells), arrivals) = (cells, self.arrivals.max(1.0)) else { return 1.0 };
        let outside = 1.0 - self.tally.seen.iter().sum::<u64>() as f64 / arrivals;
        let by_chance = cells.missing * (1.0 + ((1.0 - cells.missing) / arrivals).sqrt());
        let rows = cells.n_rows;
        self.excused = outside.min(by_chance).clamp(0.0, 0.99) * rows / (rows + self.arrivals);
        (outside - self.excused).max(0.0) / (1.0 - self.excused) / outside.max(1e-9)
    }

    /// A type's key has its sort and a byte for each count in its entry. A frequent type has none.
    fn sort_into(&self, groups: &mut Groups, block: Range<usize>) {
        let keys = &mut [0; BLOCK][..block.len()];
        let (sorts, seen) = (&self.profile.sort_of[block.clone()], &self.tally.seen[block.clone()]);
        for (key, (&sort, &seen)) in keys.iter_mut().zip(sorts.iter().zip(seen)) {
            *key = if seen > 0xFF { ALONE } else { u64::from(sort) << 32 | seen };
        }
        for (key, &before) in keys.iter_mut().zip(self.tally.before(block.clone())) {
            // A whole number below 256 is the last byte of this sum, which is faster than a cast.
            *key |= u64::from((before + (1 << 23) as f32).to_bits() as u8) << 8;
        }
        let [forgotten, before, so_far] = self.timetable.logged(block);
        for (counts, most, place) in [(forgotten, 0, 0), (before, 0xFF, 24), (so_far, 0xFF, 16)] {
            for (key, &count) in keys.iter_mut().zip(counts) {
                *key |= if count > most { ALONE } else { u64::from(count) << place };
            }
        }
        groups.extend(keys);
    }

    #[inline(always)]
    fn entry(&self, group: &Group) -> Entry {
        let t = group.first as usize;
        let mut profile = self.profile.of_cell(t);
        let mut due = self.timetable.course(t, f64::from(profile.expected));
        if self.excused > 0.0 {
            let each = self.excused * self.forecast.total() as f64 / self.profile.len() as f64;
            due.past = due.past.times((1.0 - each / f64::from(profile.expected)).max(0.01));
        }
        profile.expected *= self.volume as f32;
        profile.count = (profile.count as f64 * self.volume + 0.5) as u64;
        Entry { members: f64::from(group.members), profile, seen: self.tally.past(t), due }
    }

    async fn sums(&self, groups: &[Group], effort: &mut Effort) -> Result<Box<Sums>> {
        let by_class = [[Total::default(); CLASSES]; LEVELS];
        let mut sums = Box::new(Sums { by_class, seen: 0.0, contained: 0.0, beyond: 0.0 });
        let add = |group: &Group| {
            let Entry { members, profile, seen, due } = self.entry(group);
            let (seen, limit) = (seen.total(), profile.expected + profile.expected.sqrt());
            let total = &mut sums.by_class[profile.level as usize][profile.class as usize];
            total.seen += members * seen;
            total.due += members * due.past.total();
            sums.seen += members * seen;
            sums.contained += members * seen.min(f64::from(limit));
            sums.beyond += members * (seen - profile.count as f64).max(0.0);
        };
        effort.each(groups, add).await?;
        Ok(sums)
    }

    /// How far single types stray from their class, for each magnitude of count. A burst is no
    /// lasting error, so only what the window shares with the time before it counts.
    async fn dispersions(
        &self,
        groups: &[Group],
        factors: &Factors,
        effort: &mut Effort,
    ) -> Result<[f64; MAGNITUDES]> {
        let mut pools = [(Pool::default(), Pool::default()); MAGNITUDES];
        let add = |group: &Group| {
            let Entry { members, profile, seen, due: Course { past: due, .. } } = self.entry(group);
            let (factor, (overall, lasting)) =
                (factors.of(profile), &mut pools[profile.count_class()]);
            overall.add(seen.total(), factor * due.total(), members);
            let before = (seen.before, factor * due.before);
            lasting.add_periods(before, (seen.recent, factor * due.recent), members);
        };
        effort.each(groups, add).await?;
        let (without, unbounded) = (self.without, !self.without.keeps(Mechanism::Lasting));
        let bound = |lasting: Pool| if unbounded { f64::MAX } else { lasting.dispersion_bound() };
        let dispersions = pools.map(|(all, lasting)| all.dispersion(0.0).min(bound(lasting)));
        Ok(dispersions.map(|dispersion| dispersion * without.factor(Mechanism::Cells)))
    }
}

impl Sums {
    /// How well the arrivals have stayed within the counts.
    fn containment(&self, arrivals: f64) -> f64 {
        let overflow =
            (arrivals - self.contained).max(0.0) / arrivals.max(1.0) / TOLERATED_OVERFLOW;
        1.0 / (1.0 + overflow * overflow)
    }

    /// The share of the stream that is on course to lie outside the forecast or beyond its counts,
    /// whose sum is `total`.
    fn unpredicted_share(&self, arrivals: f64, total: f64) -> f64 {
        let outside = (arrivals - self.seen).max(0.0);
        // A rare type overflows only once it has come twice, so early overflows count for more.
        let elapsed = (arrivals / total).clamp(1e-9, 1.0);
        ((outside + self.beyond / elapsed + 1.0) / (arrivals + 1.0)).min(1.0)
    }

    fn class_factors(&self, arrivals: f64, without: Without) -> Factors {
        let (totals, whole) = (&self.by_class, (self.seen + 1.0) / (arrivals + 1.0));
        let by_level =
            totals.each_ref().map(|level| sum(level.iter().map(|&total| (total, whole))));
        let levels = corrections(by_level, without.factor(Mechanism::Levels)).map(|x| whole * x);
        let by_class: [_; CLASSES] =
            std::array::from_fn(|class| sum(totals.iter().map(|level| level[class]).zip(levels)));
        Factors {
            whole,
            levels,
            classes: corrections(by_class, without.factor(Mechanism::Classes)),
        }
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
        let left = total + dispersion * self.seen.total();
        if left < SPENT * total && self.seen.total() >= self.profile.count as f64 {
            return 0.0;
        }
        class_factor * left.max(0.0) / (total + dispersion * due).max(1e-9)
    }
}

/// The arrivals of several totals, and the number due once each is corrected by its factor.
fn sum(totals: impl Iterator<Item = (Total, f64)>) -> (f64, f64) {
    totals.fold((0.0, 0.0), |(seen, due), (total, factor)| {
        (seen + total.seen, due + factor * total.due)
    })
}
