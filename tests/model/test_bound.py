"""The bound in hindsight, against HiGHS and brute force."""

import itertools
import math
import os
import sys
from functools import partial

import numpy as np
import pytest
import tamrs
from claim_markets import bookings, budgets, fleet
from hypothesis import given, settings
from scipy import sparse
from scipy.optimize import linprog
from tamrs import Instance, strategies, testing


def by_highs(instance, closure=None):
    """A closure is a resource, its units for some time, and the start and end of that."""
    n, rows = instance.n_online, instance.to_neighbors()
    columns = instance.times, instance.starts, instance.ends, instance.cancellations, instance.units
    claims = [
        (v, max(at or 0, start or 0), math.inf if end is None else end, units)
        for v, (at, start, end, off, units) in enumerate(
            zip(*(c or [None] * n for c in columns), strict=True)
        )
        if off is None
    ]
    moments = np.unique([*(claim[1] for claim in claims), *(closure or ())[2:]])
    capacities = instance.capacities
    first = {u: n + i * len(moments) for i, u in enumerate(capacities)}
    entries, gains = [], []
    for v, start, end, units in claims:
        held = range(*np.searchsorted(moments, [start, end]))
        for u in rows[v]:
            if (size := units[u] if units else 1) <= capacities[u] or not held:
                entries += [(v, len(gains), 1), *((first[u] + m, len(gains), size) for m in held)]
                gains.append(-rows[v][u] if instance.is_weighted else -1)
    if not gains:
        return 0
    limits = [1] * n + np.repeat(list(capacities.values()), len(moments)).tolist()
    if closure:
        u, units, *span = closure
        for m in range(*np.searchsorted(moments, span)):
            limits[first[u] + m] = units
    constraints, variables, sizes = zip(*entries, strict=True)
    matrix = sparse.coo_array((sizes, (constraints, variables)), (len(limits), len(gains)))
    # HiGHS takes a cost of 10²⁰ for infinite.
    scale = max(1, -min(gains) / 1e6)
    return -scale * linprog(np.divide(gains, scale), A_ub=matrix, b_ub=limits).fun


def bound(instance):
    return tamrs.run(tamrs.Greedy(), instance, seed=0).optimum


def assert_is_near_highs(instance):
    exact = by_highs(instance)
    assert exact * (1 - 1e-6) - 1e-9 <= bound(instance) <= exact * 1.002 + 1e-9


@given(
    strategies.instances(spans=True, sizes=True, weights=True) | strategies.instances(spans=True)
)
def test_small_instances_agree_with_highs(instance):
    assert_is_near_highs(instance)


@pytest.mark.parametrize(
    "market", [partial(fleet, length=3), partial(bookings, rooms=30), partial(budgets, units=110)]
)
def test_larger_markets_agree_with_highs(market):
    assert_is_near_highs(market(1, n=700))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("market", [partial(fleet, length=12), partial(bookings, rooms=5)])
def test_weights_that_span_24_decades_agree_with_highs(market, seed):
    day = market(seed, n=400)
    worths = 10 ** np.random.default_rng(seed).uniform(-12, 12, day.n_online)
    rows = list(map(dict.fromkeys, day.to_neighbors(), worths))
    wide = Instance.from_neighbors(rows, offline=day.capacities, weights=True)
    assert_is_near_highs(wide.with_times(day.times, start=day.starts, end=day.ends))


def repeated(day, days):
    """So far apart that no two days meet, so the program's value is that many times the day's."""
    rows, shifts = day.to_neighbors() * days, np.repeat(10**4 * np.arange(days), day.n_online)
    untimed = Instance.from_neighbors(rows, offline=day.capacities, weights=True)
    at, end = (np.tile(times, days) + shifts for times in (day.times, day.ends))
    return untimed.with_times(at, end=end)


@pytest.mark.skipif(sys.platform != "linux", reason="needs sched_setaffinity")
def test_a_bound_that_threads_share_is_near_highs_and_the_same_on_one_core():
    day, days, cores = fleet(1, n=700, length=3), 200, os.sched_getaffinity(0)
    on_all = bound(repeated(day, days))
    os.sched_setaffinity(0, [min(cores)])
    try:
        assert bound(repeated(day, days)) == on_all
    finally:
        os.sched_setaffinity(0, cores)
    assert 1 - 1e-6 <= on_all / (days * by_highs(day)) <= 1.002


@pytest.mark.parametrize("ask", [lambda result: result.optimum, tamrs.Result.explain])
def test_a_bound_shows_progress_only_to_a_terminal(ask, capsys, monkeypatch):
    monkeypatch.setattr("tamrs._support.progress._DELAY_SECONDS", 0)
    ask(tamrs.run(tamrs.Greedy(), fleet(1)))
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    ask(tamrs.run(tamrs.Greedy(), fleet(1)))
    assert "The upper bound:" in capsys.readouterr().err


@pytest.mark.parametrize("method", ["optimal_value", "shortages"])
def test_a_search_that_is_interrupted_halfway_can_be_done_again(method):
    day, shares = fleet(1), []

    def interrupt_halfway(share):
        shares.append(share)
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        getattr(day._core, method)(progress=interrupt_halfway)
    assert shares == sorted(shares)
    assert shares[0] == 0
    assert bound(day) == bound(fleet(1))


@settings(max_examples=40)
@given(strategies.instances(max_online=5, max_offline=2, spans=True, sizes=True, weights=True))
def test_brute_force_lies_between_the_policies_and_the_bound(instance):
    rows, offs = instance.to_neighbors(), instance.cancellations or [None] * instance.n_online
    best = 0
    for partners in itertools.product(*([None, *row] for row in rows)):
        try:
            testing.check_matching(instance, dict(enumerate(partners)))
        except AssertionError:
            continue
        kept = zip(rows, partners, offs, strict=True)
        best = max(best, sum(row[u] for row, u, off in kept if u is not None and off is None))
    for policy in (tamrs.Greedy(), tamrs.Adaptive(), tamrs.baselines.BidPrices()):
        assert tamrs.run(policy, instance, instance, seed=0).value <= best * (1 + 1e-12)
    assert best <= bound(instance) * (1 + 1e-6)


def two_rides():
    rows = [{"car": 5}, {"car": 8}, {"car": 1}]
    return Instance.from_neighbors(rows, weights=True).with_times([0, 10, 90], end=[20, 30, 95])


def test_every_display_says_that_it_is_a_bound():
    result = tamrs.run(tamrs.Greedy(), two_rides())
    comparison = tamrs.compare([tamrs.Greedy()], two_rides(), trials=2)
    assert (result.optimum, result.optimum_is_bound, comparison.optimum_is_bound) == (9, True, True)
    texts = [str(result), result._repr_html_(), repr(result.explain()), repr(comparison)]
    texts += [tamrs.plot.comparison(comparison).get_xlabel()]
    texts += [tamrs.plot.run(result).get_legend().get_texts()[1].get_text()]
    assert all("upper bound" in text for text in texts)
    assert not any("the optimum" in text.lower() for text in texts)
    with pytest.raises(ValueError, match="out of reach"):
        tamrs.maximum_matching(two_rides())


def test_explain_says_when_a_resource_was_short_and_what_a_unit_was_worth():
    explanation = tamrs.run(tamrs.Greedy(), two_rides()).explain()
    ((resource, start, end, worth),) = explanation.shortages
    assert (resource, start, end, worth) == ("car", 10, 20, pytest.approx(5, rel=0.01))
    assert "of car, from 10 to 20, when one more unit was worth about 5." in " ".join(
        repr(explanation).split()
    )


def test_the_worth_of_a_unit_is_what_it_adds_to_the_bound():
    instance = fleet(2, n=800, length=2.5)
    for resource, _, _, worth in tamrs.run(tamrs.Greedy(), instance).explain().bottlenecks[:2]:
        more = instance.capacities | {resource: instance.capacities[resource] + 1}
        wider = Instance.from_neighbors(instance.to_neighbors(), offline=more, weights=True)
        gain = by_highs(wider.with_times(instance.times, end=instance.ends)) - by_highs(instance)
        assert worth == pytest.approx(gain, rel=0.1)


def test_the_plot_shows_the_units_in_use_and_the_prices():
    ax = tamrs.plot.usage(tamrs.run(tamrs.Greedy(), two_rides()))
    assert ax.lines[0].get_xydata().tolist() == [[0, 1], [20, 0], [90, 1], [95, 0], [95, 0]]
    assert not ax.child_axes
    result = tamrs.run(tamrs.Adaptive(), fleet(1), fleet(2), seed=0)
    (prices,) = tamrs.plot.usage(result, resources=[0, 1]).child_axes
    assert [5 < line.get_ydata().mean() < 50 for line in prices.lines] == [True, True]


@pytest.mark.parametrize("units", [0, 4, 45])
def test_the_bound_with_a_dated_capacity_agrees_with_highs(units):
    season = bookings(0, n=400, rooms=20)
    changed = season.with_capacity(0, units, start=208, end=215.5)
    exact = by_highs(season, (0, units, 208, 215.5))
    assert exact != pytest.approx(by_highs(season), rel=0.02)
    assert exact * (1 - 1e-6) <= bound(changed) <= exact * 1.002
    result = tamrs.run(tamrs.Greedy(), changed)
    testing.check_matching(changed, result)
    if units < 12:
        with pytest.raises(AssertionError):
            testing.check_matching(changed, tamrs.run(tamrs.Greedy(), season).to_dict())


def test_weights_a_thousandfold_apart_do_not_throw_the_search_off():
    """The value is that of HiGHS."""
    rows = [{"b": weight} for weight in (1, 1000, 1000, 3, 1000)]
    day = Instance.from_neighbors(rows, offline={"b": 6}, weights=True).with_units([5, 3, 4, 4, 5])
    day = day.with_times([5, 2, 1, 3, 2], start=[6, 3, 2, 4, 5], end=[8, 6, 5, 7, None])
    assert tamrs.run(tamrs.Greedy(), day).optimum == pytest.approx(2467.0667)


def test_a_resource_with_no_units_can_be_a_bottleneck():
    rides = Instance.from_neighbors([["a"]] * 3, offline={"a": 0})
    (row,) = (
        tamrs.run(tamrs.Greedy(), rides.with_times([0, 1, 2], end=[1, 2, 3])).explain().bottlenecks
    )
    assert (row.resource, row.worth) == ("a", pytest.approx(3))
