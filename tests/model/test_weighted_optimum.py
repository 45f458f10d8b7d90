"""The optimum with weights, against SciPy's assignment solver and its linear programs."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog
from support import scipy_value
from tamrs import Greedy, Instance, maximum_matching, run, strategies, testing

WIDE = st.sampled_from([1e-3, 1, 2, 1e6]) | st.floats(1e-3, 1e6)
DRAWS = {
    "nine decades": lambda rng, n, m: 10 ** rng.uniform(-3, 6, (n, m)),
    "ties": lambda rng, n, m: rng.integers(1, 3, (n, m)),
    "all equal": lambda rng, n, m: np.full((n, m), 0.1),
    "by resource": lambda rng, n, m: np.ones((n, 1)) * rng.lognormal(size=m),
    "by request": lambda rng, n, m: rng.lognormal(size=(n, 1)) * np.ones(m),
    "products": lambda rng, n, m: rng.lognormal(size=(n, 1)) * rng.lognormal(size=m),
    "near ties": lambda rng, n, m: 1e6 + 1e-3 * rng.integers(5, size=(n, m)),
}


def by_linear_program(counts, capacities):
    edges = [(t, u, w) for t, kind in enumerate(counts) for u, w in kind]
    types, resources, weights = map(np.array, zip(*edges, strict=True))
    ends = np.r_[types, len(counts) + resources], np.tile(np.arange(len(edges)), 2)
    limits = [*counts.values(), *capacities.values()]
    matrix = sparse.coo_array((np.ones(2 * len(edges)), ends), shape=(len(limits), len(edges)))
    return -linprog(-weights, A_ub=matrix, b_ub=limits).fun


@given(strategies.instances(weights=WIDE))
def test_small_instances_agree_with_the_assignment_solver(instance):
    best = maximum_matching(instance)
    testing.check_matching(instance, best)
    assert best.value == pytest.approx(scipy_value(instance), rel=1e-13)


@pytest.mark.parametrize("draw", DRAWS)
@pytest.mark.parametrize(
    ("n", "m", "density", "most_units"),
    [(400, 400, 0.008, 1), (150, 150, 1, 1), (900, 8, 0.5, 150), (40, 300, 0.2, 2)],
    ids=["sparse", "dense", "contracts", "ample"],
)
def test_larger_instances_agree_with_it(draw, n, m, density, most_units):
    rng = np.random.default_rng(n)
    matrix = DRAWS[draw](rng, n, m) * (rng.random((n, m)) < density)
    offline = dict(enumerate(rng.integers(1, most_units + 1, m).tolist()))
    instance = Instance.from_dense(matrix, offline=offline, weights=True)
    best = maximum_matching(instance)
    testing.check_matching(instance, best)
    assert best.value == pytest.approx(scipy_value(instance), rel=1e-13)


SUMS = {
    "real": lambda a, b: a + b,
    "cents": lambda a, b: a.round(2) + b.round(2),
    "whole": lambda a, b: a.round() + b.round(),
    "rounded afterwards": lambda a, b: (a + b).round(),
    "with a negative worth": lambda a, b: np.maximum(a + b - 30, 0),
    "a hair off": lambda a, b: a + b + 1e-7 * np.sin(a * b),
}


@pytest.mark.parametrize("add", SUMS)
@pytest.mark.parametrize(("m", "density", "most_units"), [(1200, 0.004, 1), (40, 0.1, 40)])
def test_sums_of_two_worths_agree_with_it_and_so_do_their_prices(add, m, density, most_units):
    rng = np.random.default_rng(m)
    sums = SUMS[add](rng.uniform(1, 50, (1100, 1)), rng.uniform(1, 50, m))
    matrix = sums * (rng.random(sums.shape) < density)
    matrix = np.r_[matrix, matrix[:50]]
    offline = dict(enumerate(np.r_[0, rng.integers(1, most_units + 1, m - 1)].tolist()))
    instance = Instance.from_dense(matrix, offline=offline, weights=True)
    best = maximum_matching(instance)
    testing.check_maximum(instance, best)
    assert best.value == pytest.approx(scipy_value(instance), rel=1e-13)
    for row in list(run(Greedy(), instance).explain().bottlenecks)[:2]:
        more = offline | {row.resource: row.capacity + 1}
        larger = scipy_value(Instance.from_dense(matrix, offline=more, weights=True))
        assert row.worth == pytest.approx(larger - best.value, abs=1e-8)


@pytest.mark.parametrize("draw", DRAWS)
def test_counts_that_cannot_be_expanded_agree_with_the_linear_program(draw):
    rng = np.random.default_rng(0)
    matrix = DRAWS[draw](rng, 30, 20) * (rng.random((30, 20)) < 0.3)
    kinds = [tuple((u, w) for u, w in enumerate(row.tolist()) if w) for row in matrix]
    counts = {kind: int(rng.integers(1, 1000)) for kind in kinds}
    capacities = dict(enumerate(rng.integers(1500, size=20).tolist()))
    many = [{key: 10**10 * n for key, n in side.items()} for side in (counts, capacities)]
    best = maximum_matching(Instance.from_counts(many[0], offline=many[1], weights=True))
    assert best.value == pytest.approx(10**10 * by_linear_program(counts, capacities), rel=1e-12)


def test_value_comes_before_size_and_both_sides_may_stay_unmatched():
    best = maximum_matching(Instance.from_dense([[5, 1], [1, 0]], weights=True))
    assert (best.to_dict(), best.size, best.value) == ({0: 0, 1: None}, 1, 5)


@pytest.mark.parametrize("direction", [0, 2])
def test_the_last_bit_of_a_weight_decides(direction):
    matrix = [[0.3, np.nextafter(0.3, direction)], [0.1, 0.1]]
    straight, crossed = (Fraction(matrix[0][u]) + Fraction(matrix[1][1 - u]) for u in (0, 1))
    best = maximum_matching(Instance.from_dense(matrix, weights=True))
    assert best.assignment.tolist() == ([0, 1] if straight > crossed else [1, 0])
