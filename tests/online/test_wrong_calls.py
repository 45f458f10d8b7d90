"""Calls with a wrong time, and calls that come twice."""

import contextlib
import pickle
from datetime import datetime, timedelta

import pytest
from claim_markets import fleet
from support import CLAIM_POLICIES
from tamrs import Adaptive, Greedy, Instance, Matcher

HOUR = timedelta(hours=1)


def test_a_mistyped_year_overbooks_nothing_and_locks_nobody_out():
    matcher, eight = Matcher(Greedy(), offline={"car": 1, "bike": 1}), datetime(2025, 5, 2, 8)
    matcher.match(["bike"], at=eight - HOUR, end=eight)
    matcher.match(["bike"], at=eight.replace(year=2052), end=eight.replace(year=2052) + HOUR)
    times = (eight + i * HOUR / 4 for i in range(6))
    riders = [matcher.match(["car"], at=at, end=at + HOUR) for at in times]
    assert riders == ["car", None, None, None, "car", None]


def test_bookings_outlive_a_wild_time():
    hotel = Matcher(Greedy(), offline={"room": 2})
    stay = {"start": 20, "end": 22}
    for day in range(4):
        hotel.match([], at=day)
    hotel.match(["room"], at=4, id="first", **stay)
    hotel.match([], at=1e9)
    assert [hotel.match(["room"], at=5, **stay) for _ in range(2)] == ["room", None]
    hotel.cancel("first", at=6)
    assert hotel.match(["room"], at=7, **stay) == "room"


@pytest.mark.parametrize("wild", [1.7e9, -1e6])
@pytest.mark.parametrize("policy", CLAIM_POLICIES, ids=repr)
def test_a_day_earns_the_same_after_a_wild_time(policy, wild):
    """Tolerance: 2%. The extra arrival moves a policy's checkpoints and random draws."""
    day, values = fleet(1), []
    rides = list(zip(day.to_neighbors(), day.times, day.ends, strict=True))
    for is_disturbed in (False, True):
        matcher = Matcher(policy, fleet(2), seed=0)
        for v, (row, at, end) in enumerate(rides):
            if is_disturbed and v == 300:
                matcher.match({}, at=wild, end=wild + 30)
            matcher.match(row, at=at, end=end)
        values.append(matcher.value)
    assert values[1] == pytest.approx(values[0], rel=0.02)


def test_a_wild_time_does_not_tell_adaptive_that_the_day_is_over():
    rows = [{"seat": 1}] * 100 + [{"seat": 10}] * 100
    day = Instance.from_neighbors(rows, offline={"seat": 50}, weights=True).with_times(range(200))
    matcher = Matcher(Adaptive(), day, seed=0)
    for at, row in enumerate(rows):
        matcher.match(row, at=1e9 if at == 10 else at)
    assert matcher.value >= 490


def test_the_books_forget_what_ended_long_ago():
    matcher, sizes = Matcher(Greedy(), offline={"car": 1}), []
    for at in range(60_000):
        assert matcher.match(["car"], at=at, end=at + 1, id=at) == "car"
        if at in (29_999, 59_999):
            sizes.append(len(pickle.dumps(matcher)))
    assert sizes[1] < 1.1 * sizes[0]
    with pytest.raises(ValueError, match="end"):
        matcher.match(["car"], at=5, end=6)


ENDINGS = {
    "finish": lambda matcher: matcher.finish("A", at=1),
    "cancel": lambda matcher: matcher.cancel("A", at=1),
    "next_period": Matcher.next_period,
}


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("call", ["match", "record"])
def test_a_late_retry_does_not_bring_a_claim_back(call, ending):
    ads, subject = Matcher(Greedy(), offline={"shop": 100}), ["shop"] if call == "match" else "shop"
    getattr(ads, call)(subject, at=0, units=70, id="A")
    ENDINGS[ending](ads)
    ads = pickle.loads(pickle.dumps(ads))
    with pytest.raises(ValueError, match="its claim is over"):
        getattr(ads, call)(subject, at=0, units=70, id="A")
    assert (ads.free, ads.size) == ({"shop": 100}, ending != "cancel")


def test_a_refusal_is_repeated_in_the_next_period():
    ads = Matcher(Greedy(), offline={"shop": 1})
    ads.match(["shop"])
    assert ads.match(["shop"], id="A") is None
    ads.next_period()
    assert (ads.match(["shop"], id="A"), ads.arrivals) == (None, 2)


def test_a_retry_is_answered_after_the_fares_and_the_fleet_have_changed():
    def forecast(fare):
        serves, vehicles = {"parcel": ["van", "bike"]}, {"van": 4, "bike": 1}
        worth = {"parcel": fare}
        return Instance.from_requests({"parcel": 3}, serves, offline=vehicles, kind_worth=worth)

    matcher = Matcher(Greedy(), forecast(5), offline={"van": 4})
    call = {"kind": "parcel", "id": 1, "at": 0, "end": 50}
    assert matcher.match(**call) == "van"
    matcher.update(free={"bike": 1})
    assert matcher.match(**call) == "van"
    matcher.update(forecast=forecast(7))
    assert (matcher.match(**call), matcher.value) == ("van", 5)


def test_a_late_copy_of_an_amendment_does_not_undo_a_later_one():
    hotel = Matcher(Greedy(), offline={"room": 1})
    hotel.match(["room"], at=0, start=10, end=12, id="A")
    hotel.amend("A", at=1, end=15)
    hotel.amend("A", at=2, end=11)
    with contextlib.suppress(ValueError):
        hotel.amend("A", at=1, end=15)
    assert hotel.claims[0].end == 11
