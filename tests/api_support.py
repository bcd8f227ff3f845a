"""Small correlators, and plain NumPy and SciPy answers to compare the library with."""

import functools
import warnings

import numpy as np
import pytest
import scipy.linalg
import xarray as xr

from xcorr import AnalysisWarning, synthetic

# A warning that a test does not expect fails it, be it the library's or NumPy's.
STRICT = pytest.mark.filterwarnings("error")
EAGER_AND_LAZY = pytest.mark.parametrize(
    "backed", [lambda da: da, lambda da: da.chunk()], ids=["eager", "lazy"]
)

FEW = {"replicas": 20, "subreplicas": 10}
LEVELS = np.array([0.3, 0.6, 0.9, 1.4])
OVERLAPS = np.array([[1.0, 0.5, 0.3, 0.2], [0.4, -1.0, 0.5, 0.3], [0.2, 0.4, 1.0, -0.6]])
COMPLEX_OVERLAPS = OVERLAPS * np.exp(1j * np.arange(12).reshape(3, 4) ** 2)


def any_verdict(test):
    """Let a test pass the library's warnings. A mark cannot: the module's would override it."""

    @functools.wraps(test)
    def tolerant(**fixtures):
        with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
            test(**fixtures)

    return tolerant


def nucleon(seed=0):
    return synthetic.precise_nucleon(samples=60, seed=seed).isel(time=slice(16))


def channels():
    return xr.concat([nucleon(0), nucleon(1)], "channel").assign_coords(channel=["a", "b"])


def matrix(overlaps=OVERLAPS, seed=0):
    mean = synthetic.exact(LEVELS, overlaps=overlaps, times=12)
    noisy = synthetic.ensemble(mean, 0.01, samples=80, seed=seed)
    return noisy.assign_coords(sink=["x", "y", "z"], source=["x", "y", "z"])


def lanczos(correlator, n_max=None, **options):
    return correlator.spectral.lanczos(n_max, **(FEW | options)).compute()


def assert_same_energies(result, expected, tolerance=1e-9):
    for name in ("energy", "error", "energy_raw", "energy_replicas", "found"):
        if name in expected:
            actual = result[name].transpose(*expected[name].dims)
            np.testing.assert_allclose(actual, expected[name], 0, tolerance, err_msg=name)


def pencil_eigenvalues(values, n, dt=1, delta=1):
    """Of the (block) Hankel pencil of values over time, or over (time, sink, source), by QZ."""
    blocks = np.asarray(values)
    blocks = blocks[:, None, None] if blocks.ndim == 1 else blocks
    shifted, plain = (
        np.block([[blocks[shift + (i + j) * delta] for j in range(n)] for i in range(n)])
        for shift in (dt, 0)
    )
    return scipy.linalg.eigvals(shifted, plain)


def pencil_energies(values, n, dt=1, delta=1):
    """The energies of the real eigenvalues between 0 and 1, from the lowest up, and then NaN."""
    x = pencil_eigenvalues(values, n, dt, delta)
    x = x.real[(np.abs(x.imag) < 1e-9) & (x.real > 0) & (x.real < 1)]
    return np.append(np.sort(-np.log(x) / dt), np.nan)
