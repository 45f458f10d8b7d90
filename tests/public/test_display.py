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


def backtested(policies):
    log = {"t": [f"2024-01-0{day}" for day in (1, 2, 3, 4) for _ in "ab"], "kind": list("ab" * 4)}
    serves = {"a": [0, 1], "b": [0]}
    return tamrs.backtest(policies, log, serves, offline=2, time_column="t", lag=1, seed=0)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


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
    shown.append(backtested(POLICIES))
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


def test_the_bound_of_a_sweep_takes_its_alpha_from_the_plans(ax):
    """The plan matches a quarter. Each moved request costs Mimic one match."""

    def with_moved(moved):
        counts = {(0,): 100 - moved, (1,): moved, (): 300}
        return Instance.from_counts(counts, offline={0: 100, 1: 100})

    def case(moved, seed):
        return with_moved(moved), with_moved(0)

    outcome = tamrs.sweep([tamrs.Mimic()], case, [0, 10], trials=2, seed=0)
    curve, bound = plot.sweep(outcome, ax=ax).get_lines()
    assert curve.get_ydata()[-1] == pytest.approx(90 / 100)
    assert bound.get_ydata()[-1] == pytest.approx(90 / 110)
    assert legend_of(ax)[-1] == "the paper's bound, α = 0.25"
    assert plot.sweep(outcome, ax=ax, planned_share=1).get_lines()[-1].get_ydata()[-1] > 0.95


def test_the_run_plot(ax):
    result = rejected()
    curve, _, verdict = plot.run(result, ax=ax).get_lines()
    assert curve.get_ydata()[-1] == 2000 - result.size
    assert verdict.get_xdata()[0] == result.test.arrivals_used


def test_the_comparison_plot(ax):
    outcome = tamrs.compare(POLICIES, INSTANCE, INSTANCE, seed=0)
    plot.comparison(outcome, ax=ax)
    means = sorted((summary.mean for summary in outcome.values()), reverse=True)
    assert [bar[0].get_xdata()[0] for bar in ax.containers] == means
    assert [text.get_text() for text in ax.texts] == [f"{mean:.4f}" for mean in means]
    assert ax.get_yticklabels()[0].get_text() == "_ours"


def test_a_sweep_leaves_the_room_to_the_policies_that_compete(ax):
    policies = [tamrs.Ranking(), tamrs.TestAndMatchPlus(), tamrs.Mimic()]
    outcome = tamrs.sweep(policies, INSTANCE, [0, 0.2, 2], trials=3, seed=0)
    low, high = plot.sweep(outcome, ax=ax, bound=False).get_ylim()
    assert 0.8 < low < outcome[2]["Ranking"].low < 1 < high < 1.05
    assert legend_of(ax) == ["Ranking", "TestAndMatchPlus", "Mimic (down to 0.00)"]


@pytest.mark.parametrize("at_once", [True, False])
def test_several_runs_share_a_legend_and_keep_their_events_apart(ax, at_once):
    wrong = generators.with_l1(INSTANCE, 1, seed=0)
    results = [rejected(), tamrs.run(tamrs.Adaptive(), INSTANCE, wrong, seed=0), rejected()]
    for some in [results] if at_once else results:
        plot.run(some, ax=ax)
    assert len(set(legend_of(ax))) == len(legend_of(ax)) == 7
    colours = {line.get_label(): line.get_color() for line in ax.lines}
    events = [label for label in legend_of(ax) if ": " in label]
    assert [colours[label] for label in events] == [colours[e.split(": ")[0]] for e in events]
    assert len({colours[label] for label in events}) == 3


def test_a_policy_looks_the_same_in_every_plot():
    def look(line):
        return line.get_color(), line.get_marker()

    greedy, ranking = tamrs.Greedy(), tamrs.Ranking()
    swept = plot.sweep(tamrs.sweep([ranking, greedy], SMALL, [0], trials=2))
    looks = {
        look(swept.lines[1]),
        look(plot.run(tamrs.run(greedy, SMALL)).lines[0]),
        look(plot.comparison(tamrs.compare([greedy], SMALL)).containers[0][0]),
        look(plot.backtest(backtested([greedy, ranking])).lines[0]),
    }
    pyplot.close("all")
    assert len(looks) == 1
    assert look(swept.lines[0]) not in looks


def test_the_backtest_plot(ax):
    outcome = backtested({NASTY: tamrs.Greedy(), "_ours": tamrs.Mimic()})
    gains = [list(line.get_ydata()) for line in plot.backtest(outcome, ax=ax).lines]
    assert gains == [[0, 0, 0], [1, 2, 3]]
    assert list(plot.backtest(outcome, ax=ax, y="ratio").lines[2].get_ydata()) == [0.5] * 3


def test_the_matching_plot(ax):
    lines = [line for line in plot.matching(SMALL, ax=ax).get_lines() if len(line.get_xdata()) == 2]
    assert sorted(line.get_color() for line in lines) == ["0.8", "0.8", "C0", "C0"]
    with pytest.raises(ValueError, match="too many to draw"):
        plot.matching(INSTANCE)
