"""Who serves which kind, as an online vertex for each kind."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from tamrs._input.graph import build, grids, matrices
from tamrs._input.graph.edges import cell_of, differ, from_columns
from tamrs._input.graph.keyed import Mentions
from tamrs._input.table import Column, Numbers, Table
from tamrs._input.table.amounts import in_units
from tamrs._input.table.names import RESOURCE, WEIGHT
from tamrs._labels.columns import as_column, as_list, is_missing
from tamrs._labels.series import as_mapping, index_labels, is_series
from tamrs._labels.spelling import caseless, folded, twins
from tamrs._support.checks import show

from .columns import Columns, refuse_kind_as_name


class Serves(NamedTuple):
    parts: build.Parts
    is_text: bool = False
    is_matrix: bool = False
    resources: Column | None = None
    columns: Columns = Columns()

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
    def of(
        cls, given: Any, columns: Columns, weights: bool, kinds: Mentions, offline: Any
    ) -> Serves:
        """The `kinds` of the requests and the resources of `offline` show which column is which."""
        if not isinstance(given, Table):
            parts = _of_mapping(given, weights or columns.weight is not None, offline)
            return cls(parts, columns=columns)
        kind, resources = columns.kind_in(given, kinds), Mentions.of(offline)
        if columns.resource is columns.weight is columns.units is None:
            # The kinds of a matrix may be numbers below no name, and an entry may equal a kind.
            first = given.levels[0] if given.levels else 0
            is_rival = kinds.are_in(given.columns[first]) or given.columns[kind].has_numbers
            tries_first = is_rival and given.find(columns.kind) is None
            for rows in (first, kind) if tries_first else (kind,):
                if matrix := _as_matrix(given, rows, resources, weights):
                    grid = grids.of_table(matrix, weights, has_labels=True)
                    parts = matrices.from_grid(grid, None, None)
                    _refuse_twins(matrix.columns[0], parts.online, kinds)
                    return cls(parts, given.is_text, True, columns=columns)
        weight = next(iter(given.named(WEIGHT)), None) if weights else None
        if columns.weight is not None:
            weight = given.position(columns.weight, "weight_column")
        elif weights and weight is None:
            raise given.error(
                "this is no matrix of weights with one row for each kind; pass weight_column=, "
                f"one of {given.listed}"
            )
        units = None if columns.units is None else given.position(columns.units, "units_column")
        resource = _resource_position(given, [kind, weight, units], columns.resource, resources)
        for name, position in (("units", units), ("weight", weight)):
            if position in (kind, resource):
                raise ValueError(
                    f"{name}_column holds the kinds or the resources too; name another"
                )
        _check_kinds(given, kind, columns, kinds)
        if columns.resource is None:
            _refuse_flags(given, [kind, resource, weight, units])
        table = _with_one_spelling(given, resource, offline)
        table = table if units is None else _without_empty_pairs(table, resource, units, weight)
        parts = _of_pairs(table, (kind, resource), weight)
        if units is not None:
            as_sizes = partial(_as_sizes, columns.smallest_unit)
            sizes = _of_pairs(table, (kind, resource), units, convert=as_sizes)
            parts = parts._replace(core=parts.core.sized_by(sizes.core))
        _refuse_twins(given.columns[kind], parts.online, kinds)
        return cls(parts, given.is_text, False, given.columns[resource], columns)


_of_pairs = partial(from_columns, expects_gaps=True)
"""A row with no resource names a kind that nothing serves."""


def _as_sizes(unit: Fraction, numbers: Numbers) -> Numbers:
    return numbers._replace(values=in_units(numbers, unit, lambda row: "the pair", "size"))


def _check_kinds(table: Table, kind: int, columns: Columns, kinds: Mentions) -> None:
    for row, cell in enumerate(as_list(table.values(kind))):
        if not isinstance(cell, str | int) and is_missing(cell):
            raise table.cell(kind, row).error("the row has no kind; complete or remove it")
    refuse_kind_as_name(table, table.names[kind], kinds, [columns.kind])


def _refuse_flags(table: Table, taken: list[Any]) -> None:
    for position, column in enumerate(table.columns[: table.width]):
        is_flags = set(map(repr, column.entries)) in ({"0", "1"}, {"0.0", "1.0"}, {"False", "True"})
        if is_flags and position not in taken and column.is_data:
            raise table.error(
                f"column {show(column.name)} could say which pairs count; keep only the rows that "
                "do, or pass resource_column= if all do"
            )


def _refuse_twins(column: Column, served: Any, requested: Mentions) -> None:
    """Two spellings are two kinds if the requests have both. Otherwise nothing settles it."""
    for group in twins(served):
        if any(own in requested for own in group) and not requested.exact.issuperset(group):
            fault = f"{differ(*group[:2])}, or pass serves as a mapping to keep them apart"
            raise cell_of(column, group[1]).error(fault)


def _with_one_spelling(table: Table, position: int, offline: Any) -> Table:
    """Two spellings are two resources if `offline` has both, and one if it has one."""
    column = table.columns[position]
    cells = as_list(table.values(position))
    if not (groups := twins({cell: None for cell in cells if isinstance(cell, str)})):
        return table
    known, spelling = Mentions.of(offline, is_whole=True).exact, dict[str, str]()
    for group in (group for group in groups if not known.issuperset(group)):
        alike = [own for own in known if {caseless(own)} == set(map(caseless, group))]
        if len(alike) != 1:
            fault = f"{differ(*group[:2])}, or list both in offline= to keep them apart"
            raise cell_of(column, group[1]).error(fault)
        spelling |= dict.fromkeys(group, alike[0])
    respelled = [spelling.get(c, c) if isinstance(c, str) else c for c in as_list(column.values)]
    return table.with_labels(position, respelled)


def _without_empty_pairs(table: Table, resource: int, units: int, weight: int | None) -> Table:
    """A pair whose size and weight are 0, as a bid of 0 is, names only its kind."""
    is_empty = Numbers.of([table.columns[units]]).values == 0
    if not is_empty.any():
        return table
    earns = True if weight is None else Numbers.of([table.columns[weight]]).values != 0
    has_resource = [not is_missing(cell) for cell in as_list(table.columns[resource].values)]
    table.columns[units].refuse(
        is_empty & earns & has_resource,
        "the size {} could mean that the pair takes nothing, or that it cannot be used; remove the "
        "row, or give it a size",
    )
    cells = zip(as_list(table.columns[resource].values), is_empty, strict=True)
    return table.with_labels(resource, [None if empty else cell for cell, empty in cells])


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
    return _of_pairs(table, (0, 1), None)


def _as_matrix(table: Table, kind: int, resources: Mentions, weights: bool) -> Table | None:
    """A row for each kind and a column for each resource, of flags, of weights or from a pivot."""
    own = [p for p in range(table.width) if p != kind and table.columns[p].is_data]
    if named := [p for p in own if table.names[p] in resources and table.columns[p].has_numbers]:
        own = [p for p in own if table.columns[p].has_numbers or table.names[p] in resources]
    is_pivot = table.pandas is not None and table.pandas.columns.name is not None
    # With several levels, each row's kind is a tuple of them.
    if len(own) < 2 - weights or (len(table.levels) < 2 and table.repeats(kind)):
        return None
    if weights:
        is_matrix = table.columns[own[0]].has_numbers and not table.named(WEIGHT)
    else:
        cells = [cell for p in own for cell in table.columns[p].entries if cell is not None]
        are_numbers = set(map(type, cells)) <= {bool, int, float}
        is_matrix = are_numbers and (is_pivot or set(cells) <= {0, 1} or len(named) == len(own))
    is_whole = kind in table.levels and len(own) == table.width
    return None if not is_matrix else table if is_whole else table.only([kind, *own])


def _resource_position(table: Table, taken: list[Any], given: object, resources: Mentions) -> int:
    if given is not None:
        return table.position(given, "resource_column")
    found = table.narrowed(
        (position for position in range(len(table.columns)) if position not in taken),
        lambda column: column.is_data,
        lambda column: column in table.columns[: table.width],
        lambda column: not column.has_numbers and resources.are_in(column),
        lambda column: folded(column.name) in RESOURCE,
        resources.are_in,
    )
    if len(found) != 1:
        remedy = f"pass resource_column=, one of {table.listed}" if found else "add one"
        raise table.error(
            f"cannot tell which column beside the kinds holds the resources; {remedy}"
        )
    return found[0]
