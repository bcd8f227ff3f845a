"""What spectrum() costs on matrices, in default pion analyses, and how that grows with the size."""

import functools
import time
import tracemalloc
import warnings

import numpy as np
from harness import data_folder, eta_b, jpsi, on_threads, pion, report

import xcorr
from xcorr import synthetic

SIZES = (4, 8, 16, 24, 32, 48, 64)


def seconds(call, rounds):
    """The median CPU time on one thread."""
    times = []
    for _ in range(rounds):
        start = time.process_time()
        on_threads(1, call)()
        times.append(time.process_time() - start)
    return np.median(times)


def peak_megabytes(call):
    """Beyond the data itself."""
    tracemalloc.start()
    on_threads(1, call)()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    folder = data_folder(__doc__)
    warnings.simplefilter("ignore", xcorr.AnalysisWarning)
    default_pion = pion(folder).spectral.lanczos
    default_pion()
    unit = seconds(default_pion, 7)
    report("default pion analysis", f"{unit:.3f} s")
    real = {
        "J/psi 4 x 4": jpsi(folder).spectral.spectrum,
        "eta_b 4 x 4, two states": functools.partial(eta_b(folder).spectral.spectrum, [0, 1]),
    }
    for name, call in real.items():
        answer, taken = ", ".join(np.ravel(call().text)), seconds(call, 3)
        report(name, f"{answer} in {taken:.2f} s, or {taken / unit:.0f} pions")
    for size in SIZES:
        da = synthetic.free_fields(size)
        call = functools.partial(da.spectral.spectrum, range(size // 2))
        memory, taken = peak_megabytes(call), seconds(call, 1)
        report(
            f"{size // 2} levels of {size} operators ({da.nbytes / 1e6:.0f} MB)",
            f"{taken:.1f} s, or {taken / unit:.0f} pions; {memory:.0f} MB more",
        )


if __name__ == "__main__":
    main()
