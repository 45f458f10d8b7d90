"""Matplotlib plots. Each draws on `ax`, or on a new figure, and returns the axes.

A policy has the same colour and marker in all of them.
"""

from ._matching import matching
from ._periods import backtest
from ._runs import run
from ._trials import comparison, sweep
from ._usage import usage

__all__ = ["backtest", "comparison", "matching", "run", "sweep", "usage"]
