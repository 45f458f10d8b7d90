"""The files that the command is given, as instances and tables."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from typing import Any, cast

from tamrs._input.files.formats import as_table
from tamrs._input.graph import build, edge_files
from tamrs._input.graph.keyed import Mentions
from tamrs._input.graph.matrices import check_zeros
from tamrs._input.graph.worths import Worths
from tamrs._input.log.columns import Columns
from tamrs._input.log.dated import Dating
from tamrs._input.log.inputs import Inputs
from tamrs._input.log.keywords import DEFAULTS, LogOptions
from tamrs._input.log.periods import Calendar
from tamrs._input.log.serves import Serves
from tamrs._input.log.service import Service
from tamrs._input.log.single import as_one_period, undated
from tamrs._input.options import Options
from tamrs._input.table import TimeOptions
from tamrs._model.instance import Instance

_OF_FILES = ("header", "delimiter", "decimal", "encoding", "member")
_OF_EDGES = ("online_column", "offline_column", "keep_zeros", "layout", "label_type")
_OF_CLAIMS = ("start_column", "end_column", "duration_column", "cancel_column", "units_column")
_OF_LOGS = (
    "kind_column",
    "resource_column",
    "count_column",
    "id_column",
    "time_column",
    "until_column",
    "fill_gaps",
    *_OF_CLAIMS,
    "duration_unit",
    "smallest_unit",
)
_OF_TIMES = ("time_column", "start_column", "end_column", "cancel_column")

Pair = tuple[Instance, Instance | None]


def read_log(args: Namespace) -> tuple[Any, Any, dict[str, Any]]:
    """The log, the forecast, which is read in the same way, and the keywords that are left."""
    options = Options(**{name: getattr(args, name) for name in _OF_FILES}).checked()
    given = vars(args) | {"offline": args.capacities, "delimiter": None, "member": None}
    keywords = {name: given[name] for name in (*DEFAULTS, "time_column")}
    columns = [own for name, own in given.items() if name.endswith("_column")]
    known = [part for own in columns if isinstance(own, str) for part in (own, *own.split(","))]
    log = as_table(args.file, "", replace(options, known=known))
    # A comma parts a date's column from that of its time, unless a column has it in its name.
    for name in (*_OF_TIMES, "date_column", "until_column"):
        if "," in str(own := keywords[name]) and log.find(own) is None:
            keywords[name] = tuple(int(p) if p.isdecimal() else p for p in str(own).split(","))
    known += [name for name in log.names if isinstance(name, str)]
    return log, as_table(args.forecast, "", replace(options, known=known)), keywords


def asks_for_weights(args: Namespace) -> bool:
    return bool(
        args.weights or args.weight_column is not None or args.resource_worth or args.kind_worth
    )


def asks_for_claims(args: Namespace) -> bool:
    return any(getattr(args, name) is not None for name in _OF_CLAIMS)


def read_instances(args: Namespace) -> Pair:
    """The real one and the forecast."""
    is_log = args.serves is not None
    for name in _OF_EDGES if is_log else _OF_LOGS:
        if getattr(args, name) is not None and getattr(args, name) is not False:
            fault = "is for a file of edges, not a log with" if is_log else "needs"
            raise ValueError(f"--{name.replace('_', '-')} {fault} --serves")
    return _of_log(args) if is_log else _of_edges(args)


def _of_edges(args: Namespace) -> Pair:
    passed = (*_OF_FILES, "online_column", "offline_column", "layout", "weights", "weight_column")
    options = Options(
        **{name: getattr(args, name) for name in passed},
        label_type=str if args.label_type else None,
        has_text_labels=True,
    ).checked()
    check_zeros(args.keep_zeros, options.is_weighted)
    graph = edge_files.read(args.file, options, args.keep_zeros, None)
    beside = Options(decimal=args.decimal, encoding=args.encoding)
    worths = Worths.given(args.resource_worth, args.kind_worth, beside)
    columns = Columns(capacity=args.capacity_column, date=args.date_column)
    known = [name for name in (args.offline_column, *columns.names) if isinstance(name, str)]
    capacities = as_table(args.capacities, "", replace(beside, known=known))
    if capacities is not None:
        dating, resources = Dating(columns, TimeOptions(), None), Mentions(graph.side.labels)
        capacities = undated(dating.of(capacities, resources, known, False))

    def supplied(parts: build.Parts, varies: bool) -> Instance:
        service = Service(Serves(parts, True, columns=columns), capacities, worths, varies)
        if service.absent and not service.staffed:
            raise ValueError("the forecast names none of the resources; use the same ids in both")
        return Instance._of(service.whole)

    if args.forecast is None:
        return supplied(graph, False), None
    forecast = edge_files.read(args.forecast, options, args.keep_zeros, None)
    return supplied(graph, False), supplied(forecast, True)


def _of_log(args: Namespace) -> Pair:
    log, forecast, keywords = read_log(args)
    columns = {"time_column": keywords.pop("time_column"), "id_column": args.id_column}
    inputs = Inputs(log, args.serves, cast(LogOptions, keywords), forecast, **columns)
    service, requests = as_one_period(inputs)
    instance = Instance._of(service.parts(requests.one_by_one()))
    if forecast is None:
        return instance, None
    expected = inputs.expected(forecast)
    service.refuse(service.unknown(expected), expected)
    stamps = inputs.stamps
    today = stamps.times[stamps.rows] if stamps and stamps.rows.size else None
    expected = inputs.onto(expected, today, Calendar.given("day"))
    return instance, Instance._of(service.parts(expected))
