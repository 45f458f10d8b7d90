"""Edges from two columns of a table, or from the codes that the core gives a text's labels."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._input.options import Options
from tamrs._input.sniff import ends
from tamrs._input.sniff.words import name_edges
from tamrs._input.table import Cell, Numbers, Table
from tamrs._labels.columns import Column, as_list, is_list, is_missing
from tamrs._labels.labels import Labels, distinct
from tamrs._labels.offline import OfflineSide
from tamrs._labels.rows import row_labels
from tamrs._support.checks import show
from tamrs._support.warnings import warn

from . import build
from .grids import looks_like_matrix

_WIDEST = 50


class Edges(NamedTuple):
    rows: NDArray[Any]
    columns: NDArray[Any]
    online: Labels
    offline: Labels
    weights: Numbers | None = None

    def both_ways(self) -> Edges:
        """Every vertex is then on both sides. The edges come first as they were, then reversed."""
        vertices = tuple(dict.fromkeys([*self.online, *self.offline]))
        online, offline = Labels(vertices), Labels(tuple(sorted(vertices, key=_as_the_core_sorts)))
        tails, heads = online.find(self.online)[self.rows], online.find(self.offline)[self.columns]
        columns = offline.find(online)[np.concatenate([heads, tails])]
        weights = self.weights and self.weights.at(np.tile(np.arange(len(tails)), 2))
        return Edges(np.concatenate([tails, heads]), columns, online, offline, weights)

    def remaining(self, adds: NDArray[np.bool_], times: NDArray[Any]) -> Edges:
        """Those whose latest event adds them."""
        order = np.lexsort((times, self.columns, self.rows))
        rows, columns = self.rows[order], self.columns[order]
        is_latest = np.append((rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1]), True)
        kept = is_latest & adds[order]
        return self._replace(rows=rows[kept], columns=columns[kept])

    def to_parts(self, label_type: type | None, offline: object) -> build.Parts:
        tails, heads = (
            Labels.of(converted(list(labels), int), "the file") if label_type is int else labels
            for labels in (self.online, self.offline)
        )
        side, columns = OfflineSide.single(heads), self.columns
        if offline is not None:
            side = OfflineSide.given(offline, heads.__iter__)
            if ((place := side.labels.find(heads)) < 0).any():
                label, remedy = heads.values[place.argmin()], "add it there, or set label_type="
                raise side.labels.refusal(
                    "it has the offline label", label, "given as offline=", remedy
                )
            columns = place[columns]
        return build.Parts(
            build.core_of_pairs(tails, side, self.rows, columns, self.weights), tails, side
        )


def _as_the_core_sorts(label: Any) -> tuple[int, int, bytes]:
    is_plain_number = re.fullmatch("0|[1-9][0-9]{0,8}", label)
    return (0, int(label), b"") if is_plain_number else (1, 0, label.encode())


def converted(labels: list[Any], label_type: type) -> list[Any]:
    try:
        if label_type is int:
            found = [
                int(str(v) if isinstance(v, str) else str(v).removesuffix(".0")) for v in labels
            ]
        else:
            found = list(map(label_type, labels))
    except ValueError as error:
        raise ValueError(f"label_type=int does not fit ({error}); leave it out") from None
    if len(set(found)) < len(set(labels)):
        raise ValueError("label_type= would merge labels such as 7 and 007; leave it out")
    return found


def from_table(table: Table, options: Options, offline: object, online: object) -> build.Parts:
    notes: list[str] = []
    own, weight = ends.edge_columns(
        options, table.names, table.width, lambda p: table.columns[p].sample, notes
    )
    if not options.has_columns and max(own) < table.width:
        notes += filter(None, [_doubt(table, own, weight)])
    for note in notes:
        warn(note)
    return from_columns(table, own, weight, offline, online, options.label_type)


def _doubt(table: Table, own: tuple[int, int], weight: int | None) -> str | None:
    first, second = (table.columns[end].sample for end in own)
    has_amounts = any(isinstance(value, float) and value % 1 for value in second)
    lost = [level for level in table.levels if not _marks_rows(table, level, has_amounts)]
    if weight is None and _is_matrix(table):
        cause = "though the table looks like a matrix; use from_dense, or"
    elif lost:
        cause = f"and the index {show(table.names[lost[0]])} is left out;"
    else:
        return ends.doubt_of_ends(table.names, own, ends.counts_up(first))
    return f"{ends.taken_from(table.names, own)}, {cause} {ends.NAME_THE_COLUMNS}"


def _marks_rows(table: Table, level: int, has_amounts: bool) -> bool:
    """Whether a level of the index is the time or the number of each row, and so no end."""
    values = table.columns[level].sample
    if str(table.names[level]).startswith("__index_level_") and set(map(type, values)) == {int}:
        return True
    are_times = all(hasattr(value, "timetuple") for value in values)
    return are_times or (ends.counts_up(values) and not has_amounts)


def _is_matrix(table: Table) -> bool:
    """Whether the table's own columns, after any of labels, look like the entries of one."""
    if not table.levels and (table.width < 3 or name_edges(table.names)):
        return False
    has_labels = not table.levels and not table.repeats(0)
    columns = table.columns[has_labels : min(table.width, _WIDEST)]
    return looks_like_matrix(list(zip(*(column.sample for column in columns), strict=True)))


def from_columns(
    table: Table,
    own: tuple[int, int],
    weight: int | None,
    offline: object = None,
    online: object = None,
    label_type: type | None = None,
    convert: Callable[[Numbers], Numbers] = lambda weights: weights,
) -> build.Parts:
    """Rows with a missing end are skipped aloud, and a list in a cell is an edge for each item."""
    columns, rows = [table.values(end) for end in own], None
    weights = None if weight is None else table.numbers(weight)
    if any(map(_has_lists, columns)):
        cells = [list(map(_items, as_list(column))) for column in columns]
        if online is None:
            # An empty list still names a vertex.
            named = distinct((label for cell in cells[0] for label in cell), "the online column")
            online = [label for label in named if not is_missing(label)]
            online = converted(online, label_type) if label_type else online
        pairs = [pair for row in zip(*cells, strict=True) for pair in product(*row)]
        columns = [[pair[end] for pair in pairs] for end in (0, 1)]
        sizes = [len(a) * len(b) for a, b in zip(*cells, strict=True)]
        rows, weights = np.repeat(range(len(sizes)), sizes), weights and _spread(weights, sizes)
    odd = (c for c in columns if isinstance(c, list) and not set(map(type, c)) <= {int, str})
    if gaps := {i for column in odd for i, value in enumerate(column) if is_missing(value)}:
        first = table.cell(own[0], min(gaps) if rows is None else rows[min(gaps)]).row
        table.origin.warn(
            f"rows with a missing end, {len(gaps)} in all, are skipped; the first is {first}"
        )
        kept = np.delete(np.arange(len(columns[0])), list(gaps))
        columns = [
            [c[i] for i in kept.tolist()] if isinstance(c, list) else c[kept] for c in columns
        ]
        weights = weights and weights.at(kept)
    tails, heads = (converted(as_list(c), label_type) if label_type else c for c in columns)
    return build.from_edges(tails, heads, offline, online, weights and convert(weights))


def _spread(weights: Numbers, sizes: list[int]) -> Numbers:
    """Each row stands for several edges, and has one weight for all, or a list of them."""
    cells: list[Cell] = []
    for cell, size in zip(map(weights.cell, range(len(sizes))), sizes, strict=True):
        own = list(cell.value) if is_list(cell.value) else [cell.value] * size
        if len(own) != size:
            raise cell.error(f"there are {len(own)} weights for {size} edges")
        cells += [cell._replace(value=value) for value in own]
    return Numbers(Numbers.given([c.value for c in cells], "weights").values, cells.__getitem__)


def _has_lists(column: Column) -> bool:
    first = next((cell for cell in column if not is_missing(cell)), None)
    return is_list(first) or isinstance(first, dict)


def _items(cell: Any) -> Any:
    return row_labels(None, cell) if is_list(cell) or isinstance(cell, dict) else [cell]
