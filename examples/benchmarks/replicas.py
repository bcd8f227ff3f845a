"""Errors from given replicas against those from samples, and the coverage of derived quantities.

Usage: python examples/benchmarks/replicas.py [given] [splitting] [--first-seed 100000]
"""

import argparse
import warnings

import numpy as np
from cases import RESERVED_SEED, varied_baryon

import xcorr
from xcorr import synthetic


def final(da, method="lanczos"):
    result = getattr(da.spectral, method)()
    return result if "verdict" in result else result.spectral.estimate()


def given(first_seed, ensembles=30):
    """The replicas have another seed than the analysis of the samples, and so other draws."""
    forms = {
        "bootstrap": lambda da: da.spectral.bootstrap(seed=1),
        "jackknife of 40 bins": lambda da: da.spectral.jackknife(da.sizes["sample"] // 40),
    }
    print("| mock | given as | median ratio | largest ratio |\n" + "| --- " * 4 + "|")
    for name, make in [("pion", synthetic.pion), ("baryon", varied_baryon)]:
        mocks = [make(seed=first_seed + k) for k in range(ensembles)]
        own = np.array([final(da).error for da in mocks])
        for form, resample in forms.items():
            ratios = np.array([final(resample(da)).error for da in mocks]) / own
            print(f"| {name} | {form} | {np.median(ratios):.2f} | {ratios.max():.2f} |", flush=True)


ALIKE = ([0, 0.5, 1.1], [1, 1, 2])
UNLIKE = ([0, 0.35, 0.9], [1, 0.5, 3])


def mesons(seed, excited=ALIKE):
    """Two mesons, 0.1 apart, that share most of their noise as those of one ensemble do."""
    flat = synthetic.exact([0.0], times=32)
    shared = synthetic.ensemble(flat, 0.1, growth=0.05, seed=3 * seed)
    for k, (energy, (gaps, amplitudes)) in enumerate([(0.4, ALIKE), (0.3, excited)], 1):
        own = synthetic.ensemble(flat, 0.04, growth=0.05, seed=3 * seed + k)
        yield synthetic.exact(energy + np.array(gaps), amplitudes, times=32) * shared * own


def splitting_row(method, excited, seeds):
    pulls, gains = [], []
    for seed in seeds:
        heavy, light = (final(da, method) for da in mesons(seed, excited))
        if heavy.replica_origin != light.replica_origin:  # block="auto" chose differently
            continue
        gap = xcorr.derive(lambda a, b: a.energy - b.energy, heavy, light)
        pulls.append(abs(gap.value - 0.1) / gap.error)
        gains.append(gap.error / np.hypot(heavy.error, light.error))
    one, two = (np.mean(np.array(pulls) < reach) for reach in (1, 2))
    return f"{len(pulls)} | {one:.0%} | {two:.0%} | {np.median(gains):.2f}"


def splitting(first_seed, ensembles=200):
    columns = "method | excited states | ensembles | 1 error | 2 errors | error / uncorrelated"
    print(f"| {columns} |\n" + "| --- " * 6 + "|")
    seeds = range(first_seed, first_seed + ensembles)
    for method in ("spectrum", "lanczos"):
        for name, excited in [("alike", ALIKE), ("unlike", UNLIKE)]:
            print(f"| {method} | {name} | {splitting_row(method, excited, seeds)} |", flush=True)


def main():
    parts = {"given": given, "splitting": splitting}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(parts))
    parser.add_argument("--first-seed", type=int, default=RESERVED_SEED)
    parser.add_argument("--ensembles", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", xcorr.AnalysisWarning)
    for name in arguments.names:
        parts[name](arguments.first_seed, *[arguments.ensembles] * bool(arguments.ensembles))


if __name__ == "__main__":
    main()
