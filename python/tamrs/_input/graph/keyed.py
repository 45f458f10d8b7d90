"""Which columns of a table hold its labels and its amounts, where others stand beside them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from typing import Any

from tamrs._input.sniff.ends import ROW_NUMBERS, counts_up, is_unnamed
from tamrs._input.sniff.words import folded
from tamrs._input.table import Column, Table
from tamrs._labels.labels import Labels
from tamrs._labels.series import is_series
from tamrs._support.checks import show

from .axes import spelled

_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "memo"}
_AMOUNTS = {
    "capacity": re.compile(r".*capacit.*|cap|units?|seats|slots|count|n|quantity|qty|supply"),
    "worth": re.compile(r".*(worth|weight|value|price|fare|revenue|gain|profit)s?"),
}
_MOST_MENTIONED = 100_000


def mentioned(given: Any) -> set[str]:
    """The labels that a mapping, a list or the first rows of a table may hold, as text."""
    if isinstance(given, Table):
        given = [cell for column in given.columns for cell in (column.name, *column.sample)]
    elif is_series(given):
        given = [*given.index[:_MOST_MENTIONED], *given.iloc[:_MOST_MENTIONED]]
    elif not isinstance(given, Mapping | Labels | list | tuple | set | frozenset):
        return set()
    return {spelled(label) for label in islice(given, _MOST_MENTIONED) if label is not None}


def holds(column: Column, labels: set[str]) -> bool:
    return not labels.isdisjoint(map(spelled, column.sample))


def is_data(column: Column) -> bool:
    """Whether it is none of what comes along with a table: remarks, row numbers or a margin."""
    name, is_empty = column.name, all(cell in (None, "") for cell in column.sample)
    numbers_rows = counts_up(column.entries) and (
        is_unnamed(name) or str(name).lower() in ROW_NUMBERS
    )
    return not (folded(name) in _REMARKS or numbers_rows or (is_empty and is_unnamed(name)))


def is_named_as(column: Column, noun: str) -> bool:
    return _AMOUNTS[noun].fullmatch(folded(column.name)) is not None


def label_and_amount(
    table: Table, known: Iterable[Any], noun: str, names: Collection[Any] = ()
) -> tuple[int, int]:
    """`known` are labels, and `names` are columns, that another table has."""
    own = list(range(table.width))
    positions = own if len(own) == 2 and is_data(table.columns[0]) else [*table.levels, *own]
    labels, shared = mentioned(known), {folded(name) for name in names if not is_unnamed(name)}
    label = table.narrowed(
        positions,
        lambda column: isinstance(column.name, str) and folded(column.name) in shared - _REMARKS,
        lambda column: not folded(column.name).startswith(noun[:-1]),
        lambda column: not column.has_numbers and holds(column, labels),
        lambda column: len(positions) == 2 or is_data(column),
        lambda column: len(positions) == 2 or holds(column, labels),
    )[:1]
    amounts = table.narrowed(
        (position for position in positions if position not in label),
        lambda column: is_named_as(column, noun),
        lambda column: column.has_numbers,
        is_data,
        lambda column: folded(column.name) != "id",
    )
    if len(amounts) != 1:
        raise table.error(
            f"cannot tell which of the columns {show(table.names)} hold the label and its {noun}; "
            f"keep those two, or name the second {noun!r}"
        )
    return label[0], amounts[0]
