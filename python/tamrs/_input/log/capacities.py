"""Tables of capacities, as what `offline=` takes."""

from __future__ import annotations

from collections import Counter
from typing import Any

from tamrs._input.graph.keyed import is_data, is_named_as, label_and_amount, mentioned
from tamrs._input.sniff.words import is_total
from tamrs._input.table import Numbers, Table
from tamrs._labels.columns import as_list, is_missing
from tamrs._labels.labels import distinct
from tamrs._support.checks import show

from .serves import Serves


def capacities_of(table: Table, serves: Serves, is_roster: bool) -> dict[Any, int]:
    """A row with no capacity is one unit. A roster's rows may be shifts, which add up."""
    resources = serves.parts.side.labels
    known, columns = mentioned(resources), table.columns
    data = table.narrowed(range(len(columns)), is_data)
    numbers: Numbers | None
    if not data:
        raise table.error("the table of capacities has no columns")
    if is_roster and any(str(table.names[position]) in known for position in data):
        own = [p for p in data if str(table.names[p]) in known or columns[p].has_numbers]
        numbers = table.numbers(*own, counts=True)
        labels = [table.names[p] for p in own] * (len(numbers.values) // len(own))
    else:
        label, amount = data[0], None
        if len(data) > 1 and (
            table.width > 1 or is_named_as(columns[0], "capacity") or columns[0].has_numbers
        ):
            label, amount = label_and_amount(table, resources, "capacity", [serves.resource_column])
        labels = as_list(table.values(label))
        for row in (row for row, label in enumerate(labels) if is_missing(label)):
            raise table.cell(label, row).error("the row has no resource; complete or remove it")
        numbers = None if amount is None else table.numbers(amount, counts=True)
    if len(distinct(labels, "the resources")) < len(labels) and not is_roster:
        repeated = Counter(labels).most_common(1)[0][0]
        raise table.cell(label, labels.index(repeated, labels.index(repeated) + 1)).error(
            f"the table of capacities repeats a resource, {show(repeated)}; add those up"
        )
    units = [1] * len(labels)
    if numbers is not None:
        units = (
            numbers.amounts(lambda i: show(labels[i]), "capacity", whole=True).astype(int).tolist()
        )
    totals: dict[Any, int] = dict.fromkeys(labels, 0)
    for resource, count in zip(labels, units, strict=True):
        totals[resource] += count
    for resource in [own for own in totals if is_total(own) and own not in known]:
        table.origin.warn(f"{show(resource)} is taken as a total, and not as a resource")
        del totals[resource]
    return totals
