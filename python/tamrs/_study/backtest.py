"""What each policy would have matched, period by period, on a log."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from datetime import datetime, timedelta
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal

from tamrs import _core
from tamrs._input.log.inputs import Inputs
from tamrs._input.log.keywords import LogOptions, TimeColumn, takes_log_options
from tamrs._input.log.periods import Calendar
from tamrs._online.policies import Policy, Ranking
from tamrs._support.checks import integer, one_of, seed_or_random
from tamrs._support.progress import progress_bar

from .continuous import ContinuousReplay
from .execution import Experiment, Job, Scenario, record_of
from .logged import LOG, NO_REPORT, Log, books_for, follow_log, result_of, warn_of_forbidden
from .names import Policies, name_among, named
from .periods import Periods
from .replay import PeriodReplay
from .scenarios import Scenarios
from .scores import Backtest
from .summaries import Record, grouped

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["Backtest", "backtest"]


@takes_log_options
def backtest(
    policies: Policies,
    log: Any,
    serves: Any,
    *,
    time_column: TimeColumn,
    period: str | timedelta = "day",
    lag: int | None = None,
    history: int = 4,
    seed: int | None = None,
    forecast: Any = None,
    horizon: Literal["forecast", "actual"] | int = "forecast",
    baseline: str | Policy | None = None,
    assigned_column: str | int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **options: Unpack[LogOptions],
) -> Backtest:
    """Play each period of a log in clock order, with the mean of earlier ones as its forecast.

    Each request comes with its time, and the forecast's times are moved onto the period's clock.
    Units that were used for good are free again at the start of each period. The first `lag`
    periods, and those with no request, are not scored. No policy sees a later row, a later
    cancellation, or an end that is not known ahead.

    Where requests have a start or an end, each policy plays the whole log on one timeline, as a
    live matcher would. The claims of the first `lag` periods hold their units for every policy:
    those of `assigned_column`, or else first come, first served.

    Parameters
    ----------
    policies : list of Policy, or mapping from name to Policy
        The policies to score.
    log : table
        A row for each request, with its time and its kind: a pandas, Polars or Arrow table, a path,
        or a mapping from names to columns.
    serves
        As for `Instance.from_requests`. To differ by period, it and `offline` may each be a table
        with a column or an index of dates, a mapping from dates, or a function of the period's
        start. With spans, such an `offline` is the capacity at each time.
    time_column : str, int or pair
        The log's column of times, or a pair of columns with the date and the time of day.
    period : str or timedelta, default "day"
        "hour", "day", "week" or "month" of the local calendar, or a duration such as "8h".
    lag : int, optional
        How many periods earlier the forecast is taken from. By default it is a week's worth, or one
        period if they are longer than that.
    history : int, default 4
        The forecast is the mean of up to so many earlier periods, `lag` apart.
    seed : int, optional
        Fixes the policies' draws. By default one is drawn, and reported.
    forecast : Instance or table, optional
        Your own, in place of the earlier periods. It may differ by period as `serves` may.
    horizon : {"forecast", "actual"} or int, default "forecast"
        The number of requests that the policies are told. By default they have only the forecast to
        go by. "actual" tells them the period's own count, which no live policy would know.
    baseline : str or Policy, optional
        The policy that gains are measured from. By default it is "Log" if there is one, or else
        Ranking, or else the first.
    assigned_column : str or int, optional
        The resource that each request really got, or nothing. It is scored as a policy named "Log".
        Assignments that the model forbids earn nothing, and are listed in `Backtest.forbidden`.
    workers, executor, progress
        As for `compare`. Periods with spans depend on each other, so they run one after another.

    Returns
    -------
    Backtest

    Raises
    ------
    ValueError
        If the log is too short for `lag`, a column cannot be told, or a cell cannot be read.

    Examples
    --------
    >>> import tamrs
    >>> log = {"time": ["2024-03-04 09:00", "2024-03-05 09:30"], "kind": ["parcel", "parcel"]}
    >>> options = {"offline": {"van": 1}, "time_column": "time", "lag": 1}
    >>> tamrs.backtest([tamrs.Adaptive()], log, {"parcel": ["van"]}, **options)["Adaptive"].size
    1
    """
    chosen, seed = named(policies), seed_or_random(seed)
    if assigned_column is not None:
        if LOG in chosen:
            raise ValueError(f"with assigned_column, the name {LOG!r} is taken; rename that policy")
        chosen, baseline = chosen | {LOG: Log()}, LOG if baseline is None else baseline
    if baseline is None:
        baseline = next((n for n, p in chosen.items() if p == Ranking()), next(iter(chosen)))
    elif isinstance(baseline, Policy):
        baseline = next((n for n, p in chosen.items() if p == baseline), baseline)
    baseline = name_among(baseline, chosen)
    calendar = Calendar.given(period)
    lag = calendar.usual_lag if lag is None else integer(lag, "lag")
    history = integer(history, "history", 1)
    if lag == 0 and forecast is None:
        raise ValueError(
            "lag is 0, so each period would be its own forecast; it must be at least 1"
        )
    if isinstance(horizon, str):
        one_of(horizon, "horizon", ("forecast", "actual"))
    else:
        horizon = integer(horizon, "horizon")
    inputs = Inputs(
        log, serves, options, forecast, time_column=time_column, assigned_column=assigned_column
    )
    periods = Periods(inputs, calendar, lag)
    scenarios = Scenarios(inputs, periods, history, horizon)
    if periods.is_continuous:
        whole = ContinuousReplay(chosen, scenarios, seed)
        with progress_bar(len(periods.scored), progress) as report:
            whole.play(report)
        warn_of_forbidden(whole.forbidden)
        return Backtest(
            whole.records(),
            seed,
            baseline,
            calendar.noun,
            replay=whole,
            bound=whole.bound(),
            forbidden=whole.forbidden,
            earnings=whole.earnings(),
        )
    logged: list[Record] = []
    forbidden: list[Record] = []

    def jobs() -> Iterator[Job]:
        for scenario in scenarios.scored():
            job = Job(scenario, _seed_of(scenario, seed), {})
            if scenario.logged:
                partners, faults = follow_log(books_for(scenario), scenario)
                result = result_of(chosen[LOG], scenario, partners, job.seed, NO_REPORT)
                logged.append(record_of(result, LOG, scenario))
                forbidden.extend(faults)
            yield job

    apart = {name: policy for name, policy in chosen.items() if not isinstance(policy, Log)}
    experiment = Experiment(apart, _as_given, "given")
    records = experiment.records(jobs(), len(periods.scored), workers, executor, progress)
    warn_of_forbidden(forbidden)
    # Period by period, in the order of the policies.
    by_name = grouped(records + logged, "policy")
    records = list(chain.from_iterable(zip(*(by_name[name] for name in chosen), strict=True)))
    replay = PeriodReplay(chosen, scenarios)
    return Backtest(records, seed, baseline, calendar.noun, replay, forbidden=forbidden)


def _seed_of(scenario: Scenario, seed: int) -> int:
    """A period's seed goes by its start, so that it does not depend on where the log begins."""
    reading = scenario.facts["period"].replace(tzinfo=None) - datetime.min
    return _core.trial_seed(seed, reading // timedelta(microseconds=1))


def _as_given(scenario: Scenario, seed: int) -> Scenario:
    return scenario
