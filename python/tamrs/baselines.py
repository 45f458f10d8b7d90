"""Published policies to compare against."""

from ._online.policies import Balance

__all__ = ["Balance"]
