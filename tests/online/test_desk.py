"""The calls of a front desk: record, amend and set_capacity, and what policies make of them."""

import contextlib
import math
import pickle

import pandas as pd
import pytest
import tamrs
from claim_markets import bookings
from support import CLAIM_POLICIES, SIZED_POLICIES, FirstFree
from tamrs import Adaptive, Claim, Greedy, Instance, Matcher, generators
from tamrs.baselines import Balance, BidPrices


def restored(matcher):
    return pickle.loads(pickle.dumps(matcher))


def dear_hotel(rooms):
    """It expects twelve guests who pay 400 each for the night from 50 to 51."""
    guests = Instance.from_neighbors([{"room": 400}] * 12, offline={"room": rooms}, weights=True)
    return Matcher(Adaptive(), guests.with_times(range(12), start=[50] * 12, end=[51] * 12), seed=0)


def test_a_booking_that_the_policy_would_refuse_can_be_recorded():
    hotel, stay = dear_hotel(2), {"at": 0, "start": 49, "end": 52}
    assert hotel.quote({"room": 5}, **stay).resource is None
    for id in ("x", "y"):
        hotel.record("room", weight=5, id=id, **stay)
    with pytest.raises(ValueError, match="'room' has no room"):
        hotel.record("room", weight=5, at=0, start=51, end=53)
    assert hotel.claims == [Claim(id, "room", 1, 49, 52, 5) for id in "xy"]
    assert (hotel.arrivals, hotel.size, hotel.value) == (0, 2, 10)
    assert [hotel.room(*span)["room"] for span in ((0, 49), (0, 50), (52, None))] == [2, 0, 2]


def test_a_shorter_stay_needs_no_consent_and_a_longer_one_does():
    hotel = dear_hotel(1)
    hotel.record("room", weight=90, at=0, start=45, end=50, id="guest")
    assert hotel.amend("guest", at=0, start=47, weight=60)
    assert not hotel.amend("guest", at=0, end=51, weight=80)
    assert (hotel.value, hotel.claims[0][3:5]) == (60, (47, 50))
    assert hotel.amend("guest", at=0, end=51, weight=900)
    assert (hotel.value, hotel.size, hotel.room(50, 51)) == (900, 1, {"room": 0})


def test_a_stay_grows_up_to_the_next_and_no_further():
    hotel = Matcher(Greedy(), offline={"room": 1})
    hotel.match(["room"], at=0, start=3, end=5, id=1)
    hotel.match(["room"], at=0, start=8, end=9, id=2)
    assert [hotel.amend(1, end=end) for end in (8, 8.5)] == [True, False]
    assert [claim.end for claim in hotel.claims] == [8, 9]


def test_a_claim_under_way_outlasts_its_units():
    desk = Matcher(Greedy(), offline={"agent": 1})
    desk.match(["agent"], at=0, id="call")
    desk.set_capacity("agent", 0, at=2, end=60)
    assert (desk.in_use, desk.free) == ({"agent": 1}, {"agent": 0})
    desk.finish("call", at=4)
    assert [desk.match(["agent"], at=at, end=at + 1) for at in (5, 60)] == [None, "agent"]


def test_booked_nights_cannot_be_closed():
    hotel = Matcher(Greedy(), offline={"room": 1})
    hotel.match(["room"], at=0, start=5, end=7, id="R-4")
    with pytest.raises(ValueError, match="R-4"):
        hotel.set_capacity("room", 0, start=6, end=9)
    with pytest.raises(ValueError, match="'room'"):
        hotel.next_period(offline={"room": 0})
    hotel.set_capacity("room", 0, start=7, end=9)
    assert [hotel.match(["room"], start=start, end=10) for start in (8, 9)] == [None, "room"]


@pytest.mark.parametrize("policy", [Adaptive(), BidPrices()], ids=repr)
def test_closed_rooms_make_their_night_dear_and_no_other(policy):
    nights = [50, 60] * 10
    guests = Instance.from_neighbors([{"room": 100}] * 20, offline={"room": 30}, weights=True)
    guests = guests.with_times(range(20), start=nights, end=[night + 1 for night in nights])
    live = Matcher(policy, guests, seed=0)
    live.set_capacity("room", 3, at=0, start=50, end=51)
    for hotel in live, Matcher(policy, guests.with_capacity("room", 3, start=50, end=51), seed=0):
        asks = (hotel.quote({"room": 20}, at=0, start=night, end=night + 1) for night in (50, 60))
        assert [ask.resource for ask in asks] == [None, "room"]


@pytest.mark.parametrize("policy", SIZED_POLICIES, ids=repr)
def test_every_policy_takes_a_plain_record_and_a_capacity_for_good(policy):
    instance = generators.few_types(600, types=3, seed=0)
    matcher, rows = Matcher(policy, instance, seed=0), instance.to_neighbors()
    first, second = list(instance.capacities)[:2]
    matcher.record(first)
    matcher.set_capacity(second, 0)
    choices = restored(matcher).match_many(rows)
    assert matcher.match_many(rows) == choices
    assert second not in choices
    assert choices.count(first) < instance.capacities[first]
    assert matcher.size == 1 + len(rows) - choices.count(None)


def test_a_custom_policy_hears_each_change_and_may_call_it_off():
    heard = []

    class Listener(FirstFree):
        def on_record(self, claim):
            heard.append(claim)

        def on_amend(self, old, new):
            heard.append((old.end, new.end))

        def on_capacity(self, label, units, start, end):
            if not units:
                raise KeyError("never close")
            heard.append((label, units, start, end))

    hotel = Matcher(Listener(), offline={"room": 1})
    hotel.record("room", at=0, start=2, end=6, id="a")
    hotel.amend("a", end=4)
    hotel.set_capacity("room", 5, start=10, end=12)
    with pytest.raises(KeyError, match="never close"):
        hotel.set_capacity("room", 0, start=10)
    assert heard == [Claim("a", "room", 1, 2, 6, 1), (6, 4), ("room", 5, 10, 12)]
    assert hotel.room(10, 12) == {"room": 5}


def play(matcher, season, since, until):
    """Makes the calls of a season that fall between two times."""
    rows, times = season.to_neighbors(), season.times
    calls = [(at, 1, v) for v, at in enumerate(times)]
    calls += [(at, 0, v) for v, at in enumerate(season.cancellations) if at is not None]
    spans, open = list(zip(season.starts, season.ends, strict=True)), {c.id for c in matcher.claims}
    for at, is_request, v in sorted(call for call in calls if since <= call[0] < until):
        if is_request:
            if matcher.match(rows[v], at=at, start=spans[v][0], end=spans[v][1], id=v) is not None:
                open.add(v)
        elif v in open:
            matcher.cancel(v, at=at)


@pytest.mark.parametrize("policy", [Adaptive(), BidPrices()], ids=repr)
def test_a_matcher_that_takes_over_in_mid_season_earns_as_the_first_would(policy):
    """Tolerance: 2% over five seasons, since one booking moves a season by 0.3%."""
    earned = [0, 0]
    for seed in range(5):
        season, forecast = bookings(2 * seed), bookings(2 * seed + 1)
        first, second = (Matcher(policy, forecast, seed=0) for _ in range(2))
        play(first, season, 0, 170)
        for id, resource, units, start, end, weight in first.claims:
            second.record(resource, at=170, start=start, end=end, units=units, weight=weight, id=id)
        assert second.claims == first.claims
        for i, matcher in enumerate((first, second)):
            before = matcher.value
            play(matcher, season, 170, math.inf)
            earned[i] += matcher.value - before
    assert earned[1] == pytest.approx(earned[0], rel=0.02)


@pytest.mark.parametrize("policy", CLAIM_POLICIES, ids=repr)
def test_a_claim_of_no_length_takes_nothing_and_can_be_stored(policy):
    calls = Instance.from_neighbors([["agent"]] * 2).with_times([0, 1], end=[9, 1])
    matcher = Matcher(policy, calls, seed=0)
    matcher.record("agent", at=0, end=9)
    matcher.record("agent", at=1, start=4, end=4)
    matcher.update(at=2)
    assert (restored(matcher).size, restored(matcher).in_use) == (2, {"agent": 1})


def test_a_run_and_its_bound_agree_on_a_claim_of_no_length():
    calls = Instance.from_neighbors([["agent"]] * 2).with_times([0, 1], end=[9, 1])
    result = tamrs.run(Greedy(), calls)
    assert (result.size, result.optimum) == (2, pytest.approx(2, rel=0.002))


def test_an_update_cannot_lift_the_capacity_past_what_can_be_stored():
    matcher = Matcher(Greedy(), offline={"a": 2**53})
    matcher.match(["a"], at=0, end=5, units=2**53)
    with contextlib.suppress(ValueError):
        matcher.update(free={"a": 2**53})
    assert restored(matcher).in_use == {"a": 2**53}


def test_a_new_period_frees_a_booking_with_no_end_once_it_has_begun():
    matcher = Matcher(Greedy(), offline={"a": 2})
    for start in (3, 30):
        matcher.match(["a"], at=0, start=start)
    matcher.update(at=5)
    matcher.next_period()
    assert (matcher.free, matcher.room(30)) == ({"a": 2}, {"a": 1})


def test_a_day_on_which_nobody_came_leaves_the_policy_able_to_decide():
    matcher = Matcher(Adaptive(), offline={"a": 1}, until=8, seed=0)
    matcher.next_period()
    assert matcher.match(["a"], at=25, end=26) == "a"


@pytest.mark.parametrize("policy", [Adaptive(), Balance()], ids=repr)
def test_a_quote_holds_while_units_that_the_roster_dropped_come_back(policy):
    matcher = Matcher(policy, offline={"a": 5, "b": 5}, horizon=20, seed=0)
    matcher.match(["b"], at=0, end=8, units=4)
    matcher.next_period(offline={"a": 5, "b": 2})
    matcher.match(["a"], at=1, end=90)
    ask = {"at": 12, "end": 15}
    assert matcher.quote(["a", "b"], **ask).resource == matcher.match(["a", "b"], **ask)


def test_where_sizes_are_money_a_request_must_have_one():
    bids = pd.DataFrame({"word": ["shoes"], "advertiser": ["shop"], "bid": [0.75]})
    money = {"weight_column": "bid", "units_column": "bid", "smallest_unit": 0.01}
    ads = Matcher(Greedy(), Instance.from_requests(["shoes"], bids, offline={"shop": 10}, **money))
    with pytest.raises(ValueError, match="units"):
        ads.match({"shop": 0.75})
    assert (ads.match(kind="shoes"), ads.free) == ("shop", {"shop": 925})
