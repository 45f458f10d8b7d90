"""CSV, TSV and lists that are split at spaces, as tables. The core splits the rows."""

from __future__ import annotations

import re
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from tamrs import _core
from tamrs._input.options import Options
from tamrs._input.table import Column, Origin, Table

from .delimiter import find_delimiters
from .header import find_header
from .text import WHITESPACE, Line, Row, Text, split, usual_width

_STAND_IN = "\x1f"
"""For a delimiter of several characters, which CSV readers do not take."""


class Delimited(NamedTuple):
    """A text whose delimiter and header are known."""

    text: Text
    delimiter: str
    long_delimiter: str | None
    comments: list[Line]
    """Those above the table."""
    header: Row | None
    rows: list[Row]
    """The first rows of data."""
    last_line: int
    """The last one above the data."""

    @classmethod
    def of(cls, text: Text, options: Options) -> Delimited:
        if not text.head:
            raise ValueError("line 1: the file has no rows; check that it is whole")
        # Excel may declare the delimiter in a first line.
        declared = re.fullmatch(r'"?sep=([\t -~])"?[\s;,]*', text.head[0].text, re.I)
        given = options.delimiter or (declared and declared[1])
        sample = [line for line in text.head if not line.is_marked] or text.head[-1:]
        delimiter, *others = [given] if given else find_delimiters(sample, options)
        long_delimiter = delimiter if len(delimiter) > 1 else None
        if long_delimiter:
            delimiter, others = _STAND_IN, [long_delimiter]
        for other in [*others, "\t"] if delimiter == WHITESPACE else others:
            if other.encode() in text.data:
                text = Text.of(text.name, text.data.replace(other.encode(), delimiter.encode()))
        comments, rows = _comments_and_rows(text.head[bool(declared) :], delimiter)
        if not rows:
            raise ValueError("line 1: the file has no rows; check that it is whole")
        top = find_header(comments, rows, delimiter, options)
        return cls(text, delimiter, long_delimiter, comments, *top)

    def table(self, origin: Origin, is_ragged: bool = False, remedy: str = "") -> Table:
        """Rows may differ in width only if it `is_ragged`. Otherwise `remedy` follows the error."""
        header = self.header
        if header:
            least, width = header.extent, len(header.cells)
        else:
            width = max(len(r.cells) for r in self.rows) if is_ragged else usual_width(self.rows)
            least = max(row.extent for row in self.rows if len(row.cells) == width)
        columns, _, widths = self._split(width, origin)
        if (is_odd := widths < 2 if is_ragged else (widths < least) | (widths > width)).any():
            row, origin = int(is_odd.argmax()), columns[0].origin
            raise ValueError(_odd_row(origin.lines[row], int(widths[row]), width) + remedy)
        # A delimiter at the end of each line starts no column.
        while len(columns) > max(least, 1) and not columns[-1].native.any():
            columns.pop()
        return Table(columns, len(columns), columns[0].origin)

    def lists(self, origin: Origin) -> tuple[Column, Column, Any]:
        """The first cell of each row, all further cells, and how many of those each row has."""
        (firsts,), rest, widths = self._split(1, origin)
        lengths = widths.astype(np.int64) - 1
        lines = np.repeat(firsts.origin.lines, lengths)
        return firsts, Column(None, rest, origin.of_text(self.delimiter, lines, None)), lengths

    def _split(self, width: int, origin: Origin) -> tuple[list[Column], Any, Any]:
        text, header = self.text, self.header
        body = next((line for line in text.head if line.number > self.last_line), None)
        cells = np.frombuffer(text.data, np.uint8)[body.start if body else len(text.data) :]
        # A row of numbers that equals the header is data all the same.
        names = header.cells if header and not all(map(str.isdigit, header.filled)) else []
        texts, rest, widths, lines, possible_comment = _core.read_rows(
            cells, body.number if body else 1, ord(self.delimiter), width, names
        )
        origin = origin.of_text(self.delimiter, lines, possible_comment)
        columns = []
        for position, own in enumerate(texts):
            typed = text.typed and [text.typed[line][position] for line in lines.tolist()]
            name = header.cells[position] if header else position
            columns.append(Column(name, self._restored(own), origin, typed or None))
        return columns, self._restored(rest), widths

    def _restored(self, cells: Any) -> Any:
        """A quoted cell may hold the long delimiter."""
        if self.long_delimiter is None:
            return cells
        restored = cells.tobytes().replace(_STAND_IN.encode(), self.long_delimiter.encode())
        return np.frombuffer(restored, np.uint8)


def _comments_and_rows(lines: list[Line], delimiter: str) -> tuple[list[Line], list[Row]]:
    """CSV has no comments by convention, so there `#7,van` is a row if it has the rows' width."""
    rows = split([line for line in lines if not line.is_marked] or lines[-1:], delimiter)

    def is_comment(line: Line) -> bool:
        if not line.is_marked or line.is_set_off or delimiter == WHITESPACE:
            return line.is_marked
        own = split([line], delimiter)[0]
        return len(own.cells) < len(rows[0].cells) or len(own.filled) < len(rows[0].filled) / 2

    comments = list(takewhile(is_comment, lines))
    return comments, split([line for line in lines if not is_comment(line)], delimiter)


def _odd_row(line: int, found: int, width: int) -> str:
    fault = f"line {line}: the row has {found} field{'s' * (found != 1)}, not {width}"
    if found > width:
        return f"{fault}; put a label or a number that holds the delimiter in double quotes"
    return (
        f"{fault}; complete it if it is cut off, or start it with '# ' if it is a title or a note"
    )
