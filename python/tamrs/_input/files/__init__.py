"""Bytes to a table. Python works out the layout of a file, and the core reads its body."""
