"""Tables in which a row is an online vertex: adjacency lists and matrices."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._input import build, matrices
from tamrs._input.grids import Grid
from tamrs._input.names import has_usual_word, resembles
from tamrs._labels.labels import Labels, PackedLabels, encode
from tamrs._support.checks import show

from .edges import Edges, converted
from .layout import Layout
from .numbers import Notation, packed, read_weights
from .options import Request
from .rows import as_entry
from .text import Text


class _Fields(NamedTuple):
    codes: NDArray[Any]
    texts: tuple[str, ...]
    widths: NDArray[np.int64]
    lines: NDArray[Any]

    @classmethod
    def of(cls, text: Text, layout: Layout) -> _Fields:
        start, line = (
            (layout.body.start, layout.body.number) if layout.body else (len(text.data), 1)
        )
        codes, texts, widths, lines = _core.read_grid(
            text.data[start:], line, layout.delimiter_byte
        )
        _core.room_for(40 * len(codes))
        return cls(codes, PackedLabels(texts).values, widths.astype(np.int64), lines)

    def labelled(self, codes: NDArray[Any], *, sort: bool) -> tuple[NDArray[Any], Labels]:
        positions, used = encode(codes, "the file", sort=sort)
        return positions, Labels(tuple(self.texts[code] for code in np.array(used.values, int)))

    def is_empty(self, codes: NDArray[Any]) -> NDArray[np.bool_]:
        return np.isin(codes, [code for code, text in enumerate(self.texts) if not text])

    def check_first_fields(self, codes: NDArray[Any]) -> None:
        if (is_empty := self.is_empty(codes)).any():
            line = self.lines[is_empty.argmax()]
            raise ValueError(f"line {line}: the row has no label; complete or remove it")


def read_adjacency(text: Text, layout: Layout) -> Edges:
    fields = _Fields.of(text, layout)
    starts = np.cumsum(fields.widths) - fields.widths
    fields.check_first_fields(fields.codes[starts])
    owners, online = fields.labelled(fields.codes[starts], sort=False)
    is_neighbor = ~fields.is_empty(fields.codes)
    is_neighbor[starts] = False
    columns, offline = fields.labelled(fields.codes[is_neighbor], sort=True)
    return Edges(np.repeat(owners, fields.widths)[is_neighbor], columns, online, offline)


def read_matrix(text: Text, layout: Layout, request: Request) -> build.Parts:
    fields, names = _Fields.of(text, layout), layout.header.fields if layout.header else None
    if (is_uneven := fields.widths != layout.width).any():
        at = is_uneven.argmax()
        raise ValueError(
            f"line {fields.lines[at]}: the row has {fields.widths[at]} fields, not {layout.width}; "
            "correct it, or pass delimiter="
        )
    codes, rows = fields.codes.reshape(-1, layout.width), None
    # A delimiter at the end of each line starts no column.
    if layout.width > 1 and not (names and names[-1]) and fields.is_empty(codes[:, -1]).all():
        codes, names = codes[:, :-1], names and names[:-1]
    is_weighted = request.options.is_weighted
    if is_weighted:
        entries = _core.read_numbers(texts := packed(list(fields.texts)))[0]
    else:
        entries = np.array(
            [np.nan if (e := as_entry(t)) is None else e for t in fields.texts], float
        )
    if _has_row_labels(entries[codes[:, 0]], names, is_weighted):
        fields.check_first_fields(codes[:, 0])
        rows = _distinct([fields.texts[code] for code in codes[:, 0]], "row", request)
        codes, names = codes[:, 1:], names and names[1:]
    columns = None if names is None else _distinct(names, "column", request)
    if is_weighted:
        notation, width = Notation(layout.delimiter, request.options.decimal), codes.shape[1]
        weights = read_weights(texts, lambda i: fields.lines[i // width], notation, codes.ravel())
        grid = Grid(weights.values.reshape(codes.shape), rows, columns, weights.source)
        return matrices.from_grid(grid, request.offline, None)
    cells = entries[codes]
    if (is_text := np.isnan(cells)).any():
        row, column = np.argwhere(is_text)[0]
        raise ValueError(
            f"line {fields.lines[row]}: expected a number, found "
            f"{show(fields.texts[codes[row, column]])}; correct the entry"
        )
    return matrices.from_grid(Grid(cells, rows, columns), request.offline, None)


def _has_row_labels(first: NDArray[np.float64], names: list[str] | None, is_weighted: bool) -> bool:
    """`first` is the first column as entries. Numbers are labels below "id" or no name."""
    # A gap among weights is an error, and must not turn the others into labels.
    if np.count_nonzero(np.isnan(first)) > is_weighted * (len(first) / 2):
        return True
    if not names:
        return False
    is_caption = has_usual_word(names[0]) and not resembles(names[0], names[1:])
    return not names[0] or (is_caption and len(np.unique(first)) == len(first))


def _distinct(labels: list[str], axis: str, request: Request) -> Labels:
    if "" in labels:
        raise ValueError(f"a {axis} of the matrix has no label; name or remove it")
    return converted(Labels.given(labels, f"the {axis}s of the matrix"), request.label_type)
