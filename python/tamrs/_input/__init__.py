"""What users have, turned into the parts of an instance: bytes, then a table, then its meaning."""
