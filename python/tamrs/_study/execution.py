"""Runs paired trials on this machine's cores, or in shares through an executor."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any, NamedTuple

from tamrs import _core
from tamrs._labels.moments import AnyTime
from tamrs._model.instance import Instance
from tamrs._online.policies import Policy
from tamrs._online.result import Result, ratio
from tamrs._online.run import Order, Setup
from tamrs._support.checks import integer, show
from tamrs._support.progress import progress_bar

from .summaries import Record

Progress = Callable[[int], None]

# Generated cases wait for their trials until they hold this many edges and vertices.
_BATCH_SIZE = 10**7
_MAX_WORKERS = 4096


class Logged(NamedTuple):
    """What a log says was done."""

    served: Instance
    """The requests, with an edge to each resource that serves one, whatever that is worth."""
    assigned: list[Any]
    """The resource that it gave each."""


class Spans(NamedTuple):
    """The times of a scenario's claims, in microseconds."""

    first_arrival: int
    starts: Any
    ends: Any
    periods: Any
    """The start of the period in which each claim starts."""


class Scenario(NamedTuple):
    """What the policies meet in a trial."""

    instance: Instance
    forecast: Instance | None
    horizon: int | None
    facts: Record
    """They go into the records, as those of the job do."""
    logged: Logged | None = None
    spans: Spans | None = None
    lookahead: Instance | None = None
    """With spans, the forecast of this period and of the later ones that its claims reach."""


class Job(NamedTuple):
    """One trial of every policy."""

    value: Any
    seed: int
    facts: Record


@dataclass(frozen=True)
class Experiment:
    policies: dict[str, Policy]
    scenario: Scenario | Callable[[Any, int], Scenario]
    """One for all jobs, or a function that makes each job's from its value and its seed."""
    order: Order
    until: AnyTime | None = None

    def records(
        self,
        jobs: Iterable[Job],
        n_jobs: int,
        workers: int | None,
        executor: Executor | None,
        progress: bool | None,
    ) -> list[Record]:
        """The last three are the user's options."""
        workers = None if workers is None else integer(workers, "workers", 1, _MAX_WORKERS)
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor, not {show(executor)}; for Dask, "
                "pass client.get_executor()"
            )
        with progress_bar(n_jobs * len(self.policies), progress) as report:
            if executor is None:
                return self.run(jobs, workers or 0, report)
            return self._run_through(executor, list(jobs), workers, report)

    def run(
        self, jobs: Iterable[Job], threads: int, progress: Progress = lambda done: None
    ) -> list[Record]:
        """`threads` is 0 for all cores."""
        if not all(policy._is_built_in for policy in self.policies.values()):
            threads = 1  # They hold the GIL, and need not be safe for threads.
        records: list[Record] = []

        def report(done: int) -> None:
            progress(len(records) + done)

        for trials, rows in self._batches(jobs):
            summaries = _core.run_trials(trials, threads, report)
            named = product(rows, self.policies)
            outcomes = zip(named, json.loads(summaries), strict=True)
            records += [_record(*row, own) for row, own in outcomes]
            report(0)
        return records

    def _setup(self, scenario: Scenario) -> Setup:
        return Setup(scenario.instance, scenario.forecast, self.order, scenario.horizon, self.until)

    def _batches(self, jobs: Iterable[Job]) -> Iterator[tuple[list[_core.Trial], list[Record]]]:
        """Trials, and what is known of each job before they run."""
        policies = self.policies.values()
        if isinstance(self.scenario, Scenario):
            rows = [_row(self.scenario, job) for job in jobs]
            yield self._setup(self.scenario).trials(policies, [row["seed"] for row in rows]), rows
            return
        trials, rows, size = list[_core.Trial](), [], 0
        for job in jobs:
            scenario = self.scenario(job.value, job.seed)
            instance = scenario.instance
            trials += self._setup(scenario).trials(policies, [job.seed])
            rows.append(_row(scenario, job))
            size += (
                _BATCH_SIZE // 256
                + instance._core.n_stored_edges
                + min(instance.n_online, _BATCH_SIZE)
            )
            if size >= _BATCH_SIZE:
                yield trials, rows
                trials, rows, size = [], [], 0
        yield trials, rows

    def _run_through(
        self, executor: Executor, jobs: Sequence[Job], workers: int | None, progress: Progress
    ) -> list[Record]:
        """Each worker gets one share of the jobs, so an instance travels once per share."""
        workers = workers or getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        cuts = sorted({len(jobs) * i // workers for i in range(workers + 1)})
        futures = [executor.submit(run_share, self, jobs[a:b]) for a, b in pairwise(cuts)]
        try:
            done = 0
            for future in as_completed(futures):
                done += len(future.result())
                progress(done)
            return [record for future in futures for record in future.result()]
        finally:
            for future in futures:
                future.cancel()


def run_share(experiment: Experiment, jobs: Sequence[Job]) -> list[Record]:
    return experiment.run(jobs, threads=1)


def record_of(result: Result, policy: str, scenario: Scenario) -> Record:
    value = result.value if scenario.instance.is_weighted else None
    summary = {"size": result.size, "value": value, "optimum": result.optimum, **result._report}
    row = _row(scenario, Job(scenario, result.seed, {}))
    return _record(row, policy, summary | {"optimum_is_bound": result.optimum_is_bound})


def _row(scenario: Scenario, job: Job) -> Record:
    return {**scenario.facts, **job.facts, "seed": job.seed}


def _record(row: Record, policy: str, summary: Record) -> Record:
    test, adaptation = summary["test"] or {}, summary["adaptation"] or {}
    size, value, optimum = summary["size"], summary["value"], summary["optimum"]
    is_bound = summary["optimum_is_bound"]
    if value is None:
        value, optimum = size, optimum if is_bound else int(optimum)
    return {
        "policy": policy,
        **row,
        "size": size,
        # A sweep's records have the swept parameter under "value".
        "total_weight" if "value" in row else "value": value,
        "optimum": optimum,
        "optimum_is_bound": is_bound,
        "ratio": ratio(value, optimum),
        **{name: test.get(name) for name in ("outcome", "arrivals_used", "l1_estimate")},
        **{name: adaptation.get(name) for name in ("left_plan_at", "trust", "guard_fired_at")},
    }
