"""A sheet of an Excel or OpenDocument workbook, as the CSV that shows it, with its typed cells."""

from __future__ import annotations

import csv
import pickle
import subprocess
import sys
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from tamrs._support.checks import show
from tamrs._support.extras import require

from .containers import Content, check_size
from .text import Text

_SCRIPT = Path(__file__).with_name("workbook_process.py")
_BASE_MEMORY = 2**30
_ERRORS = {"#REF!", "#N/A", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
_UNREADABLE = (
    "the workbook is damaged or encrypted, or a sheet spans more cells than fit in memory; get "
    "another copy, clear its far cells, or save it as CSV"
)


def sheet(content: Content, size: int, notes: list[str]) -> Text:
    """`size` is what the workbook unpacks to."""
    rows, lines = _rows(content, size, notes), list[str]()
    csv.writer(SimpleNamespace(write=lines.append)).writerows(map(_as_shown, rows))
    starts = accumulate((len(line.encode().splitlines()) for line in lines), initial=1)
    cells = dict(zip(starts, rows, strict=False))
    faulty = ((line, row) for line, row in cells.items() if not _ERRORS.isdisjoint(row))
    if errors := [line for line, row in faulty for cell in row if cell in _ERRORS]:
        notes.append(
            f"cells with an error such as #REF! or #N/A, {len(errors)} in all, are read as empty; "
            f"correct them (first at line {errors[0]})"
        )
    return replace(Text.decoded(content.name, "".join(lines).encode(), "utf-8", notes), cells=cells)


def _as_shown(row: list[Any]) -> list[Any]:
    shown = row.copy()
    for i, cell in enumerate(row):
        if type(cell) is float:
            shown[i] = int(cell) if cell.is_integer() else cell
        elif type(cell) is bool or cell in _ERRORS:
            shown[i] = "" if cell in _ERRORS else str(cell).upper()
    return shown


def _rows(content: Content, size: int, notes: list[str]) -> Any:
    """Calamine allocates the whole rectangle of a sheet, and aborts the process if it cannot.

    One far cell in a small file does that, so it runs in a process of its own.
    """
    require("python_calamine", "reading a workbook")
    check_size(size, content.limit)
    limits = _BASE_MEMORY + 20 * size, content.limit
    task = pickle.dumps((list(map(str, sys.path)), content.member, *limits, content.data))
    child = subprocess.run([sys.executable, "-I", str(_SCRIPT)], input=task, capture_output=True)
    if child.returncode:
        cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ValueError(f"{_UNREADABLE} ({cause})")
    check_size(len(child.stdout), content.limit)
    sheets, rows = pickle.loads(child.stdout)
    if content.member not in (None, *sheets):
        raise ValueError(f"pass member=, one of the sheets of the workbook: {show(sheets)}")
    if content.member is None and len(sheets) > 1:
        notes.append(f"of the sheets {show(sheets)} only the first is read; pass member= to choose")
    return rows
