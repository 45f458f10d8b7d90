"""A column that knows where it came from, so that a fault can name its file and its line."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from tamrs._core import read_labels, room_for
from tamrs._labels.columns import Column as Values
from tamrs._labels.columns import as_column, as_list, is_missing
from tamrs._labels.labels import PackedLabels
from tamrs._support.checks import show
from tamrs._support.warnings import warn

from .names import is_unnamed
from .spellings import SHEET_ERRORS, as_entry, is_amount, is_gap

_SAMPLE_ROWS = 200
_SAMPLE_BYTES = 2**18
_SHEET_ERROR = re.compile(f"(?:{'|'.join(map(re.escape, SHEET_ERRORS))})\0".encode())


@dataclass(frozen=True, eq=False)
class Origin:
    """What the columns of one table share."""

    name: str = ""
    """Of the file or the argument, unless the caller names it."""
    decimal: str | None = None
    delimiter: str | None = None
    lines: Any = None
    """For a text, the line of each row."""
    possible_comment: int | None = None
    """The first line that is read as a row, and could as well be a comment."""
    _told: set[str] = field(default_factory=set)

    def of_text(self, delimiter: str, lines: Any, possible_comment: int | None) -> Origin:
        return Origin(self.name, self.decimal, delimiter, lines, possible_comment)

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
            self._check_labels(self.native.tobytes())
            return self.texts
        values = as_column(self.native, f"column {show(self.name)}")
        return _with_integers(as_list(values)) if _is_numpy_float(self.native) else values

    @cached_property
    def texts(self) -> list[Any]:
        """The cells of a text, with None for an empty one."""
        return _unpacked(self.native)

    @property
    def cells(self) -> list[Any]:
        """As numbers or times are read from them."""
        return self.typed or (self.texts if self.is_text else as_list(self.values))

    def coded(self, sort: bool = False) -> tuple[Any, PackedLabels]:
        """For a text, the position of each cell's label, or -1 if it is empty; and the labels."""
        positions, labels = read_labels(self.native, sort)
        codes, text = positions.view(np.int32), labels.tobytes()
        self._check_labels(text)
        if (at := (b"\0" + text).find(b"\0\0")) >= 0:
            empty = text.count(0, 0, at)
            codes = np.where(codes == empty, np.int32(-1), codes - (codes > empty))
            labels = np.delete(labels, at)
        return codes, PackedLabels(labels)

    def _check_labels(self, text: bytes) -> None:
        found = _SHEET_ERROR.search(text) if b"#" in text else None
        if found and (error := found[0][:-1].decode()) in self.texts:
            raise self.error(self.texts.index(error), "{} is a spreadsheet's error; correct it")
        if (line := self.origin.possible_comment) is not None:
            row = int(np.searchsorted(self.origin.lines, line))
            if self.cell(row).value.startswith(("#", "%")):
                fault = (
                    "{} could start a comment or be a label; remove the line, or quote the label"
                )
                raise self.error(row, fault)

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

    @cached_property
    def is_data(self) -> bool:
        """Whether it is more than a margin, or the row numbers that a library has written."""
        present = [entry for entry in self.entries if entry is not None]
        if is_unnamed(self.name):
            return not all(type(entry) is int for entry in present)
        return bool(present) or isinstance(self.name, str) or not self.is_text

    @property
    def has_lost_digits(self) -> bool:
        """Whether a gap has made floats of whole numbers that are too large for them."""
        if not _is_numpy_float(self.native):
            return False
        present = (reals := np.asarray(self.native))[~np.isnan(reals)]
        are_whole = (
            len(present) < len(reals) and np.isfinite(present).all() and not (present % 1).any()
        )
        return bool(are_whole and (abs(present.astype(float)) >= 2**53).any())

    @property
    def counts_rows(self) -> bool:
        """Whether it starts with whole numbers that go up by one."""
        entries = self.entries
        is_whole = len(entries) > 1 and set(map(type, entries)) == {int}
        return is_whole and entries == list(range(entries[0], entries[0] + len(entries)))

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

    @cached_property
    def _starts(self) -> Any:
        """Of each cell of a text, and of what follows the last."""
        return np.append(0, np.flatnonzero(self.native == 0) + 1)

    def cell(self, row: int) -> Cell:
        if not self.is_text:
            return Cell(self.values[row], f"row {row}", self)
        text = self.native[self._starts[row] : self._starts[row + 1] - 1].tobytes().decode()
        return Cell(text, f"line {self.origin.lines[row]}", self)


def packed(texts: Iterable[str]) -> Any:
    """As the core reads them."""
    joined = "".join(text.replace("\0", "?").strip() + "\0" for text in texts)
    return np.frombuffer(joined.encode(errors="replace"), np.uint8)


def _unpacked(texts: Any, most: int = -1) -> list[Any]:
    room_for(10 * len(texts))
    cells = texts.tobytes().decode(errors="ignore").split("\0", most)[:-1]
    return [cell or None for cell in cells] if "" in cells else cells


def _as_entry(text: Any) -> object:
    if not isinstance(text, str) or (entry := as_entry(text)) is None:
        return text
    return int(text) if text.isdigit() and len(text) < 20 else entry


def _is_numpy_float(native: Any) -> bool:
    return isinstance(dtype := getattr(native, "dtype", None), np.dtype) and dtype.kind == "f"


def _with_integers(values: list[Any]) -> list[Any]:
    """Pandas turns integers into floats when one of them is missing."""
    present = [value for value in values if not is_missing(value)]
    if len(present) == len(values) or not all(float(value).is_integer() for value in present):
        return values
    return [None if is_missing(value) else int(value) for value in values]
