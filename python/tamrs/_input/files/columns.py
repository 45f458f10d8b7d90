"""Any column of a delimited text, where `table` reads the two that hold edges."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any

from tamrs._core import room_for
from tamrs._input.names import is_amount
from tamrs._input.weights import Weights
from tamrs._support.checks import show
from tamrs._support.display import plural

from .header import judge, with_plain_weights
from .layout import with_delimiter
from .numbers import Notation, packed, read_weights
from .options import Options
from .rows import WHITESPACE, Row, split
from .separators import simplified
from .text import Line, Text
from .titles import without_titles


class TextColumns:
    """Each column is parsed when it is asked for, so that a wide file takes little memory."""

    def __init__(
        self, text: Text, options: Options, known: Collection[object], notes: list[str]
    ) -> None:
        """`known` are names that a header may hold."""
        text, options, _ = simplified(text, options, notes)
        lines, self._delimiter = with_delimiter(text.head, options)
        lines = [line for line in lines if not line.is_comment]
        if options.delimiter is None and self._delimiter == WHITESPACE and _is_one_column(lines):
            self._delimiter = "\t"
        rows = split(lines, self._delimiter)
        if not rows:
            raise ValueError("line 1: the file has no rows; check that it is whole")
        if len(rows[0].fields) > 1 or self._delimiter != "\t":
            rows = without_titles(rows, self._delimiter, options, notes)
        width = len(rows[0].fields)
        # A delimiter at the end of each line starts no column.
        ends_in_gap = width > 1 and not any(row.fields[-1] for row in rows)
        first, *rest = (r._replace(fields=r.fields[:-1]) for r in rows) if ends_in_gap else rows
        has_header = (
            _is_header(first, rest, known, notes) if options.header is None else options.header
        )
        self.names: Sequence[Any] = rows[0].fields if has_header else range(width)
        self._decimal = options.decimal
        self._first_line, self._has_header = first.line.number, has_header
        self._data = text.data[first.line.start :].tobytes()
        if self._delimiter == WHITESPACE:
            self._data = re.sub(rb"(?m)^ | (?=\r?$)", b"", re.sub(rb"[ \t]+", b" ", self._data))
        self._check_widths()
        if ends_in_gap and not any(self.column(-1)):
            self.names = self.names[:-1]

    def column(self, position: int) -> list[str]:
        room_for(2 * len(self._data) + 64 * self._data.count(b"\n"))
        return list(map(str.strip, map(itemgetter(position), self._rows(self._reader()))))

    def weights(self, *positions: int) -> Weights:
        """Of these columns, row after row."""
        cells = [cell for row in zip(*map(self.column, positions), strict=True) for cell in row]
        notation = Notation(self._delimiter, self._decimal)
        return read_weights(packed(cells), lambda i: self._line(i // len(positions)), notation)

    def _line(self, row: int) -> int:
        reader = self._reader()
        next(islice(self._rows(reader), row, None))
        return int(self._first_line + reader.line_num - 1)

    def _rows(self, reader: Any) -> Iterator[list[str]]:
        rows: Iterator[list[str]] = filter(any, reader)
        if self._has_header:
            # Files that are joined end to end repeat their header.
            rows = filter(next(rows).__ne__, rows)
        return rows

    def _reader(self) -> Any:
        lines = io.TextIOWrapper(io.BytesIO(self._data), "utf-8", newline="")
        spaced = self._delimiter != WHITESPACE
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=spaced, strict=True)

    def _check_widths(self) -> None:
        reader, width = self._reader(), len(self.names)
        try:
            found = next(filter(width.__ne__, map(len, filter(any, reader))), None)
            fault = found and f"the row has {plural(found, 'field')}, not {width}"
        except csv.Error as error:
            fault = f"the quotes do not pair up ({show(str(error))})"
        if fault:
            line = self._first_line + reader.line_num - 1
            raise ValueError(f"line {line}: {fault}; correct or remove it, or pass delimiter=")


def _is_one_column(lines: list[Line]) -> bool:
    """Below a name of one word, a space is part of a label."""
    return bool(lines) and len(lines[0].text.split()) == 1


def _is_header(first: Row, rest: list[Row], known: Collection[object], notes: list[str]) -> bool:
    has_numbers, width = any(map(is_amount, first.fields)), len(first.fields)
    if has_numbers and width <= 2:
        return False
    if not first.fields[0] or any(field in known for field in first.fields):
        return True
    first, *rest = with_plain_weights([first, *rest], range(2, width))
    is_header, is_sure = judge(first, rest, (0, 1)[:width])
    if is_header and not is_sure:
        notes.append(
            f"line {first.line.number} is taken as the header, though {show(first.line.text)} "
            "could be a row; give the columns the names that they have in the other tables"
        )
    return is_header
