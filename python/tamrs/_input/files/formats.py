"""Tells a file's format from its content, and opens any file or data frame as a table."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from tamrs._input.options import Options
from tamrs._input.table import Origin, Table
from tamrs._input.table.names import CONVENTIONAL
from tamrs._input.table.table import is_frame

from . import containers, parquet, workbook
from .delimited import Delimited
from .text import Text

_AS_FRAME = "load it as a data frame for Instance.from_frame"
_AS_GRAPH = "load it with NetworkX for Instance.from_networkx"
_OTHER_BINARY = {
    b"(\xb5/\xfd": "compressed with zstd; unpack it first",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"ARROW1\0": f"in Arrow's Feather format; {_AS_FRAME}",
    b"SQLite format 3\0": f"an SQLite database; {_AS_FRAME}",
    b"\x93NUMPY": "a NumPy array; load it for Instance.from_dense or from_edges",
}
_OTHER_TEXT = {
    r"""[\[{]\s*$|\{\s*(["'][^"']*["']|[0-9]+)\s*:|\[\s*([\[{("']|[-0-9., ]+\]\s*$)""": (
        "JSON; load it with the json module for Instance.from_neighbors, or with pandas for "
        "from_frame"
    ),
    r"\([^()]*,[^()]*\),?\s*$": "a list of Python's tuples; remove the brackets",
    r"<(\?xml|!doctype|html|table|graphml|gexf)\b": f"XML or HTML; {_AS_GRAPH}, or save it as CSV",
    r"\*(vertices|network)\s": f"in Pajek's format; {_AS_GRAPH}",
    r"graph\s*(\[|$)|creator\s+\"": f"GML; {_AS_GRAPH}",
    r"(strict\s+)?(di)?graph\b[^,;\t]*\{(?!\}|')": f"in Graphviz's format; {_AS_GRAPH}",
    r"p\s+[a-z]{2,}\s+[0-9]+\s+[0-9]+\s*$": "in a DIMACS format; keep only the ends of its edges",
}


def as_table(value: Any, name: str, options: Options, hint: str = "") -> Any:
    """A `Table` if `value` is a data frame or a path, and otherwise `value`.

    `name` is the argument that it came as, and `hint` follows an error that asks for an option.
    """
    if not isinstance(value, str | os.PathLike):
        is_foreign = is_frame(value) and not isinstance(value, Table)
        return Table.of_frame(value, name, options.decimal) if is_foreign else value
    name = os.fsdecode(value)
    options = replace(options, known=[*filter(None, options.known or ()), *CONVENTIONAL])
    with reading(name, hint):
        text, options = opened(name, options)
        if not isinstance(text, Text):
            return Table.of_frame(text, name, options.decimal)
        return Delimited.of(text, options).table(Origin(name, options.decimal))


@contextmanager
def reading(name: str, hint: str = "") -> Iterator[None]:
    """Puts a file's name before its error."""
    try:
        yield
    except ValueError as error:
        told = str(error).removeprefix(f"{name}: ")
        raise ValueError(
            f"{name}: {told}{hint * bool(re.search('(delimiter|member)=', told))}"
        ) from None


def opened(name: str, options: Options) -> tuple[Any, Options]:
    """The file's `Text`, or an Arrow table if it is Parquet; and how that is to be read."""
    content = containers.unpack(name, options.member)
    if (size := containers.workbook_size(content.data)) is not None:
        return workbook.sheet(content, size), replace(options, delimiter=",")
    if content.member is not None:
        raise ValueError("member= needs an archive or a workbook; leave it out")
    if parquet.is_parquet(content.data):
        return parquet.arrow_table(content, options), options
    for signature, what in _OTHER_BINARY.items():
        if content.data.startswith(signature):
            raise ValueError(f"the file is {what}")
    text = Text.decoded(content.name, content.data, options.encoding)
    if options.delimiter is None:
        _refuse_other_text(text)
    return text, options


def _refuse_other_text(text: Text) -> None:
    """Each of these would split into rows of nonsense."""
    lines = [line for line in text.head if not line.is_marked]
    # DIMACS comments start with a "c".
    first = next((line for line in lines if line.text.split()[0] != "c"), None)
    for pattern, what in _OTHER_TEXT.items():
        if first and re.match(pattern, first.text.lstrip()[:1000], re.I):
            raise ValueError(
                f"line {first.number}: the file is {what}; if it is a table, pass delimiter="
            )
