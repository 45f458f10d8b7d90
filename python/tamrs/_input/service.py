"""Who serves which kind, and with how many units, for logs whose parts come from many sources."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._labels.columns import Column, as_list, is_missing
from tamrs._labels.labels import Labels, encode
from tamrs._labels.offline import OfflineSide
from tamrs._support.checks import Indices, amounts, show
from tamrs._support.warnings import warn

from . import build, menus, request_logs
from .axes import places
from .files.rows import as_entry
from .menus import Columns
from .tables import Table
from .worths import Worths


class Requests(NamedTuple):
    codes: Indices
    """Of each row's kind, or -1 where it is missing."""
    kinds: Labels
    counts: NDArray[np.float64] | None = None
    is_text: bool = False
    worths: NDArray[np.float64] | None = None

    @classmethod
    def of_table(cls, table: Table, columns: Columns, name: str) -> Requests:
        count = columns.counts if columns.counts in table.names else None
        kinds, _, counts = request_logs.log_columns(table, columns._replace(counts=count), None)
        numbers = None if counts is None else table.amounts(counts, "count")
        if columns.worth is not None and columns.worth not in table.names:
            raise ValueError(lacks_worths(name, columns))
        worths = request_logs.worths_in(table, columns, kinds)
        return cls.of(kinds, numbers, name)._replace(is_text=table.is_text, worths=worths)

    @classmethod
    def of(cls, kinds: Column, counts: list[Any] | None, name: str) -> Requests:
        numbers = None if counts is None else amounts(counts, kinds, "count", whole=False)
        if not isinstance(kinds, list) or set(map(type, kinds)) <= {int, str}:
            return cls(*encode(kinds, f"the kinds of {name}"), numbers)
        is_present = ~np.fromiter(map(is_missing, kinds), bool, len(kinds))
        present = list(map(kinds.__getitem__, np.flatnonzero(is_present).tolist()))
        codes = np.full(len(kinds), -1, np.int32)
        codes[is_present], labels = encode(present, f"the kinds of {name}")
        if gaps := len(kinds) - len(present):
            warn(
                f"rows of {name} with no kind, {gaps:,} in all, are requests that nothing serves; "
                f"the first is row {is_present.argmin()}"
            )
        return cls(codes, labels, numbers)

    def at(self, rows: Any) -> Requests:
        counts, worths = (None if c is None else c[rows] for c in (self.counts, self.worths))
        return self._replace(codes=self.codes[rows], counts=counts, worths=worths)

    def one_by_one(self) -> Requests:
        """With a row for each request, in the order of the rows that count them."""
        if self.counts is None:
            return self
        if (is_part := self.counts % 1 > 0).any():
            raise ValueError(f"the log counts {self.counts[is_part.argmax()]} requests in one row")
        _core.room_for(32 * int(min(self.counts.sum(), _core.MAX_TOTAL)))
        rows = np.repeat(np.arange(len(self.codes)), self.counts.astype(np.int64))
        return self._replace(counts=None).at(rows)


def lacks_worths(name: str, columns: Columns) -> str:
    return (
        f"each request has its own worth, so {name} needs the column {show(columns.worth)} too; "
        "add it, or give a worth for each kind instead"
    )


class Menu(NamedTuple):
    """An online vertex for each kind."""

    parts: build.Parts
    is_text: bool

    @classmethod
    def of(cls, serves: Any, columns: Columns, weights: bool) -> Menu:
        if not isinstance(serves, Table):
            weights = weights or columns.weight is not None
            return cls(menus.menu_of(serves, None, Columns(), weights), False)
        may_be_matrix = columns.resource is None and columns.weight is None
        matrix = serves.frame or (serves if weights else None)
        if may_be_matrix and matrix and menus.is_matrix(matrix, [columns.kind], weights):
            return cls(menus.of_matrix(matrix, None, weights), serves.is_text)
        if may_be_matrix and not weights and (flagged := _flagged(serves)):
            return cls(build.from_neighbors(flagged, None, None), True)
        width = 2 + (weights or columns.weight is not None)
        kind = columns.kind if columns.kind in serves.names or serves.width != width else 0
        return cls(
            menus.menu_of(serves, None, columns._replace(kind=kind), weights), serves.is_text
        )


def _flagged(table: Table) -> dict[Any, list[Any]] | None:
    """From a file with a row for each kind, and a column of 0 and 1 for each resource."""
    if not table.is_text or table.width < 3:
        return None
    flags = [[as_entry(cell or "") for cell in table.column(p)] for p in range(1, table.width)]
    kinds = as_list(table.column(0))
    if len(set(kinds)) < len(kinds) or not all(set(column) <= {0, 1} for column in flags):
        return None
    return {
        kind: [name for name, is_set in zip(table.names[1:], row, strict=True) if is_set]
        for kind, *row in zip(kinds, *flags, strict=True)
    }


class Service:
    """A menu on an offline side, without its edges to resources that the side lacks."""

    def __init__(self, menu: Menu, offline: Any, worths: Worths, *, is_text: bool = False) -> None:
        core, self._kinds, own = menu.parts.core, menu.parts.online, menu.parts.side
        self._is_text = menu.is_text
        self.side = own if offline is None else OfflineSide.given(offline, own.labels.__iter__)
        place = places(self.side.labels, own.labels, is_text or menu.is_text)
        self.absent = own.labels.at(np.flatnonzero(place < 0))
        self.shares_nothing = 0 < len(self.absent) == len(place) and len(self.side.labels) > 0
        moved = build.Parts(
            core.moved(place.view(np.uint32), self.side.supply), self._kinds, self.side
        )
        self._core = worths.on(moved, is_text or menu.is_text).core
        self._known: tuple[Labels, NDArray[np.int32]] | None = None

    def check_resources(self) -> None:
        if self.absent:
            raise ValueError(
                f"the resource {show(self.absent[0])} is not among the "
                f"{self.side.labels.describe()} that have a capacity; correct it, or give it one, "
                "which may be 0"
            )

    def parts(self, requests: Requests, ids: Any = None) -> build.Parts:
        rows = self._rows(requests)
        # A kind takes the menu's spelling, and a missing one is None.
        unserved = np.where(requests.codes < 0, -1, len(self._kinds) + requests.codes)
        codes, used = encode(np.where(rows < 0, unserved, rows), "the kinds")
        requested = Labels(tuple(self._kind(code, requests) for code in used))
        listed = request_logs.Requested(requested, codes, rows, requests.counts, requests.worths)
        return request_logs.served(self.whole(), listed, ids)

    def _kind(self, code: Any, requests: Requests) -> Any:
        if code >= len(self._kinds):
            return requests.kinds.values[code - len(self._kinds)]
        return None if code < 0 else self._kinds.values[code]

    def whole(self) -> build.Parts:
        """The menu itself."""
        return build.Parts(self._core, self._kinds, self.side)

    def unknown(self, requests: Requests) -> list[Any]:
        """The kind of each request that the menu lacks."""
        is_unknown = (self._rows(requests) < 0) & (requests.codes >= 0)
        return requests.kinds.at(requests.codes[is_unknown])

    def warn_of(self, unknown: list[Any], name: str) -> None:
        if unknown:
            warn(
                f"serves lacks {len(set(unknown)):,} of the kinds in {name}, such as "
                f"{show(unknown[0])}, so those requests cannot be matched; "
                f"its kinds are {self._kinds.describe()}"
            )

    def _rows(self, requests: Requests) -> NDArray[np.int32]:
        if self._known is None or self._known[0] is not requests.kinds:
            place = places(self._kinds, requests.kinds, requests.is_text or self._is_text)
            self._known = requests.kinds, np.append(place, np.int32(-1))
        return self._known[1][requests.codes]


def settled(columns: Columns, log: Table, serves: Any, forecast: Any, besides: Any) -> Columns:
    """By name, so that they can be found in the other tables too. `besides` is not the kind."""
    kind, count = columns.kind, columns.counts
    if count is not None and not callable(forecast) and count not in getattr(forecast, "names", ()):
        count = log.names[log.position(count, "count_column")]
    if kind is None:
        kind = _kind_column(log, serves, [besides, count, columns.weight, columns.worth])
    else:
        kind = log.names[log.position(kind, "kind_column")]
    return columns._replace(kind=kind, counts=count)


def _kind_column(log: Table, serves: object, besides: list[Any]) -> Any:
    """The one name that the log shares with `serves`, or else its only other column."""
    names = [name for name in log.names if name not in besides]
    own = [name for name in names if name in log.names[: log.width]]
    shared = [name for name in names if isinstance(serves, Table) and name in serves.names]
    candidates = shared or own or names
    if not shared and "kind" in candidates:
        return "kind"
    if len(candidates) != 1:
        raise ValueError(
            f"cannot tell which column holds the kind; pass kind_column=, one of {show(candidates)}"
        )
    return candidates[0]
