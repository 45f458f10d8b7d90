"""Matrix Market files, and those that put "% edges vertices" in place of the size line."""

import re

import numpy as np

from tamrs import _core
from tamrs._input.files.text import Text
from tamrs._input.options import Options
from tamrs._input.table import Column, Numbers, Origin
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide

from . import build, matrices


def read(
    text: Text, options: Options, keep_zeros: bool, offline: object, notes: list[str]
) -> build.Parts | None:
    """None if the file is a table."""
    of_tables = options.header, options.delimiter, options.weight_column
    is_table = options.has_columns or any(option is not None for option in of_tables)
    is_told = is_table or options.layout is not None
    if (found := _core.read_matrix(text.data, is_told, keep_zeros, options.is_weighted)) is None:
        if not is_told and re.search(r"\.mtx(\.gz|\.bz2|\.xz)?$", text.name, re.I):
            raise ValueError(
                "line 1: there is no %%MatrixMarket banner; add one, or pass header=False to read "
                "every line as an edge"
            )
        return None
    if is_table or options.layout not in (None, "matrix"):
        raise ValueError(
            "a Matrix Market file has no columns, header, delimiter or layout to choose"
            + "; pass weights=True for its values" * (options.weight_column is not None)
        )
    ends, (texts, lines), ((n_rows, n_columns), stand_in, zeros, infinities) = found
    if stand_in:
        notes.append(
            f"there is no size line, so line {stand_in} is taken as '% edges vertices', and each "
            "entry as one edge from its row to its column, with no symmetry"
        )
    notes += [matrices.stored_zeros(zeros)] * (zeros > 0)
    notes += [matrices.infinities(infinities)] * (infinities > 0)
    side = OfflineSide.given(n_columns if offline is None else offline)
    matrices.check_width(n_columns, side)
    values = Column(None, texts, Origin("", options.decimal, " ", lines))
    weights = Numbers.of([values]) if options.is_weighted else None
    core = build.core_of_pairs(Labels(range(n_rows)), side, *ends, weights)
    if weights and (repeats := np.count_nonzero(weights.values) - core.n_edges()):
        notes.append(f"repeated entries, {repeats} in all, count once, where SciPy adds them up")
    return build.parts(core, side)
