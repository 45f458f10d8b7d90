"""A live matcher whose supply and forecast change: `match(kind=)`, `release` and `update`."""

import pickle
from collections import Counter, deque

import numpy as np
import pytest
import tamrs
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from support import POLICIES, SIZED_POLICIES, WEIGHTED_POLICIES, FirstFree, sized_cases
from tamrs import Instance, Matcher, generators

SERVES = {"parcel": ["bike", "van"], "pallet": ["van"], "letter": ["bike"]}
FLEET = {"bike": 3, "van": 2}
pytestmark = pytest.mark.filterwarnings("ignore:a sample of")
LABELS = st.sampled_from("abcdef")


def restored(value):
    return pickle.loads(pickle.dumps(value))


def day(requests, serves=SERVES, fleet=FLEET):
    return Instance.from_requests(requests, serves, offline=fleet)


def first_free():
    return Matcher(tamrs.Greedy(), day(["parcel", "pallet"]))


class Books(RuleBasedStateMachine):
    """One matcher runs on, another restarts after every step, and a plain model keeps the books."""

    policies, weights = SIZED_POLICIES, False
    maximal = (
        tamrs.Greedy | tamrs.Ranking | tamrs.Adaptive | tamrs.PlanFirst | tamrs.CertifyAndMatch
    )

    @initialize(
        free=st.dictionaries(LABELS, st.integers(0, 1) | st.integers(0, 3), min_size=1),
        data=st.data(),
    )
    def start(self, free, data):
        self.free, self.in_use = dict(free), Counter()
        self.arrivals = self.size = self.value = 0
        policy, forecast = data.draw(st.sampled_from(self.policies)), self.forecast(data)
        self.matchers = [Matcher(policy, forecast, offline=free, seed=1) for _ in range(2)]

    def rows(self):
        return st.lists(st.sampled_from(list(self.free)), max_size=3, unique=True)

    def forecast(self, data):
        rows = data.draw(st.lists(self.rows(), max_size=4))
        self.expected = rows * data.draw(st.sampled_from([1, 5]))
        return Instance.from_neighbors(self.expected, offline=list("abcdef"), weights=self.weights)

    def on_both(self, call):
        self.matchers[1] = restored(self.matchers[1])
        outcome, twin = map(call, self.matchers)
        assert outcome == twin
        return outcome

    @rule(data=st.data(), singly=st.booleans())
    def match(self, data, singly):
        rows = self.rows() | st.sampled_from([{} if self.weights else [], *self.expected])
        rows = data.draw(st.lists(rows, min_size=1, max_size=5))
        choices = self.on_both(lambda m: list(map(m.match, rows)) if singly else m.match_many(rows))
        for row, u in zip(rows, choices, strict=True):
            self.arrivals += 1
            if u is None:
                is_maximal = isinstance(self.matchers[0].policy, self.maximal)
                assert not (is_maximal and any(self.free[v] for v in row))
            else:
                assert u in row
                assert self.free[u] > 0
                self.free[u] -= 1
                self.in_use[u] += 1
                self.size += 1
                self.value += row[u] if self.weights else 1

    @precondition(lambda self: +self.in_use)
    @rule(data=st.data())
    def release(self, data):
        u = data.draw(st.sampled_from(list(+self.in_use)))
        units = data.draw(st.integers(1, self.in_use[u]))
        self.on_both(lambda matcher: matcher.release(u, units=units))
        self.free[u] += units
        self.in_use[u] -= units

    @rule(u=LABELS)
    def release_too_many(self, u):
        with pytest.raises(ValueError, match=r"in use|not an offline label"):
            self.matchers[0].release(u, units=self.in_use[u] + 1)

    @rule(
        free=st.dictionaries(LABELS, st.integers(0, 3), max_size=2),
        has_forecast=st.booleans(),
        remaining=st.none() | st.integers(0, 30),
        data=st.data(),
    )
    def update(self, free, has_forecast, remaining, data):
        self.free |= free
        forecast = self.forecast(data) if has_forecast else None
        self.on_both(lambda m: m.update(free=free, forecast=forecast, remaining=remaining))
        if remaining is not None or forecast:
            expected = len(self.expected) if remaining is None else remaining
            assert self.matchers[0].horizon == self.arrivals + expected

    @invariant()
    def the_books_agree(self):
        for matcher in self.matchers:
            assert (matcher.free, +Counter(matcher.in_use)) == (self.free, +self.in_use)
            assert (matcher.arrivals, matcher.size) == (self.arrivals, self.size)
            assert matcher.value == pytest.approx(self.value)
        if hedging := self.matchers[0].hedging:
            theirs = hedging.baseline_value if self.weights else hedging.baseline_size
            assert self.value >= self.matchers[0].policy.floor * theirs * (1 - 1e-12 * self.weights)


class WeightedBooks(Books):
    policies, weights = WEIGHTED_POLICIES, True
    maximal = tamrs.Greedy | tamrs.Ranking

    def rows(self):
        weights = st.sampled_from([1, 2, 1e-100, 1e100]) | st.floats(1e-3, 1e6)
        return st.dictionaries(st.sampled_from(list(self.free)), weights, max_size=3)


TestBooks, TestWeightedBooks = Books.TestCase, WeightedBooks.TestCase
TestBooks.settings = TestWeightedBooks.settings = settings(
    max_examples=3 * settings().max_examples, stateful_step_count=25
)


def play_with_changes(matcher, rows, restart):
    """The same calls for the same decisions. Every twentieth call may follow a restart."""
    rng, busy, choices = np.random.default_rng(0), [], []
    for i, row in enumerate(rows):
        if restart and i % 20 == 0:
            matcher = restored(matcher)
        choices.append(matcher.match([*row, "new"] if i > 300 and i % 3 == 0 else row))
        busy += [u for u in choices[-1:] if u is not None]
        if busy and rng.random() < 0.4:
            matcher.release(busy.pop(rng.integers(len(busy))))
        if i % 50 == 7 and row:
            matcher.update(free={row[0]: int(rng.integers(2 if i < 200 else 9))})
        if i == 300:
            matcher.update(free={"new": 5})
        if i == 400:
            matcher.update(remaining=150)
    return choices


@pytest.mark.parametrize("case", [c for name, c in sized_cases().items() if "0.04" in name])
@pytest.mark.parametrize("policy", SIZED_POLICIES, ids=repr)
def test_a_restart_changes_no_decision_of_a_long_day(policy, case):
    rows = case[0].to_neighbors()
    plays = [play_with_changes(Matcher(policy, case[1], seed=2), rows, r) for r in (False, True)]
    assert plays[0] == plays[1]


@pytest.mark.parametrize("policy", [*POLICIES, FirstFree()], ids=repr)
def test_a_kind_decides_as_its_resources_would(policy):
    kinds = ["parcel", "letter", "pallet", "parcel", "parcel", "pallet", "letter"]
    by_kind, by_list = (Matcher(policy, day(kinds[::-1]), seed=0) for _ in range(2))
    assert [by_kind.match(kind=k) for k in kinds] == [by_list.match(SERVES[k]) for k in kinds]


def test_kinds_come_from_either_side_and_last():
    forecast = day({"parcel": 0.5, "pallet": 0.5})
    for source in (
        restored(forecast),
        forecast.scaled(4),
        generators.with_l1(forecast.scaled(4), 1),
    ):
        assert restored(Matcher(tamrs.Greedy(), source, horizon=4)).match(kind="letter") == "bike"
    vans = day([], {"letter": ["van"]})
    assert Matcher(tamrs.Greedy(), forecast, offline=vans, horizon=4).match(kind="letter") == "van"
    matcher = first_free()
    matcher.update(
        free={"drone": 1}, forecast=day(["letter"], {"letter": ["drone"]}, ["drone", "van"])
    )
    assert matcher.match(kind="letter") == "drone"


def test_a_resource_that_joins_gets_its_place_in_the_kinds_and_the_forecast():
    matcher = Matcher(tamrs.Mimic(), day({"parcel": 3, "pallet": 2}), offline={"bike": 3})
    matcher = restored(matcher)
    matcher.update(free={"van": 2})
    kinds = ["parcel"] * 3 + ["pallet"] * 2
    assert [matcher.match(kind=kind) for kind in kinds] == ["bike"] * 3 + ["van"] * 2


@pytest.mark.parametrize(("told", "horizon"), [(None, 150 + 40), (170, 170)])
def test_a_resource_that_joins_leaves_an_untold_count_to_the_clock(told, horizon):
    """A busy day has outrun the forecast's total, while its parcels and pallets are to come."""
    fleet = {"bike": 400, "van": 20}
    forecast = day(["letter"] * 60 + ["parcel"] * 20 + ["pallet"] * 20, fleet=fleet)
    options = {"offline": {"bike": 400}, "horizon": told, "seed": 0}
    matcher = Matcher(tamrs.Mimic(), forecast.with_times(range(100)), **options)
    matcher.match_many([["bike"]] * 150, at=np.linspace(0, 59, 150))
    matcher.update(free={"van": 20}, at=60)
    assert matcher.horizon == horizon
    each = (horizon - 150) // 2
    rest = [SERVES["parcel"]] * each + [SERVES["pallet"]] * each
    assert None not in restored(matcher).match_many(rest)


def test_a_resource_that_was_listed_with_no_units_keeps_adaptives_optimum():
    kinds, fleet = ["letter"] * 50 + ["parcel"] * 30 + ["pallet"] * 20, {"bike": 80, "van": 0}
    matcher = Matcher(tamrs.Adaptive(), day(kinds, fleet=fleet), seed=0)
    matcher.match_many(SERVES[kind] for kind in kinds[:50])
    matcher.update(free={"van": 20})
    assert None not in matcher.match_many(SERVES[kind] for kind in kinds[50:])


def test_a_released_unit_is_free_again_after_an_update():
    matcher = first_free()
    matcher.match(["van"])
    matcher.update(free={"van": 0})
    assert matcher.match(["van"]) is None
    matcher.release("van")
    assert (matcher.match(["van"]), matcher.match(["van"]), matcher.size) == ("van", None, 2)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m: m.release("van", units=2), ValueError, "2 of 'van', which has 1 in use"),
        (lambda m: m.release("bike"), ValueError, "0 in use"),
        (lambda m: m.release("boat"), ValueError, "'boat', which is not an offline label"),
        (lambda m: m.release(None), ValueError, "None"),
        (lambda m: m.release(["van"]), TypeError, "not hashable"),
        (lambda m: m.release("van", units=-1), ValueError, "units is -1"),
        (lambda m: m.release("van", units=1.0), TypeError, "integer"),
        (lambda m: m.release("van", units=True), TypeError, "integer"),
        (lambda m: m.match(kind="piano"), ValueError, "'piano' is not a kind"),
        (lambda m: m.match(), TypeError, "either"),
        (lambda m: m.match(["van"], kind="pallet"), TypeError, "either"),
        (lambda m: m.update(free={"new": 1, "van": -1}), ValueError, "'van' is -1"),
        (lambda m: m.update(free={"van": 1.5}), ValueError, "whole"),
        (lambda m: m.update(free={None: 1}), ValueError, "no label"),
        (lambda m: m.update(free=["van"]), TypeError, "must map"),
        (lambda m: m.update(free={"new": 2**53}), ValueError, "too many"),
        (lambda m: m.update(free={"new": 1}, remaining=-1), ValueError, "remaining is -1"),
        (lambda m: m.update(free={"new": 1}, forecast=[["van"]]), TypeError, "forecast"),
    ],
)
def test_a_refused_change_changes_nothing(call, error, message):
    matcher = first_free()
    matcher.match(kind="pallet")
    before = pickle.dumps(matcher)
    with pytest.raises(error, match=message):
        call(matcher)
    assert pickle.dumps(matcher) == before


def test_a_matcher_without_kinds_says_how_to_get_them():
    with pytest.raises(ValueError, match="from_requests"):
        Matcher(tamrs.Greedy(), offline=2).match(kind="parcel")


def test_a_custom_policy_is_told_and_may_call_a_change_off():
    heard = []

    class Listener(FirstFree):
        def on_release(self, label, units):
            heard.append((label, units))

        def on_update(self, free, forecast, remaining):
            if "bad" in free:
                raise KeyError("bad")
            heard.append((free, forecast, remaining))

    for policy in (Listener(), tamrs.Hedged(Listener(), floor=0)):
        matcher, forecast = Matcher(policy, offline=FLEET), day(["parcel"] * 4)
        matcher.update(free={"drone": 2})
        assert matcher.match_many([["drone"]] * 3) == ["drone", "drone", None]
        matcher.release("drone", units=2)
        matcher.update(forecast=forecast)
        for remaining in (None, 3):
            with pytest.raises(KeyError):
                matcher.update(free={"van": 0, "bad": 1}, remaining=remaining)
        assert matcher.free == {**FLEET, "drone": 2}
        assert heard[-3:] == [({"drone": 2}, None, None), ("drone", 2), ({}, forecast, 4)]


@pytest.mark.parametrize("baseline", [tamrs.Ranking(), tamrs.baselines.Balance()], ids=repr)
def test_hedged_keeps_its_floor_against_a_baseline_with_the_same_changes(baseline):
    rng, fleet = np.random.default_rng(0), dict.fromkeys(range(8), 4)
    wrong = Instance.from_counts({(0,): 10}, offline=fleet)
    ours = Matcher(tamrs.Hedged(tamrs.Mimic(), floor=0.9, baseline=baseline), wrong, seed=5)
    theirs = Matcher(baseline, offline=fleet, seed=5)
    for _ in range(2000):
        row, u = rng.choice(8, 2).tolist(), int(rng.integers(8))
        ours.match(row), theirs.match(row)
        if ours.in_use[u]:
            ours.release(u), theirs.release(u, units=min(1, theirs.in_use[u]))
        if rng.random() < 0.05:
            free = {u: int(rng.integers(5))}
            ours.update(free=free), theirs.update(free=free)
        assert ours.hedging.baseline_size == theirs.size <= ours.size / 0.9
    assert ours.hedging.overruled > 500


def test_ranking_gets_a_unit_back_with_its_rank():
    rows = generators.few_types(300, types=6, seed=0)
    plain, cancelled = (Matcher(tamrs.Ranking(), offline=rows, seed=0) for _ in range(2))
    for row in rows.to_neighbors():
        if (u := cancelled.match(row)) is not None:
            cancelled.release(u)
        assert cancelled.match(row) == plain.match(row) == u


@pytest.mark.parametrize(
    "policy",
    [tamrs.Mimic(), tamrs.PlanFirst(), tamrs.TestAndMatchPlus(), tamrs.Adaptive()],
    ids=repr,
)
def test_an_exact_new_forecast_gives_the_optimum_of_the_rest(policy):
    first, rest = (generators.uniform(n, degree=3, n_offline=500, seed=n) for n in (100, 380))
    matcher = Matcher(policy, first, seed=0)
    size = matcher.match_many(first) and matcher.size
    matcher.update(forecast=rest)
    best = tamrs.maximum_matching(
        Instance.from_neighbors(rest.to_neighbors(), offline=matcher.free)
    )
    assert (matcher.match_many(rest) and matcher.size) == size + best.size


@pytest.mark.parametrize(
    "instance",
    [generators.uniform(900, degree=3, seed=0), generators.few_types(900, types=20, seed=0)],
    ids=["single", "capacities"],
)
def test_adaptive_mends_its_plan_when_the_supply_changes(instance):
    rows, matcher = instance.to_neighbors(), Matcher(tamrs.Adaptive(), instance, seed=0)
    matcher.match_many(rows[:300])
    matcher.update(free={u: (0, 2 * k, k)[u % 3] for u, k in matcher.free.items()})
    best = tamrs.maximum_matching(Instance.from_neighbors(rows[300:], offline=matcher.free))
    assert 600 - matcher.match_many(rows[300:]).count(None) == best.size


def test_a_large_plan_of_single_units_is_mended_too():
    instance = generators.uniform(20_000, degree=4, seed=0)
    rows, matcher = instance.to_neighbors(), Matcher(tamrs.Adaptive(), instance, seed=0)
    matcher.match_many(rows[:5000])
    matcher.update(free={u: 1 - k for u, k in matcher.free.items() if u % 3 == 0})
    best = tamrs.maximum_matching(Instance.from_neighbors(rows[5000:], offline=matcher.free))
    assert 15_000 - matcher.match_many(rows[5000:]).count(None) == best.size


def test_adaptive_takes_a_loss_of_supply_into_its_prices():
    """It has learnt that both are asked for alike. Then nearly all of one goes."""
    mix = [["a"], ["b"], ["a", "b"]]
    for scarce, ample in ("ab", "ba"):
        matcher = Matcher(tamrs.Adaptive(), offline={"a": 600, "b": 600}, horizon=900, seed=0)
        matcher.match_many(mix * 100)
        matcher.update(free={scarce: 200, ample: 400})
        assert matcher.match_many(mix * 200).count(None) <= 6


def test_what_adaptive_remembers_is_bounded_when_units_come_back():
    rng, busy = np.random.default_rng(0), deque()
    matcher, sizes = Matcher(tamrs.Adaptive(), offline=500, horizon=10**9, seed=0), []
    for _ in range(20):
        for row in rng.integers(500, size=(5000, 4)).tolist():
            if (u := matcher.match(row)) is not None:
                busy.append(u)
            if len(busy) > 300:
                matcher.release(busy.popleft())
        sizes.append(len(pickle.dumps(matcher)))
    assert max(sizes[10:]) < 1.2 * max(sizes[:10])
    rows = rng.integers(500, size=(100, 4)).tolist()
    assert restored(matcher).match_many(rows) == matcher.match_many(rows)
