"""The recurrences: plain functions over flat arrays, which Numba compiles."""
