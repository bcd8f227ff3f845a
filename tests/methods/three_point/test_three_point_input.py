import numpy as np
import pytest
import xarray as xr
from api_support import STRICT
from three_point_support import element, mock

from xcorr import AnalysisWarning

pytestmark = STRICT

THREE, TWO = mock().three_point, mock().initial
LABELS = np.arange(TWO.sizes["sample"])


def resampled(seed):
    return THREE.rename(insertion="time").spectral.bootstrap(30, seed=seed).rename(time="insertion")


@pytest.mark.parametrize(
    ("three", "two", "message"),
    [
        (THREE, TWO[1:], "samples do not match.*120.*119"),
        (THREE, TWO.mean("sample"), "samples do not match"),
        (THREE, TWO.spectral.bootstrap(120), "samples do not match"),
        (resampled(1), TWO.spectral.bootstrap(30, seed=2), "seed 1.*seed 2"),
        (
            THREE.assign_coords(sample=LABELS),
            TWO.assign_coords(sample=LABELS[::-1]),
            "has sample 0 where initial has 119",
        ),
        (
            THREE.assign_coords(reweighting=("sample", 1.0 + LABELS)),
            TWO.assign_coords(reweighting=("sample", 2.0 + LABELS)),
            "differ in 'reweighting'",
        ),
        (THREE.assign_coords(period=32), TWO.assign_coords(period=48), "differ in 'period'"),
        (THREE.assign_coords(separation=[4, 6, 20]), TWO.assign_coords(period=16), "20 is beyond"),
        (THREE.sel(insertion=[0]), TWO, "no usable insertion"),
        (THREE * np.nan, TWO, "no usable insertion"),
        (THREE.where(LABELS[:, None, None] != 7), TWO, "not finite at sample 7, separation 4"),
        (THREE, TWO.where((TWO.time != 5) | (TWO.sample != 3)), "NaN at sample 3, time 5"),
        (THREE.rename(insertion="time"), TWO, "rename"),
        (THREE.drop_vars("separation"), TWO, "labelled with the times of the sink"),
        (THREE.assign_coords(separation=[4, 4, 8]), TWO, "separation"),
        (THREE.assign_coords(insertion=THREE.insertion - 4), TWO, "after the source"),
        (TWO, THREE, "two-point functions are the arguments"),
        (THREE, mock(), "must be a two-point function"),
        (THREE.expand_dims(p=[0, 1]), TWO.expand_dims(p=[0, 2]), "lacks entries of 'p'"),
        (THREE.expand_dims(p=2), TWO.expand_dims(p=3), "length of 'p'"),
    ],
)
def test_functions_that_do_not_belong_together_are_refused(three, two, message):
    with pytest.raises(ValueError, match=message):
        three.spectral.matrix_element(two)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"skip": 5}, "no usable insertion.*lower skip"),
        ({"skip": -1}, "skip=-1 is not valid"),
        ({"excited_width": 0}, "positive number"),
        ({"terms": (1, 2, 3)}, "or a pair"),
        ({"priors": {"element": (1, 1)}}, "keys from"),
        ({"part": "imag"}, "is real"),
        ({"start": 40}, "not a time of the data"),
        ({"sign": 1}, "time extent"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        element(mock(), **options)


def test_invalid_channels_can_be_skipped():
    three = xr.concat([THREE, THREE * np.nan], "current")
    with pytest.warns(AnalysisWarning):
        result = three.spectral.matrix_element(TWO, replicas=24, on_invalid="nan")
    assert result.valid.values.tolist() == [True, False]
    assert result.verdict.values.tolist() == ["ok", "no fit"]


def test_the_layout_of_the_labels_does_not_matter():
    expected = element(mock())
    padded = THREE.reindex(insertion=range(14)).fillna(7.0)
    shuffled = padded.isel(separation=[2, 0, 1], insertion=slice(None, None, -1)).transpose()
    result = shuffled.spectral.matrix_element(TWO.T, TWO, replicas=24)
    assert (result.value, result.error) == (expected.value, expected.error)


def test_a_datasets_three_point_functions_are_its_variables():
    both = mock().assign(twice=2 * THREE).spectral.ratio(TWO)
    assert both["variable"].values.tolist() == ["three_point", "twice"]
    np.testing.assert_allclose(both.value[1], 2 * both.value[0])


def test_times_in_another_unit_give_the_same_element():
    data, expected = mock(), element(mock(), skip=2)
    labels = {dim: 0.1 * data[dim] for dim in ("time", "separation", "insertion")}
    result = element(data.assign_coords(labels), skip=0.2)
    assert result.value == pytest.approx(expected.value.item())
    assert result.scan_error.max() == pytest.approx(expected.scan_error.max().item())
    assert result.initial_energy == pytest.approx(10 * expected.initial_energy.item())
    assert result.t_skip == pytest.approx(0.2)
    np.testing.assert_allclose(result.separation, [0.4, 0.6, 0.8])
