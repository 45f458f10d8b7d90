"""Weights in the builders, and in what an instance exports."""

import pickle
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import tamrs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from tamrs import Instance

ROWS = {"ann": {"blue": 1.5, "red": 2.0}, "bo": {"red": 0.25}}
RIDERS, CARS = ["ann", "ann", "bo"], ["blue", "red", "red"]


def as_rows(instance):
    return dict(zip(instance.online_labels, instance.to_neighbors(), strict=True))


def as_graph(fares):
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(RIDERS, CARS, fares, strict=True), "fare")
    return graph


def as_table(fares):
    return {"fare": fares, "rider": RIDERS, "car": CARS}


def as_matrix(fares):
    return [[fares[0], fares[1]], [0, fares[2]]]


def as_pivot(fares):
    return pd.DataFrame(as_matrix(fares), index=["ann", "bo"], columns=["blue", "red"])


LABELS = {"online": ["ann", "bo"], "offline": ["blue", "red"]}
BUILDERS = {
    "neighbors": lambda f: Instance.from_neighbors(
        {"ann": {"red": f[1], "blue": f[0]}, "bo": [("red", f[2])]}, weights=True
    ),
    "edges": lambda f: Instance.from_edges(RIDERS, CARS, weights=f),
    "series": lambda f: Instance.from_edges(RIDERS, CARS, weights=pd.Series(f)),
    "frame": lambda f: Instance.from_frame(pd.DataFrame(as_table(f)), weight_column="fare"),
    "lists": lambda f: Instance.from_frame(
        pd.DataFrame({"r": ["ann", "bo"], "c": [CARS[:2], CARS[2:]], "w": [f[:2], f[2]]}),
        weight_column=2,
    ),
    "dense": lambda f: Instance.from_dense(as_matrix(f), weights=True, **LABELS),
    "pivot": lambda f: Instance.from_dense(as_pivot(f), weights=True),
    "joined": lambda f: Instance.from_dense(as_pivot(f).iloc[::-1, ::-1], weights=True, **LABELS),
    "graph": lambda f: Instance.from_networkx(as_graph(f), online=["ann", "bo"], weights="fare"),
}
TYPED_BUILDERS = {
    "polars": lambda f: Instance.from_frame(pl.DataFrame(as_table(f)), weight_column="fare"),
    "arrow": lambda f: Instance.from_frame(pa.table(as_table(f)), weight_column=0),
    "polars pivot": lambda f: Instance.from_dense(
        pl.DataFrame({"rider": ["ann", "bo"], "blue": [f[0], 0.0], "red": f[1:]}), weights=True
    ),
    "sparse": lambda f: Instance.from_sparse(
        sparse.csr_array(np.array(as_matrix(f), float)), weights=True, **LABELS
    ),
}
ALL_BUILDERS = BUILDERS | TYPED_BUILDERS


@pytest.mark.parametrize("name", ALL_BUILDERS)
def test_each_builder_takes_weights_and_zero_is_no_edge(name):
    assert as_rows(ALL_BUILDERS[name]([1.5, 2.0, 0.25])) == ROWS
    without = ALL_BUILDERS[name]([0.0, 2.0, 0.25])
    assert (without.n_edges, set(without.offline_labels)) == (2, {"blue", "red"})


@pytest.mark.parametrize("name", ALL_BUILDERS)
@pytest.mark.parametrize("bad", [-1.0, np.nan, None, np.inf, 1e200, 1e-200])
def test_a_bad_weight_is_named_by_its_labels(name, bad):
    with pytest.raises(ValueError, match=r"(row \d|edge).*'bo'.*'red'"):
        ALL_BUILDERS[name]([1.5, 2.0, bad])


@pytest.mark.parametrize("name", BUILDERS)
@pytest.mark.parametrize("bad", ["two", pd.NA, Decimal("NaN"), b"2"], ids=repr)
def test_what_is_no_number_is_no_weight(name, bad):
    with pytest.raises(ValueError, match=r"'bo'.*'red'"):
        BUILDERS[name]([1.5, 2.0, bad])


@pytest.mark.parametrize("name", BUILDERS)
def test_text_among_numbers_is_read_only_in_a_table(name):
    if name in ("frame", "pivot", "joined"):
        assert BUILDERS[name]([1.5, 2.0, "2"]) == BUILDERS[name]([1.5, 2.0, 2.0])
    else:
        with pytest.raises(ValueError, match=r"'bo'.*'red'"):
            BUILDERS[name]([1.5, 2.0, "2"])


def test_a_pair_may_come_twice_only_with_one_weight():
    riders, cars = ["bo", "ann", "cy", "ann"], ["red"] * 4
    assert Instance.from_edges(riders, cars, weights=[1, Decimal(2), 3, 2]).n_edges == 3
    with pytest.raises(ValueError, match=r"row 3: .*'ann' to 'red' .* 0 here and 2 in row 1"):
        Instance.from_edges(riders, cars, weights=[1, 2, 3, 0])


def test_a_row_keeps_its_number_after_others_are_skipped():
    table = pd.DataFrame({"rider": [None, "ann", "bo"], "car": "red", "fare": [None, 1, -2]})
    with pytest.warns(tamrs.TamrsWarning, match="no edge"):
        assert Instance.from_frame(table[:2], weight_column="fare").to_neighbors() == [{"red": 1}]
    with pytest.warns(tamrs.TamrsWarning), pytest.raises(ValueError, match=r"row 2: .* negative"):
        Instance.from_frame(table, weight_column="fare")


def test_series_are_joined_by_their_index():
    riders, fares = pd.Series(RIDERS), pd.Series([1.5, 2.0, 0.25])
    assert as_rows(Instance.from_edges(riders, CARS, weights=fares[::-1])) == ROWS


def test_whole_ids_beside_a_pivot_are_labels_if_their_name_says_so():
    table = pl.DataFrame({"rider": [7, 9], "blue": [3, 0], "red": [2, 5]})
    with pytest.raises(ValueError, match=r"'rider' could hold the labels.*call it 'id'"):
        Instance.from_dense(table, weights=True)
    assert as_rows(Instance.from_dense(table.rename({"rider": "id"}), weights=True))[9] == {
        "red": 5
    }
    assert Instance.from_dense(table.drop("rider"), weights=True).n_edges == 3


def test_a_generator_may_refill_one_mapping():
    def rows():
        row = {}
        for weight in (1, 2):
            row["a"] = weight
            yield row

    for offline in (None, ["a"]):
        built = Instance.from_neighbors(rows(), offline=offline, weights=True)
        assert built.to_neighbors() == [{"a": 1}, {"a": 2}]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Instance.from_edges(RIDERS, CARS, weights=True), "sequence of numbers"),
        (lambda: Instance.from_edges(RIDERS, CARS, weights=[1]), "1 weights for 3 edges"),
        (lambda: BUILDERS["edges"]([1, 2, 10**400]), "not finite"),
        (lambda: BUILDERS["dense"]([1, 2, 1j]), "real numbers"),
        (lambda: Instance.from_neighbors([["a"]], weights=True), "has no weights"),
        (lambda: Instance.from_neighbors(np.eye(3, dtype=int), weights=True), "has no weights"),
        (lambda: Instance.from_counts({(1, 2): 3}, weights=True), "has no weights"),
        (lambda: Instance.from_sparse([[1]], weights=True, keep_zeros=True), "0 is no edge"),
        (lambda: Instance.from_frame(pa.table({"a": [1], "b": [1]}), weight_column=1), "no column"),
    ],
)
def test_a_misuse_is_explained(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


def test_nothing_is_weighted_unasked():
    fares = [1.5, 2.0, 0.25]
    table = pd.DataFrame({"rider": RIDERS, "car": CARS, "weight": fares})
    graph = Instance.from_neighbors(ROWS, weights=True).to_networkx()
    plain = Instance.from_edges(RIDERS, CARS)
    assert Instance.from_neighbors(ROWS) == Instance.from_frame(table) == plain
    assert Instance.from_dense(as_pivot(fares)) == Instance.from_networkx(graph) == plain
    assert plain != Instance.from_edges(RIDERS, CARS, weights=[1, 1, 1])
    assert BUILDERS["edges"](fares) != BUILDERS["edges"]([1.5, 2.0, 0.5])


def test_the_displays_show_weights():
    instance = Instance.from_neighbors(ROWS, weights=True)
    assert "3 weighted edges" in repr(instance)
    assert "0.25" in instance._repr_html_()


WEIGHTS = st.sampled_from([1.0, 2.5]) | st.floats(1e-100, 1e100)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.dictionaries(st.integers(0, 3), WEIGHTS), max_size=6))
def test_every_export_leads_back(rows):
    side = {"offline": {0: 1, 1: 2, 2: 0, 3: 1}, "weights": True}
    instance = Instance.from_neighbors(rows, **side)
    assert instance.to_neighbors() == rows
    matrix = instance.to_sparse()
    assert matrix.toarray().tolist() == [[row.get(u, 0) for u in range(4)] for row in rows]
    for form in ("csr", "csc", "coo", "bsr", "dia", "lil", "dok") if rows else ("csr",):
        assert Instance.from_sparse(matrix.asformat(form), **side) == instance
    assert Instance.from_networkx(instance.to_networkx(), weights=True) == instance
    assert pickle.loads(pickle.dumps(instance)) == instance
    counts = instance.to_counts()
    assert counts == {key: rows.count(dict(key)) for key in counts}
    as_sets = {frozenset(key): count for key, count in counts.items()}
    assert Instance.from_counts(as_sets, **side).to_counts() == counts
    assert sum(counts.values()) == len(rows)


def test_a_weighted_matcher_takes_a_sparse_matrix():
    matcher = tamrs.Matcher(tamrs.Greedy(), offline=["a", "b"], weights=True)
    with pytest.raises(ValueError, match=r"row 1: .* to 'a' .* negative"):
        matcher.match_many(sparse.csr_array([[1, 2], [-1, 0]]))
    assert matcher.match_many(sparse.csr_array([[1, 2], [3, 4]])) == ["b", "a"]
    assert matcher.value == 5


@pytest.mark.parametrize(
    "name", ["neighbors", "edges", "series", "frame", "dense", "graph", "arrow"]
)
def test_a_whole_weight_that_a_float_cannot_hold_is_refused(name):
    assert as_rows(ALL_BUILDERS[name]([1, 2, 2**60]))["bo"] == {"red": 2**60}
    with pytest.raises(ValueError, match=f"{2**60 + 1}, a whole number above"):
        ALL_BUILDERS[name]([0.5 if name in ("dense", "edges") else 1, 2, 2**60 + 1])


@pytest.mark.parametrize("entries", [[2.0, 2.0, 3.0], [1, 4, 3], [0, 4, 3], [-1, 4, 3]])
def test_repeated_entries_add_up_as_in_scipy(entries):
    listed = sparse.coo_array((entries, ([0, 0, 0], [1, 1, 0])))
    for matrix in (listed, sparse.csr_array((entries, [1, 1, 0], [0, 3]))):
        found = Instance.from_sparse(matrix, weights=True).to_sparse()
        assert matrix.nnz == 3
        assert found.toarray().tolist() == matrix.toarray().tolist()
