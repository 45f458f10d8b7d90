import numpy as np
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import cases, edges
from tamrs import Instance, TamrsWarning, strategies


def sizes(instance):
    return instance.n_online, instance.n_offline, instance.n_edges, instance.n_types


def test_a_type_is_a_set():
    instance = Instance.from_neighbors([[1, 0], (0, 1, 1), {0, 1}, [], [2]], offline=4)
    assert sizes(instance) == (5, 4, 7, 3)
    assert instance.to_counts() == {(0, 1): 3, (): 1, (2,): 1}


@given(st.lists(st.lists(st.integers(0, 3), max_size=5), max_size=40))
def test_rows_come_back_as_sets(rows):
    instance = Instance.from_neighbors(rows, offline=4)
    assert instance.to_neighbors() == [tuple(sorted(set(row))) for row in rows]
    assert instance.n_types == len(set(map(frozenset, rows)))


def test_many_rows_are_merged_as_numpy_merges_them():
    rows = np.sort(np.random.default_rng(0).integers(0, 300, (50_000, 2)), axis=1)
    assert Instance.from_neighbors(rows).n_types == len(np.unique(rows, axis=0))


def test_counts_and_capacities_are_not_expanded():
    instance = Instance.from_counts({("a",): 10**15}, offline={"a": 10**12, "b": 0})
    assert sizes(instance) == (10**15, 2, 10**15, 1)
    assert tamrs.maximum_matching(instance).size == 10**12


def test_the_sides_have_separate_names():
    instance = Instance.from_edges(["b", "a", "b"], ["b", "a", "a"])
    assert (instance.online_labels, instance.offline_labels) == (("b", "a"), ("a", "b"))
    assert instance.to_neighbors() == [("a", "b"), ("a",)]


@given(st.lists(st.tuples(st.integers(-2, 6), st.sampled_from([0, 1, 5, 2**62])), max_size=12))
def test_arrays_and_lists_of_ends_agree(pairs):
    tails, heads = ([pair[side] for pair in pairs] for side in (0, 1))
    instance = Instance.from_edges(np.array(tails, np.int8), np.array(heads, np.uint64))
    assert instance == Instance.from_edges(tails, heads)
    assert edges(instance) == set(pairs)
    assert all(type(label) is int for label in instance.offline_labels)


def test_listed_labels_keep_isolated_vertices():
    instance = Instance.from_edges(["x"], ["b"], online=["w", "x"], offline={"b": 2, "a": 1})
    assert instance.to_neighbors() == [(), ("b",)]
    assert instance.capacities == {"b": 2, "a": 1}


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia", "dense"])
def test_every_matrix_format_gives_the_same_instance(form):
    dense = np.array([[0, 2.5, 0, 0], [1, 0, -1, 0], [0, 0, 0, 0], [0, 1, 0, 0]])
    matrix = dense.T.copy().T if form == "dense" else sparse.coo_array(dense).asformat(form)
    assert Instance.from_sparse(matrix).to_neighbors() == [(1,), (0, 2), (), (1,)]


def test_repeated_entries_and_wide_indices_leave_the_matrix_alone():
    indices, offsets = np.array([2, 0, 2] * 128), np.array([0, 384])
    matrix = sparse.csr_array((np.ones(384, np.int8), indices, offsets), shape=(1, 3))
    matrix.indices, matrix.indptr = indices, offsets
    assert Instance.from_sparse(matrix).to_neighbors() == [(0, 2)]
    assert matrix.indices.tolist() == [2, 0, 2] * 128


def test_stored_zeros_are_no_edges_unless_asked():
    matrix = sparse.csr_array(([0, 1], [0, 1], [0, 2]), shape=(1, 2))
    with pytest.warns(TamrsWarning, match="stored zeros, 1 in all"):
        assert Instance.from_sparse(matrix).n_edges == 1
    assert Instance.from_sparse(matrix, keep_zeros=True).n_edges == 2


@given(strategies.instances(labels=st.text(max_size=2) | st.integers(-1, 20)))
def test_instances_go_out_and_come_back(instance):
    assert Instance.from_sparse(instance.to_sparse(), offline=instance.capacities) == instance
    assert (
        Instance.from_dense(instance.to_sparse().toarray(), offline=instance.capacities) == instance
    )
    assert Instance.from_networkx(instance.to_networkx()) == instance
    counted = Instance.from_counts(instance.to_counts(), offline=instance.capacities)
    assert counted.to_counts() == instance.to_counts()


def test_equality_sees_order_labels_and_capacities():
    def build(rows=([0], [1], [0]), offline=2, **options):
        return Instance.from_neighbors(rows, offline=offline, **options)

    others = [build([[0], [0], [1]]), build(offline={0: 2, 1: 1}), build(online=["x", "y", "z"])]
    assert len({build(), build(), *others}) == 4


@given(cases())
def test_l1_distance_is_the_sum_over_types(case):
    p, q = ({frozenset(t): n for t, n in side.to_counts().items()} for side in case)
    if p and q:
        shares = [(p.get(t, 0) / sum(p.values()), q.get(t, 0) / sum(q.values())) for t in {*p, *q}]
        assert tamrs.l1_distance(*case) == pytest.approx(sum(abs(a - b) for a, b in shares))
    else:
        assert tamrs.l1_distance(*case) == (2 if p or q else 0)


def test_a_forecast_is_aligned_by_label_and_loses_unknown_ones():
    actual = Instance.from_neighbors([["a"], ["a", "b"]], offline=["a", "b"])
    forecast = Instance.from_counts(
        {("b", "a"): 0.5, ("a", "gone"): 0.5}, offline={"gone": 1, "b": 9, "a": 9}
    )
    assert tamrs.l1_distance(actual, forecast) == 0
    assert tamrs.run(tamrs.Mimic(), actual, forecast).to_dict() == {0: "a", 1: "b"}


def test_labels_of_another_type_draw_a_warning_every_time():
    actual, forecast = Instance.from_neighbors([[1], [2]]), Instance.from_neighbors([["1"], ["2"]])
    for _ in range(2):
        with pytest.warns(
            TamrsWarning, match="shares no offline labels.*like '1'.*like 1"
        ) as caught:
            tamrs.run(tamrs.Mimic(), actual, forecast)
        assert caught[0].filename == __file__


@given(st.lists(st.floats(0.01, 50), min_size=1, max_size=8), st.integers(0, 1000))
def test_scaling_rounds_each_count_to_a_neighbouring_integer(weights, n):
    counts = Instance.from_counts({(t,): w for t, w in enumerate(weights)}).scaled(n).to_counts()
    assert sum(counts.values()) == n
    assert all(
        abs(counts.get((t,), 0) - w / sum(weights) * n) < 1 + 1e-9 for t, w in enumerate(weights)
    )


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: Instance.from_neighbors([[0], [4]], offline=4), ValueError, "row 1 names 4"),
        (lambda: Instance.from_neighbors([[-1]], offline=4), ValueError, "row 0 names -1"),
        (lambda: Instance.from_neighbors(np.array([[7]]), offline=4), ValueError, "is 7"),
        (lambda: Instance.from_neighbors(["ab"]), TypeError, "row 0"),
        (lambda: Instance.from_neighbors([[None]]), ValueError, "None"),
        (
            lambda: Instance.from_neighbors([], offline=["a", "a"]),
            ValueError,
            "repeats the label 'a'",
        ),
        (
            lambda: Instance.from_neighbors([], offline={"a": -1}),
            ValueError,
            "capacity of 'a' is -1",
        ),
        (lambda: Instance.from_neighbors([], offline={"a": 1.5}), ValueError, "must be whole"),
        (lambda: Instance.from_counts({(0,): -2}), ValueError, r"count of \(0,\) is -2"),
        (lambda: Instance.from_counts({(0,): float("nan")}), ValueError, "nan"),
        (lambda: Instance.from_edges([1, 2], [1]), ValueError, "2 online ends and 1 offline"),
        (lambda: Instance.from_edges([1], np.array([np.nan])), ValueError, "nan"),
        (
            lambda: Instance.from_edges([1], ["z"], offline=["a"]),
            ValueError,
            r"offline_ends\[0\] is 'z'",
        ),
        (lambda: Instance.from_dense([[np.nan]]), ValueError, "NaN"),
        (lambda: Instance.from_dense([1, 0]), ValueError, "two dimensions"),
        (lambda: Instance.from_dense([[1, 0]], offline=3), ValueError, "2 columns for 3"),
        (
            lambda: tamrs.run(tamrs.Greedy(), Instance.from_counts({(0,): 0.5})),
            ValueError,
            "fractional",
        ),
    ],
)
def test_bad_input_is_named(build, error, message):
    with pytest.raises(error, match=message):
        build()
