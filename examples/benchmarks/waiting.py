"""What a user waits for: the first command against later ones, and fits against a release."""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import report, timings

import xcorr

HERE = Path(xcorr.__file__).parents[1]
SERVER = """
import sys, dask, xcorr
dask.config.set(scheduler="synchronous")
pion = xcorr.read(sys.argv[1], period=48)
for method in sys.stdin:
    getattr(pion.spectral, method.strip())()
    print(flush=True)
"""


def first_and_later(path):
    """The seconds of `xcorr spectrum` with an empty cache, and the median of three more runs."""
    command, times = [sys.executable, "-m", "xcorr", "spectrum", path, "--period", "48"], []
    with tempfile.TemporaryDirectory() as empty:
        for _ in range(4):
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": empty}
            subprocess.run(command, env=environment, check=True, capture_output=True)
            times.append(time.perf_counter() - start)
    return times[0], np.median(times[1:])


@contextlib.contextmanager
def served(checkout, path):
    """A function that runs a method on the pion, on one core, in a process of that checkout."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", SERVER, path]
    with subprocess.Popen(command, cwd=checkout, env=environment, **pipes) as server:

        def run(method):
            print(method, file=server.stdin, flush=True)
            if not server.stdout.readline():
                raise RuntimeError(f"{method} failed in {checkout}")

        yield run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with pion.txt")
    parser.add_argument("other", type=Path, nargs="?", help="a checkout, such as a release's")
    arguments = parser.parse_args()
    path = (arguments.data / "pion.txt").resolve()
    if arguments.other:
        with served(HERE, path) as ours, served(arguments.other.resolve(), path) as theirs:
            for method in ("fit", "spectrum"):
                new, old = timings(lambda m=method: ours(m), lambda m=method: theirs(m), rounds=15)
                report(f"{method} on one core", f"{new:.3f} s against {old:.3f} s: {new / old:.0%}")
    first, later = first_and_later(path)
    report("xcorr spectrum, first and later", f"{first:.1f} s, {later:.1f} s: {first / later:.1f}")


if __name__ == "__main__":
    main()
