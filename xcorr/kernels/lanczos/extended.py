"""Lanes of about 32 digits: pairs (high, low) whose sum is the number."""

from typing import TypeAlias

from xcorr.kernels.compilation.decorators import routine
from xcorr.kernels.compilation.lanes import Lanes, fma

Pair: TypeAlias = tuple[Lanes, Lanes]


@routine
def subtract(x: Pair, y: Pair) -> Pair:
    high = x[0] - y[0]
    taken = x[0] - high
    return high, (x[0] - (high + taken)) + (taken - y[0]) + (x[1] - y[1])


@routine
def multiply(x: Pair, y: Pair) -> Pair:
    high = fma(x[0], y[0], 0.0)  # a plain product could be fused with what follows
    return high, fma(x[0], y[0], -high) + x[0] * y[1] + x[1] * y[0]


@routine
def normalised(x: Pair) -> Pair:
    high = x[0] + x[1]
    return high, x[1] - (high - x[0])


@routine
def divide(x: Pair, y: Pair) -> Pair:
    high = x[0] / y[0]
    return high, (fma(-high, y[0], x[0]) + x[1] - high * y[1]) / y[0]
