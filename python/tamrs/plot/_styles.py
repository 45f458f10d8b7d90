"""A policy's colour and marker, which go by its name and so are the same in all plots."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

# Okabe and Ito's palette, less its faint yellow; and colours of Paul Tol's.
_BLUE, _VERMILION, _GREEN, _ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
_PURPLE, _SKY, _BLACK = "#CC79A7", "#56B4E9", "#000000"
_INDIGO, _WINE, _OLIVE = "#332288", "#882255", "#999933"
_TEAL, _ROSE, _PINE, _VIOLET, _BROWN = "#44AA99", "#CC6677", "#117733", "#AA4499", "#997700"
_SLATE, _RUST, _GOLD, _CRIMSON = "#6699CC", "#663333", "#666633", "#BB5566"

_OF_POLICY = {
    "Adaptive": (_BLUE, "o"),
    "TestAndMatchPlus": (_VERMILION, "s"),
    "Ranking": (_BLACK, "^"),
    "Greedy": (_ORANGE, "v"),
    "Balance": (_GREEN, "D"),
    "Mimic": (_PURPLE, "X"),
    "Hedged": (_SKY, "P"),
    "PlanFirst": (_SLATE, "H"),
    "CertifyAndMatch": (_RUST, "8"),
    "TestAndMatch": (_WINE, "d"),
    "MinDegree": (_OLIVE, "<"),
    "MinPredictedDegree": (_INDIGO, ">"),
    "DualDescent": (_VIOLET, "h"),
    "LeastFlexible": (_GOLD, "1"),
    "BidPrices": (_CRIMSON, "2"),
    "TwoSuggested": (_TEAL, "p"),
    "TwoChoices": (_BROWN, "*"),
    "SamplingWithoutReplacement": (_PINE, "x"),
    "RegularizedGreedy": (_ROSE, "+"),
}
_SPARE_COLOURS = (_GREEN, _PURPLE, _SKY, _INDIGO, _WINE, _OLIVE)
_MARKERS_ON_A_CURVE = 10
_SPARE_MARKERS = "os^vDP<>"


class Style(NamedTuple):
    color: str
    marker: str
    is_hollow: bool = False

    def of_line(self, **more: Any) -> dict[str, Any]:
        face = "white" if self.is_hollow else self.color
        marks = {"marker": self.marker, "markerfacecolor": face, "markersize": 5}
        return {"color": self.color, **marks, **more}

    def of_curve(self, n_points: int) -> dict[str, Any]:
        """With a few markers only, one of them at the end."""
        every = max(n_points // _MARKERS_ON_A_CURVE, 1)
        return self.of_line(markevery=((n_points - 1) % every, every))


def styles(names: Iterable[str], drawn: Iterable[str] = ()) -> dict[str, Style]:
    """Any other name has a hollow marker, and gives up its colour only to another such name.

    The names that are `drawn` already choose first.
    """
    chosen: dict[str, Style] = {}
    for name in [*drawn, *sorted(names)]:
        if (plain := name.replace("Hedged(Adaptive())", "Hedged")) in _OF_POLICY:
            chosen[name] = Style(*_OF_POLICY[plain])
            continue
        uses = Counter(style.color for style in chosen.values() if style.is_hollow)
        unused = [style for style in _spare(name) if style not in chosen.values()]
        chosen[name] = min(unused or _spare(name), key=lambda style: uses[style.color])
    return chosen


def _spare(name: str) -> list[Style]:
    """In an order that depends on the name alone."""
    spare = [
        Style(colour, marker, True) for marker, colour in product(_SPARE_MARKERS, _SPARE_COLOURS)
    ]
    first = zlib.crc32(name.encode(errors="replace")) % len(spare)
    return spare[first:] + spare[:first]
