"""Who serves which kind, as an online vertex for each kind."""

from __future__ import annotations

import numbers
from typing import Any, NamedTuple

from tamrs._labels.columns import as_column, as_list
from tamrs._labels.labels import Labels
from tamrs._labels.series import as_mapping, index_labels, is_series
from tamrs._support.checks import is_integer, show

from . import build, grids, matrices
from .ends import named_weight
from .frames import Frame, from_columns
from .names import is_amount
from .tables import Table


class Columns(NamedTuple):
    """What the user said of the tables."""

    kind: object = None
    resource: object = None
    counts: object = None
    weight: object = None
    """Of `serves`."""
    worth: object = None
    """Of the log."""

    def with_weights(self, column: object, serves: object, log: Frame | None) -> Columns:
        """`column` is one of `serves`, or else of the log. It is kept by its name."""
        if column is None:
            return self
        if isinstance(serves, Frame) and (
            column in serves.names if not is_integer(column) else serves.width > 2
        ):
            return self._replace(weight=serves.names[serves.position(column, "weight_column")])
        if log is None or not (is_integer(column) or column in log.names):
            names = [name for table in (serves, log) for name in getattr(table, "names", ())]
            raise ValueError(
                f"weight_column is {show(column)}, but the columns of serves and the requests are "
                f"{show(names)}; for a mapping or a matrix of weights, pass weights=True"
            )
        return self._replace(worth=log.names[log.position(column, "weight_column")])


def of_matrix(table: Frame, offline: object, weights: bool) -> build.Parts:
    if not isinstance(table, Table):
        grid = grids.of_frame(table.native, has_labels=True, weights=weights)
    else:
        kinds = Labels.given(table.column(0), "the kinds of serves")
        entries = table.weights(*range(1, table.width))
        cells = entries.values.reshape(len(kinds), table.width - 1)
        grid = grids.Grid(cells, kinds, Labels.given(table.names[1:], "serves"), entries.source)
    return matrices.from_grid(grid, offline, None)


def is_matrix(table: Frame, kind_names: list[Any], weights: bool) -> bool:
    """A row for each kind and a column for each resource, of flags, of weights or from a pivot."""
    resources = range(0 if table.levels else 1, table.width)
    if len(resources) < 2 - weights or any(
        table.names[position] in kind_names for position in resources
    ):
        return False
    kinds = list(map(repr, table.sample(table.levels[0] if table.levels else 0)))
    if weights:
        has_numbers = any(
            isinstance(cell, numbers.Number) or is_amount(str(cell))
            for cell in table.sample(resources[0])
        )
        return has_numbers and len(set(kinds)) == len(kinds) and named_weight(table.names) is None
    cells = [cell for position in resources for cell in table.sample(position) if cell is not None]
    if len(set(kinds)) < len(kinds) or not set(map(type, cells)) <= {bool, int, float}:
        return False
    is_pivot = getattr(table.native.columns, "name", None) is not None
    return is_pivot or set(cells) <= {0, 1}


def menu_of(serves: Any, offline: object, columns: Columns, weights: bool) -> build.Parts:
    """From anything but a matrix."""
    if isinstance(serves, Frame):
        kind, weight = serves.position(columns.kind, "kind_column"), None
        if weights or columns.weight is not None:
            weight = _weight_position(serves, columns.weight)
        resource = _resource_position(serves, [kind, weight], columns.resource)
        if weight in (kind, resource):
            raise ValueError("weight_column holds the kinds or the resources too; name another")
        entries = None if weight is None else serves.weights(weight)
        return from_columns(serves.column(kind), serves.column(resource), offline, None, entries)
    if is_series(serves):
        return _weighted_series(serves, offline) if weights else _menu_of_series(serves, offline)
    if (resources := as_mapping(serves, "serves")) is None:
        raise TypeError(
            f"serves must be a table or map each kind to its resources, not {show(serves)}"
        )
    return build.from_neighbors(resources, offline, None, weights)


def _weighted_series(serves: Any, offline: object) -> build.Parts:
    """A weight for each kind and resource of a MultiIndex, or a mapping for each kind."""
    if serves.index.nlevels != 2:
        return build.from_neighbors(serves, offline, None, weights=True)
    kinds, resources = map(serves.index.get_level_values, (0, 1))
    return build.from_edges(kinds, resources, offline, None, serves)


def _menu_of_series(serves: Any, offline: object) -> build.Parts:
    """The index holds the kinds, and each value is one resource or a collection of them."""
    if serves.index.nlevels > 1 and serves.dtype.kind in "biuf":
        raise TypeError("serves has a MultiIndex; pass .unstack() or .reset_index() of it")
    cells = as_list(as_column(serves, "serves"))
    cells = [list(cell) if isinstance(cell, tuple | frozenset) else cell for cell in cells]
    return from_columns(index_labels(serves.index), cells, offline, None)


def _weight_position(table: Frame, weight_column: object) -> int:
    if weight_column is not None:
        return table.position(weight_column, "weight_column")
    if (position := named_weight(table.names)) is None:
        raise ValueError(
            "serves is no matrix of weights with one row for each kind; pass weight_column=, one "
            f"of {show(table.names)}"
        )
    return position


def _resource_position(table: Frame, taken: list[int | None], resource_column: object) -> int:
    if resource_column is not None:
        return table.position(resource_column, "resource_column")
    others = [position for position in range(table.width) if position not in taken]
    others = others or [level for level in table.levels if level not in taken]
    if len(others) != 1:
        raise ValueError(f"pass resource_column=, one of {show(table.names)}")
    return others[0]
