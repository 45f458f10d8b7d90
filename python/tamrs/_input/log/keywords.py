"""The keywords that `Instance.from_requests` and `backtest` share, declared and described once."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from datetime import tzinfo
from decimal import Decimal
from typing import Any, Literal, TypedDict, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
TimeColumn = str | int | tuple[str | int, str | int]


class LogOptions(TypedDict, total=False):
    """The shared keywords.

    offline : int, sequence, mapping or table, optional
        The resources and their capacities. By default each that `serves` names has one unit.
        Where requests have spans, a roster with dates gives the capacity at each time.
    kind_column, resource_column : str or int, optional
        The columns of the kinds, and of the resources in `serves`.
    count_column : str, int or False, optional
        How many requests a row stands for. False says that each row is one.
    capacity_column : str, int or False, optional
        The column of the capacities in `offline`, unless it is called "capacity", "units" or
        "budget". False says that each row is one unit.
    weights : bool, default False
        Whether `serves` is a matrix of weights, or maps each kind to `{resource: weight}`.
    weight_column : str or int, optional
        A column of `serves`; or else of the requests, with the worth of each.
    resource_worth, kind_worth : mapping or table, optional
        As for `Instance.with_weights`. All weights and worths that are given multiply.
    start_column, end_column, cancel_column : str, int or pair, optional
        When each claim starts, when it ends, and when it is cancelled. A pair of columns gives the
        date and the time of day. An empty cell means that there is no such time.
    duration_column : str or int, optional
        How long each claim lasts, in place of its end.
    duration_unit : {"s", "min", "h", "d"}, optional
        The unit of durations that are plain numbers, unless the column's name tells it.
    ends_are_known : bool, default True
        With False, a policy learns of an end only when it comes.
    units_column : str or int, optional
        How many units a request takes: a column of `serves`, or else of the requests.
    smallest_unit : number, optional
        What one unit is, such as 0.01 for money. Sizes and capacities are then given in money,
        and must be whole numbers of it.
    date_column, until_column : str or pair, optional
        What dates the rows of the tables beside the log, unless it is called "date" or "start";
        and what ends a roster's rows, unless it is called "end". With `date_column=False`, each
        row holds at all times.
    fill_gaps : bool, default False
        Whether a period that a dated `offline` or `serves` leaves out takes the last one before it.
        Otherwise it is an error, since it could also mean that all was closed.
    timezone : str or tzinfo, optional
        Whose calendar it is. By default it is that of the times, and UTC for numbers.
    dayfirst : bool, optional
        Whether 03/04/2024 is in April. It is needed only if the dates do not show that.
    time_format : str, optional
        A `strptime` pattern, the unit of numbers since 1970, or "excel" for a spreadsheet's serial
        dates. It is needed only if the form cannot be told.
    decimal, encoding : str, optional
        As for `read`, for all files.
    delimiter, member : str, optional
        As for `read`, for the log's file.
    """

    offline: Any
    kind_column: str | int | None
    resource_column: str | int | None
    count_column: str | int | None
    capacity_column: str | int | None
    weights: bool
    weight_column: str | int | None
    resource_worth: Any
    kind_worth: Any
    start_column: TimeColumn | None
    end_column: TimeColumn | None
    cancel_column: TimeColumn | None
    duration_column: str | int | None
    duration_unit: str | None
    ends_are_known: bool
    units_column: str | int | None
    smallest_unit: float | Decimal | None
    date_column: str | tuple[str, str] | Literal[False] | None
    until_column: str | tuple[str, str] | None
    fill_gaps: bool
    timezone: str | tzinfo | None
    dayfirst: bool | None
    time_format: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    delimiter: str | None
    member: str | None


DEFAULTS: dict[str, Any] = dict.fromkeys(LogOptions.__annotations__)
DEFAULTS |= {"weights": False, "fill_gaps": False, "ends_are_known": True}


def with_defaults(options: LogOptions) -> dict[str, Any]:
    for name in options.keys() - DEFAULTS.keys():
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    return DEFAULTS | options


def takes_log_options(function: Function) -> Function:
    """Shows each of its `**options` in the function's signature and in its docstring."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    del function.__annotations__[rest.name]  # Only type checkers can resolve it on Python 3.10.
    for name, kind in LogOptions.__annotations__.items():
        annotation = getattr(kind, "__forward_arg__", kind)
        keyword = inspect.Parameter.KEYWORD_ONLY
        own.append(inspect.Parameter(name, keyword, default=DEFAULTS[name], annotation=annotation))
    function.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
    entries = inspect.cleandoc(LogOptions.__doc__ or "").partition("\n\n")[2]
    section = f"Other Parameters\n----------------\n{entries}\n"
    described = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = described.replace("\nReturns\n", f"\n{section}\nReturns\n")
    return function
