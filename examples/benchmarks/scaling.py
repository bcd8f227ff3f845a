"""Peak memory, and how the time on one thread grows with replicas, samples, channels and size."""

import resource
import sys
import time

import xarray as xr
from harness import data_folder, in_new_process, inner_replicas, on_threads, pion, report, timings

from xcorr import synthetic
from xcorr.kernels.lanczos.problem import Problem, Rule
from xcorr.kernels.lanczos.solve import lowest_states


def large_run(folder):
    da, start = pion(folder), time.perf_counter()
    da.spectral.lanczos(replicas=1000, subreplicas=1000)
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def tenfold(name, small, large):
    # Equally long runs see the same share of the machine's fast and slow moments.
    times = timings(lambda: [small() for _ in range(10)], large, rounds=1)
    report(f"ten times the {name}", f"{10 * times[1] / times[0]:.1f} times the time")


def analysis(da, **options):
    return on_threads(1, da.spectral.lanczos, **options)


def channels(count):
    return xr.concat([synthetic.pion(seed=seed) for seed in range(count)], "channel")


def solver_time(name, correlators, n_max):
    problem, rule = Problem(n_max), Rule.weight_cut(1e-4, n_max, 1)
    (seconds,) = timings(lambda: lowest_states(correlators, problem, rule), rounds=2)
    report(name, f"{seconds / len(correlators) * 1e6:.1f} us a replica")


def growth_with_size():
    mean = synthetic.exact([0.14, 0.7, 1.3, 2.2], [1, 1, 3, 8], times=128, period=128)
    long = inner_replicas(synthetic.ensemble(mean, 0.25), 2000)
    for n_max in (8, 16, 32, 64):
        solver_time(f"n_max = {n_max}", long, n_max)
    for operators in (2, 4, 8, 16, 24, 32):
        matrices = inner_replicas(synthetic.free_fields(operators, samples=50), 200)
        solver_time(f"{operators} operators, n_max = 8", matrices, 8)


def main():
    folder = data_folder(__doc__)
    pion(folder).spectral.lanczos()  # fills numba's cache
    seconds, peak = in_new_process(large_run, folder)
    report("1000 x 1000 replicas, all cores", f"{seconds:.1f} s, peak {peak / 1e6:.0f} MB")
    da = pion(folder)
    tenfold("replicas", analysis(da), analysis(da, replicas=2000))
    tenfold("subreplicas", analysis(da), analysis(da, subreplicas=2000))
    for samples in (300, 3000):
        few, many = (synthetic.pion(samples=count) for count in (samples, 10 * samples))
        tenfold(f"samples, from {samples}", analysis(few), analysis(many))
    tenfold("channels", analysis(channels(4), replicas=50), analysis(channels(40), replicas=50))
    growth_with_size()


if __name__ == "__main__":
    main()
