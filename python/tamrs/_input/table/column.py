"""A column that knows where it came from, so that a fault can name its file and its line."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from tamrs._core import room_for
from tamrs._input.sniff.rows import as_entry
from tamrs._input.sniff.words import is_amount, is_gap
from tamrs._labels.columns import Column as Values
from tamrs._labels.columns import as_column, as_list, is_missing
from tamrs._support.checks import show
from tamrs._support.warnings import warn

_SAMPLE_ROWS, _SAMPLE_BYTES = 200, 2**18


@dataclass(frozen=True, eq=False)
class Origin:
    """What the columns of one table share."""

    name: str = ""
    """Of the file or the argument, unless the caller names it."""
    decimal: str | None = None
    delimiter: str | None = None
    lines: Any = None
    """For a text, the line of each row."""
    _told: set[str] = field(default_factory=set)

    def named(self, message: str) -> str:
        return f"{self.name}: {message}" if self.name else message

    def warn(self, message: str) -> None:
        """Once, though a backtest comes to a table in each period."""
        if message not in self._told:
            self._told.add(message)
            warn(self.named(message))


class Cell(NamedTuple):
    value: Any
    """As it was given."""
    row: str
    column: Column | None = None

    def error(self, fault: str) -> ValueError:
        if self.column is None or self.column.name is None:
            return ValueError(f"{self.row}: {fault}")
        told = f"{self.row}: {fault} (column {show(self.column.name)})"
        return ValueError(self.column.origin.named(told))


CellAt = Callable[[int], Cell]


@dataclass(frozen=True, eq=False)
class Column:
    name: Any
    """None for a plain sequence."""
    native: Any
    """As its library holds it. A text's cells are NUL-terminated UTF-8."""
    origin: Origin
    typed: list[Any] | None = None
    """A sheet's own cells. Its labels are the text that shows them."""
    cache: dict[str, Any] = field(default_factory=dict)

    @property
    def is_text(self) -> bool:
        return self.origin.lines is not None

    def __len__(self) -> int:
        return len(self.origin.lines if self.is_text else self.native)

    @cached_property
    def values(self) -> Values:
        """As labels: each of its own type, and None for an empty field."""
        if self.is_text:
            room_for(2 * len(self.native) + 64 * len(self))
            return _unpacked(self.native)
        name = f"column {show(self.name)}"
        values, dtype = as_column(self.native, name), getattr(self.native, "dtype", None)
        is_numpy_float = isinstance(dtype, np.dtype) and dtype.kind == "f"
        return _integers_restored(as_list(values), name) if is_numpy_float else values

    @property
    def cells(self) -> list[Any]:
        return self.typed or as_list(self.values)

    @cached_property
    def sample(self) -> list[Any]:
        """The first values, with None for a missing one."""
        if self.is_text:
            return _unpacked(self.native[:_SAMPLE_BYTES], _SAMPLE_ROWS)
        native = getattr(self.native, "iloc", self.native)
        first = as_list(as_column(native[:_SAMPLE_ROWS], f"column {show(self.name)}"))
        return [None if is_missing(value) else value for value in first]

    @cached_property
    def entries(self) -> list[Any]:
        """The sample, with a text's plain numbers and flags as such."""
        return list(map(_as_entry, self.sample)) if self.is_text else self.sample

    @cached_property
    def has_numbers(self) -> bool:
        return self.mostly(lambda c: isinstance(_as_entry(c), Number) or is_amount(str(c)))

    def mostly(self, test: Callable[[Any], object]) -> bool:
        """Whether half of the first cells pass, so that a faulty one does not hide the others."""
        cells = [cell for cell in self.sample if not is_gap(cell)][:20]
        return 0 < len(cells) <= 2 * sum(bool(test(cell)) for cell in cells)

    def error(self, row: Any, fault: str) -> ValueError:
        """`{}` stands for the cell's value."""
        cell = self.cell(int(row))
        return cell.error(fault.replace("{}", show(cell.value), 1))

    def refuse(self, is_faulty: Any, fault: str) -> None:
        if is_faulty.any():
            raise self.error(is_faulty.argmax(), fault)

    def cell(self, row: int) -> Cell:
        if not self.is_text:
            return Cell(self.values[row], f"row {row}", self)
        ends = np.append(-1, np.flatnonzero(self.native == 0))
        text = self.native[ends[row] + 1 : ends[row + 1]].tobytes().decode()
        shown = text or (self.typed[row] if self.typed else "")
        return Cell(shown, f"line {self.origin.lines[row]}", self)


def packed(texts: Iterable[str]) -> Any:
    """As the core reads them."""
    joined = "".join(text.replace("\0", "?").strip() + "\0" for text in texts)
    return np.frombuffer(joined.encode(errors="replace"), np.uint8)


def _unpacked(texts: Any, most: int = -1) -> list[Any]:
    cells = texts.tobytes().decode(errors="ignore").split("\0", most)[:-1]
    return [cell or None for cell in cells] if "" in cells else cells


def _as_entry(text: Any) -> object:
    if not isinstance(text, str) or (entry := as_entry(text)) is None:
        return text
    return int(text) if text.isdigit() and len(text) < 20 else entry


def _integers_restored(values: list[Any], name: str) -> list[Any]:
    """Pandas turns integers into floats when one of them is missing."""
    present = [value for value in values if not is_missing(value)]
    if len(present) == len(values) or not all(float(value).is_integer() for value in present):
        return values
    if any(abs(value) >= 2**53 for value in present):
        warn(f"{name} holds floats too large to keep ids apart; load it as Int64 or as strings")
        return values
    return [None if is_missing(value) else int(value) for value in values]
