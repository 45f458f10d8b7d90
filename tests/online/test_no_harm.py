"""Adaptive with capacities and in clock order. Means are over seeded days, paired by day."""

import pickle
from functools import cache
from statistics import fmean

import markets
import numpy as np
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from support import scipy_optimum
from tamrs import Adaptive, Instance, Matcher, Ranking, generators, run, strategies

CASES = markets.STEADY | markets.CLOCKED
POOLS = generators.few_types(3000, types=10, seed=0)


@cache
def ratios(name):
    """Of Ranking, of Adaptive with no forecast, and of Adaptive."""
    days = [markets.day(CASES[name], seed) for seed in range(100, 106)]
    return [
        fmean(
            run(policy, actual, forecast if aided else None, order="given", seed=seed).ratio
            for seed, (actual, forecast) in enumerate(days)
        )
        for policy, aided in ((Ranking(), False), (Adaptive(), False), (Adaptive(), True))
    ]


@pytest.mark.parametrize("name", CASES)
def test_a_forecast_does_no_harm(name):
    """Tolerance: 0.005."""
    *unaided, aided = ratios(name)
    assert aided >= max(unaided) - 0.005


def test_the_order_of_a_log_helps():
    """Both logs have the same wrong counts. Tolerance: half of the gain that is measured."""
    timed, untimed = [], []
    for seed in range(6):
        actual, log = markets.day(CASES["moving hotel, miscounted"], seed)
        for forecast, scores in ((log, timed), (log.scaled(log.n_online), untimed)):
            scores.append(run(Adaptive(), actual, forecast, order="given", seed=seed).ratio)
    assert fmean(timed) > fmean(untimed) + 0.04


@pytest.mark.parametrize("forecast", ["usual", "backwards", "sorted by kind"])
def test_right_counts_help_in_clock_order_whatever_the_order_of_the_log(forecast):
    """The gain that is measured is about 0.14."""
    *unaided, aided = ratios(f"moving hotel, {forecast}")
    assert aided > max(unaided) + 0.1


@given(st.integers(0, 2**32), st.sampled_from(list(CASES)), st.randoms(use_true_random=True))
def test_with_no_guard_an_exact_forecast_is_optimal_in_any_order(seed, name, random):
    log = markets.day(CASES[name], seed)[0].to_neighbors()[::40]
    offline = {u: random.randint(0, 20) for u in range(24)}
    instance = Instance.from_neighbors(sorted(log, key=len, reverse=seed % 2), offline=offline)
    forecast = Instance.from_neighbors(random.sample(log, len(log)), offline=offline)
    result = run(Adaptive(guard=False), instance, forecast, order="given", seed=seed)
    assert (result.size, result.adaptation.left_plan_at) == (scipy_optimum(instance), None)


@pytest.mark.parametrize("form", ["log", "counts"])
def test_an_exact_forecast_is_optimal_in_its_own_order_also_after_a_restart(form):
    day = markets.day(CASES["moving hotel, usual"], 0)[0]
    day = day if form == "log" else day.scaled(day.n_online)
    rows, matcher = day.to_neighbors(), Matcher(Adaptive(), day, seed=0)
    matcher.match_many(rows[:1000])
    matcher = pickle.loads(pickle.dumps(matcher))
    matcher.match_many(rows[1000:])
    assert (matcher.size, matcher.adaptation.left_plan_at) == (scipy_optimum(day), None)
    # The same order is far from random, and sounds the alarm when it is not the forecast's own.
    other = Instance.from_neighbors(rows[::-1], offline=day.capacities)
    assert run(Adaptive(), day, other, order="given", seed=0).adaptation.left_plan_at < 500


@given(st.integers(1, 31), st.booleans(), strategies.seeds())
def test_32_arrivals_are_optimal_in_the_least_random_order(first, flexible_first, seed):
    offline = {0: first, 1: 32 - first}
    rows = [(0, 1)] * first + [(1,)] * (32 - first)
    actual, forecast = (rows, rows[::-1]) if flexible_first else (rows[::-1], rows)
    matcher = Matcher(Adaptive(), Instance.from_neighbors(forecast, offline=offline), seed=seed)
    assert None not in matcher.match_many(actual)


def test_an_exact_forecast_in_random_order_seldom_sounds_the_alarm():
    """At the proven rate of 1 in 10,000, three alarms have a chance of about 1 in 1,000."""
    small = generators.few_types(200, types=5, seed=0)
    records = tamrs.compare([Adaptive()], small, small, trials=2000, seed=0).records
    alarmed = [record for record in records if record["left_plan_at"] is not None]
    assert len(alarmed) <= 2
    assert all(record["ratio"] == 1 for record in records if record not in alarmed)


def test_missing_demand_sounds_the_alarm_long_before_any_excess():
    counts = POOLS.to_counts()
    half = {kind: 2 * count for kind, count in list(counts.items())[::2]}
    rows = Instance.from_counts(half, offline=POOLS.capacities).to_neighbors()
    rows = [rows[v] for v in np.random.default_rng(0).permutation(len(rows))]
    guarded, unguarded = (Matcher(Adaptive(guard=guard), POOLS, seed=0) for guard in (True, False))
    guarded.match_many(rows), unguarded.match_many(rows)
    assert guarded.adaptation.left_plan_at < 100
    assert unguarded.adaptation.left_plan_at > 1000


@pytest.mark.parametrize("name", ["moving hotel, usual", "moving ring road, morning only"])
def test_a_restart_changes_no_decision_in_clock_order(name):
    actual, forecast = markets.day(CASES[name], 0)
    rows, choices = actual.to_neighbors(), []
    matcher = Matcher(Adaptive(), forecast, horizon=len(rows), seed=0)
    for start in range(0, len(rows), 173):
        matcher = pickle.loads(pickle.dumps(matcher))
        choices += map(matcher.match, rows[start : start + 173])
    assert choices == list(
        run(Adaptive(), actual, forecast, order="given", seed=0).to_dict().values()
    )
