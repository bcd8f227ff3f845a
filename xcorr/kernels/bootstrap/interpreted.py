"""The bootstrap means in NumPy, for NUMBA_DISABLE_JIT=1: the same draws as the compiled ones."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from xcorr.kernels.bootstrap.means import Table


def _generator(stream: np.ndarray) -> np.random.SFC64:
    generator = np.random.SFC64()
    generator.state = generator.state | {"state": {"state": stream}}
    return generator


def _draws(generator: np.random.SFC64, rows: int, count: int) -> np.ndarray:
    """Rows of `count` integers below `count`."""
    words = generator.random_raw((rows, (count + 1) // 2))
    halves = np.stack([words & 0xFFFFFFFF, words >> 32], axis=2).reshape(rows, -1)
    return (halves[:, :count] * count >> 32).astype(np.intp)


def _weigh(table: "Table", drawn: np.ndarray, out: np.ndarray) -> None:
    for blocks, mean in zip(drawn, out, strict=True):
        counts = np.bincount(blocks, minlength=len(table.sizes))
        mean[:] = (counts @ table.sums)[: len(mean)] / (counts @ table.sizes)


def draw_replicas(table: "Table", streams: np.ndarray, out: np.ndarray) -> None:
    for stream, mean in zip(streams, out, strict=True):
        _weigh(table, _draws(_generator(stream), 1, len(table.sizes)), mean[None])


def draw_subreplicas(table: "Table", streams: np.ndarray, out: np.ndarray) -> None:
    for stream, means in zip(streams, out, strict=True):
        generator = _generator(stream)
        pool = np.sort(_draws(generator, 1, len(table.sizes))[0])
        _weigh(table, pool[_draws(generator, len(means), len(pool))], means)
