"""Which row of a text, if any, holds the names of its columns.

By the convention of CSV it is the first full row. That row is data instead if it has the shape of
the rows below it. Where the signs disagree, or a list of edges gives none, an error asks.
"""

from __future__ import annotations

import re
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from tamrs._input.options import Options
from tamrs._input.table.names import ENDS, is_usual
from tamrs._input.table.spellings import as_entry, is_amount, is_gap
from tamrs._labels.spelling import folded
from tamrs._support.checks import show

from .text import WHITESPACE, Line, Row, split, usual_width

_MOST_TITLES = 20
# The signs are read from the top left corner of the table.
_SAMPLED_COLUMNS = 50
_SAMPLED_ROWS = 50
_YEAR = re.compile("(19|20)[0-9]{2}")
_NUMBERED_NAME = re.compile("[^0-9@/]+[0-9]{0,2}")


class Top(NamedTuple):
    header: Row | None
    rows: list[Row]
    """The first rows of data."""
    last_line: int
    """The last one above the data."""


class _Signs(NamedTuple):
    """What the cells of a row show, each beside the cells below it."""

    of_names: bool = False
    of_data: bool = False
    in_doubt: bool = False
    """A weak sign of data: a word that comes again below, or an id above words."""


def find_header(comments: list[Line], rows: list[Row], delimiter: str, options: Options) -> Top:
    """`comments` are those above the `rows`."""
    headless = Top(None, rows, rows[0].line.number - 1)
    if options.header is False:
        return headless
    if options.layout == "adjacency":
        if options.header is None and _could_head_lists(rows):
            raise _unclear(rows[0], options)
        return Top(rows[0], rows[1:], rows[0].last_line) if options.header else headless
    start = _first_full(rows, delimiter, options)
    titles, table = rows[:start], rows[start:]
    if _lacks_corner(table):
        return Top(table[0]._replace(cells=["", *table[0].cells]), table[1:], table[0].last_line)
    if not _has_known_names(table, options):
        if commented := _commented_header(comments, table, delimiter, options):
            return Top(commented, rows, commented.last_line)
        if not (options.header or _is_header(table, delimiter, options)):
            return headless
        could_be_header = titles and titles[-1].filled[1:] and not _stands_apart(rows[start - 1 :])
        if could_be_header and not _signs(table).of_names:
            raise _two_headers(titles[-1], table[0])
    # A line of dashes may underline the names.
    is_ruled = table[1:] and re.fullmatch(r"(?=.*---)[-=:+|,;\s]+", table[1].line.text)
    last = 1 if is_ruled else 0
    return Top(table[0], table[last + 1 :], table[last].last_line)


def _could_head_lists(rows: list[Row]) -> bool:
    """An adjacency list has no header by convention, though `rider,cars` may stand above one."""
    names, below = rows[0].filled, {cell for row in rows[1:] for cell in row.cells}
    are_words = not any(map(_shape, names)) and below.isdisjoint(names) and bool(below)
    return are_words and (len(names) == 2 or _signs(rows).of_names)


def _first_full(rows: list[Row], delimiter: str, options: Options) -> int:
    """The position of the first row that is no title."""
    width = usual_width(rows)
    n_filled = median(len(row.filled) for row in rows if len(row.cells) == width)

    def is_title(position: int) -> bool:
        row, below = rows[position], rows[position + 1 :]
        has_corner = len(row.cells) == width > 1 and all(row.cells[1:])
        if not below or _lacks_corner(rows[position:]):
            return False
        is_uneven = row.extent > width or (len(row.cells) < width and row.extent < n_filled)
        is_sparse = 2 * len(row.filled) <= n_filled and not has_corner
        return is_uneven or is_sparse or _is_sentence(row, below, delimiter)

    top = range(min(len(rows), _MOST_TITLES))
    first = next((position for position in top if not is_title(position)), 0)
    # Names that are known show the header even below a title that is as full as it is.
    known = set(map(folded, options.known or ()))
    for position in top:
        has_several = len(known.intersection(map(folded, rows[position].filled))) > 1
        is_wide = position < first and rows[position].extent == width
        if (options.names or has_several or is_wide) and _has_known_names(rows[position:], options):
            return position
    return first


def _has_known_names(rows: list[Row], options: Options) -> bool:
    """Whether the first has all the names that the user gave, or one that another table has."""
    names = {folded(cell) for cell in rows[0].filled if not is_amount(cell)}
    if options.known is None:
        return bool(options.names) and set(map(folded, options.names)) <= names
    if names.isdisjoint(map(folded, options.known)):
        return False
    # A label that happens to be such a name, and its amount.
    signs = _signs(rows)
    return len(rows[0].filled) > 2 or signs.of_names or not signs.of_data


def _is_header(rows: list[Row], delimiter: str, options: Options) -> bool:
    first, below = rows[0], rows[1:]
    if len(first.cells) > 1 and first.filled == first.cells[1:] and below:
        is_wide = len(first.cells) > 2 or options.known is not None or options.layout == "matrix"
        if is_wide and all(row.cells[0] for row in below):
            return True  # The corner above row labels is empty.
    if {folded(cell) for cell in first.filled} in map(set, (*ENDS, ("u", "v"))):
        return True
    signs = _signs(rows)
    if _is_numbered(first) and (signs.of_names or not signs.of_data):
        return True
    if options.layout == "matrix":
        return signs.of_names or _heads_matrix(rows, options)
    # A list that is split at spaces has no convention to go by.
    is_open = (
        signs.in_doubt or _are_codes(rows) or (delimiter == WHITESPACE and len(first.cells) > 1)
    )
    if signs.of_data == signs.of_names and (signs.of_data or is_open):
        raise _unclear(first, options)
    if options.known is None:
        _refuse_rivals(rows, signs)
    if not any(signs) and len(first.filled) > 1 and not _has_usual_names(rows):
        raise _unclear(first, options)
    return not signs.of_data


def _has_usual_names(rows: list[Row]) -> bool:
    """Plain words above plain words could be an edge, unless they alone read like `rider,car`."""
    first, *below = (sum(map(is_usual, row.filled)) > 1 for row in _sample(rows))
    return first and not any(below)


def _is_numbered(row: Row) -> bool:
    """As pandas and R call the columns that have no name: `0,1` or `V1,V2`."""
    stem, width = row.cells[0][:-1], len(row.cells)
    starts = (0, 1) if stem[:1].isalpha() else () if stem else (0,)
    return any(row.cells == [f"{stem}{n}" for n in range(first, first + width)] for first in starts)


def _heads_matrix(rows: list[Row], options: Options) -> bool:
    """Words do. Numbers that exceed all the entries below could be ids, and are above flags."""
    first, *below = ([as_entry(cell) for cell in row.cells[1:]] for row in rows)
    pairs = zip(rows[0].cells[1:], first, strict=True)
    if any(entry is None and not (is_gap(cell) or is_amount(cell)) for cell, entry in pairs):
        return True
    entries, ids = {own or 0 for row in below for own in row}, {own or 0 for own in first}
    if as_entry(rows[0].cells[0]) is not None or not entries or len(ids) < len(first):
        return False
    if entries <= {0, 1} or min(ids) <= max(entries):
        return entries <= {0, 1} and not ids <= {0, 1}
    raise _unclear(rows[0], options)


def _are_codes(rows: list[Row]) -> bool:
    """Whether each cell of the first row has the one length and case of all the cells below it."""
    columns = list(zip(*(row.cells for row in rows), strict=False))
    return len(rows) > 1 and all(
        len({(len(cell), cell.islower(), cell.isupper()) for cell in own}) == 1 for own in columns
    )


def _refuse_rivals(rows: list[Row], signs: _Signs) -> None:
    """A title may be as full as the header, and a header may have a second row."""
    for position in range(1, min(len(rows), _MOST_TITLES) - 1):
        is_apart = _stands_apart(rows[position - 1 :])
        if position == 1 or is_apart:
            own = _signs(rows[position:])
            is_sure = own.of_names and len(rows) > position + 2
            could_be = is_sure or (is_apart and position == 1 and not any(signs))
            if could_be and not (own.of_data or own.in_doubt):
                raise _two_headers(rows[0], rows[position])


def _sample(rows: list[Row]) -> list[Row]:
    """The top rows, without repeats of the first: files that are joined repeat their header."""
    return [rows[0], *(row for row in rows[1:_SAMPLED_ROWS] if row.cells != rows[0].cells)]


def _signs(rows: list[Row]) -> _Signs:
    first, *below = _sample(rows)
    found = [
        _signs_of(cell, {own for row in below for own in row.cells[p : p + 1] if not is_gap(own)})
        for p, cell in enumerate(first.cells[:_SAMPLED_COLUMNS])
        if not is_gap(cell)
    ]
    return _Signs(*map(any, zip(*found, strict=True)))


def _signs_of(cell: str, below: set[str]) -> _Signs:
    shape, shapes = _shape(cell), set(map(_shape, below))
    are_ids = bool(below) and None not in shapes
    if shape is None:
        return _Signs(of_names=are_ids, in_doubt=cell in below)
    if _NUMBERED_NAME.fullmatch(cell):
        is_alike = shape in shapes or not below
        return _Signs(of_names=are_ids and not is_alike, of_data=is_alike, in_doubt=not are_ids)
    # A number or a date may also be a name: above words, or as a year above other numbers.
    is_year = _YEAR.fullmatch(cell) and shapes == {"9"} and all(len(own) != 4 for own in below)
    is_in_doubt = shapes == {None} or (bool(is_year) and len(below) < _SAMPLED_ROWS // 5)
    if re.search(r"[^\W\d]{3}", cell) and shapes == {None}:
        return _Signs()
    return _Signs(of_names=is_in_doubt, of_data=True)


def _shape(cell: str) -> str | None:
    """What ids of one family share, as `car-7` and `car-12` do. None for plain words."""
    if is_amount(cell):
        return "9"
    return re.sub("[0-9]+", "9", cell[:100]) if re.search("[0-9]|.@|://", cell) else None


def _commented_header(
    comments: list[Line], rows: list[Row], delimiter: str, options: Options
) -> Row | None:
    """A comment with a name for each column is the header if the options or its names say so."""
    unmarked = [line._replace(text=line.text.lstrip().lstrip("#% ")) for line in comments[-20:]]
    delimiters = (delimiter, WHITESPACE) if delimiter == "\t" else (delimiter,)
    fitting = [
        row
        for line in reversed(unmarked)
        for own in delimiters
        for row in split([line], own)
        if len(row.filled) == len(rows[0].cells)
        and not any(is_amount(cell) or re.search(":( |$)", cell) for cell in row.cells)
        and not _is_sentence(row, rows, delimiter)
    ]
    if named := [row for row in fitting if _has_known_names([row, *rows], options)]:
        return named[0]
    signs = _signs(rows)
    if not fitting or (signs.of_names and not signs.of_data):
        return None
    # Any comment of so many words fits a list that is split at spaces.
    if not signs.of_data or (options.header and delimiter == WHITESPACE):
        raise ValueError(
            f"line {fitting[0].line.number} could be a comment or the header; pass header=False "
            f"if line {rows[0].line.number} is data, and otherwise remove the comment"
        )
    return fitting[0] if options.header else None


def _lacks_corner(rows: list[Row]) -> bool:
    """R quotes its header and pandas indents it, and both leave the row names out of it."""
    first, below = rows[0], rows[1:]
    is_short = {len(row.cells) for row in below} == {len(first.cells) + 1} and first.cells[1:]
    are_names = len({row.cells[0] for row in below}) == len(below)
    return bool(is_short) and are_names and first.line.text.startswith((" ", '"'))


def _is_sentence(row: Row, others: list[Row], delimiter: str) -> bool:
    """As "Rides, week 3" is, among rows with no space after their commas."""

    def is_spaced(own: Row) -> bool:
        return delimiter in ",;" and f"{delimiter} " in re.sub('"[^"]*"', "", own.line.text.strip())

    return (
        any(" " in cell for cell in row.cells)
        and is_spaced(row)
        and not any(map(is_spaced, others))
    )


def _stands_apart(rows: list[Row]) -> bool:
    """Whether more blank lines follow the first than the second. Some files have one after each."""
    gaps = [below.line.number - row.last_line for row, below in pairwise(rows[:3])]
    return bool(gaps) and gaps[0] > (gaps[1] if gaps[1:] else 1)


def _unclear(row: Row, options: Options) -> ValueError:
    remedy = "pass header=True or header=False"
    if options.known is not None:
        remedy = (
            "give the table a header with a name such as 'kind', 'resource' or 'date', or name "
            "one of its columns, as with kind_column="
        )
    return ValueError(
        f"line {row.line.number}: {show(row.line.text)} could be the header or a row; {remedy}"
    )


def _two_headers(first: Row, second: Row) -> ValueError:
    return ValueError(
        f"the header could be line {first.line.number}, {show(first.line.text)}, or line "
        f"{second.line.number}, {show(second.line.text)}; remove a title or a second header, or "
        "pass the names of the columns"
    )
