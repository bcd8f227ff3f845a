"""fit() against lsqfit and the Cramer-Rao bound, and what fit() and spectrum() cost.

Usage: python examples/benchmarks/fitting.py DATA_FOLDER
"""

import time
import timeit
import warnings

import gvar
import lsqfit
import numpy as np
from cases import RESERVED_SEED
from harness import data_folder, on_threads, pion, report

from xcorr import AnalysisWarning, synthetic

PRIORS = {"energy": (0.14, 0.1), "gap": (0.6, 0.4), "amplitude": (0, 1)}
TERMS, START, STOP, PERIOD = 3, 3, 24, 48


def cpu_times(*calls, rounds=5):
    """The median processor time of each call, after one to warm up."""
    runs = (
        timeit.repeat(call, timer=time.process_time, number=1, repeat=rounds + 1) for call in calls
    )
    return [np.median(times[1:]) for times in runs]


def with_lsqfit(da):
    values, t = da.sel(time=slice(START, STOP)).values, np.arange(START, STOP + 1)[:, None]
    gaps = [PRIORS["energy"], *[PRIORS["gap"]] * (TERMS - 1)]
    prior = {
        "log(gap)": gvar.log([gvar.gvar(*pair) for pair in gaps]),
        "amplitude": [gvar.gvar(*PRIORS["amplitude"]) for _ in gaps],
    }

    def model(p):
        energies = np.cumsum(p["gap"])
        return (np.exp(-energies * t) + np.exp(-energies * (PERIOD - t))) @ p["amplitude"]

    data = gvar.gvar(values.mean(axis=0), np.cov(values.T) / len(values))
    return lsqfit.nonlinear_fit(data=data, prior=prior, fcn=model)


def against_lsqfit(da):
    def own(replicas=200):
        return da.spectral.fit(
            terms=TERMS,
            start=START,
            stop=STOP,
            priors=PRIORS,
            covariance="sample",
            replicas=replicas,
        )

    ours, theirs = own(), with_lsqfit(da)
    for name, energy, error, chi2 in [
        ("fit()", ours.energy, ours.error, ours.chi2 + ours.prior_chi2),
        ("lsqfit", theirs.p["gap"][0].mean, theirs.p["gap"][0].sdev, theirs.chi2),
    ]:
        report(f"{name}: energy, error, chi2 with priors", f"{energy:.7f} {error:.7f} {chi2:.4f}")
    gvar.ranseed(0)
    whole, reference = cpu_times(
        on_threads(1, own, replicas=4000), lambda: list(theirs.bootstrapped_fit_iter(100)), rounds=3
    )
    report("a replica in fit(), with the whole call counted", f"{whole / 4000 * 1e6:.0f} us")
    report("a replica in lsqfit's bootstrap", f"{reference / 100 * 1e6:.0f} us")
    report("ratio", f"{reference / 100 / (whole / 4000):.0f}")


def cramer_rao_bound():
    """For the ground state of `synthetic.pion`, given that it has four states."""
    energies, amplitudes = np.array([0.14, 0.7, 1.3, 2.2]), np.array([1, 1, 3, 8])
    t = np.arange(PERIOD)[:, None]
    forward, backward = np.exp(-energies * t), np.exp(-energies * (PERIOD - t))
    noise = 0.25 * (forward + backward) @ amplitudes
    distance = np.minimum(abs(t - t.T), PERIOD - abs(t - t.T))
    covariance = 0.85**distance * np.outer(noise, noise) / 300
    slopes = amplitudes * (t * forward + (PERIOD - t) * backward)
    jacobian = np.hstack([slopes, forward + backward])
    return np.linalg.inv(jacobian.T @ np.linalg.solve(covariance, jacobian))[0, 0] ** 0.5


def against_the_bound(ensembles=200):
    seeds, bound = range(RESERVED_SEED, RESERVED_SEED + ensembles), cramer_rao_bound()
    fits = [synthetic.pion(seed=seed).spectral.fit() for seed in seeds]
    misses, errors = np.array([[fit.energy - 0.14, fit.error] for fit in fits]).T
    report("Cramer-Rao bound of the mock pion", f"{bound:.5f}")
    report("median and mean error over it", np.round([np.median(errors), errors.mean()] / bound, 2))
    report("true scatter over it", f"{np.sqrt(np.mean(misses**2)) / bound:.2f}")


def crowded(seed):
    """A meson of forty states that crowd together, on a lattice whose spacing is drawn."""
    rng = np.random.default_rng([seed, 7])
    spacing, levels = rng.uniform(0.25, 1), np.arange(40)
    above = spacing * rng.uniform(0.3, 0.6) * levels**0.75
    amplitudes = rng.lognormal(0, 0.6, 40) * np.exp(-above / spacing * rng.uniform(0, 0.8))
    mean = synthetic.exact(
        spacing * rng.uniform(0.15, 1.2) + above, amplitudes, times=25, period=48
    )
    noise, growth = 10 ** rng.uniform(-2, -0.7), spacing * rng.uniform(0, 0.3)
    return synthetic.ensemble(mean, noise, growth=growth, correlation=0.95, seed=seed)


def on_crowded_spectra(ensembles=200):
    pulls = []
    for da in map(crowded, range(RESERVED_SEED, RESERVED_SEED + ensembles)):
        fit = da.spectral.fit([0, 1], replicas=40)
        pulls.append(abs(fit.energy.values - da.exact_energies[:2]) / fit.error.values)
    for state, own in enumerate(np.transpose(pulls)):
        shares = ", ".join(f"{np.mean(own < errors):.0%}" for errors in (1, 2, 3))
        report(f"forty states: state {state} within 1, 2 and 3 errors", shares)


def costs(da):
    names = ("lanczos", "fit", "spectrum")
    times = cpu_times(*(on_threads(1, getattr(da.spectral, name)) for name in names))
    for name, cost in zip(names, times, strict=True):
        report(f"{name}() on the pion", f"{cost:.2f} s, {cost / times[0]:.1f} lanczos() calls")


if __name__ == "__main__":
    warnings.simplefilter("ignore", AnalysisWarning)
    real_pion = pion(data_folder(__doc__))
    against_lsqfit(real_pion)
    costs(real_pion)
    against_the_bound()
    on_crowded_spectra()
