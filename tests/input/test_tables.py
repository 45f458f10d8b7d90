"""Data frames, logs of requests and NetworkX graphs."""

import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import tamrs
from support import edges
from tamrs import Instance, TamrsWarning

BIG = 2**60 + 1
SERVES = {"kind": ["van", "van", "car"], "driver": ["ann", "bo", "bo"]}
CAPACITIES = {"ann": 1, "bo": 2, "cy": 1}

frames = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])


@frames
def test_columns_are_the_only_two_or_named(frame):
    table = frame({"id": [7, 7, 9], "car": ["a", "b", "a"], "zone": [BIG, 1, 1]})
    with pytest.raises(ValueError, match=r"'id', 'car', 'zone' are the ends.*online_column="):
        Instance.from_frame(table)
    assert edges(Instance.from_frame(table, weight_column="id")) == {("a", BIG), ("b", 1), ("a", 1)}
    named = Instance.from_frame(table, online_column="car", offline_column="zone")
    assert edges(named) == {("a", BIG), ("b", 1), ("a", 1)}
    with pytest.raises(ValueError, match=r"'nope'.*'id', 'car', 'zone'"):
        Instance.from_frame(table, online_column="nope")


@pytest.mark.parametrize(
    ("table", "label"),
    [
        (pd.DataFrame({"a": [1, 2], "b": pd.array([BIG, None], dtype="Int64")}), BIG),
        (pd.DataFrame({"a": [1, 2], "b": [5, None]}), 5),
        (pd.DataFrame({"a": [1, 2], "b": pd.Categorical([BIG, None])}), BIG),
        (pl.DataFrame({"a": [1, 2], "b": [BIG, None]}), BIG),
        (pa.table({"a": [1, 2], "b": [BIG, None]}), BIG),
    ],
)
def test_an_integer_beside_a_missing_value_stays_an_integer(table, label):
    with pytest.warns(TamrsWarning, match="missing end, 1 in all"):
        (found,) = Instance.from_frame(table).offline_labels
    assert (type(found), found) == (int, label)


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
def test_a_result_becomes_a_frame_with_exact_labels(backend):
    instance = Instance.from_neighbors({"x": [BIG], "y": [BIG]})
    frame = tamrs.run(tamrs.Greedy(), instance, order=[1, 0]).to_frame(backend)
    table = frame.to_arrow() if backend == "polars" else pa.table(frame)
    assert table.to_pydict() == {
        "online": ["x", "y"],
        "offline": [None, BIG],
        "arrival": [1, 0],
    }


@frames
def test_a_log_a_table_of_who_serves_and_capacities(frame):
    log = frame({"ride": [11, 12, 13], "kind": ["car", "van", "car"]})
    capacities = frame({"driver": list(CAPACITIES), "capacity": list(CAPACITIES.values())})
    instance = Instance.from_requests(log, frame(SERVES), offline=capacities, id_column="ride")
    assert instance == Instance.from_neighbors(
        {11: ["bo"], 12: ["ann", "bo"], 13: ["bo"]}, offline=CAPACITIES
    )


@pytest.mark.parametrize(
    ("requests", "options"),
    [
        ({"car": 2, "van": 1}, {}),
        (["car", "van", "car"], {}),
        (pd.Series(["car", "van", "car"]), {}),
        (pd.Series(["car", "van", "car"]).value_counts(), {}),
        (pl.DataFrame({"kind": ["van", "car"], "mean": [1.0, 2.0]}), {"count_column": "mean"}),
    ],
)
def test_each_form_of_demand_gives_the_same_forecast(requests, options):
    serves = {"van": ["ann", "bo"], "car": ["bo"]}
    forecast = Instance.from_requests(
        requests, serves, offline=pd.Series(CAPACITIES), kind_column="kind", **options
    )
    assert forecast.to_counts() == {("bo",): 2, ("ann", "bo"): 1}
    assert forecast.capacities == CAPACITIES


def test_a_kind_that_nobody_serves_arrives_if_serves_lists_it():
    serves = pd.DataFrame(SERVES)
    with pytest.raises(ValueError, match=r"the kind 'bus' is not among.*with no resource"):
        Instance.from_requests(["bus", "car"], serves, kind_column="kind")
    serves.loc[3] = "bus", None
    for given in (serves, {"bus": [], "car": ["bo"]}):
        instance = Instance.from_requests(["bus", "car"], given, kind_column="kind")
        assert instance.to_neighbors() == [(), ("bo",)]


def test_an_unclear_kind_column_is_not_guessed():
    with pytest.raises(ValueError, match="kind_column="):
        Instance.from_requests(pd.DataFrame(SERVES), pd.DataFrame(SERVES))


def test_networkx_agrees_on_the_optimum():
    graph = nx.bipartite.random_graph(40, 30, 0.05, seed=1)
    theirs = len(nx.bipartite.maximum_matching(graph, top_nodes=range(40))) // 2
    assert tamrs.maximum_matching(Instance.from_networkx(graph)).size == theirs


def test_the_sides_of_a_graph_are_never_guessed():
    graph = nx.Graph([("a", 1), (2, "b")])
    with pytest.raises(ValueError, match="cannot tell the side"):
        Instance.from_networkx(graph)
    assert edges(Instance.from_networkx(graph, online={"a", "b"})) == {("a", 1), ("b", 2)}
    with pytest.raises(ValueError, match="within one side"):
        Instance.from_networkx(graph, online=["a", 1])
