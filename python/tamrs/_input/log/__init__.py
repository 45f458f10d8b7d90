"""Tables as requests, as who serves them, as capacities and as periods."""
