"""What each command does."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from tamrs._model.distance import l1_distance
from tamrs._online.run import run
from tamrs._study.backtest import backtest
from tamrs._study.compare import compare
from tamrs._study.summaries import ByPolicy
from tamrs._support.display import text_table

from .export import save_columns, write_columns
from .inputs import read_instances, read_tables, read_worths
from .policies import AIDED, BACKTESTED, UNAIDED, chosen


def _run(args: Namespace) -> None:
    instance, forecast = read_instances(args)
    name = args.policy or ("TestAndMatchPlus" if forecast else "Ranking")
    policy = chosen([name], args.floor)[name]
    result = run(policy, instance, forecast, order=args.order, seed=args.seed)
    if args.output == "-":
        return write_columns(result._columns(), sys.stdout)
    if args.output:
        save_columns(result._columns(), Path(args.output))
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
        reports: dict[str, Any] = {"test": result.test, "adaptation": result.adaptation}
        reports |= {"hedging": result.hedging} if result.hedging else {}
        return print(json.dumps(facts | {k: v and asdict(v) for k, v in reports.items()}, indent=2))
    cells = {
        k: f"{v:.4f}" if isinstance(v, float) else v for k, v in facts.items() if v is not None
    }
    print(text_table(list(cells), [list(cells.values())]))
    for report in filter(None, (result.test, result.adaptation, result.hedging)):
        print(report)


def _compare(args: Namespace) -> None:
    instance, forecast = read_instances(args)
    usual = AIDED if forecast or args.arrivals == "iid" else UNAIDED
    policies = chosen(args.policies or usual.split(), args.floor)
    options = {name: getattr(args, name) for name in ("trials", "seed", "arrivals", "order")}
    _show(compare(policies, instance, forecast, **options), args)


def _backtest(args: Namespace) -> None:
    log, serves, capacities, forecast = read_tables(args)
    names = (args.policies or BACKTESTED.split()) + ([args.baseline] if args.baseline else [])
    passed = (
        "time_column period lag seed horizon baseline kind_column resource_column count_column "
        "weights weight_column timezone dayfirst time_format"
    )
    options = {name: getattr(args, name) for name in passed.split()} | read_worths(args)
    policies = chosen(names, args.floor)
    outcome = backtest(policies, log, serves, offline=capacities, forecast=forecast, **options)
    if args.output == "-":
        return write_columns(outcome._columns(), sys.stdout)
    if args.output:
        save_columns(outcome._columns(), Path(args.output))
    _show(outcome, args, baseline=outcome.baseline)


def _show(outcome: ByPolicy[Any], args: Namespace, **facts: object) -> None:
    if not args.json:
        return print(outcome)
    summaries = {name: asdict(summary) for name, summary in outcome.items()}
    whole = {"seed": outcome.seed, **facts, "policies": summaries, "records": outcome.records}
    print(json.dumps(whole, indent=2, default=datetime.isoformat))


COMMANDS = {"run": _run, "compare": _compare, "backtest": _backtest}
