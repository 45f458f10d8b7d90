use proptest::prelude::*;

use super::*;
use crate::optimum::Matching;

#[derive(Clone, Debug)]
struct Case {
    /// A weight for each offline vertex, or 0 for no edge; and a count.
    rows: Vec<(Vec<u64>, u64)>,
    capacity: Vec<u64>,
}

impl Case {
    /// Solves with every weight multiplied by `scale`.
    fn solve(&self, scale: f64) -> Result<(Solution, Vec<f64>)> {
        let (mut types, mut weights) = (Lists::default(), Vec::new());
        for (row, _) in &self.rows {
            let set: Vec<u32> = (0..row.len() as u32).filter(|&u| row[u as usize] > 0).collect();
            weights.extend(set.iter().map(|&u| row[u as usize] as f64 * scale));
            types.push(&set)?;
        }
        let counts: Vec<u64> = self.rows.iter().map(|&(_, count)| count).collect();
        let capacity = &Supply::new(self.capacity.clone())?;
        let problem = Problem { types: &types, weights: &weights, counts: &counts, capacity };
        let solution = solve(problem)?;
        let prices = least_prices(problem, &solution)?;
        Ok((solution, prices))
    }

    /// Tries every choice of every arrival.
    fn brute_force(&self, free: &mut [u64]) -> u64 {
        fn best(arrivals: &[&[u64]], free: &mut [u64]) -> u64 {
            let Some((row, rest)) = arrivals.split_first() else { return 0 };
            let mut most = best(rest, free);
            for u in 0..free.len() {
                if row[u] > 0 && free[u] > 0 {
                    free[u] -= 1;
                    most = most.max(row[u] + best(rest, free));
                    free[u] += 1;
                }
            }
            most
        }
        let copies = self.rows.iter().flat_map(|(row, count)| (0..*count).map(|_| &row[..]));
        best(&copies.collect::<Vec<_>>(), free)
    }

    /// The weight of a matching, which must be one.
    fn value_of(&self, matching: &Matching) -> u128 {
        let (mut free, mut value) = (self.capacity.clone(), 0);
        for ((row, count), t) in self.rows.iter().zip(0..) {
            assert!(matching.of_type(t).map(|(_, amount)| amount).sum::<u64>() <= *count);
            for (u, amount) in matching.of_type(t) {
                assert!(row[u as usize] > 0 && (1..=free[u as usize]).contains(&amount));
                free[u as usize] -= amount;
                value += u128::from(row[u as usize]) * u128::from(amount);
            }
        }
        value
    }

    /// No matching is worth more than this, whatever the prices.
    fn bound(&self, prices: &[f64]) -> u128 {
        let profit = |row: &[u64]| {
            let profits = row.iter().zip(prices).map(|(w, &price)| w.saturating_sub(price as u64));
            u128::from(profits.max().unwrap_or(0))
        };
        let online = self.rows.iter().map(|(row, count)| profit(row) * u128::from(*count));
        let offline = self.capacity.iter().zip(prices).map(|(&c, &p)| u128::from(c) * p as u128);
        online.chain(offline).sum()
    }
}

/// Few distinct weights, many, a wide range, and ones that floats can barely tell apart.
fn weights() -> impl Strategy<Value = BoxedStrategy<u64>> {
    prop::sample::select(vec![
        Just(1).boxed(),
        (1..4u64).boxed(),
        (1..10_000u64).boxed(),
        (0..50u32, 1..8u64).prop_map(|(bits, factor)| factor << bits).boxed(),
        (1..3u64, 0..8u64).prop_map(|(high, low)| (high << 51) + low).boxed(),
    ])
}

fn cases(most: usize, units: BoxedStrategy<u64>) -> impl Strategy<Value = Case> {
    (0..=most, weights(), 0.05..0.99).prop_flat_map(move |(n_offline, weight, density)| {
        let entry = prop::option::weighted(density, weight).prop_map(|w| w.unwrap_or(0));
        let row = (prop::collection::vec(entry, n_offline), units.clone());
        (prop::collection::vec(row, 0..=most), prop::collection::vec(units.clone(), n_offline))
            .prop_map(|(rows, capacity)| Case { rows, capacity })
    })
}

fn any_units() -> BoxedStrategy<u64> {
    prop_oneof![0..3u64, 0..100u64, 0..1u64 << 46, (0..3u64).prop_map(|n| (1 << 46) + n)].boxed()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn value_and_prices_are_those_of_brute_force(case in cases(4, (0..3u64).boxed())) {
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
        case in prop_oneof![cases(12, any_units()), cases(25, Just(1).boxed())],
    ) {
        let (solution, prices) = case.solve(1.0).unwrap();
        prop_assert_eq!(case.value_of(&solution.matching), case.bound(&prices));
    }

    #[test]
    fn magnitude_does_not_matter(
        case in cases(6, (0..4u64).boxed()),
        bits in prop::sample::select(vec![-1074, -1050, -997, 960]),
    ) {
        let scale = libm::ldexp(1.0, bits);
        let ((plain, prices), (scaled, scaled_prices)) = (case.solve(1.0)?, case.solve(scale)?);
        prop_assert_eq!(case.value_of(&scaled.matching), case.value_of(&plain.matching));
        prop_assert_eq!(scaled_prices, prices.iter().map(|p| p * scale).collect::<Vec<_>>());
    }
}
