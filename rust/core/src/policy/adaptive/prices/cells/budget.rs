//! What a checkpoint can afford: how many examples it reads, how long its prices must last, and how
//! many sweeps it makes. The arrivals of its period pay for its steps.

use crate::policy::adaptive::demand::{Outlook, Window};
use crate::policy::adaptive::tuning::{
    COLD_STEPS, EXAMPLES_PER_LENGTH, EXAMPLES_PER_RESOURCE, EXAMPLES_PER_TURNOVER, FEWEST_EXAMPLES,
    FIRST_PERIOD, FREE_STEPS, FREE_STEPS_FOR_GOOD, LEAST_COLD_BOOST, LEAST_EXAMPLES,
    LEAST_EXAMPLES_FOR_GOOD, LEAST_SWEEPS, MOST_COLD_BOOST, MOST_DEBT, MOST_RICHNESS, MOST_SWEEPS,
    PERIODS_FOR_GOOD, PERIODS_PER_LENGTH, STEPS_FOR_GOOD, STEPS_IN_TIME, STEPS_PER_WINDOW,
};

pub(super) struct Budget<'a> {
    window: &'a Window,
    position: f64,
    /// The arrivals so far and to come.
    pub stream: f64,
    /// The steps that each arrival can pay. A short stream can pay more.
    allowance: f64,
    /// A pool of logs has more to tell than one log, so more of it is read.
    richness: f64,
}

/// The steps that it takes to read the examples, and those of one sweep.
#[derive(Clone, Copy)]
pub(super) struct Steps {
    pub reading: f64,
    pub sweep: f64,
}

impl<'a> Budget<'a> {
    pub fn new(outlook: &'a Outlook) -> Self {
        let (moment, window) = (outlook.evidence.moment, &outlook.window);
        let position = moment.position as f64;
        let stream = (position + moment.prospect.remaining).max(window.total).max(1.0);
        let richness = (outlook.evidence.n_logs() as f64).min(MOST_RICHNESS);
        let allowance = if window.turnover.is_some() {
            STEPS_IN_TIME + richness * FREE_STEPS / stream
        } else {
            STEPS_FOR_GOOD + richness * FREE_STEPS_FOR_GOOD / stream
        };
        Self { window, position, stream, allowance, richness }
    }

    /// The most examples to read.
    pub fn examples(&self, n_offline: usize) -> usize {
        let window = self.window;
        let mut for_resources = EXAMPLES_PER_RESOURCE * n_offline;
        if window.goes_on {
            // More would make the period outlast the prices, which hold for a part of the window only.
            let affordable = self.allowance * window.total / STEPS_PER_WINDOW;
            for_resources = for_resources.min(affordable as usize);
        }
        let least = window.turnover.map_or(LEAST_EXAMPLES_FOR_GOOD, |turnover| {
            (EXAMPLES_PER_TURNOVER * turnover).clamp(FEWEST_EXAMPLES, LEAST_EXAMPLES)
        });
        // With fewer, some of the slots would seem to have no demand at all.
        let for_slots = (EXAMPLES_PER_LENGTH * window.breadth).min(window.total);
        let for_window = for_slots.max(window.total / 16.0).clamp(least, 8.0 * least);
        for_resources.max((self.richness * for_window) as usize)
    }

    /// The arrivals until the next checkpoint. Prices that are `stationary` do not age with time.
    pub fn period(&self, steps: Steps, is_stationary: bool) -> f64 {
        let Self { window, position, stream, allowance, .. } = *self;
        let wanted = match window.turnover.filter(|&turnover| turnover >= window.total / 16.0) {
            Some(turnover) => (turnover / PERIODS_PER_LENGTH).min(window.total / 16.0),
            // Prices age as the demand that is left does.
            None if window.goes_on => window.total / 32.0,
            None => (window.total / 8.0).max(stream / 512.0).min(stream / PERIODS_FOR_GOOD),
        };
        // The period is longer if the arrivals could not pay for the checkpoints, but not for the
        // first arrivals, which teach the most.
        let paid = ((LEAST_SWEEPS + 1.0) * steps.sweep + steps.reading) / allowance;
        let shortest = paid / MOST_DEBT;
        let early = (position / 2.0).max(FIRST_PERIOD).max(stream / 512.0).max(shortest);
        // However dear they are, prices must not outlast the time that they were found for.
        let longest = match window.turnover.filter(|_| window.goes_on) {
            Some(_) if is_stationary => 2.0 * window.total,
            Some(_) => window.total / 2.0,
            None if window.turnover.is_none() && window.total > shortest => {
                (window.total / 4.0).max(shortest)
            }
            None => f64::INFINITY,
        };
        wanted.max(paid.min(longest.max(FIRST_PERIOD / 2.0))).min(early).ceil().max(1.0)
    }

    /// For a `period` of so many arrivals. A cold start, with no old prices to go by, gets more.
    pub fn sweeps(&self, steps: Steps, period: f64, is_cold: bool) -> usize {
        let paid = (self.allowance * period - steps.reading) / steps.sweep - 1.0;
        let boost = if is_cold {
            (COLD_STEPS / steps.sweep).clamp(LEAST_COLD_BOOST, MOST_COLD_BOOST)
        } else {
            1.0
        };
        (boost * paid.clamp(LEAST_SWEEPS, MOST_SWEEPS)) as usize
    }
}
