"""Logs with spans and sizes, through `from_requests`, `backtest` and the command."""

import json
import pickle
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import tamrs
from logs import command
from support import FirstFree
from tamrs import Adaptive, Greedy, Instance
from tamrs._cli import main
from tamrs.baselines import BidPrices, LeastFlexible

SERVES = {"ride": ["car"]}
NOON = datetime(2024, 3, 1, 12)


def one_row(**cells):
    return pd.DataFrame({"at": [NOON], "kind": ["ride"]} | {name: [c] for name, c in cells.items()})


@pytest.mark.parametrize(
    ("name", "cell", "options"),
    [
        ("length", timedelta(minutes=90), {}),
        ("length", "1:30:00", {}),
        ("length", "0 days 01:30:00", {}),
        ("length", "1h 30m", {}),
        ("length", "0-01:30:00", {}),
        ("length", "0-01:30", {}),
        ("length", "0.01:30:00", {}),
        ("micro_seconds", 5_400_000_000, {}),
        ("length", "90 min", {}),
        ("length", "PT1H30M", {}),
        ("length", "1:30", {"duration_unit": "h"}),
        ("length", 5400, {"duration_unit": "s"}),
        ("minutes", 90, {}),
        ("tripHours", "1,5", {}),
        ("milliSeconds", 5_400_000, {}),
        ("length_min", 90, {}),
        ("length", "1,5 h", {}),
        ("length", "5.400 s", {"decimal": ","}),
        ("length", "5,400 s", {"decimal": "."}),
    ],
)
def test_a_duration_in_any_spelling(name, cell, options, tmp_path):
    (frame := one_row(**{name: cell})).to_csv(tmp_path / "log.csv", index=False)
    for log in (frame, pl.from_pandas(frame), tmp_path / "log.csv"):
        rides = Instance.from_requests(
            log, SERVES, time_column="at", duration_column=name, **options
        )
        assert rides.ends == [NOON + timedelta(minutes=90)]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ({"x": 90}, {"duration_column": "x"}, "line 2: .*has no unit; pass duration_unit"),
        ({"min_stay": 2}, {"duration_column": "min_stay"}, "has no unit"),
        ({"hours_per_day": 2}, {"duration_column": "hours_per_day"}, "has no unit"),
        ({"driver's time": 2}, {"duration_column": "driver's time"}, "has no unit"),
        ({"x": "5,400 s"}, {"duration_column": "x"}, "line 2: .*pass decimal="),
        ({"x": "1:30"}, {"duration_column": "x"}, "hours or minutes"),
        ({"x": "soon"}, {"duration_column": "x"}, "line 2: 'soon' is no duration"),
        ({"mins": -5}, {"duration_column": "mins"}, "negative"),
        (
            {"x": "2024-03-01 11:00"},
            {"end_column": "x"},
            r"line 2: .* before it starts.*\(column 'x'\)",
        ),
        ({"x": "2024-02-01 11:00"}, {"cancel_column": "x"}, "before it arrives"),
        (
            {"x": "2024-03-02", "y": "2024-03-03"},
            {"end_column": "x", "cancel_column": "y"},
            "after its end",
        ),
        ({"x": "2024-03-02 10:00Z"}, {"end_column": "x"}, "has a zone"),
        ({"x": "2024-03-01"}, {"end_column": "x"}, "line 2: .* midnight.*its time of day"),
        ({"x": "P1M"}, {"duration_column": "x"}, "is no duration"),
        ({"x": None}, {"id_column": "x"}, "line 2: the request has no id"),
        ({"x": -3}, {"units_column": "x"}, "negative"),
        ({"x": 12.5}, {"units_column": "x"}, "pass smallest_unit=0.01"),
        (
            {"x": "12.5051"},
            {"units_column": "x", "smallest_unit": 0.01, "offline": {"car": 1}},
            "finer than",
        ),
        ({"x": 2**53 + 1}, {"units_column": "x"}, "from 0 to 9007199254740992"),
    ],
)
def test_a_bad_cell_is_named(cells, options, message, tmp_path):
    one_row(**cells).to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(ValueError, match=f"log.csv: .*{message}"):
        Instance.from_requests(
            tmp_path / "log.csv", SERVES, time_column="at", kind_column="kind", **options
        )


@pytest.mark.parametrize(("mark", "delimiter"), [(".", ","), (",", ";")])
def test_money_in_files_becomes_exact_cents(mark, delimiter, tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text.replace(",", delimiter).replace(".", mark))
        return tmp_path / name

    bids = write("bids.csv", "word,bidder,bid\nshoes,a,12.50\nshoes,b,0.29\nhats,b,1.15\n")
    budgets = write("budgets.csv", "bidder,budget\na,19.99\nb,90071992547389.93\n")
    market = Instance.from_requests(
        ["shoes", "hats"],
        bids,
        offline=budgets,
        kind_column="word",
        weight_column="bid",
        units_column="bid",
        smallest_unit=0.01,
    )
    assert market.units == [{"a": 1250, "b": 29}, {"b": 115}]
    assert market.capacities == {"a": 1999, "b": 9007199254738993}
    matcher = tamrs.Matcher(Greedy(), market)
    assert [matcher.match(kind="shoes") for _ in "12"] == ["a", "b"]
    assert (matcher.free["a"], matcher.value) == (749, 12.79)


def test_cents_in_32_bit_floats_are_exact():
    def units(cost):
        log = pd.DataFrame({"kind": ["ride"], "cost": np.float32([cost])})
        options = {"units_column": "cost", "smallest_unit": 0.01, "offline": {"car": 100}}
        return Instance.from_requests(log, SERVES, **options).units

    assert units(19.99) == [{"car": 1999}]
    with pytest.raises(ValueError, match="finer than"):
        units(19.995)


@pytest.mark.parametrize(
    ("at", "cells", "hours"),
    [
        ("2024-03-30 12:00", {"hours": 24}, 24),
        ("2024-03-30 12:00", {"length": "1440 min"}, 24),
        ("2024-03-30 12:00", {"nights": 1}, 23),
        ("2024-03-30 12:00", {"length": "1 day"}, 23),
        ("2024-10-27 02:45+02:00", {"end": "2024-10-27 02:15"}, 0.5),
    ],
)
def test_only_days_go_by_the_local_clock_when_it_changes(at, cells, hours):
    (name,) = cells
    option = {"end_column" if name == "end" else "duration_column": name}
    ride = Instance.from_requests(
        one_row(**cells).assign(at=at), SERVES, time_column="at", timezone="Europe/Berlin", **option
    )
    assert ride.ends[0] - ride.times[0] == timedelta(hours=hours)


def test_ends_that_step_back_do_not_show_that_the_clocks_did():
    at, end = ([f"2024-10-27 {t}" for t in own] for own in (("01:30", "01:55"), ("02:50", "02:05")))
    log = {"at": at, "end": end, "kind": ["ride"] * 2}
    with pytest.raises(ValueError, match="repeat or skip"):
        Instance.from_requests(
            log, SERVES, time_column="at", end_column="end", timezone="Europe/Berlin"
        )


def claims(**columns):
    """Each keyword names a column of the log for its option."""
    log = {"kind": ["ride"] * len(columns["time"]), **columns}
    return Instance.from_requests(log, SERVES, **{f"{name}_column": name for name in columns})


@pytest.mark.parametrize(
    ("lengths", "expected"),
    [
        (["1-02:03:04"], timedelta(days=1, hours=2, minutes=3, seconds=4)),
        (["2-12"], timedelta(days=2, hours=12)),
        (pa.array([(0, 1, 5400 * 10**9)], pa.month_day_nano_interval()), timedelta(minutes=1530)),
        (pa.array([(0, 2, 0)], pa.month_day_nano_interval()).to_pandas(), timedelta(days=2)),
        (np.array([3], "m8[h]"), timedelta(hours=3)),
    ],
)
def test_lengths_as_schedulers_and_databases_give_them(lengths, expected):
    assert claims(time=[NOON], duration=lengths).ends == [NOON + expected]


@pytest.mark.parametrize("other", ["48h", "1h"])
def test_a_typed_length_is_elapsed_time_whatever_the_other_rows(other):
    at = pd.to_datetime(["2024-03-30 12:00"] * 2).tz_localize("Europe/Paris")
    found = claims(time=at, duration=pd.to_timedelta(["24h", other]))
    assert found.ends[0] == at[0] + pd.Timedelta("24h")


@pytest.mark.parametrize("length", [pd.Timedelta(1_000_000_600), "1.0000006 s", "0:00:01.0000006"])
def test_a_claim_may_start_in_the_nanosecond_in_which_another_ends(length):
    at = pd.Timestamp(NOON) + pd.to_timedelta([0, 1_000_000_600, 2_000_001_199], "ns")
    result = tamrs.run(Greedy(), claims(time=at, duration=[length] * 3))
    assert list(result.to_dict().values()) == ["car", "car", None]


def test_nights_over_a_change_of_the_clocks_need_the_zone():
    log = {"at": ["2024-01-01T10:00+01:00"] * 2, "nights": [2, 1], "kind": ["ride"] * 2}
    log["from"] = ["2024-03-30T15:00+01:00", "2024-04-01T15:00+02:00"]
    options = {"time_column": "at", "start_column": "from", "duration_column": "nights"}
    with pytest.raises(ValueError, match="pass timezone="):
        Instance.from_requests(log, SERVES, **options)
    stays = Instance.from_requests(log, SERVES, **options, timezone="Europe/Paris")
    assert tamrs.run(Greedy(), stays).size == 2


@pytest.mark.parametrize(
    "never",
    [
        *("9999-12-31", "9999-12-31 23:59:59.999", "12/31/9999", "0001-01-01T00:00:00"),
        *("0000-00-00", "0000-00-00 00:00:00", "infinity", "Never", datetime.max, pd.Timestamp.max),
    ],
)
@pytest.mark.parametrize("option", ["end", "cancel"])
def test_never_is_no_time(never, option):
    later = "2024-03-02" if isinstance(never, str) else datetime(2024, 3, 2)
    found = claims(time=[NOON] * 2, **{option: [never, later]})
    assert (found.ends or found.cancellations) == [None, datetime(2024, 3, 2)]


def test_a_zero_among_unix_times_is_named():
    with pytest.raises(ValueError, match=r"row 0: the number 0 .*\(column 'cancel'\)"):
        claims(time=[1704103200] * 2, cancel=[0, 1704303200])


def test_any_time_may_be_a_pair_of_columns(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(
        "d,t,d1,t1,d2,t2,d3,t3,kind\n"
        "2024-02-01,9:00,2024-02-01,23:00,2024-02-02,01:00,,,ride\n"
        "2024-02-01,9:30,2024-02-03,8:00,2024-02-04,8:00,2024-02-02,7:15,ride\n"
    )
    pairs = {"time": ("d", "t"), "start": ("d1", "t1"), "end": ("d2", "t2"), "cancel": ("d3", "t3")}
    found = Instance.from_requests(path, SERVES, **{f"{k}_column": v for k, v in pairs.items()})
    assert (found.starts[0], found.ends[0]) == (datetime(2024, 2, 1, 23), datetime(2024, 2, 2, 1))
    assert found.cancellations == [None, datetime(2024, 2, 2, 7, 15)]
    (tmp_path / "serves").write_text("kind,resource\nride,car\n")
    flags = [f"--{name}-column={','.join(pair)}" for name, pair in pairs.items()]
    assert command("run", path, "--serves", tmp_path / "serves", *flags)["size"] == 1


def test_a_request_of_size_0_takes_nothing_and_is_served():
    found = claims(time=[NOON] * 4, duration=["3h"] * 4, units=[0, 1, 0, 1])
    assert tamrs.run(Greedy(), found).to_dict() == {0: "car", 1: "car", 2: "car", 3: None}
    assert tamrs.run(Greedy(), found).optimum == pytest.approx(3, rel=0.01)


def test_a_size_of_0_with_no_end_is_refused_unless_it_earns_nothing():
    with pytest.raises(ValueError, match="row 0: the request has the size 0"):
        claims(time=[NOON] * 2, units=[0, 1])
    serves = pd.DataFrame({"kind": "ride", "resource": ["car", "bus"], "bid": [0, 2]})
    with pytest.raises(ValueError, match="row 0: the size 0 could mean"):
        Instance.from_requests(["ride"], serves, units_column="bid")
    bids = Instance.from_requests(["ride"], serves, units_column="bid", weight_column="bid")
    assert bids.units == [{"bus": 2}]


def test_a_repeated_id_is_named_with_both_its_rows():
    with pytest.raises(ValueError, match="row 2: the id 'A' repeats that of row 0"):
        claims(time=[NOON] * 3, id=["A", "B", "A"])


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("start,end", "2024-03-01 06:00,2024-03-01 14:00", {}),
        ("date,start,end", "2024-03-01,06:00,14:00", {}),
        ("Date,Start,Until", "2024-03-01,6,14", {}),
        (
            "on,off",
            "2024-03-01 06:00,2024-03-01 14:00",
            {"date_column": "on", "until_column": "off"},
        ),
    ],
)
def test_a_shift_ends_by_a_column_that_is_named_for_it(header, row, options, tmp_path):
    def served(**options):
        log = {"at": [NOON, NOON + timedelta(hours=8)], "kind": ["ride"] * 2, "hours": [1, 1]}
        options |= {"time_column": "at", "duration_column": "hours", "offline": roster}
        return tamrs.run(Greedy(), Instance.from_requests(log, SERVES, **options)).to_dict()

    (roster := tmp_path / "roster.csv").write_text(f"driver,{header}\ncar,{row}\n")
    assert served(**options) == {0: "car", 1: None}
    if options:
        with pytest.raises(ValueError, match=r"the times in 'on', 'off'.*until_column="):
            served()
        with pytest.raises(ValueError, match=r"the times in 'off'.*until_column="):
            served(date_column="on")


def test_counted_requests_keep_their_sizes():
    serves = pd.DataFrame({"kind": ["family"], "resource": ["bus"], "seats": [5]})
    assert (
        Instance.from_requests({"family": 2.4}, serves, units_column="seats").units
        == [{"bus": 5}] * 2
    )


def rides(days=12, n=60):
    rng = np.random.default_rng(0)
    at = pd.Timestamp("2024-03-01") + pd.to_timedelta(
        np.sort(rng.integers(days * 1440, size=days * n)), "min"
    )
    end = at + pd.to_timedelta(rng.integers(30, 400, len(at)), "min")
    off = (at + (end - at) / 2).where(rng.random(len(at)) < 0.1)
    return pd.DataFrame(
        {"at": at, "kind": "ride", "fare": rng.integers(5, 60, len(at)), "end": end, "off": off}
    )


COLUMNS = {
    "time_column": "at",
    "end_column": "end",
    "cancel_column": "off",
    "weight_column": "fare",
}


def played(policies, log, **options):
    return tamrs.backtest(
        policies, log, SERVES, **COLUMNS | {"offline": {"car": 5}, "seed": 0, "lag": 2} | options
    )


@pytest.mark.parametrize("known", [True, False])
def test_units_that_are_out_at_midnight_stay_out(known):
    log = rides()
    outcome = played([Greedy(), Adaptive()], log, ends_are_known=known)
    whole = Instance.from_requests(log, SERVES, offline={"car": 5}, **COLUMNS)
    is_served = tamrs.run(Greedy(), whole).assignment >= 0
    fares = log.fare[is_served & log.off.isna() & (log["at"] >= "2024-03-03")]
    assert (outcome["Greedy"].value, outcome["Greedy"].size) == (fares.sum(), len(fares))
    assert outcome["Adaptive"].value > 1.1 * fares.sum()
    assert "upper bound" in repr(outcome) == repr(pickle.loads(pickle.dumps(outcome)))
    assert outcome.explain("Adaptive", "2024-03-06").shortages[0].start.day in (6, 7)


def test_an_explanation_holds_a_period_against_the_forecast_of_that_period_alone():
    log = rides()
    errors = played([Adaptive()], log, history=1).explain("Adaptive", "2024-03-05").forecast_errors
    days = log["at"].dt.day
    assert sum(row.difference for row in errors) == (days == 5).sum() - (days == 3).sum()


def test_a_policy_sees_nothing_before_its_time():
    seen = []

    class Spy(FirstFree):
        def start(self, setting):
            self.on_update({}, setting.forecast, None)

        def on_update(self, free, forecast, remaining):
            seen.append((forecast.times, forecast.ends, forecast.cancellations))

        def choose(self, arrival):
            assert arrival.end is None
            return super().choose(arrival)

    log, midnight = rides(), pd.Timestamp("2024-03-08")
    other = log.copy()
    is_later = other.end >= midnight
    other.loc[is_later, "end"] += timedelta(hours=1)
    other.loc[other.off >= midnight, "off"] = pd.NaT
    other.loc[other["at"] >= midnight, "fare"] *= 9
    views = []
    for own in (log, other):
        played([Spy()], own, ends_are_known=False, lag=1)
        views.append(seen[:7])
        seen.clear()
    assert views[0] == views[1]


def test_bookings_made_months_ahead_with_last_year_as_the_forecast():
    rng, n = np.random.default_rng(0), 9000
    start = pd.Timestamp("2022-04-01") + pd.to_timedelta(rng.integers(640, size=n), "D")
    lead, nights = rng.integers(1, 90, n), rng.integers(1, 5, n)
    log = pd.DataFrame(
        {
            "booked": start - pd.to_timedelta(lead, "D"),
            "arrival": start,
            "nights": nights,
            "kind": "ride",
        }
    )
    log["fare"] = nights * (200 - 1.5 * lead)
    # Before the first stay, the log has only those who book far ahead, which is no usual year.
    log = log[log.booked >= "2022-04-01"]
    outcome = tamrs.backtest(
        [Adaptive(), BidPrices(), LeastFlexible()],
        log,
        SERVES,
        offline={"car": 20},
        time_column="booked",
        start_column="arrival",
        duration_column="nights",
        weight_column="fare",
        period="4w",
        lag=13,
        seed=0,
    )
    assert outcome["Adaptive"].value > 1.15 * outcome["LeastFlexible"].value
    assert outcome["Adaptive"].value > 1.05 * outcome["BidPrices"].value
    assert 0.78 < outcome["Adaptive"].ratio <= 1


def test_a_roster_that_shrinks_is_kept_to():
    days = pd.date_range("2024-03-01", periods=12)
    roster = {day: {"car": 5 if day.day < 6 else 1} for day in days}
    records = played([Greedy()], rides(), offline=roster).records
    assert all(record["ratio"] <= 1 for record in records)
    assert (
        max(record["size"] for record in records[3:])
        < 12
        < min(record["size"] for record in records[:3])
    )


@pytest.mark.parametrize("has_ends", [True, False])
def test_the_log_is_scored_and_what_the_model_forbids_is_reported(has_ends):
    log = rides(4, 3).assign(off=pd.NaT, end=lambda log: log["at"] + timedelta(minutes=1), got=None)
    scored = log.index[log["at"] >= "2024-03-03"]
    log.loc[scored[:3], "got"] = ["car", "tram", "car"]
    spans = {} if has_ends else {"end_column": None, "cancel_column": None, "kind_column": "kind"}
    with pytest.warns(
        tamrs.TamrsWarning, match="forbids 1 assignment .* 'tram', which does not serve it"
    ):
        outcome = played([Greedy(), Adaptive()], log, assigned_column="got", **spans)
    assert (outcome.baseline, outcome["Log"].size) == ("Log", 2)
    assert outcome["Greedy"].gain == log.fare[scored].sum() - log.fare[scored[[0, 2]]].sum()
    assert [(own["resource"], own["time"]) for own in outcome.forbidden] == [
        ("tram", log["at"][scored[1]])
    ]
    assert "the best of the others" in repr(outcome).splitlines()[-1]
    assert "matched" in repr(outcome.explain("Log"))


def test_the_command_takes_the_same_columns(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    log = rides().assign(seats=lambda log: 1 + log.fare % 2)
    log.to_csv("log.csv", index=False)
    (tmp_path / "serves.csv").write_text("kind,resource\nride,car\n")
    (tmp_path / "fleet.csv").write_text("resource,capacity\ncar,5\n")
    flags = [
        "log.csv",
        "--serves",
        "serves.csv",
        "--capacities",
        "fleet.csv",
        "--seed",
        "0",
        "--units-column",
        "seats",
    ]
    flags += [f"--{name.replace('_', '-')}={column}" for name, column in COLUMNS.items()]
    main(["backtest", *flags, "--lag", "2", "--no-ends-are-known", "--json"])
    scores = json.loads(capsys.readouterr().out)["policies"]
    assert list(scores) == ["Greedy", "LeastFlexible", "BidPrices", "Adaptive"]
    outcome = played([Adaptive()], log, ends_are_known=False, units_column="seats")
    assert scores["Adaptive"]["value"] == outcome["Adaptive"].value
    main(["run", *flags, "--explain"])
    assert "upper bound" in capsys.readouterr().out.splitlines()[0]


def scored(log, **options):
    usual = {"offline": {"car": 1}, "time_column": "at", "lag": 1, "seed": 0}
    return tamrs.backtest([Greedy()], log, SERVES, **usual, **options)["Greedy"]


def test_a_row_with_no_end_holds_its_unit_for_its_own_period():
    at = [NOON + timedelta(days=day, hours=hour) for day in range(4) for hour in (0, 2)]
    log = pd.DataFrame({"at": at, "kind": "ride", "minutes": [30, None] * 4})
    score = scored(log, duration_column="minutes")
    assert (score.size, score.ratio) == (6, 1)


def test_a_cancellation_to_come_does_not_keep_a_unit_from_the_next_period():
    at = [NOON + timedelta(days=day) for day in range(3)]
    off = [at[0] + timedelta(hours=1), at[2] + timedelta(hours=6), None]
    log = pd.DataFrame({"at": at, "kind": "ride", "off": off})
    assert scored(log, cancel_column="off").size == 1
