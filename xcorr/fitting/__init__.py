"""Correlated multi-exponential fits on plain arrays. `average.analyse` is the way in."""
