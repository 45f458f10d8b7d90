"""Columns as numbers. A typed cell keeps its value, and text takes its columns' decimal mark."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._labels.columns import as_column, as_list, is_missing, is_table_column
from tamrs._support.checks import is_integer, items_of, show

from .column import Cell, CellAt, Column, packed
from .spellings import MONEY, is_gap


class Mark(IntEnum):
    """What a number shows of its column's decimal mark. The core's `Mark` has examples."""

    ABSENT = 0
    POINT = 1
    COMMA = 2
    UNCLEAR_POINT = 3
    UNCLEAR_COMMA = 4


_EXACT = 2**53
_DIGITS_AS_ONE = str.maketrans("023456789", "1" * 9)
ROUNDED = "a whole number above 2**53 that a float would round; use a larger unit, or floats"

Reals = NDArray[np.float64]
Subject = Callable[[int], str]
"""What the number at a position belongs to, for a message."""


class Numbers(NamedTuple):
    values: Reals
    """NaN stands for whatever is no number."""
    cell: CellAt

    @classmethod
    def given(cls, sequence: Any, name: str) -> Numbers:
        """Outside a table, text is no number."""
        items_of(sequence, name, "a sequence of numbers")
        cells = _as_array(sequence, name)
        return cls(as_numbers(cells), lambda row: Cell(cells[row], f"row {row}"))

    @classmethod
    def of(cls, columns: Sequence[Column], rows: Any = None, counts: bool = False) -> Numbers:
        """Row after row. `counts` says that 1.000 may well be a thousand, whatever the file."""
        taken = slice(None) if rows is None else rows
        all_parsed = [parsed(column) for column in columns]
        _check_one_currency(columns)
        has_commas = bool(columns) and _has_decimal_commas(columns, all_parsed, counts)
        unclear, found = Mark.UNCLEAR_COMMA if has_commas else Mark.UNCLEAR_POINT, []
        for values, marks, firsts in all_parsed:
            own = values[taken]
            found.append(
                own / np.where(marks[taken] == unclear, 1e3, 1) if unclear in firsts else own
            )

        def cell(i: int) -> Cell:
            row, position = divmod(i, len(columns))
            return columns[position].cell(row if rows is None else int(rows[row]))

        return cls(found[0] if len(found) == 1 else np.array(found, np.float64).T.ravel(), cell)

    def at(self, rows: NDArray[Any]) -> Numbers:
        return Numbers(self.values[rows], lambda i: self.cell(int(rows[i])))

    def weights(self, subject: Subject, noun: str = "weight") -> Reals:
        rule = f"it must be from {_core.MIN_WEIGHT:g} to {_core.MAX_WEIGHT:g}, or 0 for no edge"
        if (self.values < 0).any():
            rule += ", so subtract a cost from what a match is worth"
        is_in_range = (self.values >= _core.MIN_WEIGHT) & (self.values <= _core.MAX_WEIGHT)
        self.refuse_rounding(subject, noun)
        return self._refusing(~is_in_range & (self.values != 0), subject, noun, rule)

    def refuse_rounding(self, subject: Subject, noun: str) -> None:
        """Two whole weights that differ must not become one float."""
        for row in np.flatnonzero(self.values >= _EXACT).tolist():
            if is_rounded((cell := self.cell(row)).value):
                raise cell.error(f"{subject(row)} has the {noun} {show(cell.value)}, {ROUNDED}")

    def amounts(self, subject: Subject, noun: str, whole: bool) -> Reals:
        """As counts or capacities."""
        is_faulty = ~((self.values >= 0) & (self.values <= _core.MAX_TOTAL))
        self._refusing(is_faulty, subject, noun, f"it must be from 0 to {_core.MAX_TOTAL}")
        return self._refusing(whole & (self.values % 1 > 0), subject, noun, "it must be whole")

    def _refusing(self, is_faulty: Any, subject: Subject, noun: str, rule: str) -> Reals:
        if not is_faulty.any():
            return self.values
        at = int(is_faulty.argmax())
        cell, value = self.cell(at), self.values[at]
        cause = "not finite" if math.isinf(value) else "negative" if value < 0 else "out of range"
        fault = f"the {noun} {show(cell.value)}, which is {cause}; {rule}"
        if is_gap(cell.value):
            fault = f"a missing {noun}, {show(cell.value)}; fill it in"
            if noun != "size":
                fault += ", with 0 for none"
        elif math.isnan(value):
            fault = f"the {noun} {show(cell.value)}, which is not a number; correct it"
            if re.search(MONEY, str(cell.value)):
                fault += ", or give all the column's numbers the same sign for money"
        raise cell.error(f"{subject(at)} has {fault}")


def _as_array(cells: Any, name: str) -> NDArray[Any]:
    array = np.asarray(cells) if type(cells) is np.ndarray or is_table_column(cells) else None
    if array is None or array.ndim != 1 or array.dtype.kind not in "biuf":
        return np.fromiter(as_list(as_column(cells, name)), object)
    return array


def as_numbers(cells: NDArray[Any]) -> Reals:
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


def is_rounded(cell: Any) -> bool:
    if isinstance(cell, str):
        cell = int(cell) if cell.isdecimal() and len(cell) < 100 else None
    is_whole = is_integer(cell) or isinstance(cell, Decimal)
    return is_whole and _EXACT < cell < 1e100 and int(float(cell)) != int(cell)


class Parsed(NamedTuple):
    values: Reals
    """With 1.234 and 1,234 as 1234."""
    marks: NDArray[np.uint8]
    firsts: dict[int, int]
    """The first row with each mark."""


def parsed(column: Column) -> Parsed:
    if "numbers" not in column.cache:
        values, marks = _read(column)
        seen = range(1, 5) if marks.any() else ()
        firsts = {mark: int(found.argmax()) for mark in seen if (found := marks == mark).any()}
        column.cache["numbers"] = Parsed(values, marks, firsts)
    known: Parsed = column.cache["numbers"]
    return known


def _read(column: Column) -> tuple[Reals, NDArray[np.uint8]]:
    texts, cells = column.native, column.typed or []
    if not column.is_text:
        array = _as_array(texts, f"column {show(column.name)}")
        if array.dtype.kind != "O" or not any(isinstance(cell, str) for cell in array):
            return as_numbers(array), np.zeros(len(array), np.uint8)
        texts, cells = packed(map(str, array)), array.tolist()
    values, marks = _core.read_numbers(texts)
    typed = [row for row, cell in enumerate(cells) if not isinstance(cell, str)]
    if np.isnan(values).any() and not np.nan_to_num(np.delete(values, typed)).any():
        # Amounts in several currencies do not compare, so a column has one sign or none.
        text = texts.tobytes().decode()
        shapes = "\0".join(set(text.translate(_DIGITS_AS_ONE).split("\0")))
        if len(signs := {before or after for before, after in re.findall(MONEY, shapes)}) == 1:
            sign = column.cache["currency"] = signs.pop()
            bare = re.sub(rf"(?<![^-+\0]){re.escape(sign)}\s*|{re.escape(sign)}(?=\0)", "", text)
            values, marks = _core.read_numbers(packed(bare.split("\0")[:-1]))
    if typed:
        values[typed], marks[typed] = as_numbers(np.fromiter(cells, object)[typed]), Mark.ABSENT
    return values, marks


def _check_one_currency(columns: Sequence[Column]) -> None:
    """They must have been parsed."""
    signs = {own.cache["currency"]: own for own in columns if "currency" in own.cache}
    for sign, column in list(signs.items())[1:2]:
        fault = f"its amounts are in {sign}, and another column's in {next(iter(signs))}"
        raise column.error(0, f"{fault}; convert them to one currency")


def _has_decimal_commas(columns: Sequence[Column], found: list[Parsed], counts: bool) -> bool:
    origin = columns[0].origin
    firsts = [(row, p, mark) for p, own in enumerate(found) for mark, row in own.firsts.items()]
    first = {mark: (row, p) for row, p, mark in sorted(firsts, reverse=True)}

    def cell(mark: int) -> Cell:
        return columns[first[mark][1]].cell(first[mark][0])

    if origin.decimal is not None:
        if (other := Mark.POINT if origin.decimal == "," else Mark.COMMA) in first:
            fault = f"is no number with decimal={origin.decimal!r}; correct one"
            raise cell(other).error(f"{show(cell(other).value)} {fault}")
        return origin.decimal == ","
    if Mark.POINT in first and Mark.COMMA in first:
        earlier, later = map(cell, sorted((Mark.POINT, Mark.COMMA), key=first.__getitem__))
        raise later.error(
            f"{show(later.value)} has another decimal mark than {show(earlier.value)} in "
            f"{earlier.row}; write all numbers in one way"
        )
    if Mark.POINT in first or Mark.COMMA in first or not first:
        return Mark.COMMA in first
    # A point is a decimal one, except in the lands of semicolons, or where a spreadsheet's 987
    # stands beside its 1.234.
    has_wholes = any(own.values[own.marks == Mark.ABSENT].any() for own in found)
    is_usual = origin.delimiter not in (None, ";") and not (origin.delimiter == "\t" and has_wholes)
    mark = Mark.UNCLEAR_COMMA if Mark.UNCLEAR_COMMA in first else Mark.UNCLEAR_POINT
    if mark == Mark.UNCLEAR_POINT and is_usual and not counts:
        return False
    unclear, whole = cell(mark), found[first[mark][1]].values[first[mark][0]]
    raise unclear.error(
        f"{show(unclear.value)} could be {whole / 1000:g} or {whole:g}, and no other number shows "
        "which; pass decimal=',' or decimal='.'"
    )
