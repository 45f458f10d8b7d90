"""Capacities, request logs and backtests in the command."""

import json
from pathlib import Path

import pandas as pd
import pytest
import tamrs
from tamrs._cli import main

SERVES = {"parcel": ["bike", "van"], "pallet": ["van"]}
FLEET = {"van": 2, "bike": 3}
KINDS = ["parcel", "parcel", "pallet", "pallet"]
ROWS = [
    f"j{day}{i},0{day}/03/2024 1{i}:00,{kind}" for day in (1, 2, 3) for i, kind in enumerate(KINDS)
]
FILES = {
    "log.csv": "\n".join(["id,at,job", *ROWS]),
    "serves.csv": "job,vehicle\nparcel,bike\nparcel,van\npallet,van\n",
    "fleet.csv": "vehicle,units\nvan,2\nbike,3\n",
    "words.csv": "vehicle,units\nvan,two\n",
    "vans.csv": "van,2\n",
    "usual.csv": "job,n\nparcel,1.5\npallet,1.5\n",
    "rides.csv": "rider,vehicle\nr1,van\nr2,van\nr3,van\nr4,bike\n",
}
LOG = "log.csv --serves serves.csv --capacities fleet.csv"
BACKTEST = f"backtest {LOG} --time-column at --lag 1"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def answer(capsys):
    def answer(arguments):
        assert main([*arguments.split(), "--json"]) == 0
        output = capsys.readouterr()
        assert output.err == ""
        return json.loads(output.out)

    return answer


def test_capacities_for_a_file_of_edges(answer):
    assert answer("run rides.csv")["optimum"] == 2
    found = answer("run rides.csv --capacities fleet.csv --forecast rides.csv --policy mimic")
    assert (found["optimum"], found["size"], found["l1"]) == (3, 3, 0)
    Path("m.mtx").write_text("%%MatrixMarket matrix coordinate pattern general\n2 1 2\n1 1\n2 1\n")
    Path("m.csv").write_text("0,2\n")
    assert answer("run m.mtx --capacities m.csv --forecast m.mtx --policy mimic")["size"] == 2


def test_a_log_agrees_with_the_library(answer):
    instance = tamrs.Instance.from_requests(KINDS * 3, SERVES, offline=FLEET)
    forecast = tamrs.Instance.from_requests({"parcel": 1.5, "pallet": 1.5}, SERVES, offline=FLEET)
    policies = {"Mimic": tamrs.Mimic(), "Hedged": tamrs.Hedged(tamrs.Adaptive(), floor=0.5)}
    expected = tamrs.compare(policies, instance, forecast, seed=1, arrivals="iid")
    options = "--count-column n --policies mimic,hedged --floor 0.5 --seed 1 --arrivals iid"
    assert answer(f"compare {LOG} --forecast usual.csv {options}")["records"] == expected.records


def test_the_assignment_of_a_log_has_its_ids(capsys):
    main(f"run {LOG} --id-column id --policy greedy --order given --output -".split())
    assert capsys.readouterr().out.splitlines()[1] == '"j10","van",0'


def test_counts_that_are_not_named_and_a_doubtful_header_are_refused(capsys):
    main(f"run {LOG} --forecast usual.csv".split())
    assert "--count-column='n' if so, or --no-count-column" in capsys.readouterr().err
    Path("bare.csv").write_text("pallet,van\nparcel,bike\n")
    main(["run", "log.csv", "--serves", "bare.csv", "--kind-column", "job"])
    assert "'pallet,van' could be the header or a row" in capsys.readouterr().err


def test_labels_that_differ_in_case_stay_apart_if_that_is_asked_for(answer, capsys):
    Path("ids.csv").write_text("rider,car\nr1,aB\nr2,Ab\n")
    assert main(["run", "ids.csv"]) == 1
    assert "--label-type=str" in capsys.readouterr().err
    assert answer("run ids.csv --label-type=str")["optimum"] == 2


def test_a_log_may_be_one_column(answer):
    Path("jobs.txt").write_text("job\npallet\npallet\nparcel\n")
    assert answer("run jobs.txt --serves serves.csv")["arrivals"] == 3


def test_a_backtest_agrees_with_the_library(answer):
    found = answer(
        f"{BACKTEST} --dayfirst --policies adaptive --baseline greedy --seed 1 --output out.csv"
    )
    policies = [tamrs.Adaptive(), tamrs.Greedy()]
    options = {"time_column": "at", "kind_column": "job", "lag": 1, "dayfirst": True, "seed": 1}
    expected = tamrs.backtest(policies, "log.csv", SERVES, offline=FLEET, **options)
    assert found["records"] == [r | {"period": r["period"].isoformat()} for r in expected.records]
    assert (found["baseline"], found["policies"]["Adaptive"]["gain"]) == ("Greedy", 4)
    assert pd.read_csv("out.csv").ratio.tolist() == [1, 0.5, 1, 0.5]


def test_every_baseline_has_a_name(answer):
    for name in tamrs.baselines.__all__:
        assert answer(f"run rides.csv --forecast rides.csv --seed 4 --policy {name}")["seed"] == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (BACKTEST, "pass --dayfirst or --no-dayfirst"),
        (f"{BACKTEST} --dayfirst --lag 7", "spans 3 days"),
        (f"{BACKTEST} --output serves.csv", "is an input"),
        ("run rides.csv --capacities vans.csv", "'bike' is not among"),
        ("run rides.csv --capacities usual.csv --capacity-column n", "it must be whole"),
        ("run rides.csv --capacities usual.csv", "or --no-capacity-column"),
        ("run log.csv --serves serves.csv --capacities words.csv", "not a number"),
        ("run rides.csv --kind-column rider", "needs --serves"),
        (f"run {LOG} --online-column 0", "is for a file of edges"),
        ("run rides.csv --floor 0.5", "option of Hedged"),
    ],
)
def test_errors(arguments, message, capsys):
    assert main(arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_certified_run_shows_its_bounds(answer):
    Path("pairs.csv").write_text("v,u\n" + "".join(f"v{i},u{i}\n" for i in range(3000)))
    run = "run pairs.csv --forecast pairs.csv --seed 0 --policy"
    test = answer(f"{run} certify-and-match")["test"]
    assert 0.696 * 3000 <= test["lower_bound"] <= test["upper_bound"] == 3000
    assert answer(f"{run} plan-first")["ratio"] == 1
