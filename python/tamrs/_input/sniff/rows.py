"""The first lines of a table as rows, and the delimiter that splits them best."""

from __future__ import annotations

import csv
import math
import re
from collections import Counter
from typing import NamedTuple

from .words import is_number

WHITESPACE = " "

_ENTRIES = {"": 0.0, "false": 0.0, "true": 1.0, "inf": math.inf, "-inf": math.inf}
_QUOTED = re.compile(r'"[^"]*"')


def as_entry(field: str) -> float | None:
    """The value of a matrix's cell, which may be empty. None if it is text."""
    return float(field.replace(",", ".")) if is_number(field) else _ENTRIES.get(field.lower())


class Line(NamedTuple):
    number: int
    start: int
    text: str

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip().startswith(("#", "%"))


class Row(NamedTuple):
    line: Line
    fields: list[str]
    last_line: int
    """A quoted field may run over several."""

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.fields))

    def is_numeric(self, columns: tuple[int, ...] = (0, 1)) -> bool:
        ends = [field for i, field in enumerate(self.fields) if i in columns and field]
        return bool(ends) and all(map(is_number, ends))

    def has_prose_space(self, delimiter: str) -> bool:
        """Whether a space follows a delimiter, as one follows a comma in a sentence."""
        return (
            re.search(re.escape(delimiter) + r" +[^\s]", _QUOTED.sub("q", self.line.text))
            is not None
        )


def split(lines: list[Line], delimiter: str) -> list[Row]:
    """The rows that are not empty. Broken quoting is left for the core to refuse."""
    texts = (
        re.sub("[ \t]+", " ", line.text.strip()) if delimiter == WHITESPACE else line.text
        for line in lines
    )
    reader = csv.reader(
        (text + "\n" for text in texts),
        delimiter=delimiter,
        skipinitialspace=delimiter != WHITESPACE,
    )
    rows, read = [], 0
    try:
        for fields in reader:
            last_line = lines[reader.line_num - 1].number
            rows.append(Row(lines[read], list(map(str.strip, fields)), last_line))
            read = reader.line_num
    except csv.Error:
        fields = lines[read].text.split(None if delimiter == WHITESPACE else delimiter)
        rows.append(Row(lines[read], fields, lines[read].number))
    return [row for row in rows if any(row.fields)]


def usual_width(rows: list[Row]) -> int:
    """Ties go to the later rows, since a title comes first."""
    return Counter(len(row.fields) for row in reversed(rows)).most_common(1)[0][0]


def find_delimiter(lines: list[Line], may_be_single: bool) -> str:
    """`may_be_single` allows any number of rows to have one field."""
    if _mixes_tabs_and_spaces(lines):
        return WHITESPACE
    fits = {}
    for delimiter in "\t;,|":
        rows = split(lines, delimiter)
        wide = [row for row in rows if len(row.fields) > 1]
        is_common = may_be_single or 2 * len(wide) >= len(rows)
        if wide and is_common and not _is_inside_edge_list(wide, delimiter):
            width = usual_width(wide)
            fits[delimiter] = sum(len(row.fields) == width for row in wide) / len(rows)
    best = [delimiter for delimiter, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1 and best[0] != "\t":
        has_decimal_commas = not any(
            re.search(r"(?<![0-9]),|,(?![0-9])", line.text) for line in lines
        )
        if best != [";", ","] or not has_decimal_commas:
            raise ValueError(
                f"line {lines[0].number}: the delimiter could be {best[0]!r} or {best[1]!r}; pass "
                "delimiter="
            )
    return best[0] if best else WHITESPACE


def _mixes_tabs_and_spaces(lines: list[Line]) -> bool:
    """Whether rows of the same few words have a tab here and a space there."""
    # The first line may be a title, unless it is numbers.
    body = lines if lines and all(map(is_number, lines[0].text.split())) else lines[1:]
    has_tabs = {"\t" in line.text.strip() for line in body}
    return has_tabs == {True, False} and len({len(line.text.split()) for line in body}) == 1


def _is_inside_edge_list(rows: list[Row], delimiter: str) -> bool:
    """Whether the fields are really split by spaces, as in `1 2 0,5` or `a b {'x': 1, 'y': 2}`."""

    def starts_with_edge(row: Row) -> bool:
        words = row.line.text.partition(delimiter)[0].split()
        if len(words) > 2 and words[2].startswith("{"):
            return True
        return len(words) >= 3 and all(map(is_number, words))

    if delimiter == "\t":
        # Tabs that only pad numbers, or trail behind words, delimit nothing.
        numbers = all(is_number(word) for row in rows[1:] for word in row.line.text.split())
        has_spaced_end = any(
            " " in field and all(map(is_number, field.split()))
            for row in rows
            for field in row.fields[:2]
        )
        return (numbers and has_spaced_end) or all(len(row.filled) == 1 for row in rows)
    return all(map(starts_with_edge, rows))


def column(rows: list[Row], position: int) -> list[str]:
    return [field for row in rows for field in row.fields[position : position + 1] if field]


def is_sentence(row: Row, others: list[Row], delimiter: str) -> bool:
    """As "Rides, week 3" is. A header typed as "rider, car" is told apart by its single words."""
    return (
        any(" " in field for field in row.fields)
        and row.has_prose_space(delimiter)
        and not any(other.has_prose_space(delimiter) for other in others)
    )
