"""The `tamrs` command."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from tamrs._support.display import printable

from .commands import COMMANDS
from .parser import parser

# A remedy that names a function's option names the command's instead.
_SPELLED_ALIKE = (
    "time_format timezone kind_column resource_column count_column id_column lag history period "
    "weight_column decimal time_column max_weight capacity_column date_column until_column "
    "online_column offline_column encoding delimiter member layout duration_unit label_type"
)
_FLAG_OF = {
    " weights=True": " --weights",
    " fill_gaps=True": " --fill-gaps",
    " one of .periods,": " one of the periods,",
    " header=True": " --header",
    " header=False": " --no-header",
    **{f" {name}_column=False": f" --no-{name}-column" for name in ("count", "capacity", "date")},
    " dayfirst=True": " --dayfirst",
    " dayfirst=False": " --no-dayfirst",
    **{f" {name}=": f" --{name.replace('_', '-')}=" for name in _SPELLED_ALIKE.split()},
}


def _check_output(args: argparse.Namespace) -> None:
    output = getattr(args, "output", None)
    for name in ("json", "explain", "explain_period"):
        if output == "-" and getattr(args, name, None):
            raise ValueError(
                f"--{name.replace('_', '-')} and --output - both need standard output; give "
                "--output a file"
            )
    beside = args.forecast, args.serves, args.capacities, args.resource_worth, args.kind_worth
    for path in filter(None, (args.file, *beside)):
        if output and os.path.exists(output) and os.path.samefile(output, path):
            raise ValueError(f"{output} is an input; give --output another name")


def _report(kind: str, message: object) -> None:
    text = printable(message)
    for option, flag in _FLAG_OF.items():
        text = text.replace(option, flag)
    print(f"tamrs: {kind}: {text}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    args = parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("once")
            warnings.showwarning = lambda message, *_, **__: _report("warning", message)
            _check_output(args)
            COMMANDS[args.command](args)
            sys.stdout.flush()
    except BrokenPipeError:
        # Python would otherwise complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        _report("error", "interrupted")
        return 130
    except OSError as error:
        _report("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (ValueError, TypeError, ImportError, MemoryError) as error:
        _report("error", str(error) or "out of memory")
        return 1
    return 0
