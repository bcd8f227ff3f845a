"""Bootstrap and jackknife means of blocked samples, on plain arrays."""

import functools
from typing import Any

import numpy as np


@functools.lru_cache(maxsize=4096)  # every correlator of an array asks for the same ones
def _stream(seed: int, replica: int) -> np.ndarray:
    """The state in which a replica's random generator starts."""
    generator = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(replica,)))
    return generator.state["state"]["state"]


def block_count(chains: list[np.ndarray], block: int) -> int:
    return sum(max(len(rows) // block, 1) for rows in chains)


class Blocks:
    """Samples, along the first axis, summed in blocks that stay within their chain.

    The samples that a chain has left over are spread over its blocks, so none is dropped.
    With `weights`, every mean is the weighted one.
    """

    def __init__(
        self,
        samples: np.ndarray,
        chains: list[np.ndarray],
        block: int,
        weights: np.ndarray | None = None,
    ) -> None:
        starts, offset = [], 0
        for rows in chains:
            count = block_count([rows], block)
            starts.append(offset + np.arange(count) * len(rows) // count)
            offset += len(rows)
        edges = np.concatenate(starts)
        self._shape, self._dtype = samples.shape[1:], samples.dtype
        order = np.concatenate(chains)
        self._sums = np.ascontiguousarray(samples[order]).reshape(offset, -1).view(float)
        self._sizes = np.ones(offset)
        if weights is not None:
            self._sums, self._sizes = self._sums * weights[order, None], weights[order]
        if len(edges) < offset:
            self._sums = np.add.reduceat(self._sums, edges, axis=0)
            self._sizes = np.add.reduceat(self._sizes, edges)
        self._table: Any = None

    def _shaped_like_samples(self, means: np.ndarray) -> np.ndarray:
        return means.view(self._dtype).reshape(*means.shape[:-1], *self._shape)

    def jackknife(self) -> np.ndarray:
        """The mean without each block in turn."""
        rest = self._sizes.sum() - self._sizes
        return self._shaped_like_samples((self._sums.sum(axis=0) - self._sums) / rest[:, None])

    def bootstrap(self, seed: int, replicas: np.ndarray, subreplicas: int | None) -> np.ndarray:
        """Means over (replica, subreplica, ...). With None, the one subreplica is the replica.

        Replica r draws itself, and then its subreplicas in turn, from a stream of its own.
        """
        from xcorr.kernels.bootstrap import interpreted, means  # late: numba is slow to import
        from xcorr.kernels.compilation.decorators import compiles

        streams = np.array([_stream(seed, replica) for replica in replicas.tolist()])
        out = np.empty((len(replicas), subreplicas or 1, self._sums.shape[1]))
        nested = subreplicas is not None
        if compiles():
            self._table = self._table or means.Table.of(self._sums, self._sizes)
            means.draw(self._table, streams, nested, out if nested else out[None, :, 0])
        else:
            interpreted.draw(self._sums, self._sizes, streams, nested, out)
        return self._shaped_like_samples(out)
