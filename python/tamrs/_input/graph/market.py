"""Matrix Market files, which SciPy reads."""

from __future__ import annotations

import inspect
import io
import re
from itertools import takewhile
from typing import Any

import numpy as np

from tamrs import _core
from tamrs._input.files.text import Line, Text, line_at
from tamrs._input.options import Options
from tamrs._support.checks import show
from tamrs._support.extras import require

from . import build, matrices

_BANNER = re.compile(r"\s*%+\s*matrixmarket(.*)", re.I)
# The Network Repository writes "% edges vertices" in place of the size line.
_COUNTS = re.compile(r"\s*%\s*([0-9]{1,18})\s+([0-9]{1,18})\s*")
_OF_NUMBERS = b"0123456789+-.eE \t\r\n"
# SciPy stops without a word at a character that is no part of a number: "1,5" is 1.
_NO_NUMBER = rb"(?<!\S)(?!(?:[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?))(?!\S))\S+"
_SECOND_POINT = re.compile(rb"\.[0-9]*\.")


def read(text: Text, options: Options, keep_zeros: bool, offline: object) -> build.Parts | None:
    """None if the file is a table."""
    comments = list(takewhile(lambda line: line.is_marked, text.head))
    body = text.head[len(comments) :]
    banner = next(filter(None, (_BANNER.match(line.text) for line in comments)), None)
    of_tables = options.header, options.delimiter, options.weight_column
    is_table = options.has_columns or any(option is not None for option in of_tables)
    if not banner and (is_table or options.layout):
        return None
    counts = None if banner and "array" in banner[1].lower() else _counts(comments, body)
    if not (banner or counts):
        if re.search(r"\.mtx(\.gz|\.bz2|\.xz)?$", text.name, re.I):
            raise ValueError(
                "line 1: there is no %%MatrixMarket banner; add one, or pass header=False to read "
                "every line as an edge"
            )
        return None
    if is_table or options.layout not in (None, "matrix"):
        raise ValueError(
            "a Matrix Market file has no columns, header, delimiter or layout to choose"
            + ("" if options.weight_column is None else "; pass weights=True for its values")
        )
    if not body:
        raise ValueError("the file ends before its size line; get the whole file")
    if counts:
        field = "real" if body[0].text.split()[2:] else "pattern"
        kind, sizes = (
            f" matrix coordinate {field} general",
            [f"{counts[2]} {counts[2]} {counts[1]}"],
        )
    else:
        kind, sizes = (banner[1] if banner else "").lower(), []
        # SciPy would cut off a fraction in a matrix that is declared whole.
        kind = re.sub("(unsigned-)?integer", "real", kind)
    if options.weights and re.search("pattern|complex|skew", kind):
        raise ValueError(f"a{kind.rstrip()} holds no weights; read it without")
    # Empty comments keep each entry on its line.
    top = [f"%%MatrixMarket{kind}", *["%"] * (body[0].number - 2 - len(sizes)), *sizes, ""]
    matrix = _matrix("\n".join(top).encode(), _entries(text, body[0]))
    return matrices.from_matrix(matrix, offline, None, keep_zeros, options.weights)


def _counts(comments: list[Line], body: list[Line]) -> re.Match[str] | None:
    """The comment that stands in for the size line, unless there is a size line."""
    counts = next(filter(None, (_COUNTS.fullmatch(line.text) for line in comments)), None)
    rows = [line.text.split() for line in body if not line.is_marked]
    is_numbered = all(re.fullmatch("[0-9]{1,18}", word) for row in rows for word in row[:2])
    if not (counts and rows and is_numbered and len(rows) <= int(counts[1]) + 1):
        return None
    first, *rest = rows
    if len(first) != 3 or not re.fullmatch("[0-9]{1,18}", first[2]):
        return counts
    fits = all(
        int(own) <= int(size) for row in rest for own, size in zip(row[:2], first, strict=False)
    )
    return None if fits and int(first[2]) >= len(rest) else counts


def _entries(text: Text, first: Line) -> bytes:
    data = text.data[first.start :]
    if data.translate(None, _OF_NUMBERS) or _SECOND_POINT.search(data):
        data = re.sub(rb"%[^\r\n]*", b"", data)
        data = re.sub(rb"[dD](?=[-+]?[0-9])", b"e", data)  # As Fortran writes exponents.
        if odd := re.search(_NO_NUMBER, data, re.I):
            line = first.number - 1 + line_at(data, odd.start())
            raise ValueError(f"line {line}: {show(odd[0].decode())} is no number; correct it")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _matrix(top: bytes, entries: bytes) -> Any:
    reader = require("scipy.io", "reading Matrix Market")
    data = b"".join([top, entries, b"\n"])
    # SciPy 1.12 lacks this option, and the latest versions warn if it is left out.
    has_option = "spmatrix" in inspect.signature(reader.mmread).parameters
    options = {"spmatrix": False} if has_option else {}
    try:
        header = reader.mminfo(io.BytesIO(data))
        _check(header, _count_numbers(data) - _count_numbers(data[: _end_of_top(data)]))
        shape = header[:2]
        return reader.mmread(io.BytesIO(data), **options) if all(shape) else np.zeros(shape)
    except (ValueError, IndexError, OverflowError) as error:
        raise ValueError(f"the matrix cannot be read: {error}") from None


def _check(header: tuple[Any, ...], n_numbers: int) -> None:
    """SciPy trusts the header: it sets aside memory for it, and passes over further numbers."""
    n_rows, n_columns, n_entries, form, field, symmetry = header
    if max(n_rows, n_columns) > _core.MAX_VERTICES:
        raise ValueError(f"{n_rows} by {n_columns} is past the limit, {_core.MAX_VERTICES} a side")
    if symmetry != "general" and n_rows != n_columns:
        raise ValueError(f"a {symmetry} matrix must be square")
    if form == "array":
        diagonal = -n_rows if symmetry == "skew-symmetric" else n_rows
        n_entries = n_rows * n_columns if symmetry == "general" else (n_rows**2 + diagonal) // 2
    each = {"pattern": 0, "complex": 2}.get(field, 1) + 2 * (form == "coordinate")
    if n_numbers != each * n_entries or not each:
        raise ValueError(
            f"its {n_entries:,} entries need {each * n_entries:,} numbers, and it has "
            f"{n_numbers:,}; get the whole file if it is cut off, or correct its top"
        )


def _count_numbers(data: bytes) -> int:
    is_space = np.frombuffer(data, np.uint8) <= ord(" ")
    return int(np.count_nonzero(is_space[1:] > is_space[:-1]))


def _end_of_top(data: bytes) -> int:
    """The end of the size line."""
    found = re.search(rb"\n[^%\n][^\n]*\n", data)
    return found.end() if found else len(data)
