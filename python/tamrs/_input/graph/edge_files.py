"""A file as a graph: a list of edges, an adjacency list or a matrix."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._input.files import delimited, formats
from tamrs._input.files.separators import simplified
from tamrs._input.files.text import Text
from tamrs._input.options import Options
from tamrs._input.sniff import declarations
from tamrs._input.sniff.layout import Layout, find_layout
from tamrs._input.sniff.rows import as_entry
from tamrs._input.table import Numbers, Table
from tamrs._labels.labels import Labels, encode

from . import build, doubts, grids, market, matrices
from .edges import Edges, converted, from_table


def read(name: str, options: Options, keep_zeros: bool, offline: object) -> build.Parts:
    with formats.reading(name) as notes:
        text, options = formats.opened(name, options, notes)
        if not isinstance(text, Text):
            return _of_parquet(Table.of_frame(text, "", options.decimal), options, offline)
        if matrix := market.read(text, options, keep_zeros, offline, notes):
            return matrix
        text, options = simplified(text, options, notes)
        layout = find_layout(text.head, options, notes)
        if options.layout == "matrix":
            return _of_matrix(delimited.table(text, layout, options, "", notes), options, offline)
        if options.layout == "adjacency":
            return _adjacency(text, layout).to_parts(options.label_type, offline)
        layout = layout.with_edge_columns(options, notes)
        edges = _as_declared(_listed(text, layout, options, notes), text, layout, options, notes)
        return edges.to_parts(options.label_type, offline)


def _of_parquet(table: Table, options: Options, offline: object) -> build.Parts:
    if options.header is not None or options.delimiter or options.layout == "undirected":
        raise ValueError("a Parquet file has no header, delimiter or undirected layout to choose")
    if options.layout == "matrix":
        return _of_matrix(table, options, offline)
    return from_table(table, options, offline, None)


def _of_matrix(table: Table, options: Options, offline: object) -> build.Parts:
    grid, kind = grids.of_table(table, options.is_weighted), options.label_type
    rows, columns = (
        Labels.of(converted(list(own), kind), "the file") if own and kind else own
        for own in (grid.rows, grid.columns)
    )
    return matrices.from_grid(grid._replace(rows=rows, columns=columns), offline, None)


def _adjacency(text: Text, layout: Layout) -> Edges:
    codes, texts, widths, lines = delimited.fields(text, layout)

    def labelled(own: NDArray[Any], sort: bool) -> tuple[NDArray[Any], Labels]:
        positions, used = encode(own, "the file", sort=sort)
        return positions, Labels(tuple(texts[code] for code in np.array(used.values, int)))

    starts = np.cumsum(widths) - widths
    is_filled = codes != (texts.index("") if "" in texts else -1)
    if not is_filled[starts].all():
        line = lines[is_filled[starts].argmin()]
        raise ValueError(f"line {line}: the row has no label; complete or remove it")
    is_filled[starts] = False
    owners, online = labelled(codes[starts], False)
    columns, offline = labelled(codes[is_filled], True)
    return Edges(np.repeat(owners, widths)[is_filled], columns, online, offline)


def _listed(text: Text, layout: Layout, options: Options, notes: list[str]) -> Edges:
    doubts.refuse_matrix(layout, options)
    try:
        (rows, columns), (online, offline), weights, flaws = delimited.edges(text, layout, options)
    except ValueError as error:
        may_be_lists = len({len(row.fields) for row in layout.rows}) > 1 and not options.is_weighted
        raise ValueError(f"{error}; {doubts.AS_ADJACENCY}" if may_be_lists else error) from None
    edges = Edges(
        rows, columns, online, offline, None if weights is None else Numbers.of([weights])
    )
    n_rows = len(rows) + flaws["missing_end"]["count"]
    if n_rows and not len(rows):
        raise ValueError(
            f"line {flaws['missing_end']['first_line']}: no row has both ends; pass "
            "online_column= and offline_column=, or delimiter="
        )
    declarations.check_length(layout.comments, n_rows)
    doubts.refuse_size_line(layout, n_rows)
    is_uneven = flaws["uneven"]["count"] + flaws["short"]["count"] > 0
    notes += delimited.told(flaws) + doubts.doubts(layout, options, edges, is_uneven)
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
    ends, sides, *_ = delimited.edges(text, replace(layout, columns=(2, 2 + has_times)), Options())
    signs, times = (
        np.array([as_entry(str(label)) for label in labels], float)[codes]
        for codes, labels in zip(ends, sides, strict=True)
    )
    if len(signs) != n_rows or np.isnan(signs).any() or np.isnan(times).any():
        raise ValueError(
            "each row of a dynamic graph needs +1 or -1, and then a time if any row has one; pass "
            "layout='edges' to keep every edge that ever was"
        )
    return signs, np.argsort(np.argsort(times, kind="stable")) if has_times else np.arange(n_rows)
