"""What a second thread gains on 32 channels, against a second process; and the lock's share.

Two independent processes, each with half of the channels, show what the machine allows.
"""

import argparse
import multiprocessing
import sys
import time
import warnings

import dask
import xarray as xr
from harness import on_threads, report, timings

from xcorr import synthetic
from xcorr.kernels.compilation import notice

METHODS = ("fit", "spectrum", "lanczos", "effective_mass", "matrix_element")
CHANNELS = 32

warnings.simplefilter("ignore")


def analysis(method, seeds):
    """The default call, on a mock for each seed."""
    if method != "matrix_element":
        da = xr.concat([synthetic.pion(seed=seed) for seed in seeds], "channel")
        return getattr(da.spectral, method)
    mocks = xr.concat([synthetic.transition(seed=seed) for seed in seeds], "channel")
    return lambda: mocks.three_point.spectral.matrix_element(mocks.initial)


def serve(pipe, seeds):
    """Run each method that is asked for, on one thread."""
    calls = {}
    while method := pipe.recv():
        calls[method] = calls.get(method) or on_threads(1, analysis(method, seeds))
        calls[method]()
        pipe.send("done")


def locked_share(call):
    """Of the time on one thread, outside the compiled kernels.

    This is an upper bound, since NumPy too releases the lock for long loops and for LAPACK.
    """
    free = []

    def timed(kernel):
        def wrapper(*arguments):
            start = time.thread_time()
            answer = kernel(*arguments)
            free.append(time.thread_time() - start)
            return answer

        return wrapper

    modules = [vars(module) for name, module in sys.modules.items() if name.startswith("xcorr.")]
    places = [
        (names, name, kernel)
        for kernel in notice.kernels
        for names in modules
        for name in names
        if names[name] is kernel
    ]
    for names, name, kernel in places:
        names[name] = timed(kernel)
    with dask.config.set(scheduler="synchronous"):
        start = time.thread_time()
        call()
        total = time.thread_time() - start
    for names, name, kernel in places:
        names[name] = kernel
    return 1 - sum(free) / total


def compare(method, pipes, rounds):
    def in_processes():
        for pipe in pipes:
            pipe.send(method)
        for pipe in pipes:
            pipe.recv()

    call = analysis(method, range(CHANNELS))
    one, threads, processes = timings(
        on_threads(1, call), on_threads(2, call), in_processes, rounds=rounds
    )
    report(f"{method}: one thread", f"{one:.2f} s")
    report(
        f"{method}: gain of two threads, of two processes",
        f"{one / threads:.2f}, {one / processes:.2f}: {processes / threads:.0%}",
    )
    share = locked_share(call)
    # While one thread holds the lock the others can be in kernels, so the gain ends at 1 / share.
    limits = (f"{min(cores, 1 / share):.1f} on {cores}" for cores in (8, 32))
    report(
        f"{method}: share that holds the lock", f"{share:.0%}; gains at most {', '.join(limits)}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS, help=f"any of {METHODS}")
    parser.add_argument("--rounds", type=int, default=2)
    arguments, context, pipes = parser.parse_args(), multiprocessing.get_context("spawn"), []
    for half in range(2):
        ours, theirs = context.Pipe()
        context.Process(target=serve, args=(theirs, range(half, CHANNELS, 2)), daemon=True).start()
        pipes.append(ours)
    for method in arguments.methods:
        compare(method, pipes, arguments.rounds)
    for pipe in pipes:
        pipe.send(None)


if __name__ == "__main__":
    main()
