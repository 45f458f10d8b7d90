//! How many more arrivals will come, and how far through the forecast we are.
//!
//! A count that the caller told is believed. Otherwise the clock decides: today is the forecast at
//! some *pace*, and perhaps with some *delay*. A late day and a quiet one look alike at first, so
//! each delay is a guess of its own, which Bayes' rule weighs by the arrivals in each *stretch*.

use serde::{Deserialize, Serialize};

use super::variation::Variation;
use crate::forecast::Timeline;
use crate::policy::adaptive::tuning::{
    BURST_POWER, DELAY_STEP, DELAY_STEPS, FADING, Mechanism, ODD_VOLUME_CHANCE,
    ODD_VOLUME_VARIANCE, ODDS_AGAINST_DELAY, ODDS_AGAINST_STEP, STRETCHES, Without,
};
use crate::policy::{Arrival, Setting};
use crate::record::Record;
use crate::support::error::Result;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Prospect {
    /// The mean number of arrivals after the present one.
    pub remaining: f64,
    /// The variance of that mean over the futures that are still possible, relative to its square.
    pub spread: f64,
    /// The share of the forecast that is past.
    pub progress: f64,
    /// Today's volume over the forecast's, and how much later today is.
    pub pace: f64,
    pub delay: f64,
    /// See [`Variation::burstiness`].
    pub burstiness: f64,
}

#[derive(Clone)]
pub(crate) struct Volume {
    /// Told, or else the forecast's total.
    horizon: Option<u64>,
    knows_count: bool,
    until: Option<f64>,
    timeline: Option<Timeline>,
    /// The times of the first arrival that had one, and of the last.
    span: Option<(f64, f64)>,
    /// The arrivals at that last time.
    ties: u64,
    /// The arrivals in each stretch so far. Stretches hold equal parts of the forecast.
    by_stretch: Vec<u64>,
    variation: Variation,
    /// Bookings are made over weeks, and are not late as a whole.
    may_be_late: bool,
    without: Without,
}

impl Volume {
    pub fn new(setting: &Setting, variation: Variation, without: Without) -> Self {
        let Setting { horizon, knows_count, until, .. } = *setting;
        let (timeline, by_stretch) = (setting.timeline(), vec![0]);
        let times = setting.forecast.as_ref().and_then(|forecast| forecast.given().times());
        let may_be_late = times.is_none_or(|times| times.spans()[0].is_empty())
            && without.keeps(Mechanism::Delay);
        Self {
            may_be_late,
            horizon,
            knows_count,
            until,
            timeline,
            span: None,
            ties: 0,
            by_stretch,
            variation,
            without,
        }
    }

    /// Returns whether this is news.
    pub fn set_horizon(&mut self, horizon: Option<u64>) -> bool {
        self.knows_count = true;
        std::mem::replace(&mut self.horizon, horizon) != horizon
    }

    pub fn observe(&mut self, at: f64) {
        let (first, last) = self.span.unwrap_or((at, at));
        (self.span, self.ties) = (Some((first, at)), if at == last { self.ties + 1 } else { 1 });
        while at >= self.start_of(self.by_stretch.len()) {
            self.by_stretch.push(0);
        }
        *self.by_stretch.last_mut().expect("there is a stretch from the start") += 1;
    }

    fn start_of(&self, stretch: usize) -> f64 {
        match &self.timeline {
            _ if stretch == 0 => f64::NEG_INFINITY,
            Some(log) if stretch < STRETCHES => log.time(stretch * log.types().len() / STRETCHES),
            _ => f64::INFINITY,
        }
    }

    /// The forecast's times, unless they are of another day than the arrivals'.
    pub fn log(&self, now: f64) -> Option<&Timeline> {
        let (log, first) = (self.timeline.as_ref()?, self.span.map_or(now, |(first, _)| first));
        let (start, end) = (log.time(0), log.time(log.types().len() - 1));
        (start - (end - start) <= first && first <= end && start < end).then_some(log)
    }

    /// What the caller has told: when arrivals stop, and how many more will come.
    pub fn limits(&self, arrival: Arrival) -> (Option<f64>, Option<f64>) {
        let until = self.until.filter(|&until| arrival.at.is_some_and(|now| now <= until));
        let left = self
            .horizon
            .filter(|_| self.knows_count)
            .and_then(|n| n.checked_sub(arrival.position + 1));
        (until, left.map(|left| left as f64))
    }

    pub fn prospect(&self, arrival: Arrival) -> Prospect {
        let (done, horizon) = (arrival.position as f64, self.horizon.unwrap_or(0) as f64);
        let remaining = (horizon - done - 1.0).max(0.0);
        let (progress, burstiness) = (done / horizon.max(1.0), self.variation.burstiness);
        let by_count =
            Prospect { remaining, spread: 0.0, progress, pace: 1.0, delay: 0.0, burstiness };
        let now = arrival.at.filter(|_| self.without.keeps(Mechanism::Pace));
        let by_clock = match (now, now.and_then(|now| self.log(now)), self.until) {
            (Some(now), Some(log), _) => self.by_log(log, now),
            (Some(now), None, Some(until)) => self.at_even_pace(now, until),
            _ => return by_count,
        };
        if self.knows_count { Prospect { remaining, spread: 0.0, ..by_clock } } else { by_clock }
    }

    /// The arrivals strictly before `now` in each stretch up to it, and those at `now`.
    fn seen(&self, now: f64) -> (Vec<f64>, f64) {
        let mut with_now = self.clone();
        with_now.observe(now);
        let mut seen: Vec<f64> = with_now.by_stretch.iter().map(|&seen| seen as f64).collect();
        *seen.last_mut().expect("it has just counted one") -= with_now.ties as f64;
        (seen, with_now.ties as f64)
    }

    fn at_even_pace(&self, now: f64, until: f64) -> Prospect {
        let first = self.span.map_or(now, |(first, _)| first);
        let progress = if now < until { (now - first) / (until - first) } else { 1.0 };
        let seen: f64 = self.seen(now).0.iter().sum();
        let (pace, spread) = match self.horizon {
            Some(total) => {
                let pace = self.pace(seen, total as f64 * progress);
                (pace.mean * total as f64, pace.spread)
            }
            None => (if progress > 0.0 { seen / progress } else { 0.0 }, 1.0 / seen.max(1.0)),
        };
        let remaining = pace * (1.0 - progress);
        Prospect { remaining, spread, progress, pace: 1.0, delay: 0.0, burstiness: 1.0 }
    }

    fn by_log(&self, log: &Timeline, now: f64) -> Prospect {
        let ((seen, ties), rows) = (self.seen(now), log.types().len());
        let length = log.time(rows * 19 / 20) - log.time(rows / 20);
        let reach = DELAY_STEPS * i32::from(self.may_be_late);
        let delay = |step: i32| length * DELAY_STEP * f64::from(step);
        let dues: Vec<_> = (-reach..=reach).map(|i| self.due(log, now, delay(i), &seen)).collect();
        // The forecast is as noisy as the day, and real days are noisier still. But a misfit that
        // a delay explains is no noise.
        let (on_time, sum) = (&dues[reach as usize], |counts: &[f64]| counts.iter().sum::<f64>());
        let least = dues.iter().map(|due| dispersion(&seen, due)).fold(f64::MAX, f64::min);
        let mass = log.row_mass();
        let chance = 1.0 + mass * (sum(&seen) + 1.0) / (sum(on_time) + 1.0);
        let usual = chance * libm::pow(self.variation.burstiness, BURST_POWER);
        let noise = dispersion(&seen, on_time).min(3.0 * least).max(usual);

        let guess = |(due, step): (&Vec<f64>, i32)| {
            let (mut fit, mut sums) = (0.0, [0.0; 2]);
            for (&seen, &due) in seen.iter().zip(due) {
                let fading = if due > 0.0 { FADING } else { 1.0 };
                fit += seen / noise * libm::log(due + 0.5);
                sums = [fading * sums[0] + seen / noise, fading * sums[1] + due / noise];
            }
            let whole = self.pace(sum(&seen) / noise, (sum(due) + 0.5 * seen.len() as f64) / noise);
            let prior = -ODDS_AGAINST_DELAY * f64::from(step != 0)
                - ODDS_AGAINST_STEP * f64::from(step.abs());
            let rows_before = |at: f64| log.rows_before(at - delay(step)) as f64;
            let Pace { mean: pace, spread, .. } = self.pace(sums[0], sums[1]);
            // Of the rows at this very time, as many are past as have come.
            let passed = (rows_before(now) + ties / pace / mass).min(rows_before(now.next_up()));
            let last = Some(log.time(rows - 1)).filter(|&last| now <= last);
            let end = self.until.or(last).map_or(rows as f64, |until| rows_before(until.next_up()));
            let remaining = pace * mass * (end - passed).max(0.0);
            let (progress, delay, burstiness) = (passed / rows as f64, delay(step), noise / chance);
            let prospect = Prospect { remaining, spread, progress, pace, delay, burstiness };
            (prior + fit + whole.evidence, prospect)
        };
        mixed(dues.iter().zip(-reach..).map(guess).collect())
    }

    /// The forecast's rows in each stretch that has been `seen`, from the first arrival to `now`.
    fn due(&self, log: &Timeline, now: f64, delay: f64, seen: &[f64]) -> Vec<f64> {
        let first = self.span.map_or(now, |(first, _)| first);
        let rows = |stretch| {
            log.rows_before(self.start_of(stretch).max(first).min(now) - delay) as f64
                * log.row_mass()
        };
        let mut before = rows(0);
        (1..=seen.len()).map(rows).map(|end| end - std::mem::replace(&mut before, end)).collect()
    }

    /// Whether the arrival at `position` comes when the forecast has its row of that number. It is
    /// taken to, if the count was told or there are no times to go by.
    #[inline]
    pub fn is_on_schedule(&self, arrival: Arrival) -> bool {
        let Some((now, log)) =
            arrival.at.filter(|_| !self.knows_count).and_then(|now| Some((now, self.log(now)?)))
        else {
            return true;
        };
        (arrival.position as usize) < log.types().len()
            && log.time(arrival.position as usize) == now
    }

    /// By Poisson counts, and gamma priors for an ordinary day and for an odd one.
    fn pace(&self, seen: f64, due: f64) -> Pace {
        let ordinary = 1.0 / (self.variation.volume + self.sampling_variance());
        let odd = 1.0 / (ODD_VOLUME_VARIANCE + 1.0 / ordinary);
        let guesses =
            [(ordinary, 1.0 - ODD_VOLUME_CHANCE), (odd, ODD_VOLUME_CHANCE)].map(|(mass, prior)| {
                let term = |shape: f64, rate: f64| libm::lgamma(shape) - shape * libm::log(rate);
                let score = libm::log(prior) + term(mass + seen, mass + due) - term(mass, mass);
                let (remaining, spread) = ((mass + seen) / (mass + due), 1.0 / (mass + seen));
                (score, Prospect { remaining, spread, ..Prospect::default() })
            });
        let [a, b] = guesses.map(|(score, _)| score);
        let Prospect { remaining: mean, spread, .. } = mixed(guesses.into());
        Pace { mean, spread, evidence: a.max(b) + libm::log1p(libm::exp(-(a - b).abs())) }
    }

    fn sampling_variance(&self) -> f64 {
        self.timeline.as_ref().map_or(0.0, |log| 1.0 / log.types().len() as f64)
    }

    /// When a further `share` of the day will have passed, whatever comes.
    pub fn time_after(&self, now: f64, share: f64) -> Option<f64> {
        let Some(log) = self.log(now) else {
            let length = self.until.filter(|&until| now < until)? - self.span?.0;
            return Some(now + share * length);
        };
        let (rows, passed) = (log.types().len(), log.rows_before(now.next_up()));
        (passed < rows).then(|| log.time((passed + (share * rows as f64) as usize).min(rows - 1)))
    }

    pub fn save(&self, record: &mut Record) {
        if let Some((first, last)) = self.span {
            record.put("times.span", vec![first, last]);
            record.put("times.ties", self.ties);
            record.put("times.by_stretch", self.by_stretch.clone());
        }
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        if record.has("times.span") {
            let span = record.signed_reals("times.span", 2)?;
            self.span = Some((span[0], span[1]));
            self.ties = record.count("times.ties")?;
            self.by_stretch = record.counts("times.by_stretch", None)?;
            self.by_stretch.resize(self.by_stretch.len().clamp(1, STRETCHES), 0);
        }
        Ok(())
    }
}

/// Today's volume over the forecast's.
struct Pace {
    mean: f64,
    /// Its relative variance.
    spread: f64,
    /// The logarithm of the chance of the count, up to terms that all guesses share.
    evidence: f64,
}

/// The mean and the spread over guesses, each with the logarithm of its weight.
fn mixed(guesses: Vec<(f64, Prospect)>) -> Prospect {
    let best = guesses.iter().map(|&(score, _)| score).fold(f64::MIN, f64::max);
    let mean = |of: &dyn Fn(&Prospect) -> f64| {
        let weighted = guesses.iter().map(|(score, guess)| (libm::exp(score - best), of(guess)));
        let (total, sum) = weighted.fold((0.0, 0.0), |(t, s), (w, x)| (t + w, s + w * x));
        sum / total
    };
    let remaining = mean(&|guess| guess.remaining);
    let square = mean(&|guess| guess.remaining * guess.remaining * (1.0 + guess.spread));
    let spread = (square / (remaining * remaining).max(1e-9) - 1.0).max(0.0);
    Prospect {
        remaining,
        spread,
        progress: mean(&|guess| guess.progress),
        pace: mean(&|guess| guess.pace),
        delay: mean(&|guess| guess.delay),
        burstiness: guesses[0].1.burstiness,
    }
}

/// The variance of the counts around the `due` ones at their common pace, over a Poisson's.
fn dispersion(seen: &[f64], due: &[f64]) -> f64 {
    let pace = (seen.iter().sum::<f64>() + 1.0) / (due.iter().sum::<f64>() + 1.0);
    let term = |(seen, due): (&f64, &f64)| (seen - pace * due).powi(2) / (pace * due + 1.0);
    seen.iter().zip(due).map(term).sum::<f64>() / seen.len() as f64
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::forecast::Forecast;
    use crate::graph::{Lists, Supply};
    use crate::instance::{Instance, Online};
    use crate::time::{Time, Times};

    /// The times of `n` arrivals whose rate rises evenly from time 0 to 1.
    fn ramp(n: u32) -> impl Iterator<Item = f64> {
        (0..n).map(move |i| (f64::from(i) / f64::from(n)).sqrt())
    }

    #[test]
    fn it_reads_the_pace_and_the_delay_from_the_first_half_of_a_day() -> Result<()> {
        let (rows, supply) = (Lists::new(vec![0, 1], vec![0])?, Arc::new(Supply::ones(1)?));
        let log = Instance::from_shared_rows(rows, Online::Listed(vec![0; 9000]), supply.clone())?;
        let log = log.with_times(Times::new(ramp(9000).flat_map(Time::real).collect())?.into())?;
        let forecast = Arc::new(Forecast::new(Arc::new(log), 9000)?);
        let setting =
            Setting::new(supply, Some(forecast), None, 0).ending(Some(&Time::real(2.0)?))?;
        for (n, delay) in [(4000, 0.0), (9000, 0.0), (20_000, 0.0), (9000, 0.15)] {
            let mut volume = Volume::new(&setting, Variation::default(), Without::default());
            ramp(n).take(n as usize / 2).for_each(|at| volume.observe(at + delay));
            let found = volume.by_log(&setting.timeline().unwrap(), 0.5f64.sqrt() + delay);
            assert!((2.0 * found.remaining / f64::from(n) - 1.0).abs() < 0.05, "{n}, {delay}");
        }
        Ok(())
    }
}
