"""The floor is held against a baseline that runs by itself, in a matcher of its own."""

import itertools
import pickle
from fractions import Fraction

import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from support import cases, mean_ratio
from tamrs import Adaptive, Greedy, Hedged, Matcher, Ranking, generators, strategies


class Scripted(tamrs.CustomPolicy):
    """Gives each arrival the label that its script has for it, or nothing if that is not free."""

    def __init__(self, script):
        self.script = script

    def choose(self, arrival):
        wanted = self.script[arrival.position]
        return wanted if wanted in arrival.free else None


class FailsOnWideArrivals(tamrs.CustomPolicy):
    def choose(self, arrival):
        if len(arrival.neighbors) > 2:
            raise LookupError("too wide")
        return next(iter(arrival.free), None)


def check_the_floor(policy, rows, **options):
    hedged, alone = Matcher(policy, **options), Matcher(policy.baseline, **options)
    for row in rows:
        hedged.match(row), alone.match(row)
        assert hedged.size >= Fraction(policy.floor) * alone.size
    assert hedged.hedging.baseline_size == alone.size
    return hedged


@given(strategies.policies(), strategies.policies(), st.floats(0, 1), cases(), strategies.seeds())
def test_the_floor_holds_after_every_arrival(policy, baseline, floor, case, seed):
    instance, forecast = case
    options = {"offline": instance, "horizon": instance.n_online, "seed": seed}
    hedged = Hedged(policy, floor=floor, baseline=baseline)
    check_the_floor(hedged, instance.to_neighbors() * 2, forecast=forecast, **options)


@pytest.mark.parametrize("floor", [0.5, 2 / 3, 1])
@pytest.mark.parametrize("capacities", [(1, 1, 1), (2, 1)], ids=str)
def test_the_floor_holds_for_every_stream_and_every_choice(capacities, floor):
    """Three arrivals, each with any neighbours and any wish. Greedy on all sets stands for any
    baseline that takes what it can, since the sets come under every naming."""
    labels = range(len(capacities))
    rows = [row for size in labels for row in itertools.combinations(labels, size + 1)]
    moves = [(row, wish) for row in rows for wish in (None, *row)]
    overruled = 0
    for stream in itertools.product(moves, repeat=3):
        arrivals, wishes = zip(*stream, strict=True)
        policy = Hedged(Scripted(wishes), floor=floor, baseline=Greedy())
        offline = dict(enumerate(capacities))
        overruled += check_the_floor(policy, arrivals, offline=offline, seed=0).hedging.overruled
    assert overruled > 0


@pytest.mark.parametrize("floor", [0.6, 0.8, 0.95])
def test_a_trap_takes_it_down_to_the_floor_and_no_further(floor):
    """The policy always avoids Greedy's vertex, and whatever it has taken is then asked for."""
    pairs = [(2 * i, 2 * i + 1) for i in range(400)]
    policy = Hedged(Scripted([odd for _, odd in pairs] * 2), floor=floor, baseline=Greedy())
    lured = [(u,) for u in Matcher(policy, offline=800).match_many(pairs) if u % 2]
    hedged = check_the_floor(policy, pairs + lured, offline=800, seed=0)
    assert hedged.size < floor * (hedged.hedging.baseline_size + 2)


@given(strategies.policies(), cases(), strategies.seeds())
def test_it_overrules_neither_at_a_floor_of_0_nor_the_baseline_itself(policy, case, seed):
    expected = tamrs.run(policy, *case, seed=seed)
    for hedged in (Hedged(policy, floor=0), Hedged(policy, floor=1, baseline=policy)):
        result = tamrs.run(hedged, *case, seed=seed)
        assert (result.to_dict(), result.hedging.overruled) == (expected.to_dict(), 0)
        assert (result.test, result.adaptation) == (expected.test, expected.adaptation)


def test_a_lower_floor_keeps_more_of_the_gain():
    """The steps are about 0.04, and the standard errors 0.002."""
    graph = generators.manshadi(2000, transposed=True, seed=0)
    policies = [Ranking(), *(Hedged(Adaptive(), floor=floor) for floor in (0.9, 0.8, 0.7))]
    ratios = [mean_ratio(policy, graph, graph, trials=10) for policy in policies]
    assert all(higher > lower + 0.03 for lower, higher in itertools.pairwise(ratios))


@pytest.mark.parametrize(
    "policy",
    [
        Hedged(FailsOnWideArrivals(), baseline=tamrs.MinDegree()),
        Hedged(tamrs.MinDegree(), floor=0.3, baseline=FailsOnWideArrivals()),
    ],
    ids=repr,
)
def test_a_failure_of_either_side_changes_nothing(policy):
    rows = generators.uniform(60, degree=2, seed=0).to_neighbors()
    matcher, twin = (Matcher(policy, offline=60, seed=0) for _ in range(2))
    for row in rows:
        with pytest.raises(LookupError):
            matcher.match(range(0, 60, 2))
        with pytest.raises(LookupError):
            matcher.match_many([row, range(3)])
        assert (matcher.match(row), matcher.hedging) == (twin.match(row), twin.hedging)


def test_it_wraps_a_custom_policy_in_every_entry_point():
    policy, instance = Hedged(FailsOnWideArrivals()), generators.uniform(50, degree=2, seed=0)
    result = tamrs.run(policy, instance, seed=0)
    assert pickle.loads(pickle.dumps(result)).hedging == result.hedging
    assert str(result).startswith("Hedged(FailsOnWideArrivals()) matched")
    assert f"would have matched {tamrs.run(Ranking(), instance, seed=0).size}." in str(result)
    assert tamrs.compare([policy], instance, seed=0)[policy].mean > 0.8
    with pytest.raises(TypeError, match="cannot be stored"):
        pickle.dumps(Matcher(policy, instance))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Hedged(Adaptive(), floor=1.1), ValueError, "floor is 1.1"),
        (lambda: Hedged(Adaptive(), floor=float("nan")), ValueError, "floor is nan"),
        (lambda: Hedged(Adaptive), TypeError, r"add \(\)"),
        (lambda: Hedged(Adaptive(), baseline="Ranking"), TypeError, "baseline"),
        (lambda: Matcher(Hedged(tamrs.Mimic()), offline=2), ValueError, "needs a forecast"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
