"""Tells a file's format from its content, and hands it to the reader for that."""

from __future__ import annotations

import re
from dataclasses import replace

from tamrs._input import build

from . import containers, market, parquet, table, workbook
from .options import Request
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


def read(name: str, request: Request, notes: list[str]) -> build.Parts:
    opened, request = unpacked(name, request, notes)
    if not isinstance(opened, Text):
        return parquet.read(opened, request)
    matrix = market.read(opened, request.options, request.keep_zeros, request.offline, notes)
    return matrix or table.read(opened, request, notes)


def unpacked(
    name: str, request: Request, notes: list[str]
) -> tuple[Text | containers.Content, Request]:
    """The file's text, or else its content if it is Parquet; and how that is to be read."""
    is_plain = request.encoding is None and request.member is None
    text = Text.if_long_and_ascii(name) if is_plain else None
    if text is None:
        content = containers.unpack(name, request.member)
        if containers.is_workbook(content.data):
            options = replace(request.options, delimiter=",")
            text = Text.decoded(name, workbook.as_csv(content, notes), "utf-8", notes)
            return text, replace(request, options=options)
        if content.member is not None:
            raise ValueError("member= needs an archive or a workbook; leave it out")
        if parquet.is_parquet(content.data):
            return content, request
        _refuse_other_binary(content.data)
        text = Text.decoded(content.name, content.data, request.encoding, notes)
    if request.options.delimiter is None:
        _refuse_other_text(text)
    return text, request


def _refuse_other_binary(data: bytes) -> None:
    for signature, what in _OTHER_BINARY.items():
        if data.startswith(signature):
            raise ValueError(f"the file is {what}")


def _refuse_other_text(text: Text) -> None:
    """Each of these would split into rows of nonsense."""
    lines = [line for line in text.head if not line.is_comment]
    # DIMACS comments start with a "c".
    first = next((line for line in lines if line.text.split()[0] != "c"), None)
    for pattern, what in _OTHER_TEXT.items():
        if first and re.match(pattern, first.text.lstrip()[:1000], re.I):
            raise ValueError(
                f"line {first.number}: the file is {what}; if it is a table, pass delimiter="
            )
