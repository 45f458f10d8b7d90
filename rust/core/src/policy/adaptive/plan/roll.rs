//! Whether a forecast is a *roll*: a list of the very requests that will come, each once, and not a
//! sample of their like. The plan of a roll is worth following even if some of it is wrong.

use serde::{Deserialize, Serialize};

use crate::policy::adaptive::tuning::{FEW, LEAST_HIT_RATE};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Roll {
    /// The forecast's requests, and the arrivals that are expected in all.
    listed: f64,
    pub expected: f64,
    /// The arrivals, those that it listed, and those of a type that had come as often as listed.
    arrivals: f64,
    hits: f64,
    repeats: f64,
}

impl Roll {
    pub fn new(listed: u64) -> Self {
        let listed = listed as f64;
        Self { listed, expected: listed, arrivals: 0.0, hits: 0.0, repeats: 0.0 }
    }

    #[inline]
    pub fn count(&mut self, is_known: bool, is_due: bool) {
        self.arrivals += 1.0;
        self.hits += f64::from(is_due);
        self.repeats += f64::from(is_known && !is_due);
    }

    /// From 0 to 1: how far prices are to be taken from the plan. That is how much likelier one of
    /// its requests is still to come than not.
    #[inline]
    pub fn loyalty(&self) -> f64 {
        let to_come = self.hit_rate() * (self.expected - self.arrivals).max(0.0);
        let chance = (to_come / (self.listed - self.hits).max(1.0)).min(1.0);
        (2.0 * chance * self.unlike_a_sample() - 1.0).max(0.0)
    }

    /// Whether the arrivals have shown that it is no roll.
    #[inline]
    pub fn is_refuted(&self) -> bool {
        self.arrivals >= FEW && self.hit_rate() * self.unlike_a_sample() < LEAST_HIT_RATE
    }

    #[inline]
    fn hit_rate(&self) -> f64 {
        (self.hits + 1.0) / (self.arrivals + 2.0)
    }

    /// It falls to 0 as the repeats reach half of those among independent draws from the forecast.
    #[inline]
    fn unlike_a_sample(&self) -> f64 {
        let by_chance = self.hits * self.hits / (2.0 * self.listed);
        (1.0 - 2.0 * self.repeats / by_chance.max(1.0)).max(0.0)
    }
}
