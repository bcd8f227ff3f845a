"""Labelled correlators in, labelled results out."""
