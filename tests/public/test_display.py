"""Text, HTML and plots."""

import pytest
import tamrs
from matplotlib import pyplot
from tamrs import Instance, generators, plot

NASTY = "<b>$\\x$&"
SMALL = Instance.from_neighbors(
    {NASTY: [NASTY, "b"], "y": [NASTY], "z": [NASTY]}, offline={NASTY: 1, "b": 2}
)
INSTANCE = generators.uniform(2000, degree=3, seed=0)
POLICIES = {NASTY: tamrs.Ranking(), "_ours": tamrs.TestAndMatchPlus()}


@pytest.fixture
def ax():
    figure, ax = pyplot.subplots()
    yield ax
    figure.canvas.draw()  # Fails if a label is taken for a formula.
    pyplot.close(figure)


def rejected():
    return tamrs.run(
        tamrs.TestAndMatchPlus(), INSTANCE, generators.with_l1(INSTANCE, 1, seed=0), seed=0
    )


def test_a_result_tells_the_verdict_its_time_and_its_numbers():
    result = rejected()
    test = result.test
    for part in (
        f"{result.size:,} of 2,000",
        f"rejected after {test.arrivals_used}",
        f"{test.l1_estimate:.3f}, is above the threshold, {test.threshold:.3f}",
    ):
        assert part in repr(result)


def test_html_escapes_labels_and_names():
    shown = [SMALL, tamrs.maximum_matching(SMALL), tamrs.run(tamrs.Greedy(), SMALL)]
    shown += [tamrs.compare(POLICIES, SMALL, SMALL), tamrs.sweep(POLICIES, SMALL, [0])]
    for value in shown:
        assert "<b>" not in value._repr_html_()
        assert "&lt;b&gt;" in value._repr_html_()


def test_displays_stay_short():
    huge = Instance.from_counts({tuple(range(t, t + 500)): 10**12 for t in range(100)})
    for value in (huge, tamrs.maximum_matching(huge), rejected()):
        assert len(repr(value)) < 300
        assert len(value._repr_html_()) < 1200


def test_the_sweep_plot(ax):
    outcome = tamrs.sweep(POLICIES, INSTANCE, [1, 0, 0.2], trials=3, seed=0)
    assert plot.sweep(outcome, ax=ax) is ax
    _, ours, bound = ax.get_lines()
    assert list(ours.get_ydata()) == [outcome[l1]["_ours"].mean for l1 in (0, 0.2, 1)]
    assert (bound.get_ydata()[0], bound.get_ydata()[-1]) == (1, 0.696)
    assert (len(ax.collections), len(ax.get_legend().get_texts())) == (2, 3)


def test_the_run_plot(ax):
    result = rejected()
    curve, _, verdict = plot.run(result, ax=ax).get_lines()
    assert curve.get_ydata()[-1] == 2000 - result.size
    assert verdict.get_xdata()[0] == result.test.arrivals_used


def test_the_comparison_plot(ax):
    outcome = tamrs.compare(POLICIES, INSTANCE, INSTANCE, seed=0)
    plot.comparison(outcome, ax=ax)
    assert [bar[0].get_xdata()[0] for bar in ax.containers] == [s.mean for s in outcome.values()]


def test_the_matching_plot(ax):
    lines = [line for line in plot.matching(SMALL, ax=ax).get_lines() if len(line.get_xdata()) == 2]
    assert sorted(line.get_color() for line in lines) == ["0.8", "0.8", "C0", "C0"]
    with pytest.raises(ValueError, match="too many to draw"):
        plot.matching(INSTANCE)
