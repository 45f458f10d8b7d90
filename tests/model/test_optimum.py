import numpy as np
import pytest
from hypothesis import given
from scipy.sparse import csgraph
from support import scipy_optimum
from tamrs import Instance, generators, maximum_matching, strategies, testing


@given(strategies.instances(max_online=25, max_offline=12))
def test_the_optimum_is_scipys(instance):
    matching = maximum_matching(instance)
    assert matching.size == scipy_optimum(instance)
    testing.check_maximum(instance, matching)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "build",
    [
        lambda seed: generators.uniform(20_000, degree=3, seed=seed),
        lambda seed: generators.zipf(5000, degree=4, n_offline=4000, seed=seed),
        lambda seed: generators.manshadi(500, transposed=True, seed=seed),
        lambda seed: generators.resample(generators.manshadi(3000, seed=seed), seed=seed),
        lambda seed: generators.few_types(20_000, types=500, degree=2, seed=seed),
    ],
)
def test_the_optimum_is_scipys_at_sizes_that_need_relabelling(build, seed):
    instance = build(seed)
    assert maximum_matching(instance).size == scipy_optimum(instance)


def test_the_assignment_is_as_large_as_hopcroft_and_karps():
    instance = generators.erdos_renyi(3000, p=0.001, seed=0)
    theirs = csgraph.maximum_bipartite_matching(instance.to_sparse())
    assert (maximum_matching(instance).assignment >= 0).sum() == (theirs >= 0).sum()


@pytest.mark.parametrize("units", [1, 10**9])
@pytest.mark.parametrize("step", [1, -1])
def test_a_long_path(units, step):
    n = 150_000
    rows = [*[(v, v + 1) for v in range(n - 1)][::step], (0,)]
    instance = Instance.from_counts(
        dict.fromkeys(rows, units), offline=dict.fromkeys(range(n), units)
    )
    assert maximum_matching(instance).size == n * units


@pytest.mark.parametrize("units", [1, 10**9])
def test_stacked_layers_with_no_augmenting_path(units):
    """Depth-first search without marks would take 2**layers steps."""
    layers = 5000
    rows = [(u, *range(u // 2 * 2 + 2, min(u // 2 * 2 + 4, 2 * layers))) for u in range(2 * layers)]
    offline = dict.fromkeys(range(2 * layers + 1), units)
    instance = Instance.from_counts(dict.fromkeys([*rows, (0, 1)], units), offline=offline)
    assert maximum_matching(instance).size == 2 * layers * units


def test_an_empty_instance():
    matching = maximum_matching(Instance.from_dense(np.zeros((0, 3))))
    assert (matching.size, matching.assignment.tolist()) == (0, [])
