//! What a matcher would do with a request. It takes nothing, and teaches nothing.

use crate::graph::{Row, Supply};
use crate::policy::{Arrival, Policy};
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
        let (mut twin, all) = (self.backup()?, Vec::from_iter(0..self.books.free.len() as u32));
        let first = self.setting.forecast.as_ref().and_then(|forecast| forecast.earliest());
        first.filter(|_| self.now.is_none()).map(|first| twin.advance(first)).transpose()?;
        // It is no type of the forecast, so this is what an arrival off the plan would be asked.
        twin.reads_types = false;
        let (row, terms) = (Row::from(&all), Terms::default());
        let timing = twin.timing(terms.span);
        twin.consult(row, terms, &timing, |policy, arrival, free| {
            policy.get_ready(arrival, free).map(|()| offers(policy, arrival, free))
        })
    }

    /// For the arguments of [`Matcher::claim`], with the same errors.
    pub fn quote(&mut self, row: Row, at: Option<&Time>, terms: Terms) -> Result<Quote> {
        let before = (self.setting.origin, self.now);
        let quote = self.at_time(at, |matcher| {
            matcher.check_row(row)?;
            matcher.check_terms(row, at, terms)?;
            if let Some(choice) = matcher.earlier_answer(terms.id, terms.digest(row, at))? {
                return Ok(Quote { choice, is_retry: true, offers: Vec::new() });
            }
            matcher.check_is_not_over(terms)?;
            let is_settled = (terms.is_plain() || matcher.setting.has_claims)
                && !matcher.ledger.has_surprise_by(matcher.tick());
            if is_settled && let Some(quote) = matcher.ask(row, terms, false)? {
                return Ok(quote);
            }
            let mut twin = matcher.backup()?;
            if !terms.is_plain() {
                twin.begin_claims()?;
            }
            twin.catch_up()?;
            Ok(twin.ask(row, terms, true)?.expect("a policy that may change always answers"))
        });
        (self.setting.origin, self.now) = before;
        quote
    }

    /// `None` if the policy would have to change to answer, and it may not.
    fn ask(&mut self, row: Row, terms: Terms, may_change: bool) -> Result<Option<Quote>> {
        let timing = self.timing(terms.span);
        self.consult(row, terms, &timing, |policy, arrival, free| {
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
    let offer = |(i, (vertex, weight))| {
        let fits = free.has(vertex);
        Offer {
            vertex,
            weight,
            fits,
            price: fits.then(|| policy.price(arrival, i, free)).flatten(),
            is_waived: false,
        }
    };
    arrival.row().edges().enumerate().map(offer).collect()
}
