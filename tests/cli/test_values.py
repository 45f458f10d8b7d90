"""Weights and explanations in the command."""

import json
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
import tamrs
from tamrs._cli import main

FILES = {
    # The most matches are two, worth 3.75. The best is one, worth 9.5.
    "fares.csv": "rider;car;fare\nr1;red;9,5\nr1;blue;1,25\nr2;red;2,5\n",
    "log.csv": "time,job\n2024-03-04 08:00,parcel\n2024-03-05 08:00,parcel\n"
    "2024-03-05 09:00,pallet\n2024-03-06 08:00,pallet\n2024-03-06 09:00,pallet\n",
    "serves.csv": "job,vehicle\nparcel,van\nparcel,bike\npallet,van\n",
    "paid.csv": "job,vehicle,weight\nparcel,van,3\nparcel,bike,2\npallet,van,8\n",
    "jobs.csv": "job,worth\nparcel,2\npallet,8\n",
    "vehicles.csv": "vehicle,worth\nvan,2\nbike,1\n",
}
FARES = "fares.csv --weight-column fare --order given --seed 0"
BACKTEST = "backtest log.csv --time-column time --lag 1 --seed 0"
PAID = f"{BACKTEST} --serves paid.csv --weights"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def printed(capsys):
    def printed(arguments, status=0):
        assert main(arguments.split()) == status
        output = capsys.readouterr()
        assert not (output.out if status else output.err)
        return output.err if status else output.out

    return printed


@pytest.fixture
def answer(printed):
    return lambda arguments: json.loads(printed(f"{arguments} --json"))


def test_a_run_shows_size_and_value(printed, answer):
    header, row = map(str.split, printed(f"run {FARES} --policy greedy").splitlines())
    assert header[3:] == ["size", "value", "optimum", "ratio"]
    assert row[3:] == ["1", "9.5", "9.5", "1.0000"]
    found = answer(f"run {FARES} --policy greedy")
    assert (found["size"], found["value"], found["optimum"]) == (1, 9.5, 9.5)
    rows = printed(f"run {FARES} --policy greedy --output -").splitlines()
    assert rows[:2] == ['"online","offline","weight","arrival"', '"r1","red",9.5,0']


def test_a_column_of_numbers_is_no_weight_unasked(answer):
    found = answer("run fares.csv --online-column rider --offline-column car")
    assert found["optimum"] == 2
    assert found["value"] == found["size"]


def test_studies_show_size_and_value(printed, answer):
    compared = f"compare {FARES} --policies greedy"
    summary = answer(compared)["policies"]["Greedy"]
    assert (summary["mean_size"], summary["value"]) == (1, 9.5)
    assert printed(compared).splitlines()[2].split()[-2:] == ["9.5", "1.0"]
    # The parcel takes the van from the pallet on the first day.
    score = answer(f"{PAID} --policies greedy")["policies"]["Greedy"]
    assert (score["size"], score["value"], score["optimum"]) == (2, 3 + 8, 10 + 8)
    assert printed(f"{PAID} --policies greedy").splitlines()[2].split()[:3] == ["Greedy", "2", "11"]


def test_the_default_policies_take_weights(answer):
    assert answer(f"run {FARES}")["policy"] == "Adaptive"
    assert answer(f"run {FARES} --forecast fares.csv")["policy"] == "Adaptive"
    assert list(answer(f"compare {FARES}")["policies"]) == ["Greedy", "Balance", "Adaptive"]
    aided = ["Greedy", "LeastFlexible", "BidPrices", "Adaptive"]
    assert list(answer(f"compare {FARES} --forecast fares.csv")["policies"]) == aided
    for weights in (
        "paid.csv --weights",
        "paid.csv --weight-column weight",
        "serves.csv --kind-worth jobs.csv",
        "serves.csv --resource-worth vehicles.csv",
    ):
        assert list(answer(f"{BACKTEST} --serves {weights}")["policies"]) == aided


def test_a_policy_with_no_weighted_form_is_refused(printed):
    assert "has no weighted form; use Adaptive" in printed(f"run {FARES} --policy mindegree", 1)


@pytest.mark.parametrize("name", tamrs.baselines.__all__)
def test_each_baseline_is_known_by_name(answer, name):
    instance = tamrs.Instance.from_requests(pd.read_csv("log.csv"), pd.read_csv("serves.csv"))
    expected = tamrs.run(getattr(tamrs.baselines, name)(), instance, instance, seed=3)
    found = answer(f"run log.csv --serves serves.csv --forecast log.csv --seed 3 --policy {name}")
    assert (found["policy"], found["size"]) == (name, expected.size)


def test_a_run_is_explained(printed, answer):
    instance = tamrs.read("fares.csv", weight_column="fare")
    explanation = tamrs.run(tamrs.Greedy(), instance, order="given", seed=0).explain()
    plain = f"run {FARES} --policy greedy"
    assert printed(f"{plain} --explain") == f"{printed(plain)}\n{explanation}\n"
    found = answer(f"{plain} --explain")["explanation"]
    assert found["idle"] == [{"resource": "blue", "capacity": 1, "used": 0, "idle": 1}]
    assert [(row["resource"], row["worth"]) for row in found["bottlenecks"]] == [("red", 2.5)]
    assert "explanation" not in answer(plain)


def test_a_backtest_is_explained(printed, answer):
    greedy = f"{PAID} --policies greedy --baseline ranking"
    assert "Day 2024-03-05: Greedy() matched 1 of 2 arrivals, worth 3" in printed(
        f"{greedy} --explain"
    )
    found = answer(f"{greedy} --explain-period 2024-03-06")["explanations"]
    assert list(found) == ["Greedy"]
    assert found["Greedy"]["unmatched"] == [
        {"kind": "pallet", "requests": 2, "unmatched": 1, "lost_by_optimum": 1, "value": 8}
    ]
    error = printed(f"{greedy} --explain-period 2024-03-04", 1)
    assert "one of the periods, which run from 2024-03-05" in error


def test_dates_as_kinds_reach_the_json(answer):
    nights = [date(2024, 3, 4), date(2024, 3, 4)]
    pd.DataFrame({"night": nights}).to_parquet("log.parquet")
    pd.DataFrame({"night": nights[:1], "room": ["suite"]}).to_parquet("serves.parquet")
    found = answer("run log.parquet --serves serves.parquet --explain")["explanation"]
    assert [row["kind"] for row in found["unmatched"]] == ["2024-03-04"]


def test_an_explanation_stays_out_of_the_csv(printed):
    assert "--explain and --output -" in printed(f"run {FARES} --explain --output -", 1)


def test_a_shortened_flag_is_refused(answer, capsys):
    with pytest.raises(SystemExit):
        answer(f"run {FARES} --enc utf-8")
    assert "unrecognized arguments: --enc" in capsys.readouterr().err


def test_hedged_takes_the_most_that_an_edge_weighs(printed, answer):
    hedged = f"run {FARES} --policy hedged"
    facts = answer(f"{hedged} --floor 1 --max-weight 10")
    assert facts["value"] >= facts["hedging"]["baseline_value"] > 0
    assert "--max-weight" in printed(hedged, 1)
    assert "'red' weighs 9.5" in printed(f"{hedged} --max-weight 9", 1)
    assert "option of Hedged" in printed(f"run {FARES} --max-weight 9", 1)
