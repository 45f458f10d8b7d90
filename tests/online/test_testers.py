"""TestAndMatchPlus at real sizes, and TestAndMatch against its authors' figures."""

import pickle

import pytest
import tamrs
from support import mean_ratio
from tamrs import Instance, Matcher, Ranking, TestAndMatch, TestAndMatchPlus, generators, run
from trailing import HARDEST, Scale
from verdicts import tau_of

FAMILIES = {
    "distinct": lambda n: generators.regular(n, degree=3, seed=0),
    "tens": lambda n: generators.few_types(n, types=n // 10, seed=0),
    "few": lambda n: generators.few_types(n, types=20, seed=0),
}


def acceptance(forecast, l1, kind, trials):
    instance = generators.with_l1(forecast, l1, kind=kind, seed=1)
    return tamrs.compare([TestAndMatchPlus()], instance, forecast, trials=trials, seed=0)[
        "TestAndMatchPlus"
    ].acceptance_rate


@pytest.mark.parametrize("kind", ["unseen", "counts", "both"])
@pytest.mark.parametrize("family", FAMILIES)
def test_an_error_above_tau_is_seldom_accepted(family, kind):
    """δ is 0.05, and 0.08 is three standard deviations above it in 500 trials."""
    forecast = FAMILIES[family](2000)
    assert acceptance(forecast, tau_of(forecast) + 0.002, kind, 500) <= 0.08


@pytest.mark.parametrize("kind", ["unseen", "counts", "both"])
def test_a_small_error_is_accepted_where_the_plan_has_much_to_gain(kind):
    forecast = FAMILIES["distinct"](2000)
    assert acceptance(forecast, tau_of(forecast) / 4, kind, 500) >= 0.92


def test_a_forecast_near_half_the_threshold_gets_time_to_pass():
    """About 0.8 is measured, and 0.7 is five standard deviations below it."""
    forecast = FAMILIES["distinct"](2000)
    assert acceptance(forecast, tau_of(forecast) / 2 - 0.001, "counts", 500) >= 0.7


@pytest.mark.parametrize("family", FAMILIES)
def test_the_threshold_is_what_the_plan_gains_over_the_baseline(family):
    """And a margin of 0.01 of the plan. The tolerance is three deviations of the simulation."""
    forecast = FAMILIES[family](2000)
    test = Matcher(TestAndMatchPlus(), forecast).test
    gain = 1 - mean_ratio(Ranking(), forecast, trials=200)
    assert test.threshold / 2 / test.planned_share == pytest.approx(gain + 0.01, abs=0.008)


@pytest.mark.parametrize("k", [250, 2000, 20_000])
def test_a_plan_with_nothing_to_gain_is_not_kept_for_a_modest_error(k):
    """The L1 error is 0.25, within the paper's τ. The plan alone has 0.88, and Ranking nearly 1."""
    offline = {"west": 2 * k, "middle": 4 * k, "east": 2 * k}
    west, east = ("west", "middle"), ("middle", "east")
    actual = Instance.from_counts({west: 5 * k, east: 3 * k}, offline=offline)
    forecast = Instance.from_counts({west: 4 * k, east: 3 * k, (*offline,): k}, offline=offline)
    assert mean_ratio(TestAndMatchPlus(), actual, forecast) > mean_ratio(Ranking(), actual) - 0.005


@pytest.mark.parametrize("copies", [1, 50, 2000])
def test_the_hardest_known_markets_cost_little_against_ranking(copies):
    """The largest gap is about 0.038, and its standard error here 0.002."""
    grown = Scale(2000, copies, idle_share=0)
    assert max(grown.gap(pattern, 100, 0) for pattern in HARDEST[:4]) < 0.045


def test_a_stored_matcher_keeps_the_plan_that_it_made_from_the_baseline():
    instance = FAMILIES["few"](2000)
    rows = generators.resample(instance, seed=0).to_neighbors()
    matcher = Matcher(TestAndMatchPlus(), instance, seed=0)
    matcher.match_many(rows[:50])
    copy = pickle.loads(pickle.dumps(matcher))
    assert matcher.test.outcome == "undecided"
    assert copy.match_many(rows[50:]) == matcher.match_many(rows[50:])


@pytest.mark.parametrize("family", FAMILIES)
def test_an_exact_forecast_gives_the_optimum(family):
    instance = FAMILIES[family](2000)
    assert mean_ratio(TestAndMatchPlus(), instance, instance, trials=200) == 1


@pytest.mark.parametrize(("family", "latest"), [("distinct", 15_000), ("few", 100_000)])
def test_the_verdict_takes_a_small_share_of_a_million_arrivals(family, latest):
    forecast = FAMILIES[family](10**6)
    for l1, outcomes in ((0, {"accepted"}), (0.27, {"accepted", "rejected"}), (1, {"rejected"})):
        instance = generators.with_l1(forecast, l1, kind="both", seed=0)
        test = run(TestAndMatchPlus(), instance, forecast, seed=0).test
        assert test.outcome in outcomes
        assert test.arrivals_used <= latest


@pytest.mark.parametrize("kind", ["unseen", "counts"])
def test_a_deceptive_forecast_costs_little_against_ranking(kind):
    case = generators.deceptive(2000, kind=kind, seed=0)
    assert mean_ratio(TestAndMatchPlus(), *case) > mean_ratio(Ranking(), *case) - 0.035
    assert mean_ratio(tamrs.Mimic(), *case) == 0.5


def test_fill_takes_an_unplanned_neighbour_first():
    forecast = Instance.from_neighbors([[0], [1]], offline=3)
    assert {Matcher(TestAndMatchPlus(), forecast, seed=s).match([0, 1, 2]) for s in range(20)} == {
        2
    }


def test_the_advance_over_choo_et_al_when_the_optimum_is_small():
    instance = generators.with_optimum(2000, share=0.4, seed=0)
    outcome = tamrs.compare(
        [Ranking(), TestAndMatch(patch=False), TestAndMatchPlus()], instance, instance, seed=0
    )
    ranking, theirs, ours = (summary.mean for summary in outcome.values())
    assert ranking == theirs < 0.95
    assert ours == 1


@pytest.mark.parametrize(
    ("corrupt", "remap", "published"),
    [
        (generators.add_edges, True, [1, 0.954, 0.911, 0.868, 0.838, 0.818]),
        (generators.add_edges, False, [1, 0.953, 0.910, 0.856, 0.821, 0.795]),
        (generators.replace_edges, True, [1, 0.910, 0.840, 0.830, 0.823, 0.816]),
        (generators.replace_edges, False, [1, 0.888, 0.827, 0.814, 0.808, 0.779]),
    ],
)
def test_the_published_experiment(corrupt, remap, published):
    """Figures of Choo et al. Tolerance: 0.015, or 0.025 at the shares where verdicts flip."""

    def case(share, seed):
        instance = generators.manshadi(2000, transposed=True, seed=seed)
        return instance, corrupt(instance, share, seed=seed)

    policies = {"theirs": TestAndMatch(remap=remap), "no bucket": TestAndMatch(bucket=0)}
    outcome = tamrs.sweep(policies, case, [0, 0.1, 0.2, 0.3, 0.5, 1], trials=10, seed=0)
    for share, expected in zip(outcome, published, strict=True):
        assert outcome[share]["theirs"].mean == pytest.approx(
            expected, abs=0.025 if 0.2 <= share <= 0.5 else 0.015
        )
        assert outcome[share]["no bucket"].mean == pytest.approx(0.825, abs=0.015)


def test_remapping_takes_the_largest_forecast_type_within_the_arrival():
    forecast = Instance.from_counts({(0,): 500, (1, 2): 500}, offline={0: 500, 1: 500, 2: 0, 3: 1})
    assert Matcher(TestAndMatch(), forecast).match([0, 1, 2, 3]) == 1
    assert Matcher(TestAndMatch(), forecast).match([0, 1, 3]) == 0
    assert Matcher(TestAndMatch(remap=False), forecast).match([0, 1, 3]) is None


def test_the_patch_joins_what_the_plan_leaves_out():
    forecast = Instance.from_counts({(0,): 1000}, offline={0: 900, 1: 100})
    assert Matcher(TestAndMatch(), forecast).test.planned_share == 1
    assert Matcher(TestAndMatch(), forecast).match([0, 1]) == 1
    assert Matcher(TestAndMatch(patch=False), forecast).test.planned_share == 0.9
