"""Times in the ways that they are written, and one log in every form through every entry point."""

import bz2
import gzip
import io
import lzma
import random
import zipfile
from datetime import date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import tamrs
from logs import FORMS, THURSDAY, column, command, handed, parcels
from tamrs import Instance

UTC = timezone.utc


def read(log, time_column="time", **options):
    log = parcels(log) if isinstance(log, list) else log
    return Instance.from_requests(log, {"parcel": [0]}, time_column=time_column, **options).times


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3/31/24 9:00", "2024-03-31 09:00"),
        ("14-Mar-24", "2024-03-14"),
        ("14MAR2024:09:30:00", "2024-03-14 09:30"),
        ("March 14th, 2024 at 9 a.m.", "2024-03-14 09:00"),
        ("14. 3. 2024 9.30", "2024-03-14 09:30"),
        ("14/03/2024 3:30 p. m.", "2024-03-14 15:30"),
        ("2024-03-14 13:05 PM", "2024-03-14 13:05"),
        ("2024-03-14 12:05 AM", "2024-03-14 00:05"),
        ("2024-03-14+01:00", "2024-03-14"),
        ("2024-03-14-05:00", "2024-03-14"),
        ("2024-03-14Z", "2024-03-14"),
        ("2024-03-14 09:00 GMT+1", "2024-03-14 09:00+01:00"),
        ("2024-03-14 09:00 UTC-3:30", "2024-03-14 09:00-03:30"),
        ("2024-07-14 09:00 CEST", "2024-07-14 09:00+02:00"),
        ("31.03.24", "2024-03-31"),
        ("Mar-14-24", "2024-03-14"),
        ("Thu Mar 14 09:00:00 PST 2024", "2024-03-14 09:00-08:00"),
        ("Mon Mar  4 09:00:00 2024", "2024-03-04 09:00"),
        ("2024-03-14T09:00+01:00[Europe/Paris]", "2024-03-14 09:00+01:00"),
        ("2024-03-14 09:00:00 +0100 CET", "2024-03-14 09:00+01:00"),
        ("2024W114T0930", "2024-03-14 09:30"),
        ("2024-W11-4", "2024-03-14"),
        ("2024-074", "2024-03-14"),
        ("2024.03.14. 9:05", "2024-03-14 09:05"),
        ("14.03.2024 09:05 Uhr", "2024-03-14 09:05"),
        ("14th of March 2024 - 9:05", "2024-03-14 09:05"),
        ("2024年3月14日\u00a09:05", "2024-03-14 09:05"),
        ("2024-03-14 09:05:00.500000000000", "2024-03-14 09:05:00.500"),
        ("1900-03-14 09:05+00:53:28", "1900-03-14 09:05+00:53:28"),
        ("1,710,407,100", "2024-03-14 09:05+00:00"),
    ],
)
def test_an_ordinary_time_is_read(text, expected):
    assert read([text]) == [datetime.fromisoformat(expected)]


@pytest.mark.parametrize("form", ["%G-W%V-%u", "%Y-%j", "%d-%b-%y", "%d.%m.%y", "%m/%d/%y"])
def test_each_day_of_eight_years_reads_back(form):
    days = pd.date_range("2019-01-01", "2026-12-31")
    assert read(list(days.strftime(form))) == list(days)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["24-Mar-30", "24-Mar-31", "24-Apr-01"], "could start with its year.*'%y-%b-%d'"),
        (["24-03-14", "24-03-15"], "could start with its year"),
        (["2024-03-14 13:05 AM"], "no real time"),
        (["2024-W53-1"], "no real time"),
        (["2024-W10-8"], "no real time"),
        (["2023-366"], "no real time"),
        (["2024-03-14 09:00 IST"], "not a date in a known form"),
        (["2024-03-14 09:00 EST+5"], "not a date in a known form"),
    ],
)
def test_what_could_be_misread_is_refused(texts, message):
    with pytest.raises(ValueError, match=message):
        read(texts)


def test_no_part_of_a_pattern_is_dropped():
    for name, hour in (("UTC", 23), ("CET", 22), ("GMT+2", 21)):
        found = read([f"14.03.2024 23:30 {name}"], time_format="%d.%m.%Y %H:%M %Z")
        assert found == [datetime(2024, 3, 14, hour, 30, tzinfo=UTC)]
    clocks = [f"{THURSDAY} {clock}" for clock in ("03:30 PM", "15:30 PM", "12:30 AM")]
    assert [own.hour for own in read(clocks, time_format="%Y-%m-%d %H:%M %p")] == [15, 15, 0]
    assert read([f"{THURSDAY} 12"], time_format="%Y-%m-%d %I")[0].hour == 12
    found = read([f"{THURSDAY} 23Z"], time_format="%Y-%m-%d %HZ", timezone="Asia/Tokyo")
    assert found == [datetime(2024, 3, 14, 23, tzinfo=UTC)]
    assert read([f"{THURSDAY}+0100"], time_format="%Y-%m-%d%z", timezone="UTC")[0].day == 14
    assert read(["12:30"], time_format="%M:%S")[0].time() == time(0, 12, 30)
    wrong = {f"{THURSDAY} 15 AM": "%Y-%m-%d %H %p", "2024 11": "%Y %W", THURSDAY: "%Y-%M-%d"}
    for text, form in wrong.items():
        with pytest.raises(ValueError, match="time_format"):
            read([text], time_format=form)


@pytest.mark.parametrize(
    "serials",
    [[45365.375, 45366.08333], ["45365,375", "45366,08333"], ["45,365.375", "45,366.08333"]],
)
def test_serial_dates_are_read_by_the_remedy_that_is_quoted(serials):
    with pytest.raises(ValueError, match="pass time_format='excel'"):
        read(serials)
    assert read(serials, time_format="excel") == [
        datetime(2024, 3, 14, 9),
        datetime(2024, 3, 15, 2),
    ]


def test_serial_dates_may_have_thousands_or_stand_among_dates():
    expected = [datetime(2024, 3, 14), datetime(2024, 3, 15)]
    assert read(["45,365", "45,366"], time_format="excel") == expected
    assert read([expected[0], 45366], time_format="excel") == expected


@pytest.mark.parametrize(
    ("clocks", "expected"),
    [
        ([5, 17], ["05:00", "17:00"]),
        ([5, 930], ["00:05", "09:30"]),
        (["15", "93000"], ["00:00", "09:30"]),
        (["0.5", "0,75"], ["12:00", "18:00"]),
        (["0.15", "9.30"], ["00:15", "09:30"]),
        (["9", "9.30"], ["09:00", "09:30"]),
        (["0 days 09:00:00", "0 days 17:45:00"], ["09:00", "17:45"]),
    ],
)
def test_the_numbers_of_a_column_of_times_of_day_are_of_one_sort(clocks, expected):
    log = parcels([THURSDAY] * 2) | {"at": clocks}
    assert [f"{own:%H:%M}" for own in read(log, ("time", "at"))] == expected
    with pytest.raises(ValueError, match=r"row 1: 10.25 .*\(column 'at'\)"):
        read(log | {"at": [9, 10.25]}, ("time", "at"))


@pytest.mark.parametrize("day", [THURSDAY, date(2024, 3, 14), 20240314, pd.Timestamp(THURSDAY)])
@pytest.mark.parametrize(
    "clock", ["18:00", "6 PM", time(18), timedelta(hours=18), 0.75, 18, "1800"]
)
def test_the_date_and_the_time_of_day_may_be_two_columns(day, clock):
    log = pd.DataFrame({"at": [clock], "kind": "parcel", "on": [day]})
    assert read(log, ("on", "at")) == read(log, (2, 0)) == [datetime(2024, 3, 14, 18)]


def test_a_pair_of_columns_takes_a_pattern_and_names_its_faults():
    log = {"on": ["14|03|24"] * 2, "at": [517, 1745], "kind": ["parcel"] * 2}
    found = read(log, ("on", "at"), time_format="%d|%m|%y %H%M")
    assert found == [datetime(2024, 3, 14, 5, 17), datetime(2024, 3, 14, 17, 45)]
    with pytest.raises(ValueError, match=r"row 1: '25:00' is no real time.*\(column 'at'\)"):
        read(log | {"on": [THURSDAY] * 2, "at": ["9:00", "25:00"]}, ("on", "at"))
    with pytest.raises(ValueError, match="has a time of day already"):
        read(log | {"on": [f"{THURSDAY} 09:00"] * 2}, ("on", "at"))
    with pytest.raises(ValueError, match="a pair is a date and a time of day"):
        read(log, ("on", "at", "kind"))


def test_the_hour_that_the_clocks_repeat_is_told_by_the_order_of_the_rows():
    options = {"period": "hour", "timezone": "Europe/Berlin"}
    times = [f"2024-10-27 {clock}" for clock in ("01:45", "02:15", "02:45", "02:00", "03:00")]
    assert column("arrivals", parcels(times), **options) == [1, 2, 1, 1]
    skipped = [f"2024-03-31 {clock}" for clock in ("01:15", "02:20", "03:00", "03:40")]
    for unclear in (sorted(times), skipped):
        with pytest.raises(ValueError, match=r"row 1: .* repeat or skip"):
            column("arrivals", parcels(unclear), **options)
        assert column("arrivals", parcels(unclear), timezone="Europe/Berlin") == [len(unclear)]


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("2024-03-14 17:05:00", "%F %T"),
        ("03/14/24 17:05", "%D %R"),
        ("2024-074 05:05:00 PM", "%Y-%j %r"),
    ],
)
def test_a_pattern_may_have_the_shorthands_of_c(text, form):
    assert read([text], time_format=form) == [datetime(2024, 3, 14, 17, 5)]


def test_a_masked_time_is_a_missing_one():
    times = np.ma.array(np.array([THURSDAY] * 2, "M8[s]"), mask=[False, True])
    log = parcels([THURSDAY] * 2) | {"end": times, "fare": np.ma.array([1, 2], mask=times.mask)}
    found = Instance.from_requests(log, {"parcel": [0]}, time_column="time", end_column="end")
    assert found.ends == [datetime(2024, 3, 14), None]
    with pytest.raises(ValueError, match="row 1: the row has no time"):
        read(log | {"time": times})
    with pytest.raises(ValueError, match=r"row 1: .* a missing weight"):
        read(log, weight_column="fare")


def test_the_times_of_an_instance_compare_though_only_some_have_nanoseconds():
    at = pd.Timestamp(THURSDAY) + pd.to_timedelta([2000, 1, 1000], "ns")
    log = parcels(at) | {"end": at.ceil("s")}
    found = Instance.from_requests(log, {"parcel": [0]}, time_column="time", end_column="end")
    assert sorted(found.times + found.ends) == sorted([*at, *log["end"]])
    assert tamrs.plot.usage(tamrs.run(tamrs.Greedy(), found)).has_data()


def test_a_period_may_be_seconds_and_a_column_a_zoned_array():
    times = pd.to_datetime([0, 1500, 2000], unit="ms", utc=True).tz_convert("Asia/Tokyo")
    assert column("arrivals", parcels(times.array), period="2s") == [2, 1]
    assert [own.hour for own in read(parcels(times.array))] == [9, 9, 9]


@pytest.mark.parametrize("year", [2024, 2900])
def test_the_times_that_spark_writes_are_instants_in_any_year(year, tmp_path):
    def written(when, **how):
        pq.write_table(pa.table(parcels([when])), path, use_deprecated_int96_timestamps=True, **how)
        return path

    path, when = tmp_path / "log.parquet", datetime(year, 3, 14, 23, 30)
    assert read(written(when)) == [when]
    assert read(written(when, store_schema=False)) == [when.replace(tzinfo=UTC)]
    assert tamrs.read(path).online_labels == (when.replace(tzinfo=UTC),)


# One log in every form.

ZONE = ZoneInfo("Europe/Berlin")
SERVES = {"parcel": ["bike", "van"], "pallet": ["van", "lorry"], "café crate": ["lorry"]}
FLEET = {"bike": 3, "lorry": 1100, "van": 2}
POLICIES = [tamrs.Greedy(), tamrs.Ranking(), tamrs.Adaptive()]


def patterned(form, **options):
    return lambda when: {"time": when.strftime(form)}, options


def numbered(seconds, **options):
    return lambda when: {"time": int(when.timestamp()) * seconds}, options


def serial(when):
    return {"time": (when.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1)}


SPELLINGS = {
    "typed": (lambda when: {"time": when.replace(tzinfo=None)}, {}),
    "offsets": (lambda when: {"time": when.isoformat()}, {}),
    "utc": (lambda when: {"time": f"{when.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"}, {}),
    "zone names": patterned("%Y-%m-%d %H:%M:%S %Z"),
    "compact": patterned("%Y%m%d%H%M%S"),
    "german": patterned("%d.%m.%Y %H:%M:%S"),
    "american": patterned("%m/%d/%y %I:%M:%S %p"),
    "names": patterned("%a, %d %b %Y %H:%M:%S"),
    "oracle": patterned("%d-%b-%y %H.%M.%S"),
    "weeks": patterned("%G-W%V-%uT%H:%M:%S"),
    "ordinal": patterned("%Y-%jT%H:%M:%S"),
    "pattern": patterned("%Hh%M'%S %Y~%d~%m", time_format="%Hh%M'%S %Y~%d~%m"),
    "seconds": numbered(1),
    "milliseconds": numbered(1000),
    "microseconds": numbered(10**6),
    "nanoseconds": numbered(10**9),
    "gmt": (
        lambda when: {"time": f"{when:%b %d, %Y %X} GMT+{when.utcoffset().seconds // 3600}"},
        {},
    ),
    "serial": (serial, {"time_format": "excel"}),
    "pair of numbers": (
        lambda when: {"date": int(f"{when:%Y%m%d}"), "time": int(f"{when:%H%M%S}")},
        {},
    ),
    "pair": (lambda when: {"date": f"{when:%d/%m/%Y}", "time": f"{when:%H:%M:%S}"}, {}),
}
TEXTS = [(sep, mark) for sep in ",;\t|" for mark in ".,"]
CONTAINERS = [*FORMS[:3], "parquet", "xlsx", *TEXTS]


def random_log(rng):
    """Four days around a change of the clocks."""
    days = [datetime(2024, 3, 29, tzinfo=ZONE) + timedelta(days=n) for n in range(4)] * 8
    return [
        (
            day + timedelta(seconds=rng.randrange(4 * 3600, 86400)),
            rng.choice(list(SERVES)),
            rng.randint(1, 3),
            rng.choice([0.125, 2.5, 7, 1234.5]),
        )
        for day in rng.sample(days, len(days))
    ]


def zipped(data):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("table.csv", data)
    return file.getvalue()


def written(frame, container, path, rng):
    if isinstance(container, str):
        return handed(frame, container, path)
    sep, mark = container
    if rng.random() < 0.5:
        marks = str.maketrans(",.", ",." if mark == "." else ".,")
        amounts = frame.columns.intersection(["fare", "capacity"])
        frame = frame.assign(**{n: [f"{x:,}".translate(marks) for x in frame[n]] for n in amounts})
    text = frame.to_csv(
        index=False, sep=sep, decimal=mark, lineterminator=rng.choice(["\n", "\r\n"])
    )
    data = text.encode(rng.choice(["utf-8", "utf-8-sig"]))
    pack = rng.choice([bytes] * 4 + [gzip.compress, bz2.compress, lzma.compress, zipped])
    path.write_bytes(pack(data))
    return path


@pytest.mark.parametrize("container", CONTAINERS, ids=repr)
def test_one_log_in_every_form_gives_the_same_through_every_entry_point(container, tmp_path):
    rng = random.Random(repr(container))
    rows = random_log(rng)
    requests = [row for row in rows for _ in range(row[2])]
    neighbors = [dict.fromkeys(SERVES[kind], fare) for _, kind, _, fare in requests]
    instance = Instance.from_neighbors(neighbors, offline=FLEET, weights=True)
    instance = instance.with_times([row[0] for row in requests])
    clean = dict(zip(["time", "job", "n", "fare"], zip(*rows, strict=True), strict=True))
    columns = {"count_column": "n", "weight_column": "fare"}
    study = {"lag": 1, "seed": 1}
    expected = tamrs.backtest(
        POLICIES, clean, SERVES, offline=FLEET, time_column="time", **columns, **study
    ).records
    whole = tamrs.run(tamrs.Greedy(), instance).value

    pairs = pd.DataFrame([(k, r) for k in SERVES for r in SERVES[k]], columns=["job", "vehicle"])
    fleet = pd.DataFrame(FLEET.items(), columns=["vehicle", "capacity"])
    # Each workbook takes a process to read.
    beside = "parquet" if container == "xlsx" else container
    serves = written(pairs, beside, tmp_path / "serves", rng)
    offline = written(fleet, beside, tmp_path / "fleet", rng)
    is_thorough = container in ("pandas", (";", ","))
    for name in SPELLINGS if is_thorough else rng.sample(list(SPELLINGS), 5):
        spell, options = SPELLINGS[name]
        frame = pd.DataFrame(
            [spell(when) | {"job": k, "n": n, "fare": f} for when, k, n, f in rows]
        )
        log = written(
            frame[rng.sample(list(frame), frame.shape[1])], container, tmp_path / "log", rng
        )
        times = ("date", "time") if "date" in frame else "time"
        options = options | columns | {"timezone": ZONE.key}
        options |= {} if isinstance(container, str) else {"decimal": container[1]}
        given = {"offline": offline, "time_column": times, **options}
        assert tamrs.backtest(POLICIES, log, serves, **given, **study).records == expected, name
        found = Instance.from_requests(log, serves, **given)
        assert (found, found.times) == (instance, instance.times), name

        if container in FORMS[:3]:
            continue
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
        flags += [log, "--serves", serves, "--capacities", offline, "--time-column"]
        flags += [",".join(times) if "date" in frame else times]
        assert command("run", *flags, "--policy=greedy")["value"] == whole, name
        answer = command(
            "backtest", *flags, "--policies=greedy,ranking,adaptive", "--lag=1", "--seed=1"
        )
        assert answer["records"] == [r | {"period": r["period"].isoformat()} for r in expected], (
            name
        )

    # The same file is also a list of edges, from each request's time to its kind.
    ends = {"online_column": "time", "offline_column": "job", "weight_column": "fare"}
    reader = Instance.from_frame if container in FORMS[:3] else tamrs.read
    edges = reader(log, **ends, decimal=options.get("decimal"))
    assert edges.to_neighbors() == [{kind: fare} for _, kind, _, fare in rows]


def test_a_date_that_lost_its_first_zero_keeps_its_month():
    assert read([1152024], time_format="%m%d%Y") == [datetime(2024, 1, 15)]
    assert read(["1122024"], time_format="%d%m%Y") == [datetime(2024, 12, 1)]


def test_a_time_slot_is_not_taken_for_an_offset():
    with pytest.raises(ValueError, match="could be a stretch of time"):
        read(["14.03.2024 09:00-10:00"], timezone="Europe/Berlin")
    with pytest.raises(ValueError, match="could be a stretch of time"):
        read([f"2024-03-14 0{hour}:00-0{hour + 1}:00" for hour in (6, 7, 8)])
    assert read(["2024-03-14 00:00-05:00"])[0].utcoffset() == timedelta(hours=-5)
