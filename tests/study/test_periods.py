"""The times of a log, and the periods that a backtest cuts them into, against pandas."""

from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import tamrs


def played(times, kinds=None, **options):
    log = {"t": times, "kind": [0] * len(times) if kinds is None else kinds}
    options = ({} if "lag" in options else {"lag": 0, "forecast": {0: 1}}) | options
    return tamrs.backtest(
        [tamrs.Greedy()], log, {0: [0, 1], 1: [0]}, offline=2, time_column="t", seed=0, **options
    )


def counts(times, **options):
    return [(record["period"], record["arrivals"]) for record in played(times, **options).records]


def read(text, **options):
    return [start.isoformat(" ") for start in played(text, period="1 second", **options).periods]


def around(day, zone):
    times = pd.date_range(
        pd.Timestamp(day, tz="UTC") - pd.Timedelta(days=2), periods=300, freq="20min"
    )
    return pd.Series(times.tz_convert(zone)).sample(frac=1, random_state=0)


CHANGES = [
    ("2024-03-31", "Europe/Berlin"),
    ("2024-10-27", "Europe/Berlin"),
    ("2024-11-03", "America/New_York"),
    ("2024-09-08", "America/Santiago"),  # It skips midnight.
    ("2024-04-07", "America/Santiago"),
    ("2024-06-01", "Asia/Kolkata"),
]


@pytest.mark.parametrize(("day", "zone"), CHANGES)
def test_a_day_is_the_local_one_in_every_form(day, zone):
    times = around(day, zone)
    expected = sorted(times.dt.date.value_counts().items())
    text, epoch = [time.isoformat() for time in times], times.dt.as_unit("ms").astype("int64")
    aware = [times, pd.Index(times), pl.from_pandas(times), pa.array(times), times.tolist(), text]
    aware += [list(times.dt.to_pydatetime()), times.convert_dtypes(dtype_backend="pyarrow")]
    elsewhere = [times.dt.tz_convert("UTC"), times.dt.tz_localize(None), text, epoch, epoch / 1000]
    for column, options in [(c, {}) for c in aware] + [(c, {"timezone": zone}) for c in elsewhere]:
        assert [(start.date(), n) for start, n in counts(column, **options)] == expected
    firsts = times.groupby(times.dt.date).min().dt.floor("h", ambiguous=True)
    assert played(times).periods[1:] == firsts.tolist()[1:]


@pytest.mark.parametrize(("day", "zone"), CHANGES[:3])
def test_an_hour_lasts_an_hour_when_the_clocks_change(day, zone):
    times = around(day, zone)
    hours = pd.date_range(times.min(), periods=100, freq="h")
    for column in (times, [time.isoformat() for time in times]):
        outcome = played(column, period="hour")
        assert {record["arrivals"] for record in outcome.records} == {3}
        assert len(set(outcome.periods)) == 100
        assert outcome.to_frame().period.dt.tz_convert(zone).tolist() == hours.tolist()
    assert None not in [record["l1"] for record in played(times, period="hour", lag=1).records]
    # With the kind set by the local hour, the same hour of yesterday is an exact forecast.
    records = played(times, times.dt.hour % 2, period="hour", lag=24).records
    assert {record["l1"] for record in records} - {None} == {0}


@pytest.mark.parametrize(
    ("period", "frequency"),
    [("week", "W"), ("month", "M"), ("8h", "8h"), ("15min", "15min"), (timedelta(days=7), "W")],
)
def test_other_periods(period, frequency):
    seconds = np.random.default_rng(0).integers(0, 10**7, 60)
    times = pd.Series(pd.Timestamp("1969-11-20") + pd.to_timedelta(seconds, "s"))
    is_fixed = frequency[0].isdigit()
    starts = times.dt.floor(frequency) if is_fixed else times.dt.to_period(frequency).dt.start_time
    assert counts(times, period=period) == sorted(starts.value_counts().items())


def test_nanoseconds_and_offsets_order_the_rows_and_ties_keep_theirs():
    def size(times):
        return played(times, [0, 1])["Greedy"].size

    assert size(["2024-01-01"] * 2) == 1
    assert size(["2024-01-01 00:00:00.000000002", "2024-01-01 00:00:00.000000001"]) == 2
    assert size(np.array([2, 1], "M8[ns]")) == size([17 * 10**17 + 2, 17 * 10**17 + 1]) == 2
    assert size(["2024-10-27T02:10+01:00", "2024-10-27T02:50+02:00"]) == 2


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y/%m/%d %H:%M:%S.%f",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%S",
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%-m/%-d/%Y, %-H:%M:%S",
        "%d-%b-%y %H:%M:%S",
        "%a, %d %b %Y %H:%M:%S",
        "%B %d, %Y %H:%M:%S",
    ],
)
def test_text_reads_back_as_it_was_written(form):
    seconds = np.sort(np.random.default_rng(0).choice(10**8, 100, replace=False))
    times = (pd.Timestamp("2022-01-01") + pd.to_timedelta(seconds, "s")).to_pydatetime()
    assert read([time.strftime(form) for time in times]) == list(map(str, times))


def test_options_settle_what_the_times_do_not_show():
    assert read(["03/04/2024 1:00"], dayfirst=True) == ["2024-04-03 01:00:00"]
    assert read(["03/04/24 1:00"], dayfirst=False) == ["2024-03-04 01:00:00"]
    assert read(["7h 24|3|4"], time_format="%Hh %y|%m|%d") == ["2024-03-04 07:00:00"]
    assert read([90], time_format="s") == ["1970-01-01 00:01:30+00:00"]
    assert read(["1700000000"]) == read([1.7e12]) == read(["2023-11-14T22:13:20Z"])


def test_dates_without_times():
    days = pd.Series(pd.to_datetime(["2024-02-29", "2024-03-01"]))
    columns = [days.dt.date, pa.array(days.dt.date), pl.Series(days.dt.date.tolist())]
    for column in (*columns, days.dt.to_period("D"), [20240229, 20240301], days.astype(str)):
        assert played(column).periods == days.tolist()
    with pytest.warns(tamrs.TamrsWarning, match="no times of day"):
        played(days, period="hour")


@pytest.mark.parametrize(
    "times",
    [
        ["2024-01-01", "", "NA"],
        pd.to_datetime(["2024-01-01", None, None], utc=True),
        pl.Series([1704067200, None, None]),
        pa.array([19723, None, None], pa.date32()),
        pd.Series([20240101, None, None]),
    ],
)
def test_a_row_with_no_time_is_refused(times):
    with pytest.raises(ValueError, match="row 1: the row has no time"):
        counts(times)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/01/2024", "03/04/2024"], "swapped in '03/04/2024'; pass dayfirst=True"),
        (["13/04/24"], "dayfirst=True"),
        (["13/04/2024", "04/13/2024"], "write all dates alike"),
        (["2023-02-29"], "no real time"),
        (["2024-01-01 25:00"], "no real time"),
        (["2024-01-01", "soon"], "'soon' is not a date.*time_format="),
        (["08:30"], "is a time of day; .* name a pair of columns"),
        (["2024-01-01T00:00Z", "2024-01-02T00:00"], "timezone="),
        (["2024-01-01T00:00Z", "2024-01-02T00:00+09:00"], "timezone="),
        ([0, 1, 2], "time_format="),
        ([1_700_000_000, 0], "the number 0"),
        ([2024010109], "time_format='%Y%m%d%H'"),
        ([True], "not a date"),
        (np.array(["12000-01-01"], "M8[D]"), "outside the years"),
    ],
)
def test_what_is_unclear_or_wrong_is_asked_about(times, message):
    with pytest.raises(ValueError, match=message):
        played(times)
