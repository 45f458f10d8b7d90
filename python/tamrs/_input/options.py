"""What the user said about a table or a file."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from tamrs._support.checks import flag, one_of, show

LAYOUTS = ("edges", "undirected", "adjacency", "matrix")
_DELIMITER = re.compile(r"[\t !#-~]|[!#-/:-@^_|~]{2,}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """The arguments of `read`."""

    online_column: Any = None
    offline_column: Any = None
    weight_column: Any = None
    weights: bool = False
    layout: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    member: str | None = None
    label_type: type | None = None
    has_text_labels: bool = False
    """Whether Parquet's labels become text too, so that they join those of a CSV file."""
    known: Collection[str] | None = None
    """For a table that is no graph, the names that its header may hold."""

    def checked(self) -> Options:
        for name in ("encoding", "member", "delimiter"):
            if not isinstance(getattr(self, name), str | None):
                raise TypeError(f"{name} must be a string, not {show(getattr(self, name))}")
        for name, choices in (("layout", LAYOUTS), ("decimal", (".", ","))):
            if getattr(self, name) is not None:
                one_of(getattr(self, name), name, choices)
        if not any(self.label_type is known for known in (None, str, int)):
            raise TypeError(f"label_type must be str or int, not {show(self.label_type)}")
        if self.delimiter is not None and not _DELIMITER.fullmatch(self.delimiter):
            raise ValueError(
                f"delimiter is {show(self.delimiter)}; it must be one ASCII character or a run of "
                "signs such as '::', and no quote"
            )
        flag(self.weights, "weights")
        flag(self.header is not None and self.header, "header")
        if self.rows_are_vertices and self.has_columns:
            raise ValueError(f"layout={self.layout!r} reads every column; choose none")
        if self.is_weighted and self.layout == "adjacency":
            raise ValueError("layout='adjacency' has no place for weights; give each edge a row")
        if self.weight_column is not None and self.layout == "matrix":
            raise ValueError("layout='matrix' has weights in every column; pass weights=True")
        return self

    @property
    def is_weighted(self) -> bool:
        return bool(self.weights) or self.weight_column is not None

    @property
    def names(self) -> list[str]:
        columns = self.online_column, self.offline_column, self.weight_column
        return [column for column in columns if isinstance(column, str)]

    @property
    def has_columns(self) -> bool:
        return self.online_column is not None or self.offline_column is not None

    @property
    def rows_are_vertices(self) -> bool:
        return self.layout in ("adjacency", "matrix")
