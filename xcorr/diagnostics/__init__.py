"""Tests of one correlator's shape against its noise, on plain arrays."""
