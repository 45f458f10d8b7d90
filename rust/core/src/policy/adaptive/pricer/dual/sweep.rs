//! Lets all the demand to come bid once.

use super::market::{Batch, Bids, Level};
use crate::policy::adaptive::demand::{Outlook, Rates, visit_types};
use crate::policy::adaptive::effort::Effort;
use crate::policy::adaptive::tuning::{BATCH_EDGES, FEW_EXAMPLES, HOPELESS, STEPS_PER_BID};
use crate::support::error::Result;
use crate::support::prefetch::{AHEAD, prefetch_each};
use crate::support::quick;
use crate::support::vectors::widely;

/// A few examples say little of where the next ones will bid. So a part of their bids is spread over
/// all units, and a vertex draws more of it the cheaper it is.
#[derive(Clone, Copy, Default)]
pub(super) struct Background {
    /// All the examples' bids, and what they would pay for them.
    bids: Bids,
    paid: f64,
    /// The share of those that an ordinary unit draws.
    per_unit: f64,
}

impl Background {
    /// Adds what falls to a vertex at this `level` to its own `bids`.
    #[inline(always)]
    pub fn add_to(&self, bids: &mut Bids, level: Level, supply: f64) {
        if self.per_unit > 0.0 && self.bids.demand > 0.0 {
            let bargain = (self.paid - level.price() * self.bids.demand) / self.bids.excesses;
            let bargain = quick::exp(bargain.clamp(-HOPELESS, HOPELESS)).min(3.0);
            bids.add(&self.bids, self.per_unit * bargain * supply);
        }
    }
}

/// Adds the bids at these `levels` to `all`, but for those that it returns. They are spread over so
/// many `units`, if any.
pub(super) async fn sweep(
    outlook: &Outlook<'_>,
    levels: &[Level],
    all: &mut [Bids],
    units: f64,
    effort: &mut Effort,
) -> Result<Background> {
    let (mut background, mut n_examples) = (Background::default(), 0);
    let count = |_: &Rates, types: &[(u32, f32)]| {
        n_examples += types.len();
        0
    };
    visit_types(&outlook.examples, count, effort).await?;
    let mut own_part = 1.0;
    if n_examples > 0 && units > 0.0 {
        let odds = FEW_EXAMPLES * levels.len() as f64 / n_examples as f64;
        (own_part, background.per_unit) = (1.0 / (1.0 + odds), odds / units);
    }
    let gather = |u: u32, bid: &Bids| {
        background.bids.add(bid, 1.0);
        background.paid += bid.demand * levels[u as usize].price();
    };
    add_bids(&outlook.examples, own_part, levels, all, gather, effort).await?;
    add_bids(&outlook.known, 1.0, levels, all, |_, _| (), effort).await?;
    Ok(background)
}

/// Of this `part` of the `demand`. Each bid is shown to `tell`.
async fn add_bids<'a>(
    demand: &[Rates<'a>],
    part: f64,
    levels: &[Level],
    all: &mut [Bids],
    mut tell: impl FnMut(u32, &Bids),
    effort: &mut Effort,
) -> Result<()> {
    let mut batch = Batch::default();
    let add = |rates: &Rates<'a>, types: &[(u32, f32)]| {
        widely(
            #[inline(always)]
            || {
                let (mut n_edges, mut waiting) = (0, 0);
                for (i, &(t, rate)) in types.iter().enumerate() {
                    types
                        .get(i + AHEAD)
                        .inspect(|later| prefetch_each(levels, rates.types.get(later.0)));
                    let row = rates.types.row(t);
                    batch.push(levels, row, rates.scale, part * f64::from(rate));
                    waiting += row.neighbors.len();
                    if waiting >= BATCH_EDGES || i + 1 == types.len() {
                        batch.bid(all, &mut tell);
                        n_edges += std::mem::take(&mut waiting);
                    }
                }
                STEPS_PER_BID * n_edges
            },
        )
    };
    visit_types(demand, add, effort).await
}
