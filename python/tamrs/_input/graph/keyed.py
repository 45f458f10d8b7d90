"""Which column of a table holds the labels that another table mentions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import islice
from typing import Any

from tamrs._input.table import Column, Table
from tamrs._input.table.names import KIND, RESOURCE, is_id
from tamrs._labels.labels import Labels
from tamrs._labels.series import is_series
from tamrs._labels.spelling import caseless, folded

from .axes import spelled

_MOST_MENTIONED = 100_000


class Mentions:
    """Labels as text. It contains whatever is equal to one of them but for its case."""

    def __init__(self, labels: Iterable[Any] = ()) -> None:
        own = islice(labels, _MOST_MENTIONED)
        self.exact = {spelled(label) for label in own if label is not None}

    @classmethod
    def of(cls, given: Any, is_whole: bool = False) -> Mentions:
        """Those that a mapping, a list or a table may hold. A table's first rows mostly suffice."""
        if isinstance(given, Table):
            columns = ((c.name, *(c.cells if is_whole else c.sample)) for c in given.columns)
            return cls(dict.fromkeys(spelled(c) for own in columns for c in own if c is not None))
        if is_series(given):
            return cls([*given.index[: _MOST_MENTIONED // 2], *given.iloc[: _MOST_MENTIONED // 2]])
        is_listed = isinstance(given, Mapping | Labels | list | tuple | set | frozenset)
        return cls(given if is_listed else ())

    @cached_property
    def _caseless(self) -> set[str]:
        return set(map(caseless, self.exact))

    def __contains__(self, label: object) -> bool:
        return (text := spelled(label)) in self.exact or caseless(text) in self._caseless

    def are_in(self, column: Column) -> bool:
        return bool(self.exact) and any(cell in self for cell in column.sample if cell is not None)


def label_column(table: Table, known: Mentions, name: Any, amounts: list[int]) -> int:
    """In a table of an amount for each label. `name` is that of the labels' column elsewhere.

    `amounts` are the columns that their names set aside.
    """
    own = list(range(table.width))
    is_pair = len(own) == 2 and table.columns[0].is_data
    positions = [p for p in (own if is_pair else [*table.levels, *own]) if p not in amounts]
    found = table.narrowed(
        positions or own,
        lambda column: isinstance(name, str) and name and folded(column.name) == folded(name),
        lambda column: folded(column.name) in (*RESOURCE, *KIND) and known.are_in(column),
        lambda column: not column.has_numbers and known.are_in(column),
        lambda column: is_id(column.name) and (len(positions) == 2 or known.are_in(column)),
        lambda column: len(positions) == 2 or column.is_data,
        lambda column: len(positions) == 2 or known.are_in(column),
        lambda column: not column.has_numbers,
    )
    # Of a label and its amount, the label comes first.
    if not found or (len(found) > 1 and len(positions) > 2):
        raise table.error(
            f"cannot tell which of the columns {table.listed} holds the labels; call it 'resource' "
            "or 'kind', or as it is called in serves"
        )
    return found[0]
