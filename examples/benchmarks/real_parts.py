"""Coverage with real noise: each real ensemble is cut into parts, which are analysed one by one.

Usage: python examples/benchmarks/real_parts.py DATA [--method lanczos] [--samples 25 100]

A part's error is much larger than that of the reference, which therefore stands for the truth.
"""

import argparse

import numpy as np
from cases import REAL
from proving_ground import analyse

# Not the autocorrelated ensembles: a short stretch of a chain cannot show its own error.
ENSEMBLES = ("etm-pion", "eta-s", "d-s", "eta-b-element", "nucleon-ps", "nucleon-forward")


def parts(name, folder, samples, method):
    """For each part: its distance from the reference in errors, and whether it is "ok"."""
    da, (reference, _) = REAL[name].load(folder), REAL[name].references[0]
    for first in range(0, da.sizes["sample"] - samples + 1, samples):
        final = analyse(da.isel(sample=slice(first, first + samples)), method, (0,), {})
        yield ((final.energy - reference) / final.error).item(), final.verdict.item() == "ok"


def row(name, samples, trials):
    pulls, ok = (np.array(column) for column in zip(*trials, strict=True))
    shares = [abs(pulls) < 1, abs(pulls) < 2, ok, ok & ~(abs(pulls) < 3)]
    cells = [name, samples, len(pulls), *(f"{share.mean():.0%}" for share in shares)]
    print("|", " | ".join(map(str, cells)), f"| {np.nanmean(pulls):+.1f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--method", choices=["lanczos", "fit", "spectrum"], default="spectrum")
    parser.add_argument("--samples", type=int, nargs="+", default=[25, 75])
    arguments = parser.parse_args()
    columns = "case | samples | parts | 1 error | 2 errors | ok | ok, 3 off | mean errors off"
    print(f"| {columns} |\n" + "| --- " * 8 + "|")
    for samples in arguments.samples:
        every = []
        for name in ENSEMBLES:
            trials = list(parts(name, arguments.data, samples, arguments.method))
            row(name, samples, trials)
            every += trials
        row("all", samples, every)


if __name__ == "__main__":
    main()
