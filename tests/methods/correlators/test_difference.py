"""Differences and ratios of periodic correlators give the right mass."""

import numpy as np
import pytest
import xarray as xr
from api_support import EAGER_AND_LAZY, STRICT, lanczos

import xcorr
from xcorr import synthetic

pytestmark = STRICT

COSH = synthetic.exact([0.15], period=48)
SINH = COSH.copy(data=np.sinh(0.15 * (24 - COSH.time.values)))
PARTS = pytest.mark.parametrize(
    "times",
    [slice(None), slice(25), slice(6, 43), slice(None, None, 2), slice(0, 25, 2)],
    ids=["whole", "folded", "late start", "every second", "every second, folded"],
)


def assert_mass(result, mass):
    np.testing.assert_allclose(result.energy.sel(time=slice(6, 18)), mass, 0, 1e-9)


@EAGER_AND_LAZY
def test_the_difference_keeps_its_labels(backed):
    da = xcorr.correlator(np.array([[9, 5, 6], [4, 1, 0]], np.uint8), period=8, time=[2, 4, 6])
    result = backed(da).rename("pion").spectral.difference()
    assert result.values.tolist() == [[4, -1], [3, 1]]
    assert (result.time.values.tolist(), result.period, result.name) == ([2, 4], 6, "pion")


def test_one_time_has_no_difference():
    with pytest.raises(ValueError, match="at least two"):
        COSH[:1].spectral.difference()
    with pytest.raises(ValueError, match="at least three"):
        COSH[:2].spectral.effective_mass("shifted")


@PARTS
@pytest.mark.parametrize("da", [COSH, synthetic.exact([0.15])], ids=["periodic", "open"])
def test_the_shifted_mass_ignores_a_constant(da, times):
    result = (da + 0.3)[times].spectral.effective_mass("shifted")
    assert result.kind == "shifted"
    assert_mass(result, 0.15)


@PARTS
def test_the_difference_of_a_sinh_has_its_mass(times):
    assert_mass(SINH[times].spectral.difference().spectral.effective_mass(), 0.15)


@PARTS
def test_a_difference_made_by_hand_has_the_mass(times):
    da = COSH[times]
    assert_mass((da - da.shift(time=-1)).spectral.effective_mass(), 0.15)


@pytest.mark.parametrize("step", [2, 3])
@pytest.mark.parametrize("da", [COSH, SINH, synthetic.exact([0.15])])
def test_masses_are_per_unit_of_time_whatever_the_step(da, step):
    assert_mass(da[::step].spectral.effective_mass(), 0.15)


@pytest.mark.parametrize("times", [48, 25, 18])
def test_noisy_data_with_a_constant_gives_the_mass(times):
    da = synthetic.ensemble(synthetic.exact([0.2], period=48) + 0.02, 0.03, seed=1)[:, :times]
    fit = da.spectral.effective_mass("shifted").spectral.fit_constant(4, 14)
    assert abs(fit.energy - 0.2) < 3 * fit.error < 0.01
    if times > 24:  # Lanczos has to see the middle of the lattice
        final = lanczos(da.spectral.difference(), replicas=50).spectral.estimate()
        assert abs(final.energy - 0.2) < 3 * final.error < 0.01


def test_a_difference_can_be_symmetrised():
    odd = synthetic.pion(samples=20).spectral.difference().spectral.symmetrize(-1)
    np.testing.assert_allclose(odd[:, 1:46], -odd[:, 46:1:-1])


def test_replicas_and_datasets_are_differenced_like_samples():
    both = xr.Dataset({name: synthetic.pion(samples=12, seed=i) for i, name in enumerate("ab")})
    xr.testing.assert_allclose(
        both.spectral.jackknife().spectral.difference(),
        both.spectral.difference().spectral.jackknife(),
    )


@pytest.mark.parametrize("times", [48, 25])
def test_a_ratio_gets_the_logarithm_and_a_warning(times):
    ratio = (synthetic.exact([0.52], period=48) / synthetic.exact([0.5], period=48))[:times]
    with pytest.warns(xcorr.AnalysisWarning, match="xcorr.derive"):
        result = ratio.spectral.effective_mass()
    np.testing.assert_allclose(result.energy.sel(time=[5, 10]), 0.02, 1e-4)
    xr.testing.assert_equal(ratio.spectral.effective_mass("log").energy, result.energy)
    assert ratio[:16].spectral.effective_mass().kind == "log"


def test_a_noisy_ratio_gives_the_splitting():
    heavy, light = (
        synthetic.ensemble(synthetic.exact([mass], period=48), 0.05, seed=seed).spectral.bootstrap()
        for seed, mass in enumerate([0.52, 0.5])
    )
    with pytest.warns(xcorr.AnalysisWarning, match="ratio"):
        fit = (heavy / light).spectral.effective_mass().spectral.fit_constant(4, 16)
    assert abs(fit.energy - 0.02) < 3 * fit.error < 0.002
