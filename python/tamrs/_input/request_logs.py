"""A log of requests with a table of who serves which kind, as the parts of an instance."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._labels.columns import Column, as_column, as_list
from tamrs._labels.labels import Labels, distinct, encode
from tamrs._labels.series import as_mapping, index_labels, is_series, share_in
from tamrs._support.checks import Indices, amounts, items_of, show
from tamrs._support.warnings import warn

from . import build, grids, matrices
from .ends import counts_up
from .frames import Frame, from_columns, is_frame
from .kinds import Kinds

_COUNT = re.compile(r"counts?|count_all|len|n|proportion|freq|frequency")
_AMOUNT = re.compile(
    r"(.*_)?(count|size|sum|mean|total|share|demand|expected|forecast|quantity|qty)|(n|num)_.*"
)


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
    if is_frame(offline):
        offline = capacities_in(Frame(offline, "offline"), table)
    if (
        table
        and resource_column is None
        and is_matrix(table, [kind_column, *(log.names if log else [])])
    ):
        menu = matrices.from_grid(grids.of_frame(table.native, has_labels=True), offline, None)
        kind_column = _kind_column(log, table) if log and kind_column is None else kind_column
    else:
        if kind_column is None and (log or table):
            kind_column = _kind_column(log or requests, table)
        menu = menu_of(table or serves, offline, kind_column, resource_column)

    if log:
        kinds, ids, counts = log_columns(log, kind_column, id_column, count_column)
    elif id_column is None and count_column is None:
        (kinds, counts), ids = kinds_and_counts(requests, menu.online), None
    else:
        raise ValueError("id_column and count_column need requests to be a table")
    codes, labels = encode(kinds, "the kinds of the requests")
    rows = menu.online.find(labels)
    if (unknown := np.flatnonzero(rows < 0)).size:
        warn(
            f"serves lacks {unknown.size} of the {len(labels)} kinds requested, such as "
            f"{show(labels.values[unknown[0]])}, so those requests cannot be matched; "
            f"its kinds are {menu.online.describe()}"
        )
    repeats = None if counts is None else amounts(counts, kinds, "count", whole=False)
    return served(menu, labels, codes, rows[codes], repeats, ids)


def served(
    menu: build.Parts,
    requested: Labels,
    codes: Indices,
    rows: NDArray[np.int32],
    counts: NDArray[np.float64] | None,
    ids: object,
) -> build.Parts:
    """Each request has its kind's position in `requested`, and its row of the menu or -1."""
    core = menu.core.selected(rows.view(np.uint32))
    if counts is None:
        kept = Kinds(menu.online, menu.core, requested, kind_of=codes.astype(np.int32, copy=False))
    else:
        core = core.repeated(counts)
        totals = np.bincount(codes, counts).astype(np.float64)
        kept = Kinds(menu.online, menu.core, requested, counts=totals)
    return build.parts(core, menu.side, ids)._replace(kinds=kept)


def _kind_column(log: Any, table: Frame | None) -> object:
    """The one name that the tables share, or the only column of a log."""
    if is_series(log) and table:
        shared = [name for name in (log.name, log.index.name) if name in table.names]
        names = table.names
    elif isinstance(log, Frame):
        names = log.names[: log.width]
        shared = [name for name in names if not table or name in table.names[: table.width]]
        if table and not shared:
            shared = [name for name in log.names if name in table.names]
    else:
        shared = names = table.names if table else []
    if len(shared) != 1:
        raise ValueError(
            "cannot tell which column holds the kind; pass kind_column=, one of "
            f"{show(shared or names)}"
        )
    return shared[0]


def is_matrix(table: Frame, kind_names: list[Any]) -> bool:
    """A row for each kind and a column for each resource, of flags or as a pivot leaves it."""
    resources = range(0 if table.levels else 1, table.width)
    if len(resources) < 2 or any(table.names[position] in kind_names for position in resources):
        return False
    kinds = list(map(repr, table.sample(table.levels[0] if table.levels else 0)))
    cells = [cell for position in resources for cell in table.sample(position) if cell is not None]
    if len(set(kinds)) < len(kinds) or not set(map(type, cells)) <= {bool, int, float}:
        return False
    is_pivot = getattr(table.native.columns, "name", None) is not None
    return is_pivot or set(cells) <= {0, 1}


def menu_of(
    serves: Any, offline: object, kind_column: object, resource_column: object
) -> build.Parts:
    """An online vertex for each kind."""
    if isinstance(serves, Frame):
        kind = serves.position(kind_column, "kind_column")
        resource = _resource_position(serves, kind, resource_column)
        return from_columns(serves.column(kind), serves.column(resource), offline, None)
    if is_series(serves):
        return _menu_of_series(serves, offline)
    if (resources := as_mapping(serves, "serves")) is None:
        raise TypeError(
            f"serves must be a table or map each kind to its resources, not {show(serves)}"
        )
    return build.from_neighbors(resources, offline, None)


def _menu_of_series(serves: Any, offline: object) -> build.Parts:
    """The index holds the kinds, and each value is one resource or a collection of them."""
    if serves.index.nlevels > 1 and serves.dtype.kind in "biuf":
        raise TypeError("serves has a MultiIndex; pass .unstack() or .reset_index() of it")
    cells = as_list(as_column(serves, "serves"))
    cells = [list(cell) if isinstance(cell, tuple | frozenset) else cell for cell in cells]
    return from_columns(index_labels(serves.index), cells, offline, None)


def _resource_position(table: Frame, kind: int, resource_column: object) -> int:
    if resource_column is not None:
        return table.position(resource_column, "resource_column")
    others = [position for position in range(table.width) if position != kind]
    others = others or [level for level in table.levels if level != kind]
    if len(others) != 1:
        raise ValueError(f"pass resource_column=, one of {show(table.names)}")
    return others[0]


def capacities_in(frame: Frame, serves: Frame | None) -> dict[Any, Any]:
    positions = [0, 1] if frame.width == 2 else [*frame.levels, *range(frame.width)]
    if len(positions) != 2:
        raise ValueError(
            f"a table of capacities has two columns, resource and capacity, not {show(frame.names)}"
        )
    first, second = (frame.names[position] for position in positions)
    shared = serves.names if serves else []
    if (second in shared and first not in shared) or str(first).lower().startswith("capacit"):
        positions.reverse()
    resources, units = (as_list(frame.column(position)) for position in positions)
    if len(distinct(resources, "the table of capacities")) < len(resources):
        raise ValueError("the table of capacities repeats a resource; add up the repeats first")
    return dict(zip(resources, units, strict=True))


def kinds_and_counts(requests: Any, known: Labels) -> tuple[Column, list[Any] | None]:
    if (counts := as_mapping(requests, "requests", share_in(known))) is not None:
        return list(counts), list(counts.values())
    items_of(requests, "requests", "a sequence of kinds, a mapping from kind to count, or a table")
    return as_column(requests, "requests"), None


def log_columns(
    log: Frame, kind_column: object, id_column: object, count_column: object
) -> tuple[Column, Column | None, list[Any] | None]:
    """The kinds, and the ids or the counts if there are any."""
    if id_column is not None and count_column is not None:
        raise ValueError("counted requests have no ids; pass id_column or count_column, not both")
    kind = log.position(kind_column, "kind_column")
    if id_column is not None:
        return log.column(kind), log.column(log.position(id_column, "id_column")), None
    if count_column is not None:
        counts = log.column(log.position(count_column, "count_column"))
        return log.column(kind), None, as_list(counts)
    for position in range(log.width):
        if position != kind and _looks_like_counts(log, kind, position):
            name = show(log.names[position])
            warn(
                f"each row is taken as one request, though {name} looks like counts; pass "
                f"count_column={name}, or drop that column"
            )
            break
    return log.column(kind), None, None


def _looks_like_counts(log: Frame, kind: int, position: int) -> bool:
    name = str(log.names[position]).lower()
    is_count, is_amount = _COUNT.fullmatch(name), _AMOUNT.fullmatch(name)
    values = log.sample(position) if is_count or is_amount or log.width == 2 else []
    if not (values and set(map(type, values)) <= {int, float}):
        return False
    # Counting leaves one row for each kind, while the ids in a log tend to count up.
    kinds = list(map(repr, log.sample(kind)))
    is_no_id = is_amount or (len(values) > 1 and not counts_up(values))
    return bool(is_count or (is_no_id and len(set(kinds)) == len(kinds)))
