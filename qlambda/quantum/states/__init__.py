"""The quantum memory, and what is read from it."""
