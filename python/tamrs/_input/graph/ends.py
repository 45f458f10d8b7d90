"""Which columns of a table are the ends of its edges, and which holds their weights.

They are those that the user names, those with conventional names, or the only ones possible. A
list with no header has its ends first.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from tamrs._input.options import Options
from tamrs._input.table import Column, Table
from tamrs._input.table.names import ENDS, WEIGHT
from tamrs._input.table.spellings import is_amount
from tamrs._input.table.times import is_date, looks_like_times
from tamrs._labels.spelling import folded

_NAME_THEM = "pass online_column= and offline_column="
_OR_LAYOUT = "for a matrix, use layout='matrix' or from_dense"
_WIDEST = 50


def edge_columns(table: Table, options: Options, is_list: bool) -> tuple[int, int, int | None]:
    """The online end, the offline end and the weight. `is_list` if a row is known to be an edge."""
    tail, head, weight = (
        None if (own := getattr(options, name)) is None else table.position(own, name)
        for name in ("online_column", "offline_column", "weight_column")
    )
    if len(table.columns) < 2:
        raise table.error(
            f"an edge needs two columns, and there are {len(table.columns)}"
            + ("; pass delimiter=" if table.is_text else "")
        )
    if tail is not None and tail == head:
        raise table.error("online_column and offline_column are the same column; name two")
    if weight is not None and weight in (tail, head):
        raise table.error("weight_column is an end of the edges too; name another")
    if options.is_weighted and len(table.columns) < 3:
        raise table.error("there is no column for the weights beside the two ends")
    free = [p for p in (*table.levels, *range(table.width)) if p not in (tail, head, weight)]
    n_ends = (tail is None) + (head is None)
    lacks_weight = options.weights and weight is None
    free = _without(free, n_ends + lacks_weight, lambda p: _is_filler(table, p))
    if lacks_weight:
        free.remove(weight := _weight(table, free, n_ends))
    if n_ends and table.has_header:
        free = _named_ends(table, free, tail, head)
    elif n_ends == 2 and len(table.columns) > 2 and not is_list:
        _check_list(table, free, weight)
    rest = iter(free)
    return next(rest) if tail is None else tail, next(rest) if head is None else head, weight


def _without(free: list[int], least: int, is_spare: Callable[[int], bool]) -> list[int]:
    """Without the spare columns, as long as the `least` that are needed remain."""
    kept = list(free)
    for position in free[:_WIDEST]:
        if len(kept) > least and is_spare(position):
            kept.remove(position)
    return kept


def _is_filler(table: Table, position: int) -> bool:
    """A margin, row numbers, or an index that holds the number or the time of each row."""
    column = table.columns[position]
    is_index = position in table.levels
    return not column.is_data or (is_index and (column.counts_rows or column.mostly(is_date)))


def _weight(table: Table, free: list[int], n_ends: int) -> int:
    if named := [position for position in table.named(WEIGHT) if position in free]:
        return named[0]
    if not table.has_header:
        return free[n_ends]
    numbers = [position for position in free if table.columns[position].has_numbers]
    if len(free) == n_ends + 1 and len(numbers) in (0, len(free)):
        return free[-1]
    found = table.narrowed(numbers, _has_fractions)
    if len(found) != 1:
        raise table.error(
            f"cannot tell which of the columns {table.listed} holds the weights; pass "
            f"weight_column=, or {_OR_LAYOUT}"
        )
    return found[0]


def _named_ends(table: Table, free: list[int], tail: int | None, head: int | None) -> list[int]:
    for pair in map(table.named, ENDS):
        is_free = len(pair) == 2 and set(pair) <= {*free, tail, head}
        if is_free and tail in (None, pair[0]) and head in (None, pair[1]):
            return [position for position in pair if position in free]

    def is_amount_column(position: int) -> bool:
        column = table.columns[position]
        return folded(column.name) in (*WEIGHT, "count") or _has_fractions(column)

    n_ends = (tail is None) + (head is None)
    ends = _without(free[::-1], n_ends, is_amount_column)[::-1]
    # Two columns of numbers that stand beside amounts may be more of them, as in a matrix.
    is_matrix = len(ends) < len(free) and all(table.columns[p].has_numbers for p in free[1:])
    if len(ends) > n_ends or (is_matrix and _has_many_zeros(table, free[1:])):
        raise table.error(
            f"cannot tell which of the columns {table.listed} are the ends of the edges; "
            f"{_NAME_THEM}, or {_OR_LAYOUT}"
        )
    return ends


def _check_list(table: Table, free: list[int], weight: int | None) -> None:
    """What follows the ends of a list with no header must be their weights or their times."""
    tail, head, *others = (table.columns[position] for position in free[:_WIDEST])
    amounts = [*free[1:], *([] if weight is None else [weight])]
    if _has_fractions(tail) or _has_fractions(head) or _has_many_zeros(table, amounts):
        fault = "the first columns hold amounts, and no labels"
    elif others and tail.counts_rows and tail.entries[0] == 0:
        fault = "the first column could be row numbers"
    elif not head.mostly(lambda cell: re.search(r"\w", str(cell))) or any(
        own.is_data and not (own.has_numbers or looks_like_times(own)) for own in others
    ):
        fault = "more than two columns hold labels"
    else:
        return
    raise table.error(
        f"{fault}; {_NAME_THEM} for a list of edges, or layout='adjacency' if a row is a vertex "
        f"and its neighbours; {_OR_LAYOUT}"
    )


def _has_fractions(column: Column) -> bool:
    """Whether it holds amounts such as 2.5 or $3, as no column of ids does."""

    def is_fraction(entry: Any) -> bool:
        if isinstance(entry, str):
            return column.is_text and is_amount(entry) and not entry[0].isalnum()
        return isinstance(entry, float) and entry % 1 > 0

    return column.has_numbers and any(map(is_fraction, column.entries))


def _has_many_zeros(table: Table, positions: list[int]) -> bool:
    """As the entries of a matrix have, and a column of ids has not."""
    columns = [table.columns[position].entries for position in positions[:_WIDEST]]
    if len(columns) < 2 or table.height < 2 or any(str in map(type, own) for own in columns):
        return False
    is_zero = np.array([[entry is None or entry == 0 for entry in own] for own in columns])
    are_flags = all(entry in (None, 0, 1) for own in columns for entry in own)
    is_sparse = is_zero.mean() >= 1 / 3 and is_zero[0].mean() >= 1 / 4
    return bool(is_zero[1:].any() and (is_sparse or are_flags))
