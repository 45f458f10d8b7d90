"""Paired trials: of one case, and of a family of cases."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

from tamrs import _core, generators
from tamrs._labels.columns import as_column
from tamrs._labels.labels import Labels
from tamrs._model.instance import Instance, checked_instance
from tamrs._online.policies import Policy, checked_policy
from tamrs._online.run import Order
from tamrs._support.checks import integer, items_of, seed_or_random, show
from tamrs._support.progress import progress_bar

from .execution import Case, Experiment, Job
from .summaries import Comparison, Record, Sweep, name_of

Policies = Iterable[Policy] | Mapping[str, Policy]

MAX_TRIALS = 10**7
_MAX_WORKERS = 4096


def compare(
    policies: Policies,
    instance: Instance,
    forecast: Instance | None = None,
    *,
    trials: int = 20,
    seed: int | None = None,
    order: Order = "random",
    horizon: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Run each policy `trials` times. In a trial, all of them see the same order.

    The numbers depend on the seed alone, not on the threads or the executor.

    policies: a sequence, or a mapping from the names that you want shown.
    workers: the number of threads, by default all cores; with an executor, the number of shares
        that the trials are sent in.
    executor: any `concurrent.futures` executor, such as Dask's `client.get_executor()`.
    progress: by default a bar appears in a terminal or notebook, if tqdm is installed.
    """
    experiment = Experiment(
        _named(policies), (checked_instance(instance), forecast), order, horizon
    )
    seed = seed_or_random(seed)
    return Comparison(_records(experiment, [None], trials, seed, workers, executor, progress), seed)


def sweep(
    policies: Policies,
    case: Instance | Case,
    values: Iterable[Hashable],
    *,
    trials: int = 20,
    seed: int | None = None,
    order: Order = "random",
    horizon: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Sweep:
    """`compare` at each of `values`, with a new case for each trial.

    case: a function `case(value, seed)` that returns `(instance, forecast)`. If it is an
        instance, the values are L1 errors, and the forecasts come from `generators.with_l1`.

    A trial has the same seed at every value. The other options are those of `compare`.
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
    experiment, seed = Experiment(_named(policies), case, order, horizon), seed_or_random(seed)
    return Sweep(
        _records(experiment, list(points), trials, seed, workers, executor, progress), seed
    )


def _with_error(instance: Instance, l1: float, seed: int) -> tuple[Instance, Instance]:
    return instance, generators.with_l1(instance, l1, seed=seed)


def _named(policies: Policies) -> dict[str, Policy]:
    named: dict[str, Policy] = {}
    is_named = isinstance(policies, Mapping)
    for item in items_of(policies, "policies", "a list of policies, or a mapping from names"):
        policy = checked_policy(policies[item] if isinstance(policies, Mapping) else item)
        name = stem = str(item) if is_named else name_of(policy)
        copies = 1
        while name in named:
            copies += 1
            name = f"{stem} #{copies}"
        named[name] = policy
    if not named:
        raise ValueError("policies is empty; give at least one")
    return named


def _records(
    experiment: Experiment,
    values: list[Any],
    trials: int,
    seed: int,
    workers: int | None,
    executor: Executor | None,
    progress: bool | None,
) -> list[Record]:
    runs_per_trial = len(values) * len(experiment.policies)
    trials = integer(trials, "trials", 1, MAX_TRIALS // runs_per_trial)
    workers = None if workers is None else integer(workers, "workers", 1, _MAX_WORKERS)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {show(executor)}; for Dask, "
            "pass client.get_executor()"
        )
    _core.room_for(2000 * trials * runs_per_trial)
    jobs = [
        Job(value, trial, _core.trial_seed(seed, trial))
        for value in values
        for trial in range(trials)
    ]
    with progress_bar(trials * runs_per_trial, progress) as report:
        if executor is None:
            return experiment.run(jobs, workers or 0, report)
        return experiment.run_through(executor, jobs, workers, report)
