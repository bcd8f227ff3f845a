"""The `.spectral` accessor: arguments and docstrings. Importing this registers it."""

from xcorr.accessor import dataarray, dataset, datatree

__all__ = ["dataarray", "dataset", "datatree"]
