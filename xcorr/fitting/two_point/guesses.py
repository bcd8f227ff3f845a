"""Starting values for the logarithms of a model's gaps."""

import numpy as np

from xcorr.fitting.scan import Scan
from xcorr.fitting.two_point.constants import OTHER_WIDTH, RITZ_STEPS
from xcorr.fitting.two_point.model import Towers
from xcorr.fitting.two_point.window import Window
from xcorr.kernels.least_squares.problem import GROUP

_SCATTER = np.random.default_rng(0).standard_normal((64, GROUP))  # of the guesses, in widths

Ritz = dict[tuple[str, int], np.ndarray]  # energies, by kind and number of states


def ritz_energies(window: Window) -> Ritz:
    """The Ritz energies of the mean, from the first Lanczos step that has so many of a kind."""
    time, value = window.time[window.lead], window.value[window.lead]
    # A gap in the times, such as a principal correlator's t0, would spoil the Hankel matrices.
    after = np.flatnonzero(np.diff(time) != np.diff(time).min())
    first = int(after[after < len(time) // 2].max(initial=-1)) + 1
    value, step = value[first:], np.diff(time).min()
    towers: Ritz = {}
    for n in (n for n in RITZ_STEPS if 2 * n <= len(value)):
        index = np.add.outer(np.arange(n), np.arange(n))
        roots = np.linalg.eigvals(np.linalg.lstsq(value[index], value[index + 1], rcond=1e-15)[0])
        roots = roots.real[(roots.imag == 0) & (np.abs(roots) < 1) & (roots != 0)]
        for kind, own in [("ordinary", roots[roots > 0]), ("oscillating", -roots[roots < 0])]:
            energies = np.unique(-np.log(own) / step)
            energies = energies[energies > window.effective_mass / 2]
            for count in range(1, len(energies) + 1):
                towers.setdefault((kind, count), energies[:count])
    return towers


def _ritz_guess(model: Towers, ritz: Ritz) -> np.ndarray:
    """Logarithms from the Ritz spectrum as far as it goes, and then the priors'."""
    guess, place = model.exponentials.centre[model.exponentials.linear :].copy(), 0
    for kind, count in zip(("ordinary", "oscillating"), model.terms, strict=False):
        known = max((n for own, n in ritz if own == kind and n <= count), default=0)
        if known:
            guess[place : place + known] = np.log(np.diff(ritz[kind, known], prepend=0))
        place += count
    return guess


def _carried_over(model: Towers, other: Scan) -> np.ndarray:
    """Over (first time, logarithm): those of another scan, and NaN for terms that it lacks."""
    places = {
        term: other.model.exponentials.linear + i for i, term in enumerate(other.model.free_terms)
    }
    solved = np.where(np.isfinite(other.score)[:, None], other.parameters, np.nan)
    solved = np.pad(solved, ((0, 0), (0, 1)), constant_values=np.nan)
    return solved[:, [places.get(term, -1) for term in model.free_terms]]


def guesses(
    model: Towers, ritz: Ritz, simpler: Scan | None, relative: Scan | None, count: int
) -> np.ndarray:
    """Over (first time, logarithm, lane): eight places from which to seek the minimum.

    They come from the priors, the Ritz energies, the same fits with one term less, and the best
    fit of a `relative` with other kinds of term.
    """
    centre = model.exponentials.centre[model.exponentials.linear :]
    width = np.minimum(model.exponentials.width[model.exponentials.linear :], OTHER_WIDTH)
    scatter = np.resize(_SCATTER, (len(centre), GROUP)) * width[:, None]
    scatter[0] *= 0.2  # the effective mass is a far better guess than its prior admits
    fresh = centre[:, None] + scatter
    fresh[:, 0], fresh[:, 1] = centre, _ritz_guess(model, ritz)
    known = np.full((count, *fresh.shape), np.nan)
    if simpler is not None:
        old, size = _carried_over(model, simpler), model.terms[0]
        known[..., 2] = known[..., 3] = known[..., 4] = old  # with the new term on top
        known[:-1, :, 3] = old[1:]  # a later first time is easier, and leads the way
        known[:, 2:size, 4] = old[:, 1 : size - 1]  # with the new term in the first gap
        known[:, 1 : min(size, 3), 4] = old[:, 1:2] - np.log(2)
    if relative is not None:
        known[..., 5] = known[..., 6] = _carried_over(model, relative)[relative.score.argmin()]
    return np.where(np.isnan(known), fresh, known)
