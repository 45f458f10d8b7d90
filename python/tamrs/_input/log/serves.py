"""Who serves which kind, as an online vertex for each kind."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from tamrs._input.graph import build, grids, matrices
from tamrs._input.graph.edges import from_columns
from tamrs._input.graph.keyed import holds, is_data, mentioned
from tamrs._input.sniff.ends import named_weight
from tamrs._input.table import Column, Numbers, Table
from tamrs._input.table.amounts import in_units
from tamrs._labels.columns import as_column, as_list
from tamrs._labels.series import as_mapping, index_labels, is_series
from tamrs._labels.spelling import folded, near_miss
from tamrs._support.checks import show

from .columns import Columns


class Serves(NamedTuple):
    parts: build.Parts
    is_text: bool = False
    is_matrix: bool = False
    resources: Column | None = None
    smallest_unit: Fraction = Fraction(1)
    """That of the sizes, and so of the capacities."""

    @property
    def resource_column(self) -> Any:
        return None if self.resources is None else self.resources.name

    def error(self, resources: list[Any], fault: str) -> ValueError:
        """With the first cell that names one of these, if there is one."""
        cells, texts = self.resources.values if self.resources else (), set(map(str, resources))
        rows = (row for row, cell in enumerate(cells) if str(cell) in texts)
        if self.resources is None or (row := next(rows, None)) is None:
            return ValueError(fault)
        return self.resources.cell(row).error(fault)

    @classmethod
    def of(cls, given: Any, columns: Columns, weights: bool, kinds: Any, offline: Any) -> Serves:
        """The `kinds` of the requests and the resources of `offline` show which column is which."""
        serves = cls._read(given, columns, weights, kinds, offline)
        return serves._replace(smallest_unit=columns.terms.smallest_unit)

    @classmethod
    def _read(cls, given: Any, columns: Columns, weights: bool, kinds: Any, offline: Any) -> Serves:
        if not isinstance(given, Table):
            return cls(_of_mapping(given, weights or columns.weight is not None, offline))
        kind, resources = columns.kind_in(given, kinds), mentioned(offline)
        # The kinds of a matrix may be numbers that count up, below no name.
        first = given.levels[0] if given.levels else 0
        # Its entries may equal a kind by chance.
        is_rival = holds(given.columns[first], kinds) or given.columns[kind].has_numbers
        is_rival &= given.find(columns.kind) is None
        for rows in (
            [first] * is_rival + [kind]
            if columns.resource is columns.weight is columns.units is None
            else []
        ):
            if matrix := _as_matrix(given, rows, resources, weights):
                grid = grids.of_table(matrix, weights, has_labels=True)
                return cls(matrices.from_grid(grid, None, None), given.is_text, True)
        weight = named_weight(given.names) if weights else None
        if columns.weight is not None:
            weight = given.position(columns.weight, "weight_column")
        elif weights and weight is None:
            raise given.error(
                "this is no matrix of weights with one row for each kind; pass weight_column=, "
                f"one of {show(given.names)}"
            )
        units = None if columns.units is None else given.position(columns.units, "units_column")
        resource = _resource_position(given, [kind, weight, units], columns.resource, resources)
        if units in (kind, resource):
            raise ValueError("units_column holds the kinds or the resources too; name another")
        if weight in (kind, resource):
            raise ValueError("weight_column holds the kinds or the resources too; name another")
        parts = from_columns(given, (kind, resource), weight)
        if units is not None:
            as_sizes = partial(_as_sizes, columns.terms.smallest_unit)
            sizes = from_columns(given, (kind, resource), units, convert=as_sizes)
            parts = parts._replace(core=parts.core.sized_by(sizes.core))
        used = {folded(own): own for own in parts.online if isinstance(own, str) and own in kinds}
        idle = (own for own in parts.online if isinstance(own, str) and own not in kinds)
        if twins := [own for own in idle if folded(own) in used]:
            kind_name = near_miss(twins, used.values())
            given.origin.warn(f"no request has the kind {kind_name}; spell them alike")
        return cls(parts, given.is_text, resources=given.columns[resource])


def _as_sizes(unit: Fraction, numbers: Numbers) -> Numbers:
    return numbers._replace(values=in_units(numbers, unit, lambda row: "the pair", "size", 1))


def _of_mapping(serves: Any, weights: bool, offline: Any) -> build.Parts:
    """Or of a Series, whose index holds the kinds, and with weights perhaps the resources too."""
    if not is_series(serves):
        if (rows := as_mapping(serves, "serves")) is None:
            raise TypeError(
                f"serves must be a table or map each kind to its resources, not {show(serves)}"
            )
        # Only the resources tell whether a Series holds them in its index or in its values.
        is_needed = any(map(is_series, rows.values())) and not isinstance(offline, Table)
        return build.from_neighbors(rows, offline if is_needed else None, None, weights)
    if weights and serves.index.nlevels == 2:
        kinds, resources = map(serves.index.get_level_values, (0, 1))
        return build.from_edges(kinds, resources, None, None, serves)
    if weights:
        return build.from_neighbors(serves, None, None, weights=True)
    if serves.index.nlevels > 1 and serves.dtype.kind in "biuf":
        raise TypeError("serves has a MultiIndex; pass .unstack() or .reset_index() of it")
    cells = as_list(as_column(serves, "serves"))
    cells = [list(cell) if isinstance(cell, tuple | frozenset) else cell for cell in cells]
    table = Table.of_columns({0: index_labels(serves.index), 1: cells}, "serves", None)
    return from_columns(table, (0, 1), None)


def _as_matrix(table: Table, kind: int, resources: set[str], weights: bool) -> Table | None:
    """A row for each kind and a column for each resource, of flags, of weights or from a pivot."""
    own = [p for p in range(table.width) if p != kind and is_data(table.columns[p])]
    if named := [p for p in own if table.names[p] in resources and table.columns[p].has_numbers]:
        own = [p for p in own if table.columns[p].has_numbers or table.names[p] in resources]
    is_pivot = table.pandas is not None and table.pandas.columns.name is not None
    # With several levels, each row's kind is a tuple of them.
    if len(own) < 2 - weights or (len(table.levels) < 2 and table.repeats(kind)):
        return None
    if weights:
        is_matrix = table.columns[own[0]].has_numbers and named_weight(table.names) is None
    else:
        cells = [cell for p in own for cell in table.columns[p].entries if cell is not None]
        are_numbers = set(map(type, cells)) <= {bool, int, float}
        is_matrix = are_numbers and (is_pivot or set(cells) <= {0, 1} or len(named) == len(own))
    is_whole = kind in table.levels and len(own) == table.width
    return None if not is_matrix else table if is_whole else table.only([kind, *own])


def _resource_position(table: Table, taken: list[Any], given: object, resources: set[str]) -> int:
    if given is not None:
        return table.position(given, "resource_column")
    found = table.narrowed(
        (position for position in range(len(table.columns)) if position not in taken),
        is_data,
        lambda column: column in table.columns[: table.width],
        lambda column: not column.has_numbers and holds(column, resources),
        lambda column: folded(column.name) == "resource",
        lambda column: holds(column, resources),
    )
    if len(found) != 1:
        remedy = f"pass resource_column=, one of {show(table.names)}" if found else "add one"
        raise table.error(
            f"cannot tell which column beside the kinds holds the resources; {remedy}"
        )
    return found[0]
