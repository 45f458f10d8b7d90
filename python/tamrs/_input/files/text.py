"""A file's text as UTF-8, and its first lines and rows."""

from __future__ import annotations

import csv
import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from tamrs._support.checks import show

WHITESPACE = " "
"""As a delimiter, any run of spaces and tabs."""

# A file's layout is told from a sample of its top, which may lie below many comments.
_SAMPLE_LINES = 200
_SAMPLE_BYTES = 2**20
_SEARCHED_LINES = 100_000
_LONGEST_LINE = 2**24
_MOST_FIELDS = 500_000
_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n|\Z)")


class Line(NamedTuple):
    number: int
    start: int
    """In bytes."""
    text: str

    @property
    def is_marked(self) -> bool:
        """Whether it starts as a comment does."""
        return self.text.lstrip().startswith(("#", "%"))

    @property
    def is_set_off(self) -> bool:
        """Whether its mark stands apart, as in `# note` and `## note` but not in `#7`."""
        return re.match(r"\s*([#%])(\s|\1|$)", self.text) is not None


class Row(NamedTuple):
    line: Line
    cells: list[str]
    last_line: int
    """A quoted cell may run over several."""

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @property
    def extent(self) -> int:
        """Its width without the empty cells at its end."""
        return max((p + 1 for p, cell in enumerate(self.cells) if cell), default=0)


class Text(NamedTuple):
    name: str
    data: bytes
    head: list[Line]
    """The first lines that are not blank."""
    typed: dict[int, list[Any]] | None = None
    """For a sheet, the typed cells of the row that starts on each line."""

    @classmethod
    def of(cls, name: str, data: bytes) -> Text:
        return cls(name, data, _head(data))

    @classmethod
    def decoded(cls, name: str, data: bytes, encoding: str | None) -> Text:
        try:
            if encoding is not None or not data.isascii():
                data = data.decode(encoding or "utf-8").removeprefix("\ufeff").encode()
        except LookupError:
            raise ValueError(f"there is no text encoding named {show(encoding)}") from None
        except UnicodeDecodeError as error:
            raise ValueError(
                f"line {line_at(data, error.start)}: the text is not {encoding or 'UTF-8'}; save "
                "it as UTF-8, or pass its encoding, such as encoding='cp1252' or encoding='utf-16'"
            ) from None
        if (at := data.find(0)) >= 0:
            raise ValueError(
                f"line {line_at(data, at)}: a NUL byte, so the file is damaged or not UTF-8; get "
                "another copy, or pass its encoding, such as encoding='utf-16-le'"
            )
        # DOS marks the end of a file.
        return cls.of(name, data.removesuffix(b"\x1a"))


def line_at(data: bytes, at: int) -> int:
    return 1 + data.count(b"\n", 0, at) + data.count(b"\r", 0, at) - data.count(b"\r\n", 0, at)


def _head(data: bytes) -> list[Line]:
    lines, n_unmarked = list[Line](), 0
    for number, match in enumerate(islice(_LINE.finditer(data), _SEARCHED_LINES), 1):
        if n_unmarked >= _SAMPLE_LINES or (n_unmarked > 2 and match.start() > _SAMPLE_BYTES):
            break
        if match.end() - match.start() > _LONGEST_LINE:
            raise ValueError(f"line {number} is too long: the limit is {_LONGEST_LINE:,} bytes")
        line = Line(number, match.start(), match[1].decode())
        if sum(map(line.text.count, " \t,;|")) > _MOST_FIELDS:
            raise ValueError(f"line {number} has too many fields: the limit is {_MOST_FIELDS:,}")
        if line.text.strip():
            lines.append(line)
            n_unmarked += bool(n_unmarked) or not line.is_marked
    return lines


def split(lines: list[Line], delimiter: str) -> list[Row]:
    """The rows that are not empty. Broken quoting is left for the core to refuse."""
    texts = (" ".join(own.text.split()) if delimiter == WHITESPACE else own.text for own in lines)
    reader = csv.reader(
        (text + "\n" for text in texts),
        delimiter=delimiter,
        skipinitialspace=delimiter != WHITESPACE,
    )
    rows, n_read = [], 0
    with suppress(csv.Error):  # A field is too long for this reader, and the sample ends there.
        for cells in reader:
            last_line = lines[reader.line_num - 1].number
            rows.append(Row(lines[n_read], list(map(str.strip, cells)), last_line))
            n_read = reader.line_num
    return [row for row in rows if any(row.cells)]


def usual_width(rows: list[Row]) -> int:
    """Ties go to the later rows, since a title comes first."""
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
