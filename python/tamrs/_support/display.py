"""Small tables as text and as HTML. Whatever a cell holds is shown as text."""

from collections.abc import Sequence
from datetime import datetime
from html import escape

Rows = Sequence[Sequence[object]]

SHOWN_ROWS = 5
"""How many types or matches a display lists."""


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def amount(value: float, sign: str = "") -> str:
    """A count in full, or a weight to about seven digits."""
    is_whole = isinstance(value, int) or 1e6 <= abs(value) < 1e15
    return f"{round(value):{sign},}" if is_whole else f"{value:{sign},.7g}"


def moment(time: datetime) -> str:
    """As the local clock shows it, without the zeros at its end."""
    text = time.replace(tzinfo=None).isoformat(" ")
    return text.removesuffix(" 00:00:00").removesuffix(":00")


def printable(value: object) -> str:
    """With control characters escaped, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def text_table(header: Sequence[str], rows: Rows, left: int = 1) -> str:
    """The first `left` columns are aligned left, and the others right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]

    def line(row: list[str]) -> str:
        padded = (
            cell.ljust(widths[i]) if i < left else cell.rjust(widths[i])
            for i, cell in enumerate(row)
        )
        return "  ".join(padded).rstrip()

    return "\n".join(map(line, cells))


def html_table(caption: str, header: Sequence[str], rows: Rows, total_rows: int = 0) -> str:
    """`rows` may be the first of `total_rows`."""

    def line(tag: str, row: Sequence[object]) -> str:
        return (
            "<tr>" + "".join(f"<{tag}>{escape(printable(cell))}</{tag}>" for cell in row) + "</tr>"
        )

    more = [["…"] * len(header)] if total_rows > len(rows) else []
    body = "".join(line("td", row) for row in [*rows, *more])
    # The classes keep MathJax from reading dollar signs in labels as formulas.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(caption)}</p>'
        f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table></div>"
    )
