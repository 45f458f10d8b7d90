"""The delimiter of a text: the one that gives the most rows the same width."""

from __future__ import annotations

import re

from tamrs._input.options import Options
from tamrs._input.table.spellings import is_amount, is_number

from .text import WHITESPACE, Line, split, usual_width

_OTHER_THAN_DECIMAL_COMMA = re.compile(r"(?<![0-9]),|,(?![0-9])")


def find_delimiters(lines: list[Line], options: Options) -> list[str]:
    """One, except in a list of bare numbers that mixes several."""
    fits = {own: _fit(lines, own, options.layout == "adjacency") for own in "\t;,|"}
    best = [own for own, fit in fits.items() if fit == max(fits.values()) > 0]
    if not best:
        return [_other_than_csv(lines, options)]
    are_decimal = not any(_OTHER_THAN_DECIMAL_COMMA.search(line.text) for line in lines)
    if best[1:] and best[0] != "\t" and not (best == [";", ","] and are_decimal):
        raise ValueError(
            f"line {lines[0].number}: the delimiter could be {best[0]!r} or {best[1]!r}; pass "
            "delimiter="
        )
    if best == [","] and are_decimal and options.is_weighted and options.layout != "matrix":
        by_comma, by_space = (usual_width(split(lines, own)) for own in (",", WHITESPACE))
        if by_comma < 3 <= by_space:  # As in "ann red 1,5".
            return [WHITESPACE]
    return _mixed(lines, best[0]) or best[:1]


def _fit(lines: list[Line], delimiter: str, may_be_single: bool) -> float:
    """The share of the rows that have the usual width, or 0 if most have one cell."""
    rows = split(lines, delimiter)
    wide = [row for row in rows if row.cells[1:]]
    if not any(row.filled[1:] for row in wide) or (2 * len(wide) < len(rows) and not may_be_single):
        return 0
    width = usual_width(wide)
    return sum(len(row.cells) == width for row in wide) / len(rows)


def _other_than_csv(lines: list[Line], options: Options) -> str:
    if all("::" in line.text for line in lines[1:] or lines):
        return "::"
    # A table that is no graph may be one column, whose labels hold spaces.
    is_uneven = len({len(line.text.split()) for line in lines}) > 1
    return "\t" if options.known is not None and is_uneven else WHITESPACE


def _mixed(lines: list[Line], delimiter: str) -> list[str] | None:
    """Those that leave only numbers, as in `1 2<tab>0,5`, if `delimiter` alone does not."""
    body = lines if re.fullmatch(r"[-+0-9.,;\s]+", lines[0].text) else lines[1:]
    if all(is_amount(cell) for row in split(body, delimiter) for cell in row.filled):
        return None
    for delimiters in (WHITESPACE, WHITESPACE + ";,"):
        words = (re.split(f"[\t{delimiters}]+", line.text.strip()) for line in body)
        if all(own[1:] and all(map(is_number, own)) for own in words):
            return list(delimiters)
    return None
