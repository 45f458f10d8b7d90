"""The tables of an explanation where claims have spans or sizes, and the optimum is a bound."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._model.instance import Instance
from tamrs._model.optimum import Matching
from tamrs._support.display import amount
from tamrs._support.progress import bound_bar

from .findings import Findings, label, ranked, when


class Hindsight(NamedTuple):
    """What the bound and the books say of a run's time."""

    shortages: list[tuple[int, Any, Any, float]]
    """Each resource that was short, from when to when, and what one more unit was worth then."""
    served: NDArray[np.float64]
    """The share of each request that the bound serves."""
    capacity: NDArray[np.uint64]
    """The most units that each resource had."""
    idle: NDArray[np.uint64]

    @classmethod
    def of(cls, run: Matching) -> Hindsight:
        core = run.instance._core
        with bound_bar() as progress:
            shortages = core.shortages(progress=progress)
        return cls(*shortages, *core.idle(run.assignment.astype(np.uint32), core))


def tables(
    instance: Instance, hindsight: Hindsight
) -> tuple[NDArray[np.int64], NDArray[np.float64], Findings]:
    """The bound's losses by type, what one more unit of each resource adds, and the shortages."""
    core, (rows, served, *_) = instance._core, hindsight
    # Parts of requests add up to whole ones.
    lost = np.diff(np.rint(np.cumsum(1 - served)), prepend=0)
    losses = np.bincount(core.type_of(), lost, core.n_types).astype(np.int64)
    vertices, starts, ends, worths = (np.array([row[i] for row in rows], object) for i in range(4))
    vertices, worths = vertices.astype(np.intp), worths.astype(np.float64)

    def names(ids: NDArray[np.intp]) -> list[Any]:
        return instance._side.labels.at(vertices[ids])

    numbers = {"start": starts, "end": ends, "worth": worths}
    is_timed = np.array([start is not None for start in starts], bool)
    shortages = Findings("Shortages", "resource", names, ranked(is_timed, worths), numbers)
    return losses, np.bincount(vertices, worths, instance.n_offline).astype(np.float64), shortages


def of_shortages(table: Findings) -> str:
    top = table[0]
    end = "on" if top.end is None else f"to {when(top.end)}"
    return (
        f"The dearest shortage was of {label(top.resource)}, from {when(top.start)} {end}, when "
        f"one more unit was worth about {amount(float(f'{top.worth:.3g}'))}."
    )
