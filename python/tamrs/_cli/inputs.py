"""The files that the command is given, as instances and tables."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from typing import Any

from tamrs._input.files.formats import as_table
from tamrs._input.graph import build
from tamrs._input.graph.keyed import mentioned
from tamrs._input.graph.worths import Worths
from tamrs._input.log.columns import Columns, Terms
from tamrs._input.log.dated import time_columns, warn_of_pooling
from tamrs._input.log.inputs import Given, Inputs
from tamrs._input.log.periods import Calendar
from tamrs._input.log.serves import Serves
from tamrs._input.log.service import Service
from tamrs._input.log.single import as_one_period
from tamrs._input.options import Options
from tamrs._input.table import TimeOptions
from tamrs._model.instance import Instance
from tamrs._model.read import read
from tamrs._support.warnings import warn

_OF_EDGES = ("online_column", "offline_column", "keep_zeros", "layout")
_OF_CLAIMS = ("start_column", "end_column", "duration_column", "cancel_column", "units_column")
_OF_LOGS = (
    "kind_column",
    "resource_column",
    "count_column",
    "id_column",
    "time_column",
    *_OF_CLAIMS,
    "duration_unit",
    "smallest_unit",
)

Pair = tuple[Instance, Instance | None]


def read_log(args: Namespace) -> tuple[Any, Any, Columns]:
    """The log, the forecast, which is read in the same way, and the columns."""
    passed = ("header", "delimiter", "decimal", "encoding", "member")
    options = Options(**{name: getattr(args, name) for name in passed}).checked()
    names = (f"{field}_column" for field in ("kind", "resource", "count", "id", "weight"))
    given: list[Any] = [getattr(args, name, None) for name in names]
    more: dict[str, Any] = {
        name.removesuffix("_column"): vars(args).get(name)
        for name in (*_OF_CLAIMS, "assigned_column")
    }
    terms = Terms.checked(args.ends_are_known, args.duration_unit, args.smallest_unit)
    columns = Columns(args.time_column, *given)._replace(**more, terms=terms)
    # A comma parts a date's column from that of its time, unless a column has it in its name.
    parts = str(args.time_column).split(",")
    log = as_table(
        args.file, "", replace(options, known=columns.names + parts[: 2 * len(parts[1:])])
    )
    if parts[1:] and log.find(args.time_column) is None:
        columns = columns._replace(time=tuple(int(p) if p.isdecimal() else p for p in parts))
    known = [name for name in (*columns.names, *log.names) if isinstance(name, str)]
    return log, as_table(args.forecast, "", replace(options, known=known)), columns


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
    beside = Options(decimal=args.decimal, encoding=args.encoding)
    return _of_log(args, beside) if is_log else _of_edges(args, beside)


def _of_edges(args: Namespace, beside: Options) -> Pair:
    passed = "header delimiter encoding member weights weight_column decimal"
    options = {name: getattr(args, name) for name in (*_OF_EDGES, *passed.split())}
    # As text, the labels of a Parquet file join those of a forecast in CSV.
    instance = read(args.file, label_type=str, **options)
    forecast = None if args.forecast is None else read(args.forecast, label_type=str, **options)
    worths = Worths.given(args.resource_worth, args.kind_worth, beside)
    known = [args.offline_column] if isinstance(args.offline_column, str) else []
    capacities = as_table(args.capacities, "", replace(beside, known=known))
    if capacities is not None:
        roles = [(args.offline_column, mentioned(instance._side.labels))]
        times = time_columns(capacities, roles, [], TimeOptions(), None)
        warn_of_pooling(capacities.only(times).columns, [])

    def supplied(own: Instance, varies: bool) -> Instance:
        parts = build.Parts(own._core, own._online, own._side)
        service = Service(Serves(parts, is_text=True), capacities, worths, varies)
        if service.shares_nothing:
            warn("the forecast names none of the resources; check that both use the same ids")
        return Instance._of(service.whole)

    return supplied(instance, False), forecast and supplied(forecast, True)


def _of_log(args: Namespace, beside: Options) -> Pair:
    log, forecast, columns = read_log(args)
    given = Given(log, args.serves, args.capacities, forecast, args.resource_worth, args.kind_worth)
    clock = TimeOptions.checked(args.timezone, args.dayfirst, args.time_format)
    inputs = Inputs(given, columns, replace(beside, weights=args.weights), clock)
    service, requests = as_one_period(inputs)
    instance = Instance._of(service.parts(requests.one_by_one()))
    if forecast is None:
        return instance, None
    expected = inputs.expected(forecast)
    service.warn_of(service.unknown(expected), "kinds in the forecast")
    stamps = inputs.stamps
    today = stamps.times[stamps.rows] if stamps and stamps.rows.size else None
    expected = inputs.onto(expected, today, Calendar.given("day"))
    return instance, Instance._of(service.parts(expected))
