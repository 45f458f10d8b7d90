"""The names under which policies are shown."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from tamrs._online.policies import Policy, checked_policy
from tamrs._support.checks import items_of, show

Policies = Iterable[Policy] | Mapping[str, Policy]


def name_of(policy: Policy) -> str:
    return repr(policy).removesuffix("()")


def name_among(policy: object, names: Collection[str], error: type[Exception] = ValueError) -> str:
    name = name_of(policy) if isinstance(policy, Policy) else policy
    if not isinstance(name, str) or name not in names:
        raise error(f"no policy is named {show(name)}; there are {list(names)}")
    return name


def unused(stem: str, taken: Collection[str]) -> str:
    name, copies = stem, 1
    while name in taken:
        copies += 1
        name = f"{stem} #{copies}"
    return name


def named(policies: Policies) -> dict[str, Policy]:
    chosen: dict[str, Policy] = {}
    is_named = isinstance(policies, Mapping)
    for item in items_of(policies, "policies", "a list of policies, or a mapping from names"):
        policy = checked_policy(policies[item] if isinstance(policies, Mapping) else item)
        chosen[unused(str(item) if is_named else name_of(policy), chosen)] = policy
    if not chosen:
        raise ValueError("policies is empty; give at least one")
    return chosen
