"""What each policy would have matched, period by period, on a log."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from datetime import datetime, timedelta, tzinfo
from typing import Any, Literal

from tamrs import _core
from tamrs._input.log.columns import Columns
from tamrs._input.log.inputs import Given, Inputs
from tamrs._input.log.periods import Calendar
from tamrs._input.options import Options
from tamrs._input.table import TimeOptions
from tamrs._online.policies import Policy, Ranking
from tamrs._support.checks import integer, one_of, seed_or_random

from .execution import Experiment, Job, Scene
from .history import History
from .names import Policies, name_among, named
from .replay import Replay
from .scores import Backtest

__all__ = ["Backtest", "backtest"]


def backtest(
    policies: Policies,
    log: Any,
    serves: Any,
    *,
    offline: Any,
    time_column: str | int | tuple[str | int, str | int],
    period: str | timedelta = "day",
    lag: int = 7,
    seed: int | None = None,
    forecast: Any = None,
    horizon: Literal["forecast", "actual"] | int = "forecast",
    baseline: str | Policy | None = None,
    kind_column: str | int | None = None,
    resource_column: str | int | None = None,
    count_column: str | int | None = None,
    weights: bool = False,
    weight_column: str | int | None = None,
    resource_worth: Any = None,
    kind_worth: Any = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    member: str | None = None,
    timezone: str | tzinfo | None = None,
    dayfirst: bool | None = None,
    time_format: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Backtest:
    """Play each period of a log in clock order, with the period `lag` earlier as its forecast.

    Each request comes with its time, and the forecast's times are moved onto the period's clock.
    Each period starts with all its units free. The first `lag` periods, and those with no request,
    are not scored. A period's records depend only on the seed and on the rows up to its end.

    log: a row for each request, with its time and its kind: a pandas, Polars or Arrow table, a
        path, or a mapping from names to columns.
    serves, offline: as for `Instance.from_requests`. To differ by period, either may be a table
        with a column or an index of times, a mapping from dates, or a function of its start.
    time_column: the log's column of times, or a pair of columns with the date and the time of day.
    period: "hour", "day", "week" or "month" of the local calendar, or a duration such as "8h".
    forecast: your own, in place of the earlier period: an `Instance`, or requests as for
        `from_requests`. It may differ by period in the same ways.
    horizon: the number of arrivals that the policies expect. By default they have only the forecast
        to go by. "actual" tells them the period's own count, which no live policy would know.
    baseline: the one of `policies` that gains are measured from; by default Ranking, or the first.
    count_column: where a row of the log or of the forecast stands for several requests.
    weights, weight_column, resource_worth, kind_worth: as for `Instance.from_requests`.
    decimal, encoding: as for `read`, for all files.
    delimiter, member: as for `read`, for the log's file.
    timezone: whose calendar it is; by default that of the times, and UTC for numbers.
    dayfirst: whether 03/04/2024 is in April. It is needed only if the dates do not show that.
    time_format: a `strptime` pattern, the unit of numbers since 1970, or "excel" for a
        spreadsheet's serial dates. It is needed only if the form cannot be told.

    The other options are those of `compare`.
    """
    chosen, seed = named(policies), seed_or_random(seed)
    if baseline is None:
        baseline = next((n for n, p in chosen.items() if p == Ranking()), next(iter(chosen)))
    elif isinstance(baseline, Policy):
        baseline = next((n for n, p in chosen.items() if p == baseline), baseline)
    baseline = name_among(baseline, chosen)
    if integer(lag, "lag") == 0 and forecast is None:
        raise ValueError(
            "lag is 0, so each period would be its own forecast; it must be at least 1"
        )
    if isinstance(horizon, str):
        one_of(horizon, "horizon", ("forecast", "actual"))
    else:
        horizon = integer(horizon, "horizon")
    calendar = Calendar.given(period)
    inputs = Inputs(
        Given(log, serves, offline, forecast, resource_worth, kind_worth),
        Columns(time_column, kind_column, resource_column, count_column, weight=weight_column),
        Options(
            weights=weights, decimal=decimal, encoding=encoding, delimiter=delimiter, member=member
        ),
        TimeOptions.checked(timezone, dayfirst, time_format),
    )
    history = History(inputs, calendar, int(lag))
    jobs = _jobs(history.scenes(horizon), seed)
    experiment = Experiment(chosen, _as_given, "given", always_gives_value=True)
    records = experiment.records(jobs, len(history.scored), workers, executor, progress)
    return Backtest(records, seed, baseline, calendar.noun, Replay(chosen, history, horizon))


def _jobs(scenes: Iterator[Scene], seed: int) -> Iterator[Job]:
    """A period's seed goes by its start, so that it does not depend on where the log begins."""
    for scene in scenes:
        reading = scene.facts["period"].replace(tzinfo=None) - datetime.min
        yield Job(scene, _core.trial_seed(seed, reading // timedelta(microseconds=1)), {})


def _as_given(scene: Scene, seed: int) -> Scene:
    return scene
