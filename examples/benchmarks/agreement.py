"""How often the compiled solvers differ from LAPACK on replicas of real data, and which is right.

A solution is one replica at one n. Where two differ by more than 1e-8, 60-digit arithmetic decides.
"""

import mpmath
import numpy as np
from harness import data_folder, eta_b, inner_replicas, jpsi, pion, report

import xcorr
from xcorr.kernels.lanczos.pencils import hankel
from xcorr.kernels.lanczos.problem import Problem, Rule
from xcorr.kernels.lanczos.solve import lowest_states

TOLERANCE = 1e-8


def is_eigenvalue(x, correlator, n, delta):
    """Whether the determinant of the Hankel pencil changes its sign within the tolerance of x."""
    with mpmath.workdps(60):
        h0, h1 = (mpmath.matrix(hankel(correlator[None], n, t, delta)[0].tolist()) for t in (0, 1))
        scales = mpmath.diag([abs(h0[i, i]) ** -0.5 for i in range(len(h0))])
        below, above = (
            mpmath.det(scales * (h1 - h0 * float(x * (1 + side * TOLERANCE))) * scales)
            for side in (-1, 1)
        )
        return below * above < 0


def is_off(compiled, dense, *pencil):
    """Whether the compiled value is no eigenvalue, or has passed over the dense one."""
    if compiled > 0 and not is_eigenvalue(compiled, *pencil):
        return True
    return dense > np.nan_to_num(compiled) * (1 + 2 * TOLERANCE) and is_eigenvalue(dense, *pencil)


def compare(name, correlators, delta=1):
    problem = Problem(1, delta=delta)
    problem = problem._replace(n_max=problem.reach(correlators.shape[1]))
    compiled, dense = (
        lowest_states(correlators, path, Rule.weight_cut(0, problem.n_max, 1)).value[0]
        for path in (problem, problem._replace(dense=True))
    )
    differing = np.argwhere(~np.isclose(compiled, dense, rtol=TOLERANCE, atol=0, equal_nan=True))
    off = sum(
        is_off(compiled[step, i], dense[step, i], correlators[i], step + 1, delta)
        for step, i in differing
    )
    report(name, f"{compiled.size} solutions, {len(differing)} differ, compiled is off in {off}")


def main():
    folder = data_folder(__doc__)
    correlators = {
        "pion": pion(folder),
        "eta_s": xcorr.read(folder / "etas.data", period=64),
        "D_s": xcorr.read(folder / "etas-Ds.h5", variable="Ds", period=64),
    }
    for name, da in correlators.items():
        drawn = inner_replicas(da, 1000)
        compare(f"{name}: Lanczos", drawn)
        compare(f"{name}: PGEVM with delta = 2", drawn, 2)
    compare("eta_b, 4 x 4", inner_replicas(eta_b(folder), 2000))
    compare("J/psi, 4 x 4", inner_replicas(jpsi(folder), 64))


if __name__ == "__main__":
    main()
