"""From files and other libraries' objects to correlators. A new format goes in `formats`."""

from xcorr.io.in_memory import correlator
from xcorr.io.joining.matrix import correlator_matrix
from xcorr.io.reader import read, variables

__all__ = ["correlator", "correlator_matrix", "read", "variables"]
