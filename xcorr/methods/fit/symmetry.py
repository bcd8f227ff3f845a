"""The symmetry that `fit` and `spectrum` take a correlator to have."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xcorr.diagnostics.mirror import has_both_halves
from xcorr.diagnostics.shape import shown_mirror
from xcorr.methods.hermiticity import check_real
from xcorr.methods.inspection import profile_of
from xcorr.resampling.element import Element
from xcorr.resampling.ensembles import Ensemble


class Symmetry(NamedTuple):
    """C(period - t) = sign C(t), where a sign of 0 is no symmetry, and a period of 0 is none.

    It is `seen` if the data has both halves or the user has named it, and else a best guess.
    """

    period: int
    sign: int
    seen: bool


def real_channel(element: Element) -> tuple[np.ndarray, Ensemble]:
    """The times with data, and the checked real values at them."""
    first, stop = element.time_range()
    used = np.isin(np.arange(len(element.times)), np.arange(first, stop))
    ensemble = element.at(used)
    if np.iscomplexobj(ensemble.values):
        pilot = ensemble.pilot()
        check_real(pilot.of(pilot.replicas[..., None, None]), element.times[used])
    return used, ensemble.mapped(np.real)


def blocked(ensemble: Ensemble) -> Ensemble:
    """As independent as its parts can be made: a given jackknife's bins may be blocked too."""
    return ensemble.samples() or ensemble


def symmetry_of(element: Element, sign: int | None) -> Symmetry:
    """With the `sign` given, or else the one that the data shows, even without a period."""
    if sign is not None:
        return Symmetry(element.period, sign, True)
    used = real_channel(element)[0]
    profile = profile_of(replace(element, ensemble=element.ensemble.mapped(np.real)), used)
    mirror = shown_mirror(profile, element.period)
    if mirror is None:
        return Symmetry(element.period, 0, True)
    return Symmetry(mirror.period, mirror.sign, has_both_halves(profile, mirror.period))
