"""What Adaptive earns with spans and sizes. Tolerances are shares of a rival's value."""

import pickle
from functools import partial

import numpy as np
import pytest
import tamrs
from claim_markets import bookings, budgets, fleet, jobs
from tamrs import Adaptive, Greedy, Instance, Matcher
from tamrs.baselines import Balance, BidPrices, LeastFlexible


def value(policy, today, forecast):
    runs = (
        tamrs.run(policy, today(seed), forecast and forecast(seed + 9), seed=0) for seed in range(3)
    )
    return sum(result.value for result in runs)


@pytest.mark.parametrize("market", [fleet, partial(fleet, known=False), bookings, budgets])
def test_with_a_right_forecast_it_is_as_good_as_bid_prices(market):
    adaptive, priced, unpriced = (
        value(p, market, market) for p in (Adaptive(), BidPrices(), LeastFlexible())
    )
    assert adaptive > 0.995 * priced > 1.03 * unpriced


@pytest.mark.parametrize(
    "wrong",
    [
        None,
        {"n": 6000},
        {"n": 800},
        {"worth": 4},
        {"worth": 0.25},
        {"length": 3},
        {"turn": 2},
        {"first": 400},
        {"first": -9000},
    ],
    ids=str,
)
@pytest.mark.parametrize("known", [True, False])
def test_a_wrong_forecast_or_none_keeps_most_of_the_gain(wrong, known):
    today = partial(fleet, known=known)
    right, greedy = value(Adaptive(), today, fleet), value(Greedy(), today, None)
    assert value(Adaptive(), today, wrong and partial(fleet, **wrong)) > greedy + 0.7 * (
        right - greedy
    )


@pytest.mark.parametrize("n", [600, 6000])
def test_budgets_follow_the_pace_of_the_day(n):
    aided = value(Adaptive(), budgets, partial(budgets, n=n))
    assert aided > 0.97 * value(Adaptive(), budgets, budgets) > value(Balance(), budgets, None)


@pytest.mark.parametrize("n", [600, 2400])
def test_a_wrong_volume_of_steady_bookings_does_no_harm(n):
    hotel = partial(bookings, rooms=80)
    assert value(Adaptive(), hotel, partial(hotel, n=n)) > value(Balance(), hotel, None)


@pytest.mark.parametrize(("known", "share"), [(True, 0.97), (False, 0.94)])
@pytest.mark.parametrize("forecast", [jobs, None])
def test_where_all_pay_one_rate_it_keeps_up_with_greedy(forecast, known, share):
    today = partial(jobs, known=known)
    assert value(Adaptive(), today, forecast) > share * value(Greedy(), today, None)


def test_an_idle_fleet_refuses_next_to_nothing():
    idle = partial(fleet, length=0.3)
    assert value(Adaptive(), idle, fleet) > 0.99 * value(Greedy(), idle, None)


def test_it_runs_on_past_the_end_of_its_forecast():
    matcher, values = Matcher(Adaptive(), fleet(9), seed=0), [0]
    for day in range(3):
        matcher.match_many(fleet(0, first=1440 * day))
        values.append(matcher.value)
    assert np.diff(values).min() > 0.97 * values[1]


def test_without_weights_it_refuses_a_long_ride_for_two_short_ones():
    at = np.arange(900.0)
    rides = Instance.from_neighbors([["car"]] * 900, offline={"car": 4})
    rides = rides.with_times(at, end=at + np.where(at % 3 == 0, 60, 4))
    assert (
        tamrs.run(Adaptive(), rides, rides, seed=0).size > 590 > 2 * tamrs.run(Greedy(), rides).size
    )


def test_equal_requests_are_never_refused():
    requests = Instance.from_neighbors([["bus"]] * 300, offline={"bus": 200}).with_units([2] * 300)
    assert (
        tamrs.run(Adaptive(), requests, requests, order="given").assignment[:100].tolist()
        == [0] * 100
    )


@pytest.mark.parametrize("market", [partial(fleet, n=30_000, length=20), bookings, budgets])
def test_a_stored_matcher_resumes_with_the_same_decisions(market):
    """The first forecast is so large that its checkpoints are spread over several calls."""
    today, forecast = market(1), market(2)
    steady, restarted = (Matcher(Adaptive(), forecast, seed=0) for _ in range(2))
    columns = today.to_neighbors(), today.times, today.starts, today.ends, today.units
    rows = sorted(
        zip(*(c or [None] * today.n_online for c in columns), strict=True), key=lambda row: row[1]
    )
    for i, (row, at, start, end, units) in enumerate(rows[:150]):
        if i % 7 == 3:
            restarted = pickle.loads(pickle.dumps(restarted))
        told = {"at": at, "start": start, "end": end, "units": units}
        assert restarted.quote(row, **told).prices == steady.quote(row, **told).prices
        assert restarted.match(row, **told) == steady.match(row, **told)
