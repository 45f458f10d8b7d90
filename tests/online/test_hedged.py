"""The floor is held against a baseline that runs by itself, in a matcher of its own."""

import itertools
import pickle
from fractions import Fraction

import pytest
import single_units
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from support import cases, mean_ratio
from tamrs import Adaptive, Greedy, Hedged, Instance, Matcher, Ranking, generators, strategies
from tamrs._model.edges import edges_of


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
        rounding = 1e-12 * alone.value if options.get("weights") else 0
        assert hedged.value + rounding >= Fraction(policy.floor) * Fraction(alone.value)
    assert hedged.hedging.baseline_size == alone.size
    assert hedged.hedging.baseline_value == (alone.value if options.get("weights") else None)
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
    baseline that takes what it can, since the sets come under every naming.
    """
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


@given(st.data(), st.floats(0, 1), st.booleans(), strategies.seeds())
def test_the_floor_on_value_holds_after_every_arrival(data, floor, by_resource, seed):
    policy, baseline = (data.draw(strategies.policies(weights=True)) for _ in range(2))
    instance = data.draw(strategies.instances(weights=True))
    rows = edges_of(instance)
    most = {u: max([1e-3, *(row.get(u, 0) for row in rows)]) for u in instance.offline_labels}
    max_weight = most if by_resource else max([1, *most.values()])
    hedged = Hedged(policy, floor=floor, baseline=baseline, max_weight=max_weight)
    options = {"offline": instance, "horizon": instance.n_online, "seed": seed, "weights": True}
    check_the_floor(hedged, rows * 2, forecast=data.draw(strategies.forecasts(instance)), **options)


@pytest.mark.parametrize("floor", [0.5, 1])
@pytest.mark.parametrize("capacities", [(1, 1), (2, 1)], ids=str)
def test_the_floor_on_value_holds_for_every_stream_and_every_choice(capacities, floor):
    """Three arrivals, whose edges are light, as heavy as allowed, or missing."""
    most = {0: 4, 1: 3}
    rows = [{0: 1}, {0: 4}, {1: 1}, {1: 3}, {0: 1, 1: 3}, {0: 4, 1: 1}, {0: 4, 1: 3}]
    moves = [(row, wish) for row in rows for wish in (None, *row)]
    options = {"offline": dict(enumerate(capacities)), "weights": True, "seed": 0}
    overruled = 0
    for stream in itertools.product(moves, repeat=3):
        arrivals, wishes = zip(*stream, strict=True)
        policy = Hedged(Scripted(wishes), floor=floor, baseline=Greedy(), max_weight=most)
        overruled += check_the_floor(policy, arrivals, **options).hedging.overruled
    assert overruled > 0


def test_it_refuses_a_light_edge_for_a_unit_that_the_baseline_has_kept():
    """Greedy gives the first arrival b, and could earn 10 from a later."""
    policy = Hedged(Scripted("aa"), floor=0.5, baseline=Greedy(), max_weight={"a": 10, "b": 2})
    matcher = Matcher(policy, offline=["a", "b"], weights=True)
    assert matcher.match_many([{"a": 1, "b": 2}, {"a": 10}]) == ["b", "a"]
    assert str(matcher.hedging).endswith("would have matched 2, worth 12.")


@pytest.mark.parametrize("floor", [0.4, 0.6, 0.8])
def test_with_adaptive_it_is_near_the_rule_around_dynamic_programming(floor):
    """On 80 days of two markets. Tolerance: 0.5%."""
    days = single_units.days("normal", markets=2)
    ours = sum(market.hedged(kinds, floor) for market, kinds in days)
    assert ours >= 0.995 * sum(market.programmed(kinds, floor) for market, kinds in days)


@pytest.mark.parametrize("wrap", [lambda p: p, lambda p: Hedged(p, max_weight=99)], ids="io")
@pytest.mark.parametrize("max_weight", [2, {"a": 5, "b": 2}], ids=str)
def test_a_heavier_edge_is_refused_and_changes_nothing(max_weight, wrap):
    policy, rows = wrap(Hedged(Greedy(), max_weight=max_weight)), [{"a": 2}, {"a": 1, "b": 2.5}]
    matcher = Matcher(policy, offline={"a": 3, "b": 0}, weights=True)
    before, instance = pickle.dumps(matcher), Instance.from_neighbors(rows, weights=True)
    for call in (
        lambda: matcher.match(rows[1], at=5),
        lambda: matcher.match_many(rows, at=[1, 2]),
        lambda: tamrs.run(policy, instance),
        lambda: tamrs.compare([policy], instance, workers=2),
    ):
        with pytest.raises(
            ValueError, match=r"'b' weighs 2\.5, which is above its max_weight of 2"
        ):
            call()
    assert pickle.dumps(matcher) == before


def test_a_resource_that_joins_has_its_own_max_weight():
    policy = Hedged(Greedy(), floor=0, max_weight={"a": 5, "b": 2, "c": 3})
    matcher = Matcher(policy, offline=["a"], weights=True)
    with pytest.raises(ValueError, match="no entry for 'd'"):
        matcher.update(free={"c": 1, "d": 1})
    matcher.update(free={"b": 1})
    for own in (pickle.loads(pickle.dumps(matcher)), matcher):
        with pytest.raises(ValueError, match="'b' weighs 3"):
            own.match({"b": 3})
        own.update(free={"c": 1})
        assert own.match({"b": 2, "c": 3}) == "c"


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


def weighted(policy):
    return Matcher(policy, offline=2, weights=True)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Hedged(Adaptive(), floor=1.1), ValueError, "floor is 1.1"),
        (lambda: Hedged(Adaptive(), floor=float("nan")), ValueError, "floor is nan"),
        (lambda: Hedged(Adaptive), TypeError, r"add \(\)"),
        (lambda: Hedged(Adaptive(), baseline="Ranking"), TypeError, "baseline"),
        (lambda: Hedged(Greedy(), max_weight=0), ValueError, "max_weight is 0"),
        (lambda: Hedged(Greedy(), max_weight=[2]), TypeError, "max_weight must be a number"),
        (lambda: Hedged(Greedy(), max_weight={"a": -1}), ValueError, "max_weight of 'a' is -1"),
        (lambda: weighted(Hedged(Greedy())), ValueError, "max_weight="),
        (lambda: weighted(Hedged(Greedy(), max_weight={0: 1})), ValueError, "no entry for 1"),
        (lambda: weighted(Hedged(tamrs.MinDegree(), max_weight=1)), ValueError, "MinDegree"),
        (lambda: Matcher(Hedged(tamrs.Mimic()), offline=2), ValueError, "needs a forecast"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
