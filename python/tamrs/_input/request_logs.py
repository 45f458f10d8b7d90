"""A log of requests with a table of who serves which kind, as the parts of an instance."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._labels.columns import Column, as_column, as_list
from tamrs._labels.labels import Labels, distinct, encode
from tamrs._labels.series import as_mapping, is_series, share_in
from tamrs._support.checks import Indices, amounts, items_of, show
from tamrs._support.warnings import warn

from . import build, menus
from .ends import counts_up
from .frames import Frame, is_frame
from .kinds import Kinds
from .menus import Columns
from .worths import Reals, Weighting, multiplied, unweighted

_COUNT = re.compile(r"counts?|count_all|len|n|proportion|freq|frequency")
_AMOUNT = re.compile(
    r"(.*_)?(count|size|sum|mean|total|share|demand|expected|forecast|quantity|qty)|(n|num)_.*"
)


class Requested(NamedTuple):
    kinds: Labels
    codes: Indices
    """For each request, the position of its kind in `kinds`."""
    rows: NDArray[np.int32]
    """For each request, its row of the menu, or -1."""
    counts: Reals | None
    worths: Reals | None


def from_requests(
    requests: Any,
    serves: Any,
    offline: Any,
    columns: Columns,
    id_column: object,
    weighting: Weighting,
) -> build.Parts:
    log = Frame(requests, "requests") if is_frame(requests) else None
    table = Frame(serves, "serves") if is_frame(serves) else None
    if is_frame(offline):
        offline = capacities_in(Frame(offline, "offline"), table)
    columns = columns.with_weights(weighting.column, table, log)
    kind_names = [columns.kind, *(log.names if log else [])]
    may_be_matrix = columns.resource is None and columns.weight is None
    if table and may_be_matrix and menus.is_matrix(table, kind_names, weighting.in_serves):
        menu = menus.of_matrix(table, offline, weighting.in_serves)
        if log and columns.kind is None:
            columns = columns._replace(kind=_kind_column(log, table, weighting.column))
    else:
        if columns.kind is None and (log or table):
            besides = columns.worth if columns.weight is None else columns.weight
            columns = columns._replace(kind=_kind_column(log or requests, table, besides))
        menu = menus.menu_of(table or serves, offline, columns, weighting.in_serves)
    menu = weighting.worths.on(menu)

    if log:
        kinds, ids, counts = log_columns(log, columns, id_column)
    elif id_column is None and columns.counts is None:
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
    worths = worths_in(log, columns, kinds) if log else None
    return served(menu, Requested(labels, codes, rows[codes], repeats, worths), ids)


def served(menu: build.Parts, requests: Requested, ids: object) -> build.Parts:
    kinds, codes, rows, counts, worths = requests
    core, kept = menu.core.selected(rows.view(np.uint32)), Kinds(menu.online, menu.core, kinds)
    if worths is not None:
        core, kept = multiplied(core, worths, None), kept.with_menu(unweighted(menu.core))
    if counts is None:
        kept = replace(kept, kind_of=codes.astype(np.int32, copy=False))
    else:
        core = core.repeated(counts)
        kept = replace(kept, counts=np.bincount(codes, counts).astype(np.float64))
    return build.parts(core, menu.side, ids)._replace(kinds=kept)


def worths_in(log: Frame, columns: Columns, kinds: Column) -> Reals | None:
    """Of each request, if the log has a column for that."""
    if columns.worth is None:
        return None
    worths = log.weights(log.position(columns.worth, "weight_column"))
    return worths.checked(lambda row: f"the request for {show(kinds[row])}")


def _kind_column(log: Any, table: Frame | None, besides: object) -> object:
    """The one name that the tables share, or the only column of a log, `besides` the weights."""
    if is_series(log) and table:
        shared = [name for name in (log.name, log.index.name) if name in table.names]
        names = table.names
    elif isinstance(log, Frame):
        names = [name for name in log.names[: log.width] if name != besides]
        shared = [name for name in names if not table or name in table.names[: table.width]]
        if table and not shared:
            shared = [name for name in log.names if name in table.names]
    else:
        shared = names = table.names if table else []
    shared = [name for name in shared if name != besides]
    if len(shared) != 1:
        raise ValueError(
            "cannot tell which column holds the kind; pass kind_column=, one of "
            f"{show(shared or names)}"
        )
    return shared[0]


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
    log: Frame, columns: Columns, id_column: object
) -> tuple[Column, Column | None, list[Any] | None]:
    """The kinds, and the ids or the counts if there are any."""
    if id_column is not None and columns.counts is not None:
        raise ValueError("counted requests have no ids; pass id_column or count_column, not both")
    kind = log.position(columns.kind, "kind_column")
    if id_column is not None:
        return log.column(kind), log.column(log.position(id_column, "id_column")), None
    if columns.counts is not None:
        counts = log.column(log.position(columns.counts, "count_column"))
        return log.column(kind), None, as_list(counts)
    for position in range(log.width):
        is_taken = position == kind or log.names[position] == columns.worth
        if not is_taken and _looks_like_counts(log, kind, position):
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
