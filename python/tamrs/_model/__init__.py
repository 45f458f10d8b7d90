"""The instance, its optimum, and a forecast's alignment with it."""
