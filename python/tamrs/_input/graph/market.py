"""Matrix Market files, and those that put "% edges vertices" in place of the size line."""

from __future__ import annotations

import json
import re
from itertools import takewhile
from typing import Any

import numpy as np

from tamrs import _core
from tamrs._input.files.text import Text
from tamrs._input.options import Options
from tamrs._input.sniff.rows import WHITESPACE, Line
from tamrs._input.table.column import Column, Origin
from tamrs._input.table.numbers import Numbers
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide
from tamrs._support.checks import show

from . import build, matrices
from .weights import core_of_pairs

_VALUES = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")
_COUNTS = re.compile(r"\s*%\s*([0-9]{1,18})\s+([0-9]{1,18})\s*")


def read(
    text: Text, options: Options, keep_zeros: bool, offline: object, notes: list[str]
) -> build.Parts | None:
    """None if the file is a table."""
    of_tables = options.header, options.delimiter, options.weight_column
    is_table = options.has_columns or any(option is not None for option in of_tables)
    is_weighted, is_unsaid = options.is_weighted, not is_table and options.layout is None
    comments = list(takewhile(lambda line: line.is_comment, text.head))
    body = [line for line in text.head if not line.is_comment]
    banner = next(
        (line for line in comments if re.match(r"\s*%+\s*matrixmarket", line.text, re.I)), None
    )
    counts = next((line for line in comments if _COUNTS.fullmatch(line.text)), None)
    if banner is None and not (counts and is_unsaid and _fit_counts(body, counts)):
        if is_unsaid and re.search(r"\.mtx(\.gz|\.bz2|\.xz)?$", text.name, re.I):
            raise ValueError(
                "line 1: there is no %%MatrixMarket banner; add one, or pass header=False to read "
                "every line as an edge"
            )
        return None
    if is_table or options.layout not in (None, "matrix"):
        raise ValueError(
            "a Matrix Market file has no columns, header, delimiter or layout to choose"
            + "; pass weights=True for its values" * (options.weight_column is not None)
        )
    is_array = banner is not None and "array" in banner.text.lower().split()
    if counts and not is_array and not _has_size_line(body):
        layout, start = _layout_from_counts(counts, body), counts.start
        notes.append(
            f"there is no size line, so line {counts.number} is taken as '% edges vertices', and "
            "each entry as one edge from its row to its column, with no symmetry"
        )
    elif banner and body:
        layout = _layout_from_banner(banner, body[0])
        start = body[0].start + len(body[0].text.encode())
    else:
        raise ValueError(
            f"line {comments[-1].number}: the file ends before its size line; get the whole file"
        )

    if is_weighted:
        _check_weights(layout, banner or comments[0])
    layout |= {"keep_zeros": keep_zeros and not layout["dense"], "weighted": is_weighted}
    ends, (texts, lines), zeros, infinities = _core.read_matrix(
        text.data[start:], json.dumps(layout)
    )
    if zeros and not keep_zeros and not layout["dense"]:
        notes.append(matrices.stored_zeros(zeros))
    if infinities:
        notes.append(matrices.infinities(infinities))
    n_rows, n_columns = layout["shape"]
    side = OfflineSide.given(n_columns if offline is None else offline)
    if len(side.labels) != n_columns:
        raise ValueError(
            f"the matrix has {n_columns} columns for {len(side.labels)} offline labels"
        )
    values = Column(None, texts, Origin("", options.decimal, WHITESPACE, lines))
    weights = Numbers.of([values]) if is_weighted else None
    core = core_of_pairs(Labels(range(n_rows)), side, *ends, weights)
    if weights and (repeats := np.count_nonzero(weights.values) - core.n_edges()):
        notes.append(f"repeated entries, {repeats} in all, count once, where SciPy adds them up")
    return build.parts(core, side)


def _check_weights(layout: dict[str, Any], banner: Line) -> None:
    if layout["values"] != 1 or layout["skew"]:
        has = ("no values", "a negative entry for each positive one", "complex values")
        raise ValueError(
            f"line {banner.number}: the matrix has {has[layout['values']]}, so it holds no "
            "weights; read it without"
        )


def _sizes(line: Line) -> list[int] | None:
    words = line.text.partition("%")[0].split()
    return (
        [int(word) for word in words]
        if all(re.fullmatch("[0-9]{1,30}", word) for word in words)
        else None
    )


def _fit_counts(body: list[Line], counts: Line) -> bool:
    """Whether a comment of two numbers could be "% edges vertices", as far as the lines go."""
    edges, _ = map(int, counts.text.replace("%", " ").split())
    first = body[0].text.split()[:2] if body else []
    return len(body) <= edges + 1 and all(word.isdigit() for word in first)


def _has_size_line(body: list[Line]) -> bool:
    """Whether the first line is one, given a comment that might stand in for it."""
    sizes = _sizes(body[0]) if body else None
    if not sizes or len(sizes) != 3:
        return False
    entries = (_sizes(line._replace(text=" ".join(line.text.split()[:2]))) for line in body[1:])
    return sizes[2] >= len(body) - 1 and all(
        e and len(e) == 2 and e[0] <= sizes[0] and e[1] <= sizes[1] for e in entries
    )


def _layout_from_counts(counts: Line, body: list[Line]) -> dict[str, Any]:
    edges, vertices = map(int, counts.text.replace("%", " ").split())
    _check_shape(counts, [vertices, vertices])
    return {
        "first_line": counts.number,
        "shape": [vertices, vertices],
        "entries": edges,
        "values": min(max(len(body[0].text.split()) - 2, 0), 2) if body else 0,
        "dense": False,
        "mirrored": False,
        "skew": False,
    }


def _layout_from_banner(banner: Line, size_line: Line) -> dict[str, Any]:
    words = banner.text.lower().partition("matrixmarket")[2].split()
    choices = (("matrix",), ("coordinate", "array"), _VALUES, _SYMMETRIES)
    if (
        len(words) != 4
        or any(word not in known for word, known in zip(words, choices, strict=True))
        or words[1:3] == ["array", "pattern"]
    ):
        raise ValueError(
            f"line {banner.number}: the banner says {show(' '.join(words))}; it must be like "
            "'matrix coordinate real general'"
        )
    dense, mirrored, skew = words[1] == "array", words[3] != "general", words[3] == "skew-symmetric"
    sizes = _sizes(size_line)
    if sizes is None or len(sizes) != (2 if dense else 3):
        raise ValueError(
            f"line {size_line.number}: expected the size line, 'rows columns"
            f"{'' if dense else ' entries'}', and found {show(size_line.text)}; add it"
        )
    rows, columns = shape = sizes[:2]
    _check_shape(size_line, shape)
    if mirrored and rows != columns:
        raise ValueError(
            f"line {size_line.number}: a {words[3]} matrix must be square; correct the size or the "
            "banner"
        )
    if not dense:
        entries = sizes[2]
    else:
        entries = rows * (rows + (-1 if skew else 1)) // 2 if mirrored else rows * columns
    if not dense and entries > _core.MAX_EDGES:
        raise ValueError(
            f"line {size_line.number}: {entries} entries are too many: the limit is "
            f"{_core.MAX_EDGES}"
        )
    return {
        "first_line": size_line.number,
        "shape": shape,
        "entries": entries,
        "values": _VALUES[words[2]],
        "dense": dense,
        "mirrored": mirrored,
        "skew": skew,
    }


def _check_shape(line: Line, shape: list[int]) -> None:
    if max(shape) > _core.MAX_VERTICES:
        raise ValueError(
            f"line {line.number}: {shape[0]} by {shape[1]} is too large: the limit is "
            f"{_core.MAX_VERTICES} a side"
        )
