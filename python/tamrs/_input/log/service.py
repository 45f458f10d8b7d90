"""Who serves which kind, joined with the capacities and with requests."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._input.graph import build
from tamrs._input.graph.axes import places
from tamrs._input.graph.edges import cell_of, differ
from tamrs._input.graph.kinds import Kinds
from tamrs._input.graph.worths import Worths
from tamrs._input.table import Table
from tamrs._input.table.spellings import is_gap
from tamrs._labels.columns import as_list, is_missing
from tamrs._labels.labels import Labels, encode, first_repeat
from tamrs._labels.offline import OfflineSide
from tamrs._support.checks import is_integer, show

from .capacities import Roster, capacities_of, in_smallest_units
from .requests import Requests
from .serves import Serves
from .stamps import core_times


class Service:
    """`serves` on an offline side. It may name resources that the side lacks if that `varies`."""

    def __init__(self, serves: Serves, offline: Any, worths: Worths, varies: bool = False) -> None:
        core, self._kinds, own = serves.parts.core, serves.parts.online, serves.parts.side
        self._is_text = is_text = serves.is_text
        unit = serves.columns.smallest_unit
        self._is_money = unit != 1
        if isinstance(offline, Roster | Table):
            is_text |= offline.is_text
        if isinstance(offline, Table):
            offline = capacities_of(offline, serves)
        elif unit != 1 and not isinstance(offline, Roster):
            offline = in_smallest_units(offline, unit)
        if isinstance(offline, Roster):
            side = offline.side
        else:
            side = own if offline is None else OfflineSide.given(offline, own.labels.__iter__)
        place = np.zeros(0, np.int32) if side is own else places(side.labels, own.labels, is_text)
        if absent := own.labels.at(np.flatnonzero(place < 0)):
            if serves.is_matrix and is_integer(offline) and len(place) == len(side.labels):
                place, absent = np.arange(len(place), dtype=np.int32), []
            elif not varies:
                raise serves.error(
                    absent[:1],
                    f"the resource {side.labels.nearest(absent)} is not among the "
                    f"{side.labels.describe()} that have a capacity; correct it, or give it one, "
                    "which may be 0",
                )
        found = np.flatnonzero(place >= 0)
        if (at := first_repeat(place[found].tolist(), "serves")) is not None:
            first, second, *_ = own.labels.at(np.flatnonzero(place == place[found[at]]))
            raise serves.error([second], f"{differ(first, second)}, or give each a capacity")
        self.absent: list[Any] = absent
        """The resources that only `serves` names."""
        self.staffed: list[Any] = own.labels.at(found) if varies else []
        """Those that both it and the side name, if the side `varies`."""
        self.idle = side.labels.at(np.setdiff1d(range(len(side.labels)), place)) if absent else []
        """If any are absent, those that only the side names."""
        moved = core if side is own else core.moved(place.view(np.uint32), side.supply)
        self._served = build.Parts(moved, self._kinds, side)
        self.whole = worths.on(self._served, is_text)
        """With an online vertex for each kind."""
        self._known: tuple[Labels, NDArray[np.int32]] | None = None

    def parts(self, requests: Requests) -> build.Parts:
        """Each of the facts of `requests` reaches the instance here."""
        if "size" in requests.facts or self.whole.core.has_sizes:
            requests = requests.rounded().one_by_one()  # Only single requests have sizes.
        rows, facts, serves = self._rows(requests), requests.facts, self.whole.core
        # A kind takes the spelling of `serves`, which may lack it in this period.
        unserved = len(self._kinds) + requests.codes
        codes, used = encode(np.where(rows < 0, unserved, rows), "the kinds")
        requested = Labels(tuple(self._kind(code, requests) for code in used))
        core = serves.selected(rows.view(np.uint32))
        if "worth" in facts:
            core = core.multiplied(facts["worth"], None)
            sizes = serves.sizes()
            serves = _core.Instance.from_csr(*serves.types(), serves.supply).selected(
                serves.type_of()
            )
            serves = serves if sizes is None else serves.sized_by(sizes)
        if "size" in facts:
            core = core.with_units(facts["size"].tolist(), self.whole.side.labels.index)
        kind_of = codes.astype(np.int32, copy=False)
        kinds = Kinds(self._kinds, serves, requested, kind_of, is_money=self._is_money)
        if "count" in facts:
            totals = np.bincount(codes, facts["count"]).astype(np.float64)
            core, kinds = core.repeated(facts["count"]), replace(kinds, kind_of=None, counts=totals)
        if "time" in facts:
            core = core.with_times(core_times(facts, requests.ends_are_known))
        return build.parts(core, self.whole.side, facts.get("id"))._replace(kinds=kinds)

    def served(self, requests: Requests) -> build.Parts:
        """With an edge to each resource that serves a request, even where it is worth nothing."""
        unpriced = copy.copy(self)
        unpriced.whole = self._served
        return unpriced.parts(requests.having("worth", None))

    def resources(self, requests: Requests) -> list[Any]:
        """The resource that the log gave each, spelled as the side has it if it does."""
        cells, labels = as_list(requests.facts["assigned"]), self.whole.side.labels
        named = Labels(tuple(dict.fromkeys(c for c in cells if not (is_missing(c) or is_gap(c)))))
        # A column of numbers with gaps may have become floats.
        plain = [int(own) if isinstance(own, float) and own.is_integer() else own for own in named]
        found = places(labels, Labels(tuple(plain)), True).tolist()
        known = {
            own: own if u < 0 else labels.values[u] for own, u in zip(named, found, strict=True)
        }
        return [None if is_missing(cell) else known.get(cell) for cell in cells]

    def _kind(self, code: Any, requests: Requests) -> Any:
        if code >= len(self._kinds):
            return requests.kinds.values[code - len(self._kinds)]
        return self._kinds.values[code]

    def unknown(self, requests: Requests) -> dict[Any, None]:
        """The kinds that are requested and that `serves` lacks, in order."""
        is_unknown = (self._rows(requests) < 0) & (requests.facts.get("count", 1) > 0)
        return dict.fromkeys(requests.kinds.at(requests.codes[is_unknown]))

    def knows(self, kinds: dict[Any, None]) -> list[Any]:
        own = Labels(tuple(kinds))
        return own.at(np.flatnonzero(places(self._kinds, own, True) >= 0))

    def refuse(self, unknown: dict[Any, None], requests: Requests) -> None:
        """A kind that `serves` lacks could be misspelled, or be one that nothing serves."""
        if unknown:
            kind, *others = unknown
            fault = (
                f"the kind {self._kinds.nearest([kind])} is not among the "
                f"{self._kinds.describe()} in serves; correct it, or list it there with no "
                "resource if nothing serves it"
            )
            if others:
                fault += f", and likewise {show(others)}"
            if requests.source.name is None:
                raise ValueError(requests.source.origin.named(fault))
            raise cell_of(requests.source, str(kind)).error(fault)

    def _rows(self, requests: Requests) -> NDArray[np.int32]:
        if self._known is None or self._known[0] is not requests.kinds:
            place = places(self._kinds, requests.kinds, requests.is_text or self._is_text)
            self._known = requests.kinds, place
        return self._known[1][requests.codes]
