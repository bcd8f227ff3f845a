"""How often the compiled solvers differ from LAPACK on replicas of real data, and which is right.

A solution is one replica at one n. Where two differ by more than 1e-8, 60-digit arithmetic decides.
"""

import mpmath
import numpy as np
from harness import data_folder, pion, report

import xcorr

TOLERANCE = 1e-8


def true_energy(values, n, delta):
    """From the largest real eigenvalue between 0 and 1 of the Hankel pencil."""
    with mpmath.workdps(60):
        index = delta * np.add.outer(np.arange(n), np.arange(n))
        h0, h1 = (mpmath.matrix(values[index + shift].tolist()) for shift in (0, 1))
        roots = mpmath.eig(h0**-1 * h1, right=False)
        real = [mpmath.re(x) for x in roots if abs(mpmath.im(x)) < 1e-30 and 0 < mpmath.re(x) < 1]
        return float(-mpmath.log(max(real))) if real else np.nan


def same(first, second):
    return np.isclose(first, second, rtol=0, atol=TOLERANCE, equal_nan=True)


def compare(name, replicas, method, delta=1):
    analysis = getattr(replicas.spectral, method)
    options = {"filter": "none"} | ({"delta": delta} if method == "pgevm" else {})
    compiled = analysis(**options).energy_replicas.values
    dense = analysis(**options, solver="dense").energy_replicas.values
    differing = np.argwhere(~same(compiled, dense))
    wrong = sum(
        not same(compiled[step, replica], true_energy(replicas.values[replica], step + 1, delta))
        for step, replica in differing
    )
    report(
        name, f"{compiled.size} solutions, {len(differing)} differ, compiled is wrong in {wrong}"
    )


def main():
    folder = data_folder(__doc__)
    correlators = {
        "pion": pion(folder),
        "eta_s": xcorr.read(folder / "etas.data", period=64),
        "D_s": xcorr.read(folder / "etas-Ds.h5", variable="Ds", period=64),
    }
    for name, da in correlators.items():
        # The noisier, inner level of the double bootstrap.
        replicas = da.spectral.bootstrap(12000, subreplicas=1).squeeze("subreplica")
        compare(f"{name}: Lanczos, tridiagonal matrix", replicas, "lanczos")
        compare(f"{name}: PGEVM, Hankel pencil", replicas, "pgevm")
        compare(f"{name}: PGEVM with delta = 2", replicas, "pgevm", 2)


if __name__ == "__main__":
    main()
