"""Columns as CSV that is safe to open in a spreadsheet."""

import csv
import os
import re
import tempfile
from pathlib import Path
from typing import Any, TextIO

# A spreadsheet that splits at semicolons or tabs starts a cell after each, whatever the quotes.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[-=+@＝＋－＠]|')|^(?=[\t\r\n])")


def as_cell(label: object) -> object:
    """An apostrophe goes wherever a formula could start, and before one that is there already."""
    if label is None or isinstance(label, int | float) or re.fullmatch("-[0-9]+", str(label)):
        return label
    return _FORMULA.sub("'", str(label))


def write_columns(columns: dict[str, list[Any]], file: TextIO) -> None:
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(map(as_cell, column) for column in columns.values()), strict=True))


def save_columns(columns: dict[str, list[Any]], path: Path) -> None:
    """A file that is already there is replaced only once the new one is whole."""
    if path.exists() and not path.is_file():
        with path.open("w", encoding="utf-8", newline="") as stream:
            return write_columns(columns, stream)
    target = path.resolve()
    if not target.parent.is_dir():
        raise ValueError(f"{path}: there is no such folder to write to")
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        draft = Path(folder, target.name)
        with draft.open("w", encoding="utf-8", newline="") as file:
            write_columns(columns, file)
        os.replace(draft, target)
