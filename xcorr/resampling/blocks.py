"""Bootstrap and jackknife means of blocked samples, on plain arrays."""

import numpy as np

_WORDS_AT_ONCE = 2**17


def block_count(chains: list[np.ndarray], block: int) -> int:
    return sum(max(len(rows) // block, 1) for rows in chains)


class Blocks:
    """Samples, along the first axis, summed in blocks that stay within their chain.

    The samples that a chain has left over are spread over its blocks, so none is dropped.
    """

    def __init__(self, samples: np.ndarray, chains: list[np.ndarray], block: int) -> None:
        starts, offset = [], 0
        for rows in chains:
            count = block_count([rows], block)
            starts.append(offset + np.arange(count) * len(rows) // count)
            offset += len(rows)
        edges = np.concatenate(starts)
        self._shape, self._dtype = samples.shape[1:], samples.dtype
        columns = np.ascontiguousarray(samples[np.concatenate(chains)]).reshape(offset, -1)
        self._sums = columns.view(float)
        if len(edges) < offset:
            self._sums = np.add.reduceat(self._sums, edges, axis=0)
        self._sizes = np.diff(edges, append=offset).astype(float)
        self._panels: np.ndarray | None = None

    def _shaped(self, means: np.ndarray) -> np.ndarray:
        return means.view(self._dtype).reshape(*means.shape[:-1], *self._shape)

    def jackknife(self) -> np.ndarray:
        """The mean without each block in turn."""
        rest = self._sizes.sum() - self._sizes
        return self._shaped((self._sums.sum(axis=0) - self._sums) / rest[:, None])

    def bootstrap(self, seed: int, replicas: np.ndarray, subreplicas: int | None) -> np.ndarray:
        """Means over (replica, subreplica, ...). With None, the one subreplica is the replica.

        Replica r draws itself, and then its subreplicas in turn, from a stream of its own.
        """
        from xcorr.kernels import means  # late, because numba is slow to import

        if self._panels is None:
            self._panels = means.panels(self._sums)
        count = len(self._sizes)
        words = (count + 1) // 2
        streams = [np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(r,))) for r in replicas]
        outer = np.array([stream.random_raw(words) for stream in streams])
        out = np.empty((len(replicas), subreplicas or 1, self._sums.shape[1]))
        pool = np.arange(count, dtype=np.uint64)
        if subreplicas is None:
            means.resampled_means(self._panels, self._sizes, pool, outer, out.reshape(len(out), -1))
            return self._shaped(out)
        step = 8 * max(_WORDS_AT_ONCE // words // 8, 1)
        for stream, bits, row in zip(streams, outer, out, strict=True):
            means.draw_blocks(bits, pool)
            for first in range(0, subreplicas, step):
                part = row[first : first + step]
                inner = stream.random_raw((len(part), words))
                means.resampled_means(self._panels, self._sizes, pool, inner, part)
        return self._shaped(out)
