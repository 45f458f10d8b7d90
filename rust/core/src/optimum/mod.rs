//! Maximum matching of types with counts to offline vertices with capacities.

pub(crate) mod alternating;
mod backward;
pub(crate) mod flow;
pub(crate) mod packing;
mod partners;
mod single;
pub mod weighted;

use crate::graph::{Lists, Supply};
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
pub(crate) use partners::Partners;

/// For each type, its partners and how many units it takes from each.
#[derive(Debug)]
pub struct Matching {
    partners: Lists,
    /// Parallel to the items of `partners`. Empty if every amount is 1.
    amounts: Vec<u64>,
    size: u64,
}

impl Matching {
    pub(crate) fn new(partners: Lists, amounts: Vec<u64>) -> Self {
        let size =
            if amounts.is_empty() { partners.items().len() as u64 } else { amounts.iter().sum() };
        Self { partners, amounts, size }
    }

    /// Checks that stored parts are a matching of `types` with these `counts`.
    pub(crate) fn checked(
        partners: Lists,
        amounts: Vec<u64>,
        types: &Lists,
        counts: &[u64],
        capacity: &Supply,
    ) -> Result<Self> {
        let shaped = partners.len() == types.len();
        ensure!(shaped && amounts.len() == partners.items().len(), "the plan has the wrong shape");
        let mut free = capacity.clone();
        for (&count, t) in counts.iter().zip(0..) {
            let mut unmatched = count;
            for (&u, &amount) in partners.get(t).iter().zip(&amounts[partners.span(t)]) {
                ensure!(
                    types.get(t).binary_search(&u).is_ok()
                        && (1..=unmatched.min(free.units(u))).contains(&amount),
                    "the plan is not a matching of the forecast"
                );
                free.take(u, amount);
                unmatched -= amount;
            }
        }
        Ok(Self::new(partners, amounts))
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub(crate) fn partners(&self) -> &Lists {
        &self.partners
    }

    /// Empty if every amount is 1.
    pub(crate) fn amounts(&self) -> &[u64] {
        &self.amounts
    }

    /// The units taken from the partner at `position` among the items of [`Self::partners`].
    #[inline]
    pub(crate) fn amount(&self, position: usize) -> u64 {
        self.amounts.get(position).copied().unwrap_or(1)
    }

    /// The partners of type `t`, each with its amount.
    pub fn of_type(&self, t: u32) -> impl Iterator<Item = (u32, u64)> {
        self.partners.span(t).map(|at| (self.partners.items()[at], self.amount(at)))
    }

    /// The units of `capacity` that the matching does not use.
    pub(crate) fn unused(&self, capacity: &Supply) -> Supply {
        let mut unused = capacity.clone();
        for (position, &u) in self.partners.items().iter().enumerate() {
            unused.take(u, self.amount(position));
        }
        unused
    }
}

/// Picks a solver. Both are push-relabel; the one for single units has a leaner layout.
pub(crate) fn solve(types: &Lists, counts: &[u64], capacity: &Supply) -> Result<Matching> {
    let (n_edges, n_vertices) = (types.items().len() as u64, (types.len() + capacity.len()) as u64);
    // A type can use at most one copy per neighbour. Copies are made only while they add little.
    let copies = || types.iter().zip(counts).map(|(set, &count)| count.min(set.len() as u64));
    let copied_edges: u64 = types.iter().zip(copies()).map(|(set, n)| n * set.len() as u64).sum();
    if capacity.is_single() && copied_edges <= (2 * n_edges).min(crate::support::limits::MAX_EDGES)
    {
        room_for(8 * copied_edges + 20 * n_vertices)?;
        single::solve(types, copies(), capacity)
    } else {
        flow::solve(types, counts, capacity, [])
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::graph::make_set;
    use crate::support::seeded::seeded;

    /// König's theorem with capacities: the optimum is the cheapest vertex cover.
    fn cheapest_cover(types: &Lists, counts: &[u64], capacity: &[u64]) -> u64 {
        let cost = |cover: u32| {
            let covered = |u: &u32| cover >> u & 1 == 1;
            let offline = (0..capacity.len() as u32).filter(covered).map(|u| capacity[u as usize]);
            let online = types.iter().zip(counts).filter(|(set, _)| !set.iter().all(covered));
            offline.sum::<u64>() + online.map(|(_, count)| count).sum::<u64>()
        };
        (0..1 << capacity.len()).map(cost).min().unwrap()
    }

    /// Rows whose columns lie within `reach` of their own number. A short reach makes paths long.
    fn banded(n_rows: usize, degree: usize, reach: u32) -> impl Strategy<Value = Lists> {
        let rows = prop::collection::vec(prop::collection::vec(0..reach, degree), n_rows);
        rows.prop_map(|rows| {
            let mut types = Lists::default();
            for (mut row, t) in rows.into_iter().zip(0..) {
                row.iter_mut().for_each(|u| *u = (*u + t) % single::LARGE as u32);
                let len = make_set(&mut row);
                types.push(&row[..len]).unwrap();
            }
            types
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(24) })]

        /// Here searches from the free columns take over, and some of them give up.
        #[test]
        fn both_solvers_agree_on_large_graphs(
            types in (0..100usize, 2..7usize, prop::sample::select(vec![10, 100, 1 << 14]))
                .prop_flat_map(|(extra, degree, reach)| banded(single::LARGE + extra, degree, reach)),
        ) {
            let (counts, supply) = (vec![1; types.len()], Supply::ones(single::LARGE as u64)?);
            let Matching { partners, size, .. } = single::solve(&types, counts.iter().copied(), &supply)?;
            Matching::checked(partners, vec![1; size as usize], &types, &counts, &supply)?;
            prop_assert_eq!(size, flow::solve(&types, &counts, &supply, [])?.size());
        }
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn both_solvers_meet_the_cheapest_cover(
            rows in prop::collection::vec((prop::collection::vec(0..8u32, 0..4), 0..4u64), 0..12),
            capacity in prop::collection::vec(0..4u64, 8),
        ) {
            let (mut types, mut counts) = (Lists::default(), Vec::new());
            for (mut row, count) in rows {
                let len = make_set(&mut row);
                types.push(&row[..len]).unwrap();
                counts.push(count);
            }
            let supply = Supply::new(capacity.clone()).unwrap();
            let size = flow::solve(&types, &counts, &supply, []).unwrap().size();
            prop_assert_eq!(size, cheapest_cover(&types, &counts, &capacity));

            let single: Vec<u64> = capacity.iter().map(|&units| units.min(1)).collect();
            let supply = Supply::new(single.clone()).unwrap();
            let size = single::solve(&types, counts.iter().copied(), &supply).unwrap().size();
            prop_assert_eq!(size, cheapest_cover(&types, &counts, &single));
        }
    }
}
