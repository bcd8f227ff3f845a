"""One model fitted from each first time, and how well each of those fits does."""

from dataclasses import dataclass

import numpy as np

from xcorr.fitting.model import Model
from xcorr.fitting.window import Window
from xcorr.kernels.least_squares.minimise import GROUP, minimise

CONVERGED = 0.02  # in chi2: the minimum is then within a seventh of an error

_PER_PARAMETER, PER_POINT_LEFT_OUT = 2, 3  # Neil and Sitison's Bayesian predictive criterion
_FAINT_PRICE, _DOMINANT = 14.0, 0.5
_CANCELLING_PRICE = 4.0
_RITZ_STEPS = range(2, 8)
_SCATTER = np.random.default_rng(0).standard_normal((64, GROUP))  # of the guesses, in widths


Towers = dict[tuple[str, int], np.ndarray]  # by kind and number of states


@dataclass(frozen=True)
class Scan:
    """Arrays over the first times. `score` is an information criterion: infinite without a fit."""

    model: Model
    firsts: np.ndarray
    parameters: np.ndarray
    root: np.ndarray  # the parameters' covariance is root @ root.T
    chi2: np.ndarray
    prior_chi2: np.ndarray
    dof: np.ndarray
    share: np.ndarray  # of the ground state in the correlator, at the window's clear time
    score: np.ndarray

    @property
    def energy_errors(self) -> np.ndarray:
        """Over (first time, term), from the curvature of chi2."""
        linear = self.model.linear
        slopes = self.model.link * np.exp(self.parameters[:, None, linear:])
        return np.linalg.norm(slopes @ self.root[:, linear:], axis=2)


def ritz_towers(window: Window) -> Towers:
    """The Ritz energies of the mean, from the first Lanczos step that has so many of a kind."""
    time, value = window.time[window.lead], window.value[window.lead]
    # A gap in the times, such as a principal correlator's t0, would spoil the Hankel matrices.
    after = np.flatnonzero(np.diff(time) != np.diff(time).min())
    first = int(after[after < len(time) // 2].max(initial=-1)) + 1
    value, step = value[first:], np.diff(time).min()
    towers: Towers = {}
    for n in (n for n in _RITZ_STEPS if 2 * n <= len(value)):
        index = np.add.outer(np.arange(n), np.arange(n))
        roots = np.linalg.eigvals(np.linalg.lstsq(value[index], value[index + 1], rcond=1e-15)[0])
        roots = roots.real[(roots.imag == 0) & (np.abs(roots) < 1) & (roots != 0)]
        for kind, own in [("ordinary", roots[roots > 0]), ("oscillating", -roots[roots < 0])]:
            energies = np.unique(-np.log(own) / step)
            energies = energies[energies > window.effective_mass / 2]
            for count in range(1, len(energies) + 1):
                towers.setdefault((kind, count), energies[:count])
    return towers


def _ritz_guess(model: Model, ritz: Towers) -> np.ndarray:
    """Logarithms from the Ritz spectrum as far as it goes, and then the priors'."""
    guess, place = model.exponentials.centre[model.linear :].copy(), 0
    for kind, count in zip(("ordinary", "oscillating"), model.terms, strict=False):
        known = max((n for own, n in ritz if own == kind and n <= count), default=0)
        if known:
            guess[place : place + known] = np.log(np.diff(ritz[kind, known], prepend=0))
        place += count
    return guess


def _carried_over(model: Model, other: Scan) -> np.ndarray:
    """Over (first time, logarithm): those of another scan, and NaN for terms that it lacks."""
    places = {term: other.model.linear + i for i, term in enumerate(other.model.free_terms)}
    solved = np.where(np.isfinite(other.score)[:, None], other.parameters, np.nan)
    solved = np.pad(solved, ((0, 0), (0, 1)), constant_values=np.nan)
    return solved[:, [places.get(term, -1) for term in model.free_terms]]


def _guesses(
    model: Model, ritz: Towers, simpler: Scan | None, relative: Scan | None, count: int
) -> np.ndarray:
    """Over (first time, logarithm, lane): eight places from which to seek the minimum."""
    centre = model.exponentials.centre[model.linear :]
    width = np.minimum(model.exponentials.width[model.linear :], 0.7)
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


def shares(model: Model, parameters: np.ndarray) -> np.ndarray:
    """The ground state's share of the terms that could be mistaken for it, at the clear time."""
    constant = model.kinds == "constant"
    window = model.window.above_constant if constant.any() else model.window
    sizes = np.abs(model.amplitudes(parameters, window.clear_time))
    rivals = sizes[..., ~(model.oscillates | model.moves_backward | constant), :]
    return (sizes[..., 0, :] / rivals.sum(axis=-2)).max(axis=-1)


def _implausibility(model: Model, parameters: np.ndarray) -> np.ndarray:
    """A price in chi2 for a lowest state that is too faint to be told from noise.

    Any fit can lower its chi2 a little with a tiny term below the ground state, whose energy
    would then be reported. A real faint state gains far more than the price.
    """
    price = _FAINT_PRICE * np.clip(np.log(_DOMINANT / shares(model, parameters)) / np.log(3), 0, 1)
    if model.terms[0] > 2:
        excited = model.amplitudes(parameters, model.window.time[0])[..., 1 : model.terms[0], :]
        price += _CANCELLING_PRICE * (excited[..., 0, :] * excited.sum(axis=-2) < 0).all(axis=-1)
    energies = model.energies(parameters)
    thermal = energies[..., model.kinds == "thermal"].max(axis=-1, initial=0)
    return np.where(thermal < 0.7 * energies[..., 0], price, np.inf)


def scan(
    model: Model, firsts: np.ndarray, ritz: Towers, simpler: Scan | None, relative: Scan | None
) -> Scan:
    """Fit from each of the points `firsts`.

    The search also starts from the same fits with one term less, and from the best of a `relative`.
    """
    window, priors = model.window, model.exponentials
    found = minimise(
        window.points,
        priors,
        firsts=firsts,
        data=window.white[:, None],
        guesses=_guesses(model, ritz, simpler, relative, len(firsts)),
        tolerance=1e-4,
    )
    lanes, rows = found.parameters.swapaxes(1, 2), np.arange(len(firsts))
    price = _implausibility(model, lanes)
    cost = np.where((found.remaining < CONVERGED) & (price >= 0), found.chi2 + price, np.inf)
    best = cost.argmin(axis=1)
    cost, parameters = cost[rows, best], lanes[rows, best]
    factor = found.factor[rows, :, :-1, best] * priors.width
    factor[~np.isfinite(cost)] = np.eye(len(priors.width))
    root = np.linalg.inv(factor)
    # A parameter counts as far as the data, and not its prior, has set it.
    determined = len(priors.width) - (root**2).sum(axis=(1, 2))
    prior_chi2 = (((parameters - priors.centre) / priors.width) ** 2).sum(axis=1)
    score = cost + _PER_PARAMETER * determined + PER_POINT_LEFT_OUT * firsts
    return Scan(
        model=model,
        firsts=firsts,
        parameters=parameters,
        root=root * priors.width[:, None],
        chi2=(found.chi2[rows, best] - prior_chi2).clip(0),
        prior_chi2=prior_chi2,
        dof=len(window.time) - firsts - determined,
        share=shares(model, parameters),
        score=np.where(np.isfinite(score), score / window.whitening.dispersion, np.inf),
    )
