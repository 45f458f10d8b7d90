"""Tables of capacities, as what `offline=` takes."""

from __future__ import annotations

from fractions import Fraction
from itertools import zip_longest
from typing import Any, NamedTuple

from tamrs._input.graph.keyed import holds, is_data, is_id, label_and_amount, mentioned
from tamrs._input.sniff.words import is_total
from tamrs._input.table import Column, Numbers, Table
from tamrs._input.table.amounts import in_units
from tamrs._labels.columns import as_list, is_missing
from tamrs._labels.labels import distinct
from tamrs._labels.offline import OfflineSide
from tamrs._labels.series import as_mapping
from tamrs._labels.spelling import folded
from tamrs._support.checks import show

from .serves import Serves


class Roster(NamedTuple):
    """An offline side that is ready, with its capacities through time."""

    side: OfflineSide
    is_text: bool
    """Whether its labels lost their types in a file."""


def capacities_of(table: Table, serves: Serves) -> dict[Any, int]:
    """The rows of one period's roster add up."""
    totals: dict[Any, int] = {}
    for label, units in zip(*units_by_row(table, serves)[1:], strict=True):
        totals[label] = totals.get(label, 0) + units
    return totals


def units_by_row(table: Table, serves: Serves) -> tuple[list[int], list[Any], list[int]]:
    """The row, the resource and the units of each entry. A row with no capacity is one unit."""
    known = mentioned(serves.parts.side.labels)
    if any(holds(column, known) for column in table.columns):
        ids = [p for p, c in enumerate(table.columns) if is_id(c) and not holds(c, known)]
        table = table.without(*ids) if ids else table
    columns = table.columns
    is_roster = table.rows is not None  # Only a dated table is cut into periods.
    data = [p for p, column in enumerate(columns) if is_data(column)]
    headed = (
        set(map(folded, known)) if is_roster and all(columns[p].has_numbers for p in data) else ()
    )
    if is_roster and any(str(name) in known or folded(name) in headed for name in table.names):
        own = [p for p in data if str(table.names[p]) in known or _holds_units(columns[p])]
        labels = [table.names[position] for position in own] * table.height
    else:
        # Only a first column can be row numbers.
        amounts = (
            p for p, c in enumerate(columns) if c.has_numbers and (p or p in data or table.levels)
        )
        if len(columns) == 1 or (len(data) == 1 and not list(amounts)):
            label, own = (data or [0])[0], []
        else:
            label, *own = label_and_amount(table, known, "capacity", serves.resource_column)
        labels = as_list(table.values(label))
        if gaps := [row for row, resource in enumerate(labels) if is_missing(resource)]:
            raise table.cell(label, gaps[0]).error("the row has no resource; complete or remove it")
    resources = distinct(labels, "the resources")
    if len(resources) < len(labels) and not is_roster:
        row = next(i for i, pair in enumerate(zip_longest(labels, resources)) if pair[0] != pair[1])
        fault = f"the table of capacities repeats a resource, {show(labels[row])}; add those up"
        raise table.cell(label, row).error(fault)
    numbers, unit = table.numbers(*own, counts=serves.smallest_unit == 1), serves.smallest_unit
    units = numbers.amounts(lambda i: show(labels[i]), "capacity", whole=unit == 1)
    units = (
        units if unit == 1 else in_units(numbers, unit, lambda i: show(labels[i]), "capacity", 0)
    )
    counts = [int(count) for count in units.tolist()] or [1] * len(labels)
    totals = {name for name in resources if is_total(name) and name not in known}
    for total in (name for name in resources if name in totals):
        table.origin.warn(f"{show(total)} is taken as a total, and not as a resource")
    kept = [i for i, resource in enumerate(labels) if resource not in totals]
    each = len(labels) // max(table.height, 1)
    return [i // each for i in kept], [labels[i] for i in kept], [counts[i] for i in kept]


def in_smallest_units(offline: Any, unit: Fraction) -> dict[Any, int]:
    if (mapping := as_mapping(offline, "offline")) is None:
        raise TypeError("with smallest_unit=, offline must give each resource its capacity")
    labels, numbers = list(mapping), Numbers.given(list(mapping.values()), "offline")
    units = in_units(numbers, unit, lambda i: show(labels[i]), "capacity", 0)
    return dict(zip(labels, units.astype(int).tolist(), strict=True))


def _holds_units(column: Column) -> bool:
    return column.mostly(lambda cell: str(cell).removesuffix(".0").isdigit())
