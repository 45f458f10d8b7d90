"""The weighted forms of the policies, against plain code and closed forms."""

import math
import pickle
from collections import deque
from functools import cache
from statistics import fmean

import numpy as np
import priced_markets
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from support import POLICIES, WEIGHTED_POLICIES, mostly_long, scipy_value
from tamrs import Adaptive, Greedy, Instance, Matcher, baselines, run, strategies, testing

WEIGHTED = strategies.instances(weights=True)


def plain_choices(instance, score, after=lambda row, choice: None):
    """Takes the first free neighbour of the highest score, if that is above 0."""
    free, choices = instance.capacities, []
    for row in instance.to_neighbors():
        scores = {u: score(u, weight, free[u]) for u, weight in row.items() if free[u]}
        choice = max((u for u in scores if scores[u] > 0), key=scores.get, default=None)
        if choice is not None:
            free[choice] -= 1
        after(row, choice)
        choices.append(choice)
    return choices


def choices_of(policy, instance, forecast=None):
    return list(run(policy, instance, forecast, order="given", seed=0).to_dict().values())


@given(WEIGHTED)
def test_greedy_takes_the_heaviest_free_edge(instance):
    assert choices_of(Greedy(), instance) == plain_choices(instance, lambda u, weight, _: weight)


@given(WEIGHTED)
def test_balance_discounts_a_weight_by_the_share_in_use(instance):
    def score(u, weight, free):
        capacity = instance.capacities[u]
        return -weight * math.expm1((capacity - free) / capacity - 1)

    assert choices_of(baselines.Balance(), instance) == plain_choices(instance, score)


@pytest.mark.parametrize("step", [0.3, 3])
def test_dual_descent_moves_every_price_after_every_arrival(step):
    instance = priced_markets.day(priced_markets.CASES["adverts, usual"], 0)[0]
    capacities, n, heaviest = instance.capacities, instance.n_online, 0
    prices = dict.fromkeys(capacities, 0)

    def descend(row, choice):
        nonlocal heaviest
        heaviest = max([heaviest, *row.values()])
        for u, price in prices.items():
            gradient = capacities[u] / n - (u == choice)
            prices[u] = max(0, price - step * heaviest / math.sqrt(n) * gradient)

    expected = plain_choices(instance, lambda u, weight, _: weight - prices[u], descend)
    assert choices_of(baselines.DualDescent(step=step), instance) == expected


def test_ranking_perturbs_each_weight_by_its_rank():
    """The chance is integrated over both ranks. Tolerance: four standard errors."""
    kept = -np.expm1((np.arange(2000) + 0.5) / 2000 - 1)
    chance, trials = np.mean(2 * kept[:, None] > kept), 4000
    instance = Instance.from_neighbors([{"light": 1, "heavy": 2}], weights=True)
    mean = tamrs.compare([tamrs.Ranking()], instance, trials=trials, seed=0)["Ranking"].value
    assert mean - 1 == pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / trials))


@given(st.data(), WEIGHTED, st.sampled_from([tamrs.Mimic(), Adaptive(), Adaptive(guard=False)]))
def test_an_exact_forecast_gives_the_greatest_value(data, instance, policy):
    forecast = data.draw(strategies.exact_forecasts(instance))
    result = run(policy, instance, forecast, order=data.draw(strategies.arrival_orders(instance)))
    assert result.value == pytest.approx(scipy_value(instance), rel=1e-12)


@pytest.mark.parametrize("market", ["cheap guests first", "couriers"])
@pytest.mark.parametrize("order", ["given", "random"])
def test_adaptive_is_optimal_on_a_whole_day_that_was_foreseen(market, order):
    day = priced_markets.day(priced_markets.CASES[f"{market}, usual"], 0)[0]
    result = run(Adaptive(), day, day, order=order, seed=0)
    assert result.value == pytest.approx(scipy_value(day), rel=1e-12)
    assert result.adaptation.left_plan_at is None


@pytest.mark.parametrize("policy", POLICIES, ids=repr)
def test_a_policy_takes_weights_or_names_one_that_does(policy):
    instance = Instance.from_neighbors([{0: 2.5}], weights=True)
    if policy in WEIGHTED_POLICIES:
        assert run(policy, instance, instance).value == 2.5
        return
    for start in (lambda: run(policy, instance, instance), lambda: Matcher(policy, instance)):
        with pytest.raises(ValueError, match=r"no weighted form; use Adaptive\(\)"):
            start()


@cache
def values(name):
    """Of Greedy, of Adaptive with no forecast, and of Adaptive, as shares of the optimum."""
    days = [priced_markets.day(priced_markets.CASES[name], seed) for seed in range(200, 208)]
    return [
        fmean(
            run(policy, actual, forecast if aided else None, order="given", seed=0).ratio
            for actual, forecast in days
        )
        for policy, aided in ((Greedy(), False), (Adaptive(), False), (Adaptive(), True))
    ]


@pytest.mark.parametrize(
    "name", mostly_long(sorted(priced_markets.CASES.keys() - {"taxis, mislabelled"}))
)
def test_a_forecast_does_little_harm(name):
    """Tolerance: 0.02, and 0.025 for the row where docs/quality.md shows about that much harm.

    The case left out is right all morning, so it cannot be doubted in time.
    """
    *unaided, aided = values(name)
    assert aided >= max(unaided) - (0.025 if name == "experts, inflated" else 0.02)


@pytest.mark.parametrize(
    ("name", "gain"),
    [
        ("cheap guests first, usual", 0.07),
        ("cheap guests first, tripled", 0.04),
        ("taxis, usual", 0.12),
        ("couriers, usual", 0.015),
        ("couriers, tripled", 0.015),
    ],
)
def test_a_good_forecast_helps_on_any_scale(name, gain):
    """Each bound is half of the gain that is measured."""
    *unaided, aided = values(name)
    assert aided > max(unaided) + gain


@pytest.mark.parametrize("factor", [2.0**-60, 2.0**60])
def test_the_unit_of_the_weights_does_not_matter(factor):
    """Tolerance: 0.005, for rounding."""
    day = priced_markets.day(priced_markets.CASES["couriers, usual"], 0)
    other = [x.with_weights(resource_worth=dict.fromkeys(x.capacities, factor)) for x in day]
    ratios = [run(Adaptive(), *case, order="given", seed=0).ratio for case in (day, other)]
    assert ratios[0] == pytest.approx(ratios[1], abs=0.005)


@pytest.mark.parametrize("name", ["cheap guests first, tripled", "couriers, inflated"])
@pytest.mark.parametrize("policy", WEIGHTED_POLICIES, ids=repr)
def test_a_restart_changes_no_decision(policy, name):
    actual, forecast = priced_markets.day(priced_markets.CASES[name], 0)
    rows, choices, matcher = actual.to_neighbors(), [], Matcher(policy, forecast, seed=0)
    for start in range(0, len(rows), 29):
        matcher = pickle.loads(pickle.dumps(matcher))
        choices += map(matcher.match, rows[start : start + 29])
    assert choices == choices_of(policy, actual, forecast)
    testing.check_matching(actual, dict(enumerate(choices)))


def rented_out(policy, arrivals, stay):
    """Twenty cars, each of which is back after `stay` requests."""
    rng, away = np.random.default_rng(0), deque([None] * stay)
    matcher = Matcher(policy, offline={0: 10, 1: 10}, horizon=arrivals, weights=True, seed=0)
    for fees in rng.lognormal(size=(arrivals, 2)).tolist():
        if (back := away.popleft()) is not None:
            matcher.release(back)
        away.append(matcher.match(dict(enumerate(fees))))
    return matcher


def test_adaptive_prices_a_unit_by_how_long_it_is_away():
    """A car that is back at once should never be withheld, and a scarce one often."""
    policies = Greedy(), Adaptive()
    greedy, adaptive = (rented_out(policy, 5000, stay=5).value for policy in policies)
    assert adaptive > 0.99 * greedy
    greedy, adaptive = (rented_out(policy, 5000, stay=100).value for policy in policies)
    assert adaptive > 1.5 * greedy


def test_adaptive_takes_a_loss_of_supply_into_its_prices():
    """With 100 units for 1,000 requests, it should sell to about the best tenth."""
    fees = np.random.default_rng(0).random(1500).tolist()
    matcher = Matcher(Adaptive(), offline={"seat": 1500}, horizon=1500, weights=True, seed=0)
    matcher.match_many([{"seat": fee} for fee in fees[:500]])
    matcher.update(free={"seat": 100})
    before = matcher.value
    matcher.match_many([{"seat": fee} for fee in fees[500:]])
    assert matcher.value - before > 0.9 * sum(sorted(fees[500:])[-100:])


def test_what_adaptive_remembers_is_bounded():
    """It keeps the kinds of up to about half a million arrivals, so each half has more."""
    rng, sizes = np.random.default_rng(0), []
    matcher = Matcher(Adaptive(), offline={0: 10**6}, horizon=10**9, weights=True, seed=0)
    for _ in range(30):
        matcher.match_many(Instance.from_dense(rng.lognormal(size=(40_000, 1)), weights=True))
        sizes.append(len(pickle.dumps(matcher)))
    assert max(sizes[15:]) < 1.2 * max(sizes[:15])
