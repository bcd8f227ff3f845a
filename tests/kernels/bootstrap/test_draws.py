"""The compiled bootstrap against NumPy's own generator, and the summaries against NumPy's."""

import numpy as np
import pytest

from xcorr.kernels import summaries
from xcorr.resampling import solving
from xcorr.resampling.blocks import Blocks


def draw(stream, count):
    words = stream.random_raw((count + 1) // 2)
    halves = np.stack([words & 0xFFFFFFFF, words >> 32], axis=1).ravel()[:count]
    return halves * count >> 32


@pytest.mark.parametrize("count", [2, 13, 701])
@pytest.mark.parametrize("dtype", [float, complex])
def test_each_replica_draws_from_the_stream_with_its_spawn_key(count, dtype):
    rng = np.random.default_rng(0)
    samples = (rng.normal(size=(count, 11)) * (1 + 2j if dtype is complex else 1)).astype(dtype)
    blocks, labels = Blocks(samples, [np.arange(count)], 1), np.arange(5, 40)
    outer, inner = blocks.bootstrap(7, labels, None), blocks.bootstrap(7, labels, 35)
    for row, label in enumerate(labels.tolist()):
        stream = np.random.SFC64(np.random.SeedSequence(7, spawn_key=(label,)))
        drawn = samples[np.sort(draw(stream, count))]
        np.testing.assert_allclose(outer[row, 0], drawn.mean(axis=0), atol=1e-14)
        again = [drawn[draw(stream, count)].mean(axis=0) for _ in range(35)]
        np.testing.assert_allclose(inner[row], again, atol=1e-14)


@pytest.mark.parametrize("size", [20, 21])
def test_summaries_skip_nan_as_numpy_does(size):
    rng = np.random.default_rng(0)
    values = np.where(rng.random((30, size)) < 0.05, np.nan, rng.normal(size=(30, size)))
    levels = [0.25, 0.5, 0.68]
    np.testing.assert_allclose(
        summaries.quantiles(values, levels), np.nanquantile(values, levels, 1)
    )
    np.testing.assert_allclose(summaries.mean(values), np.nanmean(values, 1))
    middle, count = solving._median_and_count(values.copy())
    np.testing.assert_allclose(middle, np.nanmedian(values, 1))
    np.testing.assert_array_equal(count, np.isfinite(values).sum(1))
    for scale in (1e-200, 1, 1e200):
        expected = scale * np.nanstd(values, 1, ddof=1)
        np.testing.assert_allclose(summaries.deviation(scale * values), expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("summary", [summaries.median, summaries.mean, summaries.deviation])
def test_a_summary_of_nothing_is_quietly_nan(summary):
    assert np.isnan(summary(np.full((2, 4), np.nan))).all()
