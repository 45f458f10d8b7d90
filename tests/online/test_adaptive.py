"""Thresholds on mean ratios leave at least 0.01, several standard errors, to what is measured."""

import ablation
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from support import mean_ratio
from tamrs import Adaptive, Instance, Matcher, Ranking, generators, run, strategies, testing

HARD = generators.manshadi(2000, transposed=True, seed=0)


@given(st.data(), strategies.instances(max_online=20), strategies.seeds())
def test_it_is_optimal_on_a_short_exact_forecast_in_any_order(data, instance, seed):
    forecast = data.draw(strategies.exact_forecasts(instance))
    result = run(
        Adaptive(),
        instance,
        forecast,
        order=data.draw(strategies.arrival_orders(instance)),
        seed=seed,
    )
    testing.check_maximum(instance, result)
    assert (result.adaptation.left_plan_at, result.adaptation.guard_fired_at) == (None, None)


@given(strategies.instances(max_online=30), st.integers(0, 60), strategies.seeds())
def test_it_never_refuses_a_free_neighbour_whatever_the_horizon(instance, horizon, seed):
    testing.check_maximal(instance, run(Adaptive(), instance, horizon=horizon, seed=seed))


@pytest.mark.parametrize(("share", "least"), [(0.1, 0.945), (0.3, 0.925), (1, 0.885)])
def test_it_uses_what_is_right_in_a_wrong_forecast(share, least):
    forecast = generators.replace_edges(HARD, share, seed=0)
    assert mean_ratio(Adaptive(), HARD, forecast, trials=10) > least
    assert run(Adaptive(), HARD, forecast, seed=0).adaptation.trust == pytest.approx(
        1 - share, abs=0.05
    )


@pytest.mark.parametrize("kind", ["unseen", "counts"])
def test_it_sees_through_a_deceptive_forecast(kind):
    case = generators.deceptive(2000, kind=kind, seed=0)
    assert mean_ratio(Adaptive(), *case) > mean_ratio(Ranking(), *case) + 0.05


def test_it_learns_with_no_forecast():
    assert mean_ratio(Adaptive(), HARD, trials=10) > mean_ratio(Ranking(), HARD, trials=10) + 0.05
    assert "by the arrivals alone" in str(run(Adaptive(), HARD, seed=0))
    with pytest.raises(ValueError, match="a forecast or a horizon"):
        Matcher(Adaptive(), offline=3)


@pytest.mark.parametrize("twist", ["sorted", "half the horizon", "twice the horizon"])
def test_it_stays_ahead_of_ranking_when_its_assumptions_fail(twist):
    forecast = generators.uniform(2000, degree=4, seed=0)
    rows = sorted(generators.resample(forecast, seed=1).to_neighbors())
    instance = Instance.from_neighbors(rows, offline=2000)
    options = (
        {"order": "given"} if twist == "sorted" else {"horizon": 1000 if "half" in twist else 4000}
    )
    ours, ranking = (
        mean_ratio(policy, instance, forecast, **options) for policy in (Adaptive(), Ranking())
    )
    assert ours > ranking + 0.01


def test_it_says_when_it_left_the_plan():
    forecast = Instance.from_counts({(0, 1): 2, (2,): 1})
    matcher = Matcher(Adaptive(), forecast, seed=0)
    matcher.match_many([[0, 1], [2]])
    assert matcher.adaptation == tamrs.Adaptation(None, 1, None, None, "counts")
    matcher.match([2])
    assert matcher.adaptation.left_plan_at == 2


def test_the_guard_cuts_the_loss_to_a_deceptive_gadget():
    """The guard gains about 0.017 here."""
    instance, forecast = ablation.gadget(*ablation.DECEPTIVE)
    policies = {"guarded": Adaptive(), "free": Adaptive(guard=False)}
    outcome = tamrs.compare(policies, instance, forecast, trials=10, seed=0)
    assert outcome["guarded"].mean > outcome["free"].mean + 0.007
    for record in outcome.records:
        assert (record["guard_fired_at"] is None) == (record["policy"] == "free")


@pytest.mark.parametrize("horizon", [1000, 4000])
def test_a_plan_for_the_wrong_horizon_favours_no_type_or_vertex(horizon):
    """A lopsided plan would cost several hundredths. Tolerance: 0.005."""
    forecast = generators.few_types(2000, types=50, seed=0)
    instance = generators.resample(forecast, seed=1)
    ours, ranking = (
        mean_ratio(policy, instance, forecast, horizon=horizon)
        for policy in (Adaptive(), Ranking())
    )
    assert ours > ranking - 0.005


def test_the_guard_races_ranking_with_weights_too():
    """It gains about 0.07 here."""
    days = ablation.gadget("01 01 12", "01 02 12", 2000)
    days = [ablation.with_equal_weights(day) for day in days]
    guarded, free = (run(Adaptive(guard=guard), *days, seed=0) for guard in (True, False))
    assert "the guard fired" in str(guarded)
    assert guarded.ratio > free.ratio + 0.025


def test_the_ablation_can_switch_off_each_mechanism():
    instance = generators.uniform(50, degree=3, seed=0)
    for mechanism in ablation.MECHANISMS:
        result = run(ablation.adaptive(without=[mechanism]), instance, seed=0)
        testing.check_maximal(instance, result)
    with pytest.raises(ValueError, match="unknown variant"):
        run(ablation.adaptive(without=["luck"]), HARD)
