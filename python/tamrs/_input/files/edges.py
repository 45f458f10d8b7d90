"""Edges between the labels of a file, on their way to an instance."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._input import build
from tamrs._input.weights import Weights, core_of_pairs
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide
from tamrs._support.checks import show


class Edges(NamedTuple):
    rows: NDArray[Any]
    columns: NDArray[Any]
    online: Labels
    offline: Labels
    weights: Weights | None = None

    def both_ways(self) -> Edges:
        """Every vertex is then on both sides. The edges come first as they were, then reversed."""
        vertices = tuple(dict.fromkeys([*self.online, *self.offline]))
        online, offline = Labels(vertices), Labels(tuple(sorted(vertices, key=_as_the_core_sorts)))
        tails, heads = online.find(self.online)[self.rows], online.find(self.offline)[self.columns]
        columns = offline.find(online)[np.concatenate([heads, tails])]
        weights = self.weights and self.weights.at(np.tile(np.arange(len(tails)), 2))
        return Edges(np.concatenate([tails, heads]), columns, online, offline, weights)

    def remaining(self, adds: NDArray[np.bool_], times: NDArray[Any]) -> Edges:
        """Those whose latest event adds them."""
        order = np.lexsort((times, self.columns, self.rows))
        rows, columns = self.rows[order], self.columns[order]
        is_latest = np.append((rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1]), True)
        kept = is_latest & adds[order]
        return self._replace(rows=rows[kept], columns=columns[kept])

    def to_parts(self, label_type: type | None, offline: object) -> build.Parts:
        tails, heads = (converted(labels, label_type) for labels in (self.online, self.offline))
        side, columns = OfflineSide.single(heads), self.columns
        if offline is not None:
            side = OfflineSide.given(offline, heads.__iter__)
            place = side.labels.find(heads)
            if (place < 0).any():
                raise ValueError(
                    f"the offline label {show(heads.values[place.argmin()])} is not among the "
                    f"{side.labels.describe()} given as offline=; add it there, or set label_type="
                )
            columns = place[columns]
        core = core_of_pairs(tails, side, self.rows, columns, self.weights)
        return build.Parts(core, tails, side)


def _as_the_core_sorts(label: Any) -> tuple[int, int, bytes]:
    is_plain_number = re.fullmatch("0|[1-9][0-9]{0,8}", label)
    return (0, int(label), b"") if is_plain_number else (1, 0, label.encode())


def converted(labels: Labels, label_type: type | None) -> Labels:
    if label_type is not int:
        return labels
    try:
        numbers = [int(str(label)) for label in labels]
    except ValueError as error:
        raise ValueError(f"label_type=int does not fit ({error}); leave it out") from None
    if len(set(numbers)) < len(numbers):
        raise ValueError("label_type=int would merge labels such as 7 and 007; leave it out")
    return Labels.of(numbers, "the file")
