"""A sheet of an Excel or OpenDocument workbook, as the CSV that it would be saved as."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO

from tamrs._support.checks import show
from tamrs._support.extras import require

from .containers import Content, check_size, read_within, unpacked_size

_SCRIPT = Path(__file__).with_name("workbook_process.py")
_BASE_MEMORY = 2**30
_UNREADABLE = (
    "the workbook is damaged or encrypted, or a sheet spans more cells than fit in memory; get "
    "another copy, clear its far cells, or save it as CSV"
)


def as_csv(content: Content, notes: list[str]) -> bytes:
    """Calamine allocates the whole rectangle of a sheet, and aborts the process if it cannot.

    One far cell in a small file does that, so it runs in a process of its own.
    """
    require("python_calamine", "reading a workbook")
    size = unpacked_size(content)
    check_size(size, content.limit)
    task = {
        "path": list(map(str, sys.path)),
        "sheet": content.member,
        "memory": _BASE_MEMORY + 20 * size,
    }
    with tempfile.TemporaryFile() as source:
        source.write(json.dumps(task).encode() + b"\n" + content.data)
        source.seek(0)
        output = _output(source, content.limit)
    report, _, text = output.partition(b"\n")
    found = json.loads(report)
    if "error" in found:
        raise ValueError(f"{_UNREADABLE} ({found['error']})")
    sheets = found["sheets"]
    if content.member not in (None, *sheets):
        raise ValueError(f"pass member=, one of the sheets of the workbook: {show(sheets)}")
    if content.member is None and len(sheets) > 1:
        notes.append(f"of the sheets {show(sheets)} only the first is read; pass member= to choose")
    return text


def _output(source: IO[bytes], limit: int) -> bytes:
    command = [sys.executable, "-I", str(_SCRIPT)]
    with subprocess.Popen(
        command, stdin=source, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        try:
            assert process.stdout is not None
            output = read_within(process.stdout, limit)
        except BaseException:
            process.kill()
            raise
    if process.returncode:
        raise ValueError(_UNREADABLE)
    return output
