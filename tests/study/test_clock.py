"""What a backtest tells its policies of the time, and what it does not tell them of the count."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
import tamrs
from logs import command, parcels
from tamrs._study import execution

SERVES = {"parcel": ["van"]}
BERLIN = ZoneInfo("Europe/Berlin")
# The clocks change in the night between these.
SATURDAY = [datetime(2024, 3, 30, hour) for hour in (1, 9, 18)]
SUNDAY = [datetime(2024, 3, 31, hour, 30) for hour in (1, 8, 10, 20)]
MOVED = [time + timedelta(days=1) for time in SATURDAY]


@pytest.fixture
def seen(monkeypatch):
    """In the last period: the arrivals' times, the forecast's, and the count if it was told."""

    def setup(instance, forecast, order, horizon, until):
        facts.update(told=horizon)
        return real(instance, forecast, order, horizon, until)

    class Spy(tamrs.CustomPolicy):
        def start(self, setting):
            facts.update(at=[], forecast=setting.forecast.times, horizon=setting.horizon)

        def choose(self, arrival):
            facts["at"].append(arrival.at)

    def seen(times, **options):
        options = {"offline": None, "time_column": "time", "lag": 1} | options
        tamrs.backtest([Spy()], parcels(times), SERVES, **options)
        return facts

    facts, real = {}, execution.Setup
    monkeypatch.setattr(execution, "Setup", setup)
    return seen


def local(times):
    return [time.replace(tzinfo=BERLIN) for time in times]


def test_the_forecast_is_moved_by_the_local_clock_and_the_count_is_not_told(seen):
    times = (SATURDAY + SUNDAY)[::-1]
    assert seen(times) == {"at": SUNDAY, "forecast": MOVED, "horizon": 3, "told": None}
    expected = {"at": local(SUNDAY), "forecast": local(MOVED), "horizon": 3, "told": None}
    assert seen(times, timezone="Europe/Berlin") == seen(local(times)) == expected
    assert seen([time.isoformat() for time in local(times)]) == expected
    assert seen(times, horizon="actual")["told"] == 4
    assert seen(times, horizon=9)["told"] == 9


def test_a_short_period_has_the_minutes_of_the_one_before_it(seen):
    times = [f"2024-10-27T02:{minute}+0{east}:00" for east in (2, 1) for minute in (10 * east, 50)]
    found = seen(times, period="hour", timezone="Europe/Berlin")["forecast"]
    assert [time.isoformat()[11:] for time in found] == ["02:20:00+01:00", "02:50:00+01:00"]


@pytest.mark.parametrize("options", [{}, {"timezone": "Europe/Berlin"}])
def test_dates_carry_no_clock_and_the_count_told_is_the_forecasts(seen, options):
    found = seen([time.date() for time in SATURDAY + SUNDAY], **options)
    assert found == {"at": [None] * 4, "forecast": None, "horizon": 3, "told": 3}


def test_a_forecast_of_ones_own_keeps_its_clock_if_it_lists_requests(seen):
    listed = pd.DataFrame(parcels(SATURDAY))
    instance = tamrs.Instance.from_requests(listed, SERVES, time_column="time")
    for forecast in (instance, lambda _: listed, pd.DataFrame(parcels(MOVED))):
        assert seen(SUNDAY, forecast=forecast, lag=0)["forecast"] == MOVED
    means = pd.DataFrame(parcels(MOVED)).assign(mean=[0.5, 2, 2.5])
    for options in ({"forecast": {"parcel": 5.2}}, {"forecast": means, "count_column": "mean"}):
        found = seen(SUNDAY, lag=0, **options)
        assert found == {"at": SUNDAY, "forecast": None, "horizon": 5, "told": None}


def test_the_command_plays_a_log_by_its_clock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "serves").write_text("kind,vehicle\nparcel,a\nparcel,b\npallet,a\n")
    (tmp_path / "log").write_text("t,kind\n2024-03-14 10:00,parcel\n2024-03-14 09:00,pallet\n")
    (tmp_path / "before").write_text("t,kind\n2024-03-07 08:00,pallet\n2024-03-07 11:00,parcel\n")
    arguments = ["run", "log", "--serves", "serves", "--policy", "greedy", "--time-column", "t"]
    assert command(*arguments)["size"] == 2
    assert command(*arguments, "--order", "given")["size"] == 1
    forecasts = []
    monkeypatch.setattr("tamrs._cli.printing.l1_distance", lambda _, own: forecasts.append(own))
    command(*arguments, "--forecast", "before")
    assert forecasts[0].times == [datetime(2024, 3, 14, 8), datetime(2024, 3, 14, 11)]
