"""Parquet files, through PyArrow."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from tamrs._input.options import Options
from tamrs._support.extras import require

from .containers import Content, check_size

_BYTES_PER_VALUE = 8


def is_parquet(data: bytes) -> bool:
    return data.startswith((b"PAR1\x15", b"PAR1\x00")) or (
        data.startswith(b"PAR1") and data.endswith(b"\0PAR1")
    )


def arrow_table(content: Content, options: Options) -> Any:
    arrow, parquet = (require(name, "reading Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    try:
        file = parquet.ParquetFile(arrow.BufferReader(content.data))
        known = file.schema_arrow.names
        names_all = len(set(options.names) & set(known)) == 2 + options.is_weighted
        wanted = options.names if names_all else known
        leaves = {
            position: leaf
            for position, leaf in enumerate(map(file.schema.column, range(len(file.schema))))
            if any(f"{leaf.path}.".startswith(f"{name}.") for name in wanted)
        }
        _check_size(file, leaves, wanted, content.limit)
        # A long text that comes in every row is then stored once, as in the file.
        texts = {leaf.path for leaf in leaves.values() if leaf.physical_type == "BYTE_ARRAY"}

        def read(**how: str) -> Any:
            source = arrow.BufferReader(content.data)
            reader = parquet.ParquetFile(source, read_dictionary=texts, **how)
            table = reader.read(wanted, use_threads=False)
            table.validate(full=True)
            return table

        # Spark writes instants as INT96, with no zone. Arrow adds a schema of what it means.
        int96 = {leaf.path for leaf in leaves.values() if leaf.physical_type == "INT96"}
        is_utc = b"ARROW:schema" not in (file.metadata.metadata or {})
        return _with_int96(arrow, read, int96, is_utc) if int96 else read()
    except MemoryError:
        raise
    except (arrow.ArrowException, OSError, KeyError) as error:
        raise ValueError(
            f"the Parquet data is cut off or damaged ({error}); get another copy"
        ) from None


def _check_size(file: Any, leaves: dict[int, Any], wanted: list[str], limit: int) -> None:
    groups = list(map(file.metadata.row_group, range(file.num_row_groups)))
    n_values = len(leaves) * sum(group.num_rows for group in groups)
    n_bytes = sum(group.total_byte_size for group in groups)
    check_size(n_bytes + _BYTES_PER_VALUE * n_values, limit)
    if any(leaf.max_repetition_level for leaf in leaves.values()):
        # Only a column's own record counts the items of its lists. Asking for a damaged one
        # aborts the process, while this scan raises an error.
        file.scan_contents(wanted)
        n_values = sum(group.column(position).num_values for group in groups for position in leaves)
        check_size(n_bytes + _BYTES_PER_VALUE * n_values, limit)


def _with_int96(arrow: Any, read: Callable[..., Any], names: set[str], is_utc: bool) -> Any:
    """Such times may lie beyond the years that nanoseconds can count, and then lose those."""
    table, fine = read(coerce_int96_timestamp_unit="us"), read()
    for position, name in enumerate(table.column_names):
        if name in names:
            times = {own[name].to_numpy().astype("M8[us]").tobytes() for own in (table, fine)}
            own = (fine if len(times) == 1 else table)[name]
            own = own.cast(arrow.timestamp(own.type.unit, "UTC")) if is_utc else own
            table = table.set_column(position, name, own)
    return table
