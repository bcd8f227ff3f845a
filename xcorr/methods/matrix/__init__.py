"""Levels and overlaps of labelled correlator matrices."""
