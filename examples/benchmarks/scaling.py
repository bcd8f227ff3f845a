"""Peak memory, and how the time on one thread grows with replicas, samples, channels and n."""

import resource
import sys
import time

import numpy as np
import xarray as xr
from harness import data_folder, in_new_process, on_threads, pion, report, timings

from xcorr import synthetic


def large_run(folder):
    da, start = pion(folder), time.perf_counter()
    da.spectral.lanczos(replicas=1000, subreplicas=1000)
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def tenfold(name, small, large):
    # Equally long runs see the same share of the machine's fast and slow moments.
    times = timings(lambda: [small() for _ in range(10)], large, rounds=3)
    report(f"ten times the {name}", f"{10 * times[1] / times[0]:.1f} times the time")


def analysis(da, **options):
    return on_threads(1, da.spectral.lanczos, **options)


def channels(count):
    return xr.concat([synthetic.pion(seed=seed) for seed in range(count)], "channel")


def growth_with_n():
    mean = synthetic.exact([0.14, 0.7, 1.3, 2.2], [1, 1, 3, 8], times=128, period=128)
    da = synthetic.ensemble(mean, 0.25)
    replicas = da.spectral.bootstrap(400, subreplicas=1).squeeze("subreplica")
    compiled, dense = (
        replicas.spectral.pgevm(solver=solver).energy_replicas for solver in ("auto", "dense")
    )
    for n in (8, 16, 32, 64):
        (seconds,) = timings(analysis(da, n_max=n), rounds=2)
        pair = (energies.sel(n=slice(n)).values for energies in (compiled, dense))
        differing = ~np.isclose(*pair, rtol=0, atol=1e-8, equal_nan=True)
        agreement = f"{differing.sum()} of {differing.size} differ from LAPACK by 1e-8"
        report(f"n_max = {n}", f"{seconds / 200**2 * 1e6:.1f} us a replica; {agreement}")


def main():
    folder = data_folder(__doc__)
    in_new_process(large_run, folder)  # fills numba's cache
    seconds, peak = in_new_process(large_run, folder)
    report("1000 x 1000 replicas, all cores", f"{seconds:.1f} s, peak {peak / 1e6:.0f} MB")
    da = pion(folder)
    tenfold("replicas", analysis(da), analysis(da, replicas=2000))
    tenfold("subreplicas", analysis(da), analysis(da, subreplicas=2000))
    for samples in (300, 3000):
        few, many = (synthetic.pion(samples=count) for count in (samples, 10 * samples))
        tenfold(f"samples, from {samples}", analysis(few), analysis(many))
    tenfold("channels", analysis(channels(4), replicas=50), analysis(channels(40), replicas=50))
    growth_with_n()


if __name__ == "__main__":
    main()
