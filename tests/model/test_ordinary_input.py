"""Input that is unusual but valid gives the same answer, and no warning."""

import numpy as np
import pytest
import xarray as xr
from api_support import (
    EAGER_AND_LAZY,
    FEW,
    STRICT,
    any_verdict,
    assert_same_energies,
    channels,
    lanczos,
    nucleon,
)

from xcorr import synthetic

pytestmark = STRICT

SAME_DATA = {
    "unsorted": lambda da: da.isel(time=np.random.default_rng(0).permutation(16)),
    "unsigned labels": lambda da: da.assign_coords(time=da.time.astype("uint8"))[:, ::-1],
    "float labels": lambda da: da.assign_coords(time=da.time.astype(float)),
    "no labels": lambda da: da.drop_vars("time"),
    "transposed": lambda da: da.T,
    "big-endian": lambda da: da.astype(">f8"),
    "complex": lambda da: da + 0j,
    "imaginary noise": lambda da: da + 1j * (nucleon(1) - nucleon(2)),
}


@EAGER_AND_LAZY
@pytest.mark.parametrize("change", SAME_DATA.values(), ids=SAME_DATA)
def test_the_form_of_the_data_does_not_matter(backed, change):
    da = backed(change(nucleon()))
    assert_same_energies(lanczos(da), lanczos(nucleon()))
    assert_same_energies(da.spectral.effective_mass(), nucleon().spectral.effective_mass())


@EAGER_AND_LAZY
@pytest.mark.parametrize("dtype", ["float32", "int32", "int64", "uint32"])
def test_narrow_types_are_analysed_in_double_precision(backed, dtype):
    narrow = (2e8 * nucleon()).clip(0).astype(dtype)
    for analyse in (lanczos, lambda da: da.spectral.jackknife().spectral.effective_mass()):
        assert_same_energies(analyse(backed(narrow)), analyse(narrow.astype(float)))
    periodic = narrow.assign_coords(period=32)
    xr.testing.assert_equal(backed(periodic).spectral.symmetrize(), periodic.astype(float))


@EAGER_AND_LAZY
@pytest.mark.parametrize("factor", [-1, 1e200, 1e-200, -1e-200])
def test_an_overall_factor_changes_only_the_amplitude(backed, factor):
    da, scaled = nucleon(), backed(factor * nucleon())
    final, expected = (x.spectral.lanczos(**FEW).spectral.estimate() for x in (scaled, da))
    assert_same_energies(final.compute(), expected, 1e-8)
    np.testing.assert_allclose(final.amplitude / factor, expected.amplitude, 1e-6)
    np.testing.assert_allclose(final.amplitude_error / abs(factor), expected.amplitude_error, 1e-6)
    assert_same_energies(scaled.spectral.effective_mass(), da.spectral.effective_mass())
    xr.testing.assert_allclose(scaled.spectral.autocorrelation(), da.spectral.autocorrelation())
    shifts = [x.spectral.perturb() - x for x in (scaled, da)]
    np.testing.assert_allclose(shifts[0] / abs(factor), shifts[1], 1e-8)


@EAGER_AND_LAZY
@pytest.mark.parametrize("resample", [lambda da: da, lambda da: da.spectral.bootstrap(**FEW)])
def test_padding_at_the_ends_is_ignored(backed, resample):
    short = nucleon().sel(time=slice(2, 13))
    result = resample(backed(short.reindex(time=range(18)))).spectral.lanczos(subreplicas=10)
    result, expected = result.compute(), resample(short).spectral.lanczos(subreplicas=10)
    assert_same_energies(result.sel(n=expected.n), expected)
    np.testing.assert_allclose(result.amplitude.sel(n=expected.n), expected.amplitude, 1e-7)
    assert result.energy.sel(n=slice(7, None)).isnull().all()


@any_verdict
@EAGER_AND_LAZY
def test_each_channel_has_its_own_padding(backed):
    da = channels()
    padded = backed(da.where((da.channel == "a") | ((da.time >= 2) & (da.time <= 11))))
    short = da.sel(channel="b", time=slice(2, 11))
    result, expected = lanczos(padded), lanczos(short)
    assert result.t_start.values.tolist() == [0, 2]
    assert_same_energies(result.sel(channel="a"), lanczos(da.sel(channel="a")))
    assert_same_energies(result.sel(channel="b", n=expected.n), expected)
    final = result.spectral.estimate().sel(channel="b")
    assert_same_energies(final, expected.spectral.estimate())
    np.testing.assert_allclose(final.amplitude, expected.spectral.estimate().amplitude)
    checked = padded.spectral.stability(**FEW).sel(channel="b").compute()
    assert checked.displacement.notnull().values.tolist() == [True] * 5 + [False] * 3
    masses = padded.spectral.effective_mass().sel(channel="b").dropna("time", subset=["energy"])
    assert_same_energies(masses, short.spectral.effective_mass())
    with pytest.raises(ValueError, match=r"channel=b: too few times.*n_max=5"):
        lanczos(padded, 8)


@pytest.mark.parametrize("solver", ["auto", "dense"])
@pytest.mark.parametrize("method", ["lanczos", "pgevm"])
@pytest.mark.parametrize("filter", ["auto", "none", "zcw", "cw"])
@pytest.mark.parametrize(
    ("energies", "period"), [([0.3], None), ([0.3, 0.8], None), ([0.3], 48), ([2.5, 3.0], None)]
)
def test_an_exhausted_spectrum_keeps_its_energy(energies, period, filter, method, solver):
    exact = synthetic.exact(energies, period=period)
    result = getattr(exact.spectral, method)(filter=filter, solver=solver)
    assert result.sizes["n"] == 24
    np.testing.assert_allclose(result.energy.sel(n=slice(2, None)), energies[0], 0, 1e-8)
    np.testing.assert_allclose(result.amplitude.sel(n=slice(2, None)), 1, 1e-6)


def test_exact_data_in_single_precision_keeps_its_energy():
    result = synthetic.exact([0.3, 0.8]).astype("float32").spectral.lanczos()
    np.testing.assert_allclose(result.energy.sel(n=slice(2, None)), 0.3, 0, 1e-5)


def test_samples_that_differ_only_in_size_have_no_error():
    sizes = xr.DataArray(np.random.default_rng(0).uniform(1, 2, 20), dims="sample")
    result = lanczos(sizes * synthetic.exact([0.3, 0.8], times=16))
    final = result.spectral.estimate()
    assert abs(final.energy - 0.3) < 1e-10
    assert final.error < 1e-10
    assert final.verdict == "ok"


@any_verdict
def test_imaginary_noise_is_not_refused_for_want_of_replicas():
    noise = np.random.default_rng(0).standard_normal((10, 6, 16))
    real = nucleon()[:6].expand_dims(channel=10)
    result = (real * (1 + 0.01j * noise)).spectral.jackknife().spectral.effective_mass()
    assert_same_energies(result, real.spectral.jackknife().spectral.effective_mass())


def test_two_times_are_enough_for_one_step():
    mean = nucleon().mean("sample")
    result = lanczos(nucleon().isel(time=[0, 1]))
    np.testing.assert_allclose(result.energy_raw, [np.log(mean[0] / mean[1])])


def test_a_growing_correlator_has_no_energy():
    result = synthetic.exact([-0.2], times=8).spectral.lanczos()
    assert result.energy.isnull().all()
    assert (result.found == 0).all()


def test_numpy_integers_serve_as_options():
    da = nucleon()
    result = lanczos(da, np.int32(3), t0=da.time[1], block=np.int64(2), state=np.arange(2))
    xr.testing.assert_identical(result, lanczos(da, 3, t0=1, block=2, state=[0, 1]))
