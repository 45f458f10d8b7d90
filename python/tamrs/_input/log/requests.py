"""The requests of a log or of a forecast: each row's kind, and whatever else is known of it."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._input.graph.keyed import Mentions
from tamrs._input.table import Column, Origin, Table
from tamrs._input.table.amounts import in_units
from tamrs._input.table.names import is_id
from tamrs._input.table.spellings import is_total
from tamrs._labels.columns import as_column, as_list, is_missing
from tamrs._labels.labels import Labels, encode, first_repeat
from tamrs._labels.series import as_mapping, share_in
from tamrs._labels.spelling import folded
from tamrs._support.checks import Indices, amounts, items_of, show

from .columns import Columns
from .stamps import SPANS

COUNTS = "__counts__"
"""The name for a column that is known to hold counts."""
_NAMES_OF_COUNTS = ("count", "counts", "countall", "len", "n", "proportion", "orders", "requests")
"""Most are those that pandas, Polars and Arrow give the result of counting."""


class Requests(NamedTuple):
    codes: Indices
    """Of each row's kind."""
    kinds: Labels
    facts: dict[str, NDArray[Any]]
    """A value for each row, by the field of `Columns` that it comes from."""
    source: Column
    """The column of the kinds, for messages."""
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
        column = Column(None, kinds, Origin(name))
        return cls(*_encoded(Table([column], 1, column.origin), 0), facts, column)

    @classmethod
    def of_table(cls, table: Table, columns: Columns, served: Mentions, is_whole: bool) -> Requests:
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
            if totals:
                total = kinds.values[totals[0]]
                table.origin.warn(
                    f"{show(total)} is left out as a total, since serves does not name it"
                )
        elif columns.id is None and columns.count is not False:
            _refuse_counts(table, kind, columns, is_whole)
        if (worth := table.find(columns.worth)) is not None:
            facts["worth"] = table.numbers(worth).weights(subject)
        if (size := table.find(columns.size)) is not None:
            unit = columns.smallest_unit
            facts["size"] = in_units(table.numbers(size, counts=unit == 1), unit, subject, "size")
        if (position := table.find(columns.id)) is not None:
            facts["id"] = _ids(table, position)
        if (position := table.find(columns.assigned)) is not None:
            column = table.columns[position]
            cells = column.texts if column.is_text else column.values
            facts["assigned"] = _as_fact(cells)[slice(None) if table.rows is None else table.rows]
        return cls(codes, kinds, facts, table.columns[kind], table.is_text)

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
    fault = "the request has no kind; fill it in, or remove the row"
    if table.is_text and table.rows is None:
        codes, labels = table.columns[position].coded()
        table.columns[position].refuse(codes < 0, fault)
        return codes, labels
    kinds = table.values(position)
    if isinstance(kinds, list) and not set(map(type, kinds)) <= {int, str}:
        for row, kind in enumerate(kinds):
            if is_missing(kind):
                raise table.cell(position, row).error(fault)
    return encode(kinds, table.origin.named("the kinds"))


def _as_fact(cells: Any) -> NDArray[Any]:
    return np.fromiter(cells, object) if isinstance(cells, list) else cells


def _ids(table: Table, position: int) -> NDArray[Any]:
    cells = table.values(position)
    ids = as_list(cells)
    for row, own in enumerate(ids):
        if not isinstance(own, str | int) and is_missing(own):
            raise table.cell(position, row).error("the request has no id; fill it in")
    if (repeat := first_repeat(ids, "id_column")) is not None:
        first = table.cell(position, ids.index(ids[repeat])).row
        fault = (
            f"the id {show(ids[repeat])} repeats that of {first}; remove one, or tell them apart"
        )
        raise table.cell(position, repeat).error(fault)
    return _as_fact(cells)


def _refuse_counts(table: Table, kind: int, columns: Columns, is_timed_log: bool) -> None:
    """Numbers beside the kinds could count requests: by their name, or as no kind comes twice."""
    taken = [kind, *map(table.find, (*columns.amounts, *columns.spans, columns.assigned))]
    others = [c for p, c in enumerate(table.columns[: table.width]) if p not in taken and c.is_data]
    is_summary = not is_timed_log and _has_one_row_for_each(table, kind)
    for column in others:
        if column.has_numbers and bool not in map(type, column.entries):
            are_ids = column.counts_rows or is_id(column.name)
            is_named = folded(column.name) in _NAMES_OF_COUNTS
            if is_named or (is_summary and not are_ids):
                raise table.error(
                    f"the numbers in {show(column.name)} could count the requests; pass "
                    f"count_column={show(column.name)} if so, or count_column=False"
                )


def _has_one_row_for_each(table: Table, kind: int) -> bool:
    """For each kind; or if the table was dated, for each kind and each day or hour."""
    dates = [own.sample for own in (table.whole or table).columns if own not in table.columns]
    rows = [tuple(map(str, row)) for row in zip(table.columns[kind].sample, *dates, strict=True)]
    has_minutes = any(re.search(":(?!00)[0-9]{2}", cell) for row in rows for cell in row[1:])
    return len(set(rows)) == len(rows) and not has_minutes
