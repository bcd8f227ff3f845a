"""Least squares for sums of exponentials with Gaussian priors, eight fits side by side.

The amplitudes are linear, so they are solved for at every trial (variable projection), and
Levenberg's method moves only the logarithms of the gaps. Priors are extra rows of the system.
"""

import math
from typing import NamedTuple

import numpy as np

from xcorr.kernels.compilation.decorators import kernel, routine
from xcorr.kernels.compilation.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    load,
    splat,
    sqrt,
    store,
    where,
    workspace,
)
from xcorr.kernels.least_squares.minimise import GROUP, Exponentials, Minima, Points

_ITERATIONS = 100
_LONGEST_STEP = 1.0  # in a logarithm; beyond it the linearised model means nothing


class _Scratch(NamedTuple):
    trial: np.ndarray
    gaps: np.ndarray
    decay: np.ndarray
    value: np.ndarray
    slope: np.ndarray
    raw: np.ndarray
    columns: np.ndarray
    factor: np.ndarray
    normal: np.ndarray


@routine
def _tabulate(points: Points, model: Exponentials, first: int, work: _Scratch) -> None:
    """Each term and its derivative by the energy, at the trial logarithms."""
    terms, free = model.link.shape
    time, size, linear = points.time, len(points.time), len(model.centre) - free
    for lane in range(WIDTH):
        for p in range(free):
            work.gaps[p, lane] = math.exp(work.trial[linear + p, lane])
    for j in range(terms):
        for lane in range(WIDTH):
            energy = 0.0
            for p in range(free):
                energy += model.link[j, p] * work.gaps[p, lane]
            work.decay[0, lane] = math.exp(-energy)
            work.decay[1, lane] = math.exp(-energy * (time[first] - model.origin[j]))
            work.decay[2, lane] = math.exp(-energy * (model.end[j] - time[size - 1]))
        ratio, power, at = load(work.decay, 0), load(work.decay, 1), time[first]
        for i in range(first, size):
            for _ in range(time[i] - at):
                power = _flushed(power * ratio)
            at, part = time[i], model.forward[j, i] * power
            store(work.value, (j, i), part)
            store(work.slope, (j, i), (model.origin[j] - at) * part)
        power = load(work.decay, 2)
        for i in range(size - 1, first - 1, -1):
            for _ in range(at - time[i]):
                power = _flushed(power * ratio)
            at, part = time[i], model.backward[j, i] * power
            store(work.value, (j, i), load(work.value, (j, i)) + part)
            store(work.slope, (j, i), load(work.slope, (j, i)) + (at - model.end[j]) * part)


@routine
def _flushed(x: Lanes) -> Lanes:
    """Arithmetic on subnormal numbers is a hundred times slower on some processors."""
    return where(x < 1e-140, splat(0.0), x)


@routine
def _derivative(points: Points, model: Exponentials, first: int, c: int, work: _Scratch) -> None:
    """The model's derivative by parameter c, into `raw`."""
    terms, free = model.link.shape
    linear = len(model.centre) - free
    channels = linear // terms
    if c < linear:
        j, k = divmod(c, channels)
        for i in range(first, len(points.time)):
            store(work.raw, i, load(work.value, (j, i)) if points.channel[i] == k else splat(0.0))
        return
    for i in range(first, len(points.time)):
        total = splat(0.0)
        for j in range(terms):
            if model.link[j, c - linear]:
                amplitude = load(work.trial, j * channels + points.channel[i])
                total = total + amplitude * load(work.slope, (j, i))
        store(work.raw, i, total * load(work.gaps, c - linear))


@routine
def _dot(columns: np.ndarray, a: int, b: int, first: int, stop: int) -> Lanes:
    even, odd = splat(0.0), splat(0.0)
    for i in range(first, stop - 1, 2):
        even = even + load(columns, (a, i)) * load(columns, (b, i))
        odd = odd + load(columns, (a, i + 1)) * load(columns, (b, i + 1))
    if (stop - first) % 2:
        even = even + load(columns, (a, stop - 1)) * load(columns, (b, stop - 1))
    return even + odd


@routine
def _project(work: _Scratch, unit: int, c: int, first: int, size: int) -> None:
    """Take column `unit` out of column c. It is zero below its own prior's row."""
    columns, stop = work.columns, size + unit + 1
    overlap = _dot(columns, unit, c, first, stop)
    store(work.factor, (unit, c), overlap)
    for i in range(first, stop):
        store(columns, (c, i), load(columns, (c, i)) - overlap * load(columns, (unit, i)))


@routine
def _factorise(points: Points, model: Exponentials, first: int, work: _Scratch) -> Lanes:
    """Gram-Schmidt on the Jacobian and the data, its last column. Sets the trial's amplitudes.

    The normal equations would square a condition number that precise data takes to 1e8.
    """
    size, count, columns = len(points.time), len(model.centre), work.columns
    linear, chi2 = count - model.link.shape[1], splat(0.0)
    for c in range(count):
        offset = load(work.trial, c) if c >= linear else splat(0.0)
        store(columns, (count, size + c), (model.centre[c] - offset) / model.width[c])
    for c in range(count):
        if c == linear:
            chi2 = _dot(columns, count, count, first, size + count)
            for a in range(linear - 1, -1, -1):
                total = load(work.factor, (a, count))
                for b in range(a + 1, linear):
                    total = total - load(work.factor, (a, b)) * load(work.trial, b)
                store(work.trial, a, total / load(work.factor, (a, a)))
        _derivative(points, model, first, c, work)
        for i in range(first, size):
            total = splat(0.0)
            for k in range(i, min(size, i + points.band + 1)):
                total = total + points.whitening[i, k] * load(work.raw, k)
            store(columns, (c, i), total)
        for b in range(c):
            store(columns, (c, size + b), 0.0)
        store(columns, (c, size + c), 1 / model.width[c])
        for b in range(c):
            _project(work, b, c, first, size)
        norm = sqrt(_dot(columns, c, c, first, size + c + 1))
        store(work.factor, (c, c), norm)
        inverse = 1.0 / norm
        for i in range(first, size + c + 1):
            store(columns, (c, i), load(columns, (c, i)) * inverse)
        _project(work, c, count, first, size)
    return chi2


@routine
def _step(found: Minima, g: int, linear: int, damping: Lanes, work: _Scratch) -> Lanes:
    """Put Levenberg's step from the best point so far into `trial`; the gain that it expects."""
    count, factor, normal = len(work.trial), found.factor, work.normal
    for a in range(linear, count):  # Cholesky's factor of R^T R + damping, and the gradient
        for b in range(a, count + 1):
            total = damping if a == b else splat(0.0)
            for i in range(linear, a + 1):
                total = total + load(factor, (g, i, a)) * load(factor, (g, i, b))
            for i in range(linear, a):
                total = total - load(normal, (i, a)) * load(normal, (i, b))
            store(normal, (a, b), sqrt(total) if a == b else total / load(normal, (a, a)))
    longest = splat(_LONGEST_STEP)
    for a in range(count - 1, linear - 1, -1):
        total = load(normal, (a, count))
        for b in range(a + 1, count):
            total = total - load(normal, (a, b)) * load(work.trial, b)
        total = total / load(normal, (a, a))
        store(work.trial, a, total)
        longest = where(abs(total) > longest, abs(total), longest)
    shrink, expected = _LONGEST_STEP / longest, splat(0.0)
    for a in range(linear, count):
        moved = splat(0.0)
        for b in range(a, count):
            moved = moved + load(factor, (g, a, b)) * load(work.trial, b) * shrink
        expected = expected + moved * (2.0 * load(factor, (g, a, count)) - moved)
        store(work.trial, a, load(found.parameters, (g, a)) + shrink * load(work.trial, a))
    return expected


@kernel
def minimise_groups(
    points: Points,
    model: Exponentials,
    firsts: np.ndarray,
    data: np.ndarray,
    tolerance: float,
    found: Minima,
    work: _Scratch,
) -> None:
    count = len(model.centre)
    linear = count - model.link.shape[1]
    for g in range(len(firsts)):
        best, remaining, expected = splat(np.inf), splat(np.inf), splat(1.0)
        damping, active = splat(1.0), splat(True)
        for c in range(linear, count):
            store(work.trial, c, load(found.parameters, (g, c)))
        for _ in range(_ITERATIONS):
            for i in range(firsts[g], len(points.time)):
                store(work.columns, (count, i), load(data, (g, i)))
            _tabulate(points, model, firsts[g], work)
            chi2 = _factorise(points, model, firsts[g], work)
            # A finished lane is frozen, so that a fit does not depend on its neighbours.
            better, gain = active & (chi2 < best), (best - chi2) / expected
            damping = damping * where(gain > 0.25, where(gain > 0.7, 0.25, 1.0), 4.0)
            best, left = where(better, chi2, best), splat(0.0)
            for a in range(count):
                kept = load(found.parameters, (g, a))
                store(found.parameters, (g, a), where(better, load(work.trial, a), kept))
                for b in range(a, count + 1):
                    kept = load(found.factor, (g, a, b))
                    store(found.factor, (g, a, b), where(better, load(work.factor, (a, b)), kept))
                if a >= linear:
                    left = left + load(work.factor, (a, count)) * load(work.factor, (a, count))
            remaining = where(better, left, remaining)
            active = active & (remaining > tolerance) & (best < np.inf) & (damping < 1e12)
            if not any_lane(active):
                break
            expected = _step(found, g, linear, damping, work)
        store(found.chi2, g, best)
        store(found.remaining, g, remaining)


def scratch_for(points: Points, model: Exponentials) -> _Scratch:
    assert GROUP == WIDTH
    size, count, (terms, free) = len(points.time), len(model.centre), model.link.shape
    return _Scratch(
        trial=workspace(count),
        gaps=workspace(free),
        decay=workspace(3),
        value=workspace(terms, size),
        slope=workspace(terms, size),
        raw=workspace(size),
        columns=workspace(count + 1, size + count),
        factor=workspace(count, count + 1),
        normal=workspace(count, count + 1),
    )
