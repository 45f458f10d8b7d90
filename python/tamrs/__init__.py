"""Online bipartite matching with untrusted forecasts.

>>> import tamrs
>>> actual = tamrs.Instance.from_neighbors([[0, 1], [0, 2], [1, 2, 3], [0, 1]], offline=4)
>>> forecast = tamrs.Instance.from_counts({(0, 1): 2, (0, 2): 1, (1, 2, 3): 1}, offline=4)
>>> tamrs.run(tamrs.TestAndMatchPlus(), actual, forecast, seed=0).ratio
1.0

`tamrs.strategies` and `tamrs.testing` need Hypothesis, and are imported on first use.
"""

import importlib
from typing import TYPE_CHECKING

from . import baselines, generators, paper, plot
from ._core import Quote, __version__
from ._model.distance import estimate_l1, l1_distance
from ._model.instance import Instance
from ._model.optimum import Matching, maximum_matching
from ._model.read import read
from ._online.explain import Explanation
from ._online.matcher import Matcher
from ._online.policies import (
    Adaptive,
    Arrival,
    CertifyAndMatch,
    CustomPolicy,
    Greedy,
    Hedged,
    Mimic,
    MinDegree,
    MinPredictedDegree,
    PlanFirst,
    Policy,
    Ranking,
    Setting,
    TestAndMatch,
    TestAndMatchPlus,
)
from ._online.policies.views import Claim
from ._online.reports import Adaptation, Certificate, Hedging, SampleReport, TestReport
from ._online.result import Result
from ._online.run import run
from ._study.backtest import Backtest, backtest
from ._study.compare import compare, sweep
from ._study.scores import Score
from ._study.summaries import Comparison, Summary, Sweep
from ._support.warnings import TamrsWarning

__all__ = [
    "Adaptation",
    "Adaptive",
    "Arrival",
    "Backtest",
    "Certificate",
    "CertifyAndMatch",
    "Claim",
    "Comparison",
    "CustomPolicy",
    "Explanation",
    "Greedy",
    "Hedged",
    "Hedging",
    "Instance",
    "Matcher",
    "Matching",
    "Mimic",
    "MinDegree",
    "MinPredictedDegree",
    "PlanFirst",
    "Policy",
    "Quote",
    "Ranking",
    "Result",
    "SampleReport",
    "Score",
    "Setting",
    "Summary",
    "Sweep",
    "TamrsWarning",
    "TestAndMatch",
    "TestAndMatchPlus",
    "TestReport",
    "__version__",
    "backtest",
    "baselines",
    "compare",
    "estimate_l1",
    "generators",
    "l1_distance",
    "maximum_matching",
    "paper",
    "plot",
    "read",
    "run",
    "sweep",
]

if TYPE_CHECKING:
    from . import strategies as strategies
    from . import testing as testing
else:

    def __getattr__(name: str) -> object:
        if name in ("strategies", "testing"):
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
