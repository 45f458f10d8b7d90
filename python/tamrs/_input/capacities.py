"""Tables of capacities, as what `offline=` takes."""

from __future__ import annotations

from collections import Counter
from typing import Any

from tamrs._labels.columns import as_list
from tamrs._support.checks import amounts, show

from . import request_logs
from .service import Menu
from .tables import Table


def capacities_of(table: Table, serves: object) -> Any:
    """From a column of resources, and one of capacities if there is one."""
    if len(table.names) == 1:
        return table.column(0)
    units = request_logs.capacities_in(table, serves if isinstance(serves, Table) else None)
    return dict(zip(units, table.amounts(list(units.values()), "capacity"), strict=True))


def added_up(roster: Table, serves: object, menu: Menu) -> dict[Any, Any]:
    """From one period's rows, which may be several shifts. A row with no capacity is one unit."""
    if not set(map(str, roster.names)).isdisjoint(map(str, menu.parts.side.labels)):
        shifts = [(name, cell) for p, name in enumerate(roster.names) for cell in roster.column(p)]
        labels, cells = map(list, zip(*shifts, strict=True))
    elif len(roster.names) == 1:
        return Counter(as_list(roster.column(0)))
    elif len(roster.names) == 2:
        # On a row of positions, the reader of capacities shows which column is which.
        (positions,) = capacities_of(Table(roster.names, lambda p: [p]), serves).items()
        labels, cells = (as_list(roster.column(position)) for position in positions)
    else:
        raise ValueError(
            "beside its times, a table of capacities has the columns resource and capacity, or one "
            f"for each resource, not {show(roster.names)}"
        )
    units = amounts(roster.amounts(cells, "capacity"), labels, "capacity", whole=True)
    totals: dict[Any, Any] = dict.fromkeys(labels, 0)
    for label, count in zip(labels, units.tolist(), strict=True):
        totals[label] += count
    return totals
