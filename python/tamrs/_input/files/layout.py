"""Works out where a table's rows start, what its header is, and which columns hold the edges."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from tamrs._input.ends import default_weight, end_columns, find_column, is_unnamed, named_weight
from tamrs._input.names import is_number
from tamrs._support.checks import is_integer, show

from .comments import commented_header, doubt_of_comments, marked_rows
from .header import HEADER, Verdict, has_row_names, is_marked, judge, name_share, with_plain_weights
from .options import Options
from .rows import WHITESPACE, Row, as_entry, column, find_delimiter, split, usual_width
from .text import Line
from .titles import without_titles

_RULE = re.compile(r"(?=.*---)[-=:+|,;\s]+")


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
    weight_column: int | None

    @property
    def is_ragged(self) -> bool:
        """An edge list may give only some edges a weight, a time or attributes."""
        return self.delimiter == WHITESPACE and (not self.header or self.header.line.is_comment)

    @property
    def delimiter_byte(self) -> int | None:
        return None if self.delimiter == WHITESPACE else ord(self.delimiter)


def find_layout(lines: list[Line], options: Options, notes: list[str]) -> Layout:
    lines, delimiter = with_delimiter(lines, options)
    rows = split([line for line in lines if not line.is_comment], delimiter)
    if options.header is False or not rows:
        rows = marked_rows(lines, rows, delimiter) + rows
    if not rows:
        raise ValueError("line 1: the file has no rows; check that it is whole")
    rows = without_titles(rows, delimiter, options, notes)
    comments = [line for line in lines if line.is_comment and line.number < rows[0].line.number]

    commented = None if options.header is not None else commented_header(comments, rows, delimiter)
    is_header, is_sure = _judge_first_row(rows, commented, options)
    if not is_sure:
        notes.append(_doubt_of_first_row(rows[0], is_header))
    # What looks like a comment below a header may be a row, which the core decides and reports.
    header, above = commented, rows[0].line.number - 1
    if is_header:
        start = 2 if rows[1:] and _RULE.fullmatch(rows[1].line.text) else 1
        header, above = _with_corner(rows[0], rows[start:], notes), rows[start - 1].last_line
        rows = rows[start:]
    elif doubt := doubt_of_comments(comments, rows, delimiter, options):
        notes.append(doubt)

    width = len(header.fields) if header else _commonest_width(rows)
    columns = _columns(header, rows, width, options, notes)
    is_guessed = is_header and is_sure and options.header is None and not options.names
    body = next((line for line in lines if line.number > above), None)
    return Layout(delimiter, comments, header, is_guessed, body, rows, width, *columns)


def with_delimiter(lines: list[Line], options: Options) -> tuple[list[Line], str]:
    if lines and (declared := re.fullmatch(r'"?sep=([\t -~])"?[\s;,]*', lines[0].text, re.I)):
        return lines[1:], options.delimiter or declared[1]
    rows = [line for line in lines if not line.is_comment]
    delimiter = options.delimiter or find_delimiter(rows or lines, options.layout == "adjacency")
    if (
        delimiter == ","
        and options.is_weighted
        and not (options.delimiter or options.layout == "matrix")
    ):
        # The comma of "ann red 1,5" is a decimal one.
        by_comma, by_space = (split(rows or lines, other) for other in (",", WHITESPACE))
        if usual_width(by_comma) < 3 <= usual_width(by_space):
            return lines, WHITESPACE
    return lines, delimiter


def _commonest_width(rows: list[Row]) -> int:
    counts = Counter(len(row.fields) for row in rows)
    return max(counts, key=lambda width: (width > 1, counts[width], width))


def _judge_first_row(rows: list[Row], commented: Row | None, options: Options) -> Verdict:
    if options.is_weighted:
        named = {options.weight_column if is_integer(options.weight_column) else 2}
        rows = with_plain_weights(rows, range(1, 10**6) if options.layout == "matrix" else named)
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
    weight = _given_weight(options, [], 10**6)
    ends = end_columns(options.online_column, options.offline_column, [], 10**6, weight=weight)
    if not options.has_columns:
        ends = _default_ends(None, [first, *rest], len(first.fields), weight)
    verdict = judge(first, rest, ends)
    if commented is None:
        return verdict
    # A comment of as many words as there are columns may be prose above the real header.
    is_above_numbers = len(rest) > 1 and all(row.is_numeric() for row in rest)
    has_better_names = name_share(first, rest) > name_share(commented, rows)
    return Verdict(verdict == HEADER and (is_above_numbers or has_better_names), True)


def _doubt_of_first_row(row: Row, is_header: bool) -> str:
    taken, other = ("the header", "an edge") if is_header else ("an edge", "the header")
    return (
        f"line {row.line.number} is taken as {taken}, though {show(row.line.text)} could be "
        f"{other}; pass header= to be sure"
    )


def _with_corner(header: Row, rows: list[Row], notes: list[str]) -> Row:
    if not has_row_names(header, rows):
        return header
    if not is_marked(header) and all(is_number(r.fields[-1]) for r in rows):
        notes.append(
            f"line {header.line.number} lacks one name, so the first column is taken as row "
            "numbers; name every column to be sure"
        )
    return header._replace(fields=["", *header.fields])


def _columns(
    header: Row | None, rows: list[Row], width: int, options: Options, notes: list[str]
) -> tuple[tuple[int, int], int | None]:
    """The two ends, and the weight."""
    if options.rows_are_vertices:
        return (0, 1), None
    first = header or rows[0]
    try:
        if width < 2 and first.line.text.count('"') % 2:
            raise ValueError("a quote is never closed; close or remove it")
        if width < 2:
            raise ValueError(
                f"{show(first.line.text)} has one column, and an edge needs two; pass delimiter="
            )
        names = header.fields if header else []
        weight = _given_weight(options, names, width)
        ends = end_columns(options.online_column, options.offline_column, names, width, 0, weight)
        if not options.has_columns:
            ends = _default_ends(header, rows, width, weight)
        if options.is_weighted and weight is None:
            weight, doubt = default_weight(names, width, ends)
            notes += filter(None, [doubt])
        return ends, weight
    except ValueError as error:
        raise ValueError(f"line {first.line.number}: {error}") from None


def _given_weight(options: Options, names: list[str], width: int) -> int | None:
    if options.weight_column is not None:
        return find_column(options.weight_column, "weight_column", names, width)
    return named_weight(names) if options.is_weighted else None


def _default_ends(
    header: Row | None, rows: list[Row], width: int, weight: int | None
) -> tuple[int, int]:
    """The first two, but for empty ones and the unnamed row numbers that pandas and R write."""
    ends: list[int] = []
    positions = [position for position in range(min(max(width, 3), 50)) if position != weight]
    for position in positions[: width - (weight is not None)]:
        values, name = column(rows, position), header.fields[position] if header else ""
        is_index = header is not None and not ends and all(map(str.isdecimal, values))
        can_spare = width - position - (weight is not None and weight > position) > 2 - len(ends)
        if not (can_spare and is_unnamed(name) and (is_index or not values)):
            ends.append(position)
        if len(ends) == 2:
            return ends[0], ends[1]
    return positions[0], positions[1]
