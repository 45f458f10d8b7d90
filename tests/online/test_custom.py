"""Policies written in Python."""

import copy
import dataclasses
import pickle
import sys
from typing import ClassVar

import numpy as np
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from support import FirstFree, run_python
from tamrs import Arrival, CustomPolicy, Instance, Matcher, generators, run, strategies
from tamrs._labels.offline import OfflineSide
from tamrs._model.edges import edges_of

INSTANCE = Instance.from_neighbors([["a", "b"], ["a"], ["b"]], offline={"a": 1, "b": 2})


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


class Keeps(FirstFree):
    """Reads nothing of every third arrival until the run is over."""

    kept: ClassVar[list] = []

    def choose(self, arrival):
        if arrival.position % 3 == 0:
            self.kept.append(arrival)
            return None
        return super().choose(arrival)


@given(st.booleans().flatmap(lambda weights: strategies.instances(weights=weights)))
def test_a_kept_arrival_shows_its_own_moment(instance):
    Keeps.kept.clear()
    partners = run(Keeps(), instance, order="given").to_dict()
    left, expected = instance.capacities, []
    for position, row in enumerate(edges_of(instance)):
        free = tuple(u for u in row if left[u])
        units, weights = tuple(left[u] for u in free), tuple(row[u] for u in free)
        expected.append(Arrival(position, tuple(row), free, units, weights))
        assert partners[position] == (free[0] if free and position % 3 else None)
        if partners[position] is not None:
            left[partners[position]] -= 1
    assert Keeps.kept == expected[::3]


def test_an_arrival_is_a_frozen_dataclass():
    def shown():
        run(Keeps(), INSTANCE, order="given")
        return Keeps.kept.pop()

    built = Arrival(position=0, neighbors=("a", "b"), free=("a", "b"), units_left=(1, 2))
    values = dict(
        zip(Arrival.__match_args__, (0, ("a", "b"), ("a", "b"), (1, 2), (1, 1)), strict=True)
    )
    assert type(shown()) is Arrival
    assert (shown(), hash(shown()), repr(shown())) == (built, hash(built), repr(built))
    assert dataclasses.asdict(shown()) == vars(shown()) == values
    assert copy.copy(shown()) == copy.deepcopy(shown()) == built
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        assert pickle.loads(pickle.dumps(shown(), protocol)) == built
    narrowed = dataclasses.replace(shown(), free=("b",), units_left=(2,))
    assert narrowed == Arrival(0, ("a", "b"), ("b",), (2,)) != built
    with pytest.raises(dataclasses.FrozenInstanceError):
        shown().free = ()
    with pytest.raises(ValueError, match="one of weights for each of free"):
        dataclasses.replace(built, weights=(3.0,))


def test_an_arrival_and_a_setting_that_the_first_release_pickled_open():
    arrival = (
        b"ctamrs._custom\nArrival\n)\x81(Vposition\nI0\nVneighbors\n(I7\nt"
        b"Vfree\n(I7\ntVunits_left\n(I2\ntdb."
    )
    assert pickle.loads(arrival) == Arrival(0, (7,), (7,), (2,), (1,))
    setting = b"ctamrs._custom\nSetting\n)\x81(Vcapacities\n}Vforecast\nNVhorizon\nI3\nVrng\nNdb."
    assert pickle.loads(setting) == tamrs.Setting({}, None, 3, None)


@pytest.mark.parametrize("weights", [False, True])
def test_a_setting_builds_its_capacities_only_if_they_are_read(weights, monkeypatch):
    settings, built, build = [], [], OfflineSide.capacities
    monkeypatch.setattr(OfflineSide, "capacities", lambda side: built.append(side) or build(side))

    class Spy(FirstFree):
        def start(self, setting):
            settings.append(setting)

    for _ in range(3):
        Matcher(Spy(), offline={"a": 2}, weights=weights)
    assert (settings[0].is_weighted, built) == (weights, [])
    assert settings[0].capacities is settings[0].capacities
    assert pickle.loads(pickle.dumps(settings[1])).capacities == {"a": 2}
    assert tamrs.Setting(**vars(settings[2])) == settings[2]


class Heaviest(CustomPolicy):
    takes_weights = True

    def choose(self, arrival):
        weights = dict(zip(arrival.free, arrival.weights, strict=True))
        return max(weights, key=weights.get, default=None)


@given(strategies.instances(weights=True))
def test_a_python_greedy_by_weight_equals_ours(instance):
    ours, theirs = (run(policy, instance, seed=0) for policy in (tamrs.Greedy(), Heaviest()))
    assert (ours.to_dict(), ours.value) == (theirs.to_dict(), theirs.value)


def test_it_may_refuse_weights():
    class Counts(FirstFree):
        takes_weights = False

    assert run(Counts(), INSTANCE, order="given").size == 2
    with pytest.raises(ValueError, match=r"Counts\(\) has no weighted form"):
        run(Counts(), Instance.from_neighbors([{0: 2}], offline=1, weights=True))


@pytest.mark.parametrize("offline", [2, [1, 0]])
@pytest.mark.parametrize("choice", [1.0, True, np.int64(1)], ids=repr)
def test_a_choice_need_only_equal_a_label(offline, choice):
    assert Matcher(Scripted(choice), offline=offline).match([0, 1]) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "choose", ["lambda self, arrival: None", "collections.deque(maxlen=0).append"]
)
def test_a_long_run_lets_in_other_threads_and_ctrl_c(choose):
    """Left alone it takes half a minute, and the thread that interrupts it needs the GIL."""
    script = f"""
        import collections, os, signal, threading, tamrs
        class Idle(tamrs.CustomPolicy):
            choose = {choose}
            def start(self, setting):
                threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        instance = tamrs.Instance.from_counts({{tuple(range(2000)): 5 * 10**6}})
        matcher = tamrs.Matcher(Idle(), offline=instance)
        try:
            matcher.match_many(instance)
        except KeyboardInterrupt:
            print(matcher.arrivals)
    """
    assert run_python(script) == "0\n"
