"""Files. Python works out a file's layout, and the core reads its body."""
