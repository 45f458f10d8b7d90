"""Why a run lost what it lost, in the user's own labels."""

from .explanation import Explanation, explain
from .findings import Findings

__all__ = ["Explanation", "Findings", "explain"]
