"""The explanation of one period of a backtest."""

import pickle
from datetime import date, datetime, timezone

import numpy as np
import pandas as pd
import pytest
import tamrs

SERVES = {"economy": ["plain", "suite"], "premium": ["suite"]}
RNG = np.random.default_rng(0)
LOG = pd.DataFrame(
    {
        "time": pd.Timestamp("2024-03-04") + pd.to_timedelta(RNG.uniform(0, 6, 600), "D"),
        "kind": RNG.choice(list(SERVES), 600),
    }
)


def backtested(rooms=None, **options):
    rooms = rooms or {"plain": 60, "suite": 40}
    policies = [tamrs.Ranking(), tamrs.Adaptive()]
    return tamrs.backtest(
        policies, LOG, SERVES, offline=rooms, time_column="time", lag=1, seed=0, **options
    )


def test_each_period_is_explained_as_it_was_played():
    outcome = backtested(history=1)
    counts = LOG.groupby([LOG.time.dt.normalize(), "kind"]).size()
    for record in outcome.records:
        start = record["period"]
        explanation = outcome.against("Adaptive").explain(record["policy"], start)
        lost = explanation.unmatched.to_frame()[["unmatched", "lost_by_optimum"]].sum().tolist()
        assert lost == [record["arrivals"] - record[name] for name in ("size", "optimum")]
        for row in explanation.forecast_errors:
            before = start - pd.Timedelta(days=1)
            assert row[1:3] == (counts[before, row.kind], counts[start, row.kind])
    worst = outcome["Ranking"].worst_period
    assert outcome.explain(tamrs.Ranking()) == outcome.explain("Ranking", worst)
    assert str(outcome.explain("Ranking")).startswith(f"Day {worst:%Y-%m-%d}: Ranking() matched")


@pytest.mark.parametrize(
    "period",
    [
        "2024-03-06",
        date(2024, 3, 6),
        np.datetime64("2024-03-06"),
        pd.Timestamp("2024-03-06"),
        datetime(2024, 3, 5, 23, tzinfo=timezone.utc),
    ],
    ids=repr,
)
def test_a_period_is_named_by_its_start(period):
    explanation = backtested(timezone="Europe/Paris").explain("Ranking", period)
    assert str(explanation).startswith("Day 2024-03-06:")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Greedy"], "no policy is named"),
        (["Ranking", "2024-03-04"], "run from 2024-03-05 to 2024-03-09"),
        (["Ranking", "Tuesday"], "write it like"),
        (["Ranking", 3], "must be a datetime"),
    ],
)
def test_what_was_not_played_is_refused(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        backtested().explain(*arguments)


def test_it_says_when_it_cannot_play_the_same_run():
    rooms = {"plain": 60, "suite": 40}
    outcome = backtested(lambda start: rooms)
    with pytest.raises(ValueError, match=r"loaded from a pickle.*seed=0"):
        pickle.loads(pickle.dumps(outcome)).explain("Ranking")
    rooms["suite"] = 10
    with pytest.raises(ValueError, match="no longer repeats"):
        outcome.explain("Ranking")
