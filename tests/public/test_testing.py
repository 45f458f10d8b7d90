"""Each check of `tamrs.testing` passes what is right, and catches a fault of its own."""

import inspect
import re

import numpy as np
import pandas
import pytest
import tamrs
from hypothesis import find, given, settings
from hypothesis import strategies as st
from hypothesis.vendor.pretty import pretty
from support import FirstFree, Random
from tamrs import CustomPolicy, Instance, run, strategies, testing

INSTANCE = Instance.from_neighbors([["a", "b"], ["a"], ["b"]], offline={"a": 1, "b": 2})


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


def caller(name):
    """The frame of that function of tamrs, if the policy was called through it."""
    frame = inspect.currentframe()
    while frame and not (
        frame.f_code.co_name == name and frame.f_globals["__name__"].startswith("tamrs.")
    ):
        frame = frame.f_back
    return frame


class Peeks(FirstFree):
    def choose(self, arrival):
        stream = (caller("run") or caller("_check_paths_agree")).f_locals["instance"]
        later = stream.to_neighbors()[arrival.position + 1 :]
        return super().choose(arrival) if arrival.neighbors in later else None


class RefusesLive(FirstFree):
    def choose(self, arrival):
        return super().choose(arrival) if caller("run") else None


class RefusesBatches(FirstFree):
    def choose(self, arrival):
        return None if caller("match_many") else super().choose(arrival)


class StopsAtTheHorizon(FirstFree):
    def start(self, setting):
        self.horizon = setting.horizon

    def choose(self, arrival):
        return super().choose(arrival) if arrival.position < self.horizon else None


class WaitsForALongStream(StopsAtTheHorizon):
    """It trusts that a horizon above the forecast's total leaves time for better arrivals."""

    def start(self, setting):
        self.horizon = 0 if setting.horizon > 2 * setting.forecast.n_online > 0 else np.inf


@pytest.mark.parametrize(
    ("policy", "maximal", "message"),
    [
        (Peeks(), False, "depended on later arrivals"),
        (RefusesLive(), False, "match and run"),
        (RefusesBatches(), False, "match_many and run"),
        (StopsAtTheHorizon(), True, "is unmatched"),
        (WaitsForALongStream(), True, "is unmatched"),
    ],
    ids=str,
)
def test_the_conformance_suite_catches_a_policy_that_cheats_or_trusts_the_horizon(
    policy, maximal, message
):
    with pytest.raises(AssertionError, match=message):
        testing.check_policy(policy, maximal=maximal)


CROSSED = Instance.from_neighbors({1: [0], 0: [0, 1]}, offline=[1, 0])
FORMS = {
    "dict": lambda partners: partners,
    "dict of the matched": lambda partners: {v: u for v, u in partners.items() if u is not None},
    "Series": lambda partners: pandas.Series(partners).rename_axis("online").sort_index(),
    "result on another order": lambda partners: run(
        tamrs.Greedy(),
        Instance.from_neighbors({v: {partners[v]} - {None} for v in (0, 1)}, offline=2),
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("check", "partners", "message"),
    [
        (testing.check_matching, {1: 1, 0: 0}, "not its neighbour"),
        (testing.check_maximal, {1: None, 0: None}, "is free"),
        (testing.check_maximum, {1: None, 0: 0}, "augmenting path"),
    ],
)
def test_what_has_labels_is_read_by_them(form, check, partners, message):
    check(CROSSED, FORMS[form]({1: 0, 0: 1}))
    with pytest.raises(AssertionError, match=message):
        check(CROSSED, FORMS[form](partners))


def test_the_labels_that_a_matcher_gives_can_be_checked():
    choices = tamrs.Matcher(tamrs.Greedy(), offline=INSTANCE).match_many(INSTANCE)
    testing.check_maximal(INSTANCE, choices)
    with pytest.raises(AssertionError, match="augmenting path"):
        testing.check_maximum(INSTANCE, choices)
    with pytest.raises(AssertionError, match="'z' is not an online vertex"):
        testing.check_matching(INSTANCE, {"z": "a"})


def test_integers_that_could_be_labels_or_indices_are_refused():
    testing.check_maximum(CROSSED, np.array([1, 0]))
    with pytest.raises(ValueError, match="offline indices or labels"):
        testing.check_maximum(CROSSED, [1, 0])


def test_a_result_with_a_wrong_size_is_caught():
    with pytest.raises(AssertionError, match="the size is given as 2, and is 3"):
        testing.check_matching(INSTANCE, tamrs.Matching(INSTANCE, 2))


@given(st.data(), strategies.instances(), st.floats(0, 2))
def test_forecasts_keep_their_bound(data, instance, bound):
    forecast = data.draw(strategies.forecasts(instance, max_l1=bound))
    assert tamrs.l1_distance(instance, forecast) <= bound + 1e-12


def test_a_counterexample_can_be_pasted_and_run():
    def greedy_ratio(instance):
        return run(tamrs.Greedy(), instance, order="given").ratio

    @settings(max_examples=1000)
    @given(strategies.instances(max_capacity=1))
    def conjecture(instance):
        assert greedy_ratio(instance) > 1 / 2

    with pytest.raises(AssertionError) as caught:
        conjecture()
    (code,) = re.findall(r"instance=(Instance\.from_neighbors.*),", "".join(caught.value.__notes__))
    assert greedy_ratio(eval(code)) == 1 / 2


@given(st.data(), st.booleans(), st.booleans(), st.booleans(), st.none() | st.just(st.text()))
def test_a_drawn_instance_prints_as_code_for_an_equal_one(data, weights, spans, sizes, labels):
    instances = strategies.instances(weights=weights, spans=spans, sizes=sizes, labels=labels)
    instance = data.draw(instances)
    for own in (instance, data.draw(strategies.forecasts(instance))):
        assert eval(pretty(own)) == own


def test_an_instance_prints_its_names_and_dated_capacities_unless_it_is_large():
    named = Instance.from_neighbors({"early": ["a"], "late": ["a"]}).with_times([1, 2])
    named = named.with_capacity("a", 2, start=2)
    assert eval(pretty(named)) == named
    large = Instance.from_counts({(0,): 10**12})
    assert pretty(large) == repr(large)


def test_strategies_shrink_to_small_cases():
    def greedy_loses(instance):
        return run(tamrs.Greedy(), instance, order="given").ratio < 1

    smallest = find(strategies.instances(), greedy_loses)
    assert (smallest.to_neighbors(), smallest.capacities) == ([(0, 1), (0,)], {0: 1, 1: 1})
    assert find(strategies.policies(), lambda _: True) == tamrs.Greedy()
    assert find(strategies.arrival_orders(INSTANCE), lambda _: True) == [0, 1, 2]
