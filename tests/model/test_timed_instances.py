"""`with_times`, `times` and `shifted`."""

import pickle
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from support import run_python
from tamrs import Instance, generators

THREE = Instance.from_neighbors([["a"], ["a", "b"], ["b"]])
NAIVE = [datetime(2024, 3, 1, 14), datetime(1969, 3, 1, 9, 0, 0, 5), datetime(2024, 3, 1, 10)]
# The clocks go back between the second and the third, so the first reads later than the third.
INSTANTS = [
    datetime(2024, 11, 3, *time, tzinfo=timezone.utc) for time in [(5, 50), (4, 0), (6, 10)]
]
ZONED = [time.astimezone(ZoneInfo("America/New_York")) for time in INSTANTS]
STAMPS = [1_700_000_000_000_000_000 + tick for tick in (2, 0, 1)]
COLUMNS = {
    "list": list,
    "iterator": iter,
    "objects": lambda values: np.array(values, object),
    "pandas": pd.Series,
    "index": pd.Index,
    "categories": lambda values: pd.Series(values).astype("category"),
    "polars": lambda values: pl.Series(pa.array(values)),
    "arrow": pa.array,
    "chunks": lambda values: pa.chunked_array([values[:1], values[1:]], pa.array(values).type),
    "dictionary": lambda values: pa.array(values).dictionary_encode(),
    "pandas on arrow": lambda values: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values))),
}


def clock_order(instance):
    return tamrs.run(tamrs.Greedy(), instance).order.tolist()


@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
@pytest.mark.parametrize(
    ("values", "order"),
    [([0.3, -1.5, 0.1], [1, 2, 0]), (STAMPS, [1, 2, 0]), (NAIVE, [1, 2, 0]), (ZONED, [1, 0, 2])],
    ids=["floats", "stamps", "naive", "zoned"],
)
def test_every_column_keeps_its_times(column, values, order):
    timed = pickle.loads(pickle.dumps(THREE.with_times(column(values))))
    assert list(map(str, timed.times)) == list(map(str, values))
    assert (timed, clock_order(timed)) == (THREE.with_times(values), order)


@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
def test_a_date_is_its_midnight(column):
    timed = THREE.with_times(column([date(2024, 3, day) for day in (3, 1, 2)]))
    assert timed.times == [datetime(2024, 3, day) for day in (3, 1, 2)]


@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
@pytest.mark.parametrize("column", [list, pd.Series, pa.array, pl.from_pandas])
def test_nanoseconds_stay_apart(column, zone):
    times = pd.Series(np.array(STAMPS, "M8[ns]")).dt.tz_localize(zone)
    timed = THREE.with_times(column(times))
    assert (clock_order(timed), list(map(pd.Timestamp, timed.times))) == ([1, 2, 0], list(times))
    assert THREE.with_times(timed.times) == timed


@pytest.mark.parametrize("dtype", ["u1", ">i4", "u8", "f4", "M8[Y]", "M8[W]", "M8[15m]", ">M8[s]"])
def test_arrays_and_their_scalars_agree(dtype):
    array = np.array([3, 9, 1, 9, 2]).astype(dtype)[::2]
    timed = THREE.with_times(array)
    assert timed == THREE.with_times(list(array))
    assert (np.array(timed.times, "M8[us]" if "M" in dtype else None) == array).all()


NUMBERS = st.floats(-1e30, 1e30) | st.integers(-(2**90), 2**90) | st.integers(2**63 - 3, 2**63 + 3)
OFFSETS = st.integers(-1439, 1439).map(lambda minutes: timezone(timedelta(minutes=minutes)))


@given(st.lists(NUMBERS) | st.lists(st.datetimes()) | st.lists(st.datetimes(timezones=OFFSETS)))
def test_times_come_back_and_are_ordered_as_python_orders_them(at):
    timed = pickle.loads(pickle.dumps(Instance.from_neighbors([[0]] * len(at)).with_times(at)))
    assert (timed.times, list(map(type, timed.times))) == (at, list(map(type, at)))
    assert clock_order(timed) == sorted(range(len(at)), key=at.__getitem__)


def test_times_count_in_equality_and_leave_the_original_alone():
    timed = THREE.with_times([1, 2, 3])
    assert (THREE.times, "times" in repr(THREE), "with times" in repr(timed)) == (None, False, True)
    assert THREE != timed == THREE.with_times([1.0, 2.0, 3.0]) != timed.with_times([1, 2, 4])
    assert THREE.with_times(ZONED) == THREE.with_times(INSTANTS)
    assert THREE.with_times(STAMPS) != THREE.with_times(np.array(STAMPS, "M8[ns]"))


@pytest.mark.parametrize(
    ("at", "by", "expected"),
    [
        ([0.1, 0.2, 3], 0.7, [0.1 + 0.7, 0.2 + 0.7, 3.7]),
        (STAMPS, np.int64(-1), [stamp - 1 for stamp in STAMPS]),
        (STAMPS, 86400e9, [stamp + 86400 * 10**9 for stamp in STAMPS]),
        (NAIVE, -timedelta(7, 1, 1), [time - timedelta(7, 1, 1) for time in NAIVE]),
        (NAIVE, np.timedelta64(1, "W"), [time + timedelta(7) for time in NAIVE]),
        (NAIVE, pd.Timedelta(-1), np.array(NAIVE, "M8[ns]") - np.timedelta64(1, "ns")),
        (ZONED, timedelta(days=1), [time + timedelta(days=1) for time in INSTANTS]),
    ],
)
def test_a_shift_moves_every_time(at, by, expected):
    assert THREE.with_times(at).shifted(by) == THREE.with_times(expected)


def test_weights_keep_the_times_and_other_requests_lose_them():
    timed = THREE.with_times([3, 1, 2])
    for worths in ({"resource_worth": {"a": 0, "b": 2}}, {"kind_worth": {0: 1, 1: 0, 2: 5}}):
        assert timed.with_weights(**worths) == THREE.with_weights(**worths).with_times([3, 1, 2])
    assert timed.scaled(3).times is generators.rewire(timed, 0, seed=0).times is None


def test_counted_kinds_stay_at_their_times_when_they_get_worths():
    serves, worths = {"x": [0], "y": [1], "z": [0], "w": [1]}, {"x": 2, "y": 3, "z": 5, "w": 1}
    counted = Instance.from_requests({"x": 1, "w": 0, "y": 1, "z": 2}, serves)
    assert counted.to_neighbors() == [(0,), (0,), (0,), (1,)]
    weighted = counted.with_times([4, 3, 2, 1]).with_weights(kind_worth=worths)
    assert weighted.to_neighbors() == [{0: 2}, {0: 5}, {0: 5}, {1: 3}]
    assert weighted.times == [4, 3, 2, 1]
    with pytest.raises(ValueError, match="kind_worth before with_times"):
        counted.scaled(1).with_times([1]).with_weights(kind_worth=worths)


@pytest.mark.parametrize(
    ("at", "error", "message"),
    [
        ([1, 2], ValueError, "length 2, but the number of requests is 3"),
        ([1, None, 3], ValueError, r"at\[1\] is None; a time cannot be missing"),
        ([1, float("nan"), 3], ValueError, r"at\[1\] is nan"),
        (np.array([1, 2, np.inf]), ValueError, r"at\[2\] is .*inf.*finite"),
        ([1, 2, 10**400], ValueError, r"at\[2\].*within"),
        (np.ma.array([1.0, 2, 3], mask=[0, 1, 0]), ValueError, r"at\[1\].*missing"),
        (np.array([1, "NaT", 3], "M8[s]"), ValueError, r"at\[1\].*NaT.*missing"),
        ([*NAIVE[:2], pd.NaT], ValueError, r"at\[2\] is NaT"),
        (pd.Series([None, *INSTANTS[1:]]), ValueError, r"at\[0\].*missing"),
        (pl.Series([None, *INSTANTS[1:]]), ValueError, r"at\[0\].*missing"),
        (pa.array([None, *INSTANTS[1:]]), ValueError, r"at\[0\].*missing"),
        (pl.Series([1, None, 3]), ValueError, r"at\[1\].*missing"),
        (np.array([1, 2, 10**9], "M8[D]"), ValueError, "years 1 to 9999"),
        (np.array([1, 2, 3], "M8[ps]"), ValueError, "weeks to nanoseconds"),
        (
            [1, *NAIVE[1:]],
            ValueError,
            r"at\[1\] is a datetime without a zone, but at\[0\] is a num",
        ),
        ([*NAIVE[:2], ZONED[0]], ValueError, r"at\[2\] is a datetime with a zone, but .* without"),
        (np.zeros((3, 1)), ValueError, "one dimension"),
        ([1, True, 3], TypeError, r"at\[1\] must be an int, a float or a datetime, not True"),
        (np.ones(3, bool), TypeError, "not True"),
        (["2024-03-01"] * 3, TypeError, "not '2024-03-01'"),
        ([Decimal(1)] * 3, TypeError, "not Decimal"),
        (np.array([1, 2, 3], "m8[s]"), TypeError, "not .*timedelta"),
        ("123", TypeError, "a sequence of times"),
        (None, TypeError, "a sequence of times"),
        ({1, 2, 3}, TypeError, "a sequence of times, not a set"),
    ],
)
def test_bad_times_are_refused(at, error, message):
    with pytest.raises(error, match=message):
        THREE.with_times(at)


def test_fractional_counts_take_no_times():
    with pytest.raises(ValueError, match="fractional counts"):
        Instance.from_counts({(0,): 1.5, (1,): 0.5}).with_times([1, 2])


@pytest.mark.parametrize(
    ("at", "by", "error", "message"),
    [
        (None, 1, ValueError, "no times to shift"),
        (NAIVE, 1, ValueError, "must be a timedelta, not a number"),
        (STAMPS, timedelta(1), ValueError, "must be a number, not a timedelta"),
        (STAMPS, float("nan"), ValueError, "by is nan"),
        (NAIVE, np.timedelta64("NaT", "s"), ValueError, "missing"),
        (NAIVE, np.timedelta64(1, "M"), ValueError, "weeks to nanoseconds"),
        (NAIVE, timedelta.max, ValueError, "years 1 to 9999"),
        (STAMPS, True, TypeError, "a number or a timedelta, not True"),
        (NAIVE, "7 days", TypeError, "a number or a timedelta"),
    ],
)
def test_a_bad_shift_is_refused(at, by, error, message):
    with pytest.raises(error, match=message):
        (THREE if at is None else THREE.with_times(at)).shifted(by)


def test_times_load_no_table_library():
    script = """
        import sys, datetime, tamrs
        now = datetime.datetime.now(datetime.timezone.utc)
        timed = tamrs.Instance.from_neighbors([[0]]).with_times([now])
        tamrs.Matcher(tamrs.Greedy(), timed.shifted(now - now)).match([0], at=timed.times[0])
        print({"pandas", "polars", "pyarrow"} & set(sys.modules))
    """
    assert run_python(script) == "set()\n"
