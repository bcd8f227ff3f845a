"""Errors as sums over independent sources, on plain arrays.

Each source shifts any number of quantities when it moves by one standard deviation. It is known
by a hash of what it is, so that it is the same source in every call, process and file.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from xcorr.kernels.summaries import mean


def identifiers(descriptions: Iterable[str]) -> np.ndarray:
    """A number for each source, as a float so that NaN can pad a list of them."""
    digests = (hashlib.blake2b(text.encode(), digest_size=6).digest() for text in descriptions)
    return np.array([int.from_bytes(digest) for digest in digests], float)


def directions(replicas: np.ndarray) -> np.ndarray:
    """Each row about its mean, with length one or zero. A missing replica is no deviation."""
    deviations = np.nan_to_num(replicas - mean(replicas)[:, None])
    length = np.hypot.reduce(deviations, axis=1, keepdims=True)  # squares may overflow
    return deviations / np.where(length > 0, length, 1)


@dataclass(frozen=True)
class Sources:
    """The `shifts` over (quantity, source), for the sources with these sorted `ids`."""

    ids: np.ndarray
    shifts: sparse.csr_array

    @classmethod
    def listed(cls, ids: np.ndarray, shifts: np.ndarray) -> "Sources":
        """From a row of `shifts` for each quantity. `ids` has such rows too, or one for all."""
        ids = np.broadcast_to(ids, shifts.shape)
        rows, places = np.nonzero(np.isfinite(ids) & np.isfinite(shifts) & (shifts != 0))
        unique, columns = np.unique(ids[rows, places], return_inverse=True)
        entries = shifts[rows, places].astype(float), (rows, columns)
        return cls(unique, sparse.csr_array(entries, shape=(len(shifts), len(unique))))

    @classmethod
    def stacked(cls, parts: Sequence["Sources"]) -> "Sources":
        """The quantities of all `parts`, one after the other."""
        ids = np.unique(np.concatenate([part.ids for part in parts]))
        return cls(ids, sparse.vstack([part._over(ids) for part in parts], format="csr"))

    def _over(self, ids: np.ndarray) -> sparse.csr_array:
        """The shifts with a column for each of these `ids`, which include its own."""
        own = self.shifts
        entries = own.data, np.searchsorted(ids, self.ids)[own.indices], own.indptr
        return sparse.csr_array(entries, shape=(own.shape[0], len(ids)))

    def __add__(self, other: "Sources") -> "Sources":
        ids = np.union1d(self.ids, other.ids)
        return Sources(ids, self._over(ids) + other._over(ids))

    def sizes(self) -> np.ndarray:
        """The error of each quantity."""
        ends, sizes = self.shifts.indptr, np.zeros(self.shifts.shape[0])
        filled = np.diff(ends) > 0
        sizes[filled] = np.hypot.reduceat(np.abs(self.shifts.data), ends[:-1][filled])
        return sizes

    def split(self, ids: np.ndarray) -> tuple[np.ndarray, "Sources"]:
        """The shifts by the sources `ids` in their order, and the other sources."""
        every = np.union1d(self.ids, ids)
        taken, others = np.searchsorted(every, ids), np.flatnonzero(~np.isin(every, ids))
        shifts = self._over(every)
        return shifts[:, taken].toarray(), Sources(every[others], shifts[:, others])

    def as_lists(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        """The ids and shifts of each quantity, the largest first, padded with NaN to `length`.

        If there are more, the smallest become one new source, which keeps the quantity's error.
        """
        lists = np.full((2, self.shifts.shape[0], length), np.nan)
        for row, own in enumerate(map(slice, self.shifts.indptr, self.shifts.indptr[1:])):
            ids, shifts = self.ids[self.shifts.indices[own]], self.shifts.data[own]
            order = np.lexsort((ids, -np.abs(shifts)))[: np.count_nonzero(shifts)]
            ids, shifts = ids[order], shifts[order]
            if len(order) > length:
                shifts[length - 1] = rest = np.hypot.reduce(shifts[length - 1 :])
                ids[length - 1] = identifiers([f"rest {rest:.9e}"])[0]
            lists[:, row, : len(order)] = ids[:length], shifts[:length]
        return lists[0], lists[1]
