"""Edges from two columns of a table, or from the codes that the core gives a text's labels."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._input.options import Options
from tamrs._input.table import Cell, Numbers, Table
from tamrs._input.table import Column as TableColumn
from tamrs._input.table.spellings import NULLS, is_total
from tamrs._labels.columns import Column, as_list, is_list, is_missing
from tamrs._labels.labels import Labels, distinct, in_order
from tamrs._labels.offline import OfflineSide
from tamrs._labels.rows import row_labels
from tamrs._labels.spelling import twins
from tamrs._support.checks import show

from . import build
from .axes import places
from .ends import edge_columns

_AS_TYPED = "pass label_type=str to take each label as it is typed"


class Edges(NamedTuple):
    rows: NDArray[Any]
    columns: NDArray[Any]
    online: Labels
    offline: Labels
    weights: Numbers | None
    sources: tuple[TableColumn, TableColumn]
    """The columns of the two ends."""

    @classmethod
    def of_text(cls, table: Table, tail: int, head: int, weight: int | None) -> Edges:
        tails, heads = table.columns[tail], table.columns[head]
        (rows, online), (columns, offline) = tails.coded(), heads.coded(sort=True)
        weights = None if weight is None else table.numbers(weight)
        if min(rows.min(initial=0), columns.min(initial=0)) < 0:
            is_edge = (rows >= 0) & (columns >= 0)
            _tell_of_gaps(table, (tail, head), np.flatnonzero(~is_edge), is_edge.any())
            rows, columns = rows[is_edge], columns[is_edge]
            weights = weights and weights.at(np.flatnonzero(is_edge))
        return cls(rows, columns, online, offline, weights, (tails, heads))

    @classmethod
    def of_lists(cls, firsts: TableColumn, rest: TableColumn, lengths: NDArray[Any]) -> Edges:
        """Each of `firsts` has so many of `rest` as its neighbours."""
        (owners, online), (columns, offline) = firsts.coded(), rest.coded(sort=True)
        firsts.refuse(owners < 0, "the row has no label; complete or remove it")
        rows = np.repeat(owners, lengths)[columns >= 0]
        return cls(rows, columns[columns >= 0], online, offline, None, (firsts, rest))

    def both_ways(self) -> Edges:
        """Every vertex is then on both sides. The edges come first as they were, then reversed."""
        vertices = tuple(dict.fromkeys([*self.online, *self.offline]))
        online, offline = Labels(vertices), Labels(tuple(sorted(vertices, key=_as_the_core_sorts)))
        tails, heads = online.find(self.online)[self.rows], online.find(self.offline)[self.columns]
        columns = offline.find(online)[np.concatenate([heads, tails])]
        weights = self.weights and self.weights.at(np.tile(np.arange(len(tails)), 2))
        rows = np.concatenate([tails, heads])
        return Edges(rows, columns, online, offline, weights, self.sources)

    def remaining(self, adds: NDArray[np.bool_], times: NDArray[Any]) -> Edges:
        """Those whose latest event adds them."""
        order = np.lexsort((times, self.columns, self.rows))
        rows, columns = self.rows[order], self.columns[order]
        is_latest = np.append((rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1]), True)
        kept = is_latest & adds[order]
        return self._replace(rows=rows[kept], columns=columns[kept])

    def to_parts(self, options: Options, offline: object) -> build.Parts:
        """A `label_type` says that each label is meant as it is typed."""
        if (label_type := options.label_type) is None:
            _refuse_total(self.sources[0])
            _check_labels(self.online, self.sources[0], False)
            _check_labels(self.offline, self.sources[1], offline is not None)
        tails, heads = (
            Labels.of(converted(list(labels), int), "the file") if label_type is int else labels
            for labels in (self.online, self.offline)
        )
        side, columns = OfflineSide.single(heads), self.columns
        if offline is not None:
            side = OfflineSide.given(offline, heads.__iter__)
            if ((place := places(side.labels, heads, False)) < 0).any():
                label, remedy = heads.values[place.argmin()], "add it there, or set label_type="
                raise side.labels.refusal(
                    "it has the offline label", label, "given as offline=", remedy
                )
            columns = place[columns]
        return build.Parts(
            build.core_of_pairs(tails, side, self.rows, columns, self.weights), tails, side
        )


def _refuse_total(column: TableColumn) -> None:
    last = column.native[-100:].tobytes().split(b"\0")[-2:][0].decode(errors="ignore")
    if len(column) > 1 and is_total(last) and column.texts.count(last) == 1:
        raise column.error(
            len(column) - 1, "{} could start a row of totals; remove it, or " + _AS_TYPED
        )


def _check_labels(labels: Labels, column: TableColumn, are_listed: bool) -> None:
    """For spellings that could be one label or two, and for gaps that could be labels."""
    if not are_listed and getattr(labels, "has_twins", True) and (groups := twins(labels)):
        first, second, *_ = groups[0]
        raise cell_of(column, second).error(f"{differ(first, second)}, or {_AS_TYPED}")
    # Among words, NA may be Namibia.
    others = [cell for cell in column.sample if cell and cell not in NULLS]
    if len(others) > 1 and all(re.fullmatch("0|[1-9][0-9]*", cell) for cell in others):
        for null in filter(labels.__contains__, NULLS):
            fault = f"{show(null)} among numbers could be a gap; empty it, or {_AS_TYPED}"
            raise cell_of(column, null).error(fault)


def cell_of(column: TableColumn, label: str) -> Cell:
    cells = as_list(column.values)
    return column.cell(next((row for row, own in enumerate(cells) if str(own) == label), 0))


def differ(first: str, second: str) -> str:
    """The start of a message about two spellings."""
    return (
        f"{show(second)} and {show(first)} differ only in case, Unicode form or a final period; "
        "spell them alike if they are one label"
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
    tail, head, weight = edge_columns(table, options, options.layout is not None)
    return from_columns(table, (tail, head), weight, offline, online, options.label_type)


def _tell_of_gaps(table: Table, own: tuple[int, int], rows: Any, has_edges: bool) -> None:
    first = table.cell(own[0], rows[0]).row
    if not has_edges and table.is_text:
        raise table.error(f"{first}: no row has both ends; pass online_column= and offline_column=")
    table.origin.warn(
        f"rows with a missing end, {len(rows)} in all, name a vertex and no edge; the first is "
        f"{first}"
    )


def from_columns(
    table: Table,
    own: tuple[int, int],
    weight: int | None,
    offline: object = None,
    online: object = None,
    label_type: type | None = None,
    convert: Callable[[Numbers], Numbers] = lambda weights: weights,
    expects_gaps: bool = False,
) -> build.Parts:
    """A row with one end names that vertex, and a list in a cell is an edge for each item."""
    columns, rows = [table.values(end) for end in own], None
    weights = None if weight is None else table.numbers(weight)
    if any(map(_has_lists, columns)):
        cells = [list(map(_items, as_list(column))) for column in columns]
        if online is None:
            # An empty list still names a vertex.
            online = _named([label for cell in cells[0] for label in cell], label_type)
        pairs = [pair for row in zip(*cells, strict=True) for pair in product(*row)]
        columns = [[pair[end] for pair in pairs] for end in (0, 1)]
        sizes = [len(a) * len(b) for a, b in zip(*cells, strict=True)]
        rows, weights = np.repeat(range(len(sizes)), sizes), weights and _spread(weights, sizes)
    odd = (c for c in columns if isinstance(c, list) and not set(map(type, c)) <= {int, str})
    if gaps := {i for column in odd for i, value in enumerate(column) if is_missing(value)}:
        at = sorted(gaps) if rows is None else rows[sorted(gaps)]
        if not expects_gaps:
            _tell_of_gaps(table, own, at, len(gaps) < len(columns[0]))
        online = _named(columns[0], label_type) if online is None else online
        offline = in_order(_named(columns[1], label_type)) if offline is None else offline
        kept = np.delete(np.arange(len(columns[0])), list(gaps))
        columns = [
            [c[i] for i in kept.tolist()] if isinstance(c, list) else c[kept] for c in columns
        ]
        weights = weights and weights.at(kept)
    tails, heads = (converted(as_list(c), label_type) if label_type else c for c in columns)
    return build.from_edges(tails, heads, offline, online, weights and convert(weights))


def _named(column: Column, label_type: type | None) -> list[Any]:
    labels = [own for own in distinct(as_list(column), "a column of ends") if not is_missing(own)]
    return distinct(converted(labels, label_type), "the labels") if label_type else labels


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
