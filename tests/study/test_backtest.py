import contextlib
import inspect
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import tamrs
from scipy import stats
from tamrs import Instance
from test_bad_input import ODD_VALUES

SERVES = {"parcel": ["bike", "van"], "pallet": ["van", "truck"], "piano": ["truck"]}
PAIRS = pd.DataFrame([(k, r) for k in SERVES for r in SERVES[k]], columns=["kind", "vehicle"])
FLEET = {"van": 9, "truck": 10, "bike": 11}
POLICIES = [
    tamrs.Greedy(),
    tamrs.Ranking(),
    tamrs.Mimic(),
    tamrs.TestAndMatchPlus(),
    tamrs.Adaptive(),
]
DAYS = pd.date_range("2024-01-10", periods=14)


def make_log():
    """Unsorted, and with many equal times."""
    rng = np.random.default_rng(0)
    times = DAYS[0] + pd.to_timedelta(rng.integers(0, 14 * 24, 420), "h")
    return pd.DataFrame({"at": times, "kind": rng.choice(list(SERVES), 420)})


LOG = make_log()


def played(log=LOG, serves=SERVES, policies=POLICIES, **options):
    options = {"offline": FLEET, "time_column": "at", "seed": 3} | options
    return tamrs.backtest(policies, log, serves, **options)


def kinds_on(day, log=LOG):
    return log[log["at"].dt.floor("D") == day].sort_values("at", kind="stable").kind.tolist()


def times_on(day):
    return LOG["at"][LOG["at"].dt.floor("D") == day].sort_values()


def fleet_on(day):
    return {"van": day.day, "truck": 5} | ({"bike": 8} if day.day % 2 else {})


def serves_on(day):
    return SERVES | {"piano": ["truck"] if day.day % 3 else ["van"]}


def assert_repeated_by_run(outcome, fleet=lambda day: FLEET, serves=lambda day: SERVES):
    assert outcome.periods == list(DAYS[7:])
    for record, policy in zip(outcome.records, POLICIES * 7, strict=True):
        day = record["period"]
        menu = {k: [r for r in own if r in fleet(day)] for k, own in serves(day).items()}
        today, before = (
            Instance.from_requests(kinds_on(d), menu, offline=fleet(day)).with_times(times_on(d))
            for d in (day, day - pd.Timedelta(days=7))
        )
        result = tamrs.run(policy, today, before.shifted(pd.Timedelta(days=7)), seed=record["seed"])
        found = record["size"], record["optimum"], record["ratio"], record["l1"]
        assert found == (
            result.size,
            result.optimum,
            result.ratio,
            tamrs.l1_distance(today, before),
        )


def test_each_day_is_a_run_in_clock_order_with_last_weeks_forecast():
    assert_repeated_by_run(played())


@pytest.mark.parametrize("form", ["function", "mapping", "table", "file"])
def test_supply_and_serves_may_differ_by_period(form, tmp_path):
    offline, serves = fleet_on, serves_on
    if form == "mapping":
        offline, serves = {d.date(): fleet_on(d) for d in DAYS}, {d: serves_on(d) for d in DAYS}
    if form in ("table", "file"):
        # Two shifts add up.
        shifts = [(n, d, r) for d in DAYS for r, all in fleet_on(d).items() for n in (1, all - 1)]
        offline = pd.DataFrame(shifts, columns=["units", "date", "vehicle"])
        rules = [(d, k, r) for d in DAYS for k, own in serves_on(d).items() for r in own]
        serves = pd.DataFrame(rules, columns=["at", "kind", "vehicle"])
    if form == "file":
        offline.to_csv(offline := tmp_path / "roster.csv", index=False)
        serves.to_csv(serves := tmp_path / "serves.csv", index=False)
    assert_repeated_by_run(played(serves=serves, offline=offline), fleet_on, serves_on)


def test_a_roster_may_have_a_column_for_each_resource_or_a_row_for_each_unit():
    units = [(day, r) for day in DAYS for r, n in FLEET.items() for _ in range(n)]
    for roster in (pd.DataFrame(FLEET, index=DAYS), pd.DataFrame(units, columns=["day", "id"])):
        assert played(offline=roster) == played()
    # These times are no dates.
    assert played(serves=PAIRS.assign(time=12), resource_column="vehicle") == played()


def test_a_function_may_change_and_return_one_object():
    fleet = dict(FLEET)
    changed = played(offline=lambda day: fleet.update(van=day.day) or fleet)
    assert changed == played(offline=lambda day: FLEET | {"van": day.day}) != played()


def test_a_period_that_a_roster_leaves_out_is_refused_or_filled_on_request():
    with pytest.raises(ValueError, match=r"2024-01-17: offline has nothing .* fill_gaps=True"):
        played(offline={date(2024, 1, 1): FLEET})
    assert played(offline={date(2024, 1, 1): FLEET}, fill_gaps=True) == played()
    with pytest.raises(ValueError, match="2024-01-17: offline has nothing for this period"):
        played(offline={date(2024, 1, 18): FLEET}, fill_gaps=True)


@pytest.mark.parametrize("offline", [FLEET, None, fleet_on])
def test_it_cannot_see_ahead(offline):
    whole = played(offline=offline).records
    for end in DAYS[8::2]:
        cut = played(LOG[LOG["at"] < end], offline=offline).records
        assert cut == [record for record in whole if record["period"] < end]
    # Nor do the first rows matter, or the order in which the kinds first come.
    late = LOG[LOG["at"] >= DAYS[2]]
    assert played(late, offline=offline).records == whole[2 * len(POLICIES) :]


def test_the_horizon_is_the_forecasts_unless_the_true_one_is_asked_for():
    told = []

    class Spy(tamrs.CustomPolicy):
        def start(self, setting):
            told.append(setting.horizon)

        def choose(self, arrival):
            return None

    for options in ({}, {"horizon": "actual"}, {"horizon": 5}):
        played(policies=[Spy()], **options)
    assert told == [len(kinds_on(day)) for day in DAYS] + [5] * 7


def test_every_kind_of_table_and_file_gives_the_same(tmp_path):
    expected = played()
    LOG.to_csv(tmp_path / "log.csv.gz", sep=";")
    LOG.to_parquet(tmp_path / "log.parquet")
    LOG.to_excel(tmp_path / "log.xlsx", index=False)
    tables = [pl.from_pandas(LOG), pl.from_pandas(LOG).lazy(), pa.table(LOG), LOG.set_index("at")]
    tables += [LOG.to_dict("list"), LOG.astype("category"), LOG.astype(str)]
    for log in (*tables, *tmp_path.iterdir()):
        assert played(log, PAIRS) == expected, log
    PAIRS.to_csv(tmp_path / "serves.csv", index=False)
    matrix = pd.crosstab(PAIRS.kind, PAIRS.vehicle)
    matrix.to_csv(tmp_path / "matrix.csv")
    (tmp_path / "fleet.txt").write_text("van 9\ntruck  10\nbike\t11\n")
    for serves in (matrix, tmp_path / "serves.csv", str(tmp_path / "matrix.csv")):
        assert played(serves=serves, offline=tmp_path / "fleet.txt") == expected, serves
    assert played(offline=pd.Series(FLEET)) == expected
    assert (
        played(offline=pl.DataFrame({"id": list(FLEET), "units": list(FLEET.values())})) == expected
    )


def test_the_text_of_a_file_finds_labels_that_are_numbers(tmp_path):
    LOG.assign(kind=LOG.kind.map(list(SERVES).index)).to_csv(tmp_path / "log.csv", index=False)
    assert played(tmp_path / "log.csv", dict(enumerate(SERVES.values()))) == played()


def test_a_row_may_count_several_requests():
    counted = LOG.assign(n=np.arange(len(LOG)) % 3)
    assert played(counted, count_column="n") == played(LOG.loc[LOG.index.repeat(counted.n)])


def test_lag_goes_by_the_calendar_past_an_empty_day():
    log = LOG[~LOG["at"].dt.floor("D").isin([DAYS[1], DAYS[10]])]
    outcome = played(log)
    assert outcome.periods == list(DAYS[7:].drop(DAYS[10]))
    blind = [record for record in outcome.records if record["period"] == DAYS[8]]
    assert {(r["l1"], r["horizon"]) for r in blind} == {(None, len(kinds_on(DAYS[7])))}
    assert [record["size"] > 0 for record in blind] == [True, True, False, True, True]
    assert outcome.records[-15:] == played().records[-15:]
    assert "1 had an empty forecast" in repr(outcome)


def test_a_forecast_of_ones_own():
    perfect = played(forecast=LOG, lag=0)
    assert (perfect["Mimic"].ratio, perfect["Mimic"].periods) == (1, 14)
    assert played(forecast=lambda day: LOG[LOG["at"].dt.floor("D") == day], lag=0) == perfect
    # A list of kinds has no times, and nor has a log of dates.
    dates = LOG.sort_values("at", kind="stable").assign(at=lambda log: log["at"].dt.date)
    assert played(forecast=kinds_on, lag=0) == played(forecast=dates, lag=0)
    counts = LOG.groupby([LOG["at"].dt.date, "kind"]).size().rename("n").reset_index()
    assert played(forecast=counts, count_column="n")["Mimic"].ratio == 1
    usual = {"parcel": 12, "pallet": 10.5, "piano": 7.5}
    instance = Instance.from_requests(usual, SERVES, offline=FLEET)
    assert played(forecast=usual) == played(forecast=instance) != played()
    shares = played(forecast={"parcel": 0.5, "piano": 0.5})
    assert shares.records[0]["horizon"] == len(kinds_on(DAYS[6]))


@pytest.mark.parametrize("serves", [SERVES, serves_on])
@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ((None, "piano"), "the row has no time"),
        ((DAYS[8], None), "the request has no kind"),
        ((DAYS[8], "yacht"), "the kind 'yacht' is not among"),
    ],
)
def test_no_row_is_dropped(row, fault, serves):
    log = pd.concat([LOG, pd.DataFrame([row], columns=LOG.columns)])
    with pytest.raises(ValueError, match=f"row 420: {fault}"):
        played(log, serves, policies=[tamrs.Greedy()])


def test_serves_may_lack_a_kind_in_some_periods():
    def serves(lacking):
        return lambda day: (
            SERVES if day.day % 2 else {k: SERVES[k] for k in list(SERVES)[:2]} | lacking
        )

    assert played(serves=serves({})) == played(serves=serves({"piano": []})) != played()


def test_the_scores_are_those_of_pandas_and_scipy():
    outcome = played()
    frame = outcome.to_frame().set_index(["policy", "period"])
    own, score = frame.loc["Adaptive"], outcome[tamrs.Adaptive()]
    assert (score.size, score.ratio) == (own["size"].sum(), own["size"].sum() / own.optimum.sum())
    assert (score.worst_period, score.worst_ratio) == (own.ratio.idxmin(), own.ratio.min())
    for scores, baseline in ((outcome, "Ranking"), (outcome.against("Mimic"), "Mimic")):
        low, high = stats.ttest_rel(own["size"], frame.loc[baseline]["size"]).confidence_interval()
        score = scores["Adaptive"]
        assert score.gain == score.size - scores[baseline].size
        assert (score.gain_low, score.gain_high) == pytest.approx((7 * low, 7 * high), abs=1e-4)
        assert f"gain over {baseline}" in repr(scores)
    assert played(baseline=tamrs.Mimic()).baseline == "Mimic"
    assert played(policies={"a": tamrs.Greedy(), "b": tamrs.Ranking()}).baseline == "b"


def test_it_is_the_same_in_a_process_pool_and_after_pickling(capsys):
    outcome = played(baseline="Greedy", offline=fleet_on)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert played(offline=lambda day: fleet_on(day), executor=pool, progress=True) == outcome
    assert "/35" in capsys.readouterr().err
    stored = pickle.loads(pickle.dumps(outcome))
    assert (stored, repr(stored)) == (outcome, repr(outcome))
    assert pickle.loads(pickle.dumps(outcome["Mimic"])) == outcome["Mimic"]
    assert outcome.to_frame("polars")["period"][0] == datetime(2024, 1, 17)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"log": [1, 2]}, TypeError, "log must be a pandas"),
        ({"log": LOG[:0]}, ValueError, "has no rows"),
        ({"log": {"at": [1], "kind": []}}, ValueError, "differ in length"),
        ({"log": LOG.rename(columns={"kind": "a"}).assign(b=LOG.kind)}, ValueError, "kind_column="),
        ({"time_column": "when"}, ValueError, "'at', 'kind'"),
        ({"lag": 14}, ValueError, "spans 14 days"),
        ({"lag": 0}, ValueError, "its own forecast"),
        ({"lag": -1}, ValueError, "lag is -1"),
        ({"period": "fortnight"}, ValueError, "'week'"),
        ({"period": "0h"}, ValueError, "from a second"),
        ({"horizon": "true"}, ValueError, "'actual'"),
        ({"baseline": "Best"}, ValueError, "no policy is named 'Best'"),
        ({"timezone": "Mars/Olympus"}, ValueError, "no time zone"),
        ({"offline": {"van": 1}}, ValueError, "'bike' is not among"),
        ({"offline": lambda day: None}, TypeError, "2024-01-17: offline returned None"),
        ({"offline": lambda day: {"van": -1}}, ValueError, "2024-01-17: the capacity of 'van'"),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        played(**options)


@pytest.mark.filterwarnings("ignore::tamrs.TamrsWarning")
@pytest.mark.parametrize("name", inspect.signature(tamrs.backtest).parameters)
def test_an_odd_value_raises_nothing_but_the_documented_errors(name):
    good = {"log": {"at": ["2024-01-01", "2024-01-08"], "kind": ["piano"] * 2}}
    good["policies"] = [tamrs.Mimic()]
    assert played(**good)["Mimic"].size == 1
    for value in ODD_VALUES:
        with contextlib.suppress(ValueError, TypeError, OSError):
            repr(played(**good | {name: value}))
        if name == "log":
            with contextlib.suppress(ValueError, TypeError):
                played(**good | {"log": good["log"] | {"at": [value, value]}})


def test_a_broken_row_of_a_file_is_found(tmp_path):
    (tmp_path / "log.csv").write_text("at,kind\n" + "2024-01-01,piano\n" * 300 + "2024-01-02\n")
    with pytest.raises(ValueError, match="line 302: the row has 1 field, not 2"):
        played(tmp_path / "log.csv")


def test_the_table_has_no_empty_column_and_no_control_character():
    def shown(policies):
        return repr(played(policies=policies))

    named = {"a\x1b[2J": tamrs.Greedy(), "b\r": tamrs.Adaptive(), "c\a": tamrs.Ranking()}
    assert shown(named).replace("\n", "").isprintable()
    assert "accepted" not in shown(named)
    assert "accepted" in shown([tamrs.TestAndMatchPlus()])
