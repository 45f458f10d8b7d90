"""Spans and sizes: the books, the errors, and the policies that take them."""

import math
import pickle
import uuid
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from support import CLAIM_POLICIES, POLICIES, FirstFree
from tamrs import Instance, Matcher, strategies, testing


@pytest.mark.parametrize("policy", [*CLAIM_POLICIES, FirstFree()], ids=repr)
def test_the_conformance_suite_with_claims(policy):
    is_maximal = policy in (tamrs.Greedy(), tamrs.Ranking(), tamrs.baselines.Balance())
    testing.check_policy(policy, claims=True, maximal=is_maximal, max_examples=40)


def test_the_checks_catch_an_overlap_and_a_needless_refusal():
    rides = Instance.from_neighbors([["car"]] * 3).with_times([0, 5, 10], end=[10, 12, 20])
    testing.check_maximal(rides, ["car", None, "car"])
    with pytest.raises(AssertionError, match="beyond its capacity"):
        testing.check_matching(rides, ["car", "car", None])
    with pytest.raises(AssertionError, match="though 'car' is free"):
        testing.check_maximal(rides, ["car", None, None])
    groups = Instance.from_neighbors([["bus"]] * 2, offline={"bus": 8}).with_units([5, 4])
    with pytest.raises(AssertionError, match="beyond its capacity"):
        testing.check_matching(groups, ["bus", "bus"])


@pytest.mark.filterwarnings("ignore::tamrs.TamrsWarning")
@pytest.mark.parametrize("policy", [p for p in POLICIES if p not in CLAIM_POLICIES], ids=repr)
def test_the_other_policies_say_that_they_cannot(policy):
    plain = Instance.from_neighbors([["a"]] * 3, offline={"a": 2})
    for claims in (plain.with_units([2, 1, 1]), plain.with_times([0, 1, 2], end=[3, 3, 3])):
        with pytest.raises(ValueError, match="one unit for good"):
            tamrs.run(policy, claims, plain)
    matcher = Matcher(policy, plain)
    with pytest.raises(ValueError, match="one unit for good"):
        matcher.match(["a"], at=0, end=1)
    assert matcher.arrivals == 0


def booked():
    matcher = Matcher(tamrs.Adaptive(), offline={"room": 5}, horizon=9, weights=True, seed=0)
    assert matcher.match({"room": 7}, at=10, start=20, end=30, id="ok") == "room"
    return matcher


@pytest.mark.parametrize(
    ("told", "message"),
    [
        ({"start": 15, "end": 14}, "end is before start"),
        ({"at": 12, "end": 11}, "end is before at"),
        ({"end": math.nan}, "end is nan"),
        ({"end": datetime(2024, 1, 1)}, "different sorts"),
        ({"units": 0}, "units is 0; a size must be a whole number"),
        ({"units": -2}, "units is -2"),
        ({"units": 12.5}, "units is 12.5.* cents"),
        ({"units": Decimal("1.000000000000000000001")}, "whole number"),
        ({"units": 2**53 + 1}, "from 1 to 9007199254740992"),
        ({"units": 10**400}, "whole number"),
        ({"units": True}, "must be a whole number"),
        ({"units": "3"}, "must be a whole number"),
        ({"units": {"suite": 1}}, "no size for 'room'"),
        ({"units": {"room": 0.5}}, r"units\['room'\] is 0.5"),
        ({"weight": -1}, "weight is -1"),
        ({"id": 1.5}, "an id must be"),
        ({"id": "ok"}, "other arguments"),
    ],
)
def test_a_bad_claim_names_its_fault_and_changes_nothing(told, message):
    matcher = booked()
    before = pickle.dumps(matcher)
    for call in (matcher.quote, matcher.match):
        with pytest.raises((ValueError, TypeError), match=message):
            call({"room": 1}, **{"at": 11} | told)
    assert pickle.dumps(matcher) == before


@pytest.mark.parametrize(("id", "at"), [("other", 15), ("ok", 31)])
def test_an_unknown_id_and_a_cancellation_after_the_end_change_nothing(id, at):
    matcher = booked()
    before = pickle.dumps(matcher)
    for call in (matcher.cancel, matcher.finish):
        with pytest.raises(ValueError, match=f"no open claim has the id '{id}'"):
            call(id, at=at)
    assert pickle.dumps(matcher) == before


def test_ids_of_every_sort_outlive_a_restart():
    ids = [7, -(2**70), "7", b"7", uuid.UUID(int=7), ("7", 7), np.int64(8), np.str_("8")]
    matcher = Matcher(tamrs.Greedy(), offline={"car": 9})
    assert [matcher.match(["car"], id=id) for id in ids] == ["car"] * 8
    matcher = pickle.loads(pickle.dumps(matcher))
    for id in [*ids[:6], 8, "8"]:
        matcher.cancel(id)
    assert (matcher.size, matcher.free) == (0, {"car": 9})


def test_money_is_exact_up_to_the_limit():
    matcher = Matcher(tamrs.Greedy(), offline={"budget": 2**53})
    answers = [matcher.match(["budget"], units=units) for units in (2**53 - 1, 2, 1.0, 1)]
    assert (answers, matcher.free) == (["budget", None, "budget", None], {"budget": 0})


def test_times_are_compared_to_the_nanosecond():
    matcher, noon = Matcher(tamrs.Greedy(), offline=["car"]), pd.Timestamp("2024-03-01 12:00Z")
    tick = pd.Timedelta(1, "ns")
    assert matcher.match(["car"], at=noon, end=noon + 2 * tick) == "car"
    assert matcher.match(["car"], at=noon + tick, end=noon + 9 * tick) is None
    assert matcher.match(["car"], at=noon + 2 * tick) == "car"


@pytest.mark.parametrize("gap", [None, math.nan, pd.NA])
def test_a_missing_entry_is_no_such_time(gap):
    rides = Instance.from_neighbors([["car"]] * 2).with_times([0, 1], start=[gap, 4], end=[3, gap])
    assert (rides.starts, rides.ends, rides.cancellations) == ([None, 4], [3, None], None)
    assert rides.shifted(10).ends == [13, None]
    assert pickle.loads(pickle.dumps(rides)) == rides != rides.with_times([0, 1])


def test_columns_of_dates_may_have_gaps():
    at = pd.Series(pd.to_datetime(["2024-03-01", "2024-03-02"], utc=True))
    end = (at + timedelta(days=3)).where([True, False])
    assert Instance.from_neighbors([["a"]] * 2).with_times(at, end=end).ends == [end[0], None]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"end": [5]}, "end has length 1"),
        ({"start": [4, 4], "end": [5, 3]}, r"end\[1\] is before start\[1\]"),
        ({"end": [5, 5], "cancelled": [6, None]}, r"cancelled\[0\] is after end\[0\]"),
        ({"cancelled": [None, 0]}, r"cancelled\[1\] is before at\[1\]"),
        ({"end": [5, datetime(2024, 1, 1)]}, r"end\[1\] is a datetime"),
    ],
)
def test_bad_columns_name_their_row(columns, message):
    with pytest.raises(ValueError, match=message):
        Instance.from_neighbors([["a"]] * 2).with_times([0, 1], **columns)


def test_sizes_follow_weights_scaling_and_another_offline_side():
    bids = Instance.from_neighbors([["a", "b"], ["b"]], offline={"a": 9, "b": 9})
    bids = bids.with_units([{"a": 2, "b": 3, "c": 1}, 4])
    assert bids.units == [{"a": 2, "b": 3}, {"b": 4}]
    assert bids.with_weights(resource_worth={"a": 0, "b": 2}).units == [{"b": 3}, {"b": 4}]
    assert bids.scaled(4).units == [bids.units[0]] * 2 + [bids.units[1]] * 2
    matcher = Matcher(tamrs.Greedy(), offline={"b": 7, "a": 0})
    assert (matcher.match_many(bids), matcher.free) == (["b", "b"], {"b": 0, "a": 0})


def test_a_custom_policy_sees_the_span_but_no_hidden_end_or_cancellation():
    seen = []

    class Spy(FirstFree):
        def choose(self, arrival):
            seen.append((arrival.start, arrival.end, arrival.units, arrival.units_left))
            return super().choose(arrival)

    rooms = Instance.from_neighbors([["room"]] * 2, offline={"room": 3}).with_units([2, 3])
    for known in (True, False):
        stays = rooms.with_times(
            [0, 2], start=[5, 6], end=[8, 9], cancelled=[1, None], ends_are_known=known
        )
        result = tamrs.run(Spy(), stays)
        assert (result.size, result.to_dict()) == (1, {0: "room", 1: "room"})
        assert pickle.loads(pickle.dumps(tamrs.run(tamrs.Greedy(), stays))).size == 1
    told = [(5, 8, (2,), (3,)), (6, 9, (3,), (3,))]
    assert seen == told + [(start, None, *rest) for start, _, *rest in told]


@pytest.mark.parametrize("bidders", [10, 40])
def test_balance_has_its_ratio_on_the_hard_instance_for_budgets(bidders):
    """Round i has a budget's worth of small bids from bidders i and up (Mehta et al.)."""
    budget, bid = 6000, 3
    rows = [
        dict.fromkeys(range(i, bidders), bid) for i in range(bidders) for _ in range(budget // bid)
    ]
    offline = dict.fromkeys(reversed(range(bidders)), budget)
    market = Instance.from_neighbors(rows, offline=offline, weights=True).with_units(rows)
    shares = np.minimum(np.cumsum(1 / np.arange(bidders, 0, -1)), 1)
    ratio = tamrs.run(tamrs.baselines.Balance(), market, order="given").value / (bidders * budget)
    assert ratio == pytest.approx(shares.mean(), abs=0.002)
    assert 1 - 1 / math.e < ratio < 1 - 1 / math.e + 0.4 / bidders
    assert tamrs.run(tamrs.Greedy(), market, order="given").value == bidders * budget / 2


@given(
    strategies.instances(spans=True, sizes=True, weights=True),
    strategies.policies(claims=True),
    st.data(),
)
def test_no_policy_beats_the_bound(instance, policy, data):
    result = tamrs.run(policy, instance, data.draw(strategies.forecasts(instance)), seed=0)
    testing.check_matching(instance, result)
    assert result.ratio <= 1 + 1e-6
    assert result.explain() == pickle.loads(pickle.dumps(result.explain()))


def test_spans_are_not_dropped_by_drawn_arrivals_or_orders():
    rides = Instance.from_neighbors([["a"]] * 3, offline=["a"]).with_times([2, 0, 1], end=[3, 1, 2])
    with pytest.raises(ValueError, match="cannot give them sizes or spans"):
        tamrs.compare([tamrs.Greedy()], rides, arrivals="iid")

    @given(strategies.arrival_orders(rides))
    def runs(order):
        assert tamrs.run(tamrs.Greedy(), rides, order=order).size == 3

    runs()
