"""spectrum() of 4.6 GB of netCDF files on two local workers of 1.1 GB, and a large graph's cost."""

import tempfile
import time
from pathlib import Path

import dask.array
import distributed
import numpy as np
import xarray as xr
from harness import report, timings

from xcorr import synthetic

FILES, CHANNELS, SAMPLES = 100, 12, 10_000  # 46 MB a file
OPTIONS = {"replicas": 20, "subreplicas": 16}


def write_files(folder):
    pool = synthetic.pion(samples=4 * SAMPLES)
    rng = np.random.default_rng(0)
    for number in range(FILES):
        rows = [rng.choice(len(pool), SAMPLES, replace=False) for _ in range(CHANNELS)]
        drawn = xr.Variable(("channel", "sample"), np.array(rows))
        labels = number * CHANNELS + np.arange(CHANNELS)
        da = pool.isel(sample=drawn).assign_coords(channel=labels).rename("correlator")
        da.to_netcdf(folder / f"part-{number:02}.nc")
    return sorted(folder.glob("part-*.nc"))


def peak_memory():
    """Of this process, in bytes. Linux only."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def spilled(dask_worker):
    """The bytes that a worker has ever written to disk."""
    return dask_worker.data.cumulative_metrics.get(("disk-write", "bytes"), 0)


def stream(folder):
    paths = write_files(folder)
    report("input", f"{sum(path.stat().st_size for path in paths) / 1e9:.2f} GB")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit="1.1GB",
        host="127.0.0.1",
        dashboard_address=None,
    )
    with cluster, distributed.Client(cluster) as client:
        workers, start = set(client.nthreads()), time.perf_counter()
        with xr.open_mfdataset(paths) as dataset:
            dataset.correlator.spectral.spectrum(**OPTIONS).to_netcdf(folder / "result.nc")
        report(
            f"{FILES * CHANNELS} channels, files to file", f"{time.perf_counter() - start:.0f} s"
        )
        report(
            "workers' peak memory",
            [f"{peak / 1e6:.0f} MB" for peak in client.run(peak_memory).values()],
        )
        report("bytes that they spilled", sum(client.run(spilled).values()))
        report("workers that were restarted", len(workers - set(client.nthreads())))
    with xr.open_dataset(paths[-1]) as last, xr.open_dataset(folder / "result.nc") as result:
        expected = last.correlator.isel(channel=slice(10)).load().spectral.spectrum(**OPTIONS)
        difference = abs(result.energy_replicas - expected.energy_replicas).max()
    report("largest difference from the in-memory result", f"{float(difference):.1e}")


def graph():
    for chunk in (1, 100, 10**4):
        values = dask.array.ones((10**4, 300, 48), chunks=(chunk, -1, -1))
        da = xr.DataArray(values, dims=("channel", "sample", "time"))
        result = da.spectral.lanczos()
        (built,) = timings(da.spectral.lanczos, rounds=2)
        tasks = len(result.__dask_graph__())
        report(f"10^4 channels in chunks of {chunk}", f"built in {built:.2f} s; {tasks} tasks")


def main():
    graph()
    with tempfile.TemporaryDirectory() as folder:
        stream(Path(folder))


if __name__ == "__main__":
    main()
