"""Balance, of Kalyanasundaram and Pruhs."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class Balance(BuiltIn, kind="Balance"):
    """Takes the neighbour with the largest share of its capacity free; the first, if tied.

    Proven ratio, in any order, where every capacity is b: 1 − 1/(1 + 1/b)^b, which rises from 1/2
    to 1 − 1/e (Kalyanasundaram and Pruhs). With single units it is `Greedy`.

    With weights it takes the largest w·(1 − exp(−free share)). Where each weight is also the size,
    that is the rule of Mehta, Saberi, Vazirani and Vazirani for budgets, whose ratio tends to 1 −
    1/e as the bids get small. For other weights, and with spans, we claim no ratio.
    """

    _takes_weights = True
    _takes_claims = True
