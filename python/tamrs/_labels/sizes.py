"""A column of sizes, as the bindings read it."""

from __future__ import annotations

from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from tamrs._support.checks import items_of

from .columns import as_column, as_list


def as_sizes(units: Any, n_requests: int) -> list[Any]:
    if isinstance(units, Mapping | Set):
        raise TypeError(
            f"units must have an entry for each request, not be a {type(units).__name__}"
        )
    items_of(units, "units", "a sequence with a size for each request")
    is_plain = type(units) is np.ndarray and units.ndim == 1
    sizes: list[Any] = (
        units.tolist()
        if is_plain
        else units
        if type(units) is list
        else as_list(as_column(units, "units"))
    )
    if len(sizes) != n_requests:
        raise ValueError(
            f"units has length {len(sizes)}, but the number of requests is {n_requests}; give one "
            "size for each"
        )
    return sizes
