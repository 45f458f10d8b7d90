"""Weights that are the product of a worth for each resource, each kind or each request."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._labels.columns import as_list
from tamrs._labels.labels import Labels
from tamrs._labels.series import as_mapping, index_labels, is_series
from tamrs._support.checks import show

from . import build
from .axes import places
from .files.options import Request
from .tables import AS_FOUND, Table, as_table
from .weights import RANGE, Weights, are_faulty

Reals = NDArray[np.float64]


class Worth(NamedTuple):
    name: str
    labels: Labels
    values: Reals
    is_text: bool

    @classmethod
    def given(cls, worth: Any, name: str, request: Request) -> Worth | None:
        """From a mapping, a Series, or a table or a file of labels and their worths."""
        if worth is None:
            return None
        worth = as_table(worth, name, request=request)
        if isinstance(worth, Table):
            keys, weights = _columns(worth, name)
        elif is_series(worth):
            keys, weights = index_labels(worth.index), Weights.of(worth, name)
        elif (mapping := as_mapping(worth, name)) is not None:
            keys, weights = list(mapping), Weights.of(list(mapping.values()), name)
        else:
            raise TypeError(f"{name} must map each label to its worth, not {show(worth)}")
        values = weights.checked(lambda row: f"{show(keys[row])} in {name}", "worth")
        is_text = isinstance(worth, Table) and worth.is_text
        return cls(name, Labels.given(keys, name), values, is_text)

    def of(self, labels: Labels, is_text: bool) -> Reals:
        place = places(self.labels, labels, is_text or self.is_text)
        if (place < 0).any():
            raise ValueError(
                f"{self.name} has no worth for {show(labels.values[place.argmin()])} among its "
                f"{self.labels.describe()}; give it one, which is 0 for no edge"
            )
        return self.values[place]


def _columns(table: Table, name: str) -> tuple[list[Any], Weights]:
    positions = [0, 1] if table.width == 2 else [*table.levels, *range(table.width)]
    if len(positions) != 2:
        raise ValueError(f"{name} needs two columns, label and worth, not {show(table.names)}")
    return as_list(table.column(positions[0])), table.weights(positions[1])


class Worths(NamedTuple):
    resource: Worth | None = None
    kind: Worth | None = None

    @classmethod
    def given(
        cls, resource_worth: object, kind_worth: object, request: Request = AS_FOUND
    ) -> Worths:
        return cls(
            Worth.given(resource_worth, "resource_worth", request),
            Worth.given(kind_worth, "kind_worth", request),
        )

    def on(self, parts: build.Parts, is_text: bool = False) -> build.Parts:
        """The kinds are the online labels, as in a menu."""
        if self.resource is None and self.kind is None:
            return parts
        by_vertex = self.kind and self.kind.of(parts.online, is_text)
        by_resource = self.resource and self.resource.of(parts.side.labels, is_text)
        return parts._replace(core=multiplied(parts.core, by_vertex, by_resource))

    def on_requests(self, parts: build.Parts) -> build.Parts:
        """The kinds are those that the instance has kept, if any."""
        if (kinds := parts.kinds) is None:
            return self.on(parts)
        menu = self.on(build.Parts(kinds.menu, kinds.served, parts.side)).core
        has_own_worths = parts.core.is_weighted and not kinds.menu.is_weighted
        core = Worths(self.resource).on(parts).core
        if self.kind is not None:
            if kinds.requested is None or (kinds.kind_of is None and has_own_worths):
                raise ValueError(
                    "this instance no longer knows each request's kind; pass kind_worth to "
                    "from_requests"
                )
            rows = kinds.served.find(kinds.requested)
            if kinds.kind_of is not None:
                by_kind = np.append(self.kind.of(kinds.served, False), 0)
                core = multiplied(core, by_kind[rows][kinds.kind_of], None)
            else:
                core = menu.selected(rows.view(np.uint32)).repeated(kinds.totals())
                is_rounded = core.is_fractional and not parts.core.is_fractional
                core = core.scaled(parts.core.n_online) if is_rounded else core
        return parts._replace(core=core, kinds=kinds if has_own_worths else kinds.with_menu(menu))


class Weighting(NamedTuple):
    """What the user said of the weights of a log."""

    in_serves: bool
    """Whether a mapping or a matrix of who serves what holds them."""
    column: object
    worths: Worths


def multiplied(
    core: _core.Instance, by_vertex: Reals | None, by_resource: Reals | None
) -> _core.Instance:
    """Each weight, or else 1, times the worth of each of its edge's ends."""
    (offsets, items), weights = core.types(), core.weights()
    _core.room_for(40 * len(items))
    weights = np.ones(len(items)) if weights is None else weights
    if by_resource is not None:
        weights = weights * by_resource[items]
    if by_vertex is None:
        rows = _checked_rows(offsets, items, weights, core.supply)
        if core.is_listed:
            return rows.selected(core.type_of())
        return rows.repeated(core.real_counts())
    # The vertices of one type and one worth share a row.
    _core.room_for(80 * len(by_vertex))
    worths, worth_of = np.unique(by_vertex, return_inverse=True)
    pairs, row_of = np.unique(core.type_of() + core.n_types * worth_of, return_inverse=True)
    worth_of_row, type_of_row = np.divmod(pairs, max(core.n_types, 1))
    sizes = np.diff(offsets).astype(np.int64)[type_of_row]
    starts = np.append(0, np.cumsum(sizes))
    _core.room_for(56 * int(starts[-1]))
    edges = np.arange(starts[-1]) + np.repeat(offsets[type_of_row] - starts[:-1], sizes)
    weights = weights[edges] * np.repeat(worths[worth_of_row], sizes)
    return _checked_rows(starts, items[edges], weights, core.supply).selected(
        row_of.astype(np.uint32)
    )


def _checked_rows(offsets: Any, items: Any, weights: Reals, supply: _core.Supply) -> _core.Instance:
    if (is_faulty := are_faulty(weights)).any():
        raise ValueError(
            f"the worths multiply to {weights[is_faulty][0]:g}; a weight must be {RANGE}"
        )
    return _core.Instance.from_csr(offsets, items, supply, weights)


def unweighted(core: _core.Instance) -> _core.Instance:
    """The same edges of listed vertices."""
    if not core.is_weighted:
        return core
    return _core.Instance.from_csr(*core.types(), core.supply).selected(core.type_of())
