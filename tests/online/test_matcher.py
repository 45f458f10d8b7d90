import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tamrs
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from tamrs import Instance, Matcher, strategies

CAPACITIES = {"a": 1, "b": 3, "c": 0, "d": 8}
arrivals = st.lists(st.sampled_from(list(CAPACITIES)), max_size=3)
bad_arrivals = st.sampled_from([["a", "nope"], [["a"]], "a", None, [0], 3.5])


class Lifetime(RuleBasedStateMachine):
    """A matcher that is refused and restarted decides as a twin that is left alone."""

    @initialize(
        policy=strategies.policies(), rows=st.lists(arrivals, max_size=12), seed=strategies.seeds()
    )
    def start(self, policy, rows, seed):
        forecast = Instance.from_neighbors(rows, offline=CAPACITIES)
        self.matcher, self.twin = (Matcher(policy, forecast, seed=seed) for _ in range(2))
        self.free = dict(CAPACITIES)

    def book(self, row, choice):
        assert choice == self.twin.match(row)
        if choice is not None:
            assert choice in row
            assert self.free[choice] > 0
            self.free[choice] -= 1

    @rule(row=arrivals)
    def match(self, row):
        self.book(row, self.matcher.match(row))

    @rule(rows=st.lists(arrivals, max_size=5))
    def match_many(self, rows):
        for row, choice in zip(rows, self.matcher.match_many(iter(rows)), strict=True):
            self.book(row, choice)

    @rule(rows=st.lists(arrivals, max_size=3), bad=bad_arrivals)
    def refuse(self, rows, bad):
        with pytest.raises((ValueError, TypeError), match="the arrival"):
            self.matcher.match(bad)
        with pytest.raises((ValueError, TypeError), match=f"arrival {len(rows)}"):
            self.matcher.match_many([*rows, bad])

    @rule()
    def restart(self):
        self.matcher = pickle.loads(pickle.dumps(self.matcher))

    @invariant()
    def the_books_agree(self):
        assert self.matcher.free == self.free
        for name in ("arrivals", "size", "test", "adaptation", "seed", "horizon", "policy"):
            assert getattr(self.matcher, name) == getattr(self.twin, name)


TestLifetime = Lifetime.TestCase
TestLifetime.settings = settings(stateful_step_count=25)


def test_every_form_of_a_batch_gives_the_same_labels():
    rows = [[2, 1], [1, 2], [0, 2]]
    shuffled = Instance.from_neighbors(rows, offline=[2, 0, 1, 99])
    for batch in (rows, np.array(rows), shuffled, Instance.from_neighbors(rows).to_sparse()):
        assert Matcher(tamrs.Greedy(), offline=3).match_many(batch) == [1, 2, 0]


def test_an_instance_with_an_unknown_label_is_refused():
    with pytest.raises(ValueError, match="names 'z'"):
        Matcher(tamrs.Greedy(), offline=["a"]).match_many(Instance.from_neighbors([["a"], ["z"]]))


def test_a_generator_that_refills_one_list_is_read_each_time():
    def refilled(row):
        for u in range(3):
            row[:] = [u]
            yield row

    assert Matcher(tamrs.Greedy(), offline=3).match_many(refilled([])) == [0, 1, 2]


def test_the_forecast_is_scaled_to_the_horizon():
    forecast = Instance.from_counts({(0,): 0.75, (1,): 0.25}, offline={0: 99, 1: 99})
    choices = Matcher(tamrs.Mimic(), forecast, horizon=8).match_many([[0], [1]] * 10)
    assert Counter(choices) == {0: 6, 1: 2, None: 12}


def test_it_needs_an_offline_side():
    with pytest.raises(ValueError, match="offline="):
        Matcher(tamrs.Ranking())


@pytest.mark.parametrize("policy", [tamrs.Ranking(), tamrs.Adaptive()], ids=repr)
def test_threads_never_get_the_same_unit(policy):
    matcher = Matcher(policy, offline=dict.fromkeys(range(40), 500), horizon=40_000, seed=0)
    row = list(range(40))

    def work(thread):
        return [
            u
            for _ in range(100)
            for u in (
                matcher.match_many([row] * 100) if thread % 2 else map(matcher.match, [row] * 100)
            )
        ]

    with ThreadPoolExecutor(4) as pool:
        taken = Counter(u for choices in pool.map(work, range(4)) for u in choices)
    assert taken == {None: 20_000, **dict.fromkeys(row, 500)}


def couriers():
    serves = {"parcel": ["bike", "van"], "pallet": ["van"]}
    fleet, fees = {"bike": 1, "van": 2}, {"parcel": 8, "pallet": 30}
    forecast = Instance.from_requests(["parcel", "pallet"], serves, offline=fleet, kind_worth=fees)
    return Matcher(tamrs.Greedy(), forecast)


def test_a_kind_in_the_place_of_resources_points_to_its_argument():
    with pytest.raises(TypeError, match="pass kind='parcel'"):
        couriers().match("parcel")
    with pytest.raises(TypeError, match="pass kinds="):
        couriers().match_many(["parcel", "pallet"])


def test_a_batch_of_kinds_is_decided_as_its_single_calls_are():
    kinds, single, batched = ["parcel", "pallet", "parcel", "pallet"], couriers(), couriers()
    with pytest.raises(ValueError, match="'yacht' is not a kind"):
        batched.match_many(kinds=["parcel", "yacht"])
    assert batched.match_many(kinds=kinds, at=range(4)) == [single.match(kind=k) for k in kinds]
    assert batched.value == single.value == 46
