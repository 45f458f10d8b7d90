import numpy as np
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from support import scipy_optimum
from tamrs import generators as g
from tamrs import l1_distance


def degrees(instance, axis=1):
    return instance.to_sparse().astype(int).sum(axis=axis)


BASE = g.uniform(300, degree=4, seed=0)
SEEDED = [
    lambda seed: g.manshadi(100, seed=seed),
    lambda seed: g.erdos_renyi(100, p=0.1, seed=seed),
    lambda seed: g.regular(100, degree=3, seed=seed),
    lambda seed: g.zipf(100, degree=3, seed=seed),
    lambda seed: g.few_types(100, types=9, seed=seed),
    lambda seed: g.with_optimum(100, share=0.5, seed=seed),
    lambda seed: g.deceptive(100, seed=seed),
    lambda seed: g.resample(BASE, seed=seed),
    lambda seed: g.add_edges(BASE, 0.5, seed=seed),
    lambda seed: g.with_l1(BASE, 0.5, kind="both", seed=seed),
]


@pytest.mark.parametrize("build", SEEDED)
def test_one_seed_gives_one_instance(build):
    assert build(1) == build(1) != build(2)


def test_manshadi_in_both_orientations():
    plain, transposed = (g.manshadi(200, transposed=flag, seed=0) for flag in (False, True))
    assert degrees(plain).tolist() == [2] * 81 + [3] * 81 + [200] * 38
    assert (transposed.to_sparse() != plain.to_sparse().T).nnz == 0
    pooled = g.manshadi(200, transposed=True, pooled=True, seed=0)
    assert (pooled.n_offline, scipy_optimum(pooled)) == (163, scipy_optimum(plain))


def test_upper_triangular():
    assert np.array_equal(g.upper_triangular(5).to_sparse().toarray(), np.triu(np.ones((5, 5))))
    blocks = g.upper_triangular(5, blocks=2)
    assert (blocks.to_counts(), blocks.capacities) == ({(0, 1): 3, (1,): 2}, {0: 3, 1: 2})


def test_erdos_renyi_has_binomial_degrees():
    """Tolerance: over 4 standard deviations."""
    rows = degrees(g.erdos_renyi(20_000, p=0.3, n_offline=20, seed=0))
    assert (rows.mean(), rows.var()) == pytest.approx((6, 4.2), abs=0.18)


@given(st.integers(1, 12), st.integers(0, 12), st.integers(0, 99))
def test_regular(n, degree, seed):
    instance = g.regular(n, degree=min(degree, n), seed=seed)
    assert {*degrees(instance), *degrees(instance, 0)} == {min(degree, n)}


def test_zipf_follows_its_law():
    """Tolerance: 5%, which is over 4 standard deviations."""
    top = np.sort(degrees(g.zipf(100_000, degree=1, n_offline=10, seed=0), 0))[::-1][:3]
    assert top == pytest.approx(100_000 / np.sum(1 / np.arange(1, 11)) / np.arange(1, 4), rel=0.05)


def test_few_types_has_capacities():
    instance = g.few_types(1000, types=10, n_offline=8, seed=0)
    assert (set(instance.to_counts().values()), set(instance.capacities.values())) == ({100}, {125})


@given(st.integers(1, 40), st.floats(0, 1), st.integers(1, 4))
def test_with_optimum(n, share, degree):
    assert scipy_optimum(g.with_optimum(n, share=share, degree=degree, seed=0)) == round(share * n)


@pytest.mark.parametrize("kind", ["unseen", "counts"])
def test_deceptive(kind):
    instance, forecast = g.deceptive(400, kind=kind, seed=0)
    assert (l1_distance(instance, forecast), scipy_optimum(instance)) == (1, 400)
    assert (instance.to_counts().keys() <= forecast.to_counts().keys()) == (kind == "counts")


def test_resampling_follows_the_weights():
    """Tolerance: 4.5 standard deviations."""
    drawn = g.resample(tamrs.Instance.from_counts({("a",): 0.3, ("b",): 0.1}), n=10_000, seed=0)
    assert drawn.to_counts()["a",] == pytest.approx(7500, abs=195)


def test_corruptions_change_the_share_asked_in_the_way_stated():
    def changes(forecast):
        pairs = zip(BASE.to_neighbors(), forecast.to_neighbors(), strict=True)
        changed = [(set(old), set(new)) for old, new in pairs if old != new]
        assert len(changed) == 90
        return changed

    assert all(old < new for old, new in changes(g.add_edges(BASE, 0.3, p=0.2, seed=0)))
    assert all(not new for _, new in changes(g.replace_edges(BASE, 0.3, p=0, seed=0)))
    assert all(len(new) == 4 for _, new in changes(g.rewire(BASE, 0.3, seed=0)))


@given(
    st.integers(0, 200),
    st.sampled_from(["unseen", "counts", "both"]),
    st.sampled_from([3, 30, 300]),
)
def test_with_l1_hits_the_distance_exactly(moved, kind, types):
    instance = g.few_types(300, types=types, n_offline=50, seed=0)
    forecast = g.with_l1(instance, moved / 150, kind=kind, seed=moved)
    assert l1_distance(instance, forecast) == pytest.approx(moved / 150, abs=1e-12)
    assert kind != "counts" or forecast.to_counts().keys() <= instance.to_counts().keys()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: g.uniform(3, degree=4), "degree 4"),
        (lambda: g.few_types(100, types=20, n_offline=4), "only 4 types"),
        (lambda: g.manshadi(10**6, transposed=True), "pooled=True"),
        (lambda: g.upper_triangular(10**6), "blocks="),
        (lambda: g.rewire(BASE, 1.5), "share is 1.5"),
    ],
)
def test_what_cannot_be_built_is_explained(build, message):
    with pytest.raises(ValueError, match=message):
        build()
