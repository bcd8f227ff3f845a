"""How often each doubt about the data is raised: falsely on good data, rightly on faulty data.

Usage: python examples/benchmarks/data_doubts.py [--ensembles 200]

The doubts are those that every method records. Real data is read from XCORR_DATA, if it is set.
"""

import argparse
import os
import warnings
from collections import Counter
from functools import partial

import numpy as np
from cases import CASES, GAUSSIAN, PION, REAL, REAL_MATRICES, RESERVED_SEED, SIMULATED

from xcorr import AnalysisWarning, synthetic
from xcorr.methods.inspection import inspect
from xcorr.model.time_unit import TimeUnit
from xcorr.resampling.inputs import Layout
from xcorr.resampling.plan import Resampling
from xcorr.statistics.verdicts import unpacked
from xcorr.synthetic import ensemble, exact

TWO_PIONS = exact([0.3, 0.9], period=48)


def ratio(seed):
    """Two mesons of one ensemble, whose noise is partly shared."""
    shared = ensemble(exact([0.0]), 0.2, seed=seed)
    heavy, light = (
        (shared * ensemble(exact([mass, mass + 0.6], period=48), 0.05, seed=2 * seed + i))
        for i, mass in enumerate([0.52, 0.5], start=RESERVED_SEED)
    )
    return heavy.spectral.jackknife() / light.spectral.jackknife()


def chain(tau_int, samples):
    rho = (2 * tau_int - 1) / (2 * tau_int + 1)
    return partial(ensemble, PION, 0.25, autocorrelation=rho, samples=samples)


FAULTY = {
    "tau_int 1, 100 samples": chain(1, 100),
    "tau_int 2, 30 samples": chain(2, 30),
    "tau_int 10, 1000 samples": chain(10, 1000),
    "pion, source at 22": lambda seed: synthetic.pion(seed=seed).roll(time=22),
    "pion, source at 1": lambda seed: synthetic.pion(seed=seed).roll(time=1),
    "baryon, source at 5": lambda seed: CASES["parity-partner"].make(seed=seed).roll(time=5),
    "pion, period 50": lambda seed: synthetic.pion(seed=seed).assign_coords(period=50),
    "pion, no period": lambda seed: synthetic.pion(seed=seed).drop_vars("period"),
    "folded pion, no period": lambda seed: synthetic.pion(seed=seed)[:, :25].drop_vars("period"),
    "thermal": CASES["thermal"].make,
    "constant": CASES["constant"].make,
    "small constant, noise 25%": partial(ensemble, TWO_PIONS + np.exp(-0.15 * 48), 0.25),
    "negative constant": partial(ensemble, TWO_PIONS - np.exp(-0.15 * 48), 0.1),
    "ratio": ratio,
    "contact term": CASES["contact-term"].make,
    "absolute values": CASES["modulus"].make,
    "absolute values, 50 samples": lambda seed: CASES["modulus"].make(seed)[:50],
}
GOOD = {
    **{
        name: case.make
        for name, case in (GAUSSIAN | SIMULATED).items()
        if name not in {*FAULTY, "autocorrelated"} and not name.startswith("excited")
    },
    **{f"pion, {count} samples": partial(synthetic.pion, samples=count) for count in (10, 15, 50)},
}


def doubts_of(da):
    da = TimeUnit.of(da).counted(da)
    element = Layout.of(da, Resampling(), gaps=False).element(
        values=da.values, period=da.coords.get("period", 0)
    )
    code = inspect(element, ~element.missing_times())["doubts"]
    return [doubt.name for doubt, raised in unpacked(code).items() if raised]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ensembles", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=RESERVED_SEED)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.ensembles)
    warnings.simplefilter("ignore", AnalysisWarning)
    for title, cases in [("good data", GOOD), ("faulty data", FAULTY)]:
        print(f"\n| {title} | doubted | doubts |\n| --- | --- | --- |")
        for name, make in cases.items():
            found = [doubts_of(make(seed=seed)) for seed in seeds]
            counts = Counter(doubt for own in found for doubt in own)
            listed = ", ".join(f"{doubt} {n / len(seeds):.1%}" for doubt, n in counts.items())
            print(f"| {name} | {np.mean([bool(own) for own in found]):.1%} | {listed} |")
    if folder := os.environ.get("XCORR_DATA"):
        print("\n| real data | doubts |\n| --- | --- |")
        for name, case in (REAL | REAL_MATRICES).items():
            print(f"| {name} | {', '.join(doubts_of(case.load(folder)))} |")


if __name__ == "__main__":
    main()
