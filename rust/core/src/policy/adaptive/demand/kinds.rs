//! How far the arrivals of each kind, and of each class of kinds, stray from the forecast beyond chance.

use super::mix::Question;
use super::profile::MAGNITUDES;
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{CLASS_BOLDNESS, LATE_KIND_PRIOR, Mechanism};
use crate::support::error::Result;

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

/// Columns with an entry for each kind.
pub(super) struct Kinds<'a> {
    pub whole: &'a [f32],
    pub due: &'a [f32],
    pub seen: &'a [f64],
    pub classes: &'a [u16],
    /// Of the counts of each class.
    pub magnitudes: &'a [u8],
}

pub(super) struct Sums {
    classes: Vec<Class>,
    /// The arrivals beyond their kinds' counts, and those beyond them by over a standard deviation.
    pub beyond: f64,
    pub overflow: f64,
    /// Like Pearson's statistic, over the kinds that are not rare, and the number of those.
    pub distance: f64,
    pub freedom: f64,
    pub n_kinds_seen: usize,
}

impl Kinds<'_> {
    /// A kind that is mostly still to come has shown little, and its first arrivals may just be
    /// late. So these pseudo-counts are added to both what was seen and what was due of `n` arrivals.
    #[inline(always)]
    pub fn pseudo_count(&self, kind: usize, n: f64) -> f64 {
        LATE_KIND_PRIOR * n * f64::from((self.whole[kind] - self.due[kind]).max(0.0))
    }

    /// After `n` arrivals of a `stream`.
    pub async fn sums(&self, n: f64, stream: f64, effort: &mut Effort) -> Result<Sums> {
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
    pub fn class_factors(&self, common: f64, question: &Question) -> Vec<f64> {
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
    pub fn dispersions(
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
