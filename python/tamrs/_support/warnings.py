"""The package's one warning category."""

import sys
import warnings
from types import FrameType


class TamrsWarning(UserWarning):
    """The result is right for what was given, but something in that deserves a look."""


def warn(message: str) -> None:
    """Warn at the first line of the caller's own code."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and str(frame.f_globals.get("__name__")).split(".")[0] == "tamrs":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TamrsWarning, stacklevel=level)
