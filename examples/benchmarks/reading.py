"""Time xcorr.read against numpy.loadtxt on large tables and on many small files.

Run it as `python examples/benchmarks/reading.py`. It needs about 250 MB of temporary space.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from xcorr.io import read

TIMES = 96
REPEATS = 3


def mock_samples(count: int) -> np.ndarray:
    noise = np.random.default_rng(0).normal(1, 0.1, (count, TIMES))
    return np.exp(-0.2 * np.arange(TIMES)) * noise


def compare(case: str, ours: Callable[[], object], numpys: Callable[[], np.ndarray]) -> float:
    """Print the best CPU times of both readers, which take turns so that they share the load."""
    seconds = np.empty((REPEATS, 2))
    for repeat in range(REPEATS):
        results = []
        for index, reader in enumerate((ours, numpys)):
            start = time.process_time()
            results.append(reader())
            seconds[repeat, index] = time.process_time() - start
        np.testing.assert_array_equal(*results)
    own, other = seconds.min(axis=0)
    print(f"{case:<24} {own:8.2f} s {other:8.2f} s {own / other:7.2f}")
    return own


def wide_table(folder: Path, samples: int) -> float:
    path = folder / "table.txt"
    np.savetxt(path, mock_samples(samples), fmt="%.8e")
    return compare(f"{samples:,} x {TIMES}, wide", lambda: read(path), lambda: np.loadtxt(path))


def long_table(folder: Path, samples: int) -> None:
    path = folder / "table.txt"
    with path.open("w") as file:
        for number, row in enumerate(mock_samples(samples)):
            file.writelines(f"{number} {t} {value:.8e}\n" for t, value in enumerate(row.tolist()))
    compare(
        f"{samples:,} x {TIMES}, long",
        lambda: read(path),
        lambda: np.loadtxt(path)[:, 2].reshape(samples, TIMES),
    )


def many_files(folder: Path, count: int) -> float:
    paths = [folder / f"run{count}.{number}.dat" for number in range(count)]
    for path, row in zip(paths, mock_samples(count), strict=True):
        path.write_text("".join(f"{t} {value:.8e}\n" for t, value in enumerate(row)))
    return compare(
        f"{count:,} files",
        lambda: read(folder / f"run{count}.*.dat"),
        lambda: np.array([np.loadtxt(path)[:, 1] for path in paths]),
    )


def main() -> None:
    print(f"{'':<24} {'xcorr.read':>10} {'loadtxt':>10} {'ratio':>7}")
    with tempfile.TemporaryDirectory() as name:
        tables = [wide_table(Path(name), samples) for samples in (10_000, 100_000)]
        long_table(Path(name), 100_000)
        files = [many_files(Path(name), count) for count in (500, 5_000)]
    print(f"10 times the samples take {tables[1] / tables[0]:.1f} times as long")
    print(f"10 times the files take {files[1] / files[0]:.1f} times as long")


if __name__ == "__main__":
    main()
