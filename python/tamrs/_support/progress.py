"""A progress bar that appears only for long work, and only where someone can see it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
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


@contextmanager
def bound_bar() -> Iterator[Callable[[float], None] | None]:
    """Yields a function that takes the share of a bound that is done, or None if nobody watches."""
    bars: list[Any] = []

    # A bound that is known already reports nothing, and so costs no bar.
    def show(share: float) -> None:
        if not bars and (module := optional("tqdm")):
            form = "The upper bound: {percentage:3.0f}%|{bar}| {elapsed}"
            bar = module.tqdm(
                total=1, bar_format=form, leave=False, delay=_DELAY_SECONDS, miniters=0
            )
            bars.append(stack.enter_context(bar))
        for bar in bars:
            bar.update(share - bar.n)

    with ExitStack() as stack:
        yield show if _is_watched() else None


def _is_watched() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
