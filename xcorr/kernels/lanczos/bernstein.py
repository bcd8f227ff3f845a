"""Isolation of a polynomial's real roots in (0, 1), from the right, in lanes.

The number of sign changes of the Bernstein coefficients on an interval bounds the number of
roots in it and has the same parity: none means no root, and one means exactly one.
"""

import functools

import numpy as np
from scipy.special import binom

from xcorr.kernels.compilation.decorators import routine
from xcorr.kernels.compilation.lanes import Lanes, Mask, any_lane, where
from xcorr.kernels.compilation.wide import load, splat, store
from xcorr.kernels.lanczos.constants import CUT_MARGIN, MOST_CUTS


@routine
def _sign_changes(coefficients: np.ndarray, degree: int) -> tuple[Lanes, Lanes, Lanes]:
    """How often the coefficients change sign, and where in [0, 1] they last do so twice."""
    count = last = before_last = below = above = splat(0.0)
    previous = load(coefficients, 0)
    for i in range(degree):
        current = load(coefficients, i + 1)
        change = (current > 0.0) ^ (previous > 0.0)
        count = where(change, count + 1.0, count)
        before_last = where(change, last, before_last)
        last = where(change, i, last)
        below = where(change, previous, below)
        above = where(change, current, above)
        previous = current
    return count, (last + below / (below - above)) / degree, (before_last + 0.5) / degree


@routine
def _subdivide(
    whole: np.ndarray, degree: int, at: Lanes, left: np.ndarray, right: np.ndarray
) -> None:
    """De Casteljau's subdivision, two levels to a pass because stores are its bottleneck."""
    source = whole
    store(left, 0, load(whole, 0))
    store(right, degree, load(whole, degree))
    for level in range(1, degree, 2):
        first, second = load(source, 0), load(source, 1)
        upper = first + at * (second - first)
        store(left, level, upper)
        for i in range(degree - level):
            first, second = second, load(source, i + 2)
            following = first + at * (second - first)
            store(right, i, upper + at * (following - upper))
            upper = following
        store(right, degree - level, upper)
        store(left, level + 1, load(right, 0))
        source = right
    if degree % 2:
        first = load(source, 0)
        store(right, 0, first + at * (load(source, 1) - first))
        store(left, degree, load(right, 0))


@routine
def isolate_next(
    rest: np.ndarray,
    degree: int,
    top: Lanes,
    expected: Lanes,
    wanted: Mask,
    left: np.ndarray,
    right: np.ndarray,
) -> tuple[Mask, Mask, Lanes, Lanes, Lanes, Mask]:
    """Bracket the largest root below `top`, in the `wanted` lanes.

    `rest` holds the coefficients on [0, top] and ends up holding those on [0, low]; `left` and
    `right` are scratch. Returns the lanes with a bracket, the lanes that were given up, the
    bracket's low and high ends, a guess inside it, and whether the polynomial rises there.
    """
    found = rising = splat(False)
    high = guess = top
    trial = CUT_MARGIN * expected
    for _ in range(MOST_CUTS):
        wanted = wanted & (top > 0.0)
        if not any_lane(wanted):
            break
        usable = (trial > 0.0) & (trial < top)
        if any_lane(wanted & ~usable):
            count, last, before_last = _sign_changes(rest, degree)
            wanted = wanted & (count > 0.0)
            if not any_lane(wanted):
                break
            trial = where(usable, trial, where(count > 1.0, 0.5 * (last + before_last) * top, 0.0))
        _subdivide(rest, degree, trial / top, left, right)
        count, last, before_last = _sign_changes(right, degree)
        settled, single = wanted & (count < 2.0), wanted & (count == 1.0)
        width = top - trial
        high = where(single, top, high)
        guess = where(single, trial + last * width, guess)
        rising = rising | (single & (load(right, degree) > 0.0))
        found, wanted = found | single, wanted & ~single
        for i in range(degree + 1):
            store(rest, i, where(settled, load(left, i), load(rest, i)))
        top = where(settled, trial, top)
        trial = where(settled, CUT_MARGIN * expected, trial + 0.5 * (last + before_last) * width)
    return found, wanted, top, high, guess, rising


@functools.cache
def inverse_binomials(degree: int) -> np.ndarray:
    """Entry [n, i] turns the factor of x^i (1 - x)^(n - i) into a Bernstein coefficient."""
    orders = np.arange(degree + 1)
    return 1 / np.maximum(binom(orders[:, None], orders), 1)
