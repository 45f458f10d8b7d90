"""The stored form.

`PYTHONPATH=benches python tests/test_stored.py` writes the fixture of a new format version.
"""

import contextlib
import gzip
import os
import pickle
import re
import zlib
from collections import Counter
from datetime import date, datetime, timedelta, timezone
from pathlib import Path

import claim_markets
import pytest
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from support import (
    CLAIM_POLICIES,
    SIZED_POLICIES,
    WEIGHTED_POLICIES,
    cases,
    run_python,
    sized_cases,
)
from tamrs import Instance, Matcher, _stored, generators, strategies

FIXTURES = Path(__file__).parent / "fixtures"
SIZED = sized_cases()


def restored(value):
    return pickle.loads(pickle.dumps(value))


def shuffled_rows(instance):
    rows = instance.to_neighbors()
    return [rows[v] for v in tamrs.run(tamrs.Greedy(), instance, seed=0).order]


@given(strategies.policies(), cases())
def test_instances_policies_and_results_come_back(policy, case):
    assert restored((policy, case)) == (policy, case)
    result = tamrs.run(policy, *case, seed=1)
    for name in ("order", "assignment"):
        assert getattr(restored(result), name).tolist() == getattr(result, name).tolist()
    assert (str(restored(result)), restored(result).seed) == (str(result), 1)
    best = tamrs.maximum_matching(case[0])
    assert restored(best).to_dict() == best.to_dict() == restored(best).to_dict()


def test_results_in_one_pickle_share_their_instance():
    instance = generators.uniform(10, degree=2, seed=0)
    first, second = restored([tamrs.run(tamrs.Greedy(), instance) for _ in range(2)])
    assert first.instance is second.instance


@pytest.mark.parametrize("case", SIZED)
@pytest.mark.parametrize("policy", SIZED_POLICIES, ids=repr)
def test_a_matcher_resumes_at_any_point(policy, case):
    instance, forecast = SIZED[case]
    rows, matcher, choices = shuffled_rows(instance), Matcher(policy, forecast, seed=3), []
    for start in range(0, len(rows), 37):
        matcher = restored(matcher)
        choices += matcher.match_many(rows[start : start + 37])
    assert choices == Matcher(policy, forecast, seed=3).match_many(rows)


def stopped_matchers():
    """Each with the rest of its stream, and the decisions that it makes on them."""
    for base in (
        generators.uniform(240, degree=3, seed=0),
        generators.few_types(240, types=9, seed=0),
    ):
        rows = [[f"r{u}" for u in row] for row in shuffled_rows(base)]
        instance = Instance.from_neighbors(
            rows, offline={f"r{u}": k for u, k in base.capacities.items()}
        )
        for l1, stop in ((0.05, 10), (1, 150)):
            for policy in SIZED_POLICIES:
                matcher = Matcher(policy, generators.with_l1(instance, l1, seed=0), seed=0)
                matcher.match_many(rows[:stop])
                yield restored(matcher), rows[stop:], matcher.match_many(rows[stop:])


def changed_matchers():
    """The same, after a release and an update, with weights too."""
    plain = generators.few_types(240, types=9, seed=0)
    worths = {v: 1 + v % 7 / 3 for v in range(240)}
    for instance, policies in (
        (plain, SIZED_POLICIES),
        (plain.with_weights(kind_worth=worths), WEIGHTED_POLICIES),
    ):
        rows = shuffled_rows(instance)
        for policy in policies:
            matcher = Matcher(policy, instance, seed=0)
            matcher.release(next(u for u in matcher.match_many(rows[:60]) if u is not None))
            matcher.update(free={0: 3, "new": 2})
            matcher.match_many(rows[60:90])
            yield restored(matcher), rows[90:], matcher.match_many(rows[90:])


def clocks(n):
    """Unsorted times of each sort. The integers are too close for floats to tell apart."""
    ticks = [v + 3 * (v % 4 == 0) for v in range(n)]
    naive = [datetime(2024, 3, 1, 8) + timedelta(minutes=tick) for tick in ticks]
    zoned = [time.replace(tzinfo=timezone(timedelta(hours=-5))) for time in naive]
    return [tick / 7 for tick in ticks], [2**62 + tick for tick in ticks], naive, zoned


def timed_matchers():
    """The same, with a timed forecast or only an end. The rest of the stream has times too."""
    plain = generators.few_types(240, types=9, seed=0)
    for base in (plain, plain.with_weights(kind_worth={v: 1 + v % 7 / 3 for v in range(240)})):
        rows, options = (
            shuffled_rows(base),
            {"offline": base.capacities, "weights": base.is_weighted},
        )
        for at in clocks(240):
            forecast = Instance.from_neighbors(rows[::-1], **options).with_times(at)
            rest = Instance.from_neighbors(rows[90:], **options).with_times(at[90:])
            for matcher in (
                Matcher(tamrs.Adaptive(), forecast, seed=0),
                Matcher(tamrs.Ranking(), until=at[-1], seed=0, **options),
            ):
                served = matcher.match_many(rows[:90], at=at[:90])
                matcher.release(next(u for u in served if u is not None), at=at[90])
                yield restored(matcher), rest, matcher.match_many(rest)


def claimed_matchers():
    """The same, with open claims of every sort. The rest of the stream is an instance."""
    for market in (claim_markets.fleet, claim_markets.bookings, claim_markets.budgets):
        for policy in CLAIM_POLICIES:
            forecast, first, rest = market(1, n=300), market(2, n=150), market(3, n=60)
            matcher = Matcher(policy, forecast, seed=0)
            matcher.match_many(first)
            for id in ("kept", 7):
                matcher.match({0: 1e3, 1: 1e3}, start=5000, end=5001, id=id)
            matcher.record(1, weight=3, start=6000, end=6004, id="recorded")
            matcher.amend("recorded", end=6002)
            matcher.set_capacity(0, 1, start=7000, end=7010)
            rest = rest.shifted(max(first.times) - min(rest.times))
            yield restored(matcher), rest, matcher.match_many(rest)


def test_a_matcher_resumes_in_another_process(tmp_path):
    matchers = [*stopped_matchers(), *changed_matchers(), *timed_matchers(), *claimed_matchers()]
    (tmp_path / "saved").write_bytes(pickle.dumps(matchers))
    script = """
        import pickle, sys
        saved = pickle.load(open(sys.argv[1], "rb"))
        print({matcher.match_many(rest) == choices for matcher, rest, choices in saved})
    """
    assert (
        run_python(script, tmp_path / "saved", env={**os.environ, "PYTHONHASHSEED": "99"})
        == "{True}\n"
    )


def test_a_matcher_goes_on_without_its_scratch():
    """As one from another release does."""
    for matcher, rest, choices in [*stopped_matchers(), *changed_matchers(), *timed_matchers()]:
        if isinstance(matcher.policy, tamrs.Adaptive):
            state, version = matcher._to_state(), _stored.FORMAT_VERSION
            assert b"scratch/edition" in state["record"]
            record = state["record"].replace(b"scratch/", b"scribal/")
            payload = pickle.dumps({**state, "record": record})
            bare = _stored.load("matcher", version, zlib.crc32(payload), payload, matcher.policy)
            check_it_goes_on(bare, rest, choices)


def facts(value):
    """What a user can see of a stored value, as plain data."""
    if isinstance(value, Instance):
        times = () if value.times is None else (list(map(repr, value.times)),)
        terms = value.starts, value.ends, value.cancellations, value.units
        plain = value.to_counts(), value.capacities, list(value.online_labels)
        return *plain, *times, *(terms if any(terms) else ())
    if isinstance(value, tamrs.Result):
        return value.to_dict(), value.order.tolist(), value.seed, value.ratio, repr(value.policy)
    if isinstance(value, tamrs.Matching):
        return value.to_dict(), value.size
    if isinstance(value, tamrs.Explanation):
        return str(value)
    return value.records if hasattr(value, "records") else vars(value)


def without_additions(found, expected):
    """A later release may add attributes to a result, and keys to its records."""
    if isinstance(found, list):
        return [without_additions(*pair) for pair in zip(found, expected, strict=True)]
    return {name: found[name] for name in expected} if isinstance(found, dict) else found


def write_fixture():
    instance = Instance.from_neighbors(
        {"x": ["a", 7], ("y", 1): [7], date(2013, 1, 1): []}, offline={"a": 2, 7: 1}
    )
    forecast = Instance.from_counts({("a", 7): 0.5, (7,): 2.25})
    results = [
        tamrs.run(p, instance, forecast, seed=1)
        for p in (tamrs.TestAndMatchPlus(), tamrs.Adaptive())
    ]
    comparison = tamrs.compare([tamrs.Ranking()], instance, trials=2, seed=0)
    values = [instance, forecast, forecast.scaled(9), tamrs.maximum_matching(instance), *results]
    values += [results[0].test, results[1].adaptation, comparison, comparison["Ranking"]]
    values.append(tamrs.sweep([tamrs.Greedy()], instance, [0, 0.5], trials=2, seed=0))
    weighted = instance.with_weights(resource_worth={"a": 0.1, 7: 3})
    result = tamrs.run(tamrs.Adaptive(), weighted, weighted, seed=1)
    log = {"time": ["2024-01-01", "2024-01-08"], "kind": ["x", "x"]}
    values += [weighted, tamrs.maximum_matching(weighted), result, result.explain()]
    values.append(
        tamrs.backtest([tamrs.Greedy()], log, {"x": [0]}, offline=1, time_column="time", seed=0)
    )
    certified = tamrs.run(tamrs.CertifyAndMatch(), instance, forecast, seed=1)
    hedged = tamrs.Hedged(tamrs.Mimic(), max_weight={"a": 0.5, 7: 3})
    floored = tamrs.run(hedged, weighted, weighted, seed=1)
    values += [certified, certified.test, floored, floored.hedging]
    for at in clocks(3):
        timed = instance.with_times(at)
        values += [timed, tamrs.run(tamrs.Ranking(), timed, timed, seed=1)]
    for claims in (claim_markets.bookings(0, n=9), claim_markets.budgets(0, n=9, units=5)):
        result = tamrs.run(tamrs.Greedy(), claims, seed=1)
        values += [claims, result.explain()]
    values.append(claim_markets.bookings(0, n=9).with_capacity(0, 1, start=205, end=210))
    content = {
        "values": [(value, facts(value)) for value in values],
        "matchers": [*stopped_matchers(), *changed_matchers(), *timed_matchers()],
        "claims": [(own, own.free, own.size, rest) for own, rest, _ in claimed_matchers()],
    }
    with (FIXTURES / f"format-{_stored.FORMAT_VERSION}.pickle.gz").open("xb") as file:
        file.write(gzip.compress(pickle.dumps(content, protocol=4), mtime=0))


@pytest.mark.parametrize("version", range(1, _stored.FORMAT_VERSION + 1))
def test_every_format_version_still_opens(version):
    content = pickle.loads(gzip.decompress((FIXTURES / f"format-{version}.pickle.gz").read_bytes()))
    assert (len(content["values"]), len(content["matchers"])) >= (11, 44)
    for value, expected in content["values"]:
        assert without_additions(facts(value), expected) == expected
    for matcher, rest, choices in content["matchers"]:
        may_differ = re.search(r"Adaptive|BidPrices|TestAndMatchPlus\(", repr(matcher.policy))
        if not may_differ:
            assert matcher.match_many(rest) == choices
        else:
            check_it_goes_on(matcher, rest, choices)
    for matcher, free, size, rest in content.get("claims", ()):
        assert (matcher.free, matcher.size) == (free, size)
        assert restored(matcher).match_many(rest) == matcher.match_many(rest)
        assert matcher.quote({0: 1e3, 1: 1e3}, start=5000, end=5001, id=7).reason.startswith(
            "This id"
        )


def test_a_booking_of_no_length_opens_though_its_own_release_could_not_load_it():
    stored = gzip.decompress((FIXTURES / "format-4-no-length.pickle.gz").read_bytes())
    for matcher in pickle.loads(stored):
        assert (matcher.size, matcher.room(9, 12)) == (2, {"room": 0})
        matcher.cancel("empty", at=2)
        matcher.cancel("stay", at=2)
        assert (restored(matcher).size, matcher.room()) == (0, {"room": 1})


def check_it_goes_on(matcher, rest, former_choices):
    """Its choices may differ from those of its own release. Tolerance: 4 matches."""
    free, size = matcher.free, matcher.size
    # The books agree with what its own version went on to do.
    assert not Counter(u for u in former_choices if u is not None) - Counter(free)
    assert matcher.arrivals + len(former_choices) == matcher.horizon
    choices = restored(matcher).match_many(rest)
    assert matcher.match_many(rest) == choices
    assert Counter(free) - Counter(choices) == +Counter(matcher.free)
    assert matcher.size == size + len(choices) - choices.count(None)
    assert choices.count(None) <= former_choices.count(None) + 4


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("_custom", "CustomPolicy"),
        ("_custom", "Setting"),
        ("_policies", "Ranking"),
        ("_run", "run"),
    ],
)
def test_a_pickle_that_names_a_former_module_opens(module, name):
    script = """
        import pickle, sys
        found = pickle.loads(f"ctamrs.{sys.argv[1]}\\n{sys.argv[2]}\\n.".encode())
        print(found is getattr(sys.modules["tamrs"], sys.argv[2]))
    """
    assert run_python(script, module, name) == "True\n"


def test_a_later_version_and_damage_are_refused():
    load, (kind, version, checksum, payload) = Instance.from_neighbors([[0]]).__reduce__()
    with pytest.raises(ValueError, match="upgrade tamrs"):
        load(kind, version + 1, checksum, payload)
    for at in range(len(payload)):
        with pytest.raises(ValueError, match="damaged"):
            load(
                kind, version, checksum, payload[:at] + bytes([payload[at] ^ 1]) + payload[at + 1 :]
            )


@pytest.mark.parametrize("weights", [False, True])
@given(data=st.data())
def test_a_damaged_record_under_a_good_checksum_is_refused_or_still_safe(weights, data):
    policy = data.draw(strategies.policies(weights=weights))
    instance = data.draw(strategies.instances(weights=weights))
    forecast = data.draw(strategies.forecasts(instance))
    matcher, rows = (
        Matcher(policy, forecast, horizon=forecast.n_online, seed=0),
        instance.to_neighbors(),
    )
    at = data.draw(st.sampled_from([None, *clocks(len(rows[::2]))]))
    matcher.match_many(rows[::2], at=at)
    state, version = matcher._to_state(), _stored.FORMAT_VERSION
    for _ in range(20):
        record = bytearray(state["record"])
        record[data.draw(st.integers(0, len(record) - 1))] = data.draw(
            st.integers(0, 9) | st.integers(0, 255)
        )
        payload = pickle.dumps({**state, "record": bytes(record)})
        with contextlib.suppress(ValueError):
            damaged = _stored.load("matcher", version, zlib.crc32(payload), payload, policy)
            assert all(
                u is None or u in row for row, u in zip(rows, damaged.match_many(rows), strict=True)
            )


@pytest.mark.parametrize("market", [claim_markets.fleet, claim_markets.bookings])
@given(data=st.data())
def test_a_damaged_record_of_claims_is_refused_or_still_safe(market, data):
    policy, batch = data.draw(strategies.policies(claims=True)), market(1, n=8)
    matcher = Matcher(policy, market(0, n=8), seed=0)
    matcher.match_many(batch)
    state, version = matcher._to_state(), _stored.FORMAT_VERSION
    for _ in range(20):
        record = bytearray(state["record"])
        record[data.draw(st.integers(0, len(record) - 1))] = data.draw(st.integers(0, 255))
        payload = pickle.dumps({**state, "record": bytes(record)})
        with contextlib.suppress(ValueError, MemoryError):
            damaged = _stored.load("matcher", version, zlib.crc32(payload), payload, policy)
            pairs = zip(batch.to_neighbors(), damaged.match_many(batch), strict=True)
            assert all(u is None or u in row for row, u in pairs)


def test_no_stored_number_that_is_vast_and_negative_stops_adaptive():
    policy, batch = tamrs.Adaptive(), claim_markets.fleet(1, n=8)
    matcher = Matcher(policy, claim_markets.fleet(0, n=8), seed=0)
    matcher.match_many(batch)
    state, version, n_loaded = matcher._to_state(), _stored.FORMAT_VERSION, 0
    record = state["record"]
    # The last byte of a float is its sign and its magnitude. These are those of the usual ones.
    for at in (at for at, byte in enumerate(record) if byte in (0x3F, 0x40)):
        payload = pickle.dumps({**state, "record": record[:at] + b"\xe5" + record[at + 1 :]})
        with contextlib.suppress(ValueError):
            damaged = _stored.load("matcher", version, zlib.crc32(payload), payload, policy)
            pairs = zip(batch.to_neighbors(), damaged.match_many(batch), strict=True)
            assert all(u is None or u in row for row, u in pairs)
            n_loaded += 1
    assert n_loaded > 20


if __name__ == "__main__":
    write_fixture()
