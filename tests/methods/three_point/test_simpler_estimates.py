import numpy as np
import pytest
import xarray as xr
from api_support import STRICT, any_verdict
from three_point_support import HEAVY, LIGHT, STAGGERED, element, exact, mock, noisy

from xcorr import AnalysisWarning

pytestmark = STRICT


@pytest.mark.parametrize(
    "separations", [range(2, 7), range(3, 15), range(4, 13, 2), (5, 8, 11, 14, 17)]
)
@pytest.mark.parametrize("sides", [(LIGHT, None), (LIGHT, HEAVY), (HEAVY, STAGGERED)])
def test_lanczos_is_exact_with_a_step_for_each_state(separations, sides):
    with pytest.warns(AnalysisWarning, match="no fit and no error"):
        result = element(exact(separations, *sides))
    assert result.method_value.sel({"method": "lanczos"}) == pytest.approx(0.8, abs=1e-8)
    assert result.value == result.method_value.sel({"method": "lanczos"})
    assert abs(result.method_value.sel({"method": "plateau"}) - 0.8) > 1e-4


@any_verdict
def test_summation_and_plateau_are_the_textbook_ones():
    data = exact((6, 9, 13))
    ratio = data.three_point / data.initial.sel(time=data.separation)
    sums = [ratio.sel(separation=t, insertion=slice(1, t - 1)).sum() for t in (6, 9, 13)]
    values = element(data).method_value
    assert values.sel({"method": "summation"}) == pytest.approx(np.polyfit([6, 9, 13], sums, 1)[0])
    middle = ratio.sel(separation=13, insertion=slice(5, 8)).mean().item()
    assert values.sel({"method": "plateau"}) == pytest.approx(middle)
    assert values.sel({"method": "lanczos"}).isnull()  # the separations are not evenly spaced
    assert element(exact((6, 9))).method_value.sel({"method": "summation"}).isnull()


def test_the_fit_foresees_how_far_each_method_misses():
    result = element(noisy(exact((4, 6, 8)), 0.002)).drop_sel({"method": "fit"})
    miss = abs(result.method_value - 0.8)
    assert (miss < 3 * np.hypot(result.method_bias, result.method_error)).all()
    assert miss.sel({"method": "plateau"}) > 20 * result.method_error.sel({"method": "plateau"})
    assert result.tension.sel({"method": "plateau"}).isnull()


def test_subreplicas_change_only_the_lanczos_estimate():
    single, double = (element(mock(samples=300), subreplicas=count) for count in (None, 15))
    changed = single.method_value != double.method_value
    assert changed.values.tolist() == [False, False, False, True]
    assert (abs(single.method_value - double.method_value) < 2 * single.method_error).all()


def test_the_ratio_of_single_states_is_the_element_everywhere():
    initial, final = ((decay, overlap * [1, 0, 0]) for decay, overlap in (LIGHT, HEAVY))
    data = exact((5, 8), initial, final)
    ratio = data.three_point.spectral.ratio(data.initial, data.final)
    inside = (ratio.insertion > 0) & (ratio.insertion < ratio.separation)
    np.testing.assert_allclose(ratio.value.where(inside, 0.8), 0.8, rtol=1e-12)
    assert ratio.value.sel(separation=5, insertion=6).isnull()


def test_the_ratios_error_is_that_of_a_jackknife():
    data = mock()
    ratio = data.three_point.spectral.ratio(data.initial, replicas=2000)
    rest = data.sum("sample") - data
    jackknife = rest.three_point / rest.initial.sel(time=data.separation)
    error = jackknife.std("sample") * np.sqrt(data.sizes["sample"] - 1)
    np.testing.assert_allclose(ratio.error[:2], error.transpose(*ratio.error.dims)[:2], rtol=0.1)
    assert ratio.value_replicas.dims == ("separation", "insertion", "replica")


def test_the_ratio_of_equal_states_needs_only_the_sinks_time():
    data = mock()
    late = data.three_point.spectral.ratio(data.initial.sel(time=slice(4, None)))
    xr.testing.assert_allclose(late.value, data.three_point.spectral.ratio(data.initial).value)


def test_the_ratio_warns_of_a_periodic_image():
    data = noisy(exact((6, 14), period=32, times=32))
    with pytest.warns(AnalysisWarning, match="image lowers the ratio"):
        data.three_point.spectral.ratio(data.initial)
    short = noisy(exact((4,), period=48, times=48))
    assert short.three_point.spectral.ratio(short.initial).verdict == "ok"
