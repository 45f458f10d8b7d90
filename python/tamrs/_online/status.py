"""How a live matcher stands."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from tamrs._labels.labels import Labels
from tamrs._support.display import plural

from .explain.findings import Findings


class Pace(NamedTuple):
    """Today's requests beside the forecast's. It prints as a sentence."""

    arrivals: int
    """The requests that have come since the period began, or since the last new forecast."""
    expected: int | None
    """Those that the forecast has up to the matcher's clock, or None if it has no times."""

    @property
    def ratio(self) -> float | None:
        """`arrivals` over `expected`: above 1 on a busy day. None if none was expected."""
        return self.arrivals / self.expected if self.expected else None

    def __str__(self) -> str:
        seen = f"This period has had {plural(self.arrivals, 'request')}"
        expected = (
            "" if self.expected is None else f", where the forecast had {self.expected:,} by now"
        )
        return f"{seen}{expected}."


def resources(
    labels: Labels, in_use: dict[Hashable, int], free: dict[Hashable, int], prices: list[float]
) -> Findings:
    """The fullest first."""
    n = min(len(in_use), len(free), len(prices))  # Another thread may be adding labels.
    used, left = (np.array(list(units.values())[:n], np.int64) for units in (in_use, free))
    numbers = {"in_use": used, "free": left, "price": np.array(prices[:n])}
    ids = np.argsort(-used / np.maximum(used + left, 1), kind="stable")
    return Findings("Resources", "resource", labels.at, ids, numbers)
