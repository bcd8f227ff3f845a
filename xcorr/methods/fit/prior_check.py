"""Whether the priors that a user has given agree with the data."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from xcorr.fitting.two_point.analysis import analyse
from xcorr.fitting.two_point.priors import KINDS, Given, prior_name
from xcorr.fitting.two_point.search import Request
from xcorr.fitting.two_point.window import Correlators


def _pulls(given: Given, kinds: np.ndarray, energies: Any, amplitudes: Any) -> Iterator[float]:
    """For each parameter of a fit that has a `given` prior, how many widths it is from that."""
    for kind in KINDS:
        tower, sizes = energies[kinds == kind], amplitudes[:, kinds == kind].T
        quantities = {"energy": tower[:1], "gap": np.diff(tower), "amplitude": sizes}
        for quantity, values in quantities.items():
            rows = given.get(prior_name(kind, quantity), np.empty((0, 2)))
            for level, value in enumerate(values if len(rows) else ()):
                mean, width = rows[min(level, len(rows) - 1)]
                distance = value - mean if values is sizes else mean * np.log(value / mean)
                yield np.abs(distance).max() / width


def prior_tension(data: Correlators, request: Request, fitted: Mapping[str, Any]) -> dict[str, Any]:
    """The energies without the user's priors, and how many errors apart priors and data are.

    A fit is a compromise. Its distances from the data's own answer and from the prior add in
    quadrature to the tension of those two, whichever of them has given way.
    """
    alone = analyse(data, replace(request, priors={}))
    averages = alone.averages if alone else [None] * len(request.states)
    energy, error = np.transpose(
        [(own.value[0], own.error[0]) if own else (np.nan, np.nan) for own in averages]
    )
    terms = zip(fitted["term_kind"], fitted["term_energy"], fitted["term_amplitude"], strict=True)
    strained = [max(_pulls(request.priors, *own), default=0.0) for own in terms]
    moved = np.nan_to_num((fitted["energy"] - energy) / error)
    return {
        "unconstrained_energy": energy,
        "unconstrained_error": error,
        "prior_tension": np.where(np.isnan(fitted["energy"]), np.nan, np.hypot(moved, strained)),
    }
