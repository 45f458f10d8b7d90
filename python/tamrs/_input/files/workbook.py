"""A sheet of an Excel or OpenDocument workbook, as the CSV that shows it, with its typed cells."""

from __future__ import annotations

import csv
import pickle
import subprocess
import sys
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
_UNREADABLE = (
    "the workbook is damaged or encrypted, or a sheet spans more cells than fit in memory; get "
    "another copy, clear its far cells, or save it as CSV"
)


def sheet(content: Content, size: int) -> Text:
    """`size` is what the workbook unpacks to."""
    rows, lines = _rows(content, size), list[str]()
    csv.writer(SimpleNamespace(write=lines.append)).writerows(map(_as_shown, rows))
    starts = accumulate((len(line.encode().splitlines()) for line in lines), initial=1)
    text = Text.decoded(content.name, "".join(lines).encode(), "utf-8")
    return text._replace(typed=dict(zip(starts, rows, strict=False)))


def _as_shown(row: list[Any]) -> list[Any]:
    shown = row.copy()
    for i, cell in enumerate(row):
        if type(cell) is float:
            shown[i] = int(cell) if cell.is_integer() else cell
        elif type(cell) is bool:
            shown[i] = str(cell).upper()
    return shown


def _rows(content: Content, size: int) -> Any:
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
    if content.member not in sheets and (content.member is not None or len(sheets) > 1):
        raise ValueError(f"pass member=, one of the sheets of the workbook: {show(sheets)}")
    return rows
