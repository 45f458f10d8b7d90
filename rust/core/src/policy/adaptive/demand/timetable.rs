//! Whether the forecast is a *timetable*: whether it has today's very requests at their very times,
//! as last week's flights have.

use super::evidence::Evidence;
use crate::policy::adaptive::tuning::{FEW, Mechanism, SURVEY};
use crate::policy::parts::examples::{Example, Source, spaced};

impl Evidence {
    /// The share of today's `examples` that it lists, beyond chance. With coarse times and few
    /// types, any request is listed at any time, and that says nothing.
    pub(super) fn listed_share(&self, examples: &[Example]) -> f64 {
        let n = examples.len();
        let some = spaced(0..n, FEW as usize, self.phase());
        let count = |offset: usize| {
            let is_listed = |&i: &usize| self.lists(&examples[i], examples[(i + offset) % n].at);
            some.clone().filter(is_listed).count() as f64
        };
        let listed = count(0) * self.without.factor(Mechanism::Timetable);
        if listed == 0.0 {
            return 0.0;
        }
        let by_chance = count(n / 2);
        (listed - by_chance).max(0.0) / (some.len() as f64 - by_chance + 1.0)
    }

    /// Whether it has a request like `example` that arrives just `at` this time.
    fn lists(&self, example: &Example, at: f64) -> bool {
        let Some(prior) = self.believed().filter(|_| self.moment.reads_log) else { return false };
        let Some(log) = &prior.timeline else { return false };
        let is_like = |row: Example| {
            (row.row.neighbors, row.row.weights) == (example.row.neighbors, example.row.weights)
                && row.start - row.at == example.start - example.at
        };
        let rows = (log.rows_before(at)..prior.len()).take(SURVEY / 2).map(|i| prior.get(i));
        rows.take_while(|row| row.at == at).any(is_like)
    }
}
