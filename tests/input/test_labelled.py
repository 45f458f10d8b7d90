"""Indexes, column names and the values of mappings keep their meaning."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import tamrs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from support import edges
from tamrs import Instance

ZONES = [1, 2, 2, 2, 3, 3]
SERVES = {1: ["north"], 2: ["north", "south"], 3: ["south"]}
DEMAND = {("north",): 1, ("north", "south"): 3, ("south",): 2}
LOG = pd.DataFrame({"ticket": range(101, 107), "zone": ZONES, "late": False})
RIDES = pd.DataFrame({"rider": ["ann", "ann", "bo"], "car": ["red", "blue", "red"]})
PAIRS = {("ann", "red"), ("ann", "blue"), ("bo", "red")}
GRID = pd.crosstab(RIDES.rider, RIDES.car)


@pytest.mark.parametrize(
    "requests",
    [
        LOG.zone,
        LOG.zone[::-1],
        LOG.zone.value_counts(),
        LOG.zone.astype("Int64").value_counts(),
        LOG.zone.astype("category").value_counts(),
        LOG.groupby("zone").size(),
        LOG[["zone"]].value_counts(),
        LOG.groupby("zone").ticket.count().rename(None) * 1.0,
        LOG.set_index("ticket").zone,
        LOG.set_index(pd.date_range("2024", periods=6)).zone,
        LOG.set_index(pd.Index(list("aabbcc"))).zone,
        pd.concat([LOG.zone[:3], LOG.zone[3:].reset_index(drop=True)]),
        pa.array(ZONES).value_counts(),
        LOG[["zone"]].set_index(LOG.ticket),
    ],
)
def test_a_series_is_a_log_or_its_counts(requests):
    assert Instance.from_requests(requests, SERVES).to_counts() == DEMAND


@settings(max_examples=30)
@given(st.lists(st.integers(0, 3), min_size=1, max_size=8))
def test_counting_never_changes_the_demand(kinds):
    log, serves = pd.DataFrame({"kind": kinds}), {kind: [kind] for kind in range(4)}
    expected = {(kind,): kinds.count(kind) for kind in kinds}
    for requests in (log.kind, log.kind.value_counts(), log.groupby("kind").size()):
        assert Instance.from_requests(requests, serves).to_counts() == expected


def test_a_series_that_fits_both_ways_is_refused():
    both = pd.Series([3, 3, 1], pd.Index([1, 2, 3], name="ticket"), name="zone")
    for requests in (both, pd.Series(ZONES).value_counts().rename("last week")):
        with pytest.raises(ValueError, match=r"could be its index.*\.to_dict\(\).*\.tolist\(\)"):
            Instance.from_requests(requests, SERVES)
    with pytest.raises(ValueError, match="could be its index"):
        Instance.from_neighbors([[0]], offline=pd.Series([2, 2]))
    assert Instance.from_requests(pd.Series({3: 50, 1: 20}), SERVES).n_online == 70


def test_a_series_of_numbers_needs_the_names_that_pandas_2_gives(monkeypatch):
    counts = pd.Series([3, 2, 1], name="zone")  # As value_counts() of pandas 1.5 leaves them.
    monkeypatch.setattr(pd, "__version__", "1.5.3")
    with pytest.raises(ValueError, match=r"pandas before 2\.0.*\.to_dict\(\)"):
        Instance.from_requests(counts, SERVES)


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (pl.Series("zone", ZONES).value_counts(), "count"),
        (pl.DataFrame({"zone": ZONES}).group_by("zone").len(), "len"),
        (pa.table({"zone": ZONES}).group_by("zone").aggregate([("zone", "count")]), "zone_count"),
        (LOG.groupby("zone").size().reset_index(name="riders"), "riders"),
        (LOG.zone.value_counts().to_frame(), "count"),
    ],
)
def test_a_table_of_counts_asks_for_its_column(table, column):
    with pytest.raises(ValueError, match=f"count_column='{column}'"):
        Instance.from_requests(table, SERVES, kind_column="zone")
    counted = Instance.from_requests(table, SERVES, kind_column="zone", count_column=column)
    assert counted.to_counts() == DEMAND
    assert (
        Instance.from_requests(table, SERVES, kind_column="zone", count_column=False).n_online == 3
    )


def test_a_log_with_other_numbers_stays_quiet_and_its_index_gives_ids():
    log = LOG.assign(passenger_count=2, fare=9.5).set_index("ticket")
    assert Instance.from_requests(log, SERVES, kind_column="zone").to_counts() == DEMAND
    named = Instance.from_requests(log, SERVES, kind_column="zone", id_column="ticket")
    assert list(named.online_labels) == list(range(101, 107))


SKILLS = pd.DataFrame({"zone": [1, 2, 2, 3], "desk": ["north", "north", "south", "south"]})
FLAGS = pd.crosstab(SKILLS.zone, SKILLS.desk)


@pytest.mark.parametrize(
    "serves",
    [
        SKILLS.set_index("zone"),
        SKILLS.set_index("desk"),
        SKILLS.set_index("zone").desk,
        SKILLS.groupby("zone").desk.apply(list),
        SKILLS.groupby("zone").desk.apply(tuple),
        SKILLS.groupby("zone").desk.unique(),
        pl.DataFrame(SKILLS).group_by("zone").agg("desk"),
        pl.DataFrame(SKILLS).group_by("desk").agg("zone"),
        FLAGS,
        FLAGS > 0,
        FLAGS * 2.5,
        (FLAGS > 0).to_dict("index"),
        pl.DataFrame((FLAGS > 0).reset_index()),
    ],
)
def test_each_form_of_who_serves_whom(serves):
    assert Instance.from_requests(LOG[["zone"]], serves).to_counts() == DEMAND


CARS = pd.DataFrame({"car": [20, 10, 30], "seats": [2, 1, 4]})
BUILDERS = [
    lambda offline: Instance.from_neighbors([[10], [10, 20]], offline=offline),
    lambda offline: Instance.from_neighbors(np.array([[10, 20]]), offline=offline),
    lambda offline: Instance.from_counts({(10, 20): 2}, offline=offline),
    lambda offline: Instance.from_edges([0, 1], [10, 20], offline=offline),
    lambda offline: Instance.from_dense(pd.DataFrame([[1, 1]], columns=[10, 20]), offline=offline),
    lambda offline: Instance.from_requests(["a"], {"a": [10, 20]}, offline=offline),
]


@pytest.mark.parametrize("build", BUILDERS)
def test_a_series_is_capacities_or_labels(build):
    seats = {20: 2, 10: 1, 30: 4}
    for offline in (pd.Series(seats), CARS.set_index("car").seats, pd.Series(seats, dtype=object)):
        assert build(offline).capacities == seats
    for offline in (CARS.car, CARS.car[::-1], CARS.set_index("seats").car):
        assert build(offline).capacities == dict.fromkeys(seats, 1)


def test_a_matcher_takes_a_series_of_capacities():
    forecast = Instance.from_counts({(10, 20): 2})
    matcher = tamrs.Matcher(tamrs.Greedy(), forecast, offline=pd.Series({10: 2, 20: 5}))
    assert matcher.free == {10: 2, 20: 5}
    with pytest.raises(ValueError, match="offline is a Series"):
        tamrs.Matcher(tamrs.Greedy(), offline=pd.Series({10: 2, 20: 5}))


@pytest.mark.parametrize("offline", [CARS, CARS[["seats", "car"]], CARS.set_index("car")])
def test_a_table_of_capacities_is_read_by_name(offline):
    serves = pd.DataFrame({"kind": "a", "car": [10, 20]})
    instance = Instance.from_requests(
        pd.Series(["a"], name="kind"), serves, offline=offline, capacity_column="seats"
    )
    assert instance.capacities == {20: 2, 10: 1, 30: 4}


@pytest.mark.parametrize(
    "grid",
    [
        GRID,
        GRID > 0,
        GRID.astype("Int64"),
        GRID.astype("Sparse[int]"),
        GRID.reset_index(),
        pl.DataFrame(GRID.reset_index()),
        pa.table(GRID.reset_index()),
        pa.table(GRID),
    ],
)
def test_a_labelled_matrix_is_joined_by_label(grid):
    assert edges(Instance.from_dense(grid)) == PAIRS
    seats = {"red": 2, "green": 1, "blue": 1}
    joined = Instance.from_dense(grid, offline=seats, online=["bo", "cy", "ann"])
    assert joined.to_neighbors() == [("red",), (), ("red", "blue")]
    with pytest.raises(ValueError, match="the label 'blue', which is not among"):
        Instance.from_dense(grid, offline=["red", "green"])


def test_a_matrix_is_renamed_in_order_only_if_it_has_no_labels():
    plain = Instance.from_dense(pd.DataFrame(GRID.to_numpy()), offline=["blue", "red"])
    assert plain.to_neighbors() == [("blue", "red"), ("red",)]
    assert Instance.from_dense(GRID, offline=2).to_neighbors() == [(0, 1), (1,)]
    with pytest.raises(ValueError, match="has none of the table's"):
        Instance.from_dense(GRID, offline=["b", "r"])


@pytest.mark.parametrize(
    "pivot",
    [
        RIDES.assign(fare=2.5).pivot(index="rider", columns="car", values="fare"),
        pl.DataFrame(RIDES.assign(fare=2.5)).pivot("car", index="rider"),
    ],
)
def test_the_gaps_of_a_pivot_are_no_edges(pivot):
    assert edges(Instance.from_dense(pivot)) == PAIRS


@pytest.mark.parametrize(
    "table",
    [
        GRID,
        pd.DataFrame(np.eye(3)),
        pl.DataFrame({"rider": list("abc"), "x": [2, 0, 0], "y": [0, 1, 1]}),
        pl.DataFrame({"rider": list("abc"), "x": [2, 0, 0], "y": [0.0, 1.5, 1.0]}),
        RIDES.assign(zone="z").set_index("rider"),
    ],
)
def test_a_table_whose_first_columns_may_not_be_edges(table):
    with pytest.raises(ValueError, match=r"online_column=.*from_dense"):
        Instance.from_frame(table)
    assert Instance.from_frame(table, online_column=0, offline_column=1).n_edges


@pytest.mark.parametrize(
    "table",
    [
        RIDES[::-1],
        RIDES.reset_index(),
        RIDES.set_index("rider"),
        RIDES.set_index(["rider", "car"]),
        RIDES.value_counts().to_frame(),
        RIDES.rename_axis("ride"),
        RIDES.set_index(pd.date_range("2024", periods=3)),
        RIDES.reset_index(names="Unnamed: 0"),
        pa.table(RIDES.set_index("rider")),
        pa.table(RIDES.iloc[[2, 0, 1]]),
        pa.record_batch(RIDES),
    ],
)
def test_an_index_is_an_end_only_where_a_column_is_lacking(table):
    assert edges(Instance.from_frame(table)) == PAIRS


def test_a_grouped_series_keeps_its_labels_and_is_joined_by_them():
    grouped = RIDES.groupby("rider").car.apply(list)
    assert edges(Instance.from_neighbors(grouped)) == PAIRS
    assert edges(Instance.from_neighbors(grouped, online=["bo", "ann"])) == PAIRS


def test_two_series_are_joined_by_their_index():
    assert edges(Instance.from_edges(RIDES.rider, RIDES.car[::-1])) == PAIRS


def test_counts_in_a_series_lose_their_padding():
    counts = pd.Series([2, 1], pd.MultiIndex.from_arrays([["a", "a"], ["b", None]]))
    assert Instance.from_counts(counts).to_counts() == {("a", "b"): 2, ("a",): 1}


ROW_READERS = [
    lambda row: Instance.from_neighbors([row]).to_neighbors()[0],
    lambda row: Instance.from_neighbors([row], offline=["bike", "van"]).to_neighbors()[0],
    lambda row: Instance.from_requests(["a"], {"a": row}).to_neighbors()[0],
    lambda row: (tamrs.Matcher(tamrs.Greedy(), offline=["bike", "van"]).match(row),),
    lambda row: tuple(tamrs.Matcher(tamrs.Greedy(), offline=["bike", "van"]).match_many([row])),
]


@pytest.mark.parametrize("read", ROW_READERS)
def test_the_values_of_a_row_say_which_are_edges(read):
    flags = {"bike": False, "van": True}
    for row in (flags, pd.Series(flags), {"van": None}, {"van": {}}, {"van": -2.5}):
        assert read(row) == ("van",)
    for gap in (0, np.inf, -np.inf, np.nan, None):
        for row in ({"bike": gap, "van": 3}, pd.Series({"bike": gap, "van": 1})):
            assert read(row) == ("van",)


def test_a_series_of_ids_stays_a_row_of_labels():
    cars = pd.Series([1, 2, 1], pd.Index(["ann", "ann", "bo"], name="rider"), name="car")
    rows = [group for _, group in cars.groupby("rider")]
    assert Instance.from_neighbors(rows).to_neighbors() == [(1, 2), (1,)]
    choices = pd.Series({"first": 5, "second": 7})
    assert Instance.from_neighbors([choices], offline=8).to_neighbors() == [(5, 7)]
    with pytest.raises(ValueError, match="could be its index"):
        Instance.from_neighbors([choices])


def test_the_totals_of_a_crosstab_are_refused():
    with pytest.raises(ValueError, match="holds totals"):
        Instance.from_dense(pd.crosstab(RIDES.rider, RIDES.car, margins=True))


def test_flags_are_not_taken_for_labels():
    matcher = tamrs.Matcher(tamrs.Greedy(), offline=[2, 1, 0])
    for row in ([True, False, True], np.array([True, False, True])):
        with pytest.raises(ValueError, match="names True"):
            matcher.match(row)
    with pytest.raises(TypeError, match="sparse row"):
        matcher.match(sparse.csr_array(np.eye(3, dtype=int))[[0]])
    eye = np.eye(3, dtype=int)
    for rows in (eye, eye.tolist(), eye > 0):
        with pytest.raises(ValueError, match="from_dense"):
            Instance.from_neighbors(rows)
    with pytest.raises(ValueError, match="from_dense"):
        matcher.match_many(eye)
    with pytest.raises(ValueError, match="-1 could pad"):
        Instance.from_neighbors(np.array([[4, 7], [4, -1]]))


@pytest.mark.parametrize("form", [np.array, pd.DataFrame, sparse.csr_array, sparse.coo_array])
def test_an_infinite_entry_is_no_edge(form):
    instance = Instance.from_sparse(form(np.array([[1, np.inf], [-np.inf, 2]])))
    assert instance.to_neighbors() == [(0,), (1,)]


@pytest.mark.parametrize("pad", [lambda m: m.tobsr((2, 2)), sparse.dia_array])
def test_padding_is_never_an_edge(pad):
    matrix = pad(sparse.csr_array(np.diag([1, 0, 0, 1])))
    with pytest.raises(ValueError, match="padding"):
        Instance.from_sparse(matrix, keep_zeros=True)
    assert edges(Instance.from_sparse(matrix)) == {(0, 0), (3, 3)}


def test_shares_are_no_horizon():
    shares = Instance.from_counts({("a",): 0.7, ("b",): 0.3}, offline={"a": 70, "b": 30})
    with pytest.raises(ValueError, match=r"look like shares.*horizon="):
        tamrs.Matcher(tamrs.Adaptive(), shares)
    alike = Instance.from_requests({1: 0.6, 2: 0.4}, {1: ["a"], 2: ["a"]}, offline={"a": 500})
    with pytest.raises(ValueError, match="look like shares"):
        tamrs.Matcher(tamrs.TestAndMatchPlus(), alike)
    assert tamrs.Matcher(tamrs.Adaptive(), shares, horizon=100).horizon == 100
    assert tamrs.Matcher(tamrs.Adaptive(), Instance.from_counts({("a",): 70.5})).horizon in (70, 71)
