"""Bootstrap means, in lanes.

The product of counts and samples is not left to BLAS, whose threads would compete with dask's
and whose rounding would depend on the size of the batch. The random streams are NumPy's SFC64,
advanced here because calling back for each replica makes threads queue for the GIL.
"""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.compilation.decorators import kernel, routine
from xcorr.kernels.compilation.lanes import WIDTH, load, splat, store, workspace

_COLUMNS = 8  # summed at once, in registers
_TILE = 256  # blocks summed at once, from the cache
_VECTORS = 4  # of lanes that share one pass through the blocks
_GROUP = _VECTORS * WIDTH
_U = np.uint64


class Table(NamedTuple):
    """Block sums over (block, column), the blocks' sizes, and scratch for one thread.

    A replica is made of the blocks `used`. `pool` has an entry for each of its draws, and
    `tallies` one for each lane and used block; both refer to a block by its place in `used`.
    """

    sums: np.ndarray
    sizes: np.ndarray
    used: np.ndarray
    pool: np.ndarray
    tallies: np.ndarray
    counts: np.ndarray
    totals: np.ndarray

    @classmethod
    def of(cls, sums: np.ndarray, sizes: np.ndarray) -> "Table":
        if padding := -sums.shape[1] % _COLUMNS:
            sums = np.pad(sums, [(0, 0), (0, padding)])
        used, pool = np.empty((2, len(sums)), np.uint32)
        # Bytes stay in the cache. A block is drawn about once; 256 draws never happen.
        tallies = np.zeros((_GROUP, len(sums)), np.uint8)
        totals = workspace(_VECTORS, sums.shape[1] + 1)  # the last column is the size
        return cls(sums, sizes, used, pool, tallies, workspace(_TILE), totals)


@routine
def _tally(stream: np.ndarray, pool: np.ndarray, tallies: np.ndarray) -> None:
    """Draw len(pool) entries of `pool`, two from each 64 bits. The bias is len(pool) / 2^32."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    size = _U(len(pool))
    for left in range(len(pool), 0, -2):
        word = a + b + counter
        a, b, counter = b ^ (b >> _U(11)), c + (c << _U(3)), counter + _U(1)
        c = ((c << _U(24)) | (c >> _U(40))) + word
        tallies[pool[(word & _U(0xFFFFFFFF)) * size >> _U(32)]] += 1
        if left > 1:
            tallies[pool[(word >> _U(32)) * size >> _U(32)]] += 1
    stream[0], stream[1], stream[2], stream[3] = a, b, c, counter


@routine
def _add_tile(sums: np.ndarray, used: np.ndarray, counts: np.ndarray, totals: np.ndarray) -> None:
    """Add each `used` block's sums, times its count in each lane, to the totals."""
    for first in range(0, sums.shape[1], _COLUMNS):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
        for i in range(len(used)):
            count, row = load(counts, i), sums[used[i], first:]
            s0, s1 = s0 + count * row[0], s1 + count * row[1]
            s2, s3 = s2 + count * row[2], s3 + count * row[3]
            s4, s5 = s4 + count * row[4], s5 + count * row[5]
            s6, s7 = s6 + count * row[6], s7 + count * row[7]
        column = first
        for total in (s0, s1, s2, s3, s4, s5, s6, s7):
            store(totals, column, load(totals, column) + total)
            column += 1


@routine
def _weigh(table: Table, distinct: int, out: np.ndarray) -> None:
    """Turn the tallies of the first `distinct` used blocks into means, and clear them."""
    vectors, last = (len(out) + WIDTH - 1) // WIDTH, table.sums.shape[1]
    for vector in range(vectors):
        for column in range(last + 1):
            store(table.totals, (vector, column), 0.0)
    for first in range(0, distinct, _TILE):
        used = table.used[first : min(first + _TILE, distinct)]
        for vector in range(vectors):
            for lane in range(WIDTH):
                tallies = table.tallies[vector * WIDTH + lane, first:]
                for i in range(len(used)):
                    table.counts[i, lane], tallies[i] = tallies[i], 0
            size = load(table.totals, (vector, last))
            for i in range(len(used)):
                size = size + load(table.counts, i) * table.sizes[used[i]]
            store(table.totals, (vector, last), size)
            _add_tile(table.sums, used, table.counts, table.totals[vector])
    for row in range(len(out)):
        totals = table.totals[row // WIDTH, :, row % WIDTH]
        inverse = 1.0 / totals[last]
        for column in range(out.shape[1]):
            out[row, column] = totals[column] * inverse


@routine
def _pool_of_replica(table: Table, stream: np.ndarray) -> int:
    """Draw a replica from all blocks, and make it the pool. Returns how many blocks it uses."""
    outer = table.tallies[0]
    _tally(stream, table.pool, outer)
    distinct = drawn = 0
    for block in range(len(table.pool)):
        for _ in range(outer[block]):
            table.pool[drawn] = distinct
            drawn += 1
        table.used[distinct] = block
        distinct += outer[block] > 0
        outer[block] = 0
    return distinct


@kernel
def draw(table: Table, streams: np.ndarray, nested: bool, out: np.ndarray) -> None:
    """Means into `out`, over (pool, mean, column).

    If `nested`, each stream draws its replica as a pool and then the means from it. Otherwise
    the only pool is that of all blocks, and each stream draws one mean.
    """
    for pool in range(len(out)):
        for block in range(len(table.pool)):
            table.pool[block] = table.used[block] = block
        distinct = _pool_of_replica(table, streams[pool]) if nested else len(table.pool)
        for first in range(0, out.shape[1], _GROUP):
            for lane in range(min(_GROUP, out.shape[1] - first)):
                _tally(streams[pool if nested else first + lane], table.pool, table.tallies[lane])
            _weigh(table, distinct, out[pool, first : first + _GROUP])
