"""What follows from weights in studies, plots, generators, strategies and checks."""

import pickle
from statistics import fmean

import numpy as np
import pytest
import tamrs
from hypothesis import find, given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import stats
from support import FirstFree, scipy_value
from tamrs import Instance, baselines, generators, plot, run, strategies, testing
from tamrs._cli.policies import POLICIES
from tamrs._model.edges import edges_of
from tamrs.plot._styles import styles

PLAIN = generators.uniform(60, degree=3, n_offline=30, seed=0)
RNG = np.random.default_rng(0)
ROWS = [{u: RNG.uniform(1, 9) for u in row} for row in PLAIN.to_neighbors()]
INSTANCE = Instance.from_neighbors(ROWS, offline=30, weights=True)
SMALL = Instance.from_neighbors([{"a": 2.5, "b": 1}, {"a": 10}], offline=["a", "b"], weights=True)
BOTH = [tamrs.Greedy(), tamrs.Ranking()]


@pytest.fixture
def ax():
    figure, ax = pyplot.subplots()
    yield ax
    figure.canvas.draw()
    pyplot.close(figure)


@pytest.mark.parametrize("arrivals", ["fixed", "iid"])
def test_a_comparison_goes_by_value(arrivals):
    outcome = tamrs.compare(BOTH[:1], INSTANCE, trials=6, seed=0, arrivals=arrivals)
    values, optima = [], []
    for record in outcome.records:
        seed = record["seed"]
        instance = generators.resample(INSTANCE, seed=seed) if arrivals == "iid" else INSTANCE
        partners = run(tamrs.Greedy(), instance, seed=seed).to_dict().values()
        values.append(
            sum(row.get(u, 0) for row, u in zip(edges_of(instance), partners, strict=True))
        )
        optima.append(scipy_value(instance))
        assert (record["value"], record["optimum"]) == pytest.approx((values[-1], optima[-1]))
    summary = outcome["Greedy"]
    assert (summary.value, summary.mean) == pytest.approx(
        (fmean(values), sum(values) / sum(optima))
    )
    residuals = np.array(values) - summary.mean * np.array(optima)
    margin = stats.t.ppf(0.975, 5) * stats.sem(residuals) / fmean(optima)
    assert summary.high - summary.mean == pytest.approx(margin, rel=1e-4)
    assert f"{summary.value:.3f}" in str(outcome)
    assert pickle.loads(pickle.dumps((outcome, summary))) == (outcome, summary)


def test_without_weights_the_value_is_the_size():
    outcome = tamrs.compare(BOTH, PLAIN, trials=2)
    assert list(outcome.records[0]) == list(tamrs.compare(BOTH, INSTANCE, trials=2).records[0])
    assert outcome["Greedy"].value == outcome["Greedy"].mean_size
    record = tamrs.sweep(BOTH, PLAIN, [0], trials=2).records[0]
    assert record["total_weight"] == record["size"]


def test_a_sweep_keeps_its_parameter_under_value():
    outcome = tamrs.sweep(BOTH, lambda value, _: ([PLAIN, INSTANCE][value], None), [0, 1], trials=2)
    last = outcome.records[-1]
    assert (last["value"], last["total_weight"]) == (
        1,
        run(BOTH[1], INSTANCE, seed=last["seed"]).value,
    )
    frame = outcome.to_frame().query("policy == 'Ranking'").groupby("value")
    assert outcome[0]["Ranking"].value == frame["size"].mean()[0]
    assert outcome[1]["Ranking"].value == pytest.approx(frame["total_weight"].mean()[1])


def test_plots_say_value(ax):
    result = run(tamrs.Greedy(), SMALL, order="given")
    curve, optimum = plot.run(result, ax=ax).lines
    assert (list(curve.get_ydata()), optimum.get_ydata()[0]) == ([0, 2.5, 2.5], 11)
    assert ax.get_ylabel() == "value earned"
    ax.clear()
    assert {"1", "10", "value 11"} <= {
        text.get_text() for text in plot.matching(SMALL, ax=ax).texts
    }
    ax.clear()
    assert len(plot.sweep(tamrs.sweep(BOTH, INSTANCE, [0, 1], trials=2), ax=ax).lines) == 2
    assert "by value" in plot.comparison(tamrs.compare(BOTH, SMALL), ax=ax).get_xlabel()


def test_each_built_in_policy_has_a_colour_and_a_marker_of_its_own():
    names = set(POLICIES) - {"Paper"} | set(baselines.__all__)
    colours, markers, hollow = zip(*styles(names).values(), strict=True)
    assert (len(set(colours)), len(set(markers)), any(hollow)) == (len(names), len(names), False)


@pytest.mark.parametrize(
    "derive",
    [
        lambda: generators.resample(INSTANCE, seed=0),
        lambda: generators.add_edges(INSTANCE, 0.5, p=0.1, seed=0),
        lambda: generators.replace_edges(INSTANCE, 0.5, p=0.1, seed=0),
        lambda: generators.rewire(INSTANCE, 0.5, seed=0),
        lambda: generators.with_l1(INSTANCE, 1, kind="both", seed=0),
    ],
)
def test_a_derived_instance_has_only_weights_of_its_source(derive):
    derived, known = derive(), {weight for row in ROWS for weight in row.values()}
    assert derived.is_weighted
    assert derived != INSTANCE
    assert {weight for row in edges_of(derived) for weight in row.values()} <= known
    assert sum(row in ROWS for row in edges_of(derived)) >= 30


def test_corruptions_keep_their_promises_with_weights():
    grown = edges_of(generators.add_edges(INSTANCE, 1, p=0.2, seed=0))
    assert all(old.items() <= new.items() for old, new in zip(ROWS, grown, strict=True))
    for kind in ("unseen", "counts", "both"):
        wrong = generators.with_l1(INSTANCE, 0.4, kind=kind, seed=0)
        assert tamrs.l1_distance(INSTANCE, wrong) == pytest.approx(0.4)


@given(st.data(), strategies.instances(weights=True), strategies.policies(weights=True))
def test_weighted_strategies_fit_together(data, instance, policy):
    testing.check_matching(
        instance, run(policy, instance, data.draw(strategies.forecasts(instance)))
    )
    near = data.draw(strategies.forecasts(instance, max_l1=0.5, weights=st.just(7.0)))
    assert tamrs.l1_distance(instance, near) <= 0.5 + 1e-12
    known = {7.0, *(weight for row in edges_of(instance) for weight in row.values())}
    assert all(known.issuperset(row.values()) for row in edges_of(near))


def test_weighted_strategies_shrink_and_refuse_what_cannot_run():
    def loses_value_only(instance):
        result = run(tamrs.Greedy(), instance, order="given")
        return result.ratio < 1 and result.size == tamrs.maximum_matching(instance).size

    smallest = find(strategies.instances(weights=True), loses_value_only)
    assert (edges_of(smallest), smallest.capacities) == ([{0: 1}, {0: 2}], {0: 1})
    assert find(strategies.policies(weights=True), lambda _: True) == tamrs.Greedy()
    with pytest.raises(ValueError, match="just if its instance has"):
        strategies.forecasts(PLAIN, weights=True)
    with pytest.raises(TypeError, match="or a strategy"):
        strategies.instances(weights=[1, 2])


@given(strategies.instances(weights=st.integers(1, 9)), strategies.seeds())
def test_the_check_of_a_maximum_agrees_with_scipy(instance, seed):
    testing.check_maximum(instance, tamrs.maximum_matching(instance))
    for result in (run(policy, instance, seed=seed) for policy in (FirstFree(), tamrs.Greedy())):
        if result.value == scipy_value(instance):
            testing.check_maximum(instance, result)
        else:
            with pytest.raises(AssertionError, match="not maximum"):
                testing.check_maximum(instance, result)


def test_a_slight_cycle_and_a_wrong_value_are_caught():
    crossed = Instance.from_neighbors(
        [{"a": 1e6, "b": 1e6 + 0.01}, {"a": 1e6, "b": 1e6}], offline=["a", "b"], weights=True
    )
    with pytest.raises(AssertionError, match="a cycle"):
        testing.check_maximum(crossed, ["a", "b"])
    with pytest.raises(AssertionError, match=r"the value is given as 12\.0, and is 11"):
        testing.check_matching(SMALL, tamrs.Matching(SMALL, 2, 12.0))


def test_the_conformance_suite_tries_weights_on_a_policy_that_says_it_takes_them():
    class Picky(FirstFree):
        def choose(self, arrival):
            return None if 2 in arrival.weights else super().choose(arrival)

    class Careless(FirstFree):
        def choose(self, arrival):
            return "heavy" if 2 in arrival.weights else super().choose(arrival)

    testing.check_policy(Careless(), max_examples=30)
    Picky.takes_weights = Careless.takes_weights = True
    with pytest.raises(ValueError, match="not its neighbour") as caught:
        testing.check_policy(Careless(), max_examples=30)
    assert "arrivals: [{0: 2.0}], capacities: {0: 1}" in caught.value.__notes__
    testing.check_policy(Picky(), maximal=True, max_examples=30)
    with pytest.raises(AssertionError, match="is unmatched"):
        testing.check_policy(Picky(), maximal=True, weights=True, max_examples=30)
    with pytest.raises(ValueError, match="no weighted form"):
        testing.check_policy(tamrs.MinDegree(), weights=True)
    testing.check_policy(tamrs.Mimic(), consistent=True, weights=True, max_examples=50)
