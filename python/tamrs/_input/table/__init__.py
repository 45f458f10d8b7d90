"""A table of columns, each with one conversion to labels, to numbers and to times."""
