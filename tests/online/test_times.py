"""The clock of a matcher, live and simulated."""

import dataclasses
import pickle
import re
from datetime import date, datetime, timedelta, timezone
from itertools import accumulate

import numpy as np
import pandas as pd
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from support import POLICIES, FirstFree, cases
from tamrs import Greedy, Instance, Matcher, generators, run, strategies
from tamrs.baselines import DualDescent

FLEET = {"a": 3, "b": 3}
PLAIN = Instance.from_neighbors([["a"], ["a", "b"], ["b"], ["a"]], offline=FLEET)
TIMED = PLAIN.with_times([5, 9, 2, 5])
NOON = datetime(2024, 3, 1, 12)
ZONED_NOON = NOON.replace(tzinfo=timezone(timedelta(hours=2)))


class Watch(FirstFree):
    """Its copies all report to the original."""

    def __init__(self):
        self.arrivals, self.settings = [], []

    def __deepcopy__(self, memo):
        return self

    def start(self, setting):
        self.settings.append(setting)

    def choose(self, arrival):
        self.arrivals.append(arrival)
        return super().choose(arrival)

    @property
    def times(self):
        return [arrival.at for arrival in self.arrivals]


@pytest.mark.parametrize("wrap", [lambda policy: policy, tamrs.Hedged], ids=["alone", "hedged"])
def test_every_call_moves_the_clock_and_none_moves_it_back(wrap):
    watch = Watch()
    matcher = Matcher(wrap(watch), offline=FLEET, until=100)
    for at in (None, 3, 1, None):
        matcher.match(["a"], at=at)
    matcher.release("a", at=4.5)
    matcher.match_many([["b"]])
    matcher.update(free={"b": 1}, at=6)
    matcher.match_many(TIMED)
    matcher.match_many(TIMED, at=[10, 11, 10, 200])
    matcher.match_many([], at=[])
    matcher.match([])
    assert watch.times == [None, 3, 3, 3, 4.5, 6, 9, 9, 9, 10, 11, 11, 200, 200]


@pytest.mark.parametrize(
    "at",
    [
        [2**63 + tick for tick in (1, 0, 2)],
        [np.datetime64(NOON, "ns") + np.timedelta64(tick, "ns") for tick in (2, 1, 3)],
        [pd.Timestamp(ZONED_NOON) + pd.Timedelta(tick) for tick in (2, 1, 3)],
        [ZONED_NOON, NOON.replace(tzinfo=timezone(timedelta(hours=3))), ZONED_NOON + timedelta(1)],
        [NOON, date(2024, 3, 1), NOON + timedelta.resolution],
    ],
)
def test_the_clock_compares_exactly_and_shows_times_as_given(at):
    watch = Watch()
    matcher = Matcher(watch, offline=FLEET)
    for time in at:
        matcher.match(["a"], at=time)
    assert list(map(repr, watch.times)) == [repr(at[i]) for i in (0, 0, 2)]


def test_an_arrival_keeps_its_time_through_copies():
    run(watch := Watch(), TIMED)
    first = watch.arrivals[0]
    narrowed = dataclasses.replace(first, free=(), units_left=())
    assert (narrowed.at, pickle.loads(pickle.dumps(first)).at) == (2, 2)
    assert [tamrs.Arrival(0, (), (), (), **told).at for told in ({}, {"at": 7})] == [None, 7]


CALLS = {
    "match": lambda matcher, at: matcher.match(["a"], at=at),
    "match_many": lambda matcher, at: matcher.match_many([["a"]], at=[at]),
    "release": lambda matcher, at: matcher.release("a", at=at),
    "free": lambda matcher, at: matcher.update(free={"new": 1}, at=at),
    "remaining": lambda matcher, at: matcher.update(remaining=3, at=at),
    "forecast": lambda matcher, at: matcher.update(
        free={"a": 0}, forecast=PLAIN.with_times([at] * 4)
    ),
}


def check_refused(matcher, call, error, message):
    before = pickle.dumps(matcher)
    with pytest.raises(error, match=message):
        call()
    assert pickle.dumps(matcher) == before


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize(
    ("at", "error", "message"),
    [
        (float("nan"), ValueError, "nan; a time must be finite"),
        (-np.inf, ValueError, "inf; a time must be finite"),
        (pd.NaT, ValueError, "NaT; a time cannot be missing"),
        (np.datetime64("NaT", "s"), ValueError, "cannot be missing"),
        (True, TypeError, "not True"),
        ("12:00", TypeError, "not '12:00'"),
        (timedelta(1), TypeError, "not datetime.timedelta"),
        (12, ValueError, "is a number, but .* is a datetime without a zone"),
        (ZONED_NOON, ValueError, "is a datetime with a zone, but .* without a zone"),
    ],
)
def test_a_bad_time_changes_nothing(call, at, error, message):
    matcher = Matcher(tamrs.Adaptive(), PLAIN, seed=0)
    matcher.match(["a"], at=NOON)
    check_refused(matcher, lambda: call(matcher, at), error, message)


@pytest.mark.parametrize("first", [None, 1])
def test_a_good_time_in_a_bad_call_changes_nothing(first):
    matcher = Matcher(tamrs.Adaptive(), PLAIN, seed=0)
    matcher.match(["a"], at=first)
    weighted = TIMED.with_weights(resource_worth=FLEET)
    for call, message in [
        (lambda: matcher.match(["z"], at=7), "'z'"),
        (lambda: matcher.match_many([["a"], ["z"]], at=[7, 8]), "'z'"),
        (lambda: matcher.match_many([["a"]], at=[7, 8]), "length 2"),
        (lambda: matcher.match_many(weighted), "weights"),
        (lambda: matcher.release("b", at=7), "0 in use"),
        (lambda: matcher.update(forecast=weighted, at=7), "weights"),
        (lambda: matcher.update(forecast=PLAIN.with_times([NOON] * 4), at=7), "different sorts"),
    ]:
        check_refused(matcher, call, ValueError, message)


def test_a_policy_that_fails_leaves_the_clock_where_it_was():
    class Fails(Watch):
        def choose(self, arrival):
            return super().choose(arrival) if arrival.neighbors else 1 / 0

    matcher = Matcher(watch := Fails(), offline=FLEET)
    with pytest.raises(ZeroDivisionError):
        matcher.match([], at=NOON)
    matcher.match(["a"], at=1)
    with pytest.raises(ZeroDivisionError):
        matcher.match_many([["a"], []], at=[8, 9])
    matcher.match(["a"])
    assert watch.times == [1, 8, 1]


def test_the_forecast_or_until_fixes_the_sort_for_good():
    updated = Matcher(Greedy(), PLAIN)
    updated.update(forecast=TIMED)
    updated.update(forecast=PLAIN)
    for matcher in (Matcher(Greedy(), TIMED), Matcher(Greedy(), PLAIN, until=9), updated):
        with pytest.raises(ValueError, match=r"at is a datetime .* is a number"):
            pickle.loads(pickle.dumps(matcher)).match(["a"], at=NOON)
    with pytest.raises(ValueError, match=r"until is a datetime .* is a number"):
        Matcher(Greedy(), TIMED, until=NOON)
    with pytest.raises(ValueError, match="until is nan"):
        Matcher(Greedy(), TIMED, until=float("nan"))


def test_a_forecast_keeps_its_times_on_another_side_in_clock_order():
    Matcher(watch := Watch(), TIMED, offline={"c": 1, "b": 7})
    forecast = watch.settings[0].forecast
    assert (forecast.times, forecast.to_neighbors()) == ([2, 5, 5, 9], [("b",), (), (), ("b",)])


@pytest.mark.parametrize(
    ("order", "rows", "times"),
    [
        (None, [2, 0, 3, 1], [2, 5, 5, 9]),
        ("given", [0, 1, 2, 3], [5, 9, 9, 9]),
        ([1, 0, 3, 2], [1, 0, 3, 2], [2, 5, 5, 9]),
        ("random", run(Greedy(), PLAIN, seed=1).order.tolist(), [2, 5, 5, 9]),
    ],
)
def test_the_order_and_the_times_of_a_run(order, rows, times):
    result = run(watch := Watch(), TIMED, order=order, seed=1)
    assert (result.order.tolist(), watch.times) == (rows, times)
    assert [arrival.neighbors for arrival in watch.arrivals] == [
        PLAIN.to_neighbors()[v] for v in rows
    ]
    run(again := Watch(), TIMED, order=result.order)
    assert again.times == times


@pytest.mark.parametrize(
    ("instance", "forecast", "horizon", "expected"),
    [
        (PLAIN, None, None, 4),
        (PLAIN, PLAIN.scaled(7).with_times(range(7)), None, 4),
        (TIMED, None, None, None),
        (TIMED, PLAIN.scaled(7), None, 7),
        (TIMED, PLAIN.scaled(7), 5, 5),
    ],
)
def test_the_count_is_told_only_without_times(instance, forecast, horizon, expected):
    watch = Watch()
    run(watch, instance, forecast, horizon=horizon)
    tamrs.compare([watch], instance, forecast, horizon=horizon, trials=1)
    tamrs.sweep([watch], lambda *_: (instance, forecast), [0], horizon=horizon, trials=1)
    assert [setting.horizon for setting in watch.settings] == [expected] * 3
    assert watch.times == ([2, 5, 5, 9] if instance is TIMED else [None] * 4) * 3


@pytest.mark.parametrize(
    "play", [run, lambda policy, *case, **options: tamrs.compare([policy], *case, **options)]
)
def test_a_run_refuses_what_does_not_fit_its_times(play):
    with pytest.raises(ValueError, match="DualDescent needs a forecast or a horizon"):
        play(DualDescent(), TIMED, until=10)
    with pytest.raises(ValueError, match="until needs an instance with times"):
        play(Greedy(), PLAIN, until=10)
    with pytest.raises(ValueError, match="different sorts"):
        play(Greedy(), TIMED, until=NOON)
    with pytest.raises(ValueError, match="different sorts"):
        play(Greedy(), TIMED, PLAIN.with_times([NOON] * 4))


def with_drawn_times(data, instance):
    n = instance.n_online
    return instance.with_times(data.draw(st.lists(st.integers(-5, 20), min_size=n, max_size=n)))


@given(st.data(), strategies.policies(), cases(), st.none() | st.integers(0, 30))
def test_a_timed_run_decides_as_a_live_matcher_that_is_stored_at_each_step(
    data, policy, case, until
):
    instance, forecast = with_drawn_times(data, case[0]), case[1]
    if data.draw(st.booleans()):
        forecast = with_drawn_times(data, forecast.scaled(instance.n_online))
    rows, times, options = instance.to_neighbors(), instance.times, {"seed": 3, "until": until}
    result = run(policy, instance, forecast, **options)
    matcher, choices = Matcher(policy, forecast, offline=instance, **options), {}
    for v in result.order:
        matcher = pickle.loads(pickle.dumps(matcher))
        choices[instance.online_labels[v]] = matcher.match(rows[v], at=times[v])
    assert choices == result.to_dict()
    as_given = run(policy, instance, forecast, order="given", **options).to_dict()
    batch = Matcher(policy, forecast, offline=instance, **options).match_many(instance)
    assert batch == list(as_given.values())


@given(st.lists(st.integers(-3, 9)), st.sampled_from([0.5, 2**62]))
def test_the_clock_is_the_latest_time_so_far_while_none_leaps(steps, first):
    at = list(accumulate([first, 9, *(step + 3 * (i % 2) for i, step in enumerate(steps))]))
    Matcher(watch := Watch(), offline=1).match_many([[0]] * len(at), at=at)
    assert watch.times == list(accumulate(at, max))


@pytest.mark.parametrize(
    "policy", [p for p in POLICIES if not re.search("Adaptive|BidPrices", repr(p))], ids=repr
)
def test_other_policies_ignore_times(policy):
    instance = generators.uniform(80, degree=3, seed=0)
    forecast = generators.rewire(instance, 0.2, seed=0)
    timed = run(policy, instance.with_times(range(80)), forecast.with_times(range(80)), seed=0)
    assert timed.to_dict() == run(policy, instance, forecast, order="given", seed=0).to_dict()
