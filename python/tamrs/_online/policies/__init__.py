"""The policies. A built-in one is a frozen parameter object, whose algorithm is in the core."""

from .adaptive import Adaptive
from .balance import Balance
from .base import BuiltIn, Policy, checked_policy
from .bid_prices import BidPrices
from .certify_and_match import CertifyAndMatch
from .custom import CustomPolicy
from .dual_descent import DualDescent
from .greedy import Greedy
from .hedged import Hedged
from .known_iid import RegularizedGreedy, SamplingWithoutReplacement, TwoChoices, TwoSuggested
from .least_flexible import LeastFlexible
from .mimic import Mimic
from .min_degree import MinDegree
from .min_predicted_degree import MinPredictedDegree
from .plan_first import PlanFirst
from .ranking import Ranking
from .test_and_match import TestAndMatch
from .test_and_match_plus import TestAndMatchPlus
from .views import Arrival, Setting

__all__ = [
    "Adaptive",
    "Arrival",
    "Balance",
    "BidPrices",
    "BuiltIn",
    "CertifyAndMatch",
    "CustomPolicy",
    "DualDescent",
    "Greedy",
    "Hedged",
    "LeastFlexible",
    "Mimic",
    "MinDegree",
    "MinPredictedDegree",
    "PlanFirst",
    "Policy",
    "Ranking",
    "RegularizedGreedy",
    "SamplingWithoutReplacement",
    "Setting",
    "TestAndMatch",
    "TestAndMatchPlus",
    "TwoChoices",
    "TwoSuggested",
    "checked_policy",
]
