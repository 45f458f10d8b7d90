"""Policies written in Python."""

import pickle

import pytest
import tamrs
from support import FirstFree
from tamrs import CustomPolicy, Instance, Matcher, generators, run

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
    with pytest.raises(TypeError, match="cannot be stored"):
        pickle.dumps(matcher)
