"""A file as a graph: a list of edges, an adjacency list or a matrix."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from tamrs._input.files import formats
from tamrs._input.files.delimited import Delimited
from tamrs._input.files.text import WHITESPACE, Text
from tamrs._input.options import Options
from tamrs._input.table import Origin, Table
from tamrs._labels.labels import Labels
from tamrs._support.checks import show

from . import build, declarations, grids, market, matrices
from .edges import Edges, converted, from_table
from .ends import edge_columns

_ATTRIBUTES = re.compile(r"[^{]+[ \t,;]\{(\}|'.*\})\s*$")
_OTHER_LAYOUTS = (
    "; or pass layout='adjacency' if a row is a vertex and its neighbours, or layout='edges' if "
    "only some edges have more fields"
)


def read(name: str, options: Options, keep_zeros: bool, offline: object) -> build.Parts:
    with formats.reading(name):
        text, options = formats.opened(name, options)
        origin = Origin(name, options.decimal)
        if not isinstance(text, Text):
            return _of_parquet(Table.of_frame(text, name, options.decimal), options, offline)
        if matrix := market.read(text, options, keep_zeros, offline):
            return matrix
        text, options = _as_plain_rows(text, options)
        file = Delimited.of(text, options)
        if options.layout == "matrix":
            return _of_matrix(file.table(origin), options, offline)
        if options.layout == "adjacency":
            return Edges.of_lists(*file.lists(origin)).to_parts(options, offline)
        edges = _of_list(file, origin, options)
        del text, file  # The bytes of a large file need not stay while its graph is built.
        return edges.to_parts(options, offline)


def _of_parquet(table: Table, options: Options, offline: object) -> build.Parts:
    if options.header is not None or options.delimiter or options.layout == "undirected":
        raise ValueError("a Parquet file has no header, delimiter or undirected layout to choose")
    options = replace(options, label_type=str) if options.has_text_labels else options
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


def _of_list(file: Delimited, origin: Origin, options: Options) -> Edges:
    is_konect = any(declarations.KONECT_BANNER.match(line.text) for line in file.comments)
    is_list = is_konect or options.layout is not None or options.has_columns
    # KONECT gives only some edges a weight or a time.
    is_ragged = file.delimiter == WHITESPACE and not file.header and (is_list or options.weights)
    table = file.table(origin, is_ragged, "" if file.header or is_list else _OTHER_LAYOUTS)
    edges = Edges.of_text(table, *edge_columns(table, options, is_list))
    declarations.check_length(file.comments, table.height)
    if not (is_list or file.header or options.header is False):
        _refuse_sizes(file, len(edges.online), table.height)
    if options.layout == "edges":
        return edges
    is_undirected = options.layout == "undirected" or declarations.is_undirected(file.comments)
    edges = edges.both_ways() if is_undirected else edges
    if table.width < 3 or not declarations.is_dynamic(file.comments):
        return edges
    if options.is_weighted or len(edges.rows) != table.height * (1 + is_undirected):
        raise ValueError(
            "the file declares its graph dynamic, so each row has two ends and then +1 or -1; read "
            "it without weights, or pass layout='edges'"
        )
    signs, times = (table.numbers(min(p, table.width - 1)).values for p in (2, 3))
    fault = "a row of a dynamic graph needs +1 or -1, and then a time if any row has one"
    table.columns[2].refuse(np.isnan(signs) | np.isnan(times), fault)
    ranks = np.argsort(np.argsort(times * (table.width > 3), kind="stable"))
    copies = 1 + is_undirected
    return edges.remaining(np.tile(signs >= 0, copies), np.tile(ranks, copies))


def _refuse_sizes(file: Delimited, n_online: int, n_rows: int) -> None:
    """Many lists start with the numbers of their vertices and edges."""
    first = file.rows[0]
    sizes = [int(cell) for cell in first.cells if re.fullmatch("[0-9]{1,18}", cell)]
    are_sizes = len(sizes) == len(first.cells) and sizes[-1] == n_rows - 1 > 2
    if are_sizes and sizes[0] >= n_online - 1:
        raise ValueError(
            f"line {first.line.number}: {show(first.line.text)} could be an edge or the sizes of "
            "the graph; pass header=False for an edge, or header=True to skip it"
        )


def _as_plain_rows(text: Text, options: Options) -> tuple[Text, Options]:
    """Rewrites two formats that are no CSV: NetworkX's attributes, and `ann: red, blue`."""
    lines = [line for line in text.head if not line.is_marked]
    if lines and _ATTRIBUTES.match(lines[0].text):
        name = options.weight_column if isinstance(options.weight_column, str) else "weight"
        weight = rb"\{[^\r\n]*?'%s': (?:np\.\w+\()?([^,)}\r\n]*)" % re.escape(name.encode())
        options = replace(options, header=False)
        if not options.is_weighted:
            return Text.of(text.name, re.sub(rb"\{[^\r\n]*", b"", text.data)), options
        data = re.sub(rb"(?:%s|\{)[^\r\n]*" % weight, lambda own: own[1] or b"None", text.data)
        return Text.of(text.name, data), replace(options, weight_column=2)
    if not lines or not all(re.match(r'[^:,;"{\t]+:(\s|$)', line.text) for line in lines):
        return text, options
    if options.layout is None and options.delimiter is None:
        raise ValueError(
            f"line {lines[0].number}: a label and a colon start each row; pass layout='adjacency' "
            "if its neighbours follow, or else delimiter="
        )
    if options.layout != "adjacency":
        return text, options
    delimiter = options.delimiter or ("," if any("," in line.text for line in lines) else " ")
    data = re.sub(rb"(?m)^([^:\r\n]+):", lambda own: own[1] + delimiter.encode(), text.data)
    return Text.of(text.name, data), replace(options, delimiter=delimiter, header=False)
