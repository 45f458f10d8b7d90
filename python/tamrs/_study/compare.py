"""Paired trials: of one case, and of a family of cases."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import Any, Literal

from tamrs import _core, generators
from tamrs._labels.columns import as_column
from tamrs._labels.labels import Labels
from tamrs._labels.moments import AnyTime
from tamrs._model import alignment
from tamrs._model.distance import l1_distance
from tamrs._model.instance import Instance, checked_instance
from tamrs._online.run import Order
from tamrs._support.checks import integer, one_of, seed_or_random, show

from .execution import Experiment, Job, Scenario
from .names import Policies, named
from .summaries import Comparison, Sweep

Case = Callable[[Any, int], tuple[Instance, Instance | None]]

MAX_TRIALS = 10**7


def compare(
    policies: Policies,
    instance: Instance,
    forecast: Instance | None = None,
    *,
    trials: int = 20,
    seed: int | None = None,
    arrivals: Literal["fixed", "iid"] = "fixed",
    order: Order = None,
    horizon: int | None = None,
    until: AnyTime | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Run each policy many times. In a trial, all of them see the same order.

    The numbers depend on the seed alone, not on the threads or the executor.

    Parameters
    ----------
    policies : list of Policy, or mapping from name to Policy
        The policies to compare.
    instance : Instance
        The requests that really come.
    forecast : Instance, optional
        The requests that are expected.
    trials : int, default 20
        How often each policy runs.
    seed : int, optional
        Fixes the orders and the policies' draws. By default one is drawn, and reported.
    arrivals : {"fixed", "iid"}, default "fixed"
        With "iid", each trial draws as many arrivals as the instance has, independently, from its
        types. The instance is then the default forecast, and a policy's ratio is its mean size over
        the mean optimum. The draws have no times.
    order, horizon, until
        As for `run`. By default an instance with times is played in clock order, and its count is
        not told. One without is shuffled, and its true count is told.

    Other Parameters
    ----------------
    workers : int, optional
        The number of threads, by default all cores. With an executor, it is the number of shares
        that the trials are sent in.
    executor : concurrent.futures.Executor, optional
        Where the trials run, such as Dask's `client.get_executor()`.
    progress : bool, optional
        Whether to show a bar. By default one appears in a terminal or notebook, given tqdm.

    Returns
    -------
    Comparison

    Raises
    ------
    ValueError
        Where `run` would.

    Examples
    --------
    >>> import tamrs
    >>> graph = tamrs.generators.uniform(100, degree=3, seed=0)
    >>> tamrs.compare([tamrs.Ranking(), tamrs.Mimic()], graph, graph, seed=0)["Mimic"].mean
    1.0
    """
    is_iid = one_of(arrivals, "arrivals", ("fixed", "iid")) == "iid"
    forecast = instance if is_iid and forecast is None else forecast
    scenario = Scenario(checked_instance(instance), forecast, horizon, {})
    experiment = Experiment(
        named(policies), partial(_drawn, scenario) if is_iid else scenario, order, until=until
    )
    seed = seed_or_random(seed)
    jobs = _trials(experiment, [None], trials, seed)
    records = experiment.records(jobs, len(jobs), workers, executor, progress)
    return Comparison(records, seed, is_iid)


def sweep(
    policies: Policies,
    case: Instance | Case,
    values: Iterable[Hashable],
    *,
    trials: int = 20,
    seed: int | None = None,
    order: Order = None,
    horizon: int | None = None,
    until: AnyTime | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Sweep:
    """Compare the policies at each value of a parameter, with a new case for each trial.

    Parameters
    ----------
    policies : list of Policy, or mapping from name to Policy
        The policies to compare.
    case : Instance or function
        A function `case(value, seed)` that returns `(instance, forecast)`. If it is an instance,
        the values are L1 errors, and the forecasts come from `generators.with_l1`.
    values : iterable
        The values of the parameter. A trial has the same seed at each.
    trials, seed, order, horizon, until, workers, executor, progress
        As for `compare`.

    Returns
    -------
    Sweep

    Raises
    ------
    ValueError
        If there are no values, or where `run` would.

    Examples
    --------
    >>> import tamrs
    >>> graph = tamrs.generators.uniform(100, degree=3, seed=0)
    >>> tamrs.sweep([tamrs.Mimic()], graph, [0, 0.5], seed=0)[0]["Mimic"].mean
    1.0
    """
    if isinstance(case, Instance):
        case = partial(_with_error, case)
    elif not callable(case):
        raise TypeError(
            f"case must be an Instance or a function of (value, seed), not {show(case)}"
        )
    points = Labels.given(as_column(values, "values"), "values").values
    if not points:
        raise ValueError("values is empty; give at least one")
    experiment = Experiment(named(policies), partial(_swept, case, horizon), order, until=until)
    seed = seed_or_random(seed)
    jobs = _trials(experiment, list(points), trials, seed)
    return Sweep(experiment.records(jobs, len(jobs), workers, executor, progress), seed)


def _with_error(instance: Instance, l1: float, seed: int) -> tuple[Instance, Instance]:
    return instance, generators.with_l1(instance, l1, seed=seed)


def _swept(case: Case, horizon: int | None, value: Any, seed: int) -> Scenario:
    pair = case(value, seed)
    if not (isinstance(pair, tuple | list) and len(pair) == 2):
        raise TypeError(f"case must return (instance, forecast), not {show(pair)}")
    instance, forecast = checked_instance(pair[0]), pair[1]
    l1 = None if forecast is None else l1_distance(instance, checked_instance(forecast, "forecast"))
    facts = {"value": value, "l1": l1, "planned_share": _planned_share(instance, forecast)}
    return Scenario(instance, forecast, horizon, facts)


def _planned_share(instance: Instance, forecast: Instance | None) -> float | None:
    """n̂/n, where the paper's model has one. The policies then find the plan made."""
    if forecast is None or any(i.is_weighted or i._core.has_claims for i in (instance, forecast)):
        return None
    ready = alignment.prepared(forecast, instance._side, instance.n_online)
    return ready and _core.planned_share(ready)


def _drawn(known: Scenario, value: None, seed: int) -> Scenario:
    """All trials hold the one forecast, and so share what the policies derive from it."""
    return known._replace(instance=generators.resample(known.instance, seed=seed))


def _trials(experiment: Experiment, values: list[Any], trials: int, seed: int) -> list[Job]:
    runs_per_trial = len(values) * len(experiment.policies)
    trials = integer(trials, "trials", 1, MAX_TRIALS // runs_per_trial)
    _core.room_for(2000 * trials * runs_per_trial)
    return [
        Job(value, _core.trial_seed(seed, trial), {"trial": trial})
        for value in values
        for trial in range(trials)
    ]
