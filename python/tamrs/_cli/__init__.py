"""The `tamrs` command."""

from __future__ import annotations

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NoReturn

from tamrs._core import __version__
from tamrs._input.files.options import LAYOUTS
from tamrs._model.distance import l1_distance
from tamrs._model.instance import Instance
from tamrs._model.read import read
from tamrs._online import policies
from tamrs._online.run import run
from tamrs._study.compare import compare
from tamrs._support.display import printable, text_table

from .export import save_assignment, write_assignment

POLICIES: dict[str, Callable[[], policies.Policy]] = {
    "Greedy": policies.Greedy,
    "Ranking": policies.Ranking,
    "MinDegree": policies.MinDegree,
    "MinPredictedDegree": policies.MinPredictedDegree,
    "Balance": policies.Balance,
    "Mimic": policies.Mimic,
    "TestAndMatch": policies.TestAndMatch,
    "TestAndMatchPlus": policies.TestAndMatchPlus,
    "Paper": policies.TestAndMatchPlus.paper,
    "Adaptive": policies.Adaptive,
}
_UNAIDED = ["Greedy", "Ranking", "MinDegree", "Balance", "Adaptive"]
_AIDED = [name for name in POLICIES if name != "Paper"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tamrs: error: {printable(message)} (see {self.prog} --help)\n")


def _policy_name(text: str) -> str:
    """In any case, with or without hyphens."""
    key = "".join(filter(str.isalpha, text.replace("+", "plus"))).lower()
    for name in POLICIES:
        if key == name.lower():
            return name
    raise argparse.ArgumentTypeError(
        f"no policy is named {text!r}; choose from {', '.join(POLICIES)}"
    )


def _policy_names(text: str) -> list[str]:
    return [_policy_name(part) for part in text.split(",")]


def _column(text: str) -> str | int:
    return int(text) if text.isascii() and text.isdigit() else text


def _parser() -> _Parser:
    shared = _Parser(add_help=False)
    add = shared.add_argument
    add(
        "file",
        metavar="FILE",
        help="CSV, edge list, Matrix Market, Parquet or workbook; packed or not",
    )
    add("--forecast", metavar="FILE", help="a file of the same kind")
    add("--seed", type=int, metavar="N", help="default: drawn, and reported")
    add("--order", choices=["random", "given"], default="random", help="of the arrivals")
    add("--json", action="store_true", help="print JSON in place of a table")
    add = shared.add_argument_group("reading").add_argument
    add("--online-column", type=_column, metavar="COLUMN", help="a name, or a position from 0")
    add("--offline-column", type=_column, metavar="COLUMN")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row has names")
    add("--delimiter", type=lambda text: text.replace("\\t", "\t"), metavar="CHARACTER")
    add("--encoding", metavar="NAME")
    add("--keep-zeros", action="store_true", help="a matrix's stored zeros are edges")
    add("--layout", choices=LAYOUTS, help="what a row is; default: one edge")
    add("--member", metavar="NAME", help="the file in an archive, or the sheet in a workbook")

    parser = _Parser(
        prog="tamrs", description="Online bipartite matching with untrusted forecasts."
    )
    parser.add_argument("--version", action="version", version=f"tamrs {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    known = f"The policies are {', '.join(POLICIES)}."
    add = commands.add_parser(
        "run", parents=[shared], help="run one policy once", epilog=known
    ).add_argument
    add(
        "--policy",
        type=_policy_name,
        metavar="NAME",
        help="default: TestAndMatchPlus, or Ranking with no forecast",
    )
    add("--output", "-o", metavar="CSV", help="write the assignment here; - for standard output")
    add = commands.add_parser(
        "compare", parents=[shared], help="compare policies in paired trials", epilog=known
    ).add_argument
    add(
        "--policies",
        "--policy",
        type=_policy_names,
        action="extend",
        metavar="NAME,...",
        help="default: all that apply",
    )
    add("--trials", type=int, default=20, metavar="N", help="default: 20")
    return parser


def _read(path: str, args: argparse.Namespace) -> Instance:
    names = "online_column offline_column header delimiter encoding keep_zeros layout member"
    # As text, the labels of a Parquet file join those of a forecast in CSV.
    return read(path, label_type=str, **{name: getattr(args, name) for name in names.split()})


def _run(args: argparse.Namespace, instance: Instance, forecast: Instance | None) -> None:
    name = args.policy or ("TestAndMatchPlus" if forecast else "Ranking")
    result = run(POLICIES[name](), instance, forecast, order=args.order, seed=args.seed)
    if args.output == "-":
        return write_assignment(result, sys.stdout)
    if args.output:
        save_assignment(result, Path(args.output))
    facts: dict[str, Any] = {
        "policy": name,
        "seed": result.seed,
        "arrivals": instance.n_online,
        "size": result.size,
        "optimum": result.optimum,
        "ratio": result.ratio,
        "l1": forecast and l1_distance(instance, forecast),
    }
    if args.json:
        reports = {"test": result.test, "adaptation": result.adaptation}
        return print(json.dumps(facts | {k: v and asdict(v) for k, v in reports.items()}, indent=2))
    cells = {
        k: f"{v:.4f}" if isinstance(v, float) else v for k, v in facts.items() if v is not None
    }
    print(text_table(list(cells), [list(cells.values())]))
    if report := result.test or result.adaptation:
        print(report)


def _compare(args: argparse.Namespace, instance: Instance, forecast: Instance | None) -> None:
    chosen = {
        name: POLICIES[name]() for name in args.policies or (_AIDED if forecast else _UNAIDED)
    }
    outcome = compare(
        chosen, instance, forecast, trials=args.trials, seed=args.seed, order=args.order
    )
    if args.json:
        summaries = {name: asdict(summary) for name, summary in outcome.items()}
        print(
            json.dumps(
                {"seed": outcome.seed, "policies": summaries, "records": outcome.records}, indent=2
            )
        )
    else:
        print(outcome)


def _check_output(args: argparse.Namespace) -> None:
    output = getattr(args, "output", None)
    if output == "-" and args.json:
        raise ValueError("--json and --output - both need standard output; give --output a file")
    for path in filter(None, (args.file, args.forecast)):
        if output and os.path.exists(output) and os.path.samefile(output, path):
            raise ValueError(f"{output} is an input; give --output another name")


def _report(kind: str, message: object) -> None:
    print(f"tamrs: {kind}: {printable(message)}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("once")
            warnings.showwarning = lambda message, *_, **__: _report("warning", message)
            _check_output(args)
            instance = _read(args.file, args)
            forecast = None if args.forecast is None else _read(args.forecast, args)
            (_run if args.command == "run" else _compare)(args, instance, forecast)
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
