"""That Adaptive's prices are at the right level, in markets where the right choice is known."""

import pickle

import listed
import numpy as np
import pytest
from tamrs import Adaptive, Greedy, Instance, Matcher, Mimic, run
from tamrs.baselines import Balance, LeastFlexible


def rides(rng, capacities, load, *, sizes=(1,), spread=0.7, turns=12):
    """Each can use any resource, and lasts for 1 on average."""
    n = rng.poisson(load * turns * sum(capacities) / np.mean(sizes))
    at, units = np.sort(rng.uniform(0, turns, n)), rng.choice(sizes, n)
    lengths = rng.gamma(3, 1 / 3, n)
    fares = units * lengths * rng.lognormal(0, spread, n)
    rows = [dict.fromkeys(range(len(capacities)), fare) for fare in fares.tolist()]
    day = Instance.from_neighbors(rows, offline=dict(enumerate(capacities)), weights=True)
    return day.with_times(at, end=at + lengths).with_units(units)


def earned(policy, n_days, *market, **traits):
    rng = np.random.default_rng(0)
    days = [rides(rng, *market, **traits) for _ in range(n_days + 1)]
    return sum(run(policy, days[i + 1], days[i], seed=0).value for i in range(n_days))


@pytest.mark.parametrize(("capacity", "sizes"), [(3, [1]), (8, [1] * 15 + [8])])
def test_a_few_units_are_not_kept_back_for_too_much(capacity, sizes):
    """Tolerance: 0.01 of Greedy's value."""
    ours, greedy = (
        earned(policy, 60, [capacity], 0.8, sizes=sizes, spread=0.25)
        for policy in (Adaptive(), Greedy())
    )
    assert ours > 0.99 * greedy


def test_a_resource_that_is_cut_into_equal_parts_earns_the_same():
    """Tolerance: 0.02 of the value, of which prices gain over 0.15."""
    whole, parts = (earned(Adaptive(), 4, capacities, 2) for capacities in ([30], [2] * 15))
    assert parts == pytest.approx(whole, rel=0.02)
    assert whole > 1.15 * earned(Greedy(), 4, [30], 2)


def test_mixed_sizes_are_packed_though_none_needs_a_whole_resource():
    ours, first_fit, spread_out = (
        earned(policy, 6, [9] * 8, 1.2, sizes=[1, 2, 3, 4], spread=0)
        for policy in (Adaptive(), LeastFlexible(), Balance())
    )
    assert ours > 0.995 * first_fit > spread_out


def test_a_cheap_request_gets_a_unit_where_there_are_plenty():
    expected = Instance.from_neighbors([{"seat": 10}] * 50, offline={"seat": 90}, weights=True)
    assert Matcher(Adaptive(), expected, seed=0).match({"seat": 3}) == "seat"


def test_a_rush_in_a_short_log_does_not_hide_the_pace():
    def day(rng, n):
        at = np.sort(np.where(rng.random(n) < 0.8, rng.normal(0.5, 0.05, n), rng.random(n)))
        rows = [{"seat": fare} for fare in rng.lognormal(size=n).tolist()]
        return Instance.from_neighbors(rows, offline={"seat": 90}, weights=True).with_times(at)

    rng = np.random.default_rng(0)
    paces = [run(Adaptive(), day(rng, 200), day(rng, 100)).adaptation.pace for _ in range(10)]
    assert min(paces) > 1.4


def test_a_timetable_is_believed():
    """The same long and short flights leave at the same times each day, but for a few."""
    rng = np.random.default_rng(0)
    at, lengths = np.sort(rng.uniform(0, 12, 300)), rng.gamma(3, 1 / 3, 300)
    miles = (lengths * rng.lognormal(0, 0.7, 300)).tolist()

    def day():
        flown = np.flatnonzero(rng.random(300) < 0.95)
        rows = [{"jet": miles[i]} for i in flown]
        flights = Instance.from_neighbors(rows, offline={"jet": 12}, weights=True)
        return flights.with_times(at[flown], end=(at + lengths)[flown])

    sample = run(Adaptive(), rides(rng, [12], 2), rides(rng, [12], 2), seed=0)
    assert run(Adaptive(), day(), day(), seed=0).adaptation.trust > 0.85 > sample.adaptation.trust


@pytest.mark.parametrize("error", [0.02, 0.1])
def test_a_nearly_exact_list_with_weights_gains_more_than_its_plan_alone(error):
    actual, forecast = listed.day(1500, error, seed=0)
    ours, mimic, greedy = (
        run(policy, actual, forecast, seed=0).ratio for policy in (Adaptive(), Mimic(), Greedy())
    )
    assert ours > mimic > greedy


def test_off_the_plan_of_a_list_quotes_and_restarts_change_no_decision():
    actual, forecast = listed.day(300, 0.1, seed=0)
    rows, matcher, choices = actual.to_neighbors(), Matcher(Adaptive(), forecast, seed=0), []
    for i, row in enumerate(rows):
        if i % 37 == 0:
            matcher = pickle.loads(pickle.dumps(matcher))
        quote = matcher.quote(row)
        choices.append(matcher.match(row))
        assert quote.resource == choices[-1]
        assert (choices[-1] is None) == all(row[u] < quote.prices[u] for u in row)
    assert matcher.adaptation.left_plan_at < 50
    assert choices == Matcher(Adaptive(), forecast, seed=0).match_many(rows)
