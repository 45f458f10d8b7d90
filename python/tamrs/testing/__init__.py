"""Checks of matchings and of policies. A failed check raises AssertionError.

The checks of matchings are plain Python and share no code with the solver. `check_policy` needs
Hypothesis.
"""

from ._conformance import check_policy
from ._matchings import Partners as Partners
from ._matchings import check_matching, check_maximal, check_maximum

__all__ = ["check_matching", "check_maximal", "check_maximum", "check_policy"]
