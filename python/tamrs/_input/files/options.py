"""What the user said about a file."""

from __future__ import annotations

import re
from dataclasses import dataclass

from tamrs._support.checks import flag, is_integer, one_of, show

LAYOUTS = ("edges", "undirected", "adjacency", "matrix")


@dataclass(frozen=True)
class Options:
    """How a table is laid out."""

    online_column: object = None
    offline_column: object = None
    header: bool | None = None
    delimiter: str | None = None
    layout: str | None = None

    @classmethod
    def checked(
        cls, online: object, offline: object, header: object, delimiter: object, layout: object
    ) -> Options:
        for column, name in ((online, "online_column"), (offline, "offline_column")):
            if not (column is None or isinstance(column, str) or is_integer(column)):
                raise TypeError(f"{name} must be a name or a position, not {show(column)}")
        if delimiter is not None and not (
            isinstance(delimiter, str) and re.fullmatch(r"[\t !#-~]|[!#-/:-@^_|~]{2,}", delimiter)
        ):
            raise ValueError(
                f"delimiter is {show(delimiter)}; it must be one ASCII character or a run of signs "
                "such as '::', and no quote"
            )
        options = cls(
            online,
            offline,
            None if header is None else flag(header, "header"),
            delimiter,
            None if layout is None else one_of(layout, "layout", LAYOUTS),
        )
        if options.rows_are_vertices and options.has_columns:
            raise ValueError(f"layout={layout!r} reads every column; choose none")
        return options

    @property
    def names(self) -> list[str]:
        return [c for c in (self.online_column, self.offline_column) if isinstance(c, str)]

    @property
    def has_columns(self) -> bool:
        return self.online_column is not None or self.offline_column is not None

    @property
    def rows_are_vertices(self) -> bool:
        return self.layout in ("adjacency", "matrix")


@dataclass(frozen=True)
class Request:
    options: Options
    encoding: str | None
    label_type: type | None
    keep_zeros: bool
    offline: object
    member: str | None
