"""Small logs, and each way in which a table can be handed over."""

import contextlib
import io
import json
import warnings

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import tamrs
from tamrs._cli import main

THURSDAY, FRIDAY = DAYS = ["2024-03-14", "2024-03-15"]
FORMS = ["pandas", "polars", "arrow", "csv", "parquet"]


def parcels(times):
    return {"time": times, "kind": ["parcel"] * len(times)}


LOG = parcels([THURSDAY] * 4 + [FRIDAY] * 4)


def handed(frame, form, path):
    """A pandas table as another library's, or as a file."""
    if form in ("pandas", "polars", "arrow"):
        return {"pandas": pd.DataFrame, "polars": pl.from_pandas, "arrow": pa.table}[form](frame)
    path = path.with_suffix(f".{form}")
    getattr(frame, f"to_{form.replace('xlsx', 'excel')}")(path, index=False)
    return path


def sheet(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def records(log=LOG, serves=None, **options):
    """Of Greedy, in every period."""
    serves = {"parcel": ["van", "bike"]} if serves is None else serves
    usual = {"offline": None, "time_column": "time", "forecast": {"parcel": 1}, "lag": 0, "seed": 0}
    return tamrs.backtest([tamrs.Greedy()], log, serves, **usual | options).records


def column(name, *arguments, **options):
    return [record[name] for record in records(*arguments, **options)]


def command(*arguments):
    """Its JSON, or else what it complains of."""
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),
    ):
        main([*map(str, arguments), "--json"])
    return err.getvalue() or json.loads(out.getvalue())
