"""Adaptive on graphs so large that a checkpoint is spread over many arrivals, or reads a sample."""

import pickle
from functools import cache

import numpy as np
import pytest
from tamrs import Adaptive, Hedged, Instance, Matcher, generators, run, testing

GRAPHS = {
    "sparse": lambda: generators.uniform(70_000, degree=3, seed=0),
    "repeats": lambda: generators.few_types(130_000, types=20_000, seed=0),
    "dense": lambda: generators.upper_triangular(1600),
}


@cache
def case(name):
    instance = GRAPHS[name]()
    rows = instance.to_neighbors()
    rows = [rows[v] for v in np.random.default_rng(0).permutation(len(rows))]
    instance = Instance.from_neighbors(rows, offline=instance.capacities)
    return instance, generators.with_l1(instance, 0.15, seed=0), rows


def is_within_a_checkpoint(stored):
    return b"checkpoint/moment" in stored


@pytest.mark.parametrize("name", GRAPHS)
def test_a_run_and_single_calls_agree(name):
    instance, forecast, rows = case(name)
    matcher = Matcher(Adaptive(), forecast, seed=0)
    result = run(Adaptive(), instance, forecast, order="given", seed=0)
    testing.check_maximal(instance, result)
    choices = [-1 if u is None else u for u in map(matcher.match, rows)]
    assert choices == result.assignment.tolist()


@pytest.mark.parametrize("changes", [False, True])
@pytest.mark.parametrize(
    ("name", "policy"),
    [*((name, Adaptive()) for name in GRAPHS), ("sparse", Hedged(Adaptive()))],
    ids=str,
)
def test_a_matcher_that_is_stored_within_a_checkpoint_resumes_alike(name, policy, changes):
    instance, forecast, rows = case(name)
    kept, moved = (Matcher(policy, forecast, seed=0) for _ in range(2))
    left_plan_at = run(
        Adaptive(), instance, forecast, order="given", seed=0
    ).adaptation.left_plan_at
    stops = sorted(
        {0, 1, 2, left_plan_at + 1, left_plan_at + 2, len(rows) // 2, len(rows) // 2 + 1}
    )
    within = 0
    for begin, end in zip(stops, [*stops[1:], len(rows)], strict=True):
        stored = pickle.dumps(moved)
        within += is_within_a_checkpoint(stored)
        moved = pickle.loads(stored)
        choices = kept.match_many(rows[begin:end])
        assert moved.match_many(rows[begin:end]) == choices
        for matcher in (kept, moved) if changes else ():
            if choices[0] is not None:
                matcher.release(choices[0])
            matcher.update(free={f"new {end}": 2}, remaining=len(rows) - end + 5)
    # The sample of a dense forecast is so small that one call does a whole checkpoint.
    assert (within > 0) == (name != "dense")


def test_a_sample_prices_a_dense_forecast_well():
    instance, forecast, _ = case("dense")
    assert run(Adaptive(), instance, forecast, seed=0).ratio > 0.985


def test_a_hub_among_many_types_is_priced_in_time():
    instance = generators.manshadi(100_000, transposed=True, pooled=True, seed=0)
    forecast = generators.with_l1(instance, 0.15, seed=0)
    assert run(Adaptive(), instance, forecast, seed=0).ratio > 0.95
