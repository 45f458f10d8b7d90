"""Parquet files, through PyArrow."""

from __future__ import annotations

from typing import Any

from tamrs._input import build, frames, grids, matrices
from tamrs._input.ends import default_weight, named_weight
from tamrs._labels.columns import Column, as_list, is_missing
from tamrs._support.checks import show
from tamrs._support.extras import require
from tamrs._support.warnings import warn

from .containers import Content, check_size
from .options import Options, Request

_BYTES_PER_VALUE = 8


def is_parquet(data: bytes) -> bool:
    return data.startswith((b"PAR1\x15", b"PAR1\x00")) or (
        data.startswith(b"PAR1") and data.endswith(b"\0PAR1")
    )


def read(content: Content, request: Request) -> build.Parts:
    options = request.options
    if options.header is not None or options.delimiter or options.layout == "undirected":
        raise ValueError("a Parquet file has no header, delimiter or undirected layout to choose")
    table = arrow_table(content, options)
    if options.layout == "matrix":
        grid = grids.of_frame(table, weights=options.is_weighted)
        return matrices.from_grid(grid, request.offline, None)
    frame = frames.Frame(table, "the file")
    weight = named_weight(frame.names) if options.is_weighted else None
    if options.weight_column is not None:
        weight = frame.position(options.weight_column, "weight_column")
    ends = frames.find_ends(frame, options.online_column, options.offline_column, weight)
    if options.is_weighted and weight is None:
        weight, doubt = default_weight(frame.names[: frame.width], frame.width, ends)
        if doubt:
            warn(doubt)
    tails, heads = (_converted(frame.column(end), request.label_type) for end in ends)
    weights = None if weight is None else frame.weights(weight)
    return frames.from_columns(tails, heads, request.offline, None, weights)


def arrow_table(content: Content, options: Options) -> Any:
    arrow, parquet = (require(name, "reading Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    try:
        file = parquet.ParquetFile(arrow.BufferReader(content.data))
        known = file.schema_arrow.names
        names_all = len(set(options.names) & set(known)) == 2 + options.is_weighted
        wanted = options.names if names_all else known
        chunks = [
            chunk
            for group in map(file.metadata.row_group, range(file.num_row_groups))
            for chunk in map(group.column, range(group.num_columns))
            if any(f"{chunk.path_in_schema}.".startswith(f"{name}.") for name in wanted)
        ]
        size = sum(c.total_uncompressed_size + _BYTES_PER_VALUE * c.num_values for c in chunks)
        check_size(size, content.limit)
        # A long text that comes in every row is then stored once, as in the file.
        texts = {c.path_in_schema for c in chunks if c.physical_type == "BYTE_ARRAY"}
        file = parquet.ParquetFile(arrow.BufferReader(content.data), read_dictionary=texts)
        return file.read(wanted, use_threads=False)
    except MemoryError:
        raise
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(
            f"the Parquet data is cut off or damaged ({error}); get another copy"
        ) from None


def _converted(column: Column, label_type: type | None) -> Column:
    if label_type is None or (label_type is int and not isinstance(column, list)):
        return column
    originals: dict[Any, Any] = {}

    def convert(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(convert, value))
        if is_missing(value):
            return None
        try:
            label = label_type(str(value).removesuffix(".0") if label_type is int else value)
        except ValueError as error:
            raise ValueError(f"label_type=int does not fit ({error}); leave it out") from None
        if originals.setdefault(label, value) != value:
            raise ValueError(f"label_type= would merge labels such as {show(value)}; leave it out")
        return label

    return list(map(convert, as_list(column)))
