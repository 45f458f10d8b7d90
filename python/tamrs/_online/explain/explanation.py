"""The tables of an explanation, and the sentences that sum them up."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._model.instance import Instance
from tamrs._model.optimum import Matching
from tamrs._stored import State, Storable
from tamrs._support.display import amount, html_text, optimum_noun, plural, printable

from . import claims
from .findings import Findings, label, ranked
from .forecast import Demand
from .groups import Arrivals, Tally, by_group

_TABLES = ("unmatched", "bottlenecks", "idle", "forecast_errors")
"""Those of every run, and of all that was stored before format version 4."""


class Explanation(Storable, kind="explanation"):
    """What each `explain` returns. It prints as a few sentences and the top of its tables.

    A kind is one of `from_requests`, or else the tuple of the resources that a request can use.
    """

    unmatched: Findings
    """By `kind`: its `requests`, how many went `unmatched`, how many are `lost_by_optimum`, and
    with weights the `value` that it earned."""
    bottlenecks: Findings
    """Each `resource` of which one more unit would raise the optimum: its `capacity`, the refused
    requests that it `turned_away`, and with weights the `worth` of that unit."""
    idle: Findings
    """Each `resource` with units left: its `capacity`, and how many were `used` and `idle`. With
    spans, `idle` are those that were free whenever it had any, and `capacity` is its most."""
    forecast_errors: Findings
    """By `kind`: the `forecast` as it was given, the `actual` count, and their `difference`."""

    shortages: Findings
    """With spans, each time in which a `resource` held the bound down: its `start` and `end`, and
    the `worth` of one more unit for that time."""
    resources: Findings
    """For a live matcher, each `resource`: its units `in_use` and `free` now, and its `price`."""

    def __init__(self, sentences: list[str], *tables: Findings, **more: Findings) -> None:
        self._sentences, self._tables = sentences, dict(zip(_TABLES, tables, strict=False)) | more
        for name in (*_TABLES, "shortages", "resources"):
            none = Findings.empty(name.replace("_", " ").capitalize(), "resource")
            setattr(self, name, self._tables.get(name, none))

    def __repr__(self) -> str:
        lines = (
            textwrap.fill(printable(sentence), 100, break_on_hyphens=False)
            for sentence in self._sentences
        )
        return "\n\n".join(["\n".join(lines), *map(repr, filter(None, self._tables.values()))])

    def _repr_html_(self) -> str:
        tables = (table._repr_html_() for table in self._tables.values() if table)
        return html_text(self._sentences) + "".join(tables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Explanation) and vars(self) == vars(other)

    def _shared(self) -> tuple[object, ...]:
        return tuple(self._tables.values())

    def _to_state(self) -> State:
        return {"sentences": self._sentences, "tables": list(self._tables)}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Explanation:
        return cls(
            state["sentences"], **dict(zip(state.get("tables", _TABLES), shared, strict=True))
        )


def explain(
    run: Matching,
    forecast: Instance | None,
    opening: str,
    is_best: bool,
    hindsight: claims.Hindsight | None = None,
) -> Explanation:
    """`is_best` says that the run is an optimum itself, so that no other is held against it.

    `hindsight` is given for a run that is a part of a longer one.
    """
    instance, core = run.instance, run.instance._core
    arrivals = Arrivals(core.type_of(), (weights := run._weights()) == 0, weights)
    by_type = arrivals.tally(arrivals.type_of, core.n_types)
    more: dict[str, Findings] = {}
    losses: NDArray[Any]
    if core.has_claims:
        hindsight = hindsight or claims.Hindsight.of(run)
        losses, worths, more["shortages"] = claims.tables(instance, hindsight)
        capacity = hindsight.capacity.astype(np.int64)
        used = capacity - hindsight.idle.astype(np.int64)
    else:
        losses, worths = core.hindsight(run.assignment.astype(np.uint32))
        capacity = instance._side.supply.units().astype(np.int64)
        used = np.bincount(run.assignment[run.assignment >= 0], minlength=instance.n_offline)
    by_type = by_type._replace(losses=by_type.unmatched if is_best else losses.astype(np.int64))
    unmatched = _unmatched(instance, arrivals, by_type)
    bottlenecks, idle = _bottlenecks(run, capacity, worths), _idle(instance, capacity, used)
    demand = Demand.of(instance, forecast)
    errors = demand.errors()
    sentences = [
        opening,
        _of_losses(unmatched, by_type, instance),
        _of_bottlenecks(bottlenecks, instance),
        *map(claims.of_shortages, filter(None, more.values())),
        _of_idle(idle, instance, int(capacity.sum())),
        *([] if forecast is None else [demand.verdict(errors)]),
    ]
    return Explanation(sentences, unmatched, bottlenecks, idle, errors, **more)


def _unmatched(instance: Instance, arrivals: Arrivals, by_type: Tally) -> Findings:
    names, (requests, unmatched, value, losses) = by_group(instance, arrivals, by_type)
    numbers: dict[str, NDArray[Any]] = {"requests": requests, "unmatched": unmatched}
    numbers |= {"lost_by_optimum": losses} | ({"value": value} if instance.is_weighted else {})
    ids = ranked(unmatched + losses > 0, unmatched, unmatched - losses)
    return Findings("Unmatched requests", "kind", names, ids, numbers)


def _bottlenecks(
    run: Matching, capacity: NDArray[np.int64], worths: NDArray[np.float64]
) -> Findings:
    """A request that is cancelled is not turned away, whether it was matched or not."""
    instance, core = run.instance, run.instance._core
    is_refused = run.assignment < 0
    if offs := instance.cancellations:
        is_refused &= np.array([off is None for off in offs])
    offsets, items = core.types()
    refused = np.bincount(core.type_of()[is_refused], minlength=core.n_types)
    of_edges = np.repeat(refused, np.diff(offsets))
    turned_away = np.bincount(items, of_edges, instance.n_offline).astype(np.int64)
    numbers: dict[str, NDArray[Any]] = {"capacity": capacity, "turned_away": turned_away}
    numbers |= {"worth": worths} if instance.is_weighted or core.has_claims else {}
    ids = ranked(worths > 0, worths, turned_away)
    return Findings("Bottlenecks", "resource", instance._side.labels.at, ids, numbers)


def _idle(instance: Instance, capacity: NDArray[np.int64], used: NDArray[Any]) -> Findings:
    numbers = {"capacity": capacity, "used": used, "idle": capacity - used}
    ids = ranked(used < capacity, capacity - used)
    return Findings("Idle resources", "resource", instance._side.labels.at, ids, numbers)


def _of_losses(table: Findings, by_type: Tally, instance: Instance) -> str:
    best = optimum_noun(instance._core.has_claims)
    outcome = "unmatched or were cancelled" if instance.cancellations else "unmatched"
    unmatched, losses = int(by_type.unmatched.sum()), int(by_type.losses.sum())
    ours = "Every request was matched."
    if unmatched:
        top = table[0]
        share = "all" if top.unmatched == unmatched else amount(top.unmatched)
        ours = f"{plural(unmatched, 'request')} went {outcome}, {share} of kind {label(top.kind)}."
    if not losses:
        return f"{ours} The {best} would lose none." if unmatched else ours
    subject = f"The {best}, which goes by value," if instance.is_weighted else f"Even the {best}"
    return f"{ours} {subject} would lose {'as many' if losses == unmatched else amount(losses)}."


def _of_bottlenecks(table: Findings, instance: Instance) -> str:
    best = optimum_noun(is_bound := instance._core.has_claims)
    if not table:
        return f"No resource is a bottleneck: one more unit would not raise the {best}."
    top, count = table[0], plural(len(table), "bottleneck")
    effect = f"add {amount(top.worth)}" if instance.is_weighted else "serve one more request"
    if is_bound:
        effect = f"add about {amount(float(f'{top.worth:.3g}'))}"
    return f"The {best} has {count}: one more unit of {label(top.resource)} would {effect}."


def _of_idle(table: Findings, instance: Instance, units: int) -> str:
    always = " throughout" if instance.ends else ""
    if not table:
        return f"No unit stood idle{always}."
    top = table[0]
    where = "all" if len(table) == 1 else amount(top.idle)
    idle = f"{int(table._numbers['idle'].sum()):,} of {plural(units, 'unit')}"
    return f"{idle} stood idle{always}, {where} at {label(top.resource)}."
