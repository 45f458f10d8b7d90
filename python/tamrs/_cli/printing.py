"""Outcomes as text, or as JSON."""

from __future__ import annotations

import json
from dataclasses import asdict
from datetime import date
from typing import Any

from tamrs._model.distance import l1_distance
from tamrs._online.explain import Explanation
from tamrs._online.result import Result
from tamrs._study.summaries import ByPolicy
from tamrs._support.display import amount, optimum_noun, text_table


def print_run(name: str, result: Result, explanation: Explanation | None, as_json: bool) -> None:
    instance, forecast = result.instance, result.forecast
    facts: dict[str, Any] = {
        "policy": name,
        "seed": result.seed,
        "arrivals": instance.n_online,
        "size": result.size,
        "value": result.value if instance.is_weighted or as_json else None,
        "optimum": result.optimum,
        "optimum_is_bound": result.optimum_is_bound if as_json else None,
        "ratio": result.ratio,
        "l1": forecast and l1_distance(instance, forecast),
    }
    reports: dict[str, Any] = {
        "test": result.test,
        "adaptation": result.adaptation,
        "hedging": result.hedging,
    }
    if as_json:
        facts |= {key: report and asdict(report) for key, report in reports.items()}
        return _print_json(facts | ({"explanation": _in_full(explanation)} if explanation else {}))
    cells = {key: _cell(key, fact) for key, fact in facts.items() if fact is not None}
    header = [optimum_noun(result.optimum_is_bound) if key == "optimum" else key for key in cells]
    print(text_table(header, [list(cells.values())]))
    for report in filter(None, reports.values()):
        print(report)
    if explanation:
        print(f"\n{explanation}")


def print_study(
    outcome: ByPolicy[Any], explanations: dict[str, Explanation], as_json: bool, **facts: object
) -> None:
    if not as_json:
        return print(outcome, *explanations.values(), sep="\n\n")
    summaries = {name: asdict(summary) for name, summary in outcome.items()}
    whole = {"seed": outcome.seed, **facts, "policies": summaries, "records": outcome.records}
    if explanations:
        whole["explanations"] = {name: _in_full(own) for name, own in explanations.items()}
    _print_json(whole)


def _cell(key: str, fact: object) -> object:
    if not isinstance(fact, float):
        return fact
    return amount(fact) if key in ("value", "optimum") else f"{fact:.4f}"


def _in_full(explanation: Explanation) -> dict[str, Any]:
    tables = {name: [row._asdict() for row in rows] for name, rows in explanation._tables.items()}
    return {"summary": " ".join(explanation._sentences), **tables}


def _print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, indent=2, default=_as_text))


def _as_text(value: object) -> str:
    """A period, or a label from a Parquet file."""
    return value.isoformat() if isinstance(value, date) else str(value)
