"""Bootstrap means, in lanes.

The product of counts and samples is not left to BLAS, whose threads would compete with dask's
and whose rounding would depend on the size of the batch. The random streams are NumPy's SFC64,
advanced here because calling back for each replica makes threads queue for the GIL.
"""

from typing import NamedTuple

import numpy as np

from xcorr.kernels.compilation.decorators import kernel, routine
from xcorr.kernels.compilation.wide import WIDTH, load, splat, store, workspace

_ROWS = 8  # means summed at once, in registers
_TILE = 256  # blocks summed at once, from the cache
_GROUP = 4 * _ROWS  # means that share one pass through the blocks
_U = np.uint64


class Table(NamedTuple):
    """Each block's sums and then its size, as lanes over (block, vector); and one thread's scratch.

    Equal blocks need no sizes, since every mean has the same `total_size`. Otherwise that is 0.
    A replica is made of the blocks `used`. `pool` has an entry for each of its draws, and
    `tallies` one for each mean and used block; both refer to a block by its place in `used`.
    """

    sums: np.ndarray
    total_size: float
    used: np.ndarray
    pool: np.ndarray
    tallies: np.ndarray
    counts: np.ndarray
    totals: np.ndarray

    @classmethod
    def of(cls, sums: np.ndarray, sizes: np.ndarray) -> "Table":
        blocks, columns = sums.shape
        total_size = float(sizes.sum()) if (sizes == sizes[0]).all() else 0.0
        lanes = workspace(blocks, (columns - bool(total_size)) // WIDTH + 1)
        rows = lanes.reshape(blocks, -1)
        rows[:, :columns], rows[:, columns:] = sums, sizes[:, None]
        used, pool = np.empty((2, blocks), np.uint32)
        # Bytes stay in the cache. A block is drawn about once; 256 draws never happen.
        tallies = np.zeros((_GROUP, blocks), np.uint8)
        counts, totals = np.zeros((_ROWS, _TILE)), workspace(_GROUP, lanes.shape[1])
        return cls(lanes, total_size, used, pool, tallies, counts, totals)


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
def _add_tile(table: Table, first: int, size: int, row: int) -> None:
    """Add `size` used blocks from `first` on, times their `counts`, to the totals from `row` on."""
    counts, totals = table.counts, table.totals
    for vector in range(table.sums.shape[1]):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
        for i in range(_U(size)):
            sums = load(table.sums, (table.used[_U(first) + i], vector))
            s0, s1 = s0 + sums * counts[0, i], s1 + sums * counts[1, i]
            s2, s3 = s2 + sums * counts[2, i], s3 + sums * counts[3, i]
            s4, s5 = s4 + sums * counts[4, i], s5 + sums * counts[5, i]
            s6, s7 = s6 + sums * counts[6, i], s7 + sums * counts[7, i]
        place = row
        for total in (s0, s1, s2, s3, s4, s5, s6, s7):
            store(
                totals, (place, vector), load(totals, (place, vector)) + total if first else total
            )
            place += 1


@routine
def _weigh(table: Table, distinct: int, out: np.ndarray) -> None:
    """Turn the tallies of the first `distinct` used blocks into means, and clear them."""
    for first in range(0, distinct, _TILE):
        size = min(_TILE, distinct - first)
        for row in range(0, len(out), _ROWS):
            for k in range(_ROWS):
                for i in range(_U(size)):
                    table.counts[k, i] = table.tallies[row + k, _U(first) + i]
                for i in range(_U(size)):
                    table.tallies[row + k, _U(first) + i] = 0
            _add_tile(table, first, size, row)
    columns, totals = out.shape[1], table.totals.reshape(_GROUP, -1)
    for row in range(len(out)):
        inverse = 1.0 / (table.total_size or totals[row, columns])
        for column in range(_U(columns)):
            out[row, column] = totals[row, column] * inverse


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
            for row in range(min(_GROUP, out.shape[1] - first)):
                _tally(streams[pool if nested else first + row], table.pool, table.tallies[row])
            _weigh(table, distinct, out[pool, first : first + _GROUP])
