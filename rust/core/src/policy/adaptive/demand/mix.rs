//! The mix of kinds still to come: the forecast's, as far as the arrivals bear it out.
//!
//! There are three accounts of it. The stream goes on with the forecast's whole mix; or it follows
//! the forecast's *clock*, the order of its rows; or the counts are right, and whatever is late will
//! still come, as a *backlog*. In the first two, each kind is corrected by its arrivals, by the
//! empirical Bayes rule for Poisson counts: first with its class, and then by itself.

use std::ops::Range;

use super::counts::{Counts, Timing};
use super::profile::{MAGNITUDES, Prior};
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{
    CLASS_BOLDNESS, CLOCK_PRIOR, LATE_KIND_PRIOR, MOST_CLOCK, Mechanism, NEGLIGIBLE,
    SLOPE_CORRECTION, SPENT, STEPS_PER_KIND, TOLERATED_OVERFLOW, Without,
};
use crate::support::error::Result;

/// How far the arrivals have left the forecast's whole mix in the direction in which its rows for
/// the same time leave it. The slope of that regression is the weight of the clock.
#[derive(Default)]
pub(super) struct Regression {
    agreement: f64,
    signal: f64,
    variance: f64,
    /// Pearson's statistic of the window against the whole, and its degrees of freedom.
    window: f64,
    freedom: f64,
}

impl Regression {
    /// For one bin: its arrivals, and those that were due by the whole mix and by the clock.
    #[inline]
    pub fn add_past(&mut self, seen: f64, even: f64, logged: f64) {
        let weight = (logged - even) / (even + 1.0);
        self.agreement += weight * (seen - even);
        self.signal += weight * (logged - even);
        self.variance += weight * weight * seen.max(even);
    }

    #[inline]
    pub fn add_ahead(&mut self, even: f64, logged: f64) {
        self.window += (logged - even).powi(2) / (even + 1.0);
        self.freedom += even / (even + 1.0);
    }

    /// What `other` knows of the past.
    fn add(&mut self, other: &Self) {
        self.agreement += other.agreement;
        self.signal += other.signal;
        self.variance += other.variance;
    }

    /// Until the arrivals tell, a clock with times counts as far as the window differs from the
    /// whole by more than `chance` explains. One without times has to earn all its weight.
    fn slope(&self, has_times: bool, chance: f64) -> f64 {
        let reliability = (1.0 - chance * self.freedom / self.window.max(1e-9)).max(0.0);
        let prior = if has_times { CLOCK_PRIOR } else { 1e-9 };
        let evidence = self.agreement - f64::from(!has_times) * self.variance.sqrt();
        let slope = (SLOPE_CORRECTION * evidence + prior * reliability * f64::from(has_times))
            / (self.signal + prior);
        slope.clamp(0.0, MOST_CLOCK)
    }
}

/// Sums over the kinds of one class, of their arrivals and of those that were due.
#[derive(Clone, Copy, Default)]
struct Class {
    seen: f64,
    due: f64,
    /// Of seen·(seen − 1), seen·due and due².
    pairs: f64,
    products: f64,
    squares: f64,
}

impl Class {
    #[inline(always)]
    fn add(&mut self, seen: f64, due: f64) {
        self.seen += seen;
        self.due += due;
        self.pairs += seen * (seen - 1.0);
        self.products += seen * due;
        self.squares += due * due;
    }

    /// If `factor` times the due count is expected: the squared errors beyond a Poisson's, and the
    /// squared expectations. Their ratio is the *dispersion*, the relative variance of the true
    /// rates. It is negative for counts that are fixed in advance.
    fn excess(&self, factor: f64) -> (f64, f64) {
        let squares = factor * factor * self.squares;
        (self.pairs - 2.0 * factor * self.products + squares, squares)
    }
}

/// The share that some requests have so far and in the window, each over their share in the whole
/// forecast.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    pub past: f64,
    pub ahead: f64,
}

impl Shares {
    pub const EVEN: Self = Self { past: 1.0, ahead: 1.0 };
}

/// What is asked of [`Mix::estimate`].
pub(super) struct Question {
    /// The forecast's rows for the time ahead, and whether they are all that are left.
    pub rows: Range<usize>,
    pub is_for_good: bool,
    /// Whether those rows have times for today.
    pub has_times: bool,
    /// The arrivals in that time.
    pub total: f64,
    /// The share of the arrivals that may be unforeseen by chance alone.
    pub excused: f64,
    /// Whether a kind may be taken to be spent once it has come as often as forecast.
    pub may_be_exact: bool,
    /// One over the number of independent rows that the forecast is worth. It is 0 if it may be exact.
    pub sampling_variance: f64,
    pub burstiness: f64,
    pub clock: Regression,
    pub without: Without,
}

pub(crate) struct Mix {
    /// Each kind's share of the arrivals ahead, and the same if the forecast were not corrected.
    pub shares: Vec<f32>,
    uncorrected: Vec<f32>,
    /// Each kind's share of the arrivals so far, as the forecast had it. Empty without a clock.
    due: Vec<f32>,
    /// The share of the arrivals ahead that is of the forecast's kinds.
    pub coverage: f64,
    /// All from 0 to 1: the weights of the clock and of the backlog, and how far the mix has moved.
    pub clock: f64,
    pub backlog: f64,
    pub drift: f64,
    /// How well the forecast's counts have held as upper limits.
    pub containment: f64,
    /// The share of the forecast that is believed.
    pub trust: f64,
    /// The share of the stream that is on course to be missing, or to be unpredicted.
    pub error: f64,
    /// See [`super::weights::Weights::misfit`].
    pub misfit: f64,
    pub n_kinds_seen: usize,
}

impl Default for Mix {
    /// With no forecast.
    fn default() -> Self {
        let (shares, uncorrected, due) = Default::default();
        let [coverage, clock, backlog, drift, containment, trust, misfit] = [0.0; 7];
        Self {
            shares,
            uncorrected,
            due,
            coverage,
            clock,
            backlog,
            drift,
            containment,
            trust,
            misfit,
            error: 1.0,
            n_kinds_seen: 0,
        }
    }
}

impl Mix {
    /// What the mass of an example of this kind is multiplied by.
    #[inline]
    pub fn correction(&self, kind: usize) -> f64 {
        f64::from(self.shares[kind] / self.uncorrected[kind].max(f32::MIN_POSITIVE))
    }

    /// Its share of today's arrivals, and of those ahead.
    #[inline]
    pub(super) fn timing(&self, prior: &Prior, counts: &Counts, kind: usize) -> Shares {
        let whole = f64::from(prior.profile.shares[kind].max(f32::MIN_POSITIVE));
        let past = counts.seen[kind] / (counts.arrivals - counts.unforeseen).max(1.0);
        Shares { past: past / whole, ahead: f64::from(self.shares[kind]) / self.coverage / whole }
    }

    pub(super) async fn estimate(
        prior: &Prior,
        counts: &Counts,
        mut question: Question,
        effort: &mut Effort,
    ) -> Result<Self> {
        let (whole, n) = (&prior.profile.shares[..], counts.arrivals);
        let mut mix =
            Self { drift: counts.timing.as_ref().map_or(0.0, |own| own.drift), ..Self::default() };
        if let Some(timing) = counts.timing.as_ref().filter(|_| !question.rows.is_empty()) {
            mix.follow_clock(prior, counts, timing, &mut question, effort).await?;
        }
        if mix.uncorrected.is_empty() {
            let copy = |block: Range<usize>| whole[block].iter().copied();
            effort.refill(&mut mix.uncorrected, whole.len(), copy).await?;
        }
        let due = if mix.due.is_empty() { whole } else { &mix.due };
        let (kinds, stream) = (
            Kinds {
                whole,
                due,
                seen: &counts.seen,
                classes: &prior.profile.classes,
                magnitudes: &prior.profile.magnitudes,
            },
            n + question.total,
        );
        let sums = kinds.sums(n, stream, effort).await?;

        let foreseen = (n - counts.unforeseen + 1.0) / (n + 1.0);
        let excused = question.excused * (1.0 + 1.0 / n.max(1.0).sqrt());
        let coverage = (foreseen + excused).min(1.0);
        let overflow = (sums.overflow + counts.unforeseen) / n.max(1.0) / TOLERATED_OVERFLOW;
        let containment = 1.0 / (1.0 + overflow * overflow);
        let may_wait = question.is_for_good && question.without.keeps(Mechanism::Backlog);
        let backlog = f64::from(may_wait) * mix.drift * (1.0 - mix.clock) * containment;

        let factors = sums.class_factors(foreseen, &question);
        let dispersions =
            sums.dispersions(&factors, kinds.magnitudes, counts.run_length(), &question);
        let (mut found, mut believed, mut shares) = (0.0f64, 0.0f64, Vec::new());
        let least = if question.may_be_exact { -1.0 / stream } else { question.sampling_variance };
        let per_arrival = 1.0 / question.total.max(1e-9);
        // A kind's share of the arrivals ahead, and how many of its forecast requests are believed.
        let correct = |kind: usize| {
            let (class, seen) = (kinds.classes[kind] as usize, kinds.seen[kind]);
            let (factor, count) = (factors[class], stream * f64::from(whole[kind]));
            let ahead = factor * f64::from(mix.uncorrected[kind]);
            let due = factor * n * f64::from(due[kind]);
            // No count is more certain than one that is fixed in advance.
            let expected = (due + ahead * question.total).max(count);
            let dispersion = (dispersions[class] * expected).max(least * stream);
            let pseudo = dispersion.max(0.0) * kinds.pseudo_count(kind, n);
            let left = expected + pseudo + dispersion * seen;
            let is_spent = (left < SPENT * expected) & (seen + 0.5 >= count);
            let corrected = f64::from(!is_spent) * ahead * left.max(0.0)
                / (expected + pseudo + dispersion * due).max(1e-9);
            let share = corrected + backlog * ((count - seen).max(0.0) * per_arrival - corrected);
            let counts = share > NEGLIGIBLE * f64::from(mix.uncorrected[kind]);
            ((f64::from(counts) * share) as f32, (seen + share * question.total).min(count))
        };
        // Most kinds of a large forecast are alike: of one class, forecast once, and seen once or
        // never. So the last result is kept for each class, for kinds that have come and for others.
        let mut latest = vec![([f64::NAN; 4], (0.0, 0.0)); 2 * factors.len()];
        let estimate = |block: Range<usize>| {
            let first = shares.len();
            shares.extend(block.map(|kind| {
                let seen = kinds.seen[kind];
                let inputs =
                    [seen, whole[kind].into(), due[kind].into(), mix.uncorrected[kind].into()];
                let known = &mut latest[2 * kinds.classes[kind] as usize + usize::from(seen > 0.0)];
                if known.0 != inputs {
                    *known = (inputs, correct(kind));
                }
                let (share, believed_of_kind) = known.1;
                believed += believed_of_kind;
                share
            }));
            found += shares[first..].iter().map(|&share| f64::from(share)).sum::<f64>();
        };
        effort.over(whole.len(), estimate).await?;
        effort.spend(STEPS_PER_KIND * whole.len()).await?;
        // Corrections move demand from one kind to another, but the volume is not theirs to change.
        let fit = (coverage / found.max(1e-9)).clamp(0.5, 2.0 * coverage / foreseen) as f32;
        shares.iter_mut().for_each(|share| *share *= fit);

        let trust = (believed / stream.max(1e-9) + coverage - foreseen).min(1.0);
        // A rare kind overflows only once it has come twice, so early overflows count for more.
        let beyond = sums.beyond / (n / stream).max(1e-9);
        let error = ((counts.unforeseen + beyond + 1.0) / (n + 1.0)).clamp(1.0 - trust, 1.0);
        let n_kinds_seen = sums.n_kinds_seen;
        let chance = question.burstiness
            + n * mix.clock / prior.forecast.log().len().max(1) as f64 * (stream / n.max(1.0));
        let chance = chance * (sums.freedom + (2.0 * sums.freedom).sqrt());
        let misfit = ((sums.distance - chance) / sums.freedom.max(1.0) / n.max(1.0)).max(0.0);
        Ok(Self {
            shares,
            coverage,
            backlog,
            containment,
            trust,
            error,
            misfit,
            n_kinds_seen,
            ..mix
        })
    }

    /// Finds the weight of the clock, and blends it into the shares that are due and ahead.
    async fn follow_clock(
        &mut self,
        prior: &Prior,
        counts: &Counts,
        timing: &Timing,
        Question { rows, has_times, clock, burstiness, .. }: &mut Question,
        effort: &mut Effort,
    ) -> Result<()> {
        let (whole, n_rows) = (&prior.profile.shares, prior.forecast.log().len());
        let n = (counts.arrivals - counts.unforeseen) / *burstiness;
        let n_logged: f64 = timing.logged.iter().sum();
        let [per_logged, per_burst] = [n_logged, *burstiness].map(f64::recip);
        let past = |kind: usize| {
            if n_logged > 0.0 { timing.logged[kind] * per_logged } else { whole[kind].into() }
        };
        let mut by_kinds = Regression::default();
        for (kind, share) in whole.iter().map(|&share| f64::from(share)).enumerate() {
            by_kinds.add_past(counts.seen[kind] * per_burst, n * share, n * past(kind));
        }
        clock.add(&by_kinds);
        effort.spend(STEPS_PER_KIND * whole.len()).await?;
        // Weights that are wrong must not hide kinds that are on time.
        let earned = by_kinds.slope(false, 0.0);
        if !*has_times && earned.max(clock.slope(false, 0.0)) == 0.0 {
            return Ok(());
        }

        let ahead = kinds_of_rows(prior, timing, rows.clone(), effort).await?;
        let n_ahead: f64 = ahead.iter().sum();
        for (&share, &ahead) in whole.iter().zip(&ahead) {
            clock.add_ahead(n_ahead * f64::from(share), ahead);
        }
        let slope = clock.slope(*has_times, 1.0 - n_ahead / n_rows as f64).max(earned);
        let blend = |kind: usize, share: f64| {
            whole[kind] + (slope * (share - f64::from(whole[kind]))) as f32
        };
        self.due = (0..whole.len()).map(|kind| blend(kind, past(kind))).collect();
        self.uncorrected =
            (0..whole.len()).map(|kind| blend(kind, ahead[kind] / n_ahead.max(1.0))).collect();
        self.clock = slope;
        effort.spend(STEPS_PER_KIND * whole.len()).await
    }
}

/// How many of the forecast's `rows`, which begin now, are of each kind.
async fn kinds_of_rows(
    prior: &Prior,
    timing: &Timing,
    rows: Range<usize>,
    effort: &mut Effort,
) -> Result<Vec<f64>> {
    let (whole, n_rows) = (&prior.profile.shares, prior.forecast.log().len());
    if rows.end == n_rows {
        let left = |(&share, passed): (&f32, &f64)| {
            (f64::from(share) * n_rows as f64 - passed).round().max(0.0)
        };
        return Ok(whole.iter().zip(&timing.passed).map(left).collect());
    }
    let mut counts = vec![0.0; whole.len()];
    effort.each_index(rows.len(), |i| counts[prior.kind(rows.start + i)] += 1.0).await?;
    Ok(counts)
}

/// Columns with an entry for each kind.
struct Kinds<'a> {
    whole: &'a [f32],
    due: &'a [f32],
    seen: &'a [f64],
    classes: &'a [u16],
    /// Of the counts of each class.
    magnitudes: &'a [u8],
}

struct Sums {
    classes: Vec<Class>,
    /// The arrivals beyond their kinds' counts, and those beyond them by over a standard deviation.
    beyond: f64,
    overflow: f64,
    /// Like Pearson's statistic, over the kinds that are not rare, and the number of those.
    distance: f64,
    freedom: f64,
    n_kinds_seen: usize,
}

impl Kinds<'_> {
    /// A kind that is mostly still to come has shown little, and its first arrivals may just be
    /// late. So these pseudo-counts are added to both what was seen and what was due of `n` arrivals.
    #[inline(always)]
    fn pseudo_count(&self, kind: usize, n: f64) -> f64 {
        LATE_KIND_PRIOR * n * f64::from((self.whole[kind] - self.due[kind]).max(0.0))
    }

    /// After `n` arrivals of a `stream`.
    async fn sums(&self, n: f64, stream: f64, effort: &mut Effort) -> Result<Sums> {
        let classes = vec![Class::default(); self.magnitudes.len()];
        let mut sums = Sums {
            classes,
            beyond: 0.0,
            overflow: 0.0,
            distance: 0.0,
            freedom: 0.0,
            n_kinds_seen: 0,
        };
        let add = |kind: usize| {
            let (seen, due) = (self.seen[kind], n * f64::from(self.due[kind]));
            let pseudo = self.pseudo_count(kind, n);
            sums.classes[self.classes[kind] as usize].add(seen + pseudo, due + pseudo);
            sums.n_kinds_seen += usize::from(seen > 0.0);
            if seen + due > 4.0 {
                sums.distance += 2.0 * (seen - due).powi(2) / (seen + due);
                sums.freedom += 1.0;
            }
            let count = stream * f64::from(self.whole[kind]);
            if seen > count + 0.5 {
                sums.beyond += seen - count;
                sums.overflow += (seen - count - count.sqrt()).max(0.0);
            }
        };
        effort.each_index(self.whole.len(), add).await.map(|()| sums)
    }
}

impl Sums {
    /// Each class moves from the `common` factor only as far as the classes clearly differ.
    fn class_factors(&self, common: f64, question: &Question) -> Vec<f64> {
        let counts = self
            .classes
            .iter()
            .map(|own| (own.seen / question.burstiness, common * own.due / question.burstiness));
        let excess: f64 = counts.clone().map(|(seen, due)| (seen - due).powi(2) - seen).sum();
        let squares: f64 = counts.clone().map(|(_, due)| due * due).sum();
        let clear = (excess - (2.0 * squares).sqrt()).max(0.0) / squares.max(1e-9);
        let dispersion = CLASS_BOLDNESS * clear * question.without.factor(Mechanism::Classes);
        counts
            .map(|(seen, due)| common * (1.0 + dispersion * seen) / (1.0 + dispersion * due))
            .collect()
    }

    /// For each class, how far single kinds stray from it. That is pooled over the classes of one
    /// magnitude. Arrivals of one kind that come in a run are no sign of a lasting error.
    fn dispersions(
        &self,
        factors: &[f64],
        magnitudes: &[u8],
        run_length: f64,
        question: &Question,
    ) -> Vec<f64> {
        let (mut excess, mut squares, mut seen) =
            ([0.0; MAGNITUDES], [2.0; MAGNITUDES], [0.0; MAGNITUDES]);
        for ((class, &factor), &magnitude) in self.classes.iter().zip(factors).zip(magnitudes) {
            excess[magnitude as usize] += class.excess(factor).0;
            squares[magnitude as usize] += class.excess(factor).1;
            seen[magnitude as usize] += class.seen;
        }
        let dispersion = |m: usize| {
            let lasting =
                (excess[m] - (question.burstiness.max(run_length) - 1.0) * seen[m]).max(0.0);
            excess[m].min(lasting) / squares[m] / question.burstiness
        };
        magnitudes
            .iter()
            .map(|&m| dispersion(m as usize) * question.without.factor(Mechanism::Kinds))
            .collect()
    }
}
