"""`lanczos().estimate()` with its defaults, for one correlator inside another method's task."""

from dataclasses import replace

import numpy as np

from xcorr.kernels.lanczos.problem import Problem
from xcorr.kernels.summaries import average
from xcorr.methods.lanczos.options import Settings
from xcorr.methods.lanczos.solver import SpectrumSolver
from xcorr.methods.lanczos.step_average import Steps, combine, weights_and_doubts
from xcorr.model import defaults
from xcorr.model.outputs import Observable, energy
from xcorr.model.provenance.origin import JACKKNIFE
from xcorr.resampling.element import Element, InvalidDataError
from xcorr.resampling.ensembles import Ensemble
from xcorr.resampling.solving import Answers, solve_mean, solve_medians, transformed
from xcorr.statistics.constants import PAIRED_SUBREPLICAS
from xcorr.statistics.estimators import Estimator
from xcorr.statistics.pairing import as_jackknife

_ESTIMATOR = Estimator("double", jackknife=False, bias_correction=True)
_OBSERVABLES = energy(), Observable("amplitude")
AVERAGED = ("found", *(n for o in _OBSERVABLES for n in (o.name, o.error, o.drift, o.replicas)))


def _medians_of_all_replicas(
    ensemble: Ensemble, solver: SpectrumSolver, inner: int | None
) -> tuple[Answers, ...]:
    return solve_medians(ensemble, solver, np.arange(ensemble.replica_count), inner)


def _solved(element: Element, states: tuple[int, ...], cut: float | None) -> tuple[Answers, ...]:
    """What the mean gives, the medians of the bootstrap, and those of a given jackknife's bins.

    All are NaN if the Lanczos method cannot take this correlator.
    """
    problem, ensemble = Problem(len(element.times) // 2), element.ensemble
    element = replace(element, ensemble=ensemble.mapped(lambda values: values[..., None, None]))
    settings = Settings(
        problem=problem,
        strict=False,
        t0=None,
        filter=defaults.FILTER if cut is None else "zcw",
        threshold=cut,
        states=states,
    )
    try:
        solver = SpectrumSolver.prepare(settings, element)
    except InvalidDataError:
        blank = np.full((ensemble.replica_count, len(states), problem.n_max), np.nan)
        of_mean = dict.fromkeys(["t_start", "signal_length", "levels"], np.array(np.nan))
        medians = dict.fromkeys(["energy", "amplitude", "found"], blank)
        return of_mean | {name: values[0] for name, values in medians.items()}, medians, {}
    ensemble = transformed(element, solver)
    medians, shares = _medians_of_all_replicas(
        ensemble.samples() or ensemble, solver, ensemble.plan.subreplicas
    )
    of_bins = (
        _medians_of_all_replicas(ensemble, solver, PAIRED_SUBREPLICAS)[0]
        if ensemble.kind == JACKKNIFE
        else {}
    )
    return solve_mean(element, solver) or {}, medians | {"found": shares["energy"]}, of_bins


def lanczos_estimate(
    element: Element, states: tuple[int, ...], cut: float | None = None
) -> Answers:
    """Over states: what is AVERAGED, the steps and their range, and whether it is `doubted`.

    With a `cut`, the states are those that have at least this weight at the first time.
    """
    of_mean, medians, of_bins = _solved(element, states, cut)
    replicas = {name: np.moveaxis(values, 0, -1) for name, values in medians.items()}
    centres = {
        o.name: _ESTIMATOR.summarise(of_mean[o.name], replicas[o.name]) for o in _OBSERVABLES
    }
    (energies, errors), found = centres["energy"], replicas["found"].mean(axis=-1)
    n, t_start = np.arange(energies.shape[-1]) + 1, float(of_mean["t_start"])
    shared = t_start, float(of_mean["signal_length"]), element.period or np.inf
    last_times, levels = t_start + element.step * (2 * n - 1), of_mean["levels"] + 0 * n
    plateaus = [
        weights_and_doubts(
            _ESTIMATOR,
            Steps(n, last_times, energies[i], errors[i], found[i], levels, drawn, state, *shared),
        )
        for i, (state, drawn) in enumerate(zip(states, replicas["energy"], strict=True))
    ]
    weights, raised = (np.array(part) for part in zip(*plateaus, strict=True))
    answers = {"step_energy": energies, "step_error": errors}
    for item in _OBSERVABLES:
        centre, drawn = centres[item.name][0], replicas[item.name].swapaxes(-1, -2)
        value, error, drift, drawn = combine(_ESTIMATOR, centre, drawn, weights)
        if of_bins:
            shifts = np.moveaxis(of_bins[item.name], 0, -1)
            shifts = as_jackknife(shifts, *centres[item.name]) - centre[..., None]
            spread = np.sqrt((error**2 - drift**2).clip(0))
            drawn = as_jackknife(average(shifts.swapaxes(-1, -2), weights[:, None]), value, spread)
        answers |= {item.name: value, item.error: error, item.drift: drift, item.replicas: drawn}
    averaged = np.where(weights > 0, n, np.nan)
    return answers | {
        "found": np.nan_to_num(average(found, weights)),
        "n_start": np.fmin.reduce(averaged, axis=-1),
        "n_stop": np.fmax.reduce(averaged, axis=-1),
        "doubted": raised.any(axis=-1) | np.isnan(answers["energy"]),
    }
