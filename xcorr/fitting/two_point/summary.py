"""What a result reports of a fit, as plain arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from xcorr.fitting.average import Average, answers
from xcorr.fitting.single import Fit
from xcorr.fitting.two_point.analysis import Analysis, eligible
from xcorr.fitting.two_point.constants import MOST_BACKWARD, SEEN
from xcorr.fitting.two_point.priors import KINDS
from xcorr.fitting.two_point.search import Request
from xcorr.fitting.two_point.window import Correlators
from xcorr.kernels.masses import periodic_mass


def most_terms(request: Request) -> int:
    """The most terms, of all kinds together, that any one fit can have."""
    ordinary = request.sizes[-1]
    chosen = dict(zip(KINDS, (ordinary, ordinary, *[MOST_BACKWARD] * 2, 1, 1), strict=True))
    return sum((chosen | dict(request.terms)).values())


def _spread(rows: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The `rows` in the places that are `known`, and NaN in the others."""
    spread = np.full((len(known), *rows.shape[1:]), np.nan)
    spread[known] = rows
    return spread


def observed(analysis: Analysis, replicas: np.ndarray, to_error: float) -> dict[str, np.ndarray]:
    """Energies over state and amplitudes over (channel, state), with errors and replicas."""
    known = np.array([average is not None for average in analysis.averages])
    averages = [average for average in analysis.averages if average is not None]
    fields = zip(*answers(averages, analysis.window.taken_from(replicas), to_error), strict=True)
    value, error, drift, refits, found = (_spread(np.array(own), known) for own in fields)
    unit = analysis.window.unit[:, None]
    return {
        "energy": value[:, 0],
        "error": error[:, 0],
        "drift": drift[:, 0],
        "energy_replicas": refits[:, 0],
        "amplitude": value[:, 1:].T * unit,
        "amplitude_error": error[:, 1:].T * unit,
        "amplitude_drift": drift[:, 1:].T * unit,
        "amplitude_replicas": refits[:, 1:].swapaxes(0, 1) * unit[..., None],
        "found": found,
    }


def of_best_fit(fit: Fit, length: int) -> dict[str, Any]:
    """Its quality, range and terms. The terms are padded to `length`."""
    model, size = fit.model, sum(fit.model.terms)
    amplitudes = model.physical_amplitudes(fit.parameters).T * model.window.unit[:, None]
    terms = np.full((2 + len(amplitudes), length), np.nan)
    terms[:, :size] = model.energies(fit.parameters), fit.scan.energy_errors[fit.row], *amplitudes
    return {
        "chi2": fit.chi2,
        "prior_chi2": fit.scan.prior_chi2[fit.row],
        "dof": fit.dof,
        "p_value": fit.p_value,
        "t_start": model.window.time[fit.first],
        "t_stop": model.window.time[-1],
        "terms": model.terms_in_words,
        "term_kind": [kind for kind, _ in model.labels] + [""] * (length - size),
        "term_energy": terms[0],
        "term_error": terms[1],
        "term_amplitude": terms[2:],
    }


def table_of(
    analysis: Analysis, average: Average, state: int, times: np.ndarray
) -> dict[str, np.ndarray]:
    """Over (first time, number of ordinary terms): the best fit there, and the weight of all."""
    sizes, window = analysis.request.sizes, analysis.window
    scans = [scan for scan in analysis.scans if scan.model.terms[0] > state]
    rows, weights = np.searchsorted(times, window.time), window.whitening
    # Over (quantity, scan, range). The p-value and the weight then take the places of chi2 and dof.
    found = np.array(
        [
            [
                own.model.energies(own.parameters)[:, state],
                own.energy_errors[:, state],
                own.chi2,
                own.dof,
                own.score,
            ]
            for own in scans
        ]
    ).swapaxes(0, 1)
    found[2] = weights.p_value(found[2], found[3], weights.dispersion / weights.tails)
    averaged = [scans.index(fit.scan) for fit in average.fits], [fit.row for fit in average.fits]
    found[3] = 0
    found[1][averaged], found[2][averaged] = average.errors[:, 0], average.p_values
    found[3][averaged] = average.weights
    table = np.full((4, len(times), len(sizes)), np.nan)
    columns, ranges = (
        np.array([own.model.terms[0] for own in scans]) - sizes[0],
        np.arange(found.shape[2]),
    )
    for column in set(columns.tolist()):
        rivals = found[:, columns == column]
        best = rivals[:, rivals[4].argmin(axis=0), ranges]
        best[3] = rivals[3].sum(axis=0)
        table[:, rows[scans[0].firsts], column] = np.where(best[4] < np.inf, best[:4], np.nan)
    return dict(
        zip(("scan_energy", "scan_error", "scan_p_value", "scan_weight"), table, strict=True)
    )


def is_seen(analysis: Analysis, average: Average, state: int) -> bool:
    """Whether the data, and not only the priors, demands a term for an excited state."""
    if not state or "ordinary" in analysis.request.terms:
        return True
    scores = np.array([scan.score for scan in analysis.scans])
    sizes = np.array([scan.model.terms[0] for scan in analysis.scans])
    without = scores[sizes <= state].min(axis=0)
    gains = without - np.min([scan.score for scan in eligible(analysis.scans, state)], 0)
    return bool(average.weights @ [gains[fit.row] > SEEN for fit in average.fits] > 0.5)


def _masses(
    decays: np.ndarray, times: np.ndarray, period: int | None, sign: int | None
) -> np.ndarray:
    """The effective masses that belong to these values of log(C(t) / C(t + step))."""
    steps = np.diff(times)
    if not (sign and period):
        return decays / steps
    return periodic_mass(decays, (times[:-1] - period / 2) / steps + 0.5, odd=sign < 0) / steps


def _log_ratios_of_neighbours(values: np.ndarray) -> np.ndarray:
    decays = np.log(values[:-1] / values[1:])
    return np.where(np.isinf(decays), np.nan, decays)


def effective_masses(data: Correlators, signs: Sequence[int | None]) -> dict[str, np.ndarray]:
    """Over (channel, time), with errors to first order."""
    size, masses = len(data.times), np.full((2, *data.mean.shape), np.nan)
    for k, mean in enumerate(data.mean):
        own, decay = slice(k * size, (k + 1) * size), _log_ratios_of_neighbours(mean)
        relative = data.covariance[own, own] / mean / mean[:, None]
        spread = np.sqrt(np.diag(relative)[1:] + np.diag(relative)[:-1] - 2 * np.diag(relative, 1))
        decays = np.array([decay, decay + np.sign(decay) * spread])
        masses[:, k, :-1] = _masses(decays, data.times, data.period, signs[k])
    return {"effective_mass": masses[0], "effective_mass_error": np.abs(masses[1] - masses[0])}


def curves(fit: Fit, times: np.ndarray) -> dict[str, np.ndarray]:
    """Over (channel, time), within the fit's range: its effective mass, and the residuals."""
    model, window, used = fit.model, fit.model.window, slice(fit.first, None)
    masses, residual = np.full((2, window.channels, len(times)), np.nan)
    misses = window.value - model.exponentials.curve(fit.parameters)[0]
    places = window.channel[used], np.searchsorted(times, window.time[used])
    residual[places] = (misses / window.error)[used]
    for k, sign in enumerate(model.signs):
        curve = model.at(times, np.full(len(times), k)).curve(fit.parameters)[0]
        curve[(times < window.time[fit.first]) | (times > window.time[-1])] = np.nan
        masses[k, :-1] = _masses(_log_ratios_of_neighbours(curve), times, window.period, sign)
    return {"effective_mass_fit": masses, "residual": residual}
