"""Signs that a table which reads as a list of edges was meant otherwise."""

from __future__ import annotations

import re

from tamrs._input.files.separators import has_colons
from tamrs._input.options import Options
from tamrs._input.sniff.declarations import KONECT_BANNER, undirected
from tamrs._input.sniff.ends import NAME_THE_COLUMNS, counts_up, doubt_of_ends, is_unnamed
from tamrs._input.sniff.layout import Layout
from tamrs._input.sniff.rows import WHITESPACE, as_entry, column
from tamrs._input.sniff.words import NULLS, has_usual_word, is_number, name_edges
from tamrs._support.checks import show

from .edges import Edges
from .grids import looks_like_matrix

AS_ADJACENCY = "if a row is a vertex and its neighbours, pass layout='adjacency'"
_AS_MATRIX = f"pass layout='matrix' if it is one, or else {NAME_THE_COLUMNS.removeprefix('pass ')}"
_WIDEST = 50
_SEVERAL_NUMBERS = re.compile(r"[0-9]+([,;| ][0-9.]+)+|\S+( [0-9.]+){2,}")
_PLAIN_NUMBER = re.compile("0|[1-9][0-9]*")
_TIME_OR_NOTE = re.compile(r"[{#%]|[0-9]+[-/:.][0-9]")
_THOUSANDS = re.compile(r"[0-9]{1,3}([, ][0-9]{3})*")


def refuse_matrix(layout: Layout, options: Options) -> None:
    """Nothing but 0 and 1 in so many columns is no list of edges.

    With weights a lesser sign is enough, since their errors would hide the warning.
    """
    header, rows = layout.header, layout.rows
    if _is_settled(layout, options) or len(rows) < 2:
        return
    has_corner = header is not None and layout.width > 2 and not header.fields[0]
    cells = {field for row in rows for field in row.fields[1 if header else 0 :]}
    # Two columns after the row numbers are the least that pandas writes for edges.
    is_wide = layout.width > 3 or (has_corner and layout.columns[0] == 0)
    are_flags = cells <= {"", "0", "1", "0.0", "1.0"}
    if is_wide and (are_flags or (options.is_weighted and _is_matrix(layout, True))):
        raise ValueError(
            f"line {(header or rows[0]).line.number}: this looks like an adjacency matrix, not a "
            f"list of edges; {_AS_MATRIX}"
        )


def refuse_size_line(layout: Layout, n_rows: int) -> None:
    if layout.header is None and n_rows > 1 and len(layout.rows) > 1:
        first, second = layout.rows[:2]
        if first.fields[2:] == [str(n_rows - 1)] and len(second.fields) == 2:
            raise ValueError(
                f"line {first.line.number}: {show(first.line.text)} looks like the size line of a "
                "matrix; add a %%MatrixMarket banner, or remove the line"
            )


def doubts(layout: Layout, options: Options, edges: Edges, is_uneven: bool) -> list[str]:
    """`is_uneven` says whether the rows of the whole file differ in width."""
    found = [_of_header(layout, edges), _of_nulls(layout, edges)]
    if options.layout is None:
        found.append(_of_direction(layout))
    if options.delimiter is None and options.layout is None:
        found.append(_of_compound_labels(layout))
    if layout.rows and not _is_settled(layout, options):
        is_one_row_each = len(edges.online) == len(edges.rows)
        found.append(_of_shape(layout, is_one_row_each, is_uneven) or _of_columns(layout))
        found.append(_of_sizes(layout, edges) if options.header is None else None)
    return list(filter(None, found))


def _is_settled(layout: Layout, options: Options) -> bool:
    """Whether the user or the file has said that a row is an edge."""
    is_konect = any(KONECT_BANNER.match(line.text) for line in layout.comments)
    has_columns = options.has_columns or options.weight_column is not None
    return has_columns or options.layout is not None or is_konect


def _of_header(layout: Layout, edges: Edges) -> str | None:
    """The sample that it was judged by is short, and a header may have two rows."""
    if layout.header is None or not layout.header_is_guessed:
        return None
    taken = f"line {layout.header.line.number} is taken as the header"
    for end, labels in zip(layout.columns, (edges.online, edges.offline), strict=True):
        if not is_number(name := layout.header.fields[end]) and name in labels:
            return f"{taken}, though {show(name)} could be a label; pass header= to be sure"
    has_digit = [any(re.search("[0-9]", field) for field in row.fields) for row in layout.rows]
    has_names = [all(map(has_usual_word, row.fields[:2])) for row in layout.rows]
    lacks_digits = len(has_digit) > 2 and not has_digit[0] and all(has_digit[1:])
    if lacks_digits or (len(has_names) > 1 and has_names[0] and not any(has_names[1:])):
        line = layout.rows[0].line.number
        return f"{taken}, though line {line} looks like one too; pass header= or name the columns"
    return None


def _of_sizes(layout: Layout, edges: Edges) -> str | None:
    """Many files start with the numbers of their vertices and edges."""
    first, *rest = layout.rows
    if (
        layout.header
        or len(rest) < 3
        or not all(re.fullmatch("[0-9]{1,18}", f) for f in first.fields)
    ):
        return None
    sizes, n_rows = list(map(int, first.fields)), len(edges.rows) - 1
    is_alone = {len(row.fields) == len(sizes) for row in rest} == {False}
    counts_edges = sizes[-1] == n_rows and sizes[0] >= len(edges.online) - 1
    if counts_edges or (is_alone and sum(sizes) >= n_rows):
        return (
            f"line {first.line.number} is read as an edge, though it could give the sizes; pass "
            "header=False to be sure, or start it with #"
        )
    return None


def _of_nulls(layout: Layout, edges: Edges) -> str | None:
    """Among words, NA may be Namibia. Among numbers it is a gap."""
    for end, labels in zip(layout.columns, (edges.online, edges.offline), strict=True):
        values = [value for value in column(layout.rows, end) if value not in NULLS]
        if len(values) > 1 and all(map(_PLAIN_NUMBER.fullmatch, values)):
            for null in filter(labels.__contains__, NULLS):
                return f"{show(null)} among numbers is read as a label; empty it where it is a gap"
    return None


def _of_direction(layout: Layout) -> str | None:
    """Gephi has a column for it."""
    comments = " ".join(line.text for line in layout.comments[:100]).lower()
    is_mentioned = re.search(r"\bundirected\b", comments) and "bipartite" not in comments
    has_column = any("Undirected" in row.fields[2:] for row in layout.rows)
    if undirected(layout.comments) or not (is_mentioned or has_column):
        return None
    return (
        "the file calls its graph undirected, and each row is read as one edge; pass "
        "layout='undirected' for both ways, or layout='edges'"
    )


def _of_compound_labels(layout: Layout) -> str | None:
    """A label that holds a second delimiter, or a list."""
    for end in layout.columns:
        labels = column(layout.rows, end)
        are_numbers = all(map(_SEVERAL_NUMBERS.fullmatch, labels))
        if all(map(_THOUSANDS.fullmatch, labels)):
            continue
        are_lists = all(label[0] + label[-1] == "[]" for label in labels)
        for label in labels:
            parts = re.split(r"\s*[,;|]\s*", label[:1000])
            lists_labels = len(parts) > 1 and end == layout.columns[1] and parts[0] in labels
            if are_numbers or are_lists or lists_labels:
                return (
                    f"{show(label)} is read as one label; give each edge a row with one kind of "
                    "delimiter, or pass delimiter= to be sure"
                )
    return None


def _of_shape(layout: Layout, is_one_row_each: bool, is_uneven: bool) -> str | None:
    if layout.weight_column is not None:
        return _of_weights(layout, is_one_row_each)
    lines = [row.line for row in layout.rows]
    if has_colons(lines) or (is_one_row_each and _lists_neighbors(layout, is_uneven)):
        return f"only two columns are read; {AS_ADJACENCY}, or else layout='edges'"
    if _is_matrix(layout, is_one_row_each):
        return f"only two columns are read, though this looks like a matrix; {_AS_MATRIX}"
    return None


def _of_weights(layout: Layout, is_one_row_each: bool) -> str | None:
    header, seconds = layout.header, column(layout.rows, layout.columns[1])
    last = header.fields[-1] if header else ""
    has_labels_above = header and not (
        name_edges(layout.names) or has_usual_word(last) or last == "w"
    )
    is_labelled = has_labels_above and is_one_row_each and all(map(is_number, seconds))
    if is_labelled or _is_matrix(layout, is_one_row_each):
        return f"each row is read as one edge, though this looks like a matrix; {_AS_MATRIX}"
    if not header and layout.delimiter == "," and layout.width > 3:
        return (
            f"the weights are taken from column {layout.weight_column} alone; quote those with a "
            "decimal comma, or pass weight_column= to be sure"
        )
    return None


def _lists_neighbors(layout: Layout, is_uneven: bool) -> bool:
    """Whether the further fields look like more offline labels, not like weights or times."""
    rows = [row.filled[layout.columns[1] :] for row in layout.rows]
    further = [field for row in rows for field in row[1:]]
    has_attributes = any(re.match(r"[{#%]|[-+]?[0-9]*[.,][0-9]", field) for field in further)
    has_repeats = any(len(set(row)) < len(row) for row in rows)
    if has_attributes or has_repeats or name_edges(layout.names):
        return False
    if is_uneven and not layout.header_is_guessed:
        return True
    seconds = {row[0] for row in rows if row}
    shared = seconds.intersection(further)
    # A few small weights are also among the offline numbers, by chance.
    is_enough = (len(rows) > 2 and not layout.header) or not all(map(is_number, further))
    return is_enough and 3 * len(shared) >= len(seconds.union(further)) > 0


def _is_matrix(layout: Layout, is_one_row_each: bool) -> bool:
    header, first_end = layout.header, layout.columns[0]
    rows = [row.fields[:_WIDEST] for row in layout.rows if len(row.fields) == layout.width]
    cells = [[as_entry(field) for field in row[1:]] for row in rows]
    if layout.width < 3 or len(rows) < 2 or any(None in row for row in cells):
        return False
    if header and not header.fields[0]:
        return first_end == 0 or (layout.width > 3 and looks_like_matrix(cells))
    has_fractions = any(row[0] and row[0] % 1 for row in cells)
    has_row_for_each = is_one_row_each or not header or {row[0] for row in rows} == {"0", "1"}
    return not name_edges(layout.names) and (
        has_fractions or (has_row_for_each and looks_like_matrix(cells))
    )


def _of_columns(layout: Layout) -> str | None:
    header, (tail, head) = layout.header, layout.columns
    first, third = column(layout.rows, tail), column(layout.rows, head + 1)
    numbers = [int(value) if re.fullmatch("[0-9]{1,18}", value) else value for value in first]
    remedy = f"is read as the online end; {NAME_THE_COLUMNS}"
    if header and layout.width > head + 1 and is_unnamed(header.fields[tail]):
        return f"the first column has no name, like an index, and {remedy}"
    for value in first + column(layout.rows, head) if layout.width > 2 else []:
        if re.fullmatch(r"[0-9]+\.[0-9]*[1-9][0-9]*", value[:100]):
            return f"the label {show(value)} looks like an amount; {NAME_THE_COLUMNS}"
    if header:
        return doubt_of_ends(header.fields, layout.columns, counts_up(numbers))
    counts_from = [n for n in (0, 1) if numbers == list(range(n, n + len(numbers)))]
    has_labels = not any(is_number(value) or _TIME_OR_NOTE.match(value) for value in third)
    # An edge list with weights may count up too, but then it is rarely CSV that starts from 0.
    has_ids = counts_from == [0] and layout.delimiter != WHITESPACE and all(map(str.isdigit, third))
    has_ids &= layout.weight_column is None
    if len(numbers) > 1 and counts_from and third and (has_labels or has_ids):
        return f"the first column counts the rows, and {remedy}"
    return None
