"""What each command does."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from tamrs._online.run import run
from tamrs._study.backtest import backtest
from tamrs._study.compare import compare

from .export import save_columns, write_columns
from .inputs import asks_for_claims, asks_for_weights, read_instances, read_log
from .policies import chosen, default_policies
from .printing import print_run, print_study


def _run(args: Namespace) -> None:
    instance, forecast = read_instances(args)
    policy = chosen([args.policy], args)[args.policy]
    result = run(policy, instance, forecast, order=args.order, seed=args.seed)
    if args.output == "-":
        return write_columns(result._columns(), sys.stdout)
    if args.output:
        save_columns(result._columns(), Path(args.output))
    print_run(args.policy, result, result.explain() if args.explain else None, args.json)


def _compare(args: Namespace) -> None:
    instance, forecast = read_instances(args)
    names = args.policies or default_policies(
        has_forecast=forecast is not None or args.arrivals == "iid",
        needs_prices=instance.is_weighted or asks_for_claims(args),
    )
    policies = chosen(names, args)
    options = {name: getattr(args, name) for name in ("trials", "seed", "arrivals", "order")}
    print_study(compare(policies, instance, forecast, **options), {}, args.json)


def _backtest(args: Namespace) -> None:
    log, forecast, options = read_log(args)
    names = args.policies or default_policies(
        has_forecast=True, needs_prices=asks_for_weights(args) or asks_for_claims(args)
    )
    passed = ("period", "lag", "history", "seed", "horizon", "baseline", "assigned_column")
    options |= {name: getattr(args, name) for name in passed} | {"forecast": forecast}
    policies = chosen(names + ([args.baseline] if args.baseline else []), args)
    outcome = backtest(policies, log, args.serves, **options)
    if args.output == "-":
        return write_columns(outcome._columns(), sys.stdout)
    if args.output:
        save_columns(outcome._columns(), Path(args.output))
    explained = names if args.explain or args.explain_period else []
    explanations = {name: outcome.explain(name, args.explain_period) for name in explained}
    print_study(outcome, explanations, args.json, baseline=outcome.baseline)


COMMANDS = {"run": _run, "compare": _compare, "backtest": _backtest}
