"""The statements of docs/proofs.md, against brute force, closed forms and SciPy."""

import itertools
import math
import pickle
import warnings
from collections import Counter
from statistics import fmean

import markets
import numpy as np
import pytest
import tamrs
from guarantees import CASES
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import mean_ratio, scipy_optimum
from tamrs import (
    CertifyAndMatch,
    Instance,
    Matcher,
    PlanFirst,
    Ranking,
    TestAndMatchPlus,
    generators,
    run,
    strategies,
)

BETA, GAMMA = 0.696, 1 - 1 / math.e


@st.composite
def tiny_cases(draw):
    """Up to six arrivals, with capacities, and with types that the forecast lacks."""
    units = dict(enumerate(draw(st.lists(st.integers(0, 3), min_size=2, max_size=4))))
    types = st.sets(st.sampled_from(list(units)), min_size=1).map(sorted).map(tuple)
    expected = draw(st.lists(types, min_size=2, max_size=6))
    rows = [draw(st.sampled_from(expected) | types) for _ in expected]
    return rows, Instance.from_neighbors(expected, offline=units), draw(strategies.seeds())


def optimum(rows, free):
    if not rows:
        return 0
    open_ = (u for u in rows[0] if free[u])
    served = (1 + optimum(rows[1:], {**free, u: free[u] - 1}) for u in open_)
    return max([optimum(rows[1:], free), *served])


def every_order(rows, forecast, seed):
    """With its decisions. Each distinct order is as likely as any other."""
    for order in set(itertools.permutations(rows)):
        yield order, Matcher(PlanFirst(), forecast, seed=seed).match_many(order)


def size(choices):
    return len(choices) - choices.count(None)


def sure_matches(instance, forecast):
    """S is just what Mimic matches, in any order."""
    return run(tamrs.Mimic(), instance, forecast, seed=0).size


@settings(max_examples=150)
@given(tiny_cases())
def test_the_lists_make_the_sure_matches_in_every_order_and_gamma_on_average(case):
    rows, forecast, _ = case
    sizes = [size(choices) for _, choices in every_order(*case)]
    instance = Instance.from_neighbors(rows, offline=forecast.capacities)
    assert min(sizes) >= sure_matches(instance, forecast)
    assert fmean(sizes) >= GAMMA * optimum(rows, forecast.capacities)


@given(tiny_cases())
def test_an_exact_forecast_gives_the_optimum_in_every_order(case):
    _, forecast, seed = case
    rows = list(map(tuple, forecast.to_neighbors()))
    sizes = {size(choices) for _, choices in every_order(rows, forecast, seed)}
    assert sizes == {optimum(rows, forecast.capacities)}


@settings(max_examples=30)
@given(tiny_cases())
def test_a_prefix_costs_no_more_than_its_share_of_an_optimum(case):
    """K is the fewest arrivals that any optimum has in the prefix."""
    rows, forecast, _ = case
    units = forecast.capacities
    best = optimum(rows, units)
    for order, choices in every_order(*case):
        for k in range(1, len(rows)):
            taken = Counter(choices[:k])
            rest = optimum(order[k:], {u: units[u] - taken[u] for u in units})
            held = best - optimum(order[k:], units)
            assert size(choices[:k]) + BETA * rest >= BETA * best - (2 * BETA - 1) * held - 1e-9


@pytest.mark.parametrize(("types", "n_offline"), [(40, 60), (12, 6), (50, 4)])
def test_one_more_arrival_takes_at_most_one_more_unit_and_frees_none(types, n_offline):
    """This is all that the bound of 1 − 1/e asks of the lists. On four resources, each has many
    lots.
    """
    for seed in range(8):
        rng = np.random.default_rng(seed)
        kinds = [rng.choice(n_offline, rng.integers(1, 4)).tolist() for _ in range(types)]
        units = dict.fromkeys(range(n_offline), 60 // n_offline)
        expected, rows = ([kinds[t] for t in rng.integers(types, size=n)] for n in (50, 70))
        forecast = Instance.from_neighbors(expected, offline=units)
        whole = Matcher(PlanFirst(), forecast, seed=seed).match_many(rows)
        for i in range(len(rows)):
            without = Matcher(PlanFirst(), forecast, seed=seed).match_many(rows[:i] + rows[i + 1 :])
            for end in range(i, len(rows)):
                assert not Counter(filter(is_match, without[:end])) - Counter(whole[: end + 1])


def is_match(choice):
    return choice is not None


def test_a_list_has_own_units_then_spare_ones_then_those_of_others():
    units = {"own": 2, "spare": 2, "other": 2}
    forecast = Instance.from_counts({("own",): 2, ("other",): 2}, offline=units)
    for seed in range(10):
        stranger = Matcher(PlanFirst(), forecast, seed=seed).match_many([["spare", "other"]] * 5)
        assert stranger == ["spare", "spare", "other", "other", None]


def separate(counts, units):
    """Each type has a resource of its own, so S and the optimum are plain sums."""
    rows = {(u,): count for u, count in enumerate(counts)} | {(): sum(units) - sum(counts)}
    return Instance.from_counts(rows, offline=dict(enumerate(units)))


def certificates(instance, forecast, trials):
    return [run(CertifyAndMatch(), instance, forecast, seed=seed).test for seed in range(trials)]


@pytest.mark.parametrize("count", [1, 2, 10, 400])
@pytest.mark.parametrize("share_missing", [0.1, 0.35])
@pytest.mark.parametrize("is_even", [False, True])
def test_the_lower_bound_misses_no_more_often_than_allowed(count, share_missing, is_even):
    """The missing arrivals go to types that had theirs. The limit is 0.08, with no tolerance."""
    n_types = 4000 // count
    short = math.ceil(n_types * (0.5 if is_even and count > 2 else share_missing))
    lack = round(2 * share_missing * count) if is_even and count > 2 else count
    counts = [count - lack] * short + [count + lack] * short + [count] * (n_types - 2 * short)
    forecast = separate([count] * n_types, [count] * n_types)
    tests = certificates(separate(counts, [count] * n_types), forecast, 400)
    sure = 4000 - short * lack
    assert fmean(test.lower_bound > sure for test in tests) <= 0.08
    assert fmean(test.lower_bound for test in tests) > 0.4 * sure


def test_the_upper_bound_misses_about_as_often_as_allowed():
    """The exact rate is 0.016. Tolerance: three standard deviations either way."""
    units = {"full": 500, "ample": 5000}
    forecast = Instance.from_counts({("full",): 3000, ("ample",): 1000}, offline=units)
    instance = Instance.from_counts({("full",): 2500, ("ample",): 1500}, offline=units)
    tests, best = certificates(instance, forecast, 3000), scipy_optimum(instance)
    chances = stats.binom.cdf(np.arange(1500), 1500, 1 / 8)
    exact = chances[chances <= 0.02].max()
    missed = fmean(test.upper_bound < best for test in tests)
    assert missed == pytest.approx(exact, abs=3 * math.sqrt(exact / 3000))


def test_the_prefix_has_a_binomial_length():
    """Tolerance: four standard errors."""
    instance = generators.regular(10_000, degree=2, seed=0)
    lengths = [Matcher(CertifyAndMatch(), instance, seed=s).test.sample_size for s in range(2000)]
    assert np.mean(lengths) == pytest.approx(1000, abs=2.7)
    assert np.std(lengths) == pytest.approx(30, abs=1.9)


@pytest.mark.parametrize("n", [1, 100, 20_000, 10**6, 2**53])
def test_the_guarantee_depends_on_the_size_of_the_plan(n):
    forecast = Instance.from_counts({(0,): n}, offline={0: n})
    guarantee = Matcher(CertifyAndMatch(), forecast).test.guarantee
    assert guarantee == pytest.approx(0.6896 - 0.392 * min(1 / 8, n**-0.25), abs=2e-5)


def test_the_verdict_is_the_comparison_of_the_bounds_that_it_reports():
    tests = certificates(*CASES["Five rare types come 20 times each"](0), 60)
    assert {test.outcome for test in tests} == {"accepted", "rejected"}
    for test in tests:
        assert (test.outcome == "accepted") == (test.lower_bound >= BETA * test.upper_bound)
        assert test.arrivals_used == test.sample_size
        assert f"at least {test.lower_bound:,} of an optimum of at most 2,000" in str(test)
        assert pickle.loads(pickle.dumps(test)) == test


def test_there_is_no_verdict_before_the_prefix_ends():
    instance = generators.regular(3000, degree=3, seed=0)
    matcher = Matcher(CertifyAndMatch(), instance, seed=0)
    matcher.match_many(instance.to_neighbors()[: matcher.test.sample_size - 1])
    assert (matcher.test.outcome, matcher.test.lower_bound) == ("undecided", None)
    assert str(matcher.test).endswith("the expected ratio is at least 0.640.")


@pytest.mark.parametrize(
    ("name", "lists", "certified"),
    [
        ("Exact", 1, 0.998),
        ("Exact, with an optimum of n/20", 1, 1),
        ("Paths, planned from the wrong end", (7 + 1 / 24 + 1 / 120) / 9, 0.785),
        ("Wholly wrong", 0.821, 0.817),
    ],
)
def test_the_mean_ratios(name, lists, certified):
    """A path of k vertices is matched whole in one order of k!. Tolerance: 0.008."""
    case = CASES[name](0)
    assert mean_ratio(PlanFirst(), *case, trials=40) == pytest.approx(lists, abs=0.008)
    assert mean_ratio(CertifyAndMatch(), *case, trials=40) == pytest.approx(certified, abs=0.008)


@pytest.mark.parametrize(("n", "count"), [(200, 1), (2000, 1), (2000, 2), (2000, 10), (9000, 2)])
def test_it_warns_where_an_exact_forecast_is_often_rejected(n, count):
    instance = separate([count] * (n // count), [count] * (n // count))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rejected = fmean(test.outcome == "rejected" for test in certificates(*[instance] * 2, 200))
    assert any("PlanFirst()" in str(own.message) for own in caught) == (rejected > 0.25)


@pytest.mark.parametrize("policy", [CertifyAndMatch(), TestAndMatchPlus()], ids=repr)
@pytest.mark.parametrize("restarts", [0, 1])
def test_the_ranks_after_a_rejection_know_nothing_of_earlier_choices(policy, restarts):
    """An early arrival takes a or b, and later c meets the other. With the old ranks c would win
    two times in three. Tolerance: four standard deviations.
    """
    forecast = Instance.from_neighbors([[u] for u in range(400)], offline=[*range(400), *"abc"])
    wins, strangers = [], [[]] * 150
    for seed in range(800):
        matcher = Matcher(policy, forecast, seed=seed)
        matcher.match_many(strangers * restarts)
        matcher.match(["a", "b"])
        if restarts:
            matcher.update(forecast=forecast)
        matcher.match_many(strangers)
        assert matcher.test.outcome == "rejected"
        wins.append(matcher.match(["a", "b", "c"]) == "c")
    assert fmean(wins) == pytest.approx(0.5, abs=0.07)


def test_a_given_and_a_simulated_beta_keep_up_with_ranking_on_large_capacities():
    """The standard errors are below 0.001."""
    instance, forecast = CASES["Capacities of 400, counts off by 30%"](0)
    policies = Ranking(), TestAndMatchPlus(), TestAndMatchPlus(beta="auto")
    ranking, fixed, simulated = (mean_ratio(p, instance, forecast, trials=20) for p in policies)
    assert ranking < min(fixed, simulated) + 0.003
    assert mean_ratio(policies[2], instance, instance, trials=20) == 1


@pytest.mark.parametrize("beta", ["auto", 0.99])
def test_a_higher_beta_rejects_a_bad_forecast_no_later(beta):
    instance, forecast = markets.day(markets.STEADY["hotel, with ghosts"], 0)
    for seed in range(10):
        usual, strict = (
            run(TestAndMatchPlus(beta=own), instance, forecast, seed=seed).test
            for own in (BETA, beta)
        )
        assert usual.outcome == strict.outcome == "rejected"
        assert strict.arrivals_used <= usual.arrivals_used


@pytest.mark.parametrize("baseline", [Ranking(), tamrs.MinDegree()], ids=repr)
def test_the_simulated_beta_is_the_baselines_ratio_on_the_forecast(baseline):
    """Before any arrival the threshold is 3τ/4, which gives β away. Tolerance: 3 deviations."""
    forecast = generators.manshadi(2000, seed=0)
    test = Matcher(TestAndMatchPlus(beta="auto", baseline=baseline), forecast).test
    half_tau = test.threshold / 1.5 / test.planned_share
    beta = (1 - half_tau) / (1 + half_tau)
    assert beta == pytest.approx(mean_ratio(baseline, forecast), abs=0.01)


def test_a_simulated_beta_needs_no_run_as_long_as_the_horizon():
    forecast = Instance.from_counts({(0, 1): 10**14, (0,): 10**14}, offline={0: 10**14, 1: 10**14})
    long, short = (
        Matcher(TestAndMatchPlus(beta="auto"), forecast, offline={0: n, 1: n}, horizon=2 * n).test
        for n in (10**14, 10**4)
    )
    assert long.threshold == pytest.approx(short.threshold, abs=0.005)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: TestAndMatchPlus(beta="best"), ValueError, "'auto'"),
        (lambda: TestAndMatchPlus.paper(beta="auto"), TypeError, "beta must be a number"),
        (lambda: tamrs.TestAndMatch(beta="auto"), TypeError, "beta must be a number"),
        (lambda: Matcher(PlanFirst(), offline=2), ValueError, "needs a forecast"),
        (lambda: Matcher(CertifyAndMatch(), offline=2), ValueError, "needs a forecast"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
