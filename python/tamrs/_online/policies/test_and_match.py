"""Test-and-Match, of Choo, Gouleakis, Ling and Bhattacharyya."""

from __future__ import annotations

from dataclasses import dataclass

from tamrs._support.checks import flag, integer

from .tester import Tester


@dataclass(frozen=True, kw_only=True, repr=False)
class TestAndMatch(Tester, kind="TestAndMatch"):
    """Test-and-Match of Choo, Gouleakis, Ling and Bhattacharyya, as in their experiment.

    Parameters
    ----------
    beta : float, default 0.696
        The ratio of `baseline`. A plan that matches no larger a share is not tried.
    baseline : Policy, default Ranking()
        What it turns to if the test fails, as for `TestAndMatchPlus`.
    bucket : int, default 1
        Types that are forecast at most this often share one cell of the test. 0 turns that off.
    remap : bool, default True
        Whether an arrival with no partner left counts as the largest forecast type within it.
    patch : bool, default True
        Whether requests that the plan leaves out gain edges to the resources that it leaves out.
    """

    bucket: int = 1
    remap: bool = True
    patch: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("bucket", integer(self.bucket, "bucket"))
        self._set("remap", flag(self.remap, "remap"))
        self._set("patch", flag(self.patch, "patch"))
