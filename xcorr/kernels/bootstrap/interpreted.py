"""The bootstrap means in NumPy, for NUMBA_DISABLE_JIT=1: the same draws as the compiled ones."""

import numpy as np


def _draws(generator: np.random.SFC64, rows: int, count: int) -> np.ndarray:
    """Rows of `count` integers below `count`."""
    words = generator.random_raw((rows, (count + 1) // 2))
    halves = np.stack([words & 0xFFFFFFFF, words >> 32], axis=2).reshape(rows, -1)
    return (halves[:, :count] * count >> 32).astype(np.intp)


def draw(
    sums: np.ndarray, sizes: np.ndarray, streams: np.ndarray, nested: bool, out: np.ndarray
) -> None:
    """As `means.draw`, from the blocks' sums and sizes."""
    generator, count = np.random.SFC64(), len(sizes)
    for stream, means in zip(streams, out, strict=True):
        generator.state = generator.state | {"state": {"state": stream}}
        drawn = _draws(generator, 1, count)
        if nested:
            drawn = np.sort(drawn[0])[_draws(generator, len(means), count)]
        for blocks, mean in zip(drawn, means, strict=True):
            counts = np.bincount(blocks, minlength=count)
            mean[:] = (counts @ sums) / (counts @ sizes)
