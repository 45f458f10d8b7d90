"""Labels of every dtype of pandas, Polars and Arrow go in and come out as distinct as they were.

A case builds a column from plain values, such as ticks for times. Which of those are equal is the
independent answer.
"""

import sys
import uuid
import warnings
from datetime import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import tamrs
from hypothesis import given, settings
from hypothesis import strategies as st
from support import edges
from tamrs import Instance

pytest.importorskip("pyarrow", "18", reason="the cases name types that older versions lack")

CLOCKS_GO_BACK = 1_698_541_200  # In Berlin, in seconds.
TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]


def neighbors(low, high):
    """Next to the limits, where a conversion to floats or to fewer bits merges them."""
    return st.sampled_from([low, low + 1, high - 1, high]) | st.integers(low, high)


def instants(unit):
    hour = st.sampled_from([-1800, 1800]).map(lambda s: (CLOCKS_GO_BACK + s) * TICKS[unit])
    return hour | st.integers(0, 3) | st.integers(-(10**9), 4 * 10**9).map(TICKS[unit].__mul__)


def decimals(digits):
    return neighbors(1 - 10**digits, 10**digits - 1).map(lambda n: Decimal(f"{n}e-2"))


def floats(width):
    """Beside a gap, pandas' larger floats could be ids that have lost digits, and are refused."""
    own = st.floats(width=width, allow_nan=False).map(lambda x: x + 0.0)
    return own.filter(lambda x: not 2**53 <= abs(x) < np.inf)


TEXT = st.sampled_from(["", "1", "01", "NA", "nan", "None"]) | st.text("aé ", max_size=2)
PLAIN = [
    (pa.bool_(), st.booleans()),
    *(
        (pa.type_for_alias(t), neighbors(int(np.iinfo(t).min), int(np.iinfo(t).max)))
        for t in INTEGERS
    ),
    *((pa.type_for_alias(f"float{width}"), floats(width)) for width in (16, 32, 64)),
    *((kind, TEXT) for kind in (pa.string(), pa.large_string(), pa.string_view())),
    *((kind, st.binary(max_size=2)) for kind in (pa.binary(), pa.large_binary(), pa.binary_view())),
    (pa.binary(2), st.binary(min_size=2, max_size=2)),
    (pa.decimal128(38, 2), decimals(38)),
    (pa.decimal256(60, 2), decimals(60)),
    (pa.date32(), st.integers(-20_000, 90_000)),
    (pa.date64(), st.integers(-20_000, 90_000).map(lambda days: days * 86_400_000)),
    *((pa.time32(unit), neighbors(0, 86_400 * TICKS[unit] - 1)) for unit in ("s", "ms")),
    *((pa.time64(unit), neighbors(0, 86_400 * TICKS[unit] - 1)) for unit in ("us", "ns")),
    *((pa.duration(unit), instants(unit)) for unit in TICKS),
    *(
        (pa.timestamp(unit, zone), instants(unit))
        for unit in TICKS
        for zone in (None, "UTC", "Europe/Berlin")
    ),
]


def of_arrow(kind, then=lambda array: array):
    return lambda values: then(pa.array(values, kind))


def as_chunks(array):
    return pa.chunked_array([array[:1], array[1:]])


def with_null_in_dictionary(array):
    return array.dictionary_encode(null_encoding="encode")


def as_pandas(array):
    nullable = {pa.type_for_alias(t): pd.array(np.zeros(0, t)).dtype for t in INTEGERS}
    return array.to_pandas(types_mapper={**nullable, pa.bool_(): pd.BooleanDtype()}.get)


def as_arrow_backed(array):
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


ENCODED = [
    (k, v) for k, v in PLAIN if str(k) in ("uint64", "string", "timestamp[ns, tz=Europe/Berlin]")
]
BIG, WIDE = neighbors(2**60, 2**60 + 9), neighbors(-(2**127), 2**127 - 1)
PAIRS = st.tuples(TEXT, BIG)
STRUCT = pa.struct({"0": pa.string(), "1": pa.int64()})
CASES = {
    **{f"arrow {k}": (v, of_arrow(k, as_chunks)) for k, v in PLAIN},
    **{f"arrow-backed pandas {k}": (v, of_arrow(k, as_arrow_backed)) for k, v in PLAIN},
    **{f"polars {k}": (v, of_arrow(k, pl.Series)) for k, v in PLAIN if k != pa.decimal256(60, 2)},
    # pandas has no time of day finer than Python's.
    **{f"pandas {k}": (v, of_arrow(k, as_pandas)) for k, v in PLAIN if k != pa.time64("ns")},
    **{f"arrow dictionary {k}": (v, of_arrow(k, pa.Array.dictionary_encode)) for k, v in ENCODED},
    **{
        f"arrow null in dictionary {k}": (v, of_arrow(k, with_null_in_dictionary))
        for k, v in ENCODED
    },
    **{f"arrow runs {k}": (v, of_arrow(k, pc.run_end_encode)) for k, v in ENCODED},
    **{
        f"pandas category {k}": (v, of_arrow(k, lambda a: as_pandas(a).astype("category")))
        for k, v in ENCODED
    },
    "arrow struct": (PAIRS, of_arrow(STRUCT)),
    "arrow uuid": (st.uuids().map(lambda u: u.bytes), of_arrow(pa.uuid())),
    "polars struct": (PAIRS, of_arrow(STRUCT, pl.Series)),
    "polars Int128": (WIDE, lambda values: pl.Series(values, dtype=pl.Int128)),
    "polars UInt128": (neighbors(0, 2**128 - 1), lambda v: pl.Series(v, dtype=pl.UInt128)),
    "polars Categorical": (TEXT, lambda values: pl.Series(values, dtype=pl.Categorical)),
    "polars Enum": (st.sampled_from("abc"), lambda v: pl.Series(v, dtype=pl.Enum(list("cba")))),
    "polars Object": (st.uuids(), lambda values: pl.Series(values, dtype=pl.Object)),
    "pandas object": (WIDE, lambda values: pd.Series(values, dtype=object)),
    "pandas string": (TEXT, lambda values: pd.Series(values, dtype="string[python]")),
    "pandas Float64": (floats(64), lambda values: pd.Series(values, dtype="Float64")),
    "pandas Sparse": (floats(64), lambda values: pd.Series(values, dtype="Sparse[float]")),
    "pandas period": (
        st.integers(0, 9).map(lambda n: pd.Period("2024-01") + n),
        lambda values: pd.Series(values, dtype="period[M]"),
    ),
    "pandas interval": (
        st.integers(0, 9).map(lambda n: pd.Interval(n / 2, 5.0)),
        lambda values: pd.Series(values, dtype="interval[float64, right]"),
    ),
}


def table_of(column):
    rows = {"row": list(range(len(column))), "label": column}
    if isinstance(column, pd.Series):
        return pd.DataFrame(rows)
    return pl.DataFrame(rows) if isinstance(column, pl.Series) else pa.table(rows)


def groups(labels):
    """For each label, the first row that has it."""
    return [None if label is None else labels.index(label) for label in labels]


def built(column, n_nulls):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = Instance.from_frame(table_of(column), online=len(column))
    assert any(f"missing end, {n_nulls} in all" in str(w.message) for w in caught) == (n_nulls > 0)
    return instance


def label_of_each_row(instance):
    return [row[0] if row else None for row in instance.to_neighbors()]


@pytest.mark.parametrize("case", CASES)
@settings(max_examples=4)
@given(data=st.data())
def test_the_round_trip(case, data):
    strategy, make = CASES[case]
    distinct = data.draw(st.lists(strategy, min_size=2, max_size=12, unique=True))
    values = [*distinct, *data.draw(st.lists(st.sampled_from([*distinct, None]), max_size=3))]
    instance = built(make(values), values.count(None))
    labels = label_of_each_row(instance)
    assert groups(labels) == groups(values)

    result = tamrs.run(tamrs.Greedy(), instance, order="given")
    matched = list(result.to_dict().values())
    for backend in ("pandas", "polars", "pyarrow"):
        column = result.to_frame(backend)["offline"]
        back = label_of_each_row(built(column, matched.count(None)))
        assert groups(back) == groups(matched)
        assert back == matched


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
@pytest.mark.parametrize("source", [as_chunks, as_pandas, as_arrow_backed, pl.Series])
@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (pa.uint64(), [2**64 - 1, 2**64 - 2]),
        (pa.int64(), [2**60 + 1, -1]),
        (pa.bool_(), [True, False]),
        (pa.date32(), [0, 1]),
        (pa.duration("ns"), [1, 2]),
        (pa.timestamp("ns"), [1, 2]),
        (pa.timestamp("ns", "Asia/Tokyo"), [1, 2]),
        (
            pa.timestamp("us", "Europe/Berlin"),
            [(CLOCKS_GO_BACK + s) * 10**6 for s in (-1800, 1800)],
        ),
    ],
    ids=str,
)
def test_what_comes_out_is_what_went_in(kind, values, source, backend):
    column = pa.array([*values, None], kind)
    matching = tamrs.maximum_matching(built(source(column), 1))
    found = pa.table(matching.to_frame(backend))["offline"].combine_chunks()
    # pandas 2 holds every time in nanoseconds.
    assert str(found.type) in (str(kind), str(kind).replace("[us", "[ns"))
    assert found.cast(kind) == column


def test_times_stay_apart_without_pandas(monkeypatch):
    ticks = [(CLOCKS_GO_BACK + s) * 10**6 for s in (-1800, 1800)]
    repeated = pl.Series(ticks).cast(pl.Datetime("us", "Europe/Berlin"))
    monkeypatch.setitem(sys.modules, "pandas", None)
    labels = Instance.from_edges([0, 1], repeated).offline_labels
    assert [label.timestamp() * 10**6 for label in labels] == ticks
    fine = Instance.from_edges([0, 1], pl.Series([1, 2]).cast(pl.Datetime("ns")))
    assert fine.offline_labels == (np.datetime64(1, "ns"), np.datetime64(2, "ns"))


@pytest.mark.parametrize("source", [as_chunks, pl.Series])
def test_times_beyond_python_s_calendar(source):
    column = pa.array([10**15, 10**15 + 1], pa.timestamp("ms"))
    frame = tamrs.maximum_matching(Instance.from_edges([0, 1], source(column))).to_frame("pyarrow")
    assert frame["offline"].combine_chunks() == column


@pytest.mark.parametrize(
    "labels",
    [[1, "1"], ["a", b"a"], [2**60 + 1, 0.5], [True, 2], [datetime(2024, 1, 1), uuid.UUID(int=1)]],
    ids=str,
)
def test_mixed_labels_are_kept_or_refused_but_never_coerced(labels):
    matching = tamrs.maximum_matching(Instance.from_edges([0, 1], labels))
    for backend in ("pandas", "polars"):
        found = matching.to_frame(backend)["offline"].to_list()
        assert [(type(v), v) for v in found] == [(type(v), v) for v in labels]
    with pytest.raises(TypeError, match="no pyarrow column can hold the offline labels"):
        matching.to_frame("pyarrow")


LISTS = [
    of_arrow(pa.list_(pa.timestamp("ns")), as_chunks),
    of_arrow(pa.large_list(pa.uint64())),
    of_arrow(pa.list_view(pa.int8())),
    of_arrow(pa.list_(pa.int64()), as_arrow_backed),
    of_arrow(pa.list_(pa.timestamp("ns")), pl.Series),
    lambda rows: pl.Series(rows, dtype=pl.List(pl.Int128)),
    lambda rows: pd.Series(rows, dtype=object),
]


@pytest.mark.parametrize("make", LISTS)
@settings(max_examples=10)
@given(rows=st.lists(st.none() | st.lists(st.none() | st.integers(0, 4)), min_size=1, max_size=4))
def test_a_list_column_holds_neighbours(make, rows):
    def numbers(labels):
        return {
            getattr(label, "nanosecond", 0) if isinstance(label, datetime) else label
            for label in labels
        }

    expected = [set(row or ()) - {None} for row in rows]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = Instance.from_neighbors(make(rows))
        from_table = Instance.from_frame(table_of(make(rows)))
    assert len(caught) == any(row is None or None in row for row in rows)
    assert list(map(numbers, instance.to_neighbors())) == expected
    assert edges(from_table) == edges(instance)


@pytest.mark.parametrize(
    "column",
    [
        pa.array([["x", "y"], ["y", "z"]]),
        pa.array([["x", "y"], ["y", "z"]], pa.list_(pa.string(), 2)),
        pl.Series([["x", "y"], ["y", "z"]], dtype=pl.Array(pl.String, 2)),
        pl.Series([{"x": True, "y": True, "z": False}, {"x": False, "y": True, "z": True}]),
        pa.array([{"x": 1, "y": 2}, {"y": 1, "z": 2}], pa.map_(pa.string(), pa.int8())),
    ],
)
def test_a_matcher_takes_a_list_column_whole_or_row_by_row(column):
    def matcher():
        return tamrs.Matcher(tamrs.Greedy(), offline=["y", "z", "x"])

    assert matcher().match_many(column) == list(map(matcher().match, column)) == ["y", "z"]


def test_floats_too_large_for_ids_are_refused():
    with pytest.raises(ValueError, match="too large to keep ids apart"):
        Instance.from_frame(pd.DataFrame({"a": [1, 2, 3], "b": [2**60, 2**60 + 1, None]}))


def test_products_of_the_sparse_form_do_not_overflow():
    matrix = Instance.from_counts({tuple(range(70_000)): 1}).to_sparse()
    assert (matrix @ matrix.T @ matrix @ matrix.T).toarray().tolist() == [[70_000**2]]
