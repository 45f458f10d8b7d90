"""What holds for every policy, and the simple policies against their definitions."""

import dataclasses
import itertools
import math
import zlib
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import tamrs
from hypothesis import given
from support import (
    POLICIES,
    SIZED_POLICIES,
    cases,
    mean_ratio,
    scipy_optimum,
    sized_cases,
    with_copies,
)
from tamrs import Instance, Matcher, generators, run, strategies, testing

SIZED = sized_cases()
MAY_REFUSE = ("Mimic", "TestAndMatch(", "TestAndMatchPlus.paper", "Two", "Dual", "Sampling")


@pytest.mark.parametrize("examples", [50, pytest.param(200, marks=pytest.mark.long)])
@pytest.mark.parametrize("policy", POLICIES, ids=repr)
def test_the_conformance_suite(policy, examples):
    is_consistent = policy in (tamrs.Mimic(), tamrs.PlanFirst(), tamrs.Adaptive())
    is_maximal = not repr(policy).startswith(MAY_REFUSE)
    testing.check_policy(
        policy, maximal=is_maximal, consistent=is_consistent, max_examples=examples
    )


@given(strategies.policies(), cases(), strategies.seeds())
def test_any_options_give_a_matching_that_a_live_matcher_repeats(policy, case, seed):
    instance, forecast = case
    result = run(policy, instance, forecast, seed=seed)
    testing.check_matching(instance, result)
    matcher = Matcher(policy, forecast, offline=instance, horizon=instance.n_online, seed=seed)
    rows, partners = instance.to_neighbors(), result.to_dict()
    assert [matcher.match(rows[v]) for v in result.order] == [partners[v] for v in result.order]
    assert (matcher.test, matcher.adaptation) == (result.test, result.adaptation)


@pytest.mark.parametrize("case", SIZED)
@pytest.mark.parametrize("policy", SIZED_POLICIES, ids=repr)
def test_caches_and_batches_change_no_decision(policy, case):
    instance, forecast = SIZED[case]
    result = run(policy, instance, forecast, seed=5)
    testing.check_matching(instance, result)
    rows, partners = instance.to_neighbors(), result.to_dict()
    arrivals, expected = ([of[v] for v in result.order] for of in (rows, partners))
    assert list(map(Matcher(policy, forecast, seed=5).match, arrivals)) == expected
    matcher = Matcher(policy, forecast, seed=5)
    assert [
        u for i in range(0, 600, 250) for u in matcher.match_many(arrivals[i : i + 250])
    ] == expected
    other_future = arrivals[:300] + arrivals[:300]
    assert Matcher(policy, forecast, seed=5).match_many(other_future)[:300] == expected[:300]


@given(cases(max_l1=2), strategies.seeds())
def test_the_papers_bounds_on_mimic_and_on_the_optimum(case, seed):
    instance, forecast = case
    planned = tamrs.maximum_matching(forecast).size
    unpredicted = round(instance.n_online * tamrs.l1_distance(*case) / 2)
    result = run(tamrs.Mimic(), *case, seed=seed)
    assert result.size >= planned - unpredicted
    assert result.optimum <= planned + unpredicted
    filled = run(tamrs.TestAndMatchPlus(), *case, seed=seed)
    assert filled.size >= planned - unpredicted or filled.test.outcome == "small_forecast"


@given(strategies.instances(), strategies.seeds())
def test_capacity_is_copies_for_the_deterministic_policies(instance, seed):
    copies = with_copies(instance)
    ours, theirs = (run(tamrs.Greedy(), each, seed=seed).to_dict() for each in (instance, copies))
    assert ours == {v: copy and copy[0] for v, copy in theirs.items()}
    assert run(tamrs.Mimic(), instance, instance).size == run(tamrs.Mimic(), copies, copies).size


def test_ranking_with_capacities_has_the_distribution_of_ranking_on_copies():
    """Against all orders of the six units. Tolerance: 4.5 standard deviations."""
    capacities, rows = (
        {"a": 3, "b": 2, "c": 1},
        [["a", "b"], ["a", "b", "c"], ["a", "c"], ["b", "c"]],
    )
    exact = Counter()
    for order in itertools.permutations("aaabbc"):
        left, picks = list(order), []
        for row in rows:
            picks.append(next((u for u in left if u in row), None))
            if picks[-1]:
                left.remove(picks[-1])
        exact[tuple(picks)] += 1 / 720
    trials = 20_000
    seen = Counter(
        tuple(Matcher(tamrs.Ranking(), offline=capacities, seed=s).match_many(rows))
        for s in range(trials)
    )
    assert seen.keys() == exact.keys()
    for picks, chance in exact.items():
        assert abs(seen[picks] / trials - chance) < 4.5 * math.sqrt(chance / trials)


@pytest.mark.parametrize("blocks", [1000, 100])
def test_ranking_scores_one_minus_one_over_e_on_its_worst_case(blocks):
    """Karp, Vazirani and Vazirani. Tolerance: 0.006."""
    instance = generators.upper_triangular(1000, blocks=blocks)
    assert mean_ratio(tamrs.Ranking(), instance, order="given", trials=40) == pytest.approx(
        1 - 1 / math.e, abs=0.006
    )


@pytest.mark.parametrize("case", SIZED)
def test_the_simple_policies_follow_their_definitions(case):
    instance, forecast = SIZED[case]
    predicted = Counter(u for row in forecast.to_neighbors() for u in row)
    seen, capacities = Counter(), instance.capacities
    keys = {
        tamrs.Greedy(): int,
        tamrs.MinDegree(): lambda u: (seen[u], u),
        tamrs.MinPredictedDegree(): predicted.__getitem__,
        tamrs.baselines.Balance(): lambda u: (-Fraction(free[u], capacities[u]), u),
    }
    for policy, key in keys.items():
        matcher, free = Matcher(policy, forecast, seed=0), instance.capacities
        seen.clear()
        for row in instance.to_neighbors():
            seen.update(row)
            choice, best = matcher.match(row), min((key(u) for u in row if free[u]), default=None)
            assert best == (None if choice is None else key(choice))
            if choice is not None:
                free[choice] -= 1


@pytest.mark.parametrize("capacity", [2, 3])
def test_balance_scores_its_proven_ratio_on_its_worst_case(capacity):
    """Kalyanasundaram and Pruhs: each round asks only for the servers that have just been used."""
    servers = list(range((capacity + 1) ** capacity))
    matcher = Matcher(tamrs.baselines.Balance(), offline=dict.fromkeys(servers, capacity))
    rows = []
    for _ in range(capacity):
        asked = [servers] * (len(servers) * capacity // (capacity + 1))
        rows, servers = rows + asked, matcher.match_many(asked)
    rows += [servers] * (len(servers) * capacity)
    matcher.match_many(rows[matcher.arrivals :])
    optimum = scipy_optimum(Instance.from_neighbors(rows, offline=dict.fromkeys(rows[0], capacity)))
    assert Fraction(matcher.size, optimum) == 1 - 1 / (1 + Fraction(1, capacity)) ** capacity


@pytest.mark.parametrize(
    ("instance", "digests"),
    [
        (
            generators.uniform(300, degree=3, seed=1),
            [2618919198, 767612194, 2738998649, 3851706995, 568075909, 4221057520],
        ),
        (
            generators.few_types(300, types=12, seed=1),
            [1262903009, 1293372384, 2947427942, 1190653439, 4059418456, 405757866],
        ),
    ],
    ids=["single units", "capacities"],
)
def test_the_pinned_results_are_those_of_the_first_release(instance, digests):
    forecast = generators.rewire(instance, 0.3, seed=2)
    pinned = tamrs.Greedy(), tamrs.Ranking(), tamrs.MinDegree(), tamrs.MinPredictedDegree()
    results = [run(policy, instance, forecast, seed=3).to_dict() for policy in pinned]
    outputs = instance.to_neighbors(), forecast.to_neighbors(), *results
    assert [zlib.crc32(repr(output).encode()) for output in outputs] == digests


def test_a_drawn_seed_is_reported():
    instance = generators.uniform(50, degree=2, seed=0)
    result = run(tamrs.Ranking(), instance)
    again = run(tamrs.Ranking(), instance, seed=result.seed)
    assert np.array_equal(result.assignment, again.assignment)
    assert result.seed != run(tamrs.Ranking(), instance).seed


def test_random_orders_are_uniform():
    """Tolerance: 4.5 standard deviations."""
    instance = Instance.from_neighbors([[0]] * 3)
    orders = Counter(tuple(run(tamrs.Greedy(), instance, seed=s).order) for s in range(6000))
    assert len(orders) == 6
    assert all(abs(count - 1000) < 130 for count in orders.values())


def test_policies_are_frozen_values_with_reprs_that_rebuild_them():
    for policy in SIZED_POLICIES:
        assert eval(repr(policy), vars(tamrs) | vars(tamrs.baselines)) == policy
    assert len(set(POLICIES)) == len(POLICIES)
    with pytest.raises(dataclasses.FrozenInstanceError):
        tamrs.TestAndMatchPlus().alpha = 0.5


TINY = Instance.from_neighbors([[0], [0, 1]])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: run(tamrs.Mimic(), TINY), ValueError, "needs a forecast"),
        (lambda: run(tamrs.Ranking, TINY), TypeError, r"add \(\)"),
        (lambda: run(tamrs.Ranking(), [[0]]), TypeError, "must be a tamrs.Instance"),
        (lambda: run(tamrs.Ranking(), TINY, order=[0, 0]), ValueError, "not a permutation"),
        (lambda: run(tamrs.Ranking(), TINY, order="sorted"), ValueError, "'random', 'given'"),
        (lambda: run(tamrs.Ranking(), TINY, seed=-1), ValueError, "seed is -1"),
        (lambda: tamrs.TestAndMatchPlus.paper(alpha=0), ValueError, "alpha is 0"),
        (
            lambda: tamrs.TestAndMatchPlus.paper(alpha=0.5, epsilon=0.1),
            ValueError,
            "at most 0.0896",
        ),
        (lambda: tamrs.TestAndMatchPlus.paper(estimator="best"), ValueError, "'minimax'"),
        (lambda: tamrs.TestAndMatchPlus(delta=1), ValueError, "delta is 1"),
        (lambda: tamrs.TestAndMatch(baseline="Ranking"), TypeError, "baseline"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
