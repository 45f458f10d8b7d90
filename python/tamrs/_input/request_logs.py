"""A log of requests with a table of who serves which kind, as the parts of an instance."""

from __future__ import annotations

from typing import Any

import numpy as np

from tamrs._labels.labels import Column, as_column, encode
from tamrs._labels.offline import as_mapping
from tamrs._support.checks import amounts, items_of, show
from tamrs._support.warnings import warn

from . import build
from .frames import Frame, complete_rows, find_column, is_frame


def from_requests(
    requests: Any,
    serves: Any,
    offline: Any,
    kind_column: object,
    resource_column: object,
    id_column: object,
    count_column: object,
) -> build.Parts:
    log = Frame(requests, "requests") if is_frame(requests) else None
    table = Frame(serves, "serves") if is_frame(serves) else None
    if kind_column is None and (log or table):
        kind_column = _kind_column(log, table)
    if is_frame(offline):
        offline = _capacities(Frame(offline, "offline"))
    if table:
        menu = build.from_edges(*_serving_pairs(table, kind_column, resource_column), offline, None)
    elif (resources := as_mapping(serves)) is not None:
        menu = build.from_neighbors(resources, offline, None)
    else:
        raise TypeError(
            f"serves must be a table or map each kind to its resources, not {show(serves)}"
        )

    kinds, ids, counts = _log_columns(log or requests, kind_column, id_column, count_column)
    codes, labels = encode(kinds, "the kinds of the requests")
    rows = menu.online.find(labels)
    if (unknown := np.flatnonzero(rows < 0)).size:
        warn(
            f"serves lacks {unknown.size} of the {len(labels)} kinds requested, such as "
            f"{show(labels.values[unknown[0]])}, so those requests cannot be matched; "
            f"its kinds are {menu.online.describe()}"
        )
    core = menu.core.selected(rows[codes].view(np.uint32))
    if counts is not None:
        core = core.repeated(amounts(counts, kinds, "count", whole=False))
    return build.parts(core, menu.side, ids)


def _kind_column(log: Frame | None, table: Frame | None) -> object:
    """The one name that the tables share, or the only column of a log."""
    candidates = [frame.names for frame in (log, table) if frame]
    shared = [name for name in candidates[0] if name in candidates[-1]]
    if len(shared) != 1:
        raise ValueError(
            "cannot tell which column holds the kind; pass kind_column=, one of "
            f"{show(shared or candidates[0])}"
        )
    return shared[0]


def _named(frame: Frame, column: object, option: str) -> Column:
    return frame.column(find_column(column, option, frame.names, len(frame.names)))


def _serving_pairs(
    table: Frame, kind_column: object, resource_column: object
) -> tuple[Column, Column]:
    kind = find_column(kind_column, "kind_column", table.names, len(table.names))
    if resource_column is None:
        if len(table.names) != 2:
            raise ValueError(f"pass resource_column=, one of {show(table.names)}")
        resource_column = table.names[1 - kind]
    return complete_rows(table.column(kind), _named(table, resource_column, "resource_column"))


def _capacities(frame: Frame) -> dict[Any, Any]:
    if len(frame.names) != 2:
        raise ValueError(
            f"a table of capacities has two columns, resource and capacity, not {show(frame.names)}"
        )
    resources, units = (list(frame.column(position)) for position in (0, 1))
    capacities = dict(zip(resources, units, strict=True))
    if len(capacities) < len(resources):
        raise ValueError("the table of capacities repeats a resource; add up the repeats first")
    return capacities


def _log_columns(
    log: Any, kind_column: object, id_column: object, count_column: object
) -> tuple[Column, Column | None, list[Any] | None]:
    """The kinds, and the ids or the counts if there are any."""
    if not isinstance(log, Frame):
        if id_column is not None or count_column is not None:
            raise ValueError("id_column and count_column need requests to be a table")
        if (counts := as_mapping(log)) is not None:
            return list(counts), None, list(counts.values())
        items_of(log, "requests", "a sequence of kinds, a mapping from kind to count, or a table")
        return as_column(log, "requests"), None, None
    if id_column is not None and count_column is not None:
        raise ValueError("counted requests have no ids; pass id_column or count_column, not both")
    return (
        _named(log, kind_column, "kind_column"),
        None if id_column is None else _named(log, id_column, "id_column"),
        None if count_column is None else list(_named(log, count_column, "count_column")),
    )
