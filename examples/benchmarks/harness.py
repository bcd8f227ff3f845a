"""What the benchmarks share: timing, the NumPy baseline, and the data."""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dask
import numpy as np
from threadpoolctl import threadpool_limits

import xcorr
from xcorr.kernels.lanczos.pencils import hankel

threadpool_limits(1)


def data_folder(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder with pion.txt and the other real data")
    return parser.parse_args().data


def pion(folder):
    return xcorr.read(folder / "pion.txt", period=48)


def eta_b(folder):
    return xcorr.read(folder / "etab-1s0.h5", variable="1s0.{sink}{source}", first_time=1)


def jpsi(folder):
    return xcorr.read(folder / "real" / "jpsi-4x4.nc")


def inner_replicas(da, count):
    """From the noisier, inner level of the double bootstrap, in a basis where C(t0) is near 1."""
    values = da.spectral.bootstrap(count, subreplicas=1).values[:, 0]
    values = values if values.ndim == 4 else values[..., None, None]
    basis = np.linalg.inv(np.linalg.cholesky((values + values.mT)[:, 0].mean(axis=0) / 2))
    values = basis @ values @ basis.T
    return (values + values.mT) / 2


def timings(*calls, rounds=5):
    """The median time of each call, after one to warm up. They take turns, to share any load."""
    times = np.empty((rounds + 1, len(calls)))
    for row in times:
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            row[index] = time.perf_counter() - start
    return np.median(times[1:], axis=0)


def on_threads(count, call, **options):
    def run():
        with dask.config.set(scheduler="threads", num_workers=count):
            return call(**options)

    return run


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def baseline(matrices, steps, dt=1, delta=1, eigensolver=np.linalg.eigvals):
    """Batched eigvals(solve(H0, H1)) at each step, over (replica, time, sink, source)."""
    for n in steps:
        eigensolver(np.linalg.solve(hankel(matrices, n, 0, delta), hankel(matrices, n, dt, delta)))


def report(name, value):
    print(f"{name:<57} {value}", flush=True)
