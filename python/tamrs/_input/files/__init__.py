"""Bytes to a table: archives, text, Parquet and workbooks."""
