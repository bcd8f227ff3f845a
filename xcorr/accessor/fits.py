"""Accessor methods that fit a correlator."""

from xcorr.accessor.base import Accessor, Labelled


class FitMethods(Accessor[Labelled]):
    pass
