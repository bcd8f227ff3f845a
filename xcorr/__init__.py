"""Energies from noisy Euclidean correlators."""

from xcorr.version import __version__

__all__ = ["__version__"]
