"""Ensembles whose noise is like that of a Monte Carlo simulation."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xcorr.messages import integer
from xcorr.model.construction import correlator
from xcorr.model.names import SAMPLE, SINK, SOURCE, TIME
from xcorr.synthetic.spectra import exact

_BATCH_VALUES = 2**18


def harmonic_oscillator(
    mass: float = 0.3, *, period: int = 48, samples: int = 1000, seed: int = 0
) -> xr.DataArray:
    """The position correlator of a lattice oscillator, whose energy is acosh(1 + mass^2 / 2).

    Paths are drawn independently, in momentum space, with the weight exp(-S), where 2 S is the
    sum of (x(t + 1) - x(t))^2 + mass^2 x(t)^2. A sample is x(s) x(s + t) averaged over s.

    Parameters
    ----------
    mass : float
        In lattice units.
    period, samples, seed : int

    Examples
    --------
    >>> import xcorr
    >>> xcorr.synthetic.harmonic_oscillator(0.5).exact_energies.round(5).tolist()
    [0.49493]
    """
    if not mass > 0:
        raise ValueError(f"mass is {mass}: the oscillator needs a positive one")
    white = np.random.default_rng(seed).standard_normal((samples, period))
    action = mass**2 + 4 * np.sin(np.pi * np.fft.rfftfreq(period)) ** 2
    power = np.abs(np.fft.rfft(white)) ** 2 / action
    da = correlator(np.fft.irfft(power, period) / period, period=period)
    return da.assign_attrs(exact_energies=np.array([np.arccosh(1 + mass**2 / 2)]))


def baryon(
    energies: Sequence[float] = (0.6, 0.95, 1.4, 2.1),
    amplitudes: Sequence[float] = (1.0, 1.0, 1.5, 2.0),
    *,
    pion: float = 0.14,
    noise: float = 0.3,
    tail: float = 1e-3,
    correlation: float = 0.97,
    times: int = 48,
    samples: int = 600,
    seed: int = 0,
) -> xr.DataArray:
    """A baryon whose late times drown in heavy-tailed noise that is smooth in time.

    Parameters
    ----------
    energies, amplitudes : sequence of float
        As in `exact`.
    pion : float
        The pion's mass. The late noise decays with 1.5 times this energy, as in QCD.
    noise : float
        A sample's relative standard deviation at early times.
    tail : float
        The standard deviation of the late noise, taken back to time 0. Its size is log-normal.
    correlation : float
        Between neighbouring times; it falls geometrically with their distance.
    times, samples, seed : int

    Examples
    --------
    >>> import xcorr
    >>> da = xcorr.synthetic.baryon(seed=1)
    >>> da.shape, da.exact_energies.tolist()
    ((600, 48), [0.6, 0.95, 1.4, 2.1])
    """
    if not abs(correlation) < 1:
        raise ValueError("correlation must lie between -1 and 1, both excluded")
    mean = exact(energies, amplitudes, times=times)
    walks = np.random.default_rng(seed).standard_normal((3, integer("samples", samples, 1), times))
    for t in range(1, times):
        walks[..., t] = (
            correlation * walks[..., t - 1] + np.sqrt(1 - correlation**2) * walks[..., t]
        )
    spread = 0.7  # of the logarithm of the late noise's size
    envelope = tail * np.exp(-1.5 * pion * np.arange(times) + spread * walks[2] - spread**2)
    values = mean.values * (1 + noise * walks[0]) + envelope * walks[1]
    return correlator(values).assign_attrs(mean.attrs)


def _scatter_factors(
    rng: np.random.Generator, shape: tuple[int, int], size: int, hits: int
) -> np.ndarray:
    """Bartlett's A, for which A A^H is the mean of z z^H over `hits` complex normal vectors z."""
    rank = min(size, hits)
    factors = np.zeros((*shape, size, rank), complex)
    rows, columns = np.tril_indices(size, -1, rank)
    below = rng.standard_normal((*shape, 2 * len(rows))).view(complex)
    factors[..., rows, columns] = below / np.sqrt(2 * hits)
    k = np.arange(rank)
    factors[..., k, k] = np.sqrt(rng.standard_gamma(hits - k, (*shape, rank)) / hits)
    return factors


def _measured_matrix(
    levels: np.ndarray,
    overlaps: np.ndarray,
    hits: int,
    times: int,
    period: int,
    samples: int,
    seed: int,
) -> xr.DataArray:
    """Products of operators, each a sum of free fields of the energies `levels` with `overlaps`."""
    size, is_complex = len(overlaps), np.iscomplexobj(overlaps)
    # Frequencies fluctuate independently, except that a real field's negative ones are conjugates.
    frequencies = (np.fft.fftfreq if is_complex else np.fft.rfftfreq)(period)
    power = np.sinh(levels) / (np.cosh(levels) - np.cos(2 * np.pi * frequencies)[:, None])
    roots = np.linalg.cholesky((overlaps * power[:, None]) @ overlaps.conj().T)
    to_time = np.fft.ifft if is_complex else np.fft.irfft
    rng, batch = np.random.default_rng(seed), max(_BATCH_VALUES // roots.size, 1)
    values = np.empty((integer("samples", samples, 1), times, size, size), overlaps.dtype)
    for first in range(0, samples, batch):
        part = values[first : first + batch]
        fields = roots @ _scatter_factors(rng, (len(part), len(roots)), size, hits)
        part[:] = to_time(fields @ fields.conj().mT, period, axis=1)[:, :times]
    da = correlator(
        values, (SAMPLE, TIME, SINK, SOURCE), period=period if times > period // 2 else None
    )
    return da.assign_attrs(exact_energies=levels)


def free_fields(
    operators: int = 4,
    energies: Sequence[float] | None = None,
    *,
    mixing: float = 0.15,
    complex_overlaps: bool = False,
    hits: int = 48,
    times: int = 16,
    period: int = 48,
    samples: int = 400,
    seed: int = 0,
) -> xr.DataArray:
    """A correlator matrix measured on free fields, one field for each energy level.

    Operator i is field i plus a little of every field. A sample is the product of two operators,
    averaged over the source time and over `hits` independent configurations of the fields.

    Parameters
    ----------
    operators : int
        The size of the matrix.
    energies : sequence of float, optional
        At least one for each operator. By default there are 2 `operators` + 4, which start at 0.4
        and are 0.06 to 0.18 apart.
    mixing : float
        The standard deviation of the admixtures. They do not depend on the seed.
    complex_overlaps : bool
        Complex admixtures and fields, which make the matrix complex.
    hits : int
        The noise falls with its square root.
    times, period : int
        The times kept, from 0, and the extent of the lattice. The result has the coordinate
        ``period`` if it reaches the middle of the lattice.
    samples, seed : int

    Examples
    --------
    >>> import xcorr
    >>> da = xcorr.synthetic.free_fields(3, samples=30)
    >>> da.shape, da.exact_energies[:3].round(3).tolist()
    ((30, 16, 3, 3), [0.4, 0.466, 0.544])
    """
    size, hits = integer("operators", operators, 1), integer("hits", hits, 1)
    if energies is None:
        k = np.arange(2 * size + 4)
        levels = 0.4 + 0.06 * k * (1 + k / len(k))
    else:
        levels = np.sort(np.asarray(energies, float))
    if len(levels) < size or not (levels > 0).all():
        raise ValueError(f"give at least {size} energies, one for each operator, and all positive")
    if integer("times", times, 1) > integer("period", period, 1):
        raise ValueError("time 0 and time `period` are the same: give at most `period` times")
    real, imaginary = np.random.default_rng(size).standard_normal((2, size, len(levels)))
    admixtures = (real + 1j * imaginary) / np.sqrt(2) if complex_overlaps else real
    overlaps = np.eye(size, len(levels)) + mixing * admixtures
    return _measured_matrix(levels, overlaps, hits, times, period, samples, seed)


def glueballs(
    operators: int = 16,
    energy: float = 1.55,
    excited: float = 2.9,
    *,
    period: int = 16,
    samples: int = 1200,
    seed: int = 0,
) -> xr.DataArray:
    """A matrix whose signal ends after three or four times, since its noise does not decay.

    Every operator couples to the ground state, the last one best, and to an excited field of its
    own. A sample is an average over the source time and over three directions.

    Parameters
    ----------
    operators : int
        The size of the matrix.
    energy, excited : float
        Of the ground state, and of all the other fields.
    period, samples, seed : int

    Examples
    --------
    >>> import xcorr
    >>> da = xcorr.synthetic.glueballs(4, samples=100)
    >>> da.shape, da.exact_energies[:2].tolist()
    ((100, 16, 4, 4), [1.55, 2.9])
    """
    size, period = integer("operators", operators, 1), integer("period", period, 1)
    if not 0 < energy <= excited:
        raise ValueError(f"energy is {energy}: give a positive one, up to excited={excited}")
    quality = np.linspace(0, 1, size)
    overlaps = np.column_stack([0.4 + 0.6 * quality, np.diag(0.8 - 0.4 * quality)])
    levels = np.array([energy, *[excited] * size], float)
    return _measured_matrix(levels, overlaps, 3, period, period, samples, seed)
