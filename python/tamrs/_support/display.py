"""Small tables as text and as HTML. Whatever a cell holds is shown as text."""

import math
from collections.abc import Sequence
from datetime import datetime
from html import escape

Rows = Sequence[Sequence[object]]

SHOWN_ROWS = 5
"""How many types or matches a display lists."""
_LONGEST_LABEL = 60


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def optimum_noun(is_bound: bool) -> str:
    return "upper bound" if is_bound else "optimum"


def amount(value: float, sign: str = "") -> str:
    """A count in full, or a weight to about seven digits."""
    is_whole = isinstance(value, int) or 1e6 <= abs(value) < 1e15
    return f"{round(value):{sign},}" if is_whole else f"{value:{sign},.7g}"


def aligned(values: Sequence[float], sign: str = "") -> list[str]:
    """With the same decimals: as few as show the largest to about six digits."""
    largest = max(filter(math.isfinite, map(abs, values)), default=0)
    if not 1e-4 <= largest < 1e15:
        return [amount(value, sign) for value in values]
    most = max(5 - math.floor(math.log10(largest)), 0)
    rounded = [round(value, most) for value in values]
    decimals = next(d for d in range(most + 1) if all(round(v, d) == v for v in rounded))
    return [
        f"{value:{sign},.{decimals}f}" if shown or not value else f"{value:{sign}.2g}"
        for value, shown in zip(values, rounded, strict=True)
    ]


def moment(time: datetime) -> str:
    """As the local clock shows it, without the zeros at its end."""
    text = time.replace(tzinfo=None).isoformat(" ")
    return text.removesuffix(" 00:00:00").removesuffix(":00")


def printable(value: object) -> str:
    """With control characters escaped, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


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


def html_table(
    caption: str, header: Sequence[str], rows: Rows, total_rows: int = 0, footer: str = ""
) -> str:
    """`rows` may be the first of `total_rows`."""

    def line(tag: str, row: Sequence[object]) -> str:
        return (
            "<tr>" + "".join(f"<{tag}>{escape(printable(cell))}</{tag}>" for cell in row) + "</tr>"
        )

    more = [["…"] * len(header)] if total_rows > len(rows) else []
    body = "".join(line("td", row) for row in [*rows, *more])
    table = f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
    return _block(_paragraph(caption) + table + (footer and _paragraph(footer)))


def html_text(paragraphs: Sequence[str]) -> str:
    return _block("".join(map(_paragraph, paragraphs)))


def _paragraph(text: str) -> str:
    return f"<p>{escape(printable(text))}</p>"


def _block(html: str) -> str:
    # The classes keep MathJax from reading dollar signs in labels as formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'
