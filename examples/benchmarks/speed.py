"""Whole analyses, resampling included, against batched NumPy; and what a second thread gains."""

import functools
import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from harness import (
    baseline,
    data_folder,
    eta_b,
    in_new_process,
    jpsi,
    on_threads,
    pion,
    report,
    timings,
)

from xcorr.kernels.lanczos.problem import Problem, Rule
from xcorr.kernels.lanczos.solve import lowest_states

SOLVED = 200 * 200


def first_call(folder):
    da, start = pion(folder), time.perf_counter()
    da.spectral.lanczos()
    return time.perf_counter() - start


def compare(name, analysis, da, sample, rounds, **problem):
    """The baseline is timed on `sample` replicas and scaled; its cost is proportional."""
    replicas = da.spectral.bootstrap(sample).transpose("replica", "time", ...).values
    matrices = replicas if replicas.ndim == 4 else replicas[..., None, None]
    theirs, one, two = timings(
        lambda: baseline(matrices, **problem),
        on_threads(1, analysis),
        on_threads(2, analysis),
        rounds=rounds,
    )
    report(f"{name}: NumPy, per replica", f"{theirs / sample * 1e6:.0f} us")
    report(f"{name}: xcorr on one thread", f"{one:.3f} s, {one / SOLVED * 1e6:.1f} us a replica")
    report(f"{name}: times faster", f"{theirs / sample * SOLVED / one:.1f}")
    report(f"{name}: two threads", f"{two:.3f} s, {one / two:.2f} times one")


def threads(da):
    """A longer analysis, beside independent kernel calls, which show what the machine allows."""
    replicas, rule = da.spectral.bootstrap(4000).values[..., None, None], Rule.weight_cut(0, 24, 1)

    def kernel_alone(count):
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(lambda _: lowest_states(replicas, Problem(24), rule), range(100)))

    times = timings(
        *(on_threads(count, da.spectral.lanczos, replicas=2000) for count in (1, 2)),
        *(functools.partial(kernel_alone, count) for count in (1, 2)),
        rounds=3,
    )
    report("pion, 2000 x 200: two threads", f"{times[0] / times[1]:.2f} times one")
    report("the solver alone: two threads", f"{times[2] / times[3]:.2f} times one")


def main():
    folder = data_folder(__doc__)
    da = pion(folder)
    compare("pion", da.spectral.lanczos, da, 200, 10, steps=range(1, 25))
    compare(
        "pion, delta = 2",
        lambda: da.spectral.pgevm(delta=2),
        da,
        2000,
        5,
        steps=range(1, 13),
        delta=2,
    )
    threads(da)
    matrix = eta_b(folder)
    compare(
        "eta_b, 4 x 4",
        lambda: matrix.spectral.lanczos(state=[0, 1]),
        matrix,
        100,
        3,
        steps=range(1, 12),
        eigensolver=np.linalg.eig,
    )
    long, start = jpsi(folder), time.perf_counter()
    on_threads(2, long.spectral.lanczos)()
    report("J/psi, 4 x 4, n up to 32: two threads", f"{time.perf_counter() - start:.1f} s")
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty
        report("first call, with compilation", f"{in_new_process(first_call, folder):.1f} s")
        report("first call of a later process", f"{in_new_process(first_call, folder):.1f} s")


if __name__ == "__main__":
    main()
