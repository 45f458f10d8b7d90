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
    """Read a graph from a file that lists its edges, or holds it as a matrix.

    The file may be CSV, TSV, a whitespace edge list, Matrix Market, Parquet or a workbook. It may
    be compressed with gzip, bzip2 or xz, or be in a zip or tar archive. The format is told from the
    content. For a log of requests, use `Instance.from_requests`.

    Parameters
    ----------
    path : str or Path
        The file.
    online_column, offline_column : str or int, optional
        The columns of the requests and of the resources, by name or by position from 0. They are
        needed if the header has more than two that could be meant. With no header, they are the
        first two.
    weight_column : str or int, optional
        The column of the weights.
    weights : bool, default False
        Whether a matrix's values are weights. In a list of edges, it takes the column that is named
        "weight", or else the only one that can be meant.
    offline : int, sequence or mapping, optional
        The resources: their number, their labels, or a mapping from each label to its capacity. By
        default they are the labels that occur, sorted, with one unit each. For a matrix with no
        labels, it names the columns in order.

    Other Parameters
    ----------------
    layout : {"edges", "undirected", "adjacency", "matrix"}, optional
        What a row is: one edge, an edge both ways, a request with its resources, or a row of a
        matrix. By default it is one edge, unless the file declares otherwise.
    header : bool, optional
        Whether the first row holds names. By default it is judged by the rows below it.
    delimiter : str, optional
        A character, or a run of signs such as "::". A space stands for any spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if the numbers do not show it.
    encoding : str, optional
        The text's encoding. By default it is UTF-8.
    member : str, optional
        The name of the file in an archive, or of the sheet in a workbook.
    label_type : {str, int}, optional
        What to convert the labels to. By default text stays as typed, and Parquet keeps its types.
        With `str`, labels that differ only in case stay apart; by default they are an error.
        The labels of a matrix that has none are its indices, from 0.
    keep_zeros : bool, default False
        Whether a Matrix Market file's stored zeros are edges.

    Returns
    -------
    Instance

    Raises
    ------
    ValueError
        If the file is malformed or ambiguous. The message names the line.

    Warns
    -----
    TamrsWarning
        If a row has only one end, which names a vertex and no edge; or if a matrix stores zeros.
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
