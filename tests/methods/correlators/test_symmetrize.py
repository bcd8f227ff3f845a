"""Averaging C(t) with C(period - t)."""

import numpy as np
import pytest
import xarray as xr
from api_support import EAGER_AND_LAZY, STRICT, lanczos

import xcorr
from xcorr import synthetic

pytestmark = STRICT


@EAGER_AND_LAZY
@pytest.mark.parametrize(
    ("values", "labels", "options", "expected"),
    [
        ([9, 4, 2, 1, 4, 6], {"period": 6}, {}, [9, 5, 3, 1, 3, 5]),
        ([9, 4, 2, 1, 4, 6], {"period": 6}, {"fold": True}, [9, 5, 3, 1]),
        ([9, 4, 2, 1, -4, -6], {"period": 6}, {"sign": -1}, [9, 5, 3, 0, -3, -5]),
        ([9, 4, 2, 4, 6], {"period": 5}, {"fold": True}, [9, 5, 3]),
        ([9, 5, 3, 1], {"period": 6}, {}, [9, 5, 3, 1]),
        ([9, 5, 3, 1], {"period": 6}, {"unfold": True}, [9, 5, 3, 1, 3, 5]),
        ([9, 5, 3], {"period": 5}, {"unfold": True, "sign": -1}, [9, 5, 3, -3, -5]),
        ([4, 2, 1, 4, 6, 9], {"period": 6, "time": range(1, 7)}, {"fold": True}, [9, 5, 3, 1]),
        ([9, 4, 2, 1, 4, np.nan], {"period": 6}, {}, [9, 4, 3, 1, 3, np.nan]),
    ],
)
def test_small_cases(backed, values, labels, options, expected):
    result = backed(xcorr.correlator(values, **labels)).spectral.symmetrize(**options)
    np.testing.assert_array_equal(result, expected)
    assert result.time.values.tolist() == list(range(len(expected)))
    assert result.period == labels["period"]


def test_each_sample_is_averaged_by_itself():
    da = synthetic.pion(samples=10).rename("pion").T
    result = da.spectral.symmetrize()
    np.testing.assert_allclose(result, (da.values + np.roll(da.values[::-1], 1, axis=0)) / 2)
    assert (result.dims, result.name, list(result.attrs)) == (da.dims, "pion", list(da.attrs))


def test_replicas_keep_their_kind():
    da = synthetic.pion(samples=10)
    result = da.spectral.jackknife().spectral.symmetrize(fold=True)
    xr.testing.assert_allclose(result, da.spectral.symmetrize(fold=True).spectral.jackknife())
    assert result.replica.attrs["kind"] == "jackknife"


def test_a_stray_nan_is_not_hidden():
    da = synthetic.pion(samples=10)
    da[3, 40] = np.nan
    assert np.argwhere(np.isnan(da.spectral.symmetrize(fold=True).values)).tolist() == [[3, 8]]


def two_channels():
    values = [[9, 4, 1, 6], [9, 4, 1, -6]]
    return xcorr.correlator(values, ("c", "time"), period=4, coords={"c": ["even", "odd"]})


def test_signs_are_matched_to_channels_by_label():
    result = two_channels().spectral.symmetrize(xr.DataArray([-1, 1], {"c": ["odd", "even"]}))
    assert result.values.tolist() == [[9, 5, 1, 5], [9, 5, 0, -5]]


@pytest.mark.parametrize(
    "sign", [0, "odd", [1, -1, 1, -1], xr.DataArray([1], {"c": ["even"]}), xr.DataArray([1, -1])]
)
def test_a_sign_that_does_not_serve_every_channel_is_refused(sign):
    with pytest.raises(ValueError, match="sign= is not valid"):
        two_channels().spectral.symmetrize(sign)


def test_the_wrong_sign_is_warned_of():
    with pytest.warns(xcorr.AnalysisWarning, match="nearly cancel"):
        synthetic.pion().spectral.symmetrize(-1)


@pytest.mark.parametrize("unfold", [False, True])
def test_folded_data_gives_the_energy(unfold):
    folded = synthetic.pion().spectral.symmetrize(fold=True)
    result = lanczos(folded.spectral.symmetrize(unfold=unfold), replicas=60)
    final = result.spectral.estimate()
    assert result.sizes["n"] == (24 if unfold else 12)
    assert abs(final.energy - 0.14) < 3 * final.error


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        ({}, {}, "period="),
        ({"period": 6}, {"fold": True, "unfold": True}, "choose one"),
        ({"period": 16}, {"unfold": True}, "before the middle"),
    ],
)
def test_bad_calls_are_refused(labels, options, message):
    with pytest.raises(ValueError, match=message):
        xcorr.correlator([9, 5, 3, 1], **labels).spectral.symmetrize(**options)
