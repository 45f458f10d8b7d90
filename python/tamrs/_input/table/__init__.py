"""A table of columns, each with one conversion to labels, to numbers and to times."""

from .column import Cell, CellAt, Column, Origin
from .numbers import Numbers, Reals
from .table import Table
from .times import TimeOptions

__all__ = ["Cell", "CellAt", "Column", "Numbers", "Origin", "Reals", "Table", "TimeOptions"]
