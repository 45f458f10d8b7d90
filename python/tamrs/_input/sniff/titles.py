"""The rows that stand above a table, told apart from a damaged first row."""

from __future__ import annotations

import re
from itertools import pairwise, takewhile

from tamrs._input.options import Options
from tamrs._labels.spelling import folded
from tamrs._support.checks import show

from .header import HEADER, has_row_names, judge, name_share
from .rows import WHITESPACE, Row, column, is_sentence, usual_width
from .words import is_amount, is_number, resembles

_MOST = 20


def has_known_names(row: Row, options: Options) -> bool:
    """Whether it has all the names that the user gave, or one that another table has."""
    if options.known is None:
        return bool(options.names) and set(options.names) <= set(row.fields)
    if len(row.filled) <= 2 and any(map(is_amount, row.filled)):
        return False  # A label and its amount.
    words = {folded(field) for field in row.filled if not is_number(field)}
    return not words.isdisjoint(map(folded, filter(None, options.known)))


def _are_titles(rows: list[Row], header: int) -> bool:
    """Whether that row spans the table, and those above it do not."""
    width = len(rows[header].filled)
    is_full = width >= max(len(row.filled) for row in rows[header:]) - (width > 1)
    return is_full and all(len(row.filled) != width for row in rows[:header])


def without_titles(
    rows: list[Row], delimiter: str, options: Options, notes: list[str]
) -> list[Row]:
    """A title passes in silence only above a header that leaves no doubt."""
    if options.header is False or options.layout == "adjacency":
        return rows
    for position, row in enumerate(rows[:_MOST]):
        if has_known_names(row, options) and (options.names or _are_titles(rows, position)):
            return rows[position:]
    start = 0
    while start < min(_MOST, len(rows) - 1) and _is_title(rows[start:], delimiter, options):
        start += 1
    titles, rows = rows[:start], rows[start:]
    is_explained = options.header or not titles or judge(rows[0], rows[1:]) == HEADER
    if titles and not (is_explained and _are_plainly_titles(titles, rows, delimiter)):
        notes.append(
            f"lines above the table, {len(titles)} in all, are skipped as its title, though "
            f"{show(titles[0].line.text)} could be a row; start them with # or remove them "
            f"(first at line {titles[0].line.number})"
        )
    return rows


def _are_plainly_titles(titles: list[Row], rows: list[Row], delimiter: str) -> bool:
    header, rest = rows[0], rows[1:]
    is_above_ids = name_share(header, rest) > 0 and all(row.is_numeric() for row in rest)
    if is_above_ids or _stands_apart(titles[-1], rows):
        return True
    return all(_is_odd(title, rows, delimiter) for title in titles)


def _is_title(rows: list[Row], delimiter: str, options: Options) -> bool:
    first, rest = rows[0], rows[1:]
    if has_row_names(first, rest):
        return False
    if _names_follow(first, rest) and not first.is_numeric():
        return True
    if first.is_numeric() or _looks_like_data(first, rest):
        return False
    header_follows = judge(rest[0], rest[1:]) == HEADER
    if first.filled == first.fields[:1] or is_sentence(first, rest, delimiter):
        lacks_an_end = len(first.fields) == usual_width(rest) and " " not in first.line.text
        is_title = header_follows or _stands_apart(first, rest) or not lacks_an_end
        return is_title and usual_width(rest) > 1
    if not _is_odd(first, rest, delimiter):
        return not options.header and name_share(first, rest) < 1 and _words_then_numbers(rest)
    if len(first.fields) != usual_width(rest) and _stands_apart(first, rest):
        return True
    is_wordy = delimiter == WHITESPACE and len(first.fields) > usual_width(rest)
    return name_share(first, rest) < 1 and (header_follows or (is_wordy and not options.header))


def _words_then_numbers(rows: list[Row]) -> bool:
    words = list(takewhile(lambda row: not row.is_numeric(), rows))
    return (
        0 < len(words) <= min(5, len(rows) / 3)
        and all(row.is_numeric() for row in rows[len(words) :])
        and not any(map(is_number, words[-1].fields))
    )


def _names_follow(first: Row, rest: list[Row]) -> bool:
    """Whether one of the next rows is plainly the header, and no row above it is data."""
    width = usual_width(rest)

    def has_names(row: Row, below: list[Row]) -> bool:
        return len(row.filled) >= max(width - 1, 2) and name_share(row, below) > 0.5

    start = next((i for i, row in enumerate(rest[:-1][:5]) if has_names(row, rest[i + 1 :])), None)
    if start is None or has_names(first, rest):
        return False
    header, below = rest[start], rest[start + 1 :]
    above = [row for row in (first, *rest[:start]) if len(row.fields) == width and row.filled[1:]]
    # Labels may be usual words too.
    others = [row for row in below[:_MOST] if row.fields != header.fields]
    return (
        judge(header, below) == HEADER
        and not any(_looks_like_data(row, below) for row in above)
        and not (above and any(has_names(row, others) for row in others))
    )


def _looks_like_data(row: Row, rest: list[Row]) -> bool:
    if re.fullmatch(r"[0-9.]+([\s,;|]+[0-9.]+)+", row.line.text.strip()):
        return True
    for position, field in enumerate(row.fields[:2]):
        values = column(rest, position)
        is_as_short = len(row.filled) == 1 and set(map(len, values)) == {len(field)}
        if field and (is_as_short or field in values or resembles(field, values)):
            return True
    return False


def _is_odd(row: Row, rest: list[Row], delimiter: str) -> bool:
    """Whether it has another shape than the rows below. A corner may be empty."""
    is_uneven = len(row.fields) != usual_width(rest)
    is_padded = not row.fields[-1] and any(other.fields[-1] for other in rest[:1])
    return (
        is_uneven or is_padded or row.filled == row.fields[:1] or is_sentence(row, rest, delimiter)
    )


def _stands_apart(row: Row, rest: list[Row]) -> bool:
    """Whether more blank lines follow it than the next row. Some files have one after each."""
    gaps = [below.line.number - above.last_line for above, below in pairwise([row, *rest[:2]])]
    return gaps[0] > (gaps[1] if len(gaps) > 1 else 1)
