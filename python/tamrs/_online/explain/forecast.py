"""A forecast beside what came, group by group."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._model import alignment
from tamrs._model.instance import Instance
from tamrs._support.display import amount

from .findings import Findings, Names, label, ranked
from .groups import ResourceSets, kinds_of

_ROUNDING = 1e-9


class Demand(NamedTuple):
    names: Names
    expected: NDArray[Any]
    actual: NDArray[Any]

    @classmethod
    def of(cls, instance: Instance, forecast: Instance | None) -> Demand:
        if forecast is None:
            return cls(lambda ids: [], np.zeros(0), np.zeros(0))
        names, expected, actual = _by_kind(instance, forecast) or _by_resources(instance, forecast)
        return cls(names, _whole_if_all_are(expected), _whole_if_all_are(actual))

    def errors(self) -> Findings:
        difference = self.actual - self.expected
        ids = ranked(abs(difference) > _ROUNDING * self.actual, abs(difference))
        numbers = {"forecast": self.expected, "actual": self.actual, "difference": difference}
        return Findings("Errors of the forecast", "kind", self.names, ids, numbers)

    def verdict(self, errors: Findings) -> str:
        if not errors:
            return "The forecast had the right number of requests of each kind."
        expected, actual = self.expected.sum().item(), self.actual.sum().item()
        if not expected:
            return "The forecast was empty."
        if math.isclose(expected, actual, rel_tol=_ROUNDING):
            worst = errors[0]
            return (
                f"The forecast was most wrong about {label(worst.kind)}: it expected "
                f"{amount(worst.forecast)}, and {amount(worst.actual)} came."
            )
        scale = (
            f"The forecast's total is {amount(expected)} and the actual one {amount(actual)}, and "
            "its errors are listed on its own scale."
        )
        return f"{scale} {self._of_shares()}" if actual else scale

    def _of_shares(self) -> str:
        """Policies scale a forecast to the horizon, so its shares are what misleads them."""
        expected, actual = self.expected / self.expected.sum(), self.actual / self.actual.sum()
        worst = abs(actual - expected).argmax()
        if abs(actual - expected)[worst] < _ROUNDING:
            return "Its shares were right."
        return (
            f"By share it was most wrong about {label(self.names(np.array([worst]))[0])}: it "
            f"expected {100 * expected[worst]:.3g}%, and {100 * actual[worst]:.3g}% came."
        )


def _by_kind(instance: Instance, forecast: Instance) -> Demand | None:
    ours, theirs = kinds_of(instance), kinds_of(forecast)
    if ours is None or theirs is None:
        return None
    (kinds, labels), (expected_kinds, expected_labels) = ours, theirs
    joined = labels.extended(expected_labels.at(np.flatnonzero(labels.find(expected_labels) < 0)))
    expected, actual = expected_kinds.totals(), kinds.totals()
    return Demand(
        joined.at,
        np.bincount(joined.find(expected_labels)[: len(expected)], expected, len(joined)),
        np.pad(actual, (0, len(joined) - len(actual))),
    )


def _by_resources(instance: Instance, forecast: Instance) -> Demand:
    cores = instance._core, alignment.within(forecast, instance._side)
    sets = ResourceSets(instance._side.labels, *cores)
    actual, expected = (
        np.bincount(set_of, core.real_counts(), sets.count)
        for set_of, core in zip(sets.of_types, cores, strict=True)
    )
    return Demand(sets.names, expected, actual)


def _whole_if_all_are(counts: NDArray[Any]) -> NDArray[Any]:
    return counts if (counts % 1).any() else counts.astype(np.int64)
