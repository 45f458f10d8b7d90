"""Balance, of Kalyanasundaram and Pruhs."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class Balance(BuiltIn, kind="Balance"):
    """Takes the neighbour with the largest share of its capacity free; the first, if tied.

    Proven ratio, in any order, where every capacity is b: 1 − 1/(1 + 1/b)^b, which rises from 1/2
    to 1 − 1/e (Kalyanasundaram and Pruhs). With single units it is `Greedy`.

    With weights it takes the largest w·(1 − exp(−free share)), as Mehta, Saberi, Vazirani and
    Vazirani do. Their proof is for budgets, so we claim no ratio there.
    """

    _takes_weights = True
    _takes_claims = True
