"""Integrated autocorrelation times with Wolff's automatic window (hep-lat/0306017)."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import stdtrit

from xcorr.kernels.summaries import quantiles

_WINDOW_FACTOR = 1.5  # Wolff's S
_FEWEST_BLOCKS = 16  # of an automatic block; their spread gives the error to 18%
_SCALES = (1, 4, 16)  # a slow mode of small weight shows only in the means of blocks
_FALSE_ALARM = 1e-3  # the chance, at each scale, that independent samples are called correlated
_FEWEST_PAIRS = 7  # of neighbours; with fewer, the test's t distribution cannot be relied on
_MOST_COLUMNS = 64  # bounds the test's cost, which grows with their square
_CLIP = 3  # in mean absolute deviations, so that heavy tails do not decide the test
_TYPICAL_QUANTILE = 0.75  # the largest time is mostly noise, and late white noise dilutes the mean
_MISSED_VARIANCE = 1 / 8  # by an automatic block, whose error is then 6% too small


class Autocorrelation(NamedTuple):
    tau_int: np.ndarray
    error: np.ndarray
    window: np.ndarray


def integrated_time(samples: np.ndarray, chains: list[np.ndarray]) -> Autocorrelation:
    """For each column of real samples; `chains` holds the rows of each Markov chain.

    A column that is constant or not finite gives NaN.
    """
    count, reach = len(samples), max(max(map(len, chains)) // 2, 1)
    lags = np.arange(reach + 1)[:, None]
    with np.errstate(all="ignore"):
        centred = samples - samples[0]
        centred -= centred.mean(axis=0)
        centred /= np.abs(centred).max(axis=0)
        products, pairs = np.zeros((reach + 1, samples.shape[1])), np.zeros((reach + 1, 1))
        for rows in chains:
            length = fft.next_fast_len(len(rows) + reach, real=True)
            power = np.abs(fft.rfft(centred[rows], length, axis=0)) ** 2
            products += fft.irfft(power, length, axis=0)[: reach + 1]
            pairs += np.maximum(len(rows) - lags, 0)
        gamma = products / np.maximum(pairs, 1)
        windows, sums = lags[1:], 0.5 + np.cumsum(gamma[1:] / gamma[0], axis=0)
        decay = _WINDOW_FACTOR / np.log((2 * sums + 1) / (2 * sums - 1))
        # Stop where the truncation error falls below the statistical one.
        stop = ~(np.exp(-windows / decay) >= decay / np.sqrt(windows * count)) | (sums <= 0.5)
        stop[-1] = True
        window = stop.argmax(axis=0) + 1
        tau = np.take_along_axis(sums, window[None] - 1, 0)[0]
        tau = tau * (1 + (2 * window + 1) / count) / (1 + 2 * tau / count)  # the mean's bias
        error = 2 * np.abs(tau) * np.sqrt(np.abs(window + 0.5 - tau) / count)
    return Autocorrelation(tau, error, np.where(np.isnan(tau), np.nan, window))


def _neighbours_are_correlated(chains: list[np.ndarray]) -> bool:
    """Whether successive rows are more alike than any two rows are.

    This is a permutation test with its moments in closed form, so it holds for any distribution
    and any correlation between the columns.
    """
    rows = np.concatenate(chains)
    count, pairs = len(rows), sum(len(chain) - 1 for chain in chains if len(chain))
    if pairs < _FEWEST_PAIRS:
        return False
    centre = rows.mean(axis=0)
    rows = rows - centre
    own = np.einsum("ij,ij->i", rows, rows)
    mean = -own.sum() / (count * (count - 1))
    square = (np.sum((rows.T @ rows) ** 2) - own @ own) / (count * (count - 1))
    found = sum(np.vdot(chain[1:] - centre, chain[:-1] - centre) for chain in chains) / pairs
    spread = np.sqrt(max(square - mean**2, 0) / pairs)
    return bool(found - mean > -stdtrit(4 * pairs, _FALSE_ALARM) * spread > 0)


def is_autocorrelated(samples: np.ndarray, chains: list[np.ndarray]) -> bool:
    """Whether the order of real samples, over (sample, column), is significant."""
    columns = samples[:, :: -(-samples.shape[1] // _MOST_COLUMNS)]
    with np.errstate(all="ignore"):
        centred = columns - columns[0]
        centred -= centred.mean(axis=0)
        scores = np.clip(centred / np.abs(centred).mean(axis=0), -_CLIP, _CLIP)
    scores = scores[:, np.isfinite(scores).all(axis=0)]
    for scale in _SCALES:
        whole = [rows[: len(rows) // scale * scale].reshape(-1, scale) for rows in chains]
        if _neighbours_are_correlated([scores[blocks].mean(axis=1) for blocks in whole]):
            return True
    return False


def typical_time(samples: np.ndarray, chains: list[np.ndarray]) -> float:
    """One tau_int for all the times of a correlator; 0.5 unless it is significant."""
    columns = samples.real.reshape(len(samples), -1).astype(float)
    if not is_autocorrelated(columns, chains):
        return 0.5
    return float(quantiles(integrated_time(columns, chains).tau_int, [_TYPICAL_QUANTILE])[0])


def missed_variance(tau: np.ndarray, block: np.ndarray | int) -> np.ndarray:
    """The share of the variance that blocks miss, if the autocorrelation is exponential."""
    tau = np.fmax(tau, 0.5)
    rho = (2 * tau - 1) / (2 * tau + 1)
    return (tau - 1 / (4 * tau)) * (1 - rho**block) / block


def automatic_block(tau: np.ndarray, samples: int) -> np.ndarray:
    """The block length that misses little of the variance, unless it leaves too few blocks."""
    tau = np.fmax(tau, 0.5)
    sufficient = np.round((tau - 1 / (4 * tau)) / _MISSED_VARIANCE).astype(np.int64)
    return sufficient.clip(1, max(samples // _FEWEST_BLOCKS, 1))
