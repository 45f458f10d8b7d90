"""Has the core read the body of a CSV file, a TSV file or a whitespace edge list."""

from __future__ import annotations

import json
import string
from collections.abc import Callable
from typing import Any

import numpy as np

from tamrs import _core
from tamrs._input.options import Options
from tamrs._input.sniff.comments import MARKERS
from tamrs._input.sniff.layout import Layout
from tamrs._input.sniff.rows import WHITESPACE, column
from tamrs._input.table import Column, Origin, Table
from tamrs._labels.labels import PackedLabels

from .text import Text

Flaws = dict[str, dict[str, int]]
"""The count and the first line of each."""

_FLAWS = {
    "missing_end": "rows with a missing end, {count} in all, are skipped",
    "short": "rows with too few fields, {count} in all, are read as far as they go",
    "taken_as_comment": "lines that start with # or %, {count} in all, are skipped as comments, "
    "though they could be rows; quote the first field to keep one",
    "taken_as_row": "lines that start with # or %, {count} in all, are read as rows; quote the "
    "first field to be sure, or remove a comment",
    "line_break": "labels that run over several lines, {count} in all, may come from a stray quote",
}


def table(text: Text, layout: Layout, options: Options, name: str, notes: list[str]) -> Table:
    """Every column. A line in the shape of a row is one, whatever it starts with."""
    last = layout.width - 1 if options.layout == "matrix" else min(layout.width - 1, 1)
    rules = {"columns": (last, last), "ragged": False, "comments": "", "possible_comments": MARKERS}
    texts, lines, report = _scan(_core.read_columns, text, layout, **rules)
    notes += told({flaw: n for flaw, n in json.loads(report).items() if flaw != "taken_as_row"})
    origin = Origin(name, options.decimal, layout.delimiter, lines)
    columns = [_column(text, layout, p, cells, origin) for p, cells in enumerate(texts)]
    # A delimiter at the end of each line starts no column.
    while len(columns) > 1 and not (
        columns[-1].native.any() or (layout.header and columns[-1].name)
    ):
        columns.pop()
    return Table(columns, len(columns), origin)


def edges(text: Text, layout: Layout, options: Options) -> tuple[Any, Any, Column | None, Flaws]:
    """Only the codes of the ends, their labels and the weights, which is many times faster."""
    ends, labels, (texts, lines), report = _scan(_core.read_table, text, layout)
    sides = [PackedLabels(_restored(text, side)) for side in labels]
    origin, weight = Origin("", options.decimal, layout.delimiter, lines), layout.weight_column
    weights = None if weight is None else _column(text, layout, weight, texts, origin)
    return ends, sides, weights, json.loads(report)


def fields(text: Text, layout: Layout) -> tuple[Any, tuple[str, ...], Any, Any]:
    """The code of each field, the texts of the codes, and the width and the line of each row."""
    start, line = (layout.body.start, layout.body.number) if layout.body else (len(text.data), 1)
    codes, texts, widths, lines = _core.read_grid(text.data[start:], line, _byte(layout))
    _core.room_for(40 * len(codes))
    return codes, PackedLabels(_restored(text, texts)).values, widths.astype(np.int64), lines


def told(flaws: Flaws) -> list[str]:
    return [
        f"{message.format(**flaws[flaw])} (first at line {flaws[flaw]['first_line']})"
        for flaw, message in _FLAWS.items()
        if flaw in flaws and flaws[flaw]["count"]
    ]


def _column(text: Text, layout: Layout, position: int, texts: Any, origin: Origin) -> Column:
    typed = text.cells and [text.cells[line][position] for line in origin.lines.tolist()]
    name = layout.names[position] if layout.header else position
    return Column(name, _restored(text, texts), origin, typed or None)


def _restored(text: Text, packed: Any) -> Any:
    if text.stands_for is None:
        return packed
    return np.frombuffer(packed.tobytes().replace(*map(str.encode, text.stands_for)), np.uint8)


def _byte(layout: Layout) -> int | None:
    return None if layout.delimiter == WHITESPACE else ord(layout.delimiter)


def _scan(read: Callable[[Any, str], Any], text: Text, layout: Layout, **rules: object) -> Any:
    markers, header = {line.text.lstrip()[0] for line in layout.comments}, layout.header
    firsts = ("".join(column(layout.rows[:5], end)[:1]) for end in layout.columns)
    usual = {
        "first_line": layout.body.number if layout.body else 1,
        "delimiter": _byte(layout),
        "columns": layout.columns,
        "weight_column": layout.weight_column,
        "width": layout.width,
        # An edge list may give only some edges a weight, a time or attributes.
        "ragged": layout.delimiter == WHITESPACE and (not header or header.line.is_comment),
        "spaced": any(row.has_prose_space(layout.delimiter) for row in layout.rows),
        "stems": [label.rstrip(string.digits)[:64] for label in firsts],
        "header": layout.names,
        "comments": "".join(m for m in MARKERS if m in markers),
        "possible_comments": "".join(m for m in MARKERS if m not in markers),
    }
    start = layout.body.start if layout.body else len(text.data)
    return read(text.data[start:], json.dumps(usual | rules))
