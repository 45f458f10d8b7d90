"""Tables of capacities, as what `offline=` takes."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tamrs._input.graph.axes import places
from tamrs._input.graph.keyed import Mentions, label_column
from tamrs._input.table import Numbers, Table
from tamrs._input.table.amounts import in_units
from tamrs._input.table.names import CAPACITY, is_id, listed
from tamrs._input.table.spellings import is_total
from tamrs._labels.columns import as_list, is_missing
from tamrs._labels.labels import Labels, distinct, first_repeat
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
    known, unit = Mentions(serves.parts.side.labels), serves.columns.smallest_unit
    is_roster = table.rows is not None  # Only a dated table is cut into periods.
    if own := _resource_columns(table, known) if is_roster else []:
        labels = _as_in_serves([table.names[position] for position in own], serves) * table.height
    else:
        label, own = _label_and_capacity(table, known, serves)
        labels = as_list(table.values(label))
        if gaps := [row for row, resource in enumerate(labels) if is_missing(resource)]:
            raise table.cell(label, gaps[0]).error("the row has no resource; complete or remove it")
        labels = _as_in_serves(labels, serves)
        if not is_roster and (row := first_repeat(labels, "the resources")) is not None:
            fault = f"the table of capacities repeats a resource, {show(labels[row])}; add those up"
            raise table.cell(label, row).error(fault)
    if is_roster and own:
        _refuse_pasted_rows(table, own[0])
    numbers = table.numbers(*own, counts=unit == 1)
    units = numbers.amounts(lambda i: show(labels[i]), "capacity", whole=unit == 1)
    units = units if unit == 1 else in_units(numbers, unit, lambda i: show(labels[i]), "capacity")
    counts = [int(count) for count in units.tolist()] or [1] * len(labels)
    totals = [name for name in dict.fromkeys(labels) if is_total(name) and name not in known]
    for total in totals:
        table.origin.warn(f"{show(total)} is left out as a total, since serves does not name it")
    kept = [i for i, resource in enumerate(labels) if resource not in totals]
    each = len(labels) // max(table.height, 1)
    return [i // each for i in kept], [labels[i] for i in kept], [counts[i] for i in kept]


def _resource_columns(table: Table, known: Mentions) -> list[int]:
    """Those of a roster that has a column for each resource. Otherwise there are none."""
    if not any(name in known for name in table.names) or not table.has_header:
        return []
    # A column of labels may have the name of a resource, as `room` may.
    if any(
        own.name in known and not own.has_numbers and known.are_in(own) for own in table.columns
    ):
        return []
    return [
        position
        for position, own in enumerate(table.columns)
        if own.name in known or (own.has_numbers and own.is_data and not is_id(own.name))
    ]


def _label_and_capacity(table: Table, known: Mentions, serves: Serves) -> tuple[int, list[int]]:
    """A column of numbers is a capacity only by its name, since it could be a year or a price."""
    given, sizes = serves.columns.capacity, serves.columns.units or serves.columns.size
    if given is None:
        usual = (*CAPACITY, folded(sizes)) if isinstance(sizes, str) else CAPACITY
        own = table.named(dict.fromkeys(usual))
    else:
        own = [] if given is False else [table.position(given, "capacity_column")]
    label = label_column(table, known, serves.resource_column, own)
    numbers = [
        position
        for position, column in enumerate(table.columns)
        if position != label and column.has_numbers and column.is_data and not is_id(column.name)
    ]
    if not own and given is None:
        unnamed = [p for p in numbers if p < table.width and not isinstance(table.names[p], str)]
        is_pair = not table.has_header and len(table.columns) == 2
        own = [1 - label] if is_pair else unnamed if unnamed == numbers else []
    if len(own) > 1 or (numbers and not own and given is None):
        names = listed([table.names[position] for position in own or numbers])
        raise table.error(
            f"cannot tell whether the numbers in {names} are capacities; pass capacity_column= "
            "with the name if so, or capacity_column=False if each row is one unit"
        )
    return label, [position for position in own if position != label]


def _as_in_serves(labels: list[Any], serves: Serves) -> list[Any]:
    """A text that `serves` has in another case or Unicode form is spelled as it is there."""
    own, theirs = Labels(tuple(distinct(labels, "the resources"))), serves.parts.side.labels
    found = zip(own, theirs.at(places(theirs, own, False)), strict=True)
    spelling = {label: its for label, its in found if isinstance(its, str)}
    return [spelling.get(label, label) for label in labels]


def _refuse_pasted_rows(table: Table, position: int) -> None:
    """Rows of capacities add up, so one that comes twice would double its own in silence."""
    whole = table.whole or table
    columns = [column.cells for column in whole.columns if column.is_data]
    rows = [tuple(repr(own[row]) for own in columns) for row in table.rows.tolist()]
    if (at := first_repeat(rows, "the roster")) is not None:
        raise table.cell(position, at).error(
            "the row repeats an earlier one; remove it, or add the two up if both count"
        )


def in_smallest_units(offline: Any, unit: Fraction) -> dict[Any, int]:
    if (mapping := as_mapping(offline, "offline")) is None:
        raise TypeError("with smallest_unit=, offline must give each resource its capacity")
    labels, numbers = list(mapping), Numbers.given(list(mapping.values()), "offline")
    units = in_units(numbers, unit, lambda i: show(labels[i]), "capacity")
    return dict(zip(labels, units.astype(np.int64).tolist(), strict=True))
