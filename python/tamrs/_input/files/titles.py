"""The rows that stand above a table, told apart from a damaged first row."""

from __future__ import annotations

import re
from itertools import takewhile

from tamrs._support.checks import show

from .header import HEADER, column, judge, name_share, resembles
from .options import Options
from .rows import WHITESPACE, Row, is_number, usual_width

_MOST = 20


def without_titles(
    rows: list[Row], delimiter: str, options: Options, notes: list[str]
) -> list[Row]:
    """A title passes in silence only above a header that leaves no doubt."""
    if options.header is False or options.layout == "adjacency":
        return rows
    for position, row in enumerate(rows[:_MOST]):
        if options.names and set(options.names) <= set(row.fields):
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
    if is_above_ids or _stands_apart(titles[-1], header):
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
        is_title = header_follows or _stands_apart(first, rest[0]) or not lacks_an_end
        return is_title and usual_width(rest) > 1
    if not _is_odd(first, rest, delimiter):
        return not options.header and name_share(first, rest) < 1 and _words_then_numbers(rest)
    if len(first.fields) != usual_width(rest) and _stands_apart(first, rest[0]):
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
    is_full = len(first.filled) >= max(width - 1, 2)
    if is_full and name_share(first, rest) > 0.5:
        return False
    for position, row in enumerate(rest[:-1][:5]):
        below = rest[position + 1 :]
        if len(row.filled) >= max(width - 1, 2) and name_share(row, below) > 0.5:
            full = [above for above in (first, *rest[:position]) if len(above.fields) == width]
            has_data = any(
                len(above.filled) > 1 and _looks_like_data(above, below) for above in full
            )
            return judge(row, below) == HEADER and not has_data
    return False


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


def _stands_apart(row: Row, following: Row) -> bool:
    return following.line.number > row.last_line + 1


def is_sentence(row: Row, others: list[Row], delimiter: str) -> bool:
    """As "Rides, week 3" is. A header typed as "rider, car" is told apart by its single words."""
    return (
        any(" " in field for field in row.fields)
        and row.has_prose_space(delimiter)
        and not any(other.has_prose_space(delimiter) for other in others)
    )


def has_row_names(header: Row, rest: list[Row]) -> bool:
    """R's write.table and pandas with spaces leave the first column out of the header."""
    width = len(header.fields)
    if width < 2 or {len(row.fields) for row in rest} != {width + 1}:
        return False
    names = column(rest, 0)
    if len(set(names)) < len(rest):
        return False
    if is_marked(header):
        return not header.is_numeric() or header.fields == list(map(str, range(width)))
    counts_rows = any(names == list(map(str, range(n, n + len(rest)))) for n in (0, 1))
    return counts_rows and name_share(header, rest) == 1


def is_marked(header: Row) -> bool:
    """R quotes the names, and pandas puts a space before them."""
    return header.line.text.startswith((" ", '"'))
