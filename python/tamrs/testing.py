"""Checks of matchings and of policies. A failed check raises AssertionError.

The checks of matchings are plain Python and share no code with the solver. `check_policy` needs
Hypothesis.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._labels.columns import as_column, is_missing
from ._labels.labels import distinct
from ._labels.series import index_labels, is_default, is_series
from ._model.instance import Instance, checked_instance
from ._model.optimum import Matching
from ._online.matcher import Matcher
from ._online.policies import Policy, checked_policy
from ._online.result import Result
from ._online.run import run
from ._support.checks import flag, indices, integer, is_integer, show
from ._support.extras import require
from ._support.warnings import warn

__all__ = ["check_matching", "check_maximal", "check_maximum", "check_policy"]

Partners = Matching | Mapping[Any, Any] | Sequence[Any] | ArrayLike

_NOT_REPEATABLE = "one seed gave two results; draw from setting.rng alone"


def check_matching(instance: Instance, matching: Partners) -> None:
    """Each matched vertex has a neighbour, and no capacity is exceeded.

    `matching` is a result; a mapping or labelled Series from online to offline labels, in which a
    missing vertex is unmatched; each online vertex's label or None, as from `match_many`; or, if
    it holds nothing but integers, each one's offline index with -1 for none.
    """
    _checked(instance, matching)


def check_maximal(instance: Instance, matching: Partners) -> None:
    """It is a matching, and no unmatched vertex has a free neighbour."""
    rows, partners, free = _checked(instance, matching)
    for vertex, row, partner in zip(instance.online_labels, rows, partners, strict=True):
        for label in row if partner is None else ():
            _require(
                not free[label], f"online vertex {vertex!r} is unmatched, though {label!r} is free"
            )


def check_maximum(instance: Instance, matching: Partners) -> None:
    """It is a matching with no augmenting path, and so none is larger."""
    rows, partners, free = _checked(instance, matching)
    holders: dict[Hashable, list[int]] = {}
    for vertex, partner in enumerate(partners):
        holders.setdefault(partner, []).append(vertex)
    frontier = holders.pop(None, [])
    while frontier:
        for label in rows[frontier.pop()]:
            _require(
                not free[label],
                f"the matching is not maximum: an augmenting path ends at {label!r}",
            )
            frontier += holders.pop(label, [])


def check_policy(
    policy: Policy, *, maximal: bool = False, consistent: bool = False, max_examples: int = 200
) -> None:
    """Run the conformance suite on small generated cases, and shrink the first that fails.

    The policy must give a matching, repeat itself under one seed, decide alike in `run`, `match`
    and `match_many`, and not depend on later arrivals. Every case has a forecast, and more
    or fewer may come than the horizon says. The search is seeded, so a failure repeats.

    maximal: it must also never refuse a free neighbour.
    consistent: it must also reach the optimum on an exact forecast.
    """
    hypothesis, st = (
        require("hypothesis", "check_policy"),
        require("tamrs.strategies", "check_policy"),
    )
    checked_policy(policy), flag(maximal, "maximal"), flag(consistent, "consistent")

    def played(instance: Instance, forecast: Instance, seed: int, horizon: int) -> Result:
        hypothesis.note(f"arrivals: {instance.to_neighbors()}, capacities: {instance.capacities}")
        hypothesis.note(f"forecast: {'exact' if forecast is instance else forecast.to_counts()}")
        hypothesis.note(f"horizon: {horizon}")
        result = run(policy, instance, forecast, order="given", seed=seed, horizon=horizon)
        (check_maximal if maximal else check_matching)(instance, result)
        return result

    def with_exact_forecast(instance: Instance, seed: int) -> None:
        result = played(instance, instance, seed, instance.n_online)
        _require(
            result.size == result.optimum or not consistent,
            f"an exact forecast gave {result.size} of {result.optimum} matches",
        )

    def with_any_forecast(case: tuple[Instance, Instance], seed: int) -> None:
        instance, forecast = case
        n = instance.n_online
        for horizon in dict.fromkeys((n, n // 2, 2 * n + 1)):
            _check_paths_agree(played(instance, forecast, seed, horizon), forecast, horizon)

    settings = hypothesis.settings(
        max_examples=integer(max_examples, "max_examples", 1),
        derandomize=True,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    # Exact forecasts come first, because a case without a second graph shrinks further.
    cases = st.instances().flatmap(
        lambda instance: st.forecasts(instance).map(lambda forecast: (instance, forecast))
    )
    for suite, drawn in ((with_exact_forecast, st.instances()), (with_any_forecast, cases)):
        try:
            settings(hypothesis.given(drawn, st.seeds())(suite))()
        except hypothesis.errors.Flaky as error:
            raise AssertionError(_NOT_REPEATABLE) from error


def _check_paths_agree(result: Result, forecast: Instance, horizon: int) -> None:
    policy, instance, seed = result.policy, result.instance, result.seed
    rows, expected = instance.to_neighbors(), list(result.to_dict().values())

    def decisions(arrivals: list[Any]) -> list[Any]:
        other = Instance.from_neighbors(arrivals, offline=instance.capacities)
        again = run(policy, other, forecast, order="given", seed=seed, horizon=horizon)
        return list(again.to_dict().values())

    def matcher() -> Matcher:
        return Matcher(policy, forecast, offline=instance, horizon=horizon, seed=seed)

    half = len(rows) // 2
    _require(decisions(rows) == expected, _NOT_REPEATABLE)
    _require(
        decisions(rows[:half] * 2)[:half] == expected[:half],
        "a decision depended on later arrivals",
    )
    _require(list(map(matcher().match, rows)) == expected, "match and run decided differently")
    _require(matcher().match_many(rows) == expected, "match_many and run decided differently")


def _checked(
    instance: Instance, matching: Partners
) -> tuple[list[tuple[Hashable, ...]], list[Hashable], Counter[Hashable]]:
    """The neighbours and the partner of each online vertex, and the free units."""
    rows, partners = checked_instance(instance).to_neighbors(), _partners(instance, matching)
    _require(
        len(partners) == len(rows), f"{len(partners)} partners for {len(rows)} online vertices"
    )
    free = Counter(instance.capacities)
    for vertex, row, label in zip(instance.online_labels, rows, partners, strict=True):
        if label is not None:
            _require(
                label in row,
                f"online vertex {vertex!r} is matched to {show(label)}, which is not its neighbour",
            )
            _require(free[label] > 0, f"offline vertex {label!r} is used beyond its capacity")
            free[label] -= 1
    if isinstance(matching, Matching):
        size = len(partners) - partners.count(None)
        _require(size == matching.size, f"the size is given as {matching.size}, and is {size}")
    return rows, partners, free


def _partners(instance: Instance, matching: Any) -> list[Hashable]:
    """The offline label of each online vertex, or None. What has labels is joined by them."""
    if isinstance(matching, Matching):
        matching = matching.to_dict()
    elif is_series(matching) and not is_default(matching.index):
        _require(matching.index.is_unique, "an online vertex is listed twice")
        matching = dict(
            zip(index_labels(matching.index), as_column(matching, "matching"), strict=True)
        )
    if isinstance(matching, Mapping):
        online = set(instance.online_labels)
        for vertex in matching:
            _require(vertex in online, f"{show(vertex)} is not an online vertex")
        return _labels([matching.get(vertex) for vertex in instance.online_labels])
    entries = as_column(matching, "matching")
    if isinstance(entries, list) and not all(map(is_integer, entries)):
        return _labels(entries)
    return _labels_at(
        instance, indices(entries, "matching").tolist(), not isinstance(matching, np.ndarray)
    )


def _labels(entries: list[Any]) -> list[Hashable]:
    distinct(entries, "matching")  # Refuses what cannot be a label.
    return [None if is_missing(entry) else entry for entry in entries]


def _labels_at(instance: Instance, positions: list[int], may_be_labels: bool) -> list[Hashable]:
    labels = instance.offline_labels
    if (
        may_be_labels
        and instance.capacities.keys() >= set(positions)
        and any(not 0 <= at < len(labels) or labels[at] != at for at in positions)
    ):
        warn(
            "the integers were read as offline indices, though they could be labels; pass a NumPy "
            "array of indices, or dict(zip(instance.online_labels, labels))"
        )
    for vertex, at in zip(instance.online_labels, positions, strict=False):
        _require(-1 <= at < len(labels), f"online vertex {vertex!r} has the index {at}")
    return [labels[at] if 0 <= at < len(labels) else None for at in positions]


def _require(condition: bool, message: str) -> None:
    # Not `assert`, which python -O would remove.
    if not condition:
        raise AssertionError(message)
