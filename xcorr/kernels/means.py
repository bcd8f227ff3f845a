"""Bootstrap means, in lanes.

The product of counts and samples is not left to BLAS, whose threads would compete with dask's
and whose rounding would depend on the size of the batch. The random streams are NumPy's SFC64,
advanced here because calling back for each replica makes threads queue for the GIL.
"""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.compilation import kernel, routine
from xcorr.kernels.lanes import WIDTH, load, splat, store, workspace

_COLUMNS = 8  # summed at once, in registers
_U = np.uint64


class Table(NamedTuple):
    """Block sums over (panel, block, column), the blocks' sizes, and scratch for one thread."""

    sums: np.ndarray
    sizes: np.ndarray
    pool: np.ndarray
    used: np.ndarray
    counts: np.ndarray
    totals: np.ndarray

    @classmethod
    def of(cls, sums: np.ndarray, sizes: np.ndarray) -> "Table":
        blocks, padded = len(sums), np.pad(sums, [(0, 0), (0, -sums.shape[1] % _COLUMNS)])
        panels = np.ascontiguousarray(padded.reshape(blocks, -1, _COLUMNS).swapaxes(0, 1))
        pool, used = np.empty((2, blocks), np.uint32)
        return cls(panels, sizes, pool, used, workspace(blocks), workspace(padded.shape[1]))


@routine
def _tally(stream: np.ndarray, pool: np.ndarray, counts: np.ndarray, lane: int) -> None:
    """Draw len(pool) entries of `pool`, two from each 64 bits. The bias is len(pool) / 2^32."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    size = _U(len(pool))
    for left in range(len(pool), 0, -2):
        word = a + b + counter
        a, b, counter = b ^ (b >> _U(11)), c + (c << _U(3)), counter + _U(1)
        c = ((c << _U(24)) | (c >> _U(40))) + word
        counts[pool[(word & _U(0xFFFFFFFF)) * size >> _U(32)], _U(lane)] += 1.0
        if left > 1:
            counts[pool[(word >> _U(32)) * size >> _U(32)], _U(lane)] += 1.0
    stream[0], stream[1], stream[2], stream[3] = a, b, c, counter


@routine
def _weigh(table: Table, distinct: int, out: np.ndarray) -> None:
    """The means for the lanes' counts, which are zero except in the first `distinct` used."""
    sums, size = table.sums, splat(0.0)
    for i in range(distinct):
        size = size + load(table.counts, table.used[i]) * table.sizes[table.used[i]]
    inverse = 1.0 / size
    for panel in range(len(sums)):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
        for i in range(distinct):
            block = table.used[i]
            count = load(table.counts, block)
            s0, s1 = s0 + count * sums[panel, block, 0], s1 + count * sums[panel, block, 1]
            s2, s3 = s2 + count * sums[panel, block, 2], s3 + count * sums[panel, block, 3]
            s4, s5 = s4 + count * sums[panel, block, 4], s5 + count * sums[panel, block, 5]
            s6, s7 = s6 + count * sums[panel, block, 6], s7 + count * sums[panel, block, 7]
        column = panel * _COLUMNS
        for total in (s0, s1, s2, s3, s4, s5, s6, s7):
            store(table.totals, column, total * inverse)
            column += 1
    for lane in range(len(out)):
        for column in range(out.shape[1]):
            out[lane, column] = table.totals[column, lane]


@routine
def _reset(table: Table) -> None:
    for block in range(len(table.pool)):
        table.pool[block] = table.used[block] = block
        store(table.counts, block, 0.0)


@kernel
def draw_replicas(table: Table, streams: np.ndarray, out: np.ndarray) -> None:
    """One mean for each stream, into `out` over (replica, column)."""
    for first in range(0, len(streams), WIDTH):
        _reset(table)
        for lane in range(min(WIDTH, len(streams) - first)):
            _tally(streams[first + lane], table.pool, table.counts, lane)
        _weigh(table, len(table.pool), out[first : first + WIDTH])


@kernel
def draw_subreplicas(table: Table, streams: np.ndarray, out: np.ndarray) -> None:
    """Each stream draws its replica and then from it, into (replica, subreplica, column)."""
    for replica in range(len(streams)):
        _reset(table)
        _tally(streams[replica], table.pool, table.counts, 0)
        distinct = drawn = 0
        for block in range(len(table.pool)):
            table.used[distinct] = block
            distinct += table.counts[block, 0] > 0
            for _ in range(int(table.counts[block, 0])):
                table.pool[drawn] = block
                drawn += 1
        for first in range(0, out.shape[1], WIDTH):
            for i in range(distinct):
                store(table.counts, table.used[i], 0.0)
            for lane in range(min(WIDTH, out.shape[1] - first)):
                _tally(streams[replica], table.pool, table.counts, lane)
            _weigh(table, distinct, out[replica, first : first + WIDTH])
