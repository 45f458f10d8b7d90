"""The policies for known i.i.d. arrivals, against closed forms and their definitions."""

import itertools
import math
import pickle
import sys
from collections import Counter

import pytest
import tamrs
from hypothesis import given, settings
from support import cases, run_python
from tamrs import Instance, Matcher, generators, run, strategies, testing
from tamrs.baselines import RegularizedGreedy, SamplingWithoutReplacement, TwoChoices, TwoSuggested

SAMPLED = [TwoChoices, SamplingWithoutReplacement, RegularizedGreedy]
QUICK = [TwoSuggested(), *(kind(samples=50) for kind in SAMPLED)]
RUNS = 4000


def decisions(policy, forecast, arrivals, seed=0, **options):
    return tuple(Matcher(policy, forecast, seed=seed, **options).match_many(arrivals))


def chances(policy, forecast, arrivals):
    seen = Counter(decisions(policy, forecast, arrivals, seed) for seed in range(RUNS))
    return {outcome: count / RUNS for outcome, count in seen.items()}


def near(expected):
    """At least 3.5 standard deviations."""
    return pytest.approx(expected, abs=0.03)


def test_two_suggested_tries_one_matching_of_a_cycle_then_the_other_and_then_nothing():
    rows = [[u, (u + 1) % 5] for u in range(5)]
    ring = Instance.from_neighbors(rows)
    assert sorted(decisions(TwoSuggested(), ring, rows)) == list(range(5))
    for row in rows:
        *tried, third = decisions(TwoSuggested(), ring, [row] * 3)
        assert (sorted(tried), third) == (sorted(row), None)


def test_two_suggested_takes_an_arrival_for_a_random_row_of_its_type():
    """Two of the five rows have an edge, and both are blue."""
    forecast = Instance.from_counts({(0,): 5})
    assert chances(TwoSuggested(), forecast, [[0]]) == near({(0,): 0.4, (None,): 0.6})


@pytest.mark.parametrize(
    ("capacity", "expected"),
    [(1, 1 - 2 / math.e**2), (2, 1 - 2 / math.e**2), (3000, 2 - 3 / math.e)],
)
def test_two_suggested_on_a_complete_graph_meets_the_closed_form(capacity, expected):
    """On a cycle, a unit stays free if its blue row never comes and its red one at most once.

    With one vertex, every row's first two arrivals are served. Tolerance: 4 standard deviations.
    """
    offline = dict.fromkeys(range(3000 // capacity), capacity)
    forecast = Instance.from_counts({tuple(offline): 3000}, offline=offline)
    measured = tamrs.compare([TwoSuggested()], forecast, forecast, seed=0)["TwoSuggested"].mean
    assert measured == pytest.approx(expected, abs=0.006)


def test_two_choices_are_half_a_turn_apart():
    """Both arrivals of an optimum are of the one type, so each vertex has half of the turn."""
    forecast = Instance.from_counts({(0, 1): 2})
    expected = {(0, 1, None): 0.5, (1, 0, None): 0.5}
    assert chances(TwoChoices(), forecast, [[0, 1]] * 3) == near(expected)


def test_two_choices_leaves_to_nobody_what_the_optimum_cannot_serve():
    """The vertex has a fifth of the turn, which either try may hit."""
    forecast = Instance.from_counts({(0,): 5})
    assert chances(TwoChoices(), forecast, [[0]]) == near({(0,): 0.4, (None,): 0.6})


def test_sampling_draws_units_without_replacement():
    forecast = Instance.from_counts({("a", "b"): 4}, offline={"a": 3, "b": 1})
    expected = dict.fromkeys(itertools.permutations("aaab"), 0.25)
    assert chances(SamplingWithoutReplacement(), forecast, [["a", "b"]] * 4) == near(expected)


def test_sampling_goes_by_the_mean_use_in_the_optima():
    """Of three arrivals, k are wide. Every optimum gives them "b", and "a" too only if k is 3.

    So their mean uses are 11/8 and 1/8.
    """
    forecast = Instance.from_counts({("a", "b"): 1.5, ("a",): 1.5}, offline={"a": 1, "b": 2})
    expected = {("a",): 1 / 12, ("b",): 11 / 12}
    assert chances(SamplingWithoutReplacement(), forecast, [["a", "b"]]) == near(expected)


def loss(use, rates, capacities, free, u, share_left):
    """The potential of Regularized Greedy that goes with one unit of `u`."""
    theta = 0.4253
    kappa = 1 - math.log(1 - theta)
    slow, fast = math.exp(-kappa * share_left), math.exp(-share_left / theta)
    a = 1 - (slow / theta - kappa * fast) / (1 / theta - kappa)
    b = (slow - fast) / (1 / theta - kappa)

    def potential(units):
        masses = [sum(x * units[v] / capacities[v] for v, x in own.items()) for own in use]
        covered = (min(mass / theta, rate) for mass, rate in zip(masses, rates, strict=True))
        return a * sum(masses) + b * sum(covered)

    return potential(free) - potential({**free, u: free[u] - 1})


def test_regularized_greedy_takes_the_unit_of_least_loss():
    """Each type of the forecast has one vertex, so the use of its edge is a binomial mean.

    The arrivals are of an unknown type, which can use any. Tolerance: the error of the samples.
    """
    rates, capacities = (
        [0.25, 0.5, 1, 1.5, 2.75, 4, 6, 8],
        dict(enumerate([1, 2, 1, 3, 2, 5, 3, 7])),
    )
    n, counts = 24, {(u,): rate for u, rate in enumerate(rates)}
    use = [
        {u: sum(min(k, capacities[u]) * binomial(n, k, rate / n) for k in range(n + 1))}
        for u, rate in enumerate(rates)
    ]
    forecast = Instance.from_counts(counts, offline=capacities)
    matcher, free = Matcher(RegularizedGreedy(samples=100_000), forecast), dict(capacities)
    for left in range(n, 0, -1):
        losses = {u: loss(use, rates, capacities, free, u, left / n) for u in free if free[u]}
        choice = matcher.match(list(capacities))
        assert losses[choice] <= 1.02 * min(losses.values())
        free[choice] -= 1


def binomial(n, k, p):
    return math.comb(n, k) * p**k * (1 - p) ** (n - k)


def test_regularized_greedy_still_prefers_the_idle_vertex_past_the_horizon():
    forecast = Instance.from_counts({(0,): 1}, offline=2)
    assert decisions(RegularizedGreedy(), forecast, [[], [], [0, 1]]) == (None, None, 1)


@pytest.mark.parametrize("policy", QUICK, ids=repr)
def test_only_regularized_greedy_serves_an_unknown_type(policy):
    served = decisions(policy, Instance.from_counts({(0, 1): 2}), [[1]])
    assert served == ((1,) if isinstance(policy, RegularizedGreedy) else (None,))


@pytest.mark.parametrize("policy", QUICK, ids=repr)
def test_huge_counts_and_capacities_are_not_expanded(policy):
    many = 10**15
    forecast = Instance.from_counts(
        {(0, 1): many, (1, 2): many, (2,): 0.5}, offline={0: many, 1: many, 2: 1, 3: 0}
    )
    matcher = Matcher(policy, forecast, seed=0)
    assert None not in matcher.match_many([[0, 1], [1, 2]] * 5)
    assert len(pickle.dumps(matcher)) < 2000


@pytest.mark.parametrize("policy", QUICK, ids=repr)
@settings(max_examples=50)
@given(case=cases(), seed=strategies.seeds())
def test_an_overruled_policy_resumes_as_it_would_have_gone_on(policy, case, seed):
    instance, forecast = case
    hedged, rows = tamrs.Hedged(policy, floor=1), instance.to_neighbors()
    result = run(hedged, instance, forecast, order="given", seed=seed)
    testing.check_matching(instance, result)
    matcher = Matcher(hedged, forecast, offline=instance, horizon=len(rows), seed=seed)
    for row, expected in zip(rows, result.to_dict().values(), strict=True):
        matcher = pickle.loads(pickle.dumps(matcher))
        assert matcher.match(row) == expected


@pytest.mark.parametrize("kind", SAMPLED)
def test_a_stored_matcher_keeps_its_optima_where_sampling_would_give_others(kind):
    instance = generators.uniform(200, degree=4, seed=0)
    rows = instance.to_neighbors()
    matcher = Matcher(kind(samples=3), instance, seed=0)
    resumed = Matcher._from_state(matcher._to_state(), kind(samples=4))
    assert resumed.match_many(rows) == matcher.match_many(rows)
    assert decisions(kind(samples=4), instance, rows) != decisions(kind(samples=3), instance, rows)


def test_parallel_trials_may_be_the_first_to_ask_for_the_optima():
    def records(workers):
        instance = generators.uniform(100, degree=3, seed=0)
        policies = [kind(samples=500) for kind in SAMPLED]
        return tamrs.compare(policies, instance, instance, seed=0, workers=workers).records

    assert records(1) == records(4)


@pytest.mark.skipif(sys.platform != "linux", reason="needs POSIX signals")
def test_sampling_can_be_interrupted():
    """Left alone, each call takes hours."""
    script = """
        import signal, tamrs
        graph = tamrs.generators.uniform(100, degree=3, seed=0)
        policy = tamrs.baselines.TwoChoices(samples=10**9)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        for call in (tamrs.Matcher, lambda *_: tamrs.compare([policy], graph, graph, workers=2)):
            signal.setitimer(signal.ITIMER_REAL, 0.2)
            try:
                call(policy, graph)
            except KeyboardInterrupt:
                print("stopped")
    """
    assert run_python(script) == "stopped\n" * 2


@pytest.mark.parametrize("kind", SAMPLED)
def test_bad_arguments_are_named(kind):
    with pytest.raises(ValueError, match="samples is 0"):
        kind(samples=0)
    with pytest.raises(TypeError, match="samples must be an integer"):
        kind(samples=0.5)
    with pytest.raises(ValueError, match="needs a forecast"):
        Matcher(kind(), offline=1)
