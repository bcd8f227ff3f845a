"""Bootstrap means from random bits, in lanes.

The product of counts and samples is not left to BLAS, whose threads would compete with dask's
and whose rounding would depend on the size of the batch.
"""

import numpy as np

from xcorr.kernels.compilation import kernel, routine
from xcorr.kernels.lanes import WIDTH, load, splat, store, workspace

COLUMNS = 8  # summed at once, in registers


@routine
def _draw(bits: np.uint64, half: int, count: int) -> np.uint64:
    """One of `count`, from either half of 64 bits. The bias is below count / 2^32."""
    word = bits >> np.uint64(32) if half else bits & np.uint64(0xFFFFFFFF)
    return word * np.uint64(count) >> np.uint64(32)


@kernel
def draw_blocks(bits: np.ndarray, drawn: np.ndarray) -> None:
    """The blocks of one replica, as `resampled_means` would draw them from these bits."""
    for i in range(len(drawn)):
        drawn[i] = _draw(bits[i >> 1], i & 1, len(drawn))


@kernel
def _means(
    sums: np.ndarray,
    sizes: np.ndarray,
    pool: np.ndarray,
    bits: np.ndarray,
    used: np.ndarray,
    counts: np.ndarray,
    totals: np.ndarray,
    out: np.ndarray,
) -> None:
    blocks, distinct = len(pool), 0
    for block in range(blocks):
        used[block] = 0
    for block in pool:
        used[block] = 1
    for block in range(blocks):
        present, used[distinct] = used[block], block
        distinct += present
    for first in range(0, len(bits), WIDTH):
        lanes = min(WIDTH, len(bits) - first)
        for i in range(distinct):
            store(counts, used[i], 0.0)
        for lane in range(lanes):
            for i in range(blocks // 2):
                word = bits[first + lane, i]
                counts[pool[_draw(word, 0, blocks)], lane] += 1.0
                counts[pool[_draw(word, 1, blocks)], lane] += 1.0
            if blocks % 2:
                counts[pool[_draw(bits[first + lane, blocks // 2], 0, blocks)], lane] += 1.0
        size = splat(0.0)
        for i in range(distinct):
            size = size + load(counts, used[i]) * sizes[used[i]]
        for panel in range(len(sums)):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
            for i in range(distinct):
                block = used[i]
                count = load(counts, block)
                s0, s1 = s0 + count * sums[panel, block, 0], s1 + count * sums[panel, block, 1]
                s2, s3 = s2 + count * sums[panel, block, 2], s3 + count * sums[panel, block, 3]
                s4, s5 = s4 + count * sums[panel, block, 4], s5 + count * sums[panel, block, 5]
                s6, s7 = s6 + count * sums[panel, block, 6], s7 + count * sums[panel, block, 7]
            column = panel * COLUMNS
            for total in (s0, s1, s2, s3, s4, s5, s6, s7):
                store(totals, column, total / size)
                column += 1
        for lane in range(lanes):
            for column in range(out.shape[1]):
                out[first + lane, column] = totals[column, lane]


def panels(sums: np.ndarray) -> np.ndarray:
    """Block sums over (block, column), laid out as (panel, block, COLUMNS) for the kernel."""
    padded = np.pad(sums, [(0, 0), (0, -sums.shape[1] % COLUMNS)])
    return np.ascontiguousarray(padded.reshape(len(sums), -1, COLUMNS).swapaxes(0, 1))


def resampled_means(
    sums: np.ndarray, sizes: np.ndarray, pool: np.ndarray, bits: np.ndarray, out: np.ndarray
) -> None:
    """For each row of `bits`, draw len(pool) blocks from `pool` and put their mean in `out`."""
    used = np.empty(len(pool), np.uint64)
    _means(sums, sizes, pool, bits, used, workspace(len(pool)), workspace(len(sums) * COLUMNS), out)
