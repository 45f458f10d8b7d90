"""The parts of Algorithm 1, each alone and each replaced, and the paper's lemmas."""

import pickle
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import POLICIES, FirstFree, Random, cases, scipy_optimum
from tamrs import (
    Instance,
    Matcher,
    TamrsWarning,
    TestAndMatch,
    TestAndMatchPlus,
    generators,
    paper,
    run,
    strategies,
    testing,
)

DAY = generators.few_types(600, types=6, seed=0)
WRONG = generators.with_l1(DAY, 1, seed=0)
BASELINES = [*POLICIES, Random(), tamrs.Hedged(Random(), baseline=FirstFree())]


def plug_in(samples, q):
    return np.abs(np.bincount(samples, minlength=len(q)) / len(samples) - q).sum()


def test_the_two_sizes_are_independent_and_poisson():
    """Against SciPy's law, with the counts from 7 on in one cell."""
    drawn = np.minimum([paper.draw_sample_sizes(7, seed=seed) for seed in range(8000)], 7)
    chances = np.append(stats.poisson.pmf(range(7), 3.5), stats.poisson.sf(6, 3.5))
    seen = np.bincount(8 * drawn[:, 0] + drawn[:, 1], minlength=64)
    assert stats.chisquare(seen, 8000 * np.outer(chances, chances).ravel()).pvalue > 0.001


def chances_by_coin_flips(size, n):
    """Of each sample, by the paper's loop."""
    chances = {(): Fraction(1)}
    for _ in range(size):
        chances = {
            (*sample, position): chance * Fraction(n - seen if position == seen else 1, n)
            for sample, chance in chances.items()
            for seen in [len(set(sample))]
            for position in range(min(seen + 1, n))
        }
    return chances


@pytest.mark.parametrize("size", [5, (2, 3)])
def test_the_positions_have_the_law_of_the_papers_coin_flips(size):
    chances = chances_by_coin_flips(5, 3)
    seen = Counter(tuple(paper.sample_positions(size, 3, seed=seed)) for seed in range(6000))
    assert set(seen) == set(chances)
    expected = [6000 * float(chances[sample]) for sample in seen]
    assert stats.chisquare(list(seen.values()), expected).pvalue > 0.001


def test_a_long_sample_reaches_as_many_arrivals_as_uniform_draws_would():
    """The standard error is 1.4, and the tolerance 6."""
    reached = [paper.sample_positions(3000, 2000, seed=seed).max() + 1 for seed in range(100)]
    assert np.mean(reached) == pytest.approx(2000 * (1 - (1 - 1 / 2000) ** 3000), abs=6)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: paper.draw_sample_sizes(0), ValueError, "s is 0"),
        (lambda: paper.sample_positions((1, 2, 3), 5), ValueError, "a pair"),
        (lambda: paper.sample_positions(3, 0), ValueError, "n is 0"),
        (lambda: paper.sample_positions(10**13, 5), (ValueError, MemoryError), "draws"),
        (lambda: paper.plan(DAY.with_units([2] * 600)), ValueError, "spans or sizes"),
        (lambda: TestAndMatchPlus.paper(baseline=len), TypeError, "baseline"),
        (lambda: TestAndMatchPlus.paper(estimator="best"), ValueError, "estimator"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("forecast", [DAY, WRONG])
def test_a_result_gives_the_sample_that_the_estimator_got(forecast):
    calls = []

    def estimator(samples, q):
        calls.append((samples, q))
        return plug_in(samples, q)

    own, built_in = (
        run(TestAndMatchPlus.paper(sample_size=300, estimator=e), DAY, forecast, seed=3)
        for e in (estimator, "plugin")
    )
    ((samples, q),) = calls
    sizes, types, rows = (
        paper.draw_sample_sizes(300, seed=3),
        forecast.to_counts(),
        DAY.to_neighbors(),
    )
    cell = {own: t for t, own in enumerate(paper.plan(forecast, DAY))}
    assert own.test.sample_sizes == sizes
    assert own.test.sample.tolist() == paper.sample_positions(sizes, 600, seed=3).tolist()
    assert list(samples) == [cell.get(rows[v], len(cell)) for v in own.order[own.test.sample]]
    assert q.tolist() == [types[own] / 600 for own in cell] + [0]
    assert own.test.l1_estimate == pytest.approx(built_in.test.l1_estimate)
    assert own.to_dict() == built_in.to_dict()
    assert pickle.loads(pickle.dumps(built_in)).test.sample.tolist() == own.test.sample.tolist()


def test_a_live_sample_grows_with_the_arrivals():
    matcher = Matcher(TestAndMatchPlus.paper(sample_size=300), DAY, seed=0)
    assert len(matcher.test.sample) == 0
    matcher.match_many(DAY.to_neighbors()[:100])
    early = matcher.test.sample.tolist()
    matcher.match_many(DAY.to_neighbors()[100:])
    assert set(early) == set(range(100))
    assert matcher.test.sample[: len(early) + 1].tolist() == [*early, 100]


@given(cases())
def test_mimic_follows_the_plan_that_can_be_read(case):
    instance, forecast = case
    plan = paper.plan(forecast, instance)
    left = {frozenset(own): list(Counter(units).elements()) for own, units in plan.items()}
    partners = (left.get(frozenset(row)) for row in instance.to_neighbors())
    expected = [own.pop(0) if own else None for own in partners]
    assert (
        list(run(tamrs.Mimic(), instance, forecast, order="given").to_dict().values()) == expected
    )


@given(cases(max_l1=2), strategies.seeds())
def test_the_lemmas_on_mimic_and_on_the_optimum(case, seed):
    """Mimic makes at least n̂ − n·L1/2 matches, and the optimum is at most n̂ + n·L1/2."""
    instance, forecast = case
    real, expected = (Counter(map(frozenset, own.to_neighbors())) for own in case)
    assert expected.total() == real.total()
    planned, unpredicted = scipy_optimum(forecast), (real - expected).total()
    assert tamrs.l1_distance(*case) * instance.n_online / 2 == pytest.approx(unpredicted)
    assert sum(sum(units.values()) for units in paper.plan(forecast).values()) == planned
    assert run(tamrs.Mimic(), *case, seed=seed).size >= planned - unpredicted
    assert tamrs.maximum_matching(instance).size <= planned + unpredicted


class Records(tamrs.CustomPolicy):
    """Refuses all, and fails on a request with no neighbours."""

    asked = 0

    def choose(self, arrival):
        if not arrival.neighbors:
            raise LookupError("no neighbours")
        Records.asked += 1


@pytest.mark.parametrize("tester", [TestAndMatchPlus, TestAndMatch, TestAndMatchPlus.paper])
def test_a_baseline_of_ones_own_gets_just_the_arrivals_after_the_verdict(tester):
    options = {"sample_size": 100} if tester == TestAndMatchPlus.paper else {"beta": 0.2}
    Records.asked, forecast = 0, generators.with_l1(DAY, 2, seed=0)
    result = run(tester(baseline=Records(), **options), DAY, forecast, seed=0)
    partners, used = result.to_dict(), result.test.arrivals_used
    assert (result.test.outcome, Records.asked) == ("rejected", 600 - used)
    assert {partners[v] for v in result.order[used:]} == {None}


def rejects(samples, q):
    return 2.0


def test_a_baseline_that_plans_gets_the_remaining_input():
    """One type wants the two resources, so the rest of the forecast is exact."""
    day = Instance.from_counts({(0, 1): 400}, offline={0: 200, 1: 200})
    policy = TestAndMatchPlus.paper(sample_size=100, estimator=rejects, baseline=tamrs.Mimic())
    result = run(policy, day, day, seed=0)
    assert (result.test.outcome, result.size) == ("rejected", 400)


@pytest.mark.parametrize("stored_at", [10, 200])
@pytest.mark.parametrize("baseline", BASELINES, ids=repr)
def test_any_baseline_decides_alike_in_a_run_and_in_a_stored_matcher(baseline, stored_at):
    policy = TestAndMatchPlus.paper(sample_size=60, estimator=rejects, baseline=baseline)
    result = run(policy, DAY, WRONG, order="given", seed=1)
    testing.check_matching(DAY, result)
    matcher, rows = Matcher(policy, WRONG, offline=DAY, horizon=600, seed=1), DAY.to_neighbors()
    first = matcher.match_many(rows[:stored_at])
    rest = pickle.loads(pickle.dumps(matcher)).match_many(rows[stored_at:])
    assert first + rest == list(result.to_dict().values())
    assert 10 < result.test.arrivals_used < 200


@pytest.mark.parametrize("is_literal", [True, False])
@pytest.mark.parametrize("baseline", BASELINES, ids=repr)
def test_any_baseline_goes_on_through_releases_and_new_forecasts(baseline, is_literal):
    """One of the twins is stored again and again, before and after each verdict."""
    literal = TestAndMatchPlus.paper(sample_size=20, estimator=rejects, baseline=baseline)
    policy = literal if is_literal else TestAndMatchPlus(baseline=baseline)
    twins, held = [Matcher(policy, WRONG, offline=DAY, seed=0) for _ in range(2)], Counter()
    for i, row in enumerate(generators.resample(DAY, seed=0).to_neighbors()[:300]):
        (u,) = {matcher.match(row) for matcher in twins}
        assert u is None or u in row
        held[u] += i % 5 > 0
        for matcher in twins:
            if u is not None and i % 5 == 0:
                matcher.release(u)
            if i % 100 == 99:
                assert matcher.test.outcome == "rejected"
                matcher.update(forecast=WRONG, remaining=599 - i)
        if i % 26 == 0:
            twins[1] = pickle.loads(pickle.dumps(twins[1]))
    assert all(held[u] <= units for u, units in DAY.capacities.items())


def test_an_error_in_the_baseline_leaves_the_matcher_as_it_was():
    policy = TestAndMatchPlus.paper(sample_size=20, estimator=rejects, baseline=Records())
    matcher, rows = Matcher(policy, DAY, seed=0), DAY.to_neighbors()
    with pytest.raises(LookupError, match="no neighbours"):
        matcher.match_many([*rows[:100], ()])
    assert (matcher.size, matcher.test.outcome) == (0, "undecided")
    decisions = matcher.match_many(rows[:100])
    with pytest.raises(LookupError, match="no neighbours"):
        matcher.match(())
    assert decisions == Matcher(policy, DAY, seed=0).match_many(rows[:100])
    assert matcher.match(rows[0]) is None


@pytest.mark.parametrize(
    ("first_answer", "error"),
    [(lambda: 1 / 0, ZeroDivisionError), (lambda: np.nan, ValueError), (lambda: "0", TypeError)],
)
def test_an_error_in_the_estimator_leaves_the_matcher_as_it_was(first_answer, error):
    def matcher(*answers):
        answer = iter(answers)
        policy = TestAndMatchPlus.paper(sample_size=50, estimator=lambda *_: next(answer)())
        return Matcher(policy, DAY, seed=0)

    sound, rows = matcher(lambda: 2), DAY.to_neighbors()
    expected, last = sound.match_many(rows), sound.test.arrivals_used - 1
    failing = matcher(first_answer, lambda: 2)
    decisions = failing.match_many(rows[:last])
    with pytest.raises(error):
        failing.match(rows[last])
    assert decisions + failing.match_many(rows[last:]) == expected
    assert failing.test == sound.test


@given(st.sampled_from([0.0, 2.0]), cases(), strategies.seeds())
def test_the_estimate_alone_decides(estimate, case, seed):
    policy = TestAndMatchPlus.paper(sample_size=0.5, estimator=lambda *_: estimate)
    test = run(policy, *case, seed=seed).test
    if test.arrivals_used and test.outcome != "undecided":
        assert test.outcome == ("rejected" if estimate else "accepted")


@pytest.mark.parametrize("size", [300, 1380])
def test_a_sample_that_would_reject_an_exact_forecast_warns(size):
    instance = generators.regular(2000, degree=3, seed=0)
    with pytest.warns(TamrsWarning, match="too small for the forecast's 2,000 types"):
        result = run(TestAndMatchPlus.paper(sample_size=size), instance, instance, seed=0)
    assert result.test.outcome == "rejected"


@pytest.mark.filterwarnings("error")
def test_a_sample_well_above_the_types_does_not_warn():
    assert run(TestAndMatchPlus.paper(sample_size=300), DAY, DAY, seed=0).test.outcome == "accepted"
