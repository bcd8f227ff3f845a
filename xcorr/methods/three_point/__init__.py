"""Matrix elements and ratios of labelled three-point functions."""
