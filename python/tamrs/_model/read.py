"""Files as instances."""

from __future__ import annotations

import os
from typing import Any

from tamrs._input.files import market, table
from tamrs._input.files.layout import Options
from tamrs._input.files.text import Text
from tamrs._labels.offline import Offline
from tamrs._support.checks import flag, show
from tamrs._support.warnings import warn

from .instance import Instance


def read(
    path: str | os.PathLike[str],
    *,
    online_column: str | int | None = None,
    offline_column: str | int | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    label_type: type[str] | type[int] = str,
    keep_zeros: bool = False,
    offline: Offline | None = None,
) -> Instance:
    """Read a CSV, TSV, whitespace edge list or Matrix Market file, gzipped or not.

    The format is told from the content. What is skipped or guessed is reported in a
    `TamrsWarning`; what is ambiguous or malformed raises ValueError, with the line.

    online_column, offline_column: a name, or a position from 0; by default the first two columns.
    header: whether the first row holds names. By default it does, unless it is numeric or a
        commented header came first.
    delimiter: one character, where " " stands for any run of spaces and tabs.
    label_type: a table's labels stay as typed, as `str`, unless this is `int`. A matrix's labels
        are its indices, from 0.
    keep_zeros: whether a matrix's stored zeros are edges.
    offline: the offline side, as for `Instance`. For a matrix it names the columns in order.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a string or a Path, not {show(path)}")
    if label_type is not str and label_type is not int:
        raise TypeError(f"label_type must be str or int, not {show(label_type)}")
    keep_zeros = flag(keep_zeros, "keep_zeros")
    options = Options.checked(online_column, offline_column, header, delimiter)
    name, notes = os.fsdecode(path), list[str]()
    try:
        text = Text.load(name, encoding, notes)
        parts: Any = market.read(text, options, keep_zeros, offline, notes)
        parts = parts or table.read(text, options, label_type, offline, notes)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    for note in notes:
        warn(f"{name}: {note}")
    return Instance._of(parts)
