"""Works out where a table's rows start, what its header is, and which columns hold the edges."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import takewhile

from tamrs._input.ends import end_columns
from tamrs._support.checks import flag, is_integer, show

from .rows import WHITESPACE, Row, find_delimiter, is_number, split, usual_width
from .text import Line

MARKERS = "#%"


@dataclass(frozen=True)
class Options:
    """What the user said about a table."""

    online_column: object = None
    offline_column: object = None
    header: bool | None = None
    delimiter: str | None = None

    @classmethod
    def checked(cls, online: object, offline: object, header: object, delimiter: object) -> Options:
        for column, name in ((online, "online_column"), (offline, "offline_column")):
            if not (column is None or isinstance(column, str) or is_integer(column)):
                raise TypeError(f"{name} must be a name or a position, not {show(column)}")
        if delimiter is not None and not (
            isinstance(delimiter, str) and re.fullmatch(r"[\t !#-~]", delimiter)
        ):
            raise ValueError(
                f"delimiter is {show(delimiter)}; it must be one ASCII character, and no quote"
            )
        return cls(online, offline, None if header is None else flag(header, "header"), delimiter)

    @property
    def names(self) -> list[str]:
        return [c for c in (self.online_column, self.offline_column) if isinstance(c, str)]

    @property
    def has_columns(self) -> bool:
        return self.online_column is not None or self.offline_column is not None


@dataclass(frozen=True)
class Layout:
    delimiter: str
    comments: list[Line]
    """Those above the table."""
    header: Row | None
    header_is_guessed: bool
    body: Line | None
    """Where the core starts to read."""
    rows: list[Row]
    """The first rows of data."""
    width: int
    columns: tuple[int, int]


def find_layout(lines: list[Line], options: Options) -> Layout:
    delimiter = options.delimiter
    if lines and (declared := re.fullmatch(r'"?sep=([\t -~])"?[\s;,]*', lines[0].text, re.I)):
        delimiter, lines = delimiter or declared[1], lines[1:]
    delimiter = delimiter or find_delimiter(
        [line for line in lines if not line.is_comment] or lines
    )
    rows = split([line for line in lines if not line.is_comment], delimiter)
    if options.header is False or not rows:
        rows = marked_rows(lines, rows, delimiter) + rows
    if not rows:
        raise ValueError("line 1: the file has no rows; check that it is whole")
    while options.header is not False and len(rows) > 1 and _is_title(rows, delimiter, options):
        rows = rows[1:]
    comments = [line for line in lines if line.is_comment and line.number < rows[0].line.number]

    commented = None if options.header is not None else _commented_header(comments, rows, delimiter)
    if options.header is None:
        is_header = _starts_with_header(rows, commented, options)
    else:
        is_header = options.header
    header, rows = (rows[0], rows[1:]) if is_header else (commented, rows)
    first = header or rows[0]
    width = (
        len(first.fields)
        if header or delimiter == WHITESPACE
        else max(len(first.fields), usual_width(rows))
    )
    try:
        if width < 2:
            raise ValueError(
                f"{show(first.line.text)} has one column, and an edge needs two; pass delimiter="
            )
        skipped = 0 if options.has_columns else _default_first_column(header, rows, width)
        names = header.fields if header else []
        columns = end_columns(options.online_column, options.offline_column, names, width, skipped)
    except ValueError as error:
        raise ValueError(f"line {first.line.number}: {error}") from None
    guessed = is_header and options.header is None and not options.names
    # What looks like a comment below a header may be a row, which the core decides and reports.
    above = first.last_line if is_header else rows[0].line.number - 1
    body = next((line for line in lines if line.number > above), None)
    return Layout(delimiter, comments, header, guessed, body, rows, width, columns)


def marked_rows(lines: list[Line], rows: list[Row], delimiter: str) -> list[Row]:
    """Leading lines such as `#1,a`, which are rows where no header can explain them."""
    leading = takewhile(lambda line: line.is_comment, lines)
    marked = split(
        [line for line in leading if not re.match(r"\s*([#%])(\s|\1|$)", line.text)], delimiter
    )
    return [row for row in marked if len(row.fields) == usual_width(rows or marked)]


def _is_title(rows: list[Row], delimiter: str, options: Options) -> bool:
    """Whether the first row stands above the table."""
    first, rest = rows[0], rows[1:]
    if first.is_numeric():
        return False
    if options.names and (
        named := [row for row in rows[:20] if set(options.names) <= set(row.fields)]
    ):
        return named[0] is not first
    if first.filled == first.fields[:1]:
        return usual_width(rest) > 1
    names = list(takewhile(lambda row: not row.is_numeric(), rest))
    if 0 < len(names) <= min(5, len(rest) / 3) and all(
        row.is_numeric() for row in rest[len(names) :]
    ):
        return not any(map(is_number, names[-1].fields))
    stands_apart = rest[0].line.number > first.last_line + 1
    is_uneven = len(first.fields) != usual_width(rest)
    if delimiter == WHITESPACE:
        is_sentence = (
            len(first.fields) > usual_width(rest)
            and not any(map(is_number, first.fields[2:3]))
            and "{" not in first.line.text
        )
        return is_uneven and (stands_apart or is_sentence or not names)
    return _is_sentence(first, rest, delimiter) or (is_uneven and stands_apart)


def _commented_header(comments: list[Line], rows: list[Row], delimiter: str) -> Row | None:
    width = len(rows[0].fields)
    for line in reversed(comments):
        bare = [line._replace(text=line.text.lstrip().lstrip(MARKERS).lstrip(" "))]
        for splitter in (delimiter, WHITESPACE) if delimiter == "\t" else (delimiter,):
            for row in split(bare, splitter):
                is_names = len(row.fields) == width and not any(
                    is_number(f) or f.endswith(":") for f in row.fields
                )
                if is_names and not (splitter in ",;" and _is_sentence(row, rows, splitter)):
                    return row._replace(line=line)
    return None


def _is_sentence(row: Row, others: list[Row], delimiter: str) -> bool:
    """As "Rides, week 3" is. A header typed as "rider, car" is told apart by its single words."""
    has_spaces = any(" " in field for field in row.fields)
    return (
        has_spaces
        and row.has_prose_space(delimiter)
        and not any(o.has_prose_space(delimiter) for o in others)
    )


def _starts_with_header(rows: list[Row], commented: Row | None, options: Options) -> bool:
    first, rest = rows[0], rows[1:]
    if options.names:
        return commented is None or set(options.names) <= set(first.fields)
    if (
        not any(map(is_number, first.fields))
        and len(rest) > 1
        and all(row.is_numeric() for row in rest)
    ):
        return True
    columns = end_columns(options.online_column, options.offline_column, [], 10**6)
    return commented is None and not first.is_numeric(columns)


def _default_first_column(header: Row | None, rows: list[Row], width: int) -> int:
    """1 after a column of row numbers, as pandas and R write. A matrix of 0 and 1 is refused."""
    has_corner = header is not None and width > 2 and not header.fields[0]
    cells = {field for row in rows for field in row.fields[1 if header else 0 :]}
    if len(rows) > 1 and (has_corner or width > 3) and cells <= {"", "0", "1", "0.0", "1.0"}:
        raise ValueError(
            "this looks like an adjacency matrix, not a list of edges; load it for "
            "Instance.from_dense, or pass online_column= and offline_column="
        )
    numbers = [row.fields[0] for row in rows]
    if has_corner and all(re.fullmatch("[0-9]{1,18}", number) for number in numbers):
        return int(len(set(numbers)) == len(numbers))
    return 0
