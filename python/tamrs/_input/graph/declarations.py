"""What the comments of KONECT and SNAP files declare about their edges."""

from __future__ import annotations

import re

from tamrs._input.files.text import Line

KONECT_BANNER = re.compile(r"\s*%\s*(sym|asym|bip)(?:\s+(\w+))?\s*$")
_LENGTH = re.compile(
    r"\s*(?:%\s*([0-9]{1,18})\s+[0-9]+\s+[0-9]+|#\s*Nodes:\s*[0-9]+\s+Edges:\s*([0-9]{1,18}))\s*"
)
_UNDIRECTED = re.compile(r"\s*(%\s*sym(\s+\w+)?\s*$|#\s*Undirected graph\b(?!.*bipartite))", re.I)


def check_length(comments: list[Line], n_rows: int) -> None:
    for line in comments:
        if (match := _LENGTH.fullmatch(line.text)) and n_rows < int(match[1] or match[2]):
            raise ValueError(
                f"line {line.number} declares {match[1] or match[2]} edges and there are {n_rows}, "
                "so the file looks cut off; get the whole file, or remove that line"
            )


def is_undirected(comments: list[Line]) -> bool:
    return any(_UNDIRECTED.match(line.text) for line in comments)


def is_dynamic(comments: list[Line]) -> bool:
    """Whether the third column adds or removes an edge, at the time in the fourth."""
    banners = (KONECT_BANNER.match(line.text) for line in comments)
    return any(banner and banner[2] == "dynamic" for banner in banners)
