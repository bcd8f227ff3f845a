"""Numerics on plain arrays: NumPy and numba only."""
