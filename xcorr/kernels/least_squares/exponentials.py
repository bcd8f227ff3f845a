"""Least squares for sums of exponentials with Gaussian priors, eight fits side by side.

The amplitudes are linear, so they are solved for at every trial (variable projection), and
Levenberg's method moves only the logarithms of the gaps. Priors are extra rows of the system.
"""

import math
import operator
import threading
from typing import NamedTuple

import numpy as np

from xcorr.kernels.compilation.decorators import compiles, kernel, routine
from xcorr.kernels.compilation.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    keep_loops_rolled,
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


class _Scratch(NamedTuple):
    """Lanes to work in, which may be longer than a fit needs."""

    vectors: np.ndarray  # with the rows below
    powers: np.ndarray
    value: np.ndarray  # each part's shape, and after those the slope by each energy
    columns: np.ndarray
    factors: np.ndarray


_TRIAL, _GAPS, _ENERGIES, _RAW = range(4)
# R of the Jacobian's QR beside Q^T residual, at the trial and the best point; Levenberg's factor.
_LATEST, _BEST, _DAMPED = range(3)

_THREAD = threading.local()


@routine
def _flushed(x: Lanes) -> Lanes:
    """Zero for a tiny x: arithmetic on subnormal numbers can be a hundred times slower."""
    return where(x < 1e-140, splat(0.0), x)


@routine
def _exp(x: Lanes, spare: np.ndarray) -> Lanes:
    store(spare, (_RAW, 0), x)
    for lane in range(WIDTH):
        spare[_RAW, 0, lane] = math.exp(spare[_RAW, 0, lane])
    return _flushed(load(spare, (_RAW, 0)))


@routine
def _tabulate(model: Exponentials, steps: int, first: int, size: int, work: _Scratch) -> None:
    """Each part's shape at the trial logarithms, from a table of exp(-E k) for whole k."""
    shapes, vectors, free = model.shapes, work.vectors, model.link.shape[1]
    for p in range(free):
        logarithm = load(vectors, (_TRIAL, len(model.centre) - free + p))
        store(vectors, (_GAPS, p), _exp(logarithm, vectors))
    for e in range(len(model.link)):
        energy = splat(0.0)
        for p in range(free):
            energy = energy + model.link[e, p] * load(vectors, (_GAPS, p))
        store(vectors, (_ENERGIES, e), energy)
        ratio, power = _exp(-energy, vectors), splat(1.0)
        for k in range(steps):
            store(work.powers, (e, k), power)
            power = _flushed(power * ratio)
    for j in range(len(model.parts)):
        s, a, b = model.parts[j, 1], model.parts[j, 2], model.parts[j, 3]
        u, v, scale = shapes.offsets[s, 0], shapes.offsets[s, 1], splat(1.0)
        if u != 0 or v != 0:
            exponent = u * load(vectors, (_ENERGIES, a)) + v * load(vectors, (_ENERGIES, b))
            scale = _exp(-exponent, vectors)
        for i in range(first, size):
            part = scale * load(work.powers, (a, shapes.steps[s, 0, i]))
            part = _flushed(part * load(work.powers, (b, shapes.steps[s, 1, i])))
            store(work.value, (j, i), shapes.factor[s, i] * part)


@routine
def _tabulate_slopes(model: Exponentials, first: int, size: int, work: _Scratch) -> None:
    """The model's derivative by each energy, at the trial amplitudes."""
    parts, value = len(model.parts), work.value
    for row in range(parts, parts + len(model.link)):
        for i in range(first, size):
            store(value, (row, i), 0.0)
    for j in range(parts):
        amplitude, s = load(work.vectors, (_TRIAL, model.parts[j, 0])), model.parts[j, 1]
        for side in range(2):
            row, offset = parts + model.parts[j, 2 + side], model.shapes.offsets[s, side]
            for i in range(first, size):
                time = offset + model.shapes.steps[s, side, i]
                if time != 0:
                    change = time * amplitude * load(value, (j, i))
                    store(value, (row, i), load(value, (row, i)) - change)


@routine
def _derivative(model: Exponentials, first: int, size: int, c: int, work: _Scratch) -> None:
    """The model's derivative by parameter c, into the row _RAW."""
    gap, parts, vectors = (
        c - len(model.centre) + model.link.shape[1],
        len(model.parts),
        work.vectors,
    )
    scale = splat(1.0) if gap < 0 else load(vectors, (_GAPS, gap))
    for i in range(first, size):
        store(vectors, (_RAW, i), 0.0)
    for j in range(0 if gap < 0 else parts, parts if gap < 0 else parts + len(model.link)):
        if (model.parts[j, 0] == c) if gap < 0 else (model.link[j - parts, gap] != 0):
            for i in range(first, size):
                store(
                    vectors, (_RAW, i), load(vectors, (_RAW, i)) + scale * load(work.value, (j, i))
                )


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
    store(work.factors, (_LATEST, unit, c), overlap)
    for i in range(first, stop):
        store(columns, (c, i), load(columns, (c, i)) - overlap * load(columns, (unit, i)))


@routine
def _solve(work: _Scratch, which: int, start: int, stop: int, column: int) -> None:
    """Back substitution in a block of one of the factors, into the trial parameters."""
    for a in range(stop - 1, start - 1, -1):
        total = load(work.factors, (which, a, column))
        for b in range(a + 1, stop):
            total = total - load(work.factors, (which, a, b)) * load(work.vectors, (_TRIAL, b))
        store(work.vectors, (_TRIAL, a), total / load(work.factors, (which, a, a)))


@routine
def _factorise(
    whitening: np.ndarray, band: int, model: Exponentials, first: int, work: _Scratch
) -> Lanes:
    """Gram-Schmidt on the Jacobian and the data, its last column. Sets the trial's amplitudes.

    The normal equations would square a condition number that precise data takes to 1e8.
    """
    size, count, columns = len(whitening), len(model.centre), work.columns
    linear, chi2 = count - model.link.shape[1], splat(0.0)
    for c in range(count):
        offset = load(work.vectors, (_TRIAL, c)) if c >= linear else splat(0.0)
        store(columns, (count, size + c), (model.centre[c] - offset) / model.width[c])
    for c in range(count):
        if c == linear:
            chi2 = _dot(columns, count, count, first, size + count)
            _solve(work, np.intp(_LATEST), np.intp(0), linear, count)
            _tabulate_slopes(model, first, size, work)
        _derivative(model, first, size, c, work)
        for i in range(first, size):
            total = splat(0.0)
            for k in range(i, min(size, i + band + 1)):
                total = total + whitening[i, k] * load(work.vectors, (_RAW, k))
            store(columns, (c, i), total)
        for b in range(c):
            store(columns, (c, size + b), 0.0)
        store(columns, (c, size + c), 1 / model.width[c])
        for b in range(c):
            _project(work, b, c, first, size)
        norm = sqrt(_dot(columns, c, c, first, size + c + 1))
        store(work.factors, (_LATEST, c, c), norm)
        inverse = 1.0 / norm
        for i in range(first, size + c + 1):
            store(columns, (c, i), load(columns, (c, i)) * inverse)
        _project(work, c, count, first, size)
    return chi2


@routine
def _step(best: np.ndarray, g: int, linear: int, damping: Lanes, work: _Scratch) -> Lanes:
    """Make Levenberg's step from the `best` parameters the trial; the gain that it expects."""
    count, factors, vectors = best.shape[1], work.factors, work.vectors
    for a in range(linear, count):  # Cholesky's factor of R^T R + damping, and the gradient
        for b in range(a, count + 1):
            total = damping if a == b else splat(0.0)
            for i in range(linear, a + 1):
                total = total + load(factors, (_BEST, i, a)) * load(factors, (_BEST, i, b))
            for i in range(linear, a):
                total = total - load(factors, (_DAMPED, i, a)) * load(factors, (_DAMPED, i, b))
            total = sqrt(total) if a == b else total / load(factors, (_DAMPED, a, a))
            store(factors, (_DAMPED, a, b), total)
    _solve(work, np.intp(_DAMPED), linear, count, count)
    longest = splat(_LONGEST_STEP)
    for a in range(linear, count):
        length = abs(load(vectors, (_TRIAL, a)))
        longest = where(length > longest, length, longest)
    shrink, expected = _LONGEST_STEP / longest, splat(0.0)
    for a in range(linear, count):
        moved = splat(0.0)
        for b in range(a, count):
            moved = moved + load(factors, (_BEST, a, b)) * load(vectors, (_TRIAL, b)) * shrink
        expected = expected + moved * (2.0 * load(factors, (_BEST, a, count)) - moved)
        store(vectors, (_TRIAL, a), load(best, (g, a)) + shrink * load(vectors, (_TRIAL, a)))
    return expected


@routine
def _keep(better: Mask, best: np.ndarray, g: int, linear: int, work: _Scratch) -> Lanes:
    """Make the trial the `best` where it is `better`; what Gauss-Newton still expects to gain."""
    count, factors, left = best.shape[1], work.factors, splat(0.0)
    for a in range(count):
        store(best, (g, a), where(better, load(work.vectors, (_TRIAL, a)), load(best, (g, a))))
        for b in range(a, count + 1):
            kept = where(better, load(factors, (_LATEST, a, b)), load(factors, (_BEST, a, b)))
            store(factors, (_BEST, a, b), kept)
        if a >= linear:
            left = left + load(factors, (_BEST, a, count)) * load(factors, (_BEST, a, count))
    return left


@routine
def _invert(factors: np.ndarray, root: np.ndarray, g: int) -> None:
    """The inverse of the best point's R, into `root`."""
    for c in range(root.shape[1]):
        for a in range(c, -1, -1):
            total = splat(1.0 if a == c else 0.0)
            for b in range(a + 1, c + 1):
                total = total - load(factors, (_BEST, a, b)) * load(root, (g, b, c))
            store(root, (g, a, c), total / load(factors, (_BEST, a, a)))


@kernel
def _minimise_groups(
    whitening: np.ndarray,
    band: int,
    model: Exponentials,
    steps: int,
    firsts: np.ndarray,
    data: np.ndarray,
    tolerance: float,
    found: Minima,
    work: _Scratch,
) -> None:
    """The compiled part of `minimise`. `found` brings the guesses and takes the minima."""
    keep_loops_rolled()
    count, size = len(model.centre), len(whitening)
    linear = count - model.link.shape[1]
    for g in range(len(firsts)):
        best, remaining, expected = splat(np.inf), splat(np.inf), splat(1.0)
        damping, active = splat(1.0), splat(True)
        for c in range(linear, count):
            store(work.vectors, (_TRIAL, c), load(found.parameters, (g, c)))
        for _ in range(_ITERATIONS):
            for i in range(firsts[g], size):
                store(work.columns, (count, i), load(data, (g % len(data), i)))
            _tabulate(model, steps, firsts[g], size, work)
            chi2 = _factorise(whitening, band, model, firsts[g], work)
            # A finished lane is frozen, so that a fit does not depend on its neighbours.
            better, gain = active & (chi2 < best), (best - chi2) / expected
            damping = damping * where(gain > 0.25, where(gain > 0.7, 0.25, 1.0), 4.0)
            best = where(better, chi2, best)
            remaining = where(better, _keep(better, found.parameters, g, linear, work), remaining)
            active = active & (remaining > tolerance) & (best < np.inf) & (damping < 1e12)
            if not any_lane(active):
                break
            expected = _step(found.parameters, g, linear, damping, work)
        store(found.chi2, g, best)
        store(found.remaining, g, remaining)
        _invert(work.factors, found.root, g)


def _scratch(*needed: int) -> _Scratch:
    """This thread's, grown if need be: allocating it each time would outlast a small fit."""
    lengths = getattr(_THREAD, "lengths", None)
    if lengths is None or any(map(operator.gt, needed, lengths)):
        size, count, energies, parts, steps = _THREAD.lengths = list(
            map(max, needed, lengths or needed)
        )
        _THREAD.scratch = _Scratch(
            vectors=workspace(4, max(size, count, energies)),
            powers=workspace(energies, steps),
            value=workspace(parts + energies, size),
            columns=workspace(count + 1, size + count),
            factors=workspace(3, count, count + 1),
        )
    return _THREAD.scratch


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
        root=np.zeros((groups, count, count, GROUP)),
    )
    found.parameters[:, model.linear :] = guesses
    steps, data = int(model.shapes.steps.max()) + 1, np.ascontiguousarray(data)
    work = _scratch(size, count, len(model.link), len(model.parts), steps)
    _minimise_groups(whitening, band, model, steps, firsts, data, tolerance, found, work)
    return found
