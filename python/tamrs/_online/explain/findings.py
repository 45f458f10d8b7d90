"""One table of an explanation."""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._model import frames
from tamrs._stored import State, Storable
from tamrs._support.display import (
    Rows,
    aligned,
    amount,
    html_table,
    moment,
    plural,
    shortened,
    text_table,
)

Names = Callable[[NDArray[np.intp]], list[Any]]
"""Gives the labels of some ids. A million take longer than all the rest, so they wait."""

_SHOWN_ROWS = 10
_SHOWN_RESOURCES = 4


class Findings(Storable, Sequence[Any], kind="findings"):
    """A table, most important row first. Each row is a named tuple of `columns`.

    It prints and displays its top rows. `to_frame` and iteration give all of them.
    """

    def __init__(
        self,
        title: str,
        noun: str,
        names: Names,
        ids: NDArray[np.intp],
        numbers: dict[str, NDArray[Any]],
    ) -> None:
        """A row for each of `ids`, which index `numbers`."""
        self._title, self._noun, self._names, self._ids = title, noun, names, ids
        self._numbers = {name: column[ids] for name, column in numbers.items()}

    @classmethod
    def empty(cls, title: str, noun: str) -> Findings:
        return cls(title, noun, lambda ids: [], np.zeros(0, np.intp), {})

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return (self._noun, *self._numbers)

    def to_frame(self, backend: str = "pandas") -> Any:
        """Return all rows as a table.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}, default "pandas"
            The library whose table is wanted.

        Returns
        -------
        table
        """
        return frames.to_frame(self._columns(slice(None)), backend)

    def _columns(self, rows: slice) -> dict[str, list[Any]]:
        _core.room_for(400 * len(self._ids[rows]))
        numbers = {name: column[rows].tolist() for name, column in self._numbers.items()}
        return {self._noun: self._names(self._ids[rows]), **numbers}

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return list(map(_row_type(self.columns), *self._columns(at).values()))
        position = range(len(self))[at]
        return self[position : position + 1][0]

    def __iter__(self) -> Iterator[Any]:
        yield from self[:]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Findings) and (self.columns, self[:]) == (other.columns, other[:])

    def _table(self) -> tuple[str, list[str], Rows]:
        top = self._columns(slice(_SHOWN_ROWS))
        labels = map(label, top.pop(self._noun))
        cells = (
            map(when, column)
            if name in ("start", "end")
            else aligned(column, "+" if name == "difference" else "")
            for name, column in top.items()
        )
        rows = list(zip(labels, *cells, strict=True))
        return self._title, [name.replace("_", " ") for name in self.columns], rows

    def _rest(self) -> str:
        more = len(self) - _SHOWN_ROWS
        return f"and {plural(more, 'more row')}" if more > 0 else ""

    def __repr__(self) -> str:
        title, header, rows = self._table()
        if not rows:
            return f"{title}: none"
        return "\n".join(filter(None, (title, text_table(header, rows), self._rest())))

    def _repr_html_(self) -> str:
        title, header, rows = self._table()
        return html_table(title if rows else repr(self), header, rows, footer=self._rest())

    def _to_state(self) -> State:
        return {"title": self._title, "columns": self._columns(slice(None))}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Findings:
        (noun, labels), *numbers = state["columns"].items()
        return cls(
            state["title"],
            noun,
            lambda ids: [labels[i] for i in ids.tolist()],
            np.arange(len(labels)),
            {
                name: np.array(column, object if name in ("start", "end") else None)
                for name, column in numbers
            },
        )


def label(name: object) -> str:
    """A type can have thousands of resources."""
    if type(name) is not tuple:
        return shortened(str(name))
    more = len(name) - _SHOWN_RESOURCES
    parts = list(map(str, name[:_SHOWN_RESOURCES]))
    if more > 0:
        parts.append(f"and {more:,} more")
    return f"({shortened(', '.join(parts))})"


def when(time: Any) -> str:
    if isinstance(time, datetime):
        return moment(time.replace(microsecond=0))
    return "" if time is None else amount(time) if isinstance(time, int | float) else str(time)


def ranked(is_listed: NDArray[np.bool_], *keys: NDArray[Any]) -> NDArray[np.intp]:
    """The ids that are listed, by falling `keys`. Ties keep their order."""
    ids = np.flatnonzero(is_listed)
    return ids[np.lexsort([-key[ids] for key in reversed(keys)])]


@cache
def _row_type(columns: tuple[str, ...]) -> Any:
    # Pickle cannot find a class that is made here by its name.
    members = {"__slots__": (), "__reduce__": lambda row: (tuple, (tuple(row),))}
    return type("Row", (namedtuple("Row", columns),), members)
