"""Mock ensembles beyond ordinary hadrons: pairs of particles, a vacuum term, and flawed data."""

import numpy as np
from scipy.signal import lfilter

import xcorr
from xcorr import synthetic
from xcorr.synthetic import ensemble, exact


def _with_energies(values, energies, period):
    return xcorr.correlator(values, period=period).assign_attrs(exact_energies=np.array(energies))


def heavy_pair(seed):
    """Two heavy mesons on a slow chain. Their constant shows only in the last two times."""
    rng, energies, samples = np.random.default_rng(seed), [2.15, 2.4, 2.75, 3.5], 1600
    mean = exact(energies, [1, 0.2, 0.7, 1], times=33, period=64).values + 2 * np.exp(-2.15 * 32)
    time = np.arange(33)
    quick = 0.008 * np.exp(time / 12) * rng.standard_normal((samples, 33))
    modes = np.exp(-np.outer([0.5, 0.2, 0.07, 0], time))
    slow = lfilter([0.3], [1, -0.95], rng.standard_normal((samples, 4)), axis=0)
    masses = quick + 0.005 * slow @ modes  # each sample's fluctuation of the effective mass
    noise = masses.cumsum(axis=1) + 0.002 * rng.standard_normal(masses.shape)
    return _with_energies(mean * (1 + noise), energies, 64)


def vacuum(seed):
    """A scalar glueball operator whose expectation value, of 1 to 10, has not been subtracted."""
    rng, energies = np.random.default_rng(seed), [1.35, 3.5]
    power = np.fft.rfft(exact(energies, [0.4, 0.6], times=32, period=32).values).real
    modes = np.fft.rfft(rng.standard_normal((600, 3, 32))) * np.sqrt(power)
    modes[..., 0] += 32 * 10 ** rng.uniform(0, 1)
    return _with_energies(np.fft.irfft(abs(modes) ** 2).mean(axis=1) / 32, energies, 32)


def kaon_pion(seed, contact=0.0):
    """K pi with its thermal term, and a `contact` term at time 1 as a share of the correlator."""
    mean = exact([0.368, 1.1, 2.0], [1, 2, 20], times=96, period=96)
    mean += np.exp(-0.08 * 96) * exact([0.208], times=96, period=96).values
    distance = np.minimum(mean.time, 96 - mean.time)
    samples = ensemble(mean, 0.01, samples=24, seed=seed)
    noisy = mean + (samples - mean) * (1 + distance / 10)
    values = noisy.transpose(*samples.dims) * (1 + contact * (mean.time == 1))
    return samples.copy(data=values.values)


def noisy_half(seed):
    """A meson whose noise grows a hundredfold from the first time to the last."""
    mean = exact([0.4, 1.0, 1.5], [1, 1.5, 2], period=48)
    return ensemble(mean, 0.2, growth=0.1, samples=200, seed=seed)


def step(seed):
    """Times from 16 on are 1.6% too high, as if they had been measured with other sources."""
    mean = exact([0.304, 0.9, 1.5], [1, 1, 3], times=44)
    da = ensemble(mean, 0.006, growth=0.1, correlation=0.9, samples=27, seed=seed)
    return da.copy(data=da.values * np.where(da.time < 16, 1, 1.016))


def modulus(seed):
    """A baryon of which each sample's absolute value was stored."""
    da = synthetic.baryon(seed=seed)
    return da.copy(data=abs(da.values))
