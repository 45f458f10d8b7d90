"""The script that `workbook.py` runs. It imports nothing of ours, so that it starts quickly.

In comes a line of JSON and the workbook. Out goes a line of JSON and one sheet as CSV.
"""

import csv
import io
import json
import sys
from contextlib import suppress
from datetime import datetime
from typing import Any


def _cap_memory(limit: int) -> None:
    # Windows has no such cap, and a lower one may be in force already.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _as_text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return cell.isoformat(" ") if isinstance(cell, datetime) else str(cell)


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
    task = json.loads(sys.stdin.buffer.readline())
    sys.path[:] = task["path"]
    import python_calamine

    _cap_memory(task["memory"])
    out = io.TextIOWrapper(sys.stdout.buffer, encoding="utf-8", newline="")
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        sheets = _sheets(book, task["sheet"])
    except python_calamine.CalamineError as error:
        print(json.dumps({"error": str(error)}), file=out, flush=True)
        return
    print(json.dumps({"sheets": list(sheets)}), file=out)
    sheet = next((sheet for sheet in sheets.values() if sheet is not None), None)
    if sheet is not None and sheet.start is not None:
        # Empty rows above the table stay, so that a line has the number of its row.
        csv.writer(out).writerows(map(_as_text, row) for row in sheet.iter_rows())
    out.flush()


if __name__ == "__main__":
    main()
