"""What dask runs for one correlator: choose a solver, then solve the mean and the replicas."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from xcorr.kernels.summaries import consume_median
from xcorr.resampling.source import Element, InvalidDataError, Source, in_double_precision


class Solver(Protocol):
    """A method with its settings for one correlator."""

    @property
    def used(self) -> np.ndarray:
        """Which times it needs."""

    def transform(self, values: np.ndarray) -> np.ndarray:
        """A linear map of the times `used`, which can therefore come before resampling."""

    def solve(self, correlators: np.ndarray) -> np.ndarray:
        """Observables of transformed correlators, which move from the first axis to the last."""

    def describe(self, mean: np.ndarray) -> dict[str, Any]:
        """What it reports once, from the transformed mean."""


def _keep_freed_memory() -> None:
    """Spare each batch a page fault for every 4 kB, which would cost a fifth of the time.

    glibc keeps freed memory for reuse only up to the size of the largest block freed so far.
    """
    np.empty(2**24, np.uint8)


def blank(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Records with no answer."""
    records = np.zeros(shape, dtype)
    for name in dtype.names or ():
        if records[name].dtype.kind in "fc":
            records[name] = np.nan
    return records


@dataclass(frozen=True)
class Tasks:
    """If `tolerant`, invalid data gives no solver and blank records in place of an error."""

    source: Source
    tolerant: bool
    fewest_blocks: int

    @contextlib.contextmanager
    def _blaming(self, name: str) -> Iterator[None]:
        try:
            yield
        except InvalidDataError as error:
            if not self.tolerant:
                raise InvalidDataError(f"{name}{error}") from None

    def _transformed(self, solver: Solver, values: np.ndarray, depth: int) -> np.ndarray:
        return solver.transform(np.compress(solver.used, in_double_precision(values), depth))

    def prepare(
        self,
        method: Callable[[Element], Solver],
        name: str,
        period: int,
        block: int,
        values: np.ndarray,
    ) -> Solver | None:
        self.source.check_blocks(block, self.fewest_blocks)
        with self._blaming(name):
            return method(Element(in_double_precision(values), self.source, block, period, name))
        return None

    def describe(self, dtype: np.dtype, solver: Solver | None, mean: np.ndarray) -> np.ndarray:
        record = blank((), dtype)
        # For given replicas, `replicas` says where a NaN in the mean comes from.
        if solver is not None and np.isfinite(mean[solver.used]).all():
            details = solver.describe(self._transformed(solver, mean, 0)) | {"valid": True}
            for field in dtype.names or ():
                record[field] = details[field]
        return record

    def replicas(
        self,
        dtype: np.dtype,
        subreplicas: int | None,
        solver: Solver | None,
        name: str,
        block: int,
        values: np.ndarray,
        indices: np.ndarray,
    ) -> np.ndarray:
        """One record a replica: its `subreplicas`, or else their `median` and the share `found`."""
        records = blank(indices.shape, dtype)
        if solver is None:
            return records
        _keep_freed_memory()
        with self._blaming(name):
            if self.source.chains is None:
                self.source.check_finite(values, solver.used, indices[0])
            values, first = self._transformed(solver, values, len(self.source.axes)), 0
            for batch in self.source.batches(values, indices, subreplicas, block):
                solved = solver.solve(batch.reshape(-1, *batch.shape[2:]))
                solved = solved.reshape(*solved.shape[:-1], *batch.shape[:2])
                part, first = records[first : first + len(batch)], first + len(batch)
                if dtype.names == ("subreplicas",):
                    part["subreplicas"] = np.moveaxis(solved, (-2, -1), (0, 1))
                else:
                    middle, count = consume_median(solved)
                    part["median"] = np.moveaxis(middle, -1, 0)
                    part["found"] = np.moveaxis(count[0], -1, 0) / solved.shape[-1]
        return records
