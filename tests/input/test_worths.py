"""Weights in logs of requests: in `serves`, per resource, per kind and per request."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import tamrs
from scipy.optimize import linear_sum_assignment
from tamrs import Instance
from tamrs._cli import main

SERVES = {"parcel": ["bike", "van"], "pallet": ["van"]}
BY_RESOURCE, BY_KIND = {"bike": 1.5, "van": 2}, {"parcel": 1, "pallet": 4}
WORTHS = {"resource_worth": BY_RESOURCE, "kind_worth": BY_KIND}
MENU = {"parcel": {"bike": 1.5, "van": 2}, "pallet": {"van": 8}}
TABLE = pd.DataFrame(
    [(job, *edge) for job, row in MENU.items() for edge in row.items()],
    columns=["job", "vehicle", "gain"],
)
PIVOT = TABLE.pivot_table("gain", "job", "vehicle", fill_value=0)
FLEET = {"bike": 1, "van": 2}
LOG = pd.DataFrame(
    {
        "time": pd.Timestamp("2024-03-04") + pd.to_timedelta(6 * np.arange(12), "h"),
        "job": ["parcel", "pallet", "parcel"] * 4,
    }
)
FARES = np.arange(12) % 5 + 0.5
FORMS = {
    "mapping": (MENU, {"weights": True}),
    "series": (pd.Series(MENU), {"weights": True}),
    "stacked": (TABLE.set_index(["job", "vehicle"])["gain"], {"weights": True}),
    "pivot": (PIVOT, {"weights": True}),
    "polars pivot": (pl.from_pandas(PIVOT.reset_index()), {"weights": True}),
    "table": (TABLE, {"weight_column": "gain"}),
    "named": (TABLE.rename(columns={"gain": "weight"}), {"weights": True}),
    "worths": (SERVES, WORTHS),
    "worths in pandas": (
        TABLE[["job", "vehicle"]],
        {"resource_worth": pd.Series(BY_RESOURCE), "kind_worth": pd.DataFrame(BY_KIND.items())},
    ),
}


def daily_optima(rows):
    units = ["bike", "van", "van"]
    gains = np.array([[row.get(unit, 0) for unit in units] for row in rows]).reshape(3, 4, 3)
    return [day[linear_sum_assignment(day, maximize=True)].sum() for day in gains[1:]]


def optima(log, serves, **options):
    options = {"offline": FLEET, "time_column": "time", "lag": 1, "seed": 0} | options
    return [r["optimum"] for r in tamrs.backtest([tamrs.Greedy()], log, serves, **options).records]


ROWS = [MENU[job] for job in LOG["job"]]
OWN_ROWS = [dict.fromkeys(SERVES[job], fare) for job, fare in zip(LOG["job"], FARES, strict=True)]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_weights(form):
    serves, options = FORMS[form]
    instance = Instance.from_requests(LOG, serves, offline=FLEET, kind_column="job", **options)
    assert instance.to_neighbors() == ROWS
    matcher = tamrs.Matcher(tamrs.Greedy(), offline=pickle.loads(pickle.dumps(instance)))
    assert [matcher.match(kind=kind) for kind in ("parcel", "pallet", "parcel")] == [
        "van",
        "van",
        "bike",
    ]
    assert matcher.value == 11.5
    assert optima(LOG, serves, **options) == daily_optima(ROWS)


@pytest.mark.parametrize("requests", [["pallet", "parcel", "pallet"], {"pallet": 2.5, "parcel": 1}])
def test_with_weights_agrees_with_the_builder(requests):
    # Both kinds have one type until their worths differ.
    serves = dict.fromkeys(BY_KIND, ("bike", "van"))
    plain, built = (Instance.from_requests(requests, serves, **o) for o in ({}, WORTHS))
    stepwise = plain.with_weights(resource_worth=BY_RESOURCE).with_weights(kind_worth=BY_KIND)
    assert plain.with_weights(**WORTHS) == stepwise == built
    assert plain.scaled(8).with_weights(**WORTHS).to_counts() == built.scaled(8).to_counts()
    matcher = tamrs.Matcher(tamrs.Greedy(), stepwise)
    assert (matcher.match(kind="pallet"), matcher.value) == ("van", 8)


def test_without_kinds_the_online_labels_have_worths():
    plain = Instance.from_neighbors(SERVES)
    assert plain.with_weights(**WORTHS) == Instance.from_neighbors(MENU, weights=True)
    assert plain.with_weights(resource_worth={"bike": 0, "van": 1}).n_edges == 2
    many = Instance.from_counts({("van",): 10**12}).with_weights(resource_worth=BY_RESOURCE)
    assert many.to_counts() == {(("van", 2),): 10**12}


def test_a_request_may_have_its_own_worth():
    log = LOG.assign(fare=FARES)
    instance = Instance.from_requests(log[["fare", "job"]], SERVES, weight_column="fare")
    assert instance.to_neighbors() == OWN_ROWS
    assert optima(log, SERVES, weight_column="fare") == daily_optima(OWN_ROWS)
    both = Instance.from_requests(log, SERVES, kind_column="job", weight_column="fare", **WORTHS)
    assert both == instance.with_weights(**WORTHS)
    assert both.to_neighbors()[1] == {"van": 12}
    for source in (instance, both, instance.with_weights(**WORTHS)):
        with pytest.raises(ValueError, match="kind"):
            tamrs.Matcher(tamrs.Greedy(), source).match(kind="pallet")
    for forecast in ({"parcel": 3}, LOG):
        with pytest.raises(ValueError, match="the forecast needs the column 'fare'"):
            optima(log, SERVES, weight_column="fare", forecast=forecast)


def test_counted_rows_keep_their_worths():
    log = LOG.assign(fare=FARES, n=2)
    options = {"weight_column": "fare", "count_column": "n"}
    counted = Instance.from_requests(log[:2], SERVES, kind_column="job", **options)
    assert counted.to_counts() == {tuple(row.items()): 2 for row in OWN_ROWS[:2]}
    doubled = {resource: 2 * units for resource, units in FLEET.items()}
    assert optima(log, SERVES, offline=doubled, **options) == [
        2 * x for x in daily_optima(OWN_ROWS)
    ]


def test_weights_may_differ_by_period(tmp_path):
    days = pd.date_range("2024-03-04", periods=3)
    tables = {day: TABLE.assign(gain=TABLE["gain"] * k) for k, day in enumerate(days)}
    dated = pd.concat(table.assign(date=day) for day, table in tables.items())
    dated.to_csv(tmp_path / "serves.csv", index=False, sep=";", decimal=",")
    expected = [k * optimum for k, optimum in enumerate(daily_optima(ROWS), 1)]
    for serves in (tables, tables.get, dated, tmp_path / "serves.csv"):
        assert optima(LOG, serves, weight_column="gain") == expected


@pytest.mark.parametrize(
    ("serves", "options", "message"),
    [
        (SERVES, {"resource_worth": {"van": 1}}, "resource_worth has no worth for 'bike'"),
        (SERVES, {"kind_worth": {"parcel": 1}}, "kind_worth has no worth for 'pallet'"),
        (SERVES, {"kind_worth": BY_KIND | {"pallet": -1}}, "'pallet' in kind_worth .* negative"),
        (SERVES, {"kind_worth": [1, 2]}, "must map each label"),
        (SERVES, WORTHS | {"kind_worth": dict.fromkeys(BY_KIND, 1e100)}, "worths multiply"),
        (MENU | {"pallet": {"van": None}}, {"weights": True}, "'pallet'.*'van'"),
        (PIVOT.replace(0, np.nan), {"weights": True}, "'pallet' to 'bike' has a missing weight"),
        (TABLE, {"weights": True}, "pass weight_column="),
        (TABLE, {"weight_column": "gains"}, "weight_column is 'gains'"),
        (SERVES, {"weight_column": "fare"}, "row 7: the request for 'pallet' has a missing weight"),
    ],
)
def test_a_fault_is_named(serves, options, message):
    log = LOG.assign(fare=np.where(np.arange(12) == 7, np.nan, FARES))
    for build in (Instance.from_requests, optima):
        with pytest.raises((TypeError, ValueError), match=message):
            build(log, serves, kind_column="job", **options)


@pytest.fixture
def answer(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    files = {
        "log": LOG,
        "fares": LOG.assign(fare=FARES),
        "table": TABLE,
        "plain": TABLE[["job", "vehicle"]],
        "pivot": PIVOT.reset_index(),
        "fleet": pd.DataFrame(FLEET.items(), columns=["vehicle", "capacity"]),
        "vehicles": pd.DataFrame(BY_RESOURCE.items(), columns=["vehicle", "worth"]),
        "jobs": pd.DataFrame(BY_KIND.items(), columns=["job", "worth"]),
    }
    for name, table in files.items():
        table.to_csv(name, index=False, sep=";", decimal=",")

    def answer(arguments):
        flag = "--policy" if arguments.startswith("run") else "--policies"
        status = main([*arguments.split(), "--capacities", "fleet", flag, "greedy", "--json"])
        out, err = capsys.readouterr()
        return err if status or err else json.loads(out)

    return answer


@pytest.mark.parametrize(
    ("arguments", "rows"),
    [
        ("log --serves table --weight-column gain", ROWS),
        ("log --serves pivot --weights", ROWS),
        ("log --serves plain --resource-worth vehicles --kind-worth jobs", ROWS),
        ("fares --serves plain --weight-column fare", OWN_ROWS),
    ],
)
def test_the_command_weighs_a_log(answer, arguments, rows):
    whole = Instance.from_neighbors(rows, offline=FLEET, weights=True)
    assert answer(f"run {arguments}")["optimum"] == tamrs.maximum_matching(whole).value
    records = answer(f"backtest {arguments} --time-column time --lag 1")["records"]
    assert [record["optimum"] for record in records] == daily_optima(rows)


def test_the_command_weighs_edges(answer):
    for arguments in (
        "table --weights",
        "table --weight-column 2 --forecast table",
        "pivot --weights --layout matrix",
        "plain --resource-worth vehicles --kind-worth jobs",
    ):
        assert answer(f"run {arguments}")["optimum"] == 10


def test_the_command_names_the_file_and_the_line(answer):
    Path("table").write_text("job;vehicle;gain\n\nparcel;van;1,250\npallet;van;-3\n")
    arguments = "run log --serves table --weight-column gain"
    assert "table: line 3: '1,250' could be 1.25 or 1250" in answer(arguments)
    assert "table: line 4: the edge from 'pallet' to 'van'" in answer(f"{arguments} --decimal ,")
