"""The weights of edges on their way to the core, and the errors that name a faulty one's row."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._labels.columns import as_column, as_list, is_list, is_missing, is_table_column
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide
from tamrs._support.checks import Indices, items_of, show

RANGE = f"from {_core.MIN_WEIGHT:g} to {_core.MAX_WEIGHT:g}, or 0 for no edge"
_GAPS = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n")

Source = Callable[[int], tuple[str, Any]]
"""The row or line of a weight, as a message names it, and its value as it was given."""


@dataclass(frozen=True)
class Weights:
    values: NDArray[np.float64]
    """NaN stands for whatever is no number."""
    source: Source

    @classmethod
    def of(cls, column: Any, name: str) -> Weights:
        items_of(column, name, "a sequence of numbers")
        is_array = type(column) is np.ndarray or is_table_column(column)
        cells = np.asarray(column) if is_array else None
        if cells is None or cells.ndim != 1 or cells.dtype.kind not in "biuf":
            cells = np.fromiter(as_list(as_column(column, name)), object)
        return cls(as_numbers(cells), lambda row: (f"row {row}", cells[row]))

    @classmethod
    def across(cls, columns: list[Weights]) -> Weights:
        """Row after row."""
        values = np.array([column.values for column in columns], np.float64).T.ravel()
        return cls(values, lambda i: columns[i % len(columns)].source(i // len(columns)))

    def at(self, rows: NDArray[Any]) -> Weights:
        return Weights(self.values[rows], lambda i: self.source(int(rows[i])))

    def spread(self, sizes: list[int]) -> Weights:
        """Each row stands for several edges, and has one weight for all, or a list of them."""
        cells: list[Any] = []
        for row, size in enumerate(sizes):
            place, given = self.source(row)
            own = list(given) if is_list(given) else [given] * size
            if len(own) != size:
                raise ValueError(f"{place}: there are {len(own)} weights for {size} edges")
            cells += own
        rows, values = np.repeat(np.arange(len(sizes)), sizes), Weights.of(cells, "weights").values
        return Weights(values, lambda i: (self.source(int(rows[i]))[0], cells[i]))

    def checked(self, subject: Callable[[int], str], noun: str = "weight") -> NDArray[np.float64]:
        """`subject` says what each belongs to."""
        if (is_faulty := are_faulty(self.values)).any():
            at = int(is_faulty.argmax())
            place, given = self.source(at)
            fault = _fault(float(self.values[at]), given, noun)
            raise ValueError(f"{place}: {subject(at)} has {fault}")
        return self.values


def as_numbers(cells: NDArray[Any]) -> NDArray[np.float64]:
    if cells.dtype.kind == "O" and not set(map(type, cells)) <= {float}:
        return np.fromiter(map(_as_number, cells), np.float64, len(cells))
    return np.require(cells, np.float64, ("C", "A"))


def _as_number(cell: Any) -> float:
    is_number = isinstance(cell, numbers.Real | Decimal | np.bool_)
    if not is_number or isinstance(cell, np.timedelta64) or is_missing(cell):
        return math.nan
    try:
        return float(cell)
    except OverflowError:
        return math.inf


def are_faulty(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    is_in_range = (values >= _core.MIN_WEIGHT) & (values <= _core.MAX_WEIGHT)
    return np.asarray(~is_in_range & (values != 0))


def is_gap(cell: object) -> bool:
    """Whether a value is missing, or is how a file spells that."""
    return cell.lower() in _GAPS if isinstance(cell, str) else is_missing(cell)


def _fault(value: float, given: object, noun: str) -> str:
    if is_gap(given):
        return f"a missing {noun}, {show(given)}; fill it in, with 0 for no edge"
    if math.isnan(value):
        return f"the {noun} {show(given)}, which is not a number; correct it"
    if value < 0:
        return (
            f"the {noun} {show(given)}, which is negative; write 0 for no edge, or subtract a cost "
            "from what a match is worth"
        )
    cause = "not finite" if math.isinf(value) else "out of range"
    return f"the {noun} {show(given)}, which is {cause}; it must be {RANGE}"


def core_of_pairs(
    online: Labels, side: OfflineSide, rows: Indices, columns: Indices, weights: Weights | None
) -> _core.Instance:
    """From the positions of each edge's ends."""
    if weights is None:
        return _core.Instance.from_pairs(len(online), rows, columns, side.supply)

    def edge(i: int) -> str:
        tail, head = online.values[rows[i]], side.labels.values[columns[i]]
        return f"the edge from {show(tail)} to {show(head)}"

    try:
        return _core.Instance.from_pairs(len(online), rows, columns, side.supply, weights.values)
    except ValueError as error:
        if "weight" not in str(error):
            raise
        refusal = error
    # The core has sorted the edges, and no longer knows where they came from.
    clash = _first_clash(rows, columns, weights.checked(edge))
    if clash is None:
        raise refusal
    (before, first), (place, second) = map(weights.source, clash)
    raise ValueError(
        f"{place}: {edge(clash[1])} has two weights, {show(second)} here and {show(first)} in "
        f"{before}; keep one, or add them up"
    )


def _first_clash(
    rows: Indices, columns: Indices, values: NDArray[np.float64]
) -> tuple[int, int] | None:
    """An earlier edge, and the first that gives its pair another weight."""
    _core.room_for(64 * len(values))
    pairs = rows.astype(np.int64) << 32 | columns
    _, firsts, pair_of = np.unique(pairs, return_index=True, return_inverse=True)
    clashes = np.flatnonzero(values != values[firsts[pair_of]])
    return (int(firsts[pair_of[clashes[0]]]), int(clashes[0])) if clashes.size else None
