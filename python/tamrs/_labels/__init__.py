"""Users' labels, and the offline side that they name."""
