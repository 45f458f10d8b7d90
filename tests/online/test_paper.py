"""The literal algorithm, its estimator and its quantities."""

import math

import numpy as np
import pytest
import tamrs
from tamrs import (
    Instance,
    Matcher,
    TamrsWarning,
    TestAndMatchPlus,
    compare,
    estimate_l1,
    generators,
    paper,
    run,
)

N = 400_000
LITERAL = TestAndMatchPlus.paper(alpha=0.3, sample_size=8000)


def test_the_quantities_have_their_closed_forms():
    tau = 2 * 0.304 / 1.696
    assert paper.threshold(1) == pytest.approx(tau)
    assert paper.sample_size(2000, epsilon=tau / 2) / 2000 == pytest.approx(12.3, abs=0.05)
    assert paper.stream_share(paper.sample_size(10**6, epsilon=tau / 2), 10**6) == pytest.approx(
        0.999, abs=5e-4
    )
    assert paper.smoothness_bound(0.1, planned_share=0.5) == pytest.approx(0.9 / 1.1)
    assert [paper.smoothness_bound(l1) for l1 in (0, tau, 2)] == pytest.approx([1, 0.696, 0.696])


@pytest.mark.parametrize("share", [1, 0.4])
def test_consistency(share):
    units = int(share * N / 20)
    instance = Instance.from_counts(
        {(t, (t + 1) % 20): N // 20 for t in range(20)}, offline=dict.fromkeys(range(20), units)
    )
    for seed in range(3):
        result = run(LITERAL, instance, instance, seed=seed)
        assert (result.test.outcome, result.ratio, result.size) == ("accepted", 1, share * N)


@pytest.mark.parametrize("kind", ["unseen", "counts"])
@pytest.mark.parametrize("l1", [0.05, 0.15])
def test_smoothness(l1, kind):
    forecast = generators.few_types(N, types=20, seed=0)
    result = run(LITERAL, generators.with_l1(forecast, l1, kind=kind, seed=0), forecast, seed=0)
    assert result.test.outcome == "accepted"
    assert result.test.l1_estimate == pytest.approx(l1, abs=0.04)
    assert result.ratio >= paper.smoothness_bound(l1, planned_share=result.test.planned_share)


def test_robustness():
    instance = generators.upper_triangular(N, blocks=20)
    useless = Instance.from_counts({(u,): N / 19 for u in range(19)}, offline=instance.capacities)
    result = run(LITERAL, instance, useless, seed=0)
    assert (result.test.outcome, result.test.l1_estimate > 1.9) == ("rejected", True)
    assert result.ratio >= paper.BETA > run(tamrs.Mimic(), instance, useless).ratio


@pytest.mark.parametrize("size", [2000, 20_000, 60_000])
def test_sampling_uses_the_predicted_share_of_the_stream(size):
    """Tolerance: 0.003 of the stream."""
    instance = Instance.from_counts({(0,): 100_000}, offline={0: 100_000})
    test = run(TestAndMatchPlus.paper(sample_size=size), instance, instance, seed=0).test
    assert test.arrivals_used / 100_000 == pytest.approx(
        1 - math.exp(-test.sample_size / 100_000), abs=0.003
    )
    assert abs(test.sample_size - size) < 4.5 * math.sqrt(size)


def test_the_papers_own_sample_outlasts_the_stream_and_warns():
    instance = generators.uniform(2000, degree=3, seed=0)
    with pytest.warns(TamrsWarning, match="100.0% of the 2,000 arrivals"):
        result = run(
            TestAndMatchPlus.paper(constant=1e6),
            instance,
            generators.with_l1(instance, 2, seed=0),
            seed=0,
        )
    assert (result.size, result.test.arrivals_used) == (0, 2000)


def test_a_small_plan_is_not_tried():
    instance = generators.with_optimum(1000, share=0.2, seed=0)
    result = run(
        TestAndMatchPlus.paper(alpha=0.3, sample_size=9, baseline=tamrs.Greedy()),
        instance,
        instance,
        seed=0,
    )
    assert result.test.outcome == "small_forecast"
    assert result.to_dict() == run(tamrs.Greedy(), instance, seed=0).to_dict()


def test_too_large_a_draw_hits_the_sample_limit_as_often_as_poisson_says():
    """The limit is 0.5(1 + √ln 3), so a draw of 2 is too large. Tolerance: 4.5 deviations."""
    instance, policy = Instance.from_neighbors([[0], [1]]), TestAndMatchPlus.paper(sample_size=0.5)
    outcomes = [
        record["outcome"]
        for record in tamrs.compare([policy], instance, instance, trials=4000, seed=0).records
    ]
    assert outcomes.count("sample_limit") / 4000 == pytest.approx(
        1 - 1.5 * math.exp(-0.5), abs=0.02
    )


def test_a_stream_that_ends_first_leaves_the_test_undecided():
    matcher = Matcher(LITERAL, generators.few_types(N, types=20, seed=0), seed=0)
    matcher.match([0])
    assert (matcher.test.outcome, matcher.test.arrivals_used, matcher.test.l1_estimate) == (
        "undecided",
        1,
        None,
    )


def worst_error(method, per_cell, cells=20_000):
    rng, q, errors = np.random.default_rng(0), np.full(cells, 1 / cells), []
    for shift in (0, 0.1, 0.25, 0.5, 1):
        p = q * (1 + shift * (-1) ** np.arange(cells))
        draws = (rng.choice(cells, per_cell * cells, p=p) for _ in range(3))
        errors.append(
            math.sqrt(
                np.mean([(estimate_l1(d, q, method=method, seed=0) - shift) ** 2 for d in draws])
            )
        )
    return max(errors)


@pytest.mark.parametrize("per_cell", [1, 4, 16])
def test_the_minimax_error_is_at_most_half_the_plug_in_error(per_cell):
    assert worst_error("minimax", per_cell) <= worst_error("plugin", per_cell) / 2


@pytest.mark.parametrize(
    ("weights", "size"),
    [
        ([1] * 2, 500),
        ([1] * 5, 1000),
        ([1] * 40, 10_000),
        (1 / np.arange(1, 41), 5000),
        ([200] + [1] * 50, 5000),
    ],
    ids=["4 cells", "10 cells", "80 cells", "Zipf", "heavy and light"],
)
def test_the_minimax_estimate_has_no_outliers_on_few_cells(weights, size):
    """Its worst error in 450 runs is within 1.5 times the plug-in's."""
    rng, q = np.random.default_rng(1), np.repeat(weights, 2) / (2 * np.sum(weights))
    errors = {"minimax": [], "plugin": []}
    for seed, shift in enumerate([0, 0.15, 0.4] * 150):
        samples = rng.choice(len(q), size, p=q * (1 + shift * (-1) ** np.arange(len(q))))
        for method, own in errors.items():
            own.append(abs(estimate_l1(samples, q, method=method, seed=seed) - shift))
    assert max(errors["minimax"]) <= 1.5 * max(errors["plugin"])


def test_a_bad_forecast_of_few_types_is_not_accepted():
    """Its L1 error, 0.45, is six standard errors above the threshold."""
    offline = dict.fromkeys(range(10), 2000)
    actual, forecast = (
        Instance.from_counts({(u,): 2000 + shift * (-1) ** u for u in offline}, offline=offline)
        for shift in (900, 0)
    )
    policy = TestAndMatchPlus.paper(sample_size=1000, epsilon=0.1, alpha=1)
    assert compare([policy], actual, forecast, trials=300, seed=0)[policy].acceptance_rate == 0


@pytest.mark.parametrize("p", [[0.6, 0.3, 0.1, 0], [0.601, 0.299, 0.1, 0], [0.4, 0.3, 0.2, 0.1]])
def test_the_minimax_estimate_on_heavy_cells(p):
    """Tolerance: 0.004, with a million samples."""
    q, samples = np.array([0.6, 0.3, 0.1, 0]), np.random.default_rng(0).choice(4, 10**6, p=p)
    assert estimate_l1(samples, q, seed=0) == pytest.approx(np.abs(p - q).sum(), abs=0.004)


@pytest.mark.parametrize("shift", [0, 0.5])
def test_the_minimax_estimate_where_every_cell_has_its_own_share(shift):
    """Tolerance: half of the plug-in's error on an exact q, with 4 samples per cell."""
    rng = np.random.default_rng(0)
    q = np.repeat(rng.dirichlet(np.ones(10_000)) / 2, 2)
    p = q * (1 + shift * (-1) ** np.arange(len(q)))
    samples = rng.choice(len(q), 4 * len(q), p=p)
    assert estimate_l1(samples, q, seed=0) == pytest.approx(shift, abs=0.17)


def test_the_plug_in_estimate_is_the_distance_of_the_frequencies():
    assert estimate_l1([0, 0, 0, 1], [0.5, 0.25, 0.25], method="plugin") == 0.5


@pytest.mark.parametrize(
    ("samples", "q", "message"),
    [([2], [0.5, 0.5], r"samples\[0\] is 2"), ([0], [0.5], "adds up to 0.5"), ([], [1], "empty")],
)
def test_bad_samples_are_named(samples, q, message):
    with pytest.raises(ValueError, match=message):
        estimate_l1(samples, q)
