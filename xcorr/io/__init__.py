"""Files in and out."""

from xcorr.io.matrix import correlator_matrix
from xcorr.io.reader import read, variables

__all__ = ["correlator_matrix", "read", "variables"]
