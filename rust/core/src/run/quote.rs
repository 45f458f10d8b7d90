//! What a matcher would do with a request. It takes nothing, and teaches nothing.

use crate::graph::{Row, Supply};
use crate::policy::{Arrival, Policy};
use crate::run::claims::Timing;
use crate::run::{Matcher, Terms};
use crate::support::error::Result;
use crate::time::Time;

pub struct Quote {
    pub choice: Option<u32>,
    /// Whether the request was decided before, under this id. There are no offers then.
    pub is_retry: bool,
    /// One for each neighbour.
    pub offers: Vec<Offer>,
}

#[derive(Clone, Copy)]
pub struct Offer {
    pub vertex: u32,
    pub weight: f64,
    /// Whether it has room for the request.
    pub fits: bool,
    /// The least weight that gets it, if it fits and the policy has prices.
    pub price: Option<f64>,
    /// Whether the request gets it for less than the usual price.
    pub is_waived: bool,
}

impl Offer {
    /// Infinite where it does not fit, and 0 where the policy has no prices.
    pub fn asked(&self) -> f64 {
        if self.fits { self.price.unwrap_or(0.0) } else { f64::INFINITY }
    }
}

impl Matcher {
    /// An offer of each vertex, for one unit from now on with no end.
    pub fn prices(&self) -> Result<Vec<Offer>> {
        let (mut copy, all) = (self.backup()?, Vec::from_iter(0..self.capacity().len() as u32));
        let first = self.setting.forecast.as_ref().and_then(|forecast| forecast.earliest());
        copy.move_to(first.filter(|_| self.clock.now.is_none()))?;
        // It is no type of the forecast, so this is what an arrival off the plan would be asked.
        copy.reads_types = false;
        let (row, terms) = (Row::from(&all), Terms::default());
        let timing = copy.timing(None, terms.span)?;
        copy.consult(row, terms, &timing, |policy, arrival, free| {
            policy.get_ready(arrival, free).map(|()| offers(policy, arrival, free))
        })
    }

    /// For the arguments of [`Matcher::claim`], with the same errors.
    pub fn quote(&mut self, row: Row, at: Option<&Time>, terms: Terms) -> Result<Quote> {
        if let Some(choice) = self.earlier_answer(terms.id, terms.digests(row, at), at)? {
            return Ok(Quote { choice, is_retry: true, offers: Vec::new() });
        }
        self.check_row(row)?;
        let before = (self.setting.origin, self.clock);
        let quote = self.quote_in_place(row, at, terms);
        (self.setting.origin, self.clock) = before;
        if let Some(quote) = quote? {
            return Ok(quote);
        }
        let mut copy = self.backup()?;
        copy.move_to(at)?;
        let timing = copy.checked_timing(row, at, terms)?;
        if !terms.is_plain() {
            copy.begin_claims()?;
        }
        copy.quote_at(row, terms, &timing)
    }

    /// `None` if more than the clock would have to change first.
    fn quote_in_place(
        &mut self,
        row: Row,
        at: Option<&Time>,
        terms: Terms,
    ) -> Result<Option<Quote>> {
        let is_ready = (terms.is_plain() || self.setting.has_claims)
            && self.advance_clock_alone(at)?
            && !(self.is_external() && self.calendar.overdue(self.clock.present()).is_some());
        if !is_ready {
            return Ok(None);
        }
        let timing = self.checked_timing(row, at, terms)?;
        self.quote_at(row, terms, &timing).map(Some)
    }

    /// For a request that the clock has reached.
    pub(super) fn quote_at(&mut self, row: Row, terms: Terms, timing: &Timing) -> Result<Quote> {
        if let Some(quote) = self.ask(row, terms, timing, false)? {
            return Ok(quote);
        }
        let quote = self.with_copy_of_policy(|matcher| matcher.ask(row, terms, timing, true))?;
        Ok(quote.expect("a policy that may change always answers"))
    }

    /// So that the policy itself learns nothing from `work`.
    pub(super) fn with_copy_of_policy<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.check_room_for_copy()?;
        let copy = self.policy.clone();
        let original = std::mem::replace(&mut self.policy, copy);
        let done = work(self);
        self.policy = original;
        done
    }

    /// `None` if the policy would have to change to answer, and it may not.
    fn ask(
        &mut self,
        row: Row,
        terms: Terms,
        timing: &Timing,
        may_change: bool,
    ) -> Result<Option<Quote>> {
        self.consult(row, terms, timing, |policy, arrival, free| {
            let mut choice = None;
            if may_change {
                policy.get_ready(arrival, free)?;
            } else if let Some(peeked) = policy.peek(arrival, free)? {
                choice = peeked;
            } else {
                return Ok(None);
            }
            let mut offers = offers(policy, arrival, free);
            if may_change {
                choice = policy.choose(arrival, free)?;
            }
            // A unit that a plan or a floor gives this very request costs no more than it is worth.
            for offer in offers.iter_mut().filter(|offer| Some(offer.vertex) == choice) {
                offer.is_waived = offer.price.is_some_and(|price| price > offer.weight);
                offer.price = offer.price.map(|price| price.min(offer.weight));
            }
            Ok(Some(Quote { choice, is_retry: false, offers }))
        })
    }
}

#[inline]
fn offers(policy: &dyn Policy, arrival: Arrival, free: &Supply) -> Vec<Offer> {
    let prices = policy.prices(arrival, free);
    let offer = |(i, (vertex, weight))| {
        let fits = free.has(vertex);
        Offer {
            vertex,
            weight,
            fits,
            price: prices.as_ref().filter(|_| fits).map(|prices: &Vec<f64>| prices[i]),
            is_waived: false,
        }
    };
    arrival.row().edges().enumerate().map(offer).collect()
}
