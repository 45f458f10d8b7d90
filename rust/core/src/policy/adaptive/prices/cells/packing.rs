//! Where requests differ in size, some of a resource's room is *stranded*: too little for the larger
//! ones. Of two edges at about one price, a request should take the one that strands less.

use serde::{Deserialize, Serialize};

use crate::policy::adaptive::demand::Bid;
use crate::policy::adaptive::tuning::LARGEST_SIZES_SHARE;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Class {
    size: f64,
    /// Of the value to come.
    share: f64,
}

/// The sizes of the requests to come.
#[derive(Serialize, Deserialize)]
pub(crate) struct Sizes {
    /// The median.
    pub(super) usual: f64,
    /// Those above the smallest, in a few classes.
    classes: Vec<Class>,
}

impl Default for Sizes {
    /// No size counts as large.
    fn default() -> Self {
        Self { usual: f64::MAX, classes: Vec::new() }
    }
}

impl Sizes {
    /// From the largest down, each class must have twice the value that the one before needed.
    pub(super) fn of(survey: &[&Bid]) -> Self {
        if survey.iter().all(|bid| bid.example.sizes.is_empty()) {
            return Self::default();
        }
        let value = |bid: &Bid| bid.mass * bid.scale * bid.example.heaviest();
        let mut bids = Vec::from_iter(survey.iter().map(|bid| (bid.example.size(0), value(bid))));
        bids.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let total: f64 = bids.iter().map(|(_, value)| value).sum();
        let mut by_size = bids.chunk_by(|a, b| a.0 == b.0);
        // The smallest fit wherever any does.
        by_size.next_back();
        let (mut classes, mut share, mut needed) = (Vec::new(), 0.0, LARGEST_SIZES_SHARE);
        for equal in by_size {
            share += equal.iter().map(|(_, value)| value).sum::<f64>() / total;
            if share >= needed {
                classes.push(Class { size: equal[0].0, share });
                (share, needed) = (0.0, 2.0 * needed);
            }
        }
        Self { usual: bids[bids.len() / 2].0, classes }
    }

    #[inline(always)]
    pub fn are_mixed(&self) -> bool {
        !self.classes.is_empty()
    }

    /// The units that a request of this `size` strands in so much `room`, for each that it takes.
    /// That is negative if it uses up what was stranded, and is never below −1.
    #[inline]
    pub(super) fn waste(&self, room: f64, size: f64) -> f64 {
        (self.stranded(room - size) - self.stranded(room)) / size
    }

    /// A remainder counts for less beside room for several more, since claims come and go first.
    #[inline]
    fn stranded(&self, room: f64) -> f64 {
        let of_class = |&Class { size, share }: &Class| {
            let fitting = (room / size).floor();
            share * (room - fitting * size) / (1.0 + fitting)
        };
        self.classes.iter().map(of_class).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_request_wastes_most_where_it_takes_the_last_room_for_a_large_one() {
        let sizes = Sizes { usual: 1.0, classes: vec![Class { size: 8.0, share: 0.5 }] };
        assert_eq!(
            [8.0, 16.0, 9.0, 7.0].map(|room| sizes.waste(room, 1.0)),
            [3.5, 1.75, -0.25, -0.5]
        );
        assert_eq!(sizes.waste(8.0, 8.0), 0.0);
    }
}
