"""Weights that are the product of a worth for each resource, each kind or each request."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tamrs._input.files.formats import as_table
from tamrs._input.options import Options
from tamrs._input.table import Numbers, Reals, Table
from tamrs._input.table.names import WORTH, is_id
from tamrs._input.table.times import looks_like_times
from tamrs._labels.columns import as_list
from tamrs._labels.labels import Labels
from tamrs._labels.series import as_mapping, index_labels, is_series
from tamrs._support.checks import show

from . import build
from .axes import places
from .keyed import Mentions, label_column


@dataclass
class Worth:
    name: str
    given: Any
    """A mapping, a Series, or a table of labels and their worths."""
    _read: tuple[Labels, Reals] | None = field(default=None, init=False)

    def of(self, labels: Labels, is_text: bool) -> Reals:
        own, values = self._read = self._read or self._labels_and_values(labels)
        place = places(
            own, labels, is_text or (isinstance(self.given, Table) and self.given.is_text)
        )
        if (place < 0).any():
            lacking = own.nearest([labels.values[place.argmin()]])
            raise ValueError(
                f"{self.name} has no worth for {lacking} among its {own.describe()}; give it one, "
                "which is 0 for no edge"
            )
        return values[place]

    def _labels_and_values(self, wanted: Labels) -> tuple[Labels, Reals]:
        given, name = self.given, self.name
        if isinstance(given, Table):
            label, amount = _label_and_worth(given, Mentions(wanted))
            if times := list(filter(looks_like_times, given.without(label).columns)):
                fault = "a worth holds for all periods; drop the column, or put weights in serves"
                raise given.error(f"{show(times[0].name)} holds times, and {fault}")
            keys, worths = as_list(given.values(label)), given.numbers(amount)
        elif is_series(given):
            keys, worths = index_labels(given.index), Numbers.given(given, name)
        elif (mapping := as_mapping(given, name)) is not None:
            keys, worths = list(mapping), Numbers.given(list(mapping.values()), name)
        else:
            raise TypeError(f"{name} must map each label to its worth, not {show(given)}")
        values = worths.weights(lambda row: f"{show(keys[row])} in {name}", "worth")
        return Labels.given(keys, name), values


def _label_and_worth(table: Table, known: Mentions) -> tuple[int, int]:
    named = table.named(WORTH)
    label = label_column(table, known, None, named)
    others = (p for p, name in enumerate(table.names) if p != label and not is_id(name))
    found = named[:1] or table.narrowed(others, lambda c: c.has_numbers, lambda c: c.is_data)
    if len(found) != 1:
        raise table.error(
            f"cannot tell which of the columns {table.listed} holds the worths; call it 'worth'"
        )
    return label, found[0]


class Worths(NamedTuple):
    resource: Worth | None = None
    kind: Worth | None = None

    @classmethod
    def given(cls, resource_worth: object, kind_worth: object, options: Options) -> Worths:
        named = {"resource_worth": resource_worth, "kind_worth": kind_worth}.items()
        return cls(*(None if w is None else Worth(n, as_table(w, n, options)) for n, w in named))

    def on(self, parts: build.Parts, is_text: bool = False) -> build.Parts:
        """The kinds are the online labels, as in a serves."""
        if self.resource is None and self.kind is None:
            return parts
        by_vertex = self.kind.of(parts.online, is_text) if self.kind else None
        by_resource = self.resource.of(parts.side.labels, is_text) if self.resource else None
        return parts._replace(core=parts.core.multiplied(by_vertex, by_resource))

    def on_requests(self, parts: build.Parts) -> build.Parts:
        """The kinds are those that the instance has kept, if any."""
        if (kinds := parts.kinds) is None:
            return self.on(parts)
        serves = self.on(build.Parts(kinds.serves, kinds.served, parts.side)).core
        has_own_worths = parts.core.is_weighted and not kinds.serves.is_weighted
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
                core = core.multiplied(by_kind[rows][kinds.kind_of], None)
            else:
                core = serves.selected(rows.view(np.uint32)).repeated(kinds.totals())
                is_rounded = core.is_fractional and not parts.core.is_fractional
                core = core.scaled(parts.core.n_online) if is_rounded else core
        return parts._replace(
            core=core, kinds=kinds if has_own_worths else kinds.with_serves(serves)
        )
