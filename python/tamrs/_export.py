"""A result's assignment as CSV that is safe to open in a spreadsheet."""

import csv
import os
import re
import tempfile
from pathlib import Path
from typing import TextIO

from ._result import Result

_FORMULA = re.compile(r"[\t\r\n']|\s*[-=+@＝＋－＠]")


def as_cell(label: object) -> object:
    """Text that could start a formula gets a leading apostrophe; so does text that has one."""
    is_risky = (
        isinstance(label, str) and _FORMULA.match(label) and not re.fullmatch("-[0-9]+", label)
    )
    return f"'{label}" if is_risky else label


def write_assignment(result: Result, file: TextIO) -> None:
    columns = result._columns()
    # Quoted, so that a spreadsheet that splits at semicolons or tabs keeps each label whole.
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(map(as_cell, column) for column in columns.values()), strict=True))


def save_assignment(result: Result, path: Path) -> None:
    """A file that is already there is replaced only once the new one is whole."""
    if path.exists() and not path.is_file():
        with path.open("w", encoding="utf-8", newline="") as stream:
            return write_assignment(result, stream)
    target = path.resolve()
    if not target.parent.is_dir():
        raise ValueError(f"{path}: there is no such folder to write to")
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        draft = Path(folder, target.name)
        with draft.open("w", encoding="utf-8", newline="") as file:
            write_assignment(result, file)
        os.replace(draft, target)
