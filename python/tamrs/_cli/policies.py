"""The policies that the command knows by name."""

from __future__ import annotations

import argparse
from collections.abc import Callable

from tamrs import baselines
from tamrs._online import policies

POLICIES: dict[str, Callable[[], policies.Policy]] = {
    "Greedy": policies.Greedy,
    "Ranking": policies.Ranking,
    "MinDegree": policies.MinDegree,
    "MinPredictedDegree": policies.MinPredictedDegree,
    "Mimic": policies.Mimic,
    "PlanFirst": policies.PlanFirst,
    "CertifyAndMatch": policies.CertifyAndMatch,
    "TestAndMatch": policies.TestAndMatch,
    "TestAndMatchPlus": policies.TestAndMatchPlus,
    "Paper": policies.TestAndMatchPlus.paper,
    "Adaptive": policies.Adaptive,
    "Hedged": lambda: policies.Hedged(policies.Adaptive()),
    **{name: getattr(baselines, name) for name in baselines.__all__},
}


def default_policies(*, has_forecast: bool, needs_prices: bool) -> list[str]:
    """Adaptive, after the simple rules that are the ones to beat on such input."""
    if not has_forecast:
        return ["Greedy", "Balance", "Adaptive"]
    return [
        "Greedy",
        "LeastFlexible",
        "BidPrices" if needs_prices else "MinPredictedDegree",
        "Adaptive",
    ]


def chosen(names: list[str], args: argparse.Namespace) -> dict[str, policies.Policy]:
    made = {name: POLICIES[name]() for name in names}
    options = {key: own for key in ("floor", "max_weight") if (own := vars(args)[key]) is not None}
    if options:
        if "Hedged" not in made:
            flag = f"--{min(options).replace('_', '-')}"
            raise ValueError(f"{flag} is an option of Hedged; choose that policy, or leave it out")
        made["Hedged"] = policies.Hedged(policies.Adaptive(), **options)
    return made


def policy_name(text: str) -> str:
    """In any case, with or without hyphens."""
    key = "".join(filter(str.isalpha, text.replace("+", "plus"))).lower()
    for name in POLICIES:
        if key == name.lower():
            return name
    raise argparse.ArgumentTypeError(
        f"no policy is named {text!r}; choose from {', '.join(POLICIES)}"
    )


def policy_names(text: str) -> list[str]:
    return [policy_name(part) for part in text.split(",")]
