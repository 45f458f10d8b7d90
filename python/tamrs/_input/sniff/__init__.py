"""Guesses about a text from its first lines: its delimiter, title, header and columns."""
