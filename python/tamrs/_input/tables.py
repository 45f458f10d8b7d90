"""Tables of any origin: data frames, files, and mappings from names to columns."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._labels.columns import Column, as_column, as_list
from tamrs._support.checks import show
from tamrs._support.warnings import warn

from .files import formats, parquet
from .files.columns import TextColumns
from .files.options import Options, Request
from .files.text import Text
from .frames import Frame, is_frame
from .weights import Weights

AS_FOUND = Request()
_SAMPLE_ROWS = 200


class Table(Frame):
    """A frame that needs no library. `native_column` gives a column as it came."""

    def __init__(
        self,
        names: Sequence[Any],
        native_column: Callable[[int], Any],
        *,
        is_text: bool = False,
        frame: Frame | None = None,
        weights: Callable[..., Weights] | None = None,
    ) -> None:
        self.names, self.native_column = list(names), cache(native_column)
        self.is_text = is_text
        """Whether it lost the types of its labels in a file."""
        self.frame = frame
        self._weights = cache(weights or self._native_weights)
        self.width = frame.width if frame else len(self.names)

    @classmethod
    def of_frame(cls, native: Any, name: str) -> Table:
        frame = Frame(native, name)
        return cls(frame.names, frame._columns.__getitem__, frame=frame)

    @classmethod
    def of_columns(cls, columns: Mapping[Any, Any], name: str) -> Table:
        own = [c if hasattr(c, "__len__") else as_column(c, name) for c in columns.values()]
        if len(set(map(len, own))) > 1:
            raise ValueError(f"the columns of {name} differ in length: {show(list(map(len, own)))}")
        return cls(list(columns), own.__getitem__)

    @classmethod
    def of_file(
        cls, path: Any, known: Collection[object] = (), request: Request = AS_FOUND
    ) -> Table:
        """`known` are names that its header may hold."""
        name, notes = os.fsdecode(path), list[str]()
        try:
            opened, request = formats.unpacked(name, request, notes)
            if not isinstance(opened, Text):
                return cls.of_frame(parquet.arrow_table(opened, Options()), name)
            columns = TextColumns(opened, request.options, known, notes)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        for note in notes:
            warn(f"{name}: {note}")
        return cls(
            columns.names, columns.column, is_text=True, weights=partial(_in_file, name, columns)
        )

    def column(self, position: int) -> Column:
        if self.frame:
            return self.frame.column(position)
        column = self.native_column(position)
        if self.is_text:
            return [cell or None for cell in column] if "" in column else list(column)
        return as_column(column, f"column {show(self.names[position])}")

    def weights(self, *positions: int) -> Weights:
        return self._weights(*positions)

    def _native_weights(self, *positions: int) -> Weights:
        return Weights.across([Weights.of(self.native_column(p), "a column") for p in positions])

    def sample(self, position: int) -> list[Any]:
        if self.frame:
            return self.frame.sample(position)
        cells = as_list(self.column(position)[:_SAMPLE_ROWS])
        return list(map(_as_number, cells)) if self.is_text else cells

    def without(self, position: int) -> Table:
        """Also without row numbers that have no name."""
        kept = [p for p in range(len(self.names)) if p != position and not self._is_unnamed(p)]
        names = [self.names[p] for p in kept]

        def weights(*positions: int) -> Weights:
            return self.weights(*map(kept.__getitem__, positions))

        return Table(names, lambda i: self.column(kept[i]), is_text=self.is_text, weights=weights)

    def at(self, rows: NDArray[np.intp]) -> Table:
        def column(position: int) -> Column:
            whole = self.native_column(position)
            is_array = isinstance(whole, np.ndarray)
            return whole[rows] if is_array else list(map(whole.__getitem__, rows.tolist()))

        def weights(*positions: int) -> Weights:
            cells = len(positions) * rows[:, None] + np.arange(len(positions))
            return self.weights(*positions).at(cells.ravel())

        return Table(self.names, column, is_text=self.is_text, weights=weights)

    def _is_unnamed(self, position: int) -> bool:
        return self.names[position] == "" or str(self.names[position]).startswith("__index_level_")

    def amounts(self, cells: list[Any], noun: str) -> list[Any]:
        """Some of its cells as numbers, if they are text only because a file is."""
        try:
            return [cell and float(cell) for cell in cells] if self.is_text else cells
        except ValueError as error:
            raise ValueError(f"a {noun} is not a number ({error})") from None


def _in_file(name: str, columns: TextColumns, *positions: int) -> Weights:
    try:
        weights = columns.weights(*positions)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None

    def source(i: int) -> tuple[str, Any]:
        line, text = weights.source(i)
        return f"{name}, {line}", text

    return Weights(weights.values, source)


def _as_number(cell: str | None) -> object:
    try:
        return cell and (int(cell) if cell.isdigit() else float(cell))
    except ValueError:
        return cell


def as_table(
    value: Any, name: str, known: Collection[object] = (), request: Request = AS_FOUND
) -> Any:
    """A `Table` if `value` is a data frame or a path, and otherwise `value`."""
    if isinstance(value, Table):
        return value
    if isinstance(value, str | os.PathLike):
        try:
            return Table.of_file(value, known, request)
        except ValueError as error:
            lacking = "delimiter|member|encoding" if request is AS_FOUND else "delimiter|member"
            if not re.search(f"({lacking})=", str(error)):
                raise
            raise ValueError(f"{error} (for that option, load {name} as a data frame)") from None
    return Table.of_frame(value, name) if is_frame(value) else value
