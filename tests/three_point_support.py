"""Three-point functions written out term by term, to compare the library with."""

import functools

import numpy as np
import xarray as xr

from xcorr.synthetic.transitions import transition

ELEMENTS = np.array([[0.8, -0.3, 0.2], [0.25, 0.6, -0.4], [-0.1, 0.3, 1.1]])
SYMMETRIC = (ELEMENTS + ELEMENTS.T) / 2
# Each side's eigenvalues of the transfer matrix, negative for an oscillating state, and overlaps.
LIGHT = np.exp(-np.array([0.3, 0.8, 1.5])), np.array([1.0, 0.9, 1.2])
HEAVY = np.exp(-np.array([0.5, 0.95, 1.7])), np.array([0.6, 0.8, 0.7])
STAGGERED = np.exp(-np.array([0.5, 0.75, 1.2])) * [1, -1, 1], HEAVY[1]


def exact(separations, initial=LIGHT, final=None, times=24, period=None):
    """A Dataset as `transition` gives it. Insertions at the source and the sink are nonsense."""
    elements, t = SYMMETRIC if final is None else ELEMENTS, np.arange(times)[:, None]
    sides = {"initial": initial} | ({} if final is None else {"final": final})
    data = {}
    for name, (decay, overlap) in sides.items():
        image = decay ** (period - t) if period else 0
        data[name] = "time", (decay**t + image) @ overlap**2
    (ket, a), (bra, b) = initial, final or initial
    three = np.full((len(separations), max(separations) + 1), np.nan)
    for row, sink in zip(three, separations, strict=True):
        for tau in range(sink + 1):
            row[tau] = (b * bra ** (sink - tau)) @ elements @ (a * ket**tau)
        row[[0, sink]] *= 3
    data["three_point"] = ("separation", "insertion"), three
    coords = {"separation": list(separations), "insertion": range(three.shape[1]), "time": t[:, 0]}
    return xr.Dataset(data, coords | ({"period": period} if period else {}))


def noisy(data, noise=0.01, samples=200, seed=0):
    """With independent relative noise at every point."""
    rng = np.random.default_rng(seed)

    def sampled(da):
        factors = 1 + noise * rng.standard_normal((samples, *da.shape))
        return xr.DataArray(factors, dims=("sample", *da.dims)) * da

    return data.map(sampled)


@functools.cache
def mock(**options):
    return transition(**{"separations": (4, 6, 8), "samples": 120, "times": 14} | options)


def element(data, **options):
    options = {"replicas": 24} | options
    return data.three_point.spectral.matrix_element(data.initial, data.get("final"), **options)


def pull(result, truth):
    return float(abs(result.value - truth) / result.error)
