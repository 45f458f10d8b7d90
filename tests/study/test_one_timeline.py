"""A backtest with spans is one replay, on one set of books."""

import numpy as np
import pandas as pd
import pytest
import tamrs
from tamrs import Adaptive, Greedy, Instance, Matcher
from tamrs.baselines import LeastFlexible

SERVES = {"guest": ["room"]}
STAYS = {"time_column": "asked", "start_column": "first", "end_column": "out"}


def stays(*rows, **columns):
    """Each row has the days of March on which it is asked for, starts and ends."""
    times = [
        [day and pd.Timestamp("2024-02-29") + pd.Timedelta(days=day) for day in row] for row in rows
    ]
    return pd.DataFrame(times, columns=["asked", "first", "out"]).assign(kind="guest", **columns)


def played(log, offline, policies=None, **options):
    options = STAYS | {"lag": 1, "seed": 0} | options
    return tamrs.backtest(policies or [Greedy()], log, SERVES, offline=offline, **options)


def by_day(rooms):
    return pd.DataFrame({"date": pd.date_range("2024-03-01", periods=len(rooms)), "room": rooms})


def test_a_daily_roster_is_not_summed_over_a_week():
    log = stays((1, 2, 3), *[(5, 7, 8)] * 8)
    assert played(log, by_day([2] * 14), period="week")["Greedy"].size == 2


ROOMS = [1, 1, 1, 0, 0, 1, 1, 1, 1]
ROSTERS = {
    "table": by_day(ROOMS),
    "series": by_day(ROOMS).set_index("date"),
    "mapping": {row.date: {"room": row.room} for row in by_day(ROOMS).itertuples()},
    "function": lambda day: {"room": ROOMS[day.day - 1]},
}


@pytest.mark.parametrize("form", ROSTERS)
@pytest.mark.parametrize(("stay", "size"), [((2, 3, 5), 0), ((2, 3, 4), 1), ((4, 6, 8), 1)])
def test_a_stay_needs_room_on_its_own_nights_alone(form, stay, size):
    score = played(stays((1, 1, 2), stay), ROSTERS[form])["Greedy"]
    assert (score.size, score.optimum) == (size, pytest.approx(size, abs=0.002))


def rides(*spans):
    times = [[pd.Timestamp("2024-03-02") + pd.Timedelta(hours=h) for h in span] for span in spans]
    return pd.DataFrame(times, columns=["asked", "out"]).assign(kind="guest")


def served(log, roster, **options):
    columns = {"time_column": "asked", "end_column": "out"}
    day = Instance.from_requests(log, SERVES, offline=roster, **columns, **options)
    return [u is not None for u in tamrs.run(Greedy(), day).to_dict().values()]


def test_one_car_in_two_shifts_is_one_car():
    roster = {
        "date": ["2024-03-02 06:00", "2024-03-02 14:00"],
        "car": ["room"] * 2,
        "units": [1, 1],
    }
    log = rides((7, 9), (8, 9), (13, 15), (14, 16))
    assert served(log, pd.DataFrame(roster)) == [True, False, True, False]


@pytest.mark.parametrize(
    "shifts",
    [
        "start,end,car\n"
        "2024-03-02 06:00,2024-03-02 14:00,room\n2024-03-02 22:00,2024-03-03 06:00,room\n",
        "date,start,end,car\n2024-03-02,6:00,14:00,room\n2024-03-02,22:00,6:00,room\n",
    ],
    ids=["whole times", "times of day"],
)
def test_a_shift_has_its_units_up_to_its_end(shifts, tmp_path):
    (roster := tmp_path / "shifts.csv").write_text(shifts)
    log = rides((5, 7), (7, 8), (13, 15), (16, 17), (23, 29), (29, 31))
    assert served(log, roster) == [False, True, False, False, True, False]


def test_shifts_in_another_zone_are_joined_by_instant():
    log = rides((5.5, 6), (6, 7), (13.5, 14.5))
    log = log.assign(**{name: log[name].dt.tz_localize("UTC") for name in ("asked", "out")})
    shift = {"start": "2024-03-02T08:00+02:00", "end": "2024-03-02T16:00+02:00", "car": "room"}
    assert served(log, pd.DataFrame([shift])) == [False, True, False]


@pytest.mark.parametrize(("given", "size"), [("room", 0), (None, 1)])
def test_the_unscored_periods_hold_what_the_log_gave_them(given, size):
    log = stays((1, 20, 22), (2, 21, 23), given=[given, None])
    assert played(log, {"room": 1}, assigned_column="given")["Greedy"].size == size
    assert played(log, {"room": 1})["Greedy"].size == 0


def test_a_stay_that_is_free_of_charge_holds_its_room_and_is_no_fault():
    log = stays((1, 1, 2), (2, 20, 23), (3, 21, 22), pays=[9, 0, 50], given=["room", "room", None])
    outcome = played(log, {"room": 1}, assigned_column="given", weight_column="pays")
    assert (list(outcome.forbidden), outcome["Log"].value) == ([], 0)


@pytest.mark.filterwarnings("ignore:.*rows with no end")
def test_a_row_with_no_end_is_the_same_to_the_run_and_the_bound():
    log = stays((1, 1, 1.5), (2, 2, None), (3, 3, 3.5))
    assert played(log, {"room": 1})["Greedy"].ratio == pytest.approx(1, abs=0.002)


def season(seed, first, nights, n):
    """Late bookers pay more, and a tenth of all cancel."""
    rng = np.random.default_rng(seed)
    start = pd.Timestamp(first) + pd.to_timedelta(rng.integers(nights, size=n), "D")
    length, ahead = rng.integers(1, 5, n), rng.uniform(1, 90, n)
    asked = (start - pd.to_timedelta(ahead, "D")).floor("s")
    log = {"asked": asked, "first": start, "out": start + pd.to_timedelta(length, "D")}
    log["off"] = (asked + (start - asked) * rng.random(n)).ceil("s").where(rng.random(n) < 0.1)
    log["pays"] = (length * rng.uniform(60, 100, n) * (2 - ahead / 70)).round(2)
    return pd.DataFrame(log).assign(kind="guest").sort_values("asked", ignore_index=True)


PAID = {"weight_column": "pays", "cancel_column": "off"}


@pytest.mark.parametrize("policy", [Adaptive(), tamrs.baselines.BidPrices()], ids=repr)
def test_a_year_of_bookings_agrees_to_the_cent_with_a_live_matcher(policy):
    log, rooms = season(0, "2024-01-01", 365, 4000), {"room": 15}
    last_year = season(1, "2024-01-01", 365, 4000)
    forecast = Instance.from_requests(last_year, SERVES, offline=rooms, **STAYS, **PAID)
    outcome = played(log, rooms, [policy], period="week", lag=0, forecast=forecast, **PAID)

    matcher, taken = Matcher(policy, forecast, seed=0), set()
    rows = list(log.itertuples())
    events = [(row.asked, 1, row) for row in rows]
    events += [(row.off, 0, row) for row in rows if pd.notna(row.off)]
    for at, is_request, row in sorted(events):
        call = {"at": at, "id": row.Index}
        if is_request:
            if matcher.match(kind="guest", weight=row.pays, start=row.first, end=row.out, **call):
                taken.add(row.Index)
        elif row.Index in taken:
            matcher.cancel(**call)
    score = outcome[type(policy).__name__]
    assert (score.size, round(score.value, 2)) == (matcher.size, round(matcher.value, 2))


@pytest.fixture(scope="module")
def summers():
    log = pd.concat([season(0, "2023-07-03", 28, 700), season(1, "2024-07-01", 28, 700)])
    return played(log, {"room": 25}, [LeastFlexible(), Adaptive()], period="week", lag=52, **PAID)


def test_a_steady_gain_on_bookings_is_told_from_chance(summers):
    assert summers["Adaptive"].gain > 0.2 * summers["LeastFlexible"].value
    assert summers["Adaptive"].gain_low > 0


def test_an_explanation_counts_the_rooms_that_other_periods_booked(summers):
    why = summers.explain("LeastFlexible", "2024-06-24")
    assert [row.resource for row in why.bottlenecks] == ["room"]
    assert all(row.used == 25 for row in why.idle)


@pytest.mark.parametrize(
    ("period", "first"),
    [("8h", "2024-03-11"), ("day", "2024-03-11"), ("week", "2024-03-11"), ("month", "2024-04-01")],
)
def test_the_forecast_is_a_week_old_unless_a_period_is_longer(period, first):
    log = {"asked": pd.date_range("2024-03-04", "2024-04-09", freq="2h")}
    log = pd.DataFrame(log).assign(kind="guest")
    outcome = tamrs.backtest(
        [Greedy()], log, SERVES, offline=["room"], time_column="asked", period=period
    )
    assert outcome.to_frame().period.min() == pd.Timestamp(first)


def test_a_guest_who_cancelled_was_not_turned_away():
    asks = Instance.from_neighbors([["room"]] * 4)
    asks = asks.with_times(
        range(0, 8, 2), start=[9] * 4, end=[10] * 4, cancelled=[1, 3, None, None]
    )
    assert [row.turned_away for row in tamrs.run(Greedy(), asks).explain().bottlenecks] == [1]
