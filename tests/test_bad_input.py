"""Junk in each argument of each public entry point gives a result or a documented error."""

import contextlib
import inspect
import tempfile
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from matplotlib import pyplot
from scipy import sparse
from tamrs import Instance, baselines, generators, paper, plot, strategies, testing

INSTANCE = Instance.from_neighbors([[0, 1], [0], [2]])
FRAME = pd.DataFrame({"kind": [1, 2], "car": [0, 1]})
POLICY = tamrs.Adaptive()
RESULT = tamrs.run(POLICY, INSTANCE, seed=0)
LOG = {"t": ["2024-01-01", "2024-01-08"], "kind": [0, 0]}
BACKTEST = tamrs.backtest([POLICY], LOG, {0: [1]}, offline=2, time_column="t")
FOLDER = tempfile.TemporaryDirectory()
FILE = Path(FOLDER.name, "edges.csv")
FILE.write_text("rider,car\nr1,c1\n")

ODD_VALUES = [
    *(
        None,
        True,
        -1,
        0,
        1,
        2,
        2**63,
        2**64,
        10**400,
        0.5,
        1e-320,
        1e300,
        float("nan"),
        float("inf"),
        1j,
    ),
    *(
        "",
        "a",
        "given",
        b"\xff",
        "\ud800",
        object(),
        int,
        pd.NA,
        range(10**18),
        {0: 1},
        {(0,): 1},
        {0, "a"},
    ),
    *(np.float32(1), np.array(1), np.arange(6)[::2], np.eye(3)[::-1], np.arange(3, dtype=">i4")),
    *(
        np.ma.masked_equal([0, 1], 1),
        np.array([None, 1]),
        np.array([[0, 1]], np.uint64),
        [[0], [1, 2]],
    ),
    *(
        sparse.coo_array(np.eye(3)),
        sparse.coo_array([1, 0]),
        FRAME,
        FRAME.kind,
        pd.DataFrame(),
        nx.path_graph(2),
    ),
    *(
        INSTANCE,
        Instance.from_counts({(0,): 0.5}),
        Instance.from_neighbors([]),
        POLICY,
        tamrs.Policy(),
        RESULT,
    ),
]
small_arrays = arrays.arrays(
    st.sampled_from(["?", "i1", "u1", ">i2", "f2", "U1", "M8[ns]", "m8[s]", "c8"]),
    arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=3),
)
keys = st.integers(-1, 3) | st.text(max_size=1) | st.tuples(st.integers(0, 3))
junk = st.recursive(
    st.sampled_from(ODD_VALUES[:22]) | st.integers(-3, 9) | st.floats(-2, 2) | small_arrays | keys,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(keys, inner, max_size=3)
    ),
    max_leaves=6,
)

GOOD = {
    **dict.fromkeys(["instance", "forecast", "case"], INSTANCE),
    **dict.fromkeys(["neighbors", "arrivals", "matrix"], ((0, 1), (1, 1))),
    **dict.fromkeys(["online_ends", "offline_ends", "samples", "requests", "values"], (0, 1)),
    **dict.fromkeys(["p", "share", "l1", "planned_share"], 0.5),
    **{
        "n": 6,
        "n_online": 3,
        "degree": 2,
        "types": 2,
        "trials": 2,
        "q": [0.5, 0.5],
        "max_examples": 1,
    },
    **{
        "counts": {(0,): 1},
        "frame": FRAME,
        "serves": {0: [1], 1: [0]},
        "policy": POLICY,
        "policies": [POLICY],
    },
    **{
        "graph": INSTANCE.to_networkx(),
        "result": RESULT,
        "matching": RESULT,
        "sample_size": 0.5,
        "epsilon": 0.01,
    },
    "comparison": tamrs.compare([POLICY], INSTANCE, trials=2),
    "sweep": tamrs.sweep([POLICY], INSTANCE, [0], trials=2),
    "backtest": BACKTEST,
    "path": FILE,
    "log": LOG,
    "time_column": "t",
}
OWN_GOOD = {
    tamrs.backtest: {"offline": 2, "forecast": None},
    Instance.from_requests: {"requests": LOG},
    INSTANCE.with_weights: {"resource_worth": {0: 1, 1: 2, 2: 3}},
    plot.usage: {"result": tamrs.run(POLICY, INSTANCE.with_times([0, 1, 2]), INSTANCE, seed=0)},
    paper.draw_sample_sizes: {"s": 4},
    paper.sample_positions: {"size": 3},
    tamrs.compare: {"arrivals": "fixed"},
    BACKTEST.against: {"baseline": POLICY},
    **{getattr(baselines, name): {"samples": 2} for name in baselines.__all__},
}


def matcher():
    return tamrs.Matcher(POLICY, INSTANCE, seed=0)


ENTRY_POINTS = [
    *(getattr(Instance, name) for name in dir(Instance) if name.startswith("from_")),
    *(
        getattr(m, name)
        for m in (generators, paper, plot, strategies, testing)
        for name in m.__all__
        if name.islower()
    ),
    *(tamrs.run, tamrs.compare, tamrs.sweep, tamrs.read, tamrs.Matcher, tamrs.maximum_matching),
    *(tamrs.l1_distance, tamrs.estimate_l1, INSTANCE.scaled, RESULT.to_frame),
    *(tamrs.TestAndMatch, tamrs.TestAndMatchPlus, tamrs.TestAndMatchPlus.paper, tamrs.Adaptive),
    *(tamrs.Hedged, tamrs.backtest, BACKTEST.explain, BACKTEST.against, INSTANCE.with_weights),
    *(getattr(baselines, name) for name in baselines.__all__),
    lambda values: matcher().match(values),
    lambda arrivals: matcher().match_many(arrivals),
]
ENTRY_POINTS = [function for function in ENTRY_POINTS if inspect.signature(function).parameters]
READERS = tamrs.read, tamrs.backtest, Instance.from_requests, INSTANCE.with_weights


def call(function, **changed):
    parameters = inspect.signature(function).parameters
    good = GOOD | OWN_GOOD.get(function, {})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            outcome = function(**{key: good[key] for key in parameters if key in good} | changed)
            if isinstance(outcome, tamrs.Policy):
                outcome = tamrs.run(outcome, INSTANCE, INSTANCE, seed=0)
            return repr(outcome)
    finally:
        pyplot.close("all")


def call_with(function, name, value):
    """The test fails if any other exception, or a Rust panic, comes out."""
    documented = [ValueError, TypeError]
    documented += [OSError] * (function in READERS)
    documented += [AssertionError] * (function.__module__.startswith("tamrs.testing"))
    with contextlib.suppress(*documented):
        call(function, **{name: value})


entry_points = pytest.mark.parametrize(
    "function", ENTRY_POINTS, ids=lambda f: f"{f.__module__}.{f.__qualname__}"
)


@entry_points
def test_the_call_with_no_junk_succeeds(function):
    """Otherwise its error would hide whatever the junk does."""
    assert call(function)


@entry_points
def test_each_odd_value_in_each_argument(function):
    for name in inspect.signature(function).parameters:
        for value in ODD_VALUES:
            call_with(function, name, value)


@entry_points
@given(data=st.data())
def test_generated_junk(function, data):
    call_with(
        function,
        data.draw(st.sampled_from(list(inspect.signature(function).parameters))),
        data.draw(junk),
    )
