"""Whether samples are what their errors take them for: distinct, and of comparable weight."""

import numpy as np
import xarray as xr
from scipy.special import betainccinv

from xcorr.messages import warn
from xcorr.model.names import CHAIN, SAMPLE
from xcorr.model.provenance.origin import Labelled
from xcorr.resampling import constants
from xcorr.resampling.ensembles import Samples
from xcorr.statistics.verdicts import FEW_BLOCKS, Doubt, sampling_doubts

REPEATED_SAMPLES = Doubt(
    "repeated samples",
    "some samples are exact copies of earlier ones, and count as new, so the error is too small",
    remedy="Read each configuration once, or label 'sample' so that the copies are left out",
    bit=9,
)
UNEVEN_WEIGHTS = Doubt(
    "uneven weights",
    "the factors of 'reweighting' put most of the weight on a few samples, so the value and "
    "its error are unreliable",
    remedy="Reweight over a shorter distance, or add samples",
    bit=10,
)
OUTLIER = Doubt(
    "outlier",
    "one sample makes up most of the variance, so the value and its error are unreliable",
    remedy="abs(da - da.mean('sample')).idxmax('sample') finds it: check that it was measured and "
    "read correctly",
    bit=11,
)

_NAMED = 5  # of the repeated labels


def sample_doubts(samples: Samples) -> list[Doubt]:
    """The doubts that the samples raise by their values and weights, whatever their order."""
    rows = samples.values.reshape(len(samples.values), -1)
    finite = np.isfinite(rows).all(axis=0)
    rows, effective = rows[:, finite], samples.effective_samples
    few = sampling_doubts(0.5, 1, effective)[FEW_BLOCKS] and effective < len(rows) / 2
    dominated = _has_outlier(samples.series().reshape(len(rows), -1)[:, finite])
    by_weight = few or (dominated and samples.weights is not None and not _has_outlier(rows))
    raised = {
        REPEATED_SAMPLES: _has_copies(rows.real),
        FEW_BLOCKS: few,
        UNEVEN_WEIGHTS: by_weight,
        OUTLIER: dominated and not by_weight,
    }
    return [doubt for doubt, flag in raised.items() if flag]


def _has_copies(rows: np.ndarray) -> bool:
    """Whether a row comes back later. A rejected update repeats one at once, which is no fault."""
    rows = rows[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))]
    if not rows.size or len(np.unique(rows[:, rows.shape[1] // 2])) == len(rows):
        return False
    distinct = np.unique(rows, axis=0)
    # Counts, and numbers of few digits, can agree by chance. Only a pair that agrees at several
    # times, at each of which no others do, is a copy.
    sorted_columns = np.sort(distinct, axis=0)
    chance = (sorted_columns[1:] == sorted_columns[:-1]).mean(axis=0) if len(distinct) > 1 else 1
    telling = np.count_nonzero(chance < constants.CHANCE_AGREEMENT)
    return len(distinct) < len(rows) and bool(telling >= constants.TELLING_TIMES)


def _has_outlier(rows: np.ndarray) -> bool:
    """Whether one row holds most of the variance in many columns, and more than noise would."""
    count, squares = len(rows), np.abs(rows - rows.mean(axis=0))
    squares = squares[:, squares.max(axis=0, initial=0) > 0]
    if count < 3 or not squares.size:
        return False
    squares = (squares / squares.max(axis=0)) ** 2
    # For normal samples, a share times count / (count - 1) has this beta distribution.
    by_chance = betainccinv(0.5, count / 2 - 1, constants.OUTLIER_CHANCE / count) * (1 - 1 / count)
    dominant = squares > max(constants.OUTLIER_SHARE, by_chance) * squares.sum(axis=0)
    return bool(dominant.mean(axis=1).max() > constants.OUTLIER_TIMES)


def without_repeats(obj: Labelled) -> Labelled:
    """Drop, with a warning, each sample that repeats an earlier one's label, chain and values."""
    if SAMPLE not in obj.indexes or obj.indexes[SAMPLE].is_unique:
        return obj
    keys = labels = obj.indexes[SAMPLE].tolist()
    if CHAIN in obj.coords and obj[CHAIN].dims == (SAMPLE,):
        keys = list(zip(labels, obj[CHAIN].values.tolist(), strict=True))
    seen: dict[object, int] = {}
    firsts = np.array([seen.setdefault(key, row) for row, key in enumerate(keys)])
    later = np.flatnonzero(firsts != np.arange(len(keys)))
    same = np.ones(len(later), bool)
    for da in [obj] if isinstance(obj, xr.DataArray) else obj.values():
        if SAMPLE in da.dims and same.any():
            a, b = (da.variable.isel({SAMPLE: rows}) for rows in (later, firsts[later]))
            equal = (a == b) | (a.isnull() & b.isnull())
            same &= equal.all([dim for dim in da.dims if dim != SAMPLE]).values
    if not same.any():
        return obj
    named = ", ".join(str(labels[row]) for row in later[same][:_NAMED])
    warn(
        f"{same.sum()} samples repeat an earlier one with its label and values ({named}"
        f"{', ...' * int(same.sum() > _NAMED)}), and are left out: read each configuration once"
    )
    return obj.isel({SAMPLE: np.delete(np.arange(len(keys)), later[same])})
