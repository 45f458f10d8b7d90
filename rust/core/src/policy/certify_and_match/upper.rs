//! U⁺: an upper bound on the real optimum.
//!
//! A matched arrival takes a unit of the *cover*, or has a neighbour outside it. The cover is the
//! offline side of a least vertex cover of the forecast, so on the forecast the sum is just n̂.

use super::binomial::{Law, Moments};
use crate::forecast::Forecast;
use crate::graph::Supply;
use crate::optimum::alternating::reached;
use crate::support::error::Result;
use crate::support::limits::room_for;

/// The chance allowed that the bound is too low, δ₂.
pub(super) const MISS: f64 = 0.02;

pub(super) struct UpperBound {
    /// One unit for each of its vertices.
    cover: Supply,
    cover_units: u64,
    /// The horizon, or all units if they are fewer.
    limit: u64,
    q: f64,
    /// Of the bound, on the forecast itself.
    pub if_exact: Moments,
}

impl UpperBound {
    pub fn new(forecast: &Forecast, q: f64) -> Result<Self> {
        let (plan, capacity) = (forecast.plan()?, forecast.given().capacity());
        room_for(14 * capacity.len() as u64 + forecast.types().len() as u64)?;
        let has_spare = forecast.unplanned()?.iter().map(|units| units > 0).collect();
        let users = forecast.types().transposed(capacity.len())?;
        let [is_outside, _] = reached(has_spare, &users, plan.partners())?;
        let inside = capacity.iter().zip(&is_outside).filter(|&(_, &is_outside)| !is_outside);
        let cover_units = inside.map(|(units, _)| units).sum();
        let limit = forecast.total().min(capacity.total());
        let cover = Supply::new(is_outside.into_iter().map(|is| u64::from(!is)).collect())?;
        let mut bound = Self { cover, cover_units, limit, q, if_exact: Moments::default() };
        // Two standard deviations above the truth is about where δ₂ puts it.
        let variance = (plan.size() - cover_units.min(plan.size())) as f64 * (1.0 - q) / q;
        let mean = plan.size() as f64 + 2.0 * variance.sqrt() - libm::log(MISS) / q;
        bound.if_exact.mean = mean.min(limit as f64);
        bound.if_exact.variance = if mean < limit as f64 { variance } else { 0.0 };
        Ok(bound)
    }

    pub fn covers(&self, neighbors: &[u32]) -> bool {
        neighbors.iter().all(|&u| (u as usize) < self.cover.len() && self.cover.has(u))
    }

    /// If the prefix has this many arrivals that are not covered.
    pub fn given(&self, uncovered: u64) -> u64 {
        let most = self.limit.saturating_sub(self.cover_units);
        (self.cover_units + largest_likely(uncovered, self.q, most)).min(self.limit)
    }
}

/// N⁺: the largest N, up to `most`, for which P(Binomial(N, q) ≤ `seen`) is above δ₂.
fn largest_likely(seen: u64, q: f64, most: u64) -> u64 {
    let seen = seen as f64;
    let is_likely = |n: u64| Law::exact(n, q).mean(|x| f64::from(x <= seen)) > MISS;
    // Chernoff's bound rules out all from here on.
    let too_many = (seen + 4.0 * seen.sqrt() + 16.0) / q;
    let (mut low, mut high) = (0, (too_many as u64).min(most) + 1);
    while high - low > 1 {
        let middle = low.midpoint(high);
        if is_likely(middle) { low = middle } else { high = middle }
    }
    low
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use proptest::prelude::*;

    use super::super::binomial::by_pascal;
    use super::*;
    use crate::graph::Lists;
    use crate::instance::Instance;
    use crate::support::seeded::seeded;

    #[test]
    fn the_exact_miss_rate_is_within_its_limit_and_comes_close() {
        for q in [0.125, 0.03] {
            let bounds: Vec<u64> = (0..=3000).map(|y| largest_likely(y, q, u64::MAX)).collect();
            let miss_rate = |n: u64| -> f64 {
                let outcomes = by_pascal(n, q).into_iter().zip(&bounds);
                outcomes.filter(|&(_, &bound)| bound < n).map(|(chance, _)| chance).sum()
            };
            let worst = (0..400).chain([1000, 3000]).map(miss_rate).fold(0.0, f64::max);
            assert!((0.019..=MISS).contains(&worst), "{worst}");
        }
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn on_the_forecast_itself_the_cover_is_as_small_as_the_plan(
            rows in prop::collection::vec(prop::collection::vec(0..6u32, 0..3), 0..14),
            capacity in prop::collection::vec(0..4u64, 6),
        ) {
            let mut lists = Lists::default();
            rows.iter().try_for_each(|row| lists.push(row))?;
            let instance = Instance::from_rows(lists, Arc::new(Supply::new(capacity)?))?;
            let forecast = Forecast::new(Arc::new(instance), rows.len() as u64)?;
            let bound = UpperBound::new(&forecast, 0.125)?;
            let uncovered = rows.iter().filter(|row| !bound.covers(row)).count() as u64;
            prop_assert_eq!(bound.cover_units + uncovered, forecast.plan()?.size());
        }
    }
}
