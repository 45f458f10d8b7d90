"""Policies written in Python, and the checks offered to their authors."""

import pickle

import pytest
import tamrs
from hypothesis import find, given
from hypothesis import strategies as st
from tamrs import CustomPolicy, Instance, Matcher, generators, run, strategies, testing

INSTANCE = Instance.from_neighbors([["a", "b"], ["a"], ["b"]], offline={"a": 1, "b": 2})


class FirstFree(CustomPolicy):
    def choose(self, arrival):
        return arrival.free[0] if arrival.free else None


class Random(CustomPolicy):
    def start(self, setting):
        self.rng = setting.rng

    def choose(self, arrival):
        return arrival.free[self.rng.integers(len(arrival.free))] if arrival.free else None


class Scripted(CustomPolicy):
    def __init__(self, *choices):
        self.choices = list(choices)

    def choose(self, arrival):
        return self.choices.pop(0)


def test_a_python_greedy_equals_ours_in_every_trial():
    outcome = tamrs.compare(
        [FirstFree(), tamrs.Greedy()], generators.uniform(200, degree=2, seed=0), seed=0
    )
    assert outcome["FirstFree"] == outcome["Greedy"]


def test_it_is_told_the_setting_and_each_arrival():
    told = []

    class Spy(FirstFree):
        def start(self, setting):
            told.append((setting.capacities, setting.forecast.to_counts(), setting.horizon))

        def choose(self, arrival):
            told.append(arrival)
            return super().choose(arrival)

    run(Spy(), INSTANCE, Instance.from_counts({("b", "a", "z"): 5}), order="given")
    assert told[0] == ({"a": 1, "b": 2}, {("a", "b"): 5}, 3)
    assert told[1:3] == [
        tamrs.Arrival(0, ("a", "b"), ("a", "b"), (1, 2)),
        tamrs.Arrival(1, ("a",), (), ()),
    ]


@pytest.mark.parametrize(
    ("choice", "fault"),
    [("a", "no capacity left"), ("b", "not its neighbour"), ([], "not a label")],
)
def test_an_invalid_choice_names_the_arrival(choice, fault):
    with pytest.raises(ValueError, match=rf"arrival 1, of type \('a',\).*{fault}"):
        run(Scripted("a", choice), INSTANCE, order="given")


def test_its_own_exception_comes_through_and_the_batch_is_undone():
    matcher = Matcher(Scripted("a", None), offline=INSTANCE)
    with pytest.raises(IndexError):
        matcher.match_many(INSTANCE)
    assert (matcher.arrivals, matcher.match(["a"])) == (0, "a")
    with pytest.raises(IndexError):
        tamrs.compare([Scripted()], INSTANCE)
    with pytest.raises(TypeError, match="cannot be stored"):
        pickle.dumps(matcher)


def test_the_conformance_suite_passes_a_sound_policy():
    testing.check_policy(Random(), maximal=True)


def test_the_conformance_suite_shrinks_a_planted_bug():
    class Careless(CustomPolicy):
        def choose(self, arrival):
            return arrival.neighbors[0] if arrival.neighbors else None

    with pytest.raises(ValueError, match="no capacity left") as caught:
        testing.check_policy(Careless())
    assert "arrivals: [(0,), (0,)], capacities: {0: 1}" in caught.value.__notes__


def test_the_conformance_suite_catches_each_promise_broken():
    class Forgetful(CustomPolicy):
        calls = iter(range(10**9))

        def choose(self, arrival):
            return arrival.free[0] if arrival.free and next(self.calls) % 2 else None

    with pytest.raises(AssertionError, match=r"is unmatched, though 0 is free"):
        testing.check_policy(tamrs.Mimic(), maximal=True)
    with pytest.raises(AssertionError, match="exact forecast"):
        testing.check_policy(FirstFree(), consistent=True)
    with pytest.raises(AssertionError, match=r"two results|differently"):
        testing.check_policy(Forgetful())


@pytest.mark.parametrize(
    ("check", "assignment", "message"),
    [
        (testing.check_matching, [0, 0, 1], "beyond its capacity"),
        (testing.check_matching, [1, 1, -1], "not its neighbour"),
        (testing.check_matching, [0, -1, 2], "the index 2"),
        (testing.check_matching, [0], "1 partners for 3"),
        (testing.check_maximal, [0, -1, -1], "'b' is free"),
        (testing.check_maximum, [0, -1, 1], "augmenting path"),
    ],
)
def test_the_checks_of_matchings_fail_when_they_should(check, assignment, message):
    check(INSTANCE, [1, 0, 1])
    with pytest.raises(AssertionError, match=message):
        check(INSTANCE, assignment)


@given(st.data(), strategies.instances(), st.floats(0, 2))
def test_forecasts_keep_their_bound(data, instance, bound):
    forecast = data.draw(strategies.forecasts(instance, max_l1=bound))
    assert tamrs.l1_distance(instance, forecast) <= bound + 1e-12


def test_strategies_shrink_to_small_cases():
    def greedy_loses(instance):
        return run(tamrs.Greedy(), instance, order="given").ratio < 1

    smallest = find(strategies.instances(), greedy_loses)
    assert (smallest.to_neighbors(), smallest.capacities) == ([(0, 1), (0,)], {0: 1, 1: 1})
    assert find(strategies.policies(), lambda _: True) == tamrs.Greedy()
    assert find(strategies.arrival_orders(INSTANCE), lambda _: True) == [0, 1, 2]
