"""Runs paired trials on this machine's cores, or in shares through an executor."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any, NamedTuple

from tamrs import _core
from tamrs._model.distance import l1_distance
from tamrs._model.instance import Instance
from tamrs._online.policies import Policy
from tamrs._online.result import ratio
from tamrs._online.run import Order, Stage
from tamrs._support.checks import show

from .summaries import Record

Case = Callable[[Any, int], tuple[Instance, Instance | None]]
Progress = Callable[[int], None]

# Generated cases wait for their trials until they hold this many edges and vertices.
_BATCH_SIZE = 10**7


class Job(NamedTuple):
    """One trial of every policy."""

    value: Any
    trial: int
    seed: int


@dataclass(frozen=True)
class Experiment:
    policies: dict[str, Policy]
    case: Case | tuple[Instance, Instance | None]
    """One pair for all jobs, or a function that makes each job's."""
    order: Order
    horizon: int | None

    def run(
        self, jobs: Sequence[Job], threads: int, progress: Progress = lambda done: None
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
            records += [
                _record(*row, s) for row, s in zip(named, json.loads(summaries), strict=True)
            ]
            report(0)
        return records

    def _batches(self, jobs: Sequence[Job]) -> Iterator[tuple[list[_core.Trial], list[Record]]]:
        """Trials, and what is known of each job before they run."""
        policies = self.policies.values()
        if isinstance(self.case, tuple):
            stage = Stage(*self.case, self.order, self.horizon)
            rows: list[Record] = [{"trial": job.trial, "seed": job.seed} for job in jobs]
            yield stage.trials(policies, [job.seed for job in jobs]), rows
            return
        trials, rows, size = list[_core.Trial](), [], 0
        for job in jobs:
            instance, forecast = _pair(self.case(job.value, job.seed))
            trials += Stage(instance, forecast, self.order, self.horizon).trials(
                policies, [job.seed]
            )
            l1 = None if forecast is None else l1_distance(instance, forecast)
            rows.append({"value": job.value, "l1": l1, "trial": job.trial, "seed": job.seed})
            size += (
                _BATCH_SIZE // 256
                + instance._core.n_stored_edges
                + min(instance.n_online, _BATCH_SIZE)
            )
            if size >= _BATCH_SIZE:
                yield trials, rows
                trials, rows, size = [], [], 0
        yield trials, rows

    def run_through(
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


def _pair(case: object) -> tuple[Instance, Instance | None]:
    if not (isinstance(case, tuple | list) and len(case) == 2):
        raise TypeError(f"case must return (instance, forecast), not {show(case)}")
    return case[0], case[1]


def _record(row: Record, policy: str, summary: Record) -> Record:
    test, adaptation = summary["test"] or {}, summary["adaptation"] or {}
    return {
        "policy": policy,
        **row,
        "size": summary["size"],
        "optimum": summary["optimum"],
        "ratio": ratio(summary["size"], summary["optimum"]),
        **{name: test.get(name) for name in ("outcome", "arrivals_used", "l1_estimate")},
        **{name: adaptation.get(name) for name in ("left_plan_at", "trust", "guard_fired_at")},
    }
