"""Whether a row holds the names of its columns, judged by its words and by the rows below it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Container
from itertools import starmap
from typing import NamedTuple

from .rows import Row, column
from .words import is_amount, is_gap, is_number, is_usual_name, resembles, shape_of

_LETTER_PAIRS = ({"u", "v"}, {"i", "j"}, {"x", "y"}, {"a", "b"}, {"s", "t"}, {"l", "r"}, {"u", "i"})
_WIDEST = 50
_YEAR = re.compile(r"(19|20)[0-9][0-9]")
_TRAITS: tuple[Callable[[str], bool], ...] = (
    lambda field: field[0].isupper(),
    lambda field: field.isupper(),
    lambda field: " " in field,
)


class Verdict(NamedTuple):
    is_header: bool
    is_sure: bool


HEADER, DATA = Verdict(True, True), Verdict(False, True)


def judge(row: Row, rest: list[Row], ends: tuple[int, ...] = (0, 1)) -> Verdict:
    """A row that gives no sign either way is a header, but not for sure."""
    # Files that are joined end to end repeat their header.
    rest = [other for other in rest if other.fields != row.fields]
    if _has_default_names(row, rest):
        return HEADER
    has_corner = (
        len(row.fields) > 2 and not row.fields[0] and not any(map(is_number, column(rest, 0)))
    )
    if row.is_numeric(ends) and not has_corner:
        return DATA
    has_ids = any(shape_of(field) for i, field in enumerate(row.fields) if i in ends)
    if not rest and has_ids and not _is_numbered(row):
        return DATA

    cells = [(i, name, column(rest, i)) for i, name in enumerate(row.fields[:_WIDEST]) if name]
    alike = {i: name for i, name, values in cells if resembles(name, values)}
    has_alike_end = not alike.keys().isdisjoint(ends)
    # A year may well name a column of numbers.
    looks_like_data = has_alike_end or not all(map(_YEAR.fullmatch, alike.values()))
    recurs = any(i in ends and name in values for i, name, values in cells)
    has_names = name_share(row, rest) > 0
    if has_names or any(_stands_out(name, values) for _, name, values in cells):
        return Verdict(has_names or not has_alike_end, not (looks_like_data or recurs))
    has_ends = all(end < len(row.fields) and row.fields[end] for end in ends)
    if has_corner and not looks_like_data:
        return Verdict(True, False)
    return DATA if looks_like_data or not has_ends else Verdict(True, False)


def with_plain_weights(rows: list[Row], positions: Container[object]) -> list[Row]:
    """A weight that is oddly written, or missing, must not make its row look like a header."""

    def plain(position: int, field: str) -> str:
        is_odd = is_amount(field) or is_gap(field) or field.lower().lstrip("+-") == "inf"
        return "1" if position in positions and is_odd and not is_number(field) else field

    return [row._replace(fields=list(starmap(plain, enumerate(row.fields)))) for row in rows]


def name_share(row: Row, rest: list[Row]) -> float:
    """How many of the fields are usual names of columns, where the values below are not."""
    letters = {field.lower() for field in row.filled[:2]}
    if letters in _LETTER_PAIRS:
        # Among labels that are letters too, "a,b" is as likely an edge.
        has_letters = all(len(v) == 1 and v.isalpha() for v in column(rest, 0) + column(rest, 1))
        return float(not has_letters or letters in _LETTER_PAIRS[:2])
    first_named = row.fields.index(row.filled[0])
    if _is_numbered(row) and not resembles(row.filled[0], column(rest, first_named)):
        return 1.0
    names = [
        name
        for position, name in enumerate(row.fields[:_WIDEST])
        if is_usual_name(name, column(rest[:20], position))
    ]
    return len(names) / len(row.filled[:_WIDEST])


def _is_numbered(row: Row) -> bool:
    """As R's `V1,V2` is."""
    stem, count = row.filled[0][:-1], len(row.filled)
    numberings = ([f"{stem}{i}" for i in range(start, start + count)] for start in (0, 1))
    return count > 1 and stem[:1].isalpha() and row.filled in numberings


def _stands_out(name: str, values: list[str]) -> bool:
    """Whether the values share something that `name` lacks."""
    if not values or resembles(name, values):
        return False
    if all(map(is_number, values)):
        return True
    counts, lengths = Counter(values), set(map(len, values))
    n_words = sum(shape_of(value) is None for value in values)
    if shape_of(name) is None and len(values) > 1 and 5 * n_words <= len(values):
        return True
    is_above_letters = lengths == {1} and len(name) > 2 and name.isalpha()
    is_letter_above_words = len(name) == 1 and min(lengths) > 1 and len(counts) > 2
    has_other_length = len(counts) > 4 and len(lengths) == 1 and len(name) not in lengths
    if is_above_letters or is_letter_above_words or has_other_length:
        return True
    # A capital letter tells on fewer values than the other traits do.
    traits = _TRAITS if len(counts) > 3 else _TRAITS[: len(counts) > 1]
    if any(set(map(trait, counts)) == {not trait(name)} for trait in traits):
        return True
    n_singles = sum(count == 1 for count in counts.values())
    return len(values) > 3 and name not in counts and 10 * n_singles <= len(counts)


def _has_default_names(row: Row, rest: list[Row]) -> bool:
    """Pandas names columns 0, 1 and so on, after an unnamed index if it writes one."""
    has_index = not row.fields[0]
    names = row.fields[has_index:]
    if not rest or names != list(map(str, range(len(names)))):
        return False
    if has_index:
        return len(names) > 1 or column(rest, 0)[:1] == ["0"]
    return any(not any(map(is_number, column(rest, end))) for end in (0, 1))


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
