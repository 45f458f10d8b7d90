use std::collections::BTreeMap;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::optimum::Matching;
use crate::support::interrupt;
use crate::support::random::{Draws, Purpose};
use crate::support::seeded::seeded;

/// Offline vertices in order, each with its weight.
type Row = Vec<(u32, u64)>;

#[derive(Clone, Debug)]
struct Case {
    /// Each with its count.
    rows: Vec<(Row, u64)>,
    capacity: Vec<u64>,
}

impl Case {
    /// Solves with every weight multiplied by `scale`.
    fn solve(&self, scale: f64) -> Result<(Solution, Vec<f64>)> {
        let solution = self.posed(scale, solve)?;
        let prices = solution.prices.clone();
        Ok((solution, prices))
    }

    fn posed<T>(&self, scale: f64, solve: impl Fn(Problem) -> Result<T>) -> Result<T> {
        let (mut types, mut weights) = (Lists::default(), Vec::new());
        for (row, _) in &self.rows {
            types.push(&row.iter().map(|&(u, _)| u).collect::<Vec<_>>())?;
            weights.extend(row.iter().map(|&(_, weight)| weight as f64 * scale));
        }
        let counts: Vec<u64> = self.rows.iter().map(|&(_, count)| count).collect();
        let capacity = &Supply::new(self.capacity.clone())?;
        solve(Problem { types: &types, weights: &weights, counts: &counts, capacity })
    }

    /// Tries every choice of every arrival.
    fn brute_force(&self, free: &mut [u64]) -> u64 {
        fn best(arrivals: &[&Row], free: &mut [u64]) -> u64 {
            let Some((row, rest)) = arrivals.split_first() else { return 0 };
            let mut most = best(rest, free);
            for &(u, weight) in *row {
                if free[u as usize] > 0 {
                    free[u as usize] -= 1;
                    most = most.max(weight + best(rest, free));
                    free[u as usize] += 1;
                }
            }
            most
        }
        let copies = self.rows.iter().flat_map(|(row, count)| (0..*count).map(move |_| row));
        best(&copies.collect::<Vec<_>>(), free)
    }

    /// The weight of a matching, which must be one.
    fn value_of(&self, matching: &Matching) -> u128 {
        let (mut free, mut value) = (self.capacity.clone(), 0);
        for ((row, count), t) in self.rows.iter().zip(0..) {
            assert!(matching.of_type(t).map(|(_, amount)| amount).sum::<u64>() <= *count);
            for (u, amount) in matching.of_type(t) {
                let (_, weight) = row[row.binary_search_by_key(&u, |&(u, _)| u).unwrap()];
                assert!((1..=free[u as usize]).contains(&amount));
                free[u as usize] -= amount;
                value += u128::from(weight) * u128::from(amount);
            }
        }
        value
    }

    /// No matching is worth more than this, whatever the prices.
    fn bound(&self, prices: &[f64]) -> u128 {
        let profit = |row: &Row| {
            let profits = row.iter().map(|&(u, w)| w.saturating_sub(prices[u as usize] as u64));
            u128::from(profits.max().unwrap_or(0))
        };
        let online = self.rows.iter().map(|(row, count)| profit(row) * u128::from(*count));
        let offline = self.capacity.iter().zip(prices).map(|(&c, &p)| u128::from(c) * p as u128);
        online.chain(offline).sum()
    }
}

/// Few distinct weights, many, a wide range, and ones that floats can barely tell apart.
fn weights() -> impl Strategy<Value = BoxedStrategy<u64>> {
    select(vec![
        Just(1).boxed(),
        (1..4u64).boxed(),
        (1..10_000u64).boxed(),
        (0..50u32, 1..8u64).prop_map(|(bits, factor)| factor << bits).boxed(),
        (1..3u64, 0..8u64).prop_map(|(high, low)| (high << 51) + low).boxed(),
    ])
}

/// An edge's weight, from a weight drawn for it and one drawn for each of its ends.
fn rules() -> impl Strategy<Value = fn(u64, u64, u64) -> u64> {
    let rules: Vec<fn(u64, u64, u64) -> u64> = vec![
        |_, online, _| online,
        |_, _, offline| offline,
        |_, online, offline| (online % 1000 + 1) * (offline % 1000 + 1),
        |_, online, offline| (online + offline) / 2,
    ];
    prop_oneof![Just::<fn(u64, u64, u64) -> u64>(|own, _, _| own), select(rules)]
}

/// The numbers of types and of offline vertices, and the greatest degree, come from `sizes`.
fn cases(
    sizes: impl Strategy<Value = (usize, usize, usize)>,
    units: BoxedStrategy<u64>,
) -> impl Strategy<Value = Case> {
    (sizes, weights(), rules()).prop_flat_map(
        move |((n_types, n_offline, degree), weight, rule)| {
            let edges =
                vec((0..n_offline.max(1) as u32, weight.clone()), 0..=degree.min(3 * n_offline));
            let types = vec((edges, weight.clone(), units.clone()), n_types);
            (types, vec((weight, units.clone()), n_offline)).prop_map(move |(types, offline)| {
                let rows = types.into_iter().map(|(edges, online, count)| {
                    let weigh = |(u, own)| (u, rule(own, online, offline[u as usize].0));
                    (BTreeMap::from_iter(edges).into_iter().map(weigh).collect(), count)
                });
                Case { rows: rows.collect(), capacity: offline.iter().map(|&(_, n)| n).collect() }
            })
        },
    )
}

fn up_to(most: usize) -> impl Strategy<Value = (usize, usize, usize)> {
    (0..=most, 0..=most, 1..=3 * most)
}

fn any_units() -> BoxedStrategy<u64> {
    prop_oneof![0..3u64, 0..100u64, 0..1u64 << 44, (0..3u64).prop_map(|n| (1 << 44) + n)].boxed()
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn value_and_prices_are_those_of_brute_force(case in cases(up_to(4), (0..3u64).boxed())) {
        let (solution, prices) = case.solve(1.0).unwrap();
        let best = case.brute_force(&mut case.capacity.clone());
        prop_assert_eq!(case.value_of(&solution.matching), u128::from(best));
        prop_assert!((solution.value - best as f64).abs() <= best as f64 * f64::EPSILON);
        for (u, &price) in prices.iter().enumerate() {
            let mut more = case.capacity.clone();
            more[u] += 1;
            prop_assert_eq!(price, (case.brute_force(&mut more) - best) as f64);
        }
    }

    #[test]
    fn prices_prove_the_matching_optimal(
        case in prop_oneof![cases(up_to(12), any_units()), cases(up_to(25), Just(1).boxed())],
    ) {
        let (solution, prices) = case.solve(1.0).unwrap();
        prop_assert_eq!(case.value_of(&solution.matching), case.bound(&prices));
    }

    #[test]
    fn magnitude_does_not_matter(
        case in cases(up_to(6), (0..4u64).boxed()),
        bits in select(vec![-1074, -1050, -997, 960]),
    ) {
        let scale = libm::ldexp(1.0, bits);
        let ((plain, prices), (scaled, scaled_prices)) = (case.solve(1.0)?, case.solve(scale)?);
        prop_assert_eq!(case.value_of(&scaled.matching), case.value_of(&plain.matching));
        prop_assert_eq!(scaled_prices, prices.iter().map(|p| p * scale).collect::<Vec<_>>());
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Here bidders keep shortlists, and sellers have many lots.
    #[test]
    fn prices_prove_wide_graphs(
        case in prop_oneof![
            cases(Just((200, 200, 600)), Just(1).boxed()),
            cases(select(vec![(10, 400, 1200), (400, 10, 30), (200, 200, 600)]), any_units()),
        ],
    ) {
        let (solution, prices) = case.solve(1.0).unwrap();
        prop_assert_eq!(case.value_of(&solution.matching), case.bound(&prices));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(12) })]

    /// Here the work goes in batches.
    #[test]
    fn prices_prove_large_graphs(
        case in select(vec![1, 3]).prop_flat_map(|most| {
            cases(Just((floor::CACHED + 1, floor::CACHED + 1, 8)), (1..=most as u64).boxed())
        }),
    ) {
        let (solution, prices) = case.solve(1.0).unwrap();
        prop_assert_eq!(case.value_of(&solution.matching), case.bound(&prices));
    }
}

/// The input is too small to be polled while it is read, so it is the bidding that stops.
#[test]
fn bidding_can_be_interrupted() {
    let row = |t: u64| ((0..200).map(|u| (u, t * u64::from(u + 1))).collect(), 1);
    let case = Case { rows: (1..=200).map(row).collect(), capacity: vec![1; 200] };
    let stopped = interrupt::watching(|| Err(invalid!("stop")), || case.solve(1.0));
    assert_eq!(stopped.unwrap_err().to_string(), "stop");
    assert_eq!(case.solve(1.0).unwrap().0.value, (1..=200).map(|n| f64::from(n * n)).sum());
}

/// Here the lightest are held back. A wrong matching would only fail its proof and go to the
/// auction, so the shorter way is called by itself.
#[test]
fn worths_find_the_optimum_of_large_graphs() -> Result<()> {
    let (n, draws) = (2 * floor::CACHED, Draws::new(0, Purpose::Order));
    let draw = |v: usize, i: u64, bound: u64| draws.at(16 * v as u64 + i) % bound;
    for (n_offline, most) in [(n, 1), (n + n / 20, 1), (n, 3), (n + n / 20, 3)] {
        let worths = |len: usize, i| Vec::from_iter((0..len).map(|v| 1.0 + draw(v, i, 999) as f64));
        let worths = Worths { online: worths(n, 8), offline: worths(n_offline, 9) };
        let row = |t: usize| {
            let edge = |u: u64| (u as u32, (worths.online[t] + worths.offline[u as usize]) as u64);
            let edges = BTreeMap::from_iter((0..5).map(|i| edge(draw(t, i, n_offline as u64))));
            (edges.into_iter().collect(), 1 + draw(t, 10, most))
        };
        let capacity = (0..n_offline).map(|u| 1 + draw(u, 11, most)).collect();
        let case = Case { rows: (0..n).map(row).collect(), capacity };
        let solution = case.posed(1.0, |problem| {
            let mut market = worths.solve(problem, Grid::new(2000.0))?.expect("it ends in time");
            Solution::proved(&mut market, problem.weights)
        })?;
        let Solution { matching, prices, .. } = solution.expect("it is optimal");
        assert_eq!(case.value_of(&matching), case.bound(&prices));
    }
    Ok(())
}
