"""Adaptive where the volume is unknown, where units are few, and where they come back."""

import pickle

import numpy as np
import pytest
import single_units
import volume
from hypothesis import given
from hypothesis import strategies as st
from support import mostly_long
from tamrs import Adaptive, Greedy, Instance, Matcher, maximum_matching, run, strategies, testing

FARES = {"saver": {"seat": 80}, "business": {"seat": 300}}


def flight(n, seed, *, opens=0):
    """A quarter of the requests are for business seats, all day long."""
    rng = np.random.default_rng(seed)
    log = rng.choice(list(FARES), n, p=[0.75, 0.25]).tolist()
    day = Instance.from_requests(log, FARES, offline={"seat": 500}, weights=True)
    return day.with_times(np.sort(rng.uniform(opens, opens + 24, n)))


@pytest.mark.parametrize("twist", mostly_long(volume.TWISTS))
@pytest.mark.parametrize("name", ["hotel", "cheap guests first"])
def test_it_keeps_up_with_bid_prices_at_any_volume(name, twist):
    """The rule solves its linear programmes with SciPy. Tolerance: 0.005 of its value."""
    ours = theirs = 0
    for seed in range(3):
        market, today, usual = volume.day(volume.MARKETS[name], twist, seed)
        ours += run(Adaptive(), today.instance(market), usual.instance(market), seed=0).value
        theirs += volume.bid_prices(market, today, usual)
    assert ours > 0.995 * theirs


@pytest.mark.parametrize("n", [700, 1400, 2800])
def test_the_clock_stands_in_for_the_count(n):
    """Tolerance: 0.02 of what the true count gives."""
    today = flight(n, seed=1)
    told = run(Adaptive(), today, horizon=n, seed=0).value
    assert run(Adaptive(), today, flight(1400, seed=2), seed=0).value > 0.98 * told
    assert run(Adaptive(), today, until=24, seed=0).value > 0.98 * told


def test_a_forecast_of_another_day_counts_as_one_without_times():
    today, last_week = flight(900, seed=1), flight(1400, seed=2, opens=-168)
    untimed = Instance.from_neighbors(last_week.to_neighbors(), offline={"seat": 500}, weights=True)
    stale, plain, shifted = (
        run(Adaptive(), today, forecast, seed=0).value
        for forecast in (last_week, untimed, last_week.shifted(168))
    )
    assert stale == plain < shifted


@pytest.mark.parametrize("weights", [False, True])
@given(data=st.data())
def test_a_short_exact_forecast_gives_the_optimum_at_any_times_if_the_count_is_told(weights, data):
    instance = data.draw(strategies.instances(max_online=32, weights=weights))
    times = st.lists(st.integers(0, 9), min_size=instance.n_online, max_size=instance.n_online)
    today, forecast = (instance.with_times(data.draw(times)) for _ in range(2))
    told = run(Adaptive(), today, forecast, horizon=today.n_online, seed=0)
    testing.check_maximum(today, told)


@pytest.mark.parametrize("order", [None, "random"])
def test_a_long_exact_forecast_with_its_times_gives_the_optimum(order):
    today = flight(1400, seed=1)
    result = run(Adaptive(), today, today, order=order, seed=0)
    assert (result.ratio, result.adaptation.left_plan_at) == (1, None)


@pytest.mark.parametrize("shape", mostly_long(["normal", "sparse", "generous kinds", "heavy tail"]))
def test_a_few_single_units_earn_what_dynamic_programming_does(shape):
    """Tolerance: 0.01 of the optimum, on 80 paired days."""
    gap = optimum = 0
    for market, kinds in single_units.days(shape, markets=2):
        ours = single_units.earned(Adaptive(), market, kinds, market.forecast)
        gap += market.programmed(kinds) - ours
        optimum += maximum_matching(market.instance(kinds)).value
    assert gap < 0.01 * optimum


@pytest.mark.parametrize("fleet", volume.FLEETS)
def test_a_fleet_earns_what_greedy_does_and_more_when_cars_are_scarce(fleet):
    """One day's share varies by about 0.015, so it plays three."""
    least = 1.02 if fleet.startswith("two calls") else 0.99
    assert volume.fleet_share(Adaptive(), fleet, seeds=3) > least


def test_nobody_is_refused_for_a_request_of_the_same_weight():
    serves, beds = {"x": {"ward": 2}, "y": {"ward": 2, "hall": 2}}, {"ward": 400, "hall": 3}
    forecast = Instance.from_requests({"x": 400, "y": 400}, serves, offline=beds, weights=True)
    matcher = Matcher(Adaptive(), forecast, seed=0)
    assert all(matcher.match(kind=kind) for kind in "xyyx" * 100)


def test_past_the_horizon_it_keeps_nothing_back():
    today, usual = flight(300, seed=1).to_neighbors(), flight(1400, seed=2)
    ours, greedy = (Matcher(p, usual, horizon=9, seed=0) for p in (Adaptive(), Greedy()))
    assert ours.match_many(today)[20:] == greedy.match_many(today)[20:]


@pytest.mark.parametrize("weights", [False, True])
def test_its_memory_is_bounded_in_a_stream_that_never_ends(weights):
    rng, depots, sizes = np.random.default_rng(0), dict.fromkeys(range(150), 40), []
    matcher = Matcher(Adaptive(), offline=depots, horizon=10**9, weights=weights, seed=0)
    for _ in range(30):
        rows = rng.integers(150, size=(3000, 4)).tolist()
        matcher.match_many([dict.fromkeys(row, 2) if weights else row for row in rows])
        matcher.update(free=depots)
        sizes.append(len(pickle.dumps(matcher)))
    assert max(sizes[15:]) < 1.2 * max(sizes[:15])
