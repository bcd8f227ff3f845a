"""Whether the priors that a user has given agree with the data."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from xcorr.fitting.single import Fit
from xcorr.fitting.two_point.analysis import Analysis, analyse
from xcorr.fitting.two_point.model import Towers
from xcorr.fitting.two_point.priors import KINDS, Given, prior_name
from xcorr.fitting.two_point.search import Request
from xcorr.fitting.two_point.window import Correlators


def _pulls(given: Given, fit: Fit[Towers]) -> Iterator[float]:
    """For each parameter of a fit that has a `given` prior, how many widths it is from that."""
    kinds, energies = fit.model.kinds, fit.model.energies(fit.parameters)
    amplitudes = fit.model.physical_amplitudes(fit.parameters) * fit.model.window.unit
    for kind in KINDS:
        tower, sizes = energies[kinds == kind], amplitudes[kinds == kind]
        quantities = {"energy": tower[:1], "gap": np.diff(tower), "amplitude": sizes}
        for quantity, values in quantities.items():
            rows = given.get(prior_name(kind, quantity), np.empty((0, 2)))
            for level, value in enumerate(values if len(rows) else ()):
                mean, width = rows[min(level, len(rows) - 1)]
                distance = value - mean if values is sizes else mean * np.log(value / mean)
                yield np.abs(distance).max() / width


def _energies(analysis: Analysis | None, request: Request) -> np.ndarray:
    """The values and the errors over states, with NaN where there is no fit."""
    averages = analysis.averages if analysis else [None] * len(request.states)
    return np.transpose(
        [(own.value[0], own.error[0]) if own else (np.nan,) * 2 for own in averages]
    )


def prior_tension(data: Correlators, request: Request, fitted: Analysis | None) -> dict[str, Any]:
    """The energies without the user's priors, and how many errors apart priors and data are.

    A fit is a compromise. Its distances from the data's own answer and from the prior add in
    quadrature to the tension of those two, whichever of them has given way.
    """
    energy, error = _energies(analyse(data, replace(request, priors={})), request)
    strained = [
        max(_pulls(request.priors, own.fits[0]), default=0.0) if own else np.nan
        for own in (fitted.averages if fitted else [None])
    ]
    moved = np.nan_to_num((_energies(fitted, request)[0] - energy) / error)
    return {
        "unconstrained_energy": energy,
        "unconstrained_error": error,
        "prior_tension": np.hypot(moved, strained),
    }
