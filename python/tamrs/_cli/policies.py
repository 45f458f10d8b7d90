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

# The defaults. Scripts rely on them, so a new policy runs only when it is named.
UNAIDED = "Greedy Ranking MinDegree Balance Adaptive"
AIDED = (
    "Greedy Ranking MinDegree MinPredictedDegree Balance Mimic TestAndMatch TestAndMatchPlus "
    "Adaptive"
)
BACKTESTED = "Greedy Ranking Balance TestAndMatchPlus Adaptive"


def usual(names: str, is_weighted: bool, has_claims: bool) -> list[str]:
    """With weights or claims, those of `names` that take them, and the rivals made for them."""
    if has_claims:
        rules = [] if names == UNAIDED else ["LeastFlexible", "BidPrices"]
        return [name for name in names.split() if POLICIES[name]()._takes_claims] + rules
    if not is_weighted:
        return names.split()
    return [name for name in names.split() if POLICIES[name]()._takes_weights] + ["DualDescent"]


def usual_one(has_forecast: bool, needs_prices: bool) -> str:
    if not has_forecast:
        return "Ranking"
    return "Adaptive" if needs_prices else "TestAndMatchPlus"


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
