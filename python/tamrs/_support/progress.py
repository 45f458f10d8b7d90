"""A progress bar that appears only for long work, and only where someone can see it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .checks import flag
from .extras import optional, require

_DELAY_SECONDS = 1.0


@contextmanager
def progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the number of trials done so far."""
    module: Any = None
    if wanted is None:
        module = optional("tqdm") if _is_watched() else None
    elif flag(wanted, "progress"):
        module = require("tqdm", "progress=True")
    if module is None:
        yield lambda done: None
        return
    # The plain bar works in notebooks too, where the widget would need a further package.
    with module.tqdm(
        total=total, unit="trial", leave=False, delay=0 if wanted else _DELAY_SECONDS
    ) as bar:
        yield lambda done: bar.update(done - bar.n)


def _is_watched() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
