"""Sums of exponentials, exact or with a simple model of noise."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xcorr.messages import integer
from xcorr.model.construction import correlator
from xcorr.model.names import SAMPLE, SINK, SOURCE, TIME

_NUCLEON = {"energies": (0.4, 0.75, 1.2, 1.9), "amplitudes": (1.0, 1.5, 2.0, 3.0)}


def exact(
    energies: Sequence[float],
    amplitudes: ArrayLike | None = None,
    *,
    overlaps: ArrayLike | None = None,
    times: int = 48,
    period: int | None = None,
) -> xr.DataArray:
    """A sum of exponentials without noise.

    Parameters
    ----------
    energies : sequence of float
    amplitudes : array_like, optional
        One for each state; 1 by default.
    overlaps : array_like, optional
        Z of shape (operators, states), in place of `amplitudes`. The result is then the matrix
        of sums over states of Z[sink] conj(Z[source]) exp(-E t).
    times : int
        The number of times, from 0.
    period : int, optional
        Adds each state's backward-moving partner.

    Examples
    --------
    >>> import xcorr
    >>> xcorr.synthetic.exact([0.5, 1.0], [2, 3], times=4).values.round(3).tolist()
    [5.0, 2.317, 1.142, 0.596]
    """
    levels = np.asarray(energies, dtype=float).reshape(-1, 1)
    t = np.arange(integer("times", times, 1))
    for name, given, rank in [("amplitudes", amplitudes, 1), ("overlaps", overlaps, 2)]:
        if given is not None and (np.ndim(given) != rank or np.shape(given)[-1] != len(levels)):
            raise ValueError(
                f"{name} has the shape {np.shape(given)}: give one for each of the {len(levels)} "
                "energies" + ", in a row for each operator" * (rank == 2)
            )
    decay = np.exp(-levels * t) + (0 if period is None else np.exp(-levels * (period - t)))
    if overlaps is None:
        sizes = np.ones(len(levels)) if amplitudes is None else np.asarray(amplitudes)
        da = correlator(sizes @ decay, period=period)
    elif amplitudes is None:
        z = np.asarray(overlaps)
        values = np.einsum("is,js,st->tij", z, z.conj(), decay)
        da = correlator(values, (TIME, SINK, SOURCE), period=period)
    else:
        raise ValueError("give amplitudes for one correlator or overlaps for a matrix, not both")
    return da.assign_attrs(exact_energies=levels[:, 0])


def ensemble(
    mean: xr.DataArray,
    noise: float = 0.1,
    *,
    growth: float = 0.0,
    correlation: float = 0.85,
    autocorrelation: float = 0.0,
    lognormal: bool = False,
    samples: int = 300,
    seed: int = 0,
) -> xr.DataArray:
    """Noisy samples around an exact correlator.

    Parameters
    ----------
    mean : xarray.DataArray
        From `exact`.
    noise, growth : float
        A sample's standard deviation is noise |C(t)| exp(growth t). For a matrix,
        sqrt(C_ii C_jj) takes the place of |C|, and the noise is Hermitian.
    correlation : float
        Between neighbouring times; it falls geometrically with their distance, which is taken
        around the circle if the correlator is periodic.
    autocorrelation : float
        Between successive samples, likewise.
    lognormal : bool
        Skewed noise with the same mean and standard deviation, in place of Gaussian noise.
    samples, seed : int

    Examples
    --------
    >>> from xcorr import synthetic
    >>> dict(synthetic.ensemble(synthetic.exact([0.3, 0.9]), 0.05, samples=100).sizes)
    {'sample': 100, 'time': 48}
    """
    if set(mean.dims) not in ({TIME}, {TIME, SINK, SOURCE}):
        raise ValueError(
            f"mean has the dimensions {mean.dims}: give one exact correlator or matrix"
        )
    if not (abs(correlation) < 1 and abs(autocorrelation) < 1):
        raise ValueError("correlation and autocorrelation must lie between -1 and 1, both excluded")
    mean = mean.transpose(TIME, ...)
    rng, t, centre = np.random.default_rng(seed), mean[TIME].values, mean.values
    distance = np.abs(t[:, None] - t)
    if "period" in mean.coords:
        distance = np.minimum(distance, int(mean.period) - distance)
        if len(t) > mean.period:
            raise ValueError("time 0 and time `period` are the same: give at most `period` times")
    white = rng.standard_normal((samples, *centre.shape))
    if np.iscomplexobj(centre):
        white = (white + 1j * rng.standard_normal(white.shape)) / np.sqrt(2)
    for i in range(1, samples if autocorrelation else 0):
        white[i] = autocorrelation * white[i - 1] + np.sqrt(1 - autocorrelation**2) * white[i]
    unit = np.einsum("tu,su...->st...", np.linalg.cholesky(correlation**distance), white)
    relative = noise * np.exp(growth * t)
    if centre.ndim == 3:
        if lognormal:
            raise ValueError("log-normal noise is for one correlator: use Gaussian for a matrix")
        norms = np.sqrt(relative[:, None] * np.abs(np.einsum("tii->ti", centre)))
        unit = (unit + unit.conj().swapaxes(-1, -2)) / 2
        values = centre + unit * norms[:, :, None] * norms[:, None, :]
    elif lognormal:
        variance = np.log1p(relative**2)
        values = centre * np.exp(np.sqrt(variance) * unit - variance / 2)
    else:
        values = centre + unit * relative * np.abs(centre)
    return xr.DataArray(values, dims=(SAMPLE, *mean.dims), coords=mean.coords, attrs=mean.attrs)


def six_states() -> xr.DataArray:
    """The exact correlator of Ostmeyer, Sen and Urbach: six close levels from 0.06.

    Examples
    --------
    >>> import xcorr
    >>> float(xcorr.synthetic.six_states()[0])
    6.0
    """
    return exact([0.06, 0.1, 0.13, 0.18, 0.22, 0.25])


def noisy_nucleon(*, samples: int = 300, seed: int = 0) -> xr.DataArray:
    """Four states from 0.4, with noise of 0.1 C(t) exp(0.2 t).

    Examples
    --------
    >>> import xcorr
    >>> xcorr.synthetic.noisy_nucleon().exact_energies.tolist()
    [0.4, 0.75, 1.2, 1.9]
    """
    return ensemble(exact(*_NUCLEON.values()), 0.1, growth=0.2, samples=samples, seed=seed)


def precise_nucleon(*, samples: int = 300, seed: int = 0) -> xr.DataArray:
    """The states of `noisy_nucleon`, with noise of 0.02 C(t) exp(0.2 t).

    Examples
    --------
    >>> import xcorr
    >>> xcorr.synthetic.precise_nucleon(samples=50).shape
    (50, 48)
    """
    return ensemble(exact(*_NUCLEON.values()), 0.02, growth=0.2, samples=samples, seed=seed)


def pion(*, samples: int = 300, seed: int = 0) -> xr.DataArray:
    """Four states from 0.14 with period 48, with noise of 0.25 C(t).

    Examples
    --------
    >>> import xcorr
    >>> int(xcorr.synthetic.pion().period)
    48
    """
    mean = exact([0.14, 0.7, 1.3, 2.2], [1, 1, 3, 8], period=48)
    return ensemble(mean, 0.25, samples=samples, seed=seed)
