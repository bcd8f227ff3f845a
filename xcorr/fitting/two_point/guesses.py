"""Starting values for the logarithms of a model's gaps."""

import itertools
import math

import numpy as np

from xcorr.fitting.scan import Scan
from xcorr.fitting.two_point.constants import OTHER_WIDTH, RITZ_STEPS
from xcorr.fitting.two_point.model import Towers
from xcorr.fitting.two_point.window import Window
from xcorr.kernels.least_squares.problem import GROUP

_SCATTER = np.random.default_rng(0).standard_normal((64, GROUP))  # of the guesses, in widths
_SCATTER[0] *= 0.2  # the effective mass is a far better guess than its prior admits
_SCATTER[:, :2] = 0

Ritz = dict[tuple[str, int], list[float]]  # logarithms of gaps, by kind and number of states
Logarithms = dict[tuple[str, int], float]  # by a term's kind and level


def ritz_gaps(window: Window) -> Ritz:
    """The mean's Ritz spectrum, from the first Lanczos step that has so many of a kind."""
    time, value = window.time[window.lead], window.value[window.lead]
    # A gap in the times, such as a principal correlator's t0, would spoil the Hankel matrices.
    after = np.flatnonzero(np.diff(time) != np.diff(time).min())
    first = int(after[after < len(time) // 2].max(initial=-1)) + 1
    value, step = value[first:], np.diff(time).min()
    towers: Ritz = {}
    largest = math.exp(-step * window.effective_mass / 2)
    for n in (n for n in RITZ_STEPS if 2 * n <= len(value)):
        index = np.add.outer(np.arange(n), np.arange(n))
        roots = np.linalg.eigvals(np.linalg.lstsq(value[index], value[index + 1], rcond=1e-15)[0])
        for kind, sign in [("ordinary", 1), ("oscillating", -1)]:
            own = (sign * root.real for root in roots.tolist() if not root.imag)
            energies = sorted({-math.log(x) / step for x in own if 0 < x < largest})
            gaps = [math.log(b - a) for a, b in itertools.pairwise([0, *energies])]
            for count in range(1, len(gaps) + 1):
                towers.setdefault((kind, count), gaps[:count])
    return towers


def best_logarithms(found: Scan[Towers]) -> Logarithms:
    """Those of a scan's best fit, if it has one."""
    row, model = found.score.argmin(), found.model
    logarithms = found.parameters[row, model.exponentials.linear :].tolist()
    return dict(zip(model.free_terms, logarithms, strict=True)) if found.score[row] < np.inf else {}


def guesses(
    model: Towers, ritz: Ritz, relative: Logarithms, simpler: Scan[Towers] | None
) -> np.ndarray:
    """Over (range, logarithm, lane): eight places from which to seek the minimum.

    They are scattered around the priors, except where something better is known: from the Ritz
    spectrum, from the best fit of a `relative` with other kinds, or from fits with one term less.
    """
    linear, size, place = model.exponentials.linear, model.terms[0], 0
    centre, width = (part[linear:, None] for part in model.exponentials[-2:])
    fresh = centre + _SCATTER[np.arange(len(centre)) % len(_SCATTER)] * np.minimum(
        width, OTHER_WIDTH
    )
    for kind, count in zip(("ordinary", "oscillating"), model.terms, strict=False):
        gaps = next((ritz[kind, n] for n in range(count, 0, -1) if (kind, n) in ritz), [])
        fresh[place : place + len(gaps), 1], place = gaps, place + count
    for i, term in enumerate(model.free_terms):
        if term in relative:
            fresh[i, 5:7] = relative[term]
    if simpler is None:
        return fresh
    solved = simpler.parameters[:, simpler.model.exponentials.linear :]
    old = np.full((len(solved), len(centre)), np.nan)
    places = [model.free_terms.index(term) for term in simpler.model.free_terms]
    old[:, places] = np.where(simpler.score[:, None] < np.inf, solved, np.nan)
    known = np.full((*old.shape, GROUP), np.nan)
    known[..., 2:5] = old[..., None]  # with the new term on top
    known[:-1, :, 3] = old[1:]  # a later first time is easier, and leads the way
    known[:, 2:size, 4] = old[:, 1 : size - 1]  # with the new term in the first gap
    known[:, 1 : min(size, 3), 4] = old[:, 1:2] - math.log(2)
    return np.where(np.isnan(known), fresh, known)
