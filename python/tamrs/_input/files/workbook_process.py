"""The script that `workbook.py` runs. It imports nothing of ours, so that it starts quickly.

In comes a pickle of the task. Out goes one of the sheets' names and one sheet's rows.
"""

import io
import pickle
import re
import sys
import zipfile
from contextlib import suppress
from typing import Any


def _cap_memory(limit: int) -> None:
    # Windows has no such cap, and a lower one may be in force already.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _with_errors_as_text(data: bytes) -> io.BytesIO:
    """Calamine would give an error cell as an empty one."""
    if not data.startswith(b"PK"):
        return io.BytesIO(data)
    out, errors = io.BytesIO(), rb' t="e"(?=[^<>]*>)'
    emptied = rb'office:string-value="" calcext:value-type="error"'  # In OpenDocument.
    with zipfile.ZipFile(io.BytesIO(data)) as book, zipfile.ZipFile(out, "w") as new:
        for name in book.namelist():
            part = book.read(name)
            if re.fullmatch(r"xl/worksheets/.*\.xml|content\.xml", name):
                part = re.sub(emptied, b"", re.sub(errors, b' t="str"', part))
            new.writestr(name, part)
    out.seek(0)
    return out


def _sheets(book: Any, wanted: str | None) -> dict[str, Any]:
    """Those that are shown and could hold edges. With a choice made, the others are only named."""
    if wanted is not None:
        names = book.sheet_names
        return {name: book.get_sheet_by_name(name) if name == wanted else None for name in names}
    sheets = {
        sheet.name: book.get_sheet_by_name(sheet.name)
        for sheet in book.sheets_metadata
        if str(sheet.visible).endswith(".Visible") and str(sheet.typ).endswith(".WorkSheet")
    }
    return {name: sheet for name, sheet in sheets.items() if sheet.width > 1} or sheets


def main() -> None:
    sys.path[:], wanted, memory, most_bytes, data = pickle.load(sys.stdin.buffer)
    from python_calamine import CalamineWorkbook

    _cap_memory(memory)
    sheets = _sheets(CalamineWorkbook.from_filelike(_with_errors_as_text(data)), wanted)
    sheet = next((sheet for sheet in sheets.values() if sheet is not None), None)
    # Empty rows above the table stay, so that a line has the number of its row.
    rows = [] if sheet is None or sheet.start is None else list(sheet.iter_rows())
    # One byte too many is enough for the parent to refuse it.
    sys.stdout.buffer.write(pickle.dumps((list(sheets), rows))[: most_bytes + 1])


if __name__ == "__main__":
    main()
