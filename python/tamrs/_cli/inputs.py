"""The files that the command is given, as instances and tables."""

from __future__ import annotations

from argparse import Namespace
from typing import Any, NamedTuple

from tamrs._input import build
from tamrs._input.capacities import capacities_of
from tamrs._input.files.options import Request
from tamrs._input.menus import Columns
from tamrs._input.service import Menu, Requests, Service, settled
from tamrs._input.tables import Table
from tamrs._input.worths import Worths
from tamrs._model.instance import Instance
from tamrs._model.read import read
from tamrs._support.warnings import warn

_OF_EDGES = ("online_column", "offline_column", "keep_zeros", "layout")
_OF_LOGS = ("kind_column", "resource_column", "count_column", "id_column")

Pair = tuple[Instance, Instance | None]


class Tables(NamedTuple):
    log: Table
    serves: Table
    capacities: Table | None
    forecast: Table | None


def read_tables(args: Namespace) -> Tables:
    request = _request(args)
    known = [getattr(args, name, None) for name in (*_OF_LOGS, "time_column", "weight_column")]
    log = Table.of_file(args.file, known, request)
    known += log.names
    serves = _beside(args.serves, known, args)
    capacities = _beside(args.capacities, known + serves.names, args) if args.capacities else None
    forecast = Table.of_file(args.forecast, known, request) if args.forecast else None
    return Tables(log, serves, capacities, forecast)


def _request(args: Namespace) -> Request:
    return Request.of_log(args.header, args.delimiter, args.decimal, args.encoding, args.member)


def _beside(path: str, known: list[Any], args: Namespace) -> Table:
    return Table.of_file(path, known, _request(args).for_other_files())


def asks_for_weights(args: Namespace) -> bool:
    return bool(
        args.weights or args.weight_column is not None or args.resource_worth or args.kind_worth
    )


def read_worths(args: Namespace) -> dict[str, Any]:
    """As the arguments `resource_worth` and `kind_worth`."""
    paths = {"resource_worth": args.resource_worth, "kind_worth": args.kind_worth}
    return {name: _beside(path, [], args) if path else None for name, path in paths.items()}


def read_instances(args: Namespace) -> Pair:
    """The real one and the forecast."""
    is_log = args.serves is not None
    for name in _OF_EDGES if is_log else _OF_LOGS:
        if getattr(args, name) is not None and getattr(args, name) is not False:
            fault = "is for a file of edges, not a log with" if is_log else "needs"
            raise ValueError(f"--{name.replace('_', '-')} {fault} --serves")
    return _of_log(args) if is_log else _of_edges(args)


def _of_edges(args: Namespace) -> Pair:
    passed = "header delimiter encoding member weights weight_column decimal"
    options = {name: getattr(args, name) for name in (*_OF_EDGES, *passed.split())}
    # As text, the labels of a Parquet file join those of a forecast in CSV.
    instance = read(args.file, label_type=str, **options)
    forecast = None if args.forecast is None else read(args.forecast, label_type=str, **options)
    worths = Worths.given(**read_worths(args))

    def parts(own: Instance) -> build.Parts:
        return build.Parts(own._core, own._online, own._side)

    def weighed(own: Instance) -> Instance:
        return Instance._of(worths.on(parts(own)))

    if args.capacities is None:
        return weighed(instance), forecast and weighed(forecast)
    capacities = capacities_of(_beside(args.capacities, [args.offline_column], args), None)

    def supplied(own: Instance) -> Service:
        return Service(Menu(parts(own), True), capacities, worths)

    real, expected = supplied(instance), forecast and supplied(forecast)
    real.check_resources()
    if expected and expected.shares_nothing:
        warn("the forecast names none of the resources; check that both use the same ids")
    return Instance._of(real.whole()), Instance._of(expected.whole()) if expected else None


def _of_log(args: Namespace) -> Pair:
    log, serves, capacities, forecast = read_tables(args)
    position = None if args.id_column is None else log.position(args.id_column, "id_column")
    id_name, ids = (None, None) if position is None else (log.names[position], log.column(position))
    given = Columns(args.kind_column, args.resource_column, args.count_column)
    given = given.with_weights(args.weight_column, serves, log)
    columns = settled(given, log, serves, forecast, id_name)
    offline = capacities and capacities_of(capacities, serves)
    worths = Worths.given(**read_worths(args))
    service = Service(Menu.of(serves, columns, args.weights), offline, worths, is_text=True)
    service.check_resources()
    requests = Requests.of_table(log, columns, "the log")
    if ids is not None and requests.counts is not None:
        raise ValueError("counted requests have no ids; leave out --id-column")
    service.warn_of(service.unknown(requests), "the log")
    instance = Instance._of(service.parts(requests.one_by_one(), ids))
    if forecast is None:
        return instance, None
    expected = Requests.of_table(forecast, columns, "the forecast")
    service.warn_of(service.unknown(expected), "the forecast")
    return instance, Instance._of(service.parts(expected))
