//! Bayes' rule over guesses at where the arrivals come from.
//!
//! A guess is an [`Account`] of the forecast, a trust τ and a prior mass A. After k arrivals, it
//! gives the next one's cell the chance (A·(τ·forecast + (1 − τ)·background) + k·past)/(A + k).

use crate::record::Record;
use crate::support::error::{Result, ensure};

/// The ways to read a forecast.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Account {
    /// Each arrival is a draw from it.
    Steady,
    /// The rest of its log is to come, and the next arrival is like the rows at this time.
    Clock,
    /// The same, but the mix has not moved yet, so all rows until now tell of the next arrival.
    /// Without this, a calm morning would count against the few rows that the clock goes by.
    Lull,
    /// What has not come yet is to come.
    Backlog,
}

impl Account {
    /// The part of the past that it heeds: all, or only the recent one if the mix moves.
    fn part(self) -> usize {
        usize::from(matches!(self, Self::Clock | Self::Backlog))
    }

    /// Its place in [`Mix::forecast`].
    fn outlook(self) -> usize {
        match self {
            Self::Steady => 0,
            Self::Clock | Self::Lull => 1,
            Self::Backlog => 2,
        }
    }
}

const ACCOUNTS: [(Account, f64); 4] = [
    (Account::Steady, 0.6),
    (Account::Clock, 0.15),
    (Account::Lull, 0.15),
    (Account::Backlog, 0.1),
];
/// Each with its prior.
const TRUSTS: [(f64, f64); 5] = [(0.0, 0.1), (0.4, 0.03), (0.7, 0.05), (0.9, 0.12), (0.995, 0.7)];
const MASSES: [(f64, f64); 8] = [
    (2.0, 0.03),
    (12.0, 0.04),
    (64.0, 0.08),
    (320.0, 0.15),
    (1600.0, 0.2),
    (1e4, 0.2),
    (1e5, 0.1),
    (1e9, 0.2),
];
const GUESSES: usize = ACCOUNTS.len() * TRUSTS.len() * MASSES.len();
/// No guess falls below this share of its prior, so that it can come back when the stream turns.
const REVIVAL: f64 = 1e-8;

/// A part of the past: how many arrivals it has, and the chance that it gives the next one.
#[derive(Clone, Copy, Default)]
pub(super) struct Past {
    pub count: f64,
    pub chance: f64,
}

/// The chance of an arrival's cell by each source.
pub(super) struct Chances {
    /// By [`Account`].
    pub forecast: [f64; 4],
    pub background: f64,
    /// All of it, and its recent part.
    pub past: [Past; 2],
}

/// The shares of the demand to come.
#[derive(Clone, Copy, Default)]
pub struct Mix {
    /// Steady, by the clock, and as a backlog.
    pub forecast: [f64; 3],
    /// All of it, and its recent part.
    pub past: [f64; 2],
    pub background: f64,
}

impl Mix {
    pub fn trust(&self) -> f64 {
        self.forecast.iter().sum()
    }

    /// Shares out what the sources below `least` have, so that a sweep can skip them.
    pub fn without_shares_below(self, least: f64) -> Self {
        let kept = self.map(|share| if share < least { 0.0 } else { share });
        let total = kept.trust() + kept.past[0] + kept.past[1] + kept.background;
        kept.map(|share| share / total)
    }

    fn map(self, f: impl Fn(f64) -> f64 + Copy) -> Self {
        Self {
            forecast: self.forecast.map(f),
            past: self.past.map(f),
            background: f(self.background),
        }
    }
}

/// The posterior of each guess: by account, then trust, then mass.
#[derive(Clone)]
pub(super) struct Odds {
    priors: Vec<f64>,
    posteriors: Vec<f64>,
}

/// An account and a trust, for each run of guesses that differ only in their mass.
fn families() -> impl Iterator<Item = (Account, f64, f64)> {
    ACCOUNTS.into_iter().flat_map(|(account, a)| TRUSTS.map(|(trust, b)| (account, trust, a * b)))
}

impl Odds {
    pub fn new(has_forecast: bool, has_clock: bool) -> Self {
        let mut priors = Vec::with_capacity(GUESSES);
        for (account, trust, prior) in families() {
            let is_possible = (has_forecast || trust == 0.0)
                && (has_clock || account.outlook() != Account::Clock.outlook());
            priors.extend(MASSES.map(|(_, own)| if is_possible { prior * own } else { 0.0 }));
        }
        Self { posteriors: priors.clone(), priors }
    }

    pub fn observe(&mut self, chances: &Chances) {
        let weights = chances.past.map(|past| MASSES.map(|(mass, _)| mass / (mass + past.count)));
        for ((account, trust, _), family) in
            families().zip(self.posteriors.chunks_mut(MASSES.len()))
        {
            let base =
                trust * chances.forecast[account as usize] + (1.0 - trust) * chances.background;
            let part = account.part();
            for (posterior, weight) in family.iter_mut().zip(weights[part]) {
                *posterior *= weight * base + (1.0 - weight) * chances.past[part].chance;
            }
        }
        let scale = 1.0 / self.posteriors.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        for (posterior, prior) in self.posteriors.iter_mut().zip(&self.priors) {
            *posterior = *posterior * scale + REVIVAL * prior;
        }
    }

    /// A lull ends with this `chance`, and the clock goes on.
    pub fn end_lull(&mut self, chance: f64) {
        let each = GUESSES / ACCOUNTS.len();
        let (clock, lull) = self.posteriors[Account::Clock as usize * each..].split_at_mut(each);
        for (clock, lull) in clock.iter_mut().zip(lull) {
            *clock += chance * *lull;
            *lull *= 1.0 - chance;
        }
    }

    /// `counts` are those of all the past and of its recent part. `familiarity` is the share of
    /// the arrivals whose set of neighbours the forecast has.
    pub fn mix(&self, counts: [f64; 2], familiarity: f64) -> Mix {
        let weights = counts.map(|count| MASSES.map(|(mass, _)| mass / (mass + count)));
        let (mut mix, total) = (Mix::default(), self.posteriors.iter().sum::<f64>());
        for ((account, trust, _), family) in families().zip(self.posteriors.chunks(MASSES.len())) {
            let part = account.part();
            let whole = family.iter().sum::<f64>() / total;
            let prior = family.iter().zip(weights[part]).map(|(p, w)| p * w).sum::<f64>() / total;
            // Where the mix moves, the recent past says little of what comes later. So it yields
            // to a forecast that is at least of the right requests.
            let yielded = if account == Account::Steady { 0.0 } else { familiarity.min(1.0) };
            let believed = trust * (prior + yielded * (whole - prior));
            mix.forecast[account.outlook()] += believed;
            mix.background += (1.0 - trust) * prior;
            mix.past[part] += (whole - believed - (1.0 - trust) * prior).max(0.0);
        }
        mix
    }

    pub fn save(&self, record: &mut Record) {
        record.put("odds", self.posteriors.clone());
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        self.posteriors = record.reals("odds", GUESSES)?;
        ensure!(self.posteriors.iter().sum::<f64>() > 0.0, "no guess has any weight");
        Ok(())
    }
}
