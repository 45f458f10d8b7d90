"""Works out where the rows of a text start, and what its header is."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from tamrs._input.options import Options
from tamrs._support.checks import is_integer, show

from .comments import commented_header, doubt_of_comments, marked_rows
from .ends import edge_columns
from .header import (
    DATA,
    HEADER,
    Verdict,
    has_row_names,
    is_marked,
    judge,
    name_share,
    with_plain_weights,
)
from .rows import WHITESPACE, Line, Row, as_entry, column, find_delimiter, split, usual_width
from .titles import has_known_names, without_titles
from .words import is_amount, is_number

_DATE = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{2}")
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
    columns: tuple[int, int] = (0, 1)
    weight_column: int | None = None

    @property
    def names(self) -> list[str]:
        return self.header.fields if self.header else []

    def with_edge_columns(self, options: Options, notes: list[str]) -> Layout:
        line = (self.header or self.rows[0]).line
        try:
            if self.width < 2 and line.text.count('"') % 2:
                raise ValueError("a quote is never closed; close or remove it")
            if self.width < 2:
                raise ValueError(
                    f"{show(line.text)} has one column, and an edge needs two; pass delimiter="
                )
            sample = partial(column, self.rows)
            ends, weight = edge_columns(options, self.names, self.width, sample, notes)
        except ValueError as error:
            raise ValueError(f"line {line.number}: {error}") from None
        return replace(self, columns=ends, weight_column=weight)


def find_layout(lines: list[Line], options: Options, notes: list[str]) -> Layout:
    lines, delimiter = _with_delimiter(lines, options)
    rows = split([line for line in lines if not line.is_comment], delimiter)
    if options.header is False or not rows:
        rows = marked_rows(lines, rows, delimiter) + rows
    if not rows:
        raise ValueError("line 1: the file has no rows; check that it is whole")
    rows = without_titles(rows, delimiter, options, notes)
    comments = [line for line in lines if line.is_comment and line.number < rows[0].line.number]

    commented = None if options.header is False else commented_header(comments, rows, delimiter)
    is_header, is_sure = _judge_first_row(rows, commented, delimiter, options)
    if not is_sure:
        notes.append(_doubt_of_first_row(rows[0], is_header, options))
    # What looks like a comment below a header may be a row, which the core decides and reports.
    header, above = commented, rows[0].line.number - 1
    if is_header:
        start = 2 if rows[1:] and _RULE.fullmatch(rows[1].line.text) else 1
        header, above = _with_corner(rows[0], rows[start:], notes), rows[start - 1].last_line
        rows = rows[start:]
    elif commented and options.known is not None:
        above = commented.line.number
    elif doubt := doubt_of_comments(comments, rows, delimiter, options, commented):
        notes.append(doubt)

    widths = Counter(len(row.fields) for row in ([header] if header else rows))
    width = max(widths, key=lambda width: (width > 1, widths[width], width))
    is_guessed = is_header and is_sure and options.header is None and not options.names
    body = next((line for line in lines if line.number > above), None)
    return Layout(delimiter, comments, header, is_guessed, body, rows, width)


def _with_delimiter(lines: list[Line], options: Options) -> tuple[list[Line], str]:
    if lines and (declared := re.fullmatch(r'"?sep=([\t -~])"?[\s;,]*', lines[0].text, re.I)):
        return lines[1:], options.delimiter or declared[1]
    if options.delimiter:
        return lines, options.delimiter
    rows = [line for line in lines if not line.is_comment] or lines
    delimiter = find_delimiter(rows, options.layout == "adjacency")
    if delimiter == "," and options.is_weighted and options.layout != "matrix":
        # The comma of "ann red 1,5" is a decimal one.
        by_comma, by_space = (split(rows, other) for other in (",", WHITESPACE))
        if usual_width(by_comma) < 3 <= usual_width(by_space):
            return lines, WHITESPACE
    if options.known is not None and delimiter == WHITESPACE and rows:
        # Below a name of one word, a space is part of a label.
        return lines, WHITESPACE if len(rows[0].text.split()) > 1 else "\t"
    return lines, delimiter


def _judge_first_row(
    rows: list[Row], commented: Row | None, delimiter: str, options: Options
) -> Verdict:
    if options.known is not None:
        rows = with_plain_weights(rows, [p for p in range(2, 50) if column(rows, p)])
    elif options.is_weighted:
        named = {options.weight_column if is_integer(options.weight_column) else 2}
        rows = with_plain_weights(rows, range(1, 10**6) if options.layout == "matrix" else named)
    first, rest = rows[0], rows[1:]
    if options.header is False or (options.header and not commented):
        return Verdict(bool(options.header), True)
    if options.names or has_known_names(first, options):
        return Verdict(commented is None or has_known_names(first, options), True)
    if options.known is not None and not commented and _is_above_dates(first, rest):
        return HEADER
    if commented and has_known_names(commented, options):
        return Verdict(False, True)
    if options.header and commented:
        # Any comment of so many words fits a table that is split at spaces.
        verdict = judge(first, rest)
        is_row = verdict == DATA and not first.is_numeric()
        may_be_prose = delimiter == WHITESPACE and not (is_row or name_share(commented, rows))
        has_names = name_share(first, rest) > 0 or all(row.is_numeric() for row in rest)
        is_header = may_be_prose or (has_names and verdict == HEADER)
        return Verdict(is_header, is_header == verdict.is_header)
    if options.layout == "adjacency":
        return Verdict(len(first.filled) > 1 and name_share(first, rest) == 1, True)
    has_corner = first.filled == first.fields[1:] and all(row.fields[0] for row in rest)
    if options.layout == "matrix":
        has_names = any(as_entry(field) is None for field in first.fields[1:])
        return Verdict(has_corner or has_names or has_row_names(first, rest), True)
    ends = (0, 1)[: len(first.fields)]
    if options.known is None:
        first = first._replace(fields=[""] * has_row_names(first, rest) + first.fields)
        with suppress(ValueError):  # It is told once the header is known.
            sample = partial(column, [first, *rest])
            ends = edge_columns(options, [], len(first.fields), sample, [])[0]
    elif has_corner or (len(first.filled) <= 2 and any(map(is_amount, first.filled))):
        return Verdict(has_corner, True)
    verdict = judge(first, rest, ends)
    if commented is None:
        return verdict
    # A comment of as many words as there are columns may be prose above the real header.
    is_above_numbers = len(rest) > 1 and all(row.is_numeric() for row in rest)
    has_better_names = name_share(first, rest) > name_share(commented, rows)
    return Verdict(verdict == HEADER and (is_above_numbers or has_better_names), True)


def _is_above_dates(row: Row, rest: list[Row]) -> bool:
    dates = [p for p, field in enumerate(rest[0].fields if rest else ()) if _DATE.match(field)]
    return any(p < len(row.fields) and row.fields[p][:1].isalpha() for p in dates)


def _doubt_of_first_row(row: Row, is_header: bool, options: Options) -> str:
    data, remedy = "an edge", "pass header= to be sure"
    if options.known is not None:
        data, remedy = "a row", "give the columns the names that they have in the other tables"
    if options.header:
        remedy = "if it is, " + (
            "pass header=False" if is_header else "remove the comment above it"
        )
    taken, other = ("the header", data) if is_header else (data, "the header")
    shown = show(row.line.text)
    return f"line {row.line.number} is taken as {taken}, though {shown} could be {other}; {remedy}"


def _with_corner(header: Row, rows: list[Row], notes: list[str]) -> Row:
    if not has_row_names(header, rows):
        return header
    if not is_marked(header) and all(is_number(r.fields[-1]) for r in rows):
        notes.append(
            f"line {header.line.number} lacks one name, so the first column is taken as row "
            "numbers; name every column to be sure"
        )
    return header._replace(fields=["", *header.fields])
