//! The mix of kinds still to come: the forecast's, as far as the arrivals bear it out.
//!
//! There are three accounts of it. The stream goes on with the forecast's whole mix; or it follows
//! the forecast's [clock](super::clock), the order of its rows; or the counts are right, and whatever is late will
//! still come, as a *backlog*. In the first two, each kind is corrected by its arrivals, by the
//! empirical Bayes rule for Poisson counts: first with its class, and then by itself. See
//! [`super::kinds`].

use std::ops::Range;

use super::clock::Regression;
use super::counts::Counts;
use super::kinds::Kinds;
use super::profile::Prior;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{
    Mechanism, NEGLIGIBLE, SPENT, STEPS_PER_KIND, TOLERATED_OVERFLOW, Without,
};
use crate::support::error::Result;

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
    pub(super) uncorrected: Vec<f32>,
    /// Each kind's share of the arrivals so far, as the forecast had it. Empty without a clock.
    pub(super) due: Vec<f32>,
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
}
