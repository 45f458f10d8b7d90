"""Works out where a table's rows start, what its header is, and which columns hold the edges."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from tamrs._input.ends import end_columns, is_unnamed
from tamrs._support.checks import show

from .declarations import KONECT_BANNER
from .header import HEADER, Verdict, column, judge, name_share
from .options import Options
from .rows import WHITESPACE, Row, as_entry, find_delimiter, is_number, split, usual_width
from .text import Line
from .titles import has_row_names, is_marked, is_sentence, without_titles

MARKERS = "#%"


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

    @property
    def is_ragged(self) -> bool:
        """An edge list may give only some edges a weight, a time or attributes."""
        return self.delimiter == WHITESPACE and (not self.header or self.header.line.is_comment)

    @property
    def delimiter_byte(self) -> int | None:
        return None if self.delimiter == WHITESPACE else ord(self.delimiter)


def find_layout(lines: list[Line], options: Options, notes: list[str]) -> Layout:
    lines, delimiter = _with_delimiter(lines, options)
    rows = split([line for line in lines if not line.is_comment], delimiter)
    if options.header is False or not rows:
        rows = _marked_rows(lines, rows, delimiter) + rows
    if not rows:
        raise ValueError("line 1: the file has no rows; check that it is whole")
    rows = without_titles(rows, delimiter, options, notes)
    comments = [line for line in lines if line.is_comment and line.number < rows[0].line.number]

    commented = None if options.header is not None else _commented_header(comments, rows, delimiter)
    is_header, is_sure = _judge_first_row(rows, commented, options)
    if not is_sure:
        notes.append(_doubt_of_first_row(rows[0], is_header))
    header, rows = (rows[0], rows[1:]) if is_header else (commented, rows)
    # What looks like a comment below a header may be a row, which the core decides and reports.
    above = header.last_line if header and is_header else rows[0].line.number - 1
    if header and is_header:
        header = _with_corner(header, rows, delimiter, notes)
        if rows and re.fullmatch(r"[-=:+|,;\s]*---[-=:+|,;\s]*", rows[0].line.text[:1000]):
            above, rows = rows[0].last_line, rows[1:]
    else:
        _note_marked_rows(comments, header, rows, delimiter, options, notes)

    width = len(header.fields) if header else _commonest_width(rows)
    columns = (0, 1) if options.rows_are_vertices else _end_columns(header, rows, width, options)
    is_guessed = is_header and is_sure and options.header is None and not options.names
    body = next((line for line in lines if line.number > above), None)
    return Layout(delimiter, comments, header, is_guessed, body, rows, width, columns)


def _with_delimiter(lines: list[Line], options: Options) -> tuple[list[Line], str]:
    if lines and (declared := re.fullmatch(r'"?sep=([\t -~])"?[\s;,]*', lines[0].text, re.I)):
        return lines[1:], options.delimiter or declared[1]
    rows = [line for line in lines if not line.is_comment]
    return lines, options.delimiter or find_delimiter(rows or lines, options.layout == "adjacency")


def _commonest_width(rows: list[Row]) -> int:
    counts = Counter(len(row.fields) for row in rows)
    return max(counts, key=lambda width: (width > 1, counts[width], width))


def _judge_first_row(rows: list[Row], commented: Row | None, options: Options) -> Verdict:
    first, rest = rows[0], rows[1:]
    if options.header is not None:
        return Verdict(options.header, True)
    if options.names:
        return Verdict(commented is None or set(options.names) <= set(first.fields), True)
    if options.layout == "adjacency":
        return Verdict(len(first.filled) > 1 and name_share(first, rest) == 1, True)
    if options.layout == "matrix":
        has_corner = first.filled == first.fields[1:] and all(row.fields[0] for row in rest)
        has_names = any(as_entry(field) is None for field in first.fields[1:])
        return Verdict(has_corner or has_names or has_row_names(first, rest), True)
    if has_row_names(first, rest):
        first = first._replace(fields=["", *first.fields])
    verdict = judge(
        first, rest, end_columns(options.online_column, options.offline_column, [], 10**6)
    )
    if commented is None:
        return verdict
    # A comment of as many words as there are columns may be prose above the real header.
    is_above_numbers = len(rest) > 1 and all(row.is_numeric() for row in rest)
    has_better_names = name_share(first, rest) > name_share(commented, rows) == 0
    return Verdict(verdict == HEADER and (is_above_numbers or has_better_names), True)


def _doubt_of_first_row(row: Row, is_header: bool) -> str:
    taken, other = ("the header", "an edge") if is_header else ("an edge", "the header")
    return (
        f"line {row.line.number} is taken as {taken}, though {show(row.line.text)} could be "
        f"{other}; pass header= to be sure"
    )


def _with_corner(header: Row, rows: list[Row], delimiter: str, notes: list[str]) -> Row:
    if not has_row_names(header, rows):
        return header
    if not is_marked(header) and all(is_number(r.fields[-1]) for r in rows):
        notes.append(
            f"line {header.line.number} lacks one name, so the first column is taken as row "
            "numbers; name every column to be sure"
        )
    return header._replace(fields=["", *header.fields])


def _marked_rows(lines: list[Line], rows: list[Row], delimiter: str) -> list[Row]:
    """Leading lines such as `#1,a`, which are rows where no header can explain them."""
    leading = takewhile(lambda line: line.is_comment, lines)
    marked = split(
        [line for line in leading if not re.match(r"\s*([#%])(\s|\1|$)", line.text)], delimiter
    )
    width = usual_width(rows or marked) if marked else 0
    return [row for row in marked if len(row.fields) == width]


def _note_marked_rows(
    comments: list[Line],
    header: Row | None,
    rows: list[Row],
    delimiter: str,
    options: Options,
    notes: list[str],
) -> None:
    """With no header below them, comments in the shape of a row may be the first rows."""
    marked = _marked_rows(comments, rows, delimiter)
    if delimiter != WHITESPACE:
        shaped = (row for row in split(comments, delimiter) if not row.has_prose_space(delimiter))
        marked = [row for row in shaped if len(row.filled) == len(rows[0].fields)] or marked
    doubtful = [
        row.line.number
        for row in marked
        if not (options.names and header and header.line == row.line)
        and not KONECT_BANNER.match(row.line.text)
        and judge(_unmarked(row), rows) != HEADER
    ]
    if doubtful:
        remedy = "quote their first field" if options.header is False else "pass header=False"
        notes.append(
            f"the first lines are taken as comments, though {len(doubtful)} of them could be rows; "
            f"if so, {remedy} (first at line {doubtful[0]})"
        )


def _unmarked(row: Row) -> Row:
    return row._replace(fields=[row.fields[0].lstrip(MARKERS + " "), *row.fields[1:]])


def _commented_header(comments: list[Line], rows: list[Row], delimiter: str) -> Row | None:
    width = len(rows[0].fields)
    for line in reversed(comments):
        if KONECT_BANNER.match(line.text):
            return None
        bare = [line._replace(text=line.text.lstrip().lstrip(MARKERS).lstrip(" "))]
        for splitter in (delimiter, WHITESPACE) if delimiter == "\t" else (delimiter,):
            for row in split(bare, splitter):
                is_names = len(row.fields) == width and not any(
                    is_number(f) or f.endswith(":") for f in row.fields
                )
                if is_names and not (splitter in ",;" and is_sentence(row, rows, splitter)):
                    return row._replace(line=line)
    return None


def _end_columns(
    header: Row | None, rows: list[Row], width: int, options: Options
) -> tuple[int, int]:
    first = header or rows[0]
    try:
        if width < 2 and first.line.text.count('"') % 2:
            raise ValueError("a quote is never closed; close or remove it")
        if width < 2:
            raise ValueError(
                f"{show(first.line.text)} has one column, and an edge needs two; pass delimiter="
            )
        skipped = 0 if options.has_columns else _columns_to_skip(header, rows, width)
        names = header.fields if header else []
        return end_columns(options.online_column, options.offline_column, names, width, skipped)
    except ValueError as error:
        raise ValueError(f"line {first.line.number}: {error}") from None


def _columns_to_skip(header: Row | None, rows: list[Row], width: int) -> int:
    """Empty ones, and the unnamed row numbers that pandas and R write."""
    skipped = 0
    while skipped < min(width - 2, 20):
        values = column(rows, skipped)
        is_index = header is not None and is_unnamed(header.fields[skipped])
        if not (is_index and all(re.fullmatch("[0-9]{1,18}", value) for value in values)):
            break
        skipped += 1
    return skipped
