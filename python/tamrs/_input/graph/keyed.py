"""Which columns of a table hold its labels and its amounts, where others stand beside them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import islice
from typing import Any

from tamrs._input.sniff.ends import ROW_NUMBERS, counts_up, is_unnamed
from tamrs._input.table import Column, Table
from tamrs._labels.labels import Labels
from tamrs._labels.series import is_series
from tamrs._labels.spelling import folded
from tamrs._support.checks import show

from .axes import spelled

_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "memo"}
_AMOUNTS = {
    "capacity": re.compile(
        r".*(capacit|budget).*|cap|units?|seats|slots|count|n|quantity|qty|supply"
    ),
    "worth": re.compile(r".*(worth|weight|value|price|fare|revenue|gain|profit)s?"),
}
_ID = re.compile(r"(.*[ _.-])?(?i:id)|.*[a-z]I[dD]")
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
    if is_unnamed(column.name) or column.name in ROW_NUMBERS:
        return not counts_up(column.entries) and column.mostly(lambda _: True)
    return folded(column.name) not in _REMARKS or column.has_numbers


def is_id(column: Column) -> bool:
    """Whether its name says that its numbers only tell rows apart, as `driver_id` does."""
    return _ID.fullmatch(str(column.name).strip()) is not None


def is_named_amount(column: Column) -> bool:
    return any(names.fullmatch(folded(column.name)) for names in _AMOUNTS.values())


def label_and_amount(table: Table, known: Any, noun: str, name: Any = None) -> tuple[int, int]:
    """`known` are the labels of another table, and `name` is that of their column."""
    own, labels = list(range(table.width)), mentioned(known)
    positions = own if len(own) == 2 and is_data(table.columns[0]) else [*table.levels, *own]
    label = table.narrowed(
        positions,
        lambda column: isinstance(name, str) and name and folded(column.name) == folded(name),
        lambda column: not folded(column.name).startswith(noun[:-1]),
        lambda column: not column.has_numbers and holds(column, labels),
        lambda column: is_id(column) and (len(positions) == 2 or holds(column, labels)),
        lambda column: len(positions) == 2 or (is_data(column) and holds(column, labels)),
    )[:1]
    amounts = table.narrowed(
        (p for p in positions if p not in label and not is_id(table.columns[p])),
        lambda column: _AMOUNTS[noun].fullmatch(folded(column.name)),
        lambda column: column.has_numbers,
        is_data,
    )
    if len(amounts) != 1:
        raise table.error(
            f"cannot tell which of the columns {show(table.names)} hold the label and its {noun}; "
            f"keep those two, or name the second {noun!r}"
        )
    return label[0], amounts[0]
