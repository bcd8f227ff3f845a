"""Least squares for sums of exponentials with Gaussian priors, eight fits side by side.

The amplitudes are linear, so they are solved for at every trial (variable projection), and
Levenberg's method moves only the logarithms of the gaps. Priors are extra rows of the system.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from xcorr.kernels.compilation.decorators import compiles, kernel, routine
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
from xcorr.kernels.least_squares.problem import GROUP, Exponentials, Minima

_ITERATIONS = 100
_LONGEST_STEP = 1.0  # in a logarithm; beyond it the linearised model means nothing


class _Weights(NamedTuple):
    matrix: np.ndarray
    band: int


class _Scratch(NamedTuple):
    trial: np.ndarray
    gaps: np.ndarray
    energies: np.ndarray
    powers: np.ndarray
    scale: np.ndarray
    value: np.ndarray
    slope: np.ndarray
    raw: np.ndarray
    columns: np.ndarray
    factor: np.ndarray
    normal: np.ndarray


@routine
def _flushed(x: Lanes) -> Lanes:
    """Zero for a tiny x: arithmetic on subnormal numbers can be a hundred times slower."""
    return where(x < 1e-140, splat(0.0), x)


@routine
def _tabulate(model: Exponentials, first: int, work: _Scratch) -> None:
    """Each part's shape at the trial logarithms, from a table of exp(-E k) for whole k."""
    count, free = model.link.shape
    shapes, linear = model.shapes, len(model.centre) - free
    for lane in range(WIDTH):
        for p in range(free):
            work.gaps[p, lane] = math.exp(work.trial[linear + p, lane])
    for e in range(count):
        energy = splat(0.0)
        for p in range(free):
            energy = energy + model.link[e, p] * load(work.gaps, p)
        store(work.energies, e, energy)
        for lane in range(WIDTH):
            work.scale[0, lane] = math.exp(-work.energies[e, lane])
        ratio, power = load(work.scale, 0), splat(1.0)
        for k in range(work.powers.shape[1]):
            store(work.powers, (e, k), power)
            power = _flushed(power * ratio)
    for j in range(len(model.parts)):
        s, a, b = model.parts[j, 1], model.parts[j, 2], model.parts[j, 3]
        u, v = shapes.offsets[s, 0], shapes.offsets[s, 1]
        store(work.scale, 0, 1.0)
        for lane in range(WIDTH if u or v else 0):
            work.scale[0, lane] = math.exp(-u * work.energies[a, lane] - v * work.energies[b, lane])
        scale = _flushed(load(work.scale, 0))
        for i in range(first, len(work.raw)):
            part = scale * load(work.powers, (a, shapes.steps[s, 0, i]))
            part = _flushed(part * load(work.powers, (b, shapes.steps[s, 1, i])))
            store(work.value, (j, i), shapes.factor[s, i] * part)


@routine
def _tabulate_slopes(model: Exponentials, first: int, work: _Scratch) -> None:
    """The model's derivative by each energy, at the trial amplitudes."""
    for e in range(len(work.slope)):
        for i in range(first, len(work.raw)):
            store(work.slope, (e, i), 0.0)
    for j in range(len(model.parts)):
        amplitude, s = load(work.trial, model.parts[j, 0]), model.parts[j, 1]
        for side in range(2):
            e, offset = model.parts[j, 2 + side], model.shapes.offsets[s, side]
            for i in range(first, len(work.raw)):
                time = offset + model.shapes.steps[s, side, i]
                if time != 0:
                    change = time * amplitude * load(work.value, (j, i))
                    store(work.slope, (e, i), load(work.slope, (e, i)) - change)


@routine
def _derivative(model: Exponentials, first: int, c: int, work: _Scratch) -> None:
    """The model's derivative by parameter c, into `raw`."""
    gap = c - len(model.centre) + model.link.shape[1]
    table = work.value if gap < 0 else work.slope
    scale = splat(1.0) if gap < 0 else load(work.gaps, gap)
    for i in range(first, len(work.raw)):
        store(work.raw, i, 0.0)
    for j in range(len(table)):
        if (model.parts[j, 0] == c) if gap < 0 else (model.link[j, gap] != 0):
            for i in range(first, len(work.raw)):
                store(work.raw, i, load(work.raw, i) + scale * load(table, (j, i)))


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
def _factorise(weights: _Weights, model: Exponentials, first: int, work: _Scratch) -> Lanes:
    """Gram-Schmidt on the Jacobian and the data, its last column. Sets the trial's amplitudes.

    The normal equations would square a condition number that precise data takes to 1e8.
    """
    size, count, columns = len(work.raw), len(model.centre), work.columns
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
            _tabulate_slopes(model, first, work)
        _derivative(model, first, c, work)
        for i in range(first, size):
            total = splat(0.0)
            for k in range(i, min(size, i + weights.band + 1)):
                total = total + weights.matrix[i, k] * load(work.raw, k)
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
def _minimise_groups(
    weights: _Weights,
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
            for i in range(firsts[g], len(work.raw)):
                store(work.columns, (count, i), load(data, (g % len(data), i)))
            _tabulate(model, firsts[g], work)
            chi2 = _factorise(weights, model, firsts[g], work)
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


def _scratch(model: Exponentials, size: int) -> _Scratch:
    """Cut from one allocation: one for each array would take longer than a small fit."""
    count, (energies, free) = len(model.centre), model.link.shape
    shapes = {
        "trial": (count,),
        "gaps": (free,),
        "energies": (energies,),
        "powers": (energies, int(model.shapes.steps.max()) + 1),
        "scale": (1,),
        "value": (len(model.parts), size),
        "slope": (energies, size),
        "raw": (size,),
        "columns": (count + 1, size + count),
        "factor": (count, count + 1),
        "normal": (count, count + 1),
    }
    ends = list(itertools.accumulate(map(math.prod, shapes.values()), initial=0))
    pool, places = workspace(ends[-1]), zip(shapes.items(), ends, ends[1:], strict=False)
    return _Scratch(**{name: pool[a:b].reshape(*shape, WIDTH) for (name, shape), a, b in places})


def minimise(
    model: Exponentials,
    whitening: np.ndarray,
    band: int,
    firsts: np.ndarray,
    data: np.ndarray,
    guesses: np.ndarray,
    tolerance: float,
) -> Minima:
    """Run groups of fits. Group g uses the points from firsts[g] on.

    `whitening` is upper triangular, with `band` diagonals above the main one. The whitened `data`
    is over (group, point, lane), and is repeated if it has too few groups. The `guesses` broadcast
    to (group, logarithm, lane).
    """
    if not compiles():
        raise ValueError("fits have only a compiled path: unset NUMBA_DISABLE_JIT")
    groups, size, count = len(firsts), len(whitening), len(model.centre)
    found = Minima(
        parameters=np.zeros((groups, count, GROUP)),
        chi2=np.empty((groups, GROUP)),
        remaining=np.empty((groups, GROUP)),
        factor=np.zeros((groups, count, count + 1, GROUP)),
    )
    found.parameters[:, model.linear :] = guesses
    weights, data = _Weights(whitening, band), np.ascontiguousarray(data)
    _minimise_groups(weights, model, firsts, data, tolerance, found, _scratch(model, size))
    return found
