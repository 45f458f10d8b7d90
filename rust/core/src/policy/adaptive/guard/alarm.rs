//! Tells when the arrivals are not the forecast's, be it through too many of a type or too few.
//!
//! If the forecast is exact and the order random, then after k of n arrivals, x of them of a type
//! with count c, the next is of that type with chance (c − x)/(n − k). The test is a betting
//! martingale: several learners bet against this at fair odds. One with the prior mass A expects
//! (A·c/n + x)/(A + k).
//!
//! Invariant: their wealth and the stake not yet handed out add up to a nonnegative
//! supermartingale that starts at 1. By Ville's inequality, it ever reaches 1/δ with chance at
//! most δ.

use std::sync::Arc;

use crate::forecast::Forecast;
use crate::instance::Online;
use crate::policy::Arrival;
use crate::policy::adaptive::tuning::{ALARM_PRIORS, FALSE_ALARM_RATE, QUIET_START};
use crate::record::Record;
use crate::support::error::Result;

#[derive(Clone)]
pub(crate) struct Alarm {
    forecast: Option<Arc<Forecast>>,
    wealth: [f64; ALARM_PRIORS.len()],
    /// Whether the arrivals so far are the forecast's first, in its own order. That may be far from
    /// random, but says nothing against the forecast.
    in_step: bool,
}

impl Alarm {
    pub fn new(forecast: Option<Arc<Forecast>>) -> Self {
        Self { forecast, wealth: ALARM_PRIORS.map(|_| Self::half_stake()), in_step: true }
    }

    /// Half of a learner's stake is there from the start. The rest comes evenly over the stream, so
    /// that one who has lost everything can still notice a late change.
    const fn half_stake() -> f64 {
        0.5 / ALARM_PRIORS.len() as f64
    }

    #[inline]
    pub fn sounds(&self, position: u64) -> bool {
        !self.in_step
            && position >= QUIET_START
            && self.wealth.iter().sum::<f64>() >= 1.0 / FALSE_ALARM_RATE
    }

    /// Settles the bets on an arrival that was predicted. `seen` counts the arrivals of each type,
    /// this one included.
    #[inline]
    pub fn observe(&mut self, arrival: Arrival, seen: &[u64]) -> Result<()> {
        let Some((forecast, t)) = self.forecast.as_ref().zip(arrival.forecast_type) else {
            return Ok(());
        };
        let (counts, position) = (forecast.counts()?, arrival.position);
        self.in_step = self.in_step && comes_next(forecast, counts, t, seen, position);
        let (n, k) = (forecast.total() as f64, position as f64);
        let (count, seen) = (counts[t as usize] as f64, (seen[t as usize] - 1) as f64);
        let (odds, share, stake) = ((n - k) / (count - seen), count / n, Self::half_stake() / n);
        for (wealth, mass) in self.wealth.iter_mut().zip(ALARM_PRIORS) {
            let after = *wealth * odds * (mass * share + seen) / (mass + k) + stake;
            // Giving wealth away keeps the bound, and the numbers finite.
            *wealth = after.clamp(0.0, 1.0 / FALSE_ALARM_RATE);
        }
        Ok(())
    }

    pub fn save(&self, record: &mut Record) {
        record.put("alarm.wealth", self.wealth.to_vec());
        record.put("alarm.in_step", u64::from(self.in_step));
    }

    /// Version 1 had no alarm. The bets are fair from any point on, so it starts afresh.
    pub fn restore(&mut self, record: &Record) -> Result<()> {
        if record.has("alarm.wealth") {
            self.wealth.copy_from_slice(&record.reals("alarm.wealth", ALARM_PRIORS.len())?);
            self.in_step = record.integer("alarm.in_step")? != 0;
        }
        Ok(())
    }
}

/// Whether `t` is next in the forecast's own order: that of its rows, or else type by type.
fn comes_next(forecast: &Forecast, counts: &[u64], t: u32, seen: &[u64], position: u64) -> bool {
    if let Online::Listed(rows) = forecast.given().online() {
        return rows.get(position as usize) == Some(&t);
    }
    let previous = || (0..t as usize).rev().find(|&earlier| counts[earlier] > 0);
    seen[t as usize] > 1 || previous().is_none_or(|earlier| seen[earlier] == counts[earlier])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{Lists, Supply};
    use crate::instance::Instance;

    const COUNTS: [u64; 3] = [5, 3, 2];

    /// The mean wealth over all ways to go on until `stop`, each weighed by its exact chance.
    fn mean_wealth(alarm: &Alarm, seen: [u64; 3], stop: u64) -> f64 {
        let position: u64 = seen.iter().sum();
        if position == stop {
            return alarm.wealth.iter().sum();
        }
        let after = |t: usize| {
            let chance = (COUNTS[t] - seen[t]) as f64 / (10 - position) as f64;
            let (mut alarm, mut seen) = (alarm.clone(), seen);
            seen[t] += 1;
            let forecast_type = Some(t as u32);
            let arrival = Arrival {
                neighbors: &[],
                weights: &[],
                forecast_type,
                position,
                at: None,
                time: None,
                cache_key: None,
                capacity: &Supply::ones(0).unwrap().into(),
                claim: None,
            };
            alarm.observe(arrival, &seen).unwrap();
            chance * mean_wealth(&alarm, seen, stop)
        };
        (0..3).filter(|&t| seen[t] < COUNTS[t]).map(after).sum()
    }

    #[test]
    fn the_bets_are_fair_on_an_exact_forecast() {
        let rows = Lists::new(vec![0, 1, 2, 3], vec![0, 1, 2]).unwrap();
        let (counts, capacity) = (Online::Counted(COUNTS.to_vec()), Supply::ones(3).unwrap());
        let given = Instance::from_shared_rows(rows, counts, Arc::new(capacity)).unwrap();
        let alarm = Alarm::new(Some(Arc::new(Forecast::new(Arc::new(given), 10).unwrap())));
        for stop in 0..=10 {
            let (mean, handed_out) = (mean_wealth(&alarm, [0; 3], stop), 0.5 + 0.05 * stop as f64);
            assert!(mean <= handed_out + 1e-12);
            // A bet is lost for certain only on a type that has run out.
            assert!(stop > 2 || mean >= handed_out - 1e-12);
        }
    }
}
