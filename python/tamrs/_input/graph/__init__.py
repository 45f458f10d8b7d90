"""Tables, matrices and rows of neighbours, as the parts of an instance."""
