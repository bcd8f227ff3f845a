"""Energies from noisy Euclidean correlators. Importing this registers `.spectral` with xarray."""

from xcorr import accessor as _accessor  # noqa: F401
from xcorr import synthetic
from xcorr.io import correlator, correlator_matrix, read
from xcorr.io.export import to_gvar
from xcorr.messages import AnalysisWarning
from xcorr.statistics.derive import derive
from xcorr.version import __version__

__all__ = [
    "AnalysisWarning",
    "__version__",
    "correlator",
    "correlator_matrix",
    "derive",
    "read",
    "synthetic",
    "to_gvar",
]
