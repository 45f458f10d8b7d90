"""The tables of an explanation where claims have spans or sizes, and the optimum is a bound."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._model.optimum import Matching
from tamrs._support.display import amount

from .findings import Findings, label, ranked, when


def hindsight(run: Matching) -> tuple[NDArray[np.int64], NDArray[np.float64], Findings]:
    """The bound's losses by type, what one more unit of each resource adds, and the shortages."""
    instance, core = run.instance, run.instance._core
    rows, served = core.shortages()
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


def peak_use(run: Matching) -> NDArray[np.int64]:
    """The most units of each resource that were in use at once."""
    vertices, _, units = run.instance._core.usage(run.assignment.astype(np.uint32))
    peaks = np.zeros(run.instance.n_offline, np.int64)
    np.maximum.at(peaks, vertices, units.astype(np.int64))
    return peaks


def of_shortages(table: Findings) -> str:
    top = table[0]
    end = "on" if top.end is None else f"to {when(top.end)}"
    return (
        f"The dearest shortage was of {label(top.resource)}, from {when(top.start)} {end}, when "
        f"one more unit was worth about {amount(float(f'{top.worth:.3g}'))}."
    )
