"""How often the error bar of estimate() covers the truth, on mock ensembles with default options.

Usage: python examples/benchmarks/coverage.py [--ensembles 300] [--first-seed 5000] [NAME ...]
"""

import argparse
import warnings

import numpy as np

import xcorr
from xcorr import synthetic
from xcorr.synthetic import ensemble, exact

if __name__ == "coverage":
    # numba looks for the package of this name, and finds this file next to any benchmark.
    raise ImportError("this is a benchmark, not the coverage package")

PION = exact([0.14, 0.7, 1.3, 2.2], [1, 1, 3, 8], period=48)
LONG = exact([0.5, 0.9, 1.5], [1, 2, 3], times=96)
WEAK = exact([0.2, 0.7, 1.3], [0.01, 0.4, 0.59])
MIXED = exact([0.4, 0.8, 1.4], [1, -0.6, 0.3])
OVERLAPS = [[1, 0.6, 0.4, 0.3, 0.2], [0.5, -0.8, 0.5, -0.3, 0.4], [0.3, 0.5, -0.9, 0.5, -0.3]]
MATRIX = exact([0.3, 0.55, 0.85, 1.2, 1.7], overlaps=OVERLAPS, times=16)

# name: (the ensemble for a seed, options of lanczos)
CASES = {
    "noisy-nucleon": (lambda seed: synthetic.noisy_nucleon(seed=seed), {}),
    "precise-nucleon": (lambda seed: synthetic.precise_nucleon(seed=seed), {}),
    "pion": (lambda seed: synthetic.pion(seed=seed), {}),
    "oscillator": (lambda seed: synthetic.harmonic_oscillator(seed=seed), {}),
    "weak-ground-state": (lambda seed: ensemble(WEAK, 0.05, growth=0.05, seed=seed), {}),
    "log-normal": (lambda seed: ensemble(PION, 1.0, lognormal=True, seed=seed), {}),
    "autocorrelated": (
        lambda seed: ensemble(PION, 0.25, autocorrelation=0.7, samples=1000, seed=seed),
        {"block": "auto"},
    ),
    "long-noisy-tail": (lambda seed: ensemble(LONG, 0.02, growth=0.3, seed=seed), {}),
    "ten-times": (lambda seed: synthetic.precise_nucleon(seed=seed)[:, :10], {}),
    "folded-pion": (lambda seed: synthetic.pion(seed=seed).spectral.symmetrize(fold=True), {}),
    "single-bootstrap": (lambda seed: synthetic.pion(seed=seed).spectral.bootstrap(), {}),
    "jackknife": (lambda seed: synthetic.pion(seed=seed).spectral.jackknife(), {}),
    "negative-amplitude": (lambda seed: ensemble(MIXED, 0.05, growth=0.15, seed=seed), {}),
    "excited-nucleon": (lambda seed: synthetic.precise_nucleon(seed=seed), {"state": [1]}),
    "matrix": (lambda seed: ensemble(MATRIX, 0.05, growth=0.1, seed=seed), {"state": [0, 1]}),
}
COMPARED_WITH_NO_FILTER = ("noisy-nucleon", "precise-nucleon")


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


def measure(name, seeds):
    make, options = CASES[name]
    states = options.get("state", [0])
    truth = make(0).exact_energies[states]
    misses, errors, warned, unfiltered = [], [], [], []
    for seed in seeds:
        da = make(seed)
        final = da.spectral.lanczos(**options).spectral.estimate()
        misses.append(final.energy.values - truth)
        errors.append(np.atleast_1d(final.error))
        warned.append(np.atleast_1d(final.verdict != "ok"))
        if name in COMPARED_WITH_NO_FILTER:
            unfiltered.append(da.spectral.lanczos(filter="none").energy.values[-1] - truth)
    columns = (np.transpose(rows) for rows in (misses, errors, warned))
    for state, miss, error, flag in zip(states, *columns, strict=True):
        cells = [
            name,
            state,
            f"{np.mean(abs(miss) < error):.0%}",
            f"{np.mean(abs(miss) < 2 * error):.0%}",
            f"{np.nanmean(miss):+.4f}",
            f"{rms(miss):.4f}",
            f"{np.nanmedian(error):.4f}",
            f"{flag.mean():.0%}",
            f"{rms(miss) / rms(unfiltered):.2f}" if unfiltered else "",
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES), metavar="NAME")
    parser.add_argument("--ensembles", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=5000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", xcorr.AnalysisWarning)
    header = "case | state | 1 error | 2 errors | bias | rms | median error | warned | rms ratio"
    print(f"| {header} |\n" + "| --- " * 9 + "|")
    for name in arguments.names:
        measure(name, range(arguments.first_seed, arguments.first_seed + arguments.ensembles))


if __name__ == "__main__":
    main()
