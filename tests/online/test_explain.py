"""Explanations, against SciPy's assignment solver and plain counting."""

import pickle
from collections import Counter

import numpy as np
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from tamrs import Instance, generators, run, strategies
from tamrs._model.edges import edges_of

SERVES = {"parcel": ["bike", "van"], "pallet": ["van"], "crate": ["van"]}
FLEET = {"bike": 2, "van": 2}
DAY = Instance.from_requests(["pallet", "crate", "parcel", "crate", "crate"], SERVES, offline=FLEET)
TABLES = ("unmatched", "bottlenecks", "idle", "forecast_errors")


def best_value(rows, capacities):
    units = [label for label, count in capacities.items() for _ in range(count)]
    matrix = np.array([[row.get(u, 0) for u in units] for row in rows], float)
    matrix = matrix.reshape(len(rows), len(units))
    return matrix[linear_sum_assignment(matrix, maximize=True)].sum()


@st.composite
def runs(draw):
    weights = draw(st.booleans())
    drawn = draw(strategies.instances(weights=weights))
    closed = {u: 0 for u in drawn.capacities if draw(st.integers(0, 7)) == 7}
    rows = edges_of(drawn) if weights else drawn.to_neighbors()
    instance = Instance.from_neighbors(rows, offline=drawn.capacities | closed, weights=weights)
    policy = draw(st.sampled_from([tamrs.Greedy(), tamrs.Ranking(), tamrs.Mimic()]))
    return run(policy, instance, draw(strategies.forecasts(instance)), seed=0)


@given(runs())
def test_a_bottleneck_is_where_one_more_unit_raises_the_optimum(result):
    rows, capacities = edges_of(result.instance), result.instance.capacities
    table, best = result.explain().bottlenecks, best_value(rows, capacities)
    worths = {row.resource: getattr(row, "worth", 1) for row in table}
    for label, units in capacities.items():
        gain = best_value(rows, capacities | {label: units + 1}) - best
        assert worths.get(label, 0) == pytest.approx(gain, abs=1e-9)
    assert list(worths.values()) == sorted(worths.values(), reverse=True)
    lost = [row for row, partner in zip(rows, result.assignment, strict=True) if partner < 0]
    for label, capacity, turned_away, *_ in table:
        assert (capacity, turned_away) == (capacities[label], sum(label in row for row in lost))


@given(runs())
def test_the_counts_are_those_of_the_run(result):
    instance, explanation = result.instance, result.explain()
    rows, partners = edges_of(instance), list(result.to_dict().values())
    requests, unmatched, values = Counter(map(tuple, rows)), Counter(), Counter()
    for row, partner in zip(rows, partners, strict=True):
        unmatched[tuple(row)] += partner is None
        values[tuple(row)] += row.get(partner, 0)
    assert +Counter({row.kind: row.unmatched for row in explanation.unmatched}) == +unmatched
    for row in explanation.unmatched:
        assert row.requests == requests[row.kind]
        assert not instance.is_weighted or row.value == pytest.approx(values[row.kind])
    used = Counter(partners)
    idle = [(u, k, used[u], k - used[u]) for u, k in instance.capacities.items() if used[u] < k]
    assert list(explanation.idle) == sorted(idle, key=lambda row: -row[3])
    errors = explanation.forecast_errors
    assert all(row[2:] == (requests[row.kind], row.actual - row.forecast) for row in errors)
    expected = result.forecast._core.real_counts().sum()
    assert sum(row.difference for row in errors) == pytest.approx(len(rows) - expected)
    assert all(isinstance(text, str) for text in (str(explanation), explanation._repr_html_()))


def check_losses(result, kinds):
    """The optimum stays as it is without the requests that it is said to lose."""
    rows, table = edges_of(result.instance), result.explain().unmatched
    to_drop, kept = Counter({row.kind: row.lost_by_optimum for row in table}), []
    for kind, row in zip(kinds, rows, strict=True):
        to_drop[kind] -= 1
        kept += [row] * (to_drop[kind] < 0)
    assert best_value(kept, result.instance.capacities) == len(kept) == result.optimum
    assert all(0 <= row.lost_by_optimum <= row.unmatched <= row.requests for row in table)
    assert sum(row.unmatched for row in table) == len(rows) - result.size


@given(runs().filter(lambda result: not result.instance.is_weighted))
def test_an_optimum_loses_only_requests_that_the_run_lost(result):
    check_losses(result, result.instance.to_neighbors())


@given(
    st.lists(st.sets(st.integers(0, 2)), min_size=4, max_size=4),
    st.lists(st.sampled_from("abcdz"), max_size=20),
    st.lists(st.integers(0, 3), min_size=3, max_size=3),
    st.booleans(),
)
def test_kinds_that_share_a_type_share_its_losses(menu, kinds, units, is_counted):
    serves = dict(zip("abcd", menu, strict=True)) | {"z": set()}
    listed, counted = (
        Instance.from_requests(requests, serves, offline=dict(enumerate(units)))
        for requests in (kinds, Counter(kinds))
    )
    result = run(tamrs.Greedy(), counted if is_counted else listed, seed=0)
    table = result.explain().unmatched
    assert all(row.requests == kinds.count(row.kind) for row in table)
    if is_counted:
        types = result.instance.to_neighbors()
        kinds = sorted(kinds, key=lambda kind: types.index(tuple(sorted(serves.get(kind, ())))))
    else:
        lost = Counter(kind for kind, u in zip(kinds, result.assignment, strict=True) if u < 0)
        assert {row.kind: row.unmatched for row in table} == lost
    check_losses(result, kinds)


def test_counted_kinds_lose_in_proportion_also_once_scaled():
    shares = Instance.from_requests(
        {"pallet": 0.75, "crate": 0.25}, SERVES, offline=FLEET | {"van": 20}
    )
    table = run(tamrs.Greedy(), shares.scaled(100)).explain().unmatched
    assert list(table) == [("pallet", 75, 60, 60), ("crate", 25, 20, 20)]


def test_with_weights_the_optimum_may_lose_what_the_run_served():
    rows = [{"a": 1, "b": 0.5}, {"a": 1, "b": 0.5}, {"a": 7}, {"a": 5}, {"b": 3}]
    instance = Instance.from_neighbors(rows, offline=["a", "b"], weights=True)
    explanation = run(tamrs.Greedy(), instance, order="given").explain()
    assert list(explanation.unmatched) == [
        (("a",), 2, 2, 1, 0),
        (("b",), 1, 1, 0, 0),
        (("a", "b"), 2, 0, 2, 1.5),
    ]
    assert list(explanation.bottlenecks) == [("a", 1, 2, 5), ("b", 1, 1, 0.5)]
    assert "one more unit of a would add 5." in str(explanation)


@pytest.mark.parametrize(
    ("expected", "rows", "sentence"),
    [
        ({"crate": 3, "parcel": 1, "pallet": 1}, [], "had the right number"),
        (
            {"parcel": 4, "crate": 1},
            [("parcel", 4, 1, -3), ("crate", 1, 3, 2)],
            "expected 4, and 1",
        ),
        ({"crate": 30, "parcel": 10, "pallet": 10}, [("crate", 30, 3, -27)], "shares were right"),
        ({"parcel": 0.5, "crate": 0.5}, [("crate", 0.5, 3, 2.5)], "expected 50%, and 20% came"),
        ({}, [("crate", 0, 3, 3)], "was empty"),
    ],
)
def test_the_errors_of_a_forecast_go_by_kind(expected, rows, sentence):
    forecast = Instance.from_requests(expected, SERVES, offline=FLEET)
    explanation = run(tamrs.Greedy(), DAY, forecast).explain()
    assert explanation.forecast_errors[: len(rows) or None] == rows
    text = " ".join(str(explanation).split())
    assert sentence in text
    assert ("its own scale" in text) == (sum(expected.values()) not in (0, 5))


def test_a_forecast_without_kinds_is_compared_by_resources():
    forecast = Instance.from_counts({("van", "truck"): 3, ("van", "bike"): 1, ("bike",): 1})
    errors = run(tamrs.Greedy(), DAY, forecast).explain().forecast_errors
    assert list(errors) == [(("van",), 3, 4, 1), (("bike",), 1, 0, -1)]
    assert not run(tamrs.Greedy(), DAY).explain().forecast_errors


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
@pytest.mark.parametrize("instance", [DAY, generators.uniform(99, degree=2, seed=0)], ids=repr)
def test_each_table_converts_to_a_frame(backend, instance):
    explanation = run(tamrs.Greedy(), instance, seed=0).explain()
    for table in (getattr(explanation, name) for name in TABLES):
        frame = table.to_frame(backend=backend)
        assert frame.shape == (len(table), len(table.columns))
        last = frame[table.columns[-1]].to_numpy().tolist()
        assert last == [row[-1] for row in table]


def test_displays_show_the_top_rows_and_keep_labels_as_text():
    names = [f"<b>$\x1b[31m{i}" for i in range(25)]
    instance = Instance.from_requests(
        names * 2, {name: [name] for name in names}, offline=[*names, "<b>" * 500]
    )
    explanation = run(tamrs.Greedy(), instance, seed=0).explain()
    for shown in (explanation, explanation.unmatched):
        text, html = str(shown), shown._repr_html_()
        assert "and 15 more rows" in text
        assert "and 15 more rows" in html
        assert "\x1b" not in text + html
        assert "<b>" not in html
        assert max(map(len, text.splitlines())) <= 100
    assert [row.kind for row in explanation.unmatched] == names


def test_a_stored_result_keeps_its_forecast_and_its_explanation():
    forecast = Instance.from_requests({"parcel": 5}, SERVES, offline=FLEET)
    result = run(tamrs.Greedy(), DAY, forecast)
    explanation = result.explain()
    stored = pickle.loads(pickle.dumps((result, explanation, explanation.idle[0])))
    assert stored[0].forecast == forecast
    assert stored[0].explain() == stored[1] == explanation != run(tamrs.Greedy(), DAY).explain()
    assert (str(stored[1]), stored[2]) == (str(explanation), explanation.idle[0])
