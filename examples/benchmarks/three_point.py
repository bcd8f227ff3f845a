"""matrix_element(): its real sets, its coverage on mocks, and its cost against corrfitter.

Usage: python examples/benchmarks/three_point.py DATA_FOLDER [--ensembles N] [PART ...]
"""

import argparse
import time
import timeit
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from cases import RESERVED_SEED
from harness import on_threads, pion, report

from xcorr import AnalysisWarning, synthetic
from xcorr.statistics.notation import with_error

REFERENCES = {
    "etas-Ds": (0.76716, 0.00085),
    "Ds-Ds": (0.1065, 0.0020),
    "etas-Ds-oscillating": (0.1603, 0.0025),
}
CONSERVED = {"mixing": 0.01, "current_noise": 0.01}
FINE = {"energies": (0.49, 0.72, 0.9, 1.2, 1.6, 2.3), "phase": 0.3, "mixing": 0.25, "times": 22}


def resampled(method, **options):
    def resample(data):
        three = getattr(data.three_point.rename(insertion="time").spectral, method)(**options)
        return three.rename(time="insertion"), getattr(data.initial.spectral, method)(**options)

    return resample


def as_measured(data):
    return data.three_point, data.initial, data.get("final")


def halved(data):
    """Only tau <= T / 2, and the two-point function from time 3."""
    three = data.three_point.where(2 * data.insertion <= data.separation)
    return three, data.initial.sel(time=slice(3, None))


# The settings of `synthetic.transition`, and the form in which its data is handed over.
CASES = {
    "default": ({}, as_measured),
    "three": ({"separations": (8, 10, 12), "hits": 16}, as_measured),
    "momentum": ({"momentum": 0.4}, as_measured),
    "conserved": (CONSERVED, as_measured),
    "30-samples": ({"samples": 30}, as_measured),
    "jackknife": ({"samples": 480}, resampled("jackknife", block=30)),
    "conserved-jackknife": ({"samples": 480} | CONSERVED, resampled("jackknife", block=30)),
    "far-bootstrap": (
        FINE | {"separations": (10, 13, 16), "hits": 4, "current_noise": 0.15},
        resampled("bootstrap", replicas=500),
    ),
    "twelve-halves": (
        FINE | {"separations": range(3, 15), "samples": 780, "hits": 2, "current_noise": 0.3},
        halved,
    ),
}


def real_sets(folder):
    for name, (value, error) in REFERENCES.items():
        three, *sides = as_measured(xr.load_dataset(folder / "three-point" / f"{name}.nc"))
        own = three.spectral.matrix_element(*sides)
        report(
            f"{name}: {own.text.item()} against {with_error(value, error)}",
            f"{abs(own.value - value) / np.hypot(own.error, error):.1f} combined errors, "
            f"{own.error / error:.2f} times its error, {own.verdict.item()}",
        )


def coverage(name, ensembles):
    settings, prepare = CASES[name]
    results, first = [], RESERVED_SEED + 1000 * list(CASES).index(name)
    for seed in range(first, first + ensembles):
        data = synthetic.transition(seed=seed, **settings)
        three, *sides = prepare(data)
        results.append(three.spectral.matrix_element(*sides))
    value, error = (np.array([own[f"method_{n}"] for own in results]) for n in ("value", "error"))
    pulls = np.abs(value - data.exact_element) / error
    ok = np.array([own.verdict == "ok" for own in results])
    for method, own, errors in zip(results[0]["method"].values, pulls.T, error.T, strict=True):
        if np.isfinite(own).any():
            shares = f"{np.mean(own < 1):.0%}, {np.mean(own < 2):.0%}; {np.nanmedian(errors):.2g}"
            report(f"{name}, {method}: within 1, 2 errors; median error", shares)
    wrong = np.mean(ok & (pulls[:, 0] > 3))
    report(f"{name}: ok; ok yet three errors off", f"{ok.mean():.0%}; {wrong:.0%}")


def cpu_time(call, rounds=3):
    """The median processor time, after one call to warm up."""
    return np.median(timeit.repeat(call, timer=time.process_time, number=1, repeat=rounds + 1)[1:])


def cost(folder):
    data = synthetic.transition()
    own = cpu_time(on_threads(1, lambda: data.three_point.spectral.matrix_element(data.initial)))
    unit = cpu_time(on_threads(1, pion(folder).spectral.lanczos))
    report("the default mock", f"{own:.2f} s, {own / unit:.1f} lanczos() calls on the pion")


def against_corrfitter(replicas=4000, theirs_refitted=40):
    """Two states on each side, with the same priors on the energies and wide ones on the rest."""
    import corrfitter
    import gvar

    data, stop, wide = synthetic.transition(energies=(0.6, 1.1), momentum=0.4), 14, 1e3
    priors = {"energy": (0.7, 0.3), "gap": (0.5, 0.1), "amplitude": (0, wide)}
    prior, guess, models, columns = gvar.BufferDict(), {"V": np.ones((2, 2))}, [], {}
    for side in ("initial", "final"):
        prior[f"log({side} dE)"] = gvar.log(
            [gvar.gvar(*priors[name]) for name in ("energy", "gap")]
        )
        prior[side], guess[side] = gvar.gvar([0, 0], [wide, wide]), [1, 1]
        columns[side] = data[side].values[:, : stop + 1]
        times = {"tdata": range(stop + 1), "tfit": range(1, stop + 1)}
        models.append(corrfitter.Corr2(side, a=side, b=side, dE=f"{side} dE", **times))
    prior["V"] = gvar.gvar(np.zeros((2, 2)), np.full((2, 2), wide))
    for sink in data.separation.values.tolist():
        columns[str(sink)] = data.three_point.sel(separation=sink).values[:, : sink + 1]
        ends = {"a": "initial", "dEa": "initial dE", "b": "final", "dEb": "final dE"}
        models.append(corrfitter.Corr3(str(sink), T=sink, tmin=1, Vnn="V", **ends))
    fitter = corrfitter.CorrFitter(models)
    theirs = fitter.lsqfit(gvar.dataset.avg_data(columns, unbias=True), prior=prior, p0=guess)

    def own(replicas=200):
        fixed = {"terms": 2, "skip": 1, "start": 1, "stop": stop, "excited_width": wide}
        return data.three_point.spectral.matrix_element(
            data.initial, data.final, priors=priors, covariance="sample", replicas=replicas, **fixed
        )

    ours, element = own(), theirs.p["V"][0, 0]
    for name, value, error, chi2 in [
        ("matrix_element()", ours.value, ours.error, ours.chi2 + ours.prior_chi2),
        ("corrfitter", element.mean, element.sdev, theirs.chi2),
    ]:
        report(f"{name}: value, error, chi2 with priors", f"{value:.5f} {error:.5f} {chi2:.3f}")
    gvar.ranseed(0)
    each = cpu_time(on_threads(1, own, replicas=replicas)) / replicas
    reference = cpu_time(lambda: list(fitter.bootstrapped_fit_iter(n=theirs_refitted)), 1)
    report("a replica in matrix_element(), with the whole call counted", f"{each * 1e6:.0f} us")
    report("a replica in corrfitter's bootstrap", f"{reference / theirs_refitted * 1e6:.0f} us")
    report("ratio", f"{reference / theirs_refitted / each:.0f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", AnalysisWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with pion.txt and the other real data")
    parser.add_argument("--ensembles", type=int, default=100)
    everything = ["real", "cost", "corrfitter", *CASES]
    parser.add_argument("parts", nargs="*", default=everything, help=", ".join(everything))
    asked = parser.parse_intermixed_args()
    for part in asked.parts:
        if part in CASES:
            coverage(part, asked.ensembles)
        elif part == "corrfitter":
            against_corrfitter()
        else:
            {"real": real_sets, "cost": cost}[part](asked.data)
