"""CSV, TSV and whitespace edge lists."""

from __future__ import annotations

import json
import re
import string

from tamrs import _core
from tamrs._input import build
from tamrs._labels.labels import Labels, PackedLabels
from tamrs._labels.offline import OfflineSide
from tamrs._support.checks import show

from .layout import MARKERS, Layout, Options, find_layout, marked_rows
from .rows import WHITESPACE, is_number
from .text import Text

_FLAWS = {
    "missing_end": "rows with a missing end, {count} in all, are skipped",
    "short": "rows with too few fields, {count} in all, are read as far as they go",
    "taken_as_comment": "lines that start like the comments above, {count} in all, are skipped, "
    "though they could be rows; quote such labels to keep them",
    "taken_as_row": "lines that start with # or %, {count} in all, are read as rows; put a space "
    "after the sign to make one a comment",
    "line_break": "labels that run over several lines, {count} in all, may come from a stray quote",
}
# As KONECT and SNAP state the number of edges.
_DECLARED = re.compile(
    r"\s*(?:%\s*([0-9]{1,18})\s+[0-9]+\s+[0-9]+|#\s*Nodes:\s*[0-9]+\s+Edges:\s*([0-9]{1,18}))\s*"
)


def read(
    text: Text, options: Options, label_type: type, offline: object, notes: list[str]
) -> build.Parts:
    layout = find_layout(text.head, options)
    start = layout.body.start if layout.body else len(text.data)
    (rows, columns), texts, report = _core.read_table(text.data[start:], _to_json(layout))
    labels = [PackedLabels(packed) for packed in texts]
    flaws = json.loads(report)
    n_rows = len(rows) + flaws["missing_end"]["count"]
    if n_rows and not len(rows):
        raise ValueError(
            f"line {flaws['missing_end']['first_line']}: no row has both ends; pass "
            "online_column= and offline_column=, or delimiter="
        )
    _check_length(layout, n_rows)
    for flaw, message in _FLAWS.items():
        if flaws[flaw]["count"]:
            notes.append(
                f"{message.format(**flaws[flaw])} (first at line {flaws[flaw]['first_line']})"
            )
    notes.extend(_doubts(layout, labels))

    tails, heads = labels if label_type is str else map(_as_integers, labels)
    side = OfflineSide.single(heads) if offline is None else OfflineSide.given(offline)
    if offline is not None:
        place = side.labels.find(heads)
        if (place < 0).any():
            raise ValueError(
                f"the offline label {show(heads.values[place.argmin()])} is not among the "
                f"{side.labels.describe()} given as offline=; add it there, or set label_type="
            )
        columns = place[columns]
    return build.Parts(
        _core.Instance.from_pairs(len(tails), rows, columns, side.supply), tails, side
    )


def _to_json(layout: Layout) -> str:
    markers = {line.text.lstrip()[0] for line in layout.comments}
    return json.dumps(
        {
            "first_line": layout.body.number if layout.body else 1,
            "delimiter": None if layout.delimiter == WHITESPACE else ord(layout.delimiter),
            "columns": layout.columns,
            "width": layout.width,
            "stems": [_stem(layout, column) for column in layout.columns],
            "header": layout.header.fields if layout.header else [],
            "comments": "".join(m for m in MARKERS if m in markers),
            "possible_comments": "".join(m for m in MARKERS if m not in markers),
        }
    )


def _stem(layout: Layout, column: int) -> str:
    labels = (row.fields[column] for row in layout.rows if column < len(row.fields))
    return next(labels, "").rstrip(string.digits)[:64]


def _check_length(layout: Layout, n_rows: int) -> None:
    for line in layout.comments:
        if (match := _DECLARED.fullmatch(line.text)) and n_rows < int(match[1] or match[2]):
            raise ValueError(
                f"line {line.number} declares {match[1] or match[2]} edges and there are {n_rows}, "
                "so the file looks cut off; get the whole file, or remove that line"
            )
    if layout.header is None and n_rows > 1 and len(layout.rows) > 1:
        first, second = layout.rows[:2]
        if first.fields[2:] == [str(n_rows - 1)] and len(second.fields) == 2:
            raise ValueError(
                f"line {first.line.number}: {show(first.line.text)} looks like the size line of a "
                "matrix; add a %%MatrixMarket banner, or remove the line"
            )


def _doubts(layout: Layout, labels: list[PackedLabels]) -> list[str]:
    """Reasons to think that a guessed header is an edge, or a title."""
    header = layout.header
    if (
        header
        and header.line.is_comment
        and len(marked_rows(layout.comments, layout.rows, layout.delimiter)) > 1
    ):
        return ["the first lines are taken as comments; if they could be rows, pass header=False"]
    if header is None or not layout.header_is_guessed:
        return []
    taken = f"line {header.line.number} is taken as the header"
    for column, names in zip(layout.columns, labels, strict=True):
        name = header.fields[column]
        if is_number(name) or name in names:
            return [f"{taken}, though {show(name)} could be a label; pass header= to be sure"]
    if len(layout.rows) > 2:
        has_digit = [any(c.isdigit() for f in row.fields for c in f) for row in layout.rows]
        if not has_digit[0] and all(has_digit[1:]):
            line = layout.rows[0].line.number
            return [f"{taken}, though line {line} looks like one too; if so, name the columns"]
    return []


def _as_integers(labels: PackedLabels) -> Labels:
    try:
        numbers = list(map(int, labels.values))
    except ValueError as error:
        raise ValueError(f"label_type=int does not fit ({error}); leave it out") from None
    if len(set(numbers)) < len(numbers):
        raise ValueError("label_type=int would merge labels such as 7 and 007; leave it out")
    return Labels.of(numbers, "the file")
