"""Files as instances."""

from __future__ import annotations

import os
from typing import Literal

from tamrs._input.graph import edge_files
from tamrs._input.graph.matrices import check_zeros
from tamrs._input.options import Options
from tamrs._labels.offline import Offline
from tamrs._support.checks import flag, show

from .instance import Instance


def read(
    path: str | os.PathLike[str],
    *,
    online_column: str | int | None = None,
    offline_column: str | int | None = None,
    weight_column: str | int | None = None,
    weights: bool = False,
    decimal: Literal[".", ","] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    label_type: type[str] | type[int] | None = None,
    keep_zeros: bool = False,
    offline: Offline | None = None,
    layout: Literal["edges", "undirected", "adjacency", "matrix"] | None = None,
    member: str | None = None,
) -> Instance:
    """Read a CSV, TSV, whitespace edge list, Matrix Market file, Parquet file or workbook.

    It may be compressed with gzip, bzip2 or xz, or be in a zip or tar archive. The format is told
    from the content. What is skipped or guessed is reported in a `TamrsWarning`; what is ambiguous
    or malformed raises ValueError, with the line.

    online_column, offline_column: a name, or a position from 0; by default the first two columns.
    weight_column: the column that holds each edge's weight.
    weights: whether a matrix's values are weights; or in a list of edges, the column that is named
        "weight", or else the one after the ends.
    decimal: the decimal mark of the weights. It is needed only if they do not show it.
    header: whether the first row holds names. By default it is judged by the rows below it.
    delimiter: a character or a run of signs such as "::"; " " stands for any spaces and tabs.
    label_type: `str` or `int`, to convert a table's labels. By default text stays as typed, and
        Parquet keeps its types. The labels of a matrix that has none are its indices, from 0.
    keep_zeros: whether a Matrix Market file's stored zeros are edges.
    offline: the offline side, as for `Instance`. It names in order the columns of a matrix that
        has no labels.
    layout: what a row is: one edge; an edge both ways; a vertex and its neighbours; or a row of a
        matrix. By default it is one edge, unless the file declares otherwise.
    member: the name of the file in an archive, or of the sheet in a workbook.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a string or a Path, not {show(path)}")
    options = Options(
        online_column=online_column,
        offline_column=offline_column,
        weight_column=weight_column,
        weights=weights,
        layout=layout,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        member=member,
        label_type=label_type,
    ).checked()
    check_zeros(flag(keep_zeros, "keep_zeros"), options.is_weighted)
    return Instance._of(edge_files.read(os.fsdecode(path), options, bool(keep_zeros), offline))
