"""What users have, turned into the parts of an instance."""
