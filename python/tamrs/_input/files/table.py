"""CSV, TSV and whitespace edge lists."""

from __future__ import annotations

import json
import string
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._input import build
from tamrs._labels.labels import Labels, PackedLabels

from . import declarations, doubts, vertex_rows
from .comments import MARKERS
from .edges import Edges
from .layout import Layout, find_layout
from .numbers import Notation, read_weights
from .options import Options, Request
from .rows import as_entry
from .separators import simplified
from .text import Text

_FLAWS = {
    "missing_end": "rows with a missing end, {count} in all, are skipped",
    "short": "rows with too few fields, {count} in all, are read as far as they go",
    "taken_as_comment": "lines that start with # or %, {count} in all, are skipped as comments, "
    "though they could be rows; quote the first field to keep one",
    "taken_as_row": "lines that start with # or %, {count} in all, are read as rows; quote the "
    "first field to be sure, or remove a comment",
    "line_break": "labels that run over several lines, {count} in all, may come from a stray quote",
}


def read(text: Text, request: Request, notes: list[str]) -> build.Parts:
    text, options, original = simplified(text, request.options, notes)
    layout = find_layout(text.head, options, notes)
    if options.layout == "matrix":
        return vertex_rows.read_matrix(text, layout, request)
    if options.layout == "adjacency":
        edges = vertex_rows.read_adjacency(text, layout)
    else:
        edges = _as_declared(
            _listed_edges(text, layout, options, notes), text, layout, options, notes
        )
    if original is not None:
        online, offline = (_restored(s, layout.delimiter, original) for s in edges[2:4])
        edges = edges._replace(online=online, offline=offline)
    return edges.to_parts(request.label_type, request.offline)


def _restored(labels: Any, delimiter: str, original: str) -> Labels:
    return Labels(tuple(label.replace(delimiter, original) for label in labels))


def _scan(
    text: Text, layout: Layout, decimal: str | None = None
) -> tuple[Edges, dict[str, dict[str, int]]]:
    """The columns of `layout`, and a tally of each flaw."""
    start = layout.body.start if layout.body else len(text.data)
    ends, labels, (texts, lines), report = _core.read_table(text.data[start:], _to_json(layout))
    edges = Edges(*ends, PackedLabels(labels[0]), PackedLabels(labels[1]))
    if layout.weight_column is not None:
        weights = read_weights(texts, lines.__getitem__, Notation(layout.delimiter, decimal))
        edges = edges._replace(weights=weights)
    return edges, json.loads(report)


def _listed_edges(text: Text, layout: Layout, options: Options, notes: list[str]) -> Edges:
    doubts.refuse_matrix(layout, options)
    try:
        edges, flaws = _scan(text, layout, options.decimal)
    except ValueError as error:
        is_uneven = len({len(row.fields) for row in layout.rows}) > 1 and " fields" in str(error)
        may_be_lists = is_uneven and not options.is_weighted
        raise ValueError(f"{error}; {doubts.AS_ADJACENCY}" if may_be_lists else error) from None
    n_rows = len(edges.rows) + flaws["missing_end"]["count"]
    if n_rows and not len(edges.rows):
        raise ValueError(
            f"line {flaws['missing_end']['first_line']}: no row has both ends; pass "
            "online_column= and offline_column=, or delimiter="
        )
    declarations.check_length(layout.comments, n_rows)
    doubts.refuse_size_line(layout, n_rows)
    for flaw, message in _FLAWS.items():
        if (tally := flaws[flaw])["count"]:
            notes.append(f"{message.format(**tally)} (first at line {tally['first_line']})")
    is_uneven = flaws["uneven"]["count"] + flaws["short"]["count"] > 0
    notes.extend(doubts.doubts(layout, options, edges, is_uneven))
    return edges


def _as_declared(
    edges: Edges, text: Text, layout: Layout, options: Options, notes: list[str]
) -> Edges:
    if options.layout == "edges":
        return edges
    n_rows, is_undirected = len(edges.rows), options.layout == "undirected"
    if not is_undirected and (line := declarations.undirected(layout.comments)):
        is_undirected = True
        notes.append(
            f"line {line.number} declares the graph undirected, so each row is an edge both ways; "
            "pass layout='undirected' to be sure, or layout='edges' for one way"
        )
    edges = edges.both_ways() if is_undirected else edges
    if n_rows and layout.width > 2 and (line := declarations.dynamic(layout.comments)):
        if options.is_weighted:
            raise ValueError(
                f"line {line.number} declares the graph dynamic, so its third column adds and "
                "removes edges; read it without weights, or pass layout='edges'"
            )
        signs, times = _events(text, layout, n_rows)
        if n_removals := np.count_nonzero(signs < 0):
            notes.append(
                f"line {line.number} declares the graph dynamic, so rows with -1, {n_removals} in "
                "all, remove their edge; pass layout='edges' to keep every edge that ever was"
            )
            copies = 1 + is_undirected
            return edges.remaining(np.tile(signs >= 0, copies), np.tile(times, copies))
    return edges


def _events(text: Text, layout: Layout, n_rows: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The third column, and each row's rank: by the fourth if there is one, then as listed."""
    has_times = layout.width > 3
    events, _ = _scan(text, replace(layout, columns=(2, 2 + has_times)))
    signs, times = (
        np.array([as_entry(str(label)) for label in labels], float)[codes]
        for codes, labels in ((events.rows, events.online), (events.columns, events.offline))
    )
    if len(signs) != n_rows or np.isnan(signs).any() or np.isnan(times).any():
        raise ValueError(
            "each row of a dynamic graph needs +1 or -1, and then a time if any row has one; pass "
            "layout='edges' to keep every edge that ever was"
        )
    return signs, np.argsort(np.argsort(times, kind="stable")) if has_times else np.arange(n_rows)


def _to_json(layout: Layout) -> str:
    markers = {line.text.lstrip()[0] for line in layout.comments}
    return json.dumps(
        {
            "first_line": layout.body.number if layout.body else 1,
            "delimiter": layout.delimiter_byte,
            "columns": layout.columns,
            "weight_column": layout.weight_column,
            "width": layout.width,
            "ragged": layout.is_ragged,
            "spaced": any(row.has_prose_space(layout.delimiter) for row in layout.rows),
            "stems": [_stem(layout, column) for column in layout.columns],
            "header": layout.header.fields if layout.header else [],
            "comments": "".join(m for m in MARKERS if m in markers),
            "possible_comments": "".join(m for m in MARKERS if m not in markers),
        }
    )


def _stem(layout: Layout, column: int) -> str:
    labels = (row.fields[column] for row in layout.rows if column < len(row.fields))
    return next(labels, "").rstrip(string.digits)[:64]
