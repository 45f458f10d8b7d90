"""A column of times, and the periods that they fall in."""
