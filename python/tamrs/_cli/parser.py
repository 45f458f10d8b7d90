"""The command's arguments."""

from __future__ import annotations

import argparse
from typing import Any, NoReturn

from tamrs._core import __version__
from tamrs._input.options import LAYOUTS
from tamrs._support.display import printable

from .policies import POLICIES, policy_name, policy_names


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tamrs: error: {printable(message)} (see {self.prog} --help)\n")


def parser() -> argparse.ArgumentParser:
    # A shortened flag would change its meaning whenever a flag is added.
    description = "Online bipartite matching with untrusted forecasts."
    main = _Parser(prog="tamrs", description=description, allow_abbrev=False)
    main.add_argument("--version", action="version", version=f"tamrs {__version__}")
    commands = main.add_subparsers(dest="command", required=True)
    for name, purpose, add_own in (
        ("run", "run one policy once", _add_run),
        ("compare", "compare policies in paired trials", _add_compare),
        ("backtest", "play a log of requests period by period", _add_backtest),
    ):
        known = f"The policies are {', '.join(POLICIES)}."
        command = commands.add_parser(name, help=purpose, epilog=known, allow_abbrev=False)
        add_own(command)
        _add_shared(command, needs_log=name == "backtest")
    return main


def _number_or_name(text: str) -> str | int:
    return int(text) if text.isascii() and text.isdigit() else text


_COLUMN: dict[str, Any] = {"type": _number_or_name, "metavar": "COLUMN"}
_NONE: dict[str, Any] = {"action": "store_const", "const": False}


def _add_shared(command: argparse.ArgumentParser, needs_log: bool) -> None:
    add = command.add_argument
    formats = (
        "CSV, Parquet or workbook"
        if needs_log
        else "CSV, edge list, Matrix Market, Parquet or workbook"
    )
    add("file", metavar="FILE", help=f"{formats}; packed or not")
    add("--forecast", metavar="FILE", help="a file of the same kind")
    add("--capacities", metavar="FILE", help="a row for each resource, with its capacity")
    add("--floor", type=float, metavar="SHARE", help="of Hedged, which wraps Adaptive")
    add("--max-weight", type=float, metavar="W", help="the most that an edge weighs, for Hedged")
    add("--seed", type=int, metavar="N", help="default: drawn, and reported")
    add("--json", action="store_true", help="print JSON in place of a table")
    add = command.add_argument_group("a log of requests").add_argument
    add(
        "--serves",
        metavar="FILE",
        required=needs_log,
        help="a row for each kind and resource that serves it; FILE has one for each request",
    )
    add("--kind-column", **_COLUMN, help="default: the one that both files have")
    add("--resource-column", **_COLUMN, help="of the --serves file")
    add("--count-column", **_COLUMN, help="where a row stands for several requests")
    add("--no-count-column", dest="count_column", **_NONE, help="each row is one request")
    add = command.add_argument_group("the tables beside FILE").add_argument
    add("--capacity-column", **_COLUMN, help="default: capacity, units or budget")
    add("--no-capacity-column", dest="capacity_column", **_NONE, help="each row is one unit")
    add("--date-column", metavar="NAME", help="what dates their rows; default: date or start")
    add("--no-date-column", dest="date_column", **_NONE, help="each row holds at all times")
    add("--until-column", metavar="NAME", help="what ends a roster's rows; default: end")
    add("--fill-gaps", action="store_true", help="a period that they lack takes the one before")
    add = command.add_argument_group("spans and sizes, in a log").add_argument
    add("--start-column", **_COLUMN, help="when a claim starts, if that is later than its request")
    add("--end-column", **_COLUMN, help="when its units come back")
    add("--duration-column", **_COLUMN, help="or how long it lasts")
    add("--duration-unit", metavar="UNIT", help="of plain numbers: s, min, h or d")
    add("--cancel-column", **_COLUMN, help="when it was cancelled, if it was")
    add(
        "--ends-are-known",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="whether a request tells its end; default: yes",
    )
    add("--units-column", **_COLUMN, help="what a request takes: of FILE or of --serves")
    add("--smallest-unit", metavar="AMOUNT", help="of sizes and capacities, such as 0.01")
    add = command.add_argument_group("weights").add_argument
    add("--weights", action="store_true", help="a matrix's values, or the column beside the ends")
    add("--weight-column", **_COLUMN, help="of FILE, or of the --serves file")
    add("--resource-worth", metavar="FILE", help="a row for each resource, with its worth")
    add("--kind-worth", metavar="FILE", help="the same for each kind, or each online label")
    add("--decimal", choices=[".", ","], metavar="MARK", help="if the numbers do not show it")
    add = command.add_argument_group("reading").add_argument
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row has names")
    add("--delimiter", type=lambda text: text.replace("\\t", "\t"), metavar="CHARACTER")
    add("--encoding", metavar="NAME")
    add("--member", metavar="NAME", help="the file in an archive, or the sheet in a workbook")


def _add_instance(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--order",
        choices=["random", "given"],
        help="default: by the clock with --time-column, or else random",
    )
    add("--id-column", **_COLUMN, help="what names a request in a log; default: its row")
    _add_times(command, is_required=False)
    add = command.add_argument_group("a file of edges").add_argument
    add("--online-column", **_COLUMN, help="a name, or a position from 0")
    add("--offline-column", **_COLUMN)
    add("--keep-zeros", action="store_true", help="a matrix's stored zeros are edges")
    add("--label-type", choices=["str"], help="labels that differ only in case stay apart")
    add("--layout", choices=LAYOUTS, help="what a row is; default: one edge")


def _add_policies(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--policies",
        type=policy_names,
        action="extend",
        metavar="NAME,...",
        help="default: the simple rules that suit the input, and Adaptive",
    )


def _add_run(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--policy", type=policy_name, default="Adaptive", metavar="NAME", help="default: Adaptive")
    add("--explain", action="store_true", help="what went unmatched, was scarce or stood idle")
    add("--output", metavar="CSV", help="write the assignment here; - for standard output")
    _add_instance(command)


def _add_compare(command: argparse.ArgumentParser) -> None:
    _add_policies(command)
    add = command.add_argument
    add("--trials", type=int, default=20, metavar="N", help="default: 20")
    add(
        "--arrivals",
        choices=["fixed", "iid"],
        default="fixed",
        help="iid draws them afresh from the file's types in each trial",
    )
    _add_instance(command)


def _add_backtest(command: argparse.ArgumentParser) -> None:
    _add_policies(command)
    add = command.add_argument
    add(
        "--baseline",
        type=policy_name,
        metavar="NAME",
        help="of the gains; default: the log, or Ranking, or the first policy",
    )
    add("--assigned-column", **_COLUMN, help="the resource that each request really got")
    add("--output", metavar="CSV", help="write the records here; - for standard output")
    add("--explain", action="store_true", help="explain each policy's worst period")
    add("--explain-period", metavar="START", help="explain this one, such as 2024-03-31")
    _add_times(command, is_required=True)
    add = command.add_argument_group("periods").add_argument
    add("--period", default="day", help="hour, day (the default), week, month, or such as 8h")
    add("--lag", type=int, metavar="N", help="periods back to the forecast; default: a week, or 1")
    add("--history", type=int, default=4, metavar="N", help="periods in a forecast; default: 4")
    add(
        "--horizon",
        type=_number_or_name,
        default="forecast",
        help="the arrivals that policies expect: forecast (the default), actual, or a number",
    )


def _add_times(command: argparse.ArgumentParser, is_required: bool) -> None:
    add = command.add_argument_group("times").add_argument
    add("--time-column", **_COLUMN, required=is_required, help="of the log; or two, as DATE,TIME")
    add("--timezone", metavar="NAME", help="whose calendar it is, such as Europe/Paris")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 03/04 is in April")
    add("--time-format", metavar="FORMAT", help="a strptime pattern, or a unit such as ms or excel")
