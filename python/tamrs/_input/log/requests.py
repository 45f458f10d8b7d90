"""The requests of a log or of a forecast: each row's kind, and whatever else is known of it."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._input.sniff.ends import counts_up
from tamrs._input.sniff.words import is_total
from tamrs._input.table import Column, Origin, Table
from tamrs._input.table.amounts import in_units
from tamrs._labels.columns import as_column, is_missing
from tamrs._labels.labels import Labels, encode
from tamrs._labels.series import as_mapping, share_in
from tamrs._support.checks import Indices, amounts, items_of, show

from .columns import Columns
from .stamps import SPANS

COUNTS = "__counts__"
"""The name for a column that is known to hold counts."""
_COUNT = re.compile(r"counts?|count_all|len|n|proportion|freq|frequency|orders|requests")
_AMOUNT = re.compile(
    r"(.*_)?(count|size|sum|mean|total|share|demand|expected|forecast|quantity|qty)|(n|num)_.*"
)


class Requests(NamedTuple):
    codes: Indices
    """Of each row's kind, or -1 where it is missing."""
    kinds: Labels
    facts: dict[str, NDArray[Any]]
    """A value for each row, by the field of `Columns` that it comes from."""
    is_text: bool = False
    ends_are_known: bool = True

    @classmethod
    def given(cls, requests: Any, name: str, known: Labels) -> Requests:
        """From a sequence of kinds, or a mapping from kind to count."""
        counts, facts = as_mapping(requests, name, share_in(known)), {}
        items_of(requests, name, "a sequence of kinds, a mapping from kind to count, or a table")
        kinds = as_column(requests if counts is None else list(counts), name)
        if counts is not None:
            facts["count"] = amounts(list(counts.values()), kinds, "count", whole=False)
        origin = Origin(name)
        return cls(*_encoded(Table([Column(None, kinds, origin)], 1, origin), 0), facts)

    @classmethod
    def of_table(cls, table: Table, columns: Columns, served: set[str], is_whole: bool) -> Requests:
        """`served` are kinds that `serves` has. A column that is added to logs is read here."""
        kind = columns.kind_in(table, served)
        codes, kinds = _encoded(table, kind)

        def subject(row: int) -> str:
            return f"the request for {show(kinds.at(codes[row : row + 1])[0])}"

        facts: dict[str, NDArray[Any]] = {}
        if (count := table.find(COUNTS if COUNTS in table.names else columns.count)) is not None:
            counts = table.numbers(count, counts=True).amounts(subject, "count", whole=is_whole)
            totals = [i for i, own in enumerate(kinds) if is_total(own) and own not in served]
            facts["count"] = np.where(np.isin(codes, totals), 0, counts)
            for total in kinds.at(np.array(totals[:1])):
                table.origin.warn(f"{show(total)} is left out, as a row of totals")
        elif columns.id is None:
            _warn_of_counts(table, kind, list(map(table.find, columns.amounts)))
        if (worth := table.find(columns.worth)) is not None:
            facts["worth"] = table.numbers(worth).weights(subject)
        if (size := table.find(columns.size)) is not None:
            unit = columns.terms.smallest_unit
            facts["size"] = in_units(
                table.numbers(size, counts=unit == 1), unit, subject, "size", 1
            )
        for name in ("id", "assigned"):
            if (position := table.find(getattr(columns, name))) is not None:
                cells = table.values(position)
                facts[name] = np.fromiter(cells, object) if isinstance(cells, list) else cells
        return cls(codes, kinds, facts, table.is_text)

    def at(self, rows: Any) -> Requests:
        facts = {name: values[rows] for name, values in self.facts.items()}
        return self._replace(codes=self.codes[rows], facts=facts)

    def having(self, name: str, values: NDArray[Any] | None) -> Requests:
        """With that fact changed, or without it."""
        facts = {key: own for key, own in (self.facts | {name: values}).items() if own is not None}
        return self._replace(facts=facts)

    @property
    def has_spans(self) -> bool:
        return any(name in self.facts for name in SPANS)

    @property
    def takes_time(self) -> bool:
        """Whether its claims start later or end, so that they belong to no one period."""
        return "start" in self.facts or "end" in self.facts

    def untimed(self) -> Requests:
        return self._replace(
            facts={n: own for n, own in self.facts.items() if n not in ("time", *SPANS)}
        )

    def rounded(self) -> Requests:
        """With whole counts that keep the running total."""
        counts = self.facts.get("count")
        return (
            self
            if counts is None
            else self.having("count", np.diff(np.rint(counts.cumsum()), prepend=0))
        )

    def one_by_one(self) -> Requests:
        """With a row for each request, in the order of the rows that count them."""
        if (counts := self.facts.get("count")) is None:
            return self
        if (is_part := counts % 1 > 0).any():
            raise ValueError(f"the log counts {counts[is_part.argmax()]} requests in one row")
        if (total := int(counts.sum())) > _core.MAX_VERTICES:
            raise ValueError(
                f"the log counts {total:,} requests, and the limit of a run is "
                f"{_core.MAX_VERTICES:,}; check count_column=, or count in larger units"
            )
        _core.room_for(64 * total)
        rows = np.repeat(np.arange(len(counts)), counts.astype(np.int64))
        return self.having("count", None).at(rows)


def _encoded(table: Table, position: int) -> tuple[Indices, Labels]:
    kinds, name = table.values(position), table.origin.named("the kinds")
    if not isinstance(kinds, list) or set(map(type, kinds)) <= {int, str}:
        return encode(kinds, name)
    rows = [row for row, kind in enumerate(kinds) if not is_missing(kind)]
    codes = np.full(len(kinds), -1, np.int32)
    codes[rows], labels = encode([kinds[row] for row in rows], name)
    if gaps := len(kinds) - len(rows):
        table.origin.warn(
            f"rows with no kind, {gaps:,} in all, are requests that nothing serves; the first is "
            f"{table.cell(position, int(codes.argmin())).row}"
        )
    return codes, labels


def _warn_of_counts(table: Table, kind: int, amounts: list[int | None]) -> None:
    for column in (
        c for p, c in enumerate(table.columns[: table.width]) if p not in (kind, *amounts)
    ):
        name, values = str(column.name).lower(), column.entries
        # Counting leaves one row for each kind, while the ids in a log tend to count up.
        is_no_id = table.width == 2 and len(values) > 1 and not counts_up(values)
        is_amount = (is_no_id or _AMOUNT.fullmatch(name)) and not table.repeats(kind)
        has_numbers = column.has_numbers and bool not in map(type, values)
        if has_numbers and (is_amount or _COUNT.fullmatch(name)):
            return table.origin.warn(
                f"each row is taken as one request, though {show(column.name)} looks like counts; "
                f"pass count_column={show(column.name)}, or drop that column"
            )
