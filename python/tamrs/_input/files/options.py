"""What the user said about a file."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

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
    weight_column: object = None
    is_weighted: bool = False
    decimal: str | None = None

    @classmethod
    def checked(
        cls, online: object, offline: object, header: object, delimiter: object, layout: object
    ) -> Options:
        for column, name in ((online, "online_column"), (offline, "offline_column")):
            _check_column(column, name)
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

    def with_weights(self, weights: object, column: object, decimal: object) -> Options:
        _check_column(column, "weight_column")
        is_weighted = flag(weights, "weights") or column is not None
        if is_weighted and self.layout == "adjacency":
            raise ValueError("layout='adjacency' has no place for weights; give each edge a row")
        if column is not None and self.layout == "matrix":
            raise ValueError("layout='matrix' has weights in every column; pass weights=True")
        mark = None if decimal is None else one_of(decimal, "decimal", (".", ","))
        return replace(self, weight_column=column, is_weighted=is_weighted, decimal=mark)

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


def _check_column(column: object, name: str) -> None:
    if not (column is None or isinstance(column, str) or is_integer(column)):
        raise TypeError(f"{name} must be a name or a position, not {show(column)}")


@dataclass(frozen=True)
class Request:
    options: Options = Options()
    encoding: str | None = None
    label_type: type | None = None
    keep_zeros: bool = False
    offline: object = None
    member: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.member, str | None):
            raise TypeError(
                f"member must be the name of a file or a sheet, not {show(self.member)}"
            )

    @classmethod
    def of_log(
        cls, header: object, delimiter: object, decimal: object, encoding: Any, member: Any
    ) -> Request:
        options = Options.checked(None, None, header, delimiter, None)
        return cls(options.with_weights(False, None, decimal), encoding, member=member)

    def for_other_files(self) -> Request:
        """What holds for all files of one user, and not only for the main one."""
        return Request(Options(decimal=self.options.decimal), self.encoding)
