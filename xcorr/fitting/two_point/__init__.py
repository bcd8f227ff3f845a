"""Sums of exponentials as models of two-point functions. `analysis.analyse` is the way in."""
