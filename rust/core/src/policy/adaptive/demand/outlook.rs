//! The demand to come, as examples with their masses: all that a pricer is told.
//!
//! The examples come from three *strata*: the forecast's rows for the window, its rows for any
//! time, and today's own arrivals. Even a right forecast is one sample and today is another, so
//! today's share grows with its count, and the faster the worse the forecast's weights fit. An
//! example of a kind that the forecast lacks stands for that part of the demand besides.

use std::ops::Range;
use std::sync::Arc;

use super::counts::Counts;
use super::evidence::Evidence;
use super::mix::{Mix, Shares};
use super::moment::{Clock, Moment};
use super::profile::{Prior, Uniform, date_slope};
use super::weights::Weights;
use super::window::Window;
use crate::policy::adaptive::tuning::{
    COPIES, FEW, FEW_EXAMPLES, MOST_TREND, Mechanism, NEGLIGIBLE_STRATUM, OWN_WORTH, RECENCY,
    SURVEY,
};
use crate::policy::parts::examples::{Example, Source, spaced};

pub(crate) struct Outlook<'a> {
    pub evidence: &'a Evidence,
    pub window: Window,
    pub mix: Mix,
    pub(super) weights: Weights<'a>,
    /// The examples of the history that are recent enough to count.
    pub(super) own: Range<usize>,
    /// Present in a market of plain counts.
    pub uniform: Option<Uniform>,
    /// No example's weights count for more.
    pub(super) weight_limit: f64,
    /// The arrivals that are worth remembering.
    pub memory: f64,
    pub counts: Arc<Counts>,
}

/// One example as it is expected, so many times and with its weights times `scale`.
pub(crate) struct Bid<'a> {
    pub example: Example<'a>,
    pub mass: f64,
    pub scale: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Window,
    Forecast,
    Today,
}

struct Stratum {
    origin: Origin,
    rows: Range<usize>,
    /// What all its examples would count for, as a share of the window's arrivals, if each had the mass 1.
    weight: f64,
    /// About what they do count for.
    share: f64,
}

/// How the demand is shared among the strata.
pub(crate) struct Sampler<'a> {
    outlook: &'a Outlook<'a>,
    strata: Vec<Stratum>,
    /// What today's examples are worth together, as a multiple of the forecast.
    odds: f64,
    /// The share of the demand that the forecast stands for. Rare kinds that it lacks by chance
    /// are part of that.
    coverage: f64,
    /// The share of today's examples that are of its kinds.
    foreseen: f64,
    /// How far the starts of bookings move with their arrivals, from 0 to 1.
    date_slope: f64,
}

impl<'a> Outlook<'a> {
    /// The real weights over the forecast's.
    pub fn scale(&self) -> f64 {
        libm::exp(self.weights.shift)
    }

    /// At most `most` of the examples of today. In a market of plain counts, those are just the
    /// arrivals of no type of the forecast.
    pub fn examples(&self, most: usize) -> impl Iterator<Item = Example<'a>> + Send + use<'a> {
        let evidence = self.evidence;
        spaced(self.own.clone(), most, evidence.phase()).map(|i| evidence.history.get(i))
    }

    /// Of one of today's examples.
    #[inline]
    fn kind_of(&self, example: &Example) -> Option<usize> {
        let prior = self.evidence.believed()?;
        let kind = match prior.profile.goes_by_type() {
            true => prior.forecast.types().find(example.row).ok()?,
            false => prior.kind_of_arrival(example.row, None),
        };
        kind.map(|kind| kind as usize)
    }

    /// Of requests like `example`, whose weights are e^`shift` times the forecast's.
    #[inline]
    fn timing(&self, prior: &Prior, example: &Example, kind: usize, shift: f64) -> Shares {
        // The order of a log without times may mean nothing, least of all if its weights do not fit.
        let doubt = if self.evidence.moment.reads_log { 0.0 } else { FEW * self.mix.misfit };
        let clock = (2.0 * self.mix.clock).min(1.0) / (1.0 + doubt);
        let of_kind = self.mix.timing(prior, &self.counts, kind);
        let of_weight = self.weights.timing(example, kind, shift, clock);
        Shares { past: of_kind.past * of_weight.past, ahead: of_kind.ahead * of_weight.ahead }
    }

    pub fn sampler(&'a self) -> Sampler<'a> {
        let (evidence, mix) = (self.evidence, &self.mix);
        let survey = Vec::from_iter(self.examples(SURVEY));
        let n_unforeseen = survey.iter().filter(|own| self.kind_of(own).is_none()).count();
        let (mut strata, mut odds, mut coverage) = (Vec::new(), 0.0, 0.0);
        if let Some(prior) = evidence.believed() {
            // As far as the forecast is a timetable, it is no mere sample, and its clock holds.
            let listed = evidence.listed_share(&survey);
            let each = (OWN_WORTH * (1.0 - listed) / prior.worth() + mix.misfit)
                / evidence.moment.prospect.burstiness;
            odds = each * self.own.len() as f64 * evidence.without.factor(Mechanism::OwnExamples);
            odds *= f64::from(odds > NEGLIGIBLE_STRATUM);
            coverage = if n_unforeseen > 0 { mix.coverage } else { 1.0 };
            let clock = match mix.clock.max(listed) {
                clock if clock < NEGLIGIBLE_STRATUM => 0.0,
                clock if clock > 1.0 - NEGLIGIBLE_STRATUM && mix.backlog < NEGLIGIBLE_STRATUM => {
                    1.0
                }
                clock => clock,
            };
            for (origin, rows, part) in [
                (Origin::Window, self.window.rows.clone(), clock),
                (Origin::Forecast, 0..prior.len(), 1.0 - clock),
            ] {
                let weight = coverage * part;
                strata.push(Stratum { origin, rows, weight, share: weight / (1.0 + odds).sqrt() });
            }
        }
        strata.push(Stratum {
            origin: Origin::Today,
            rows: self.own.clone(),
            weight: 1.0,
            share: 1.0 - coverage / (1.0 + odds),
        });
        strata.retain(|own| own.share > 0.0 && !own.rows.is_empty());
        let foreseen = 1.0 - n_unforeseen as f64 / survey.len().max(1) as f64;
        let date_slope = match evidence.believed().filter(|_| self.window.has_times) {
            Some(prior) => prior.profile.date_slope,
            None => date_slope(&survey),
        };
        Sampler { outlook: self, strata, odds, coverage, foreseen, date_slope }
    }
}

impl<'a> Sampler<'a> {
    /// About the share of the demand that the forecast's examples stand for.
    pub fn forecast_share(&self) -> f64 {
        self.coverage / (1.0 + self.odds)
    }

    /// The share of the demand whose examples are too few to say on which of `n_offline` resources it
    /// will fall.
    pub fn scattered(&self, n_offline: usize) -> f64 {
        let Outlook { evidence, own, .. } = self.outlook;
        let few = FEW_EXAMPLES * n_offline as f64 * evidence.without.factor(Mechanism::Background);
        let n_own = own.len() as f64;
        // The forecast's share for kinds that it lacks by chance has no examples, until today's come.
        let by_chance = evidence.believed().map_or(0.0, |prior| prior.profile.singletons);
        (1.0 - self.coverage * (1.0 - by_chance)) * few / (few + n_own).max(1.0)
    }

    /// When this `share` of the window's arrivals will have come.
    pub fn time_after(&self, share: f64) -> f64 {
        let Outlook { evidence, window, .. } = self.outlook;
        match evidence.believed().filter(|_| window.has_times) {
            Some(prior) => prior.get(self.row_at(share)).at + evidence.moment.prospect.delay,
            None => evidence.moment.now + share * window.duration,
        }
    }

    #[inline]
    fn row_at(&self, share: f64) -> usize {
        let rows = &self.outlook.window.rows;
        (rows.start + (share * rows.len() as f64) as usize).min(rows.end - 1)
    }

    /// About `most` bids, or fewer. Where claims end, a few examples come several times, each
    /// time at another moment.
    pub fn bids(&self, most: usize) -> impl Iterator<Item = Bid<'a>> + Send {
        let Outlook { evidence, window, .. } = self.outlook;
        self.strata.iter().flat_map(move |stratum| {
            let (most, n_rows) =
                ((most as f64 * stratum.share.sqrt()) as usize + 1, stratum.rows.len());
            let is_moved = window.turnover.is_some() && stratum.origin != Origin::Window;
            let wanted =
                if is_moved { (COPIES * stratum.share * window.total) as usize } else { 0 };
            let taken =
                spaced(0..n_rows * (wanted.min(most) / n_rows).max(1), most, evidence.phase());
            let n = taken.len() as f64;
            taken.enumerate().filter_map(move |(nth, i)| {
                // Multiples of the golden ratio spread the examples evenly over the window.
                let place = (evidence.phase() + nth as f64 * 0.618_033_988_75).fract();
                let bid = self.bid(stratum.origin, stratum.rows.start + i % n_rows, place)?;
                Some(Bid { mass: bid.mass * stratum.weight * window.total / n, ..bid })
            })
        })
    }

    /// Of one of today's examples, whose like the forecast has with this timing.
    #[inline]
    fn own_mass(&self, Shares { past, ahead }: Shares) -> f64 {
        (ahead * self.odds / (1.0 + self.odds * past)).min(MOST_TREND)
    }

    /// Together, today's examples of the forecast's kinds stand for no more than its coverage.
    #[inline]
    fn foreseen_mass(&self, timing: Shares) -> f64 {
        self.own_mass(timing) * self.coverage
            / self.foreseen.max(self.coverage).max(f64::MIN_POSITIVE)
    }

    /// Today's other examples stand for all that the forecast does not cover, and for their part of
    /// what it lacks by chance.
    #[inline]
    fn unforeseen_mass(&self) -> f64 {
        let by_chance = (self.coverage - self.foreseen).max(0.0) * self.own_mass(Shares::EVEN);
        (1.0 - self.coverage + by_chance) / (1.0 - self.foreseen).max(1.0 / SURVEY as f64)
    }

    /// The `i`-th example of its source, at this `place` in the window. Its mass is about 1.
    #[inline]
    fn bid(&self, origin: Origin, i: usize, place: f64) -> Option<Bid<'a>> {
        let outlook = self.outlook;
        let (evidence, Moment { law, survival, .. }) = (outlook.evidence, outlook.evidence.moment);
        let (example, mass, scale) = match evidence.believed().filter(|_| origin != Origin::Today) {
            Some(prior) => {
                let example = Some(prior.get(i)).filter(|own| own.cancelled.is_infinite())?;
                let law = law.map(|law| law.shifted(outlook.weights.shift));

                let kind = prior.kind(i);
                let timing = (self.odds > 0.0).then(|| outlook.timing(prior, &example, kind, 0.0));
                // The forecast stands for whatever today's examples do not.
                let rest = timing.map_or(1.0, |own| {
                    1.0 - self.own_mass(own) * own.past / own.ahead.max(f64::MIN_POSITIVE)
                });
                let mass =
                    rest * prior.mass(i) * outlook.mix.correction(kind) / outlook.mix.coverage;
                (evidence.as_known(example, law), mass, outlook.weights.scale)
            }
            None => {
                let example = evidence.history.get(i);
                let known = evidence.believed().zip(outlook.kind_of(&example));
                let timing = known.map(|(prior, kind)| {
                    outlook.timing(prior, &example, kind, outlook.weights.shift)
                });
                let mass = match timing {
                    Some(timing) => self.foreseen_mass(timing),
                    None => self.unforeseen_mass(),
                };
                // Later arrivals are more like those to come.
                let age = ((i - outlook.own.start) as f64 + 0.5) / outlook.own.len() as f64;
                let recency = 1.0 + RECENCY * (2.0 * age - 1.0) * (1.0 - self.forecast_share());
                (evidence.as_known(example, law), recency * mass * survival, 1.0)
            }
        };
        let example = self.moved(example, origin, place)?;
        let scale = scale.min(outlook.weight_limit / example.heaviest());
        (mass > 0.0).then_some(Bid { example, mass, scale })
    }

    /// The example at its time in the window, unless its date will be past by then.
    #[inline]
    fn moved(&self, example: Example<'a>, origin: Origin, place: f64) -> Option<Example<'a>> {
        let Outlook { evidence, window, .. } = self.outlook;
        let Moment { now, clock, prospect, .. } = evidence.moment;
        let (at, start) = match evidence.believed().filter(|_| window.has_times) {
            _ if clock == Clock::Dates => return Some(example),
            Some(_) if origin == Origin::Window => {
                (example.at + prospect.delay, example.start + prospect.delay)
            }
            // It takes the place of one of the window's rows.
            Some(prior) => {
                let row = self.row_at(place);
                let (host, within) = (prior.get(row), (place * window.rows.len() as f64).fract());
                let before = if row > window.rows.start { prior.get(row - 1).at } else { host.at };
                let at = before + within * (host.at - before) + prospect.delay;
                // Where a booking's date does not depend on when it is made, its own is one more sample.
                let keeps_date = self.date_slope < 0.5 && example.start > at.max(example.at);
                let booked = if keeps_date { example } else { host };
                (at, if booked.start > booked.at { booked.start } else { at })
            }
            None => {
                let at = now + place * window.duration;
                let slope = if origin == Origin::Today { self.date_slope } else { 1.0 };
                let is_booking = example.start > example.at;
                (at, if is_booking { example.start + slope * (at - example.at) } else { at })
            }
        };
        let end = if start == example.start {
            example.end
        } else {
            start + (example.end - example.start)
        };
        (start >= at).then_some(Example { at, start, end, ..example })
    }
}
