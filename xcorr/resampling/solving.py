"""Solving one correlator's mean and replicas, with whatever solver a method has set up."""

import abc
from collections.abc import Iterator
from typing import Any

import numpy as np

from xcorr.kernels.summaries import median
from xcorr.resampling.element import Element
from xcorr.resampling.ensembles import DoubleBootstrap, Ensemble

Answers = dict[str, np.ndarray]


class Solver(abc.ABC):
    """A method with its settings for one correlator. `used` marks the times that it needs."""

    used: np.ndarray

    def transform(self, values: np.ndarray) -> np.ndarray:
        """A linear map of the times `used`, which can therefore come before resampling."""
        return values

    @abc.abstractmethod
    def solve(self, correlators: np.ndarray) -> Answers:
        """The observables of transformed correlators, which go from the first axis to the last."""

    def describe(self, mean: np.ndarray, raw: Answers) -> dict[str, Any]:
        """The other outputs, from the transformed mean and its observables."""
        return {}


def _keep_freed_memory() -> None:
    """Spare each batch a page fault for every 4 kB, which would cost a fifth of the time.

    glibc keeps freed memory for reuse only up to the size of the largest block freed so far.
    """
    np.empty(2**24, np.uint8)


def solve_mean(element: Element, solver: Solver) -> dict[str, Any] | None:
    """The observables of the mean and the other outputs, or None if the mean is not finite."""
    mean = element.ensemble.mean()[solver.used]
    if not np.isfinite(mean).all():  # the task that holds the bad replica says which it is
        return None
    mean = solver.transform(mean)
    raw = {name: values[..., 0] for name, values in solver.solve(mean[None]).items()}
    return raw | solver.describe(mean, raw)


def transformed(element: Element, solver: Solver) -> Ensemble:
    """The ensemble as the solver takes it."""
    if isinstance(element.ensemble, DoubleBootstrap):  # only its pilot has been checked
        element.check_finite(solver.used)
    return element.ensemble.at(solver.used).mapped(solver.transform)


def _solved_batches(
    ensemble: Ensemble, solver: Solver, numbers: np.ndarray, subreplicas: int | None
) -> Iterator[Answers]:
    """Batches of observables over (..., replica, subreplica)."""
    _keep_freed_memory()
    for batch in ensemble.batches(numbers, subreplicas):
        solved = solver.solve(batch.reshape(-1, *batch.shape[2:]))
        yield {name: a.reshape(*a.shape[:-1], *batch.shape[:2]) for name, a in solved.items()}


def _median_and_count(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along the last axis, of what is not NaN. It sorts in place, which beats selection."""
    values, size = np.ascontiguousarray(values), values.shape[-1]
    values.sort()
    middle = (values[..., size // 2] + values[..., (size - 1) // 2]) / 2
    count = np.full(middle.shape, size)
    if (short := np.isnan(values[..., -1])).any():
        middle[short], count[short] = median(values[short]), (~np.isnan(values[short])).sum(-1)
    return middle, count


def solve_medians(
    ensemble: Ensemble, solver: Solver, numbers: np.ndarray, subreplicas: int | None
) -> tuple[Answers, Answers]:
    """Over (replica, ...), the medians over subreplicas, and the shares that had an answer."""
    batches = [
        {name: _median_and_count(values) for name, values in batch.items()}
        for batch in _solved_batches(ensemble, solver, numbers, subreplicas)
    ]
    joined = {name: np.concatenate([b[name] for b in batches], axis=-1) for name in batches[0]}
    medians = {name: np.moveaxis(middle, -1, 0) for name, (middle, _) in joined.items()}
    counts = {name: np.moveaxis(count, -1, 0) for name, (_, count) in joined.items()}
    return medians, {name: count / (subreplicas or 1) for name, count in counts.items()}


def solve_all(
    ensemble: Ensemble, solver: Solver, numbers: np.ndarray, subreplicas: int | None
) -> Answers:
    """Over (replica, subreplica, ...), or without that level if `subreplicas` is None."""
    batches = list(_solved_batches(ensemble, solver, numbers, subreplicas))
    joined = {name: np.concatenate([b[name] for b in batches], axis=-2) for name in batches[0]}
    joined = {name: np.moveaxis(values, (-2, -1), (0, 1)) for name, values in joined.items()}
    return {name: values if subreplicas else values[:, 0] for name, values in joined.items()}
