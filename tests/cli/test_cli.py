import csv
import json
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
import tamrs
from tamrs._cli import main

RIDES = "rider,car\nr1,=1+1\nr1,b\n@r2,=1+1\n-3,'q\nr4,x;=2\n"


@pytest.fixture(autouse=True)
def _rides(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rides.csv").write_text(RIDES)


def test_run_prints_a_table_and_the_story(capsys):
    assert main(["run", "rides.csv", "--forecast", "rides.csv", "--seed", "3"]) == 0
    header, row, story = capsys.readouterr().out.splitlines()
    facts = dict(zip(header.split(), row.split(), strict=True))
    assert (facts["policy"], facts["size"], facts["ratio"]) == ("Adaptive", "4", "1.0000")
    assert "never left the plan" in story


def test_json_agrees_with_the_library(capsys):
    instance = tamrs.read("rides.csv")
    main(["run", "rides.csv", "--policy", "min-degree", "--seed", "1", "--json"])
    assert (
        json.loads(capsys.readouterr().out)["size"]
        == tamrs.run(tamrs.MinDegree(), instance, seed=1).size
    )
    main(
        [
            "compare",
            "rides.csv",
            "--policies",
            "Greedy,ranking",
            "--trials",
            "4",
            "--seed",
            "1",
            "--json",
        ]
    )
    expected = tamrs.compare([tamrs.Greedy(), tamrs.Ranking()], instance, trials=4, seed=1)
    assert json.loads(capsys.readouterr().out)["records"] == expected.records


def test_a_packed_adjacency_list_with_a_forecast_in_parquet(tmp_path, capsys):
    with zipfile.ZipFile("days.zip", "w") as archive:
        archive.writestr("monday.txt", "1 10 11\n2 10\n")
        archive.writestr("tuesday.txt", "1 10\n")
    main(["run", "days.zip", "--member", "monday.txt", "--layout", "adjacency", "--json"])
    assert json.loads(capsys.readouterr().out)["optimum"] == 2
    (tmp_path / "today.csv").write_text("1,10\n")
    pd.DataFrame({"rider": [1], "car": [10]}).to_parquet("forecast.parquet")
    main(["run", "today.csv", "--forecast", "forecast.parquet", "--json"])
    assert json.loads(capsys.readouterr().out)["l1"] == 0


def test_a_missing_extra_is_one_line(capsys, monkeypatch):
    pd.DataFrame({"rider": [1], "car": [10]}).to_parquet("rides.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert main(["run", "rides.parquet"]) == 1
    assert capsys.readouterr().err.endswith("pip install pyarrow\n")


def test_no_label_becomes_a_formula(tmp_path):
    main(["run", "rides.csv", "--policy", "Greedy", "--order", "given", "--output", "out.csv"])
    text = (tmp_path / "out.csv").read_text()
    assert list(csv.reader(text.splitlines())) == [
        ["online", "offline", "arrival"],
        ["r1", "'=1+1", "0"],
        ["'@r2", "", "1"],
        ["-3", "''q", "2"],
        ["r4", "x;'=2", "3"],
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run gone.csv", "gone.csv: No such file"),
        ("run rides.csv --policy Mimic", "needs a forecast"),
        ("run rides.csv --policy Best", "no policy is named 'Best'"),
        ("run rides.csv --online-column nope", "the names 'rider', 'car'"),
        ("run rides.csv --output rides.csv", "is an input"),
        ("run rides.csv --output nowhere/out.csv", "no such folder"),
        ("compare rides.csv --trials 0", "trials is 0"),
        ("", "required"),
    ],
)
def test_an_error_is_one_line_and_a_failing_exit(arguments, message, tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "tamrs", *arguments.split()], capture_output=True, text=True
    )
    (line,) = done.stderr.splitlines()
    assert (done.returncode > 0, done.stdout) == (True, "")
    assert line.startswith("tamrs: error: ")
    assert message in line
    assert (tmp_path / "rides.csv").read_text() == RIDES
